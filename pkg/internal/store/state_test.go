package store

import (
	"fmt"
	"log/slog"
	"testing"
)

// Redis holds such digests, so a change would forget every owner and all spending.
func TestDigestStaysAsItIsStored(t *testing.T) {
	const want = "d260cdb6426a66d4e8b0795d3a641cd6880d75e1d3592489027da877d4d0e564" // printf '\2ab\0\1c' | sha256sum
	if got := fmt.Sprintf("%x", Digest("ab", "", "c")); got != want {
		t.Errorf("got %s", got)
	}
}

func TestAConnLastsAsLongAsItsServerIsNamed(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	first := State{Server: Server{address: "127.0.0.1:1"}}.Succeed(State{}, log)
	larger := State{Server: first.Server, Capacity: 2}.Succeed(first, log)
	if first.Release(larger); larger.Conn != first.Conn || first.Conn.ctx.Err() != nil {
		t.Error("a change of capacity did not keep the Conn")
	}
	memory := State{}.Succeed(larger, log)
	if larger.Release(memory); memory.Conn != nil || larger.Conn.ctx.Err() == nil {
		t.Error("a change to memory did not end the Conn")
	}
}
