package agents_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func TestEnvoyThatSendsNoBody(t *testing.T) {
	t.Parallel()
	b := newBench(t, func(c *rig.EnvoyConfig) { delete(c.Authz, "with_request_body") })
	got := b.refuses(t, post(lookup), 400, "body is missing")
	if cause := b.Gate.RecordOf(got).GetCause(); !strings.Contains(cause, "with_request_body") {
		t.Errorf("the record does not give the cure: %q", cause)
	}
	b.refuses(t, chunked(lookup), 400, "body is missing")
	b.refuses(t, as("GET", post(forbidden)), 400, "must not have a body")
}

func TestEnvoyThatCutsBodies(t *testing.T) {
	t.Parallel()
	b := newBench(t, func(c *rig.EnvoyConfig) {
		c.Authz["with_request_body"] = rig.Object{"max_request_bytes": 200, "allow_partial_message": true, "pack_as_bytes": true}
	})
	b.allows(t, post(lookup), "find_order")
	// What the gate is shown of this is a whole, allowed call.
	padded := lookup + strings.Repeat(" ", 200) + forbidden
	b.refuses(t, post(padded), 400, "was cut")
	b.refuses(t, post(padded, "x-envoy-auth-partial-body: false"), 400, "was cut")
	b.refuses(t, chunked(padded), 400, "was cut")
}

// These checks have the shape that agentgateway v1.4 gives them: headers in a
// map, a size of -1 for a cut body, and no partial-body header but the client's.
func TestChecksShapedLikeAgentgateways(t *testing.T) {
	t.Parallel()
	config, key := example(t, "mcp")
	gate := rig.Serve(t, config)
	token := toolsToken(t, key, "orders.read")
	type httpRequest = authv3.AttributeContext_HttpRequest
	tests := []struct {
		name   string
		change func(*httpRequest)
		status int // 0 for an allow
	}{
		{"whole, as text", func(*httpRequest) {}, 0},
		{"whole, as bytes", func(r *httpRequest) { r.Body, r.RawBody = "", []byte(r.GetBody()) }, 0},
		{"cut in the middle", func(r *httpRequest) { r.Body, r.Size = r.GetBody()[:64], -1 }, 400},
		{"cut after a whole call, sent in chunks", func(r *httpRequest) {
			r.Size = -1
			delete(r.GetHeaders(), "content-length")
			r.Headers["x-envoy-auth-partial-body"] = "false"
		}, 400},
		{"with a bad byte replaced", func(r *httpRequest) { r.Body = strings.Replace(r.GetBody(), "x", "\uFFFD", 1) }, 400},
		{"not forwarded", func(r *httpRequest) { r.Body, r.Size = "", 0 }, 400},
		{"not forwarded, in a GET", func(r *httpRequest) { r.Method, r.Body, r.Size = http.MethodGet, "", 0 }, 400},
		{"posted to the metadata on the policy's route", func(r *httpRequest) { r.Path = metadataPath }, 405},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			body := message("tools/call", `{"name":"find_order","arguments":{"id":"x"}}`)
			request := &httpRequest{
				Method: http.MethodPost, Scheme: "http", Host: toolsHost + ":3000", Path: "/mcp", Protocol: "HTTP/1.1",
				Body: body, Size: int64(len(body)),
				Headers: map[string]string{
					"authorization":  "Bearer " + token,
					"content-type":   "application/json",
					"content-length": strconv.Itoa(len(body)),
				},
			}
			test.change(request)
			answer := gate.Check(&authv3.CheckRequest{Attributes: &authv3.AttributeContext{
				Request:           &authv3.AttributeContext_Request{Http: request},
				ContextExtensions: map[string]string{"policy": "tools"},
			}})
			allowed, status := answer.GetStatus().GetCode() == 0, int(answer.GetDeniedResponse().GetStatus().GetCode())
			if allowed != (test.status == 0) || status != test.status {
				t.Errorf("got %v, want status %d", answer, test.status)
			}
		})
	}
}
