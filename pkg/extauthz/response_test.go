package extauthz

import (
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/actgate/actgate/pkg/check"
)

var sampleAllow = &check.Decision{
	Allowed: true, Reason: check.Allowed, Status: 200, Policy: "p",
	SetHeaders:    check.Headers{{Name: "x-user", Value: "a"}},
	RemoveHeaders: []string{"x-org"},
	Identity:      &check.Identity{Verified: true, Chain: []string{"a", "b"}},
}

func metadata(policy, reason, more string) string {
	return ` dynamic_metadata {fields {key: "policy" value {string_value: "` + policy + `"}} ` +
		`fields {key: "reason" value {string_value: "` + reason + `"}} ` + more + `}`
}

func TestEncodeResponse(t *testing.T) {
	const overwrite = `append {} append_action: OVERWRITE_IF_EXISTS_OR_ADD`
	long := strings.Repeat("x", 20_000) // its length takes three bytes
	for name, tc := range map[string]struct {
		decision *check.Decision
		want     string
	}{
		"an allow": {sampleAllow, `status {} ok_response {headers {header {key: "x-user" value: "a"} ` + overwrite + `} headers_to_remove: "x-org"}` +
			metadata("p", "allowed", `fields {key: "principal" value {string_value: "a"}} fields {key: "caller" value {string_value: "b"}}
				fields {key: "chain" value {list_value {values {string_value: "a"} values {string_value: "b"}}}}`)},
		"an unproven identity": {
			&check.Decision{
				Status: 401, Reason: check.SignatureInvalid, Body: "no\xff", Identity: &check.Identity{Chain: []string{"root"}},
				ResponseHeaders: check.Headers{{Name: "www-authenticate", Value: long}},
			},
			`status {code: 16} denied_response {status {code: Unauthorized} body: "no\uFFFD" headers {header {key: "www-authenticate" value: "` +
				long + `"} ` + overwrite + `}}` + metadata("", "signature_invalid", ""),
		},
		"the gate's own 200": {&check.Decision{Status: 200, Reason: check.Metadata}, `status {code: 7} denied_response {status {code: OK}}` + metadata("", "metadata", "")},
		"the zero value":     {&check.Decision{}, `status {code: 7} denied_response {status {code: Forbidden}}` + metadata("", "", "")},
	} {
		got, want := new(authv3.CheckResponse), new(authv3.CheckResponse)
		if err := prototext.Unmarshal([]byte(tc.want), want); err != nil {
			t.Fatal(err)
		}
		if err := proto.Unmarshal(appendResponse(nil, tc.decision), got); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s: %v\n got %.500v\nwant %.500v", name, err, got, want)
		}
	}
}

func FuzzEncodeResponse(f *testing.F) {
	f.Add(true, "alice", uint16(127))
	f.Add(false, "\xff", uint16(16384))
	f.Fuzz(func(t *testing.T, allowed bool, text string, padding uint16) {
		text += strings.Repeat("x", int(padding))
		headers := check.Headers{{Name: text, Value: text}}
		got := new(authv3.CheckResponse)
		err := proto.Unmarshal(appendResponse(nil, &check.Decision{
			Allowed: allowed, Policy: text, Body: text, SetHeaders: headers, ResponseHeaders: headers, RemoveHeaders: []string{text},
			Identity: &check.Identity{Verified: true, Chain: []string{text}},
		}), got)
		caller := got.GetDynamicMetadata().GetFields()["caller"].GetStringValue()
		if err != nil || (got.GetStatus().GetCode() == 0) != allowed || caller != strings.ToValidUTF8(text, "\uFFFD") {
			t.Errorf("got %v, %v", got, err)
		}
	})
}

func BenchmarkEncodeResponse(b *testing.B) {
	buffer := make([]byte, 0, usualAnswer)
	b.ReportAllocs()
	for b.Loop() {
		appendResponse(buffer, sampleAllow)
	}
}
