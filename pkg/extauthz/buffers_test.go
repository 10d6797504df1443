package extauthz

import (
	"bytes"
	"strings"
	"testing"

	"google.golang.org/grpc/mem"

	"github.com/actgate/actgate/pkg/check"
)

func TestAnAnswerHoldsNothingOfAnother(t *testing.T) {
	type answer struct {
		sent mem.BufferSlice
		want []byte
	}
	for range 3 { // the later rounds get used buffers
		var unsent []answer
		for i, size := range []int{900, 0, usualAnswer, 5, 2 * largeAnswer, 1} {
			d := &check.Decision{Allowed: true, SetHeaders: check.Headers{{Name: "authorization", Value: strings.Repeat(string(rune('a'+i)), size)}}}
			sent, err := newCodec().Marshal(d)
			if err != nil {
				t.Fatal(err)
			}
			unsent = append(unsent, answer{sent, appendResponse(nil, d)})
		}
		for _, a := range unsent {
			if got := a.sent.Materialize(); !bytes.Equal(got, a.want) {
				t.Errorf("got %.200q, want %.200q", got, a.want)
			}
			a.sent.Free()
		}
	}
}
