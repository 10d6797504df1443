package e2e_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

func TestEnvoyFailsClosedAndRecovers(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, anyToken))
	request := rig.Request{Token: sts.token(t, nil)}
	admitted(t, s.Send(request))

	s.Gate.Kill()
	refused(t, s.Send(request), http.StatusServiceUnavailable, "")

	s.Gate.Restart()
	rig.Eventually(t, "Envoy to find the gate again", func() bool { return s.Send(request).Upstream != nil })
}

func TestBodiesGoWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	const limit = 4 << 20
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, `
policies:
  - name: api
    match: {paths: [/]}
    issuers: [sts]
    audiences: [api]
    protocol: mcp
    require: [{name: search-only, expr: mcp.tool.name == "search"}]
`),
		rig.CheckSettings("/upload", rig.Object{"disable_request_body_buffering": true}),
		// Under the race detector, on a busy machine, the largest body takes longer than any real check.
		rig.SlowChecks())

	// The name that decides comes last.
	call := func(path, tool string, size int) rig.Request {
		head, tail := `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"arguments":{"q":"`, `"},"name":"`+tool+`"}}`
		return rig.Request{
			Method: http.MethodPost, Path: path, Token: sts.token(t, nil), Headers: []string{"Content-Type: application/json"},
			Body: head + strings.Repeat("x", size-len(head)-len(tail)) + tail,
		}
	}
	got := s.Send(call("/mcp", "search", limit))
	if admitted(t, got); got.Upstream.BodySize != limit {
		t.Errorf("the upstream got %d bytes, want %d", got.Upstream.BodySize, limit)
	}
	refused(t, s.Send(call("/mcp", "delete", limit)), http.StatusForbidden, "Access denied")
	refused(t, s.Send(call("/mcp", "search", limit+1)), http.StatusRequestEntityTooLarge, "")
	refused(t, s.Send(call("/upload", "search", 200)), http.StatusBadRequest, "")
}

func TestRepliesStreamWithoutADeadline(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Config(t, "policies: [{name: open, match: {paths: [/]}, public: true}]"),
		rig.Upstream(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// Envoy announces a route's timeout in this header.
			fmt.Fprintf(w, "data: timeout=%s\n\n", r.Header.Get("x-envoy-expected-rq-timeout-ms"))
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		})))

	response, err := (&http.Client{Timeout: rig.Patience}).Get(s.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if event, err := bufio.NewReader(response.Body).ReadString('\n'); event != "data: timeout=\n" {
		t.Errorf("the first event of an open stream is %q (%v), want one that tells of no timeout", event, err)
	}
}

func TestARouteNamesItsPolicy(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	named := func(prefix, policy string) rig.EnvoyOption {
		return rig.ContextExtensions(prefix, map[string]string{"policy": policy})
	}
	s := rig.Start(t, sts.config(t, anyToken+"  - {name: uploads, public: true}\n"),
		named("/typo", "upload"),
		rig.CheckSettings("/uploads", rig.Object{"context_extensions": rig.Object{"policy": "uploads"}, "disable_request_body_buffering": true}))

	admitted(t, s.Send(rig.Request{Method: http.MethodPut, Path: "/uploads", Body: strings.Repeat("x", 5<<20)}))
	refused(t, s.Send(rig.Request{Path: "/other"}), http.StatusUnauthorized, "Jwt is missing")
	refused(t, s.Send(rig.Request{Path: "/typo", Token: sts.token(t, nil)}), http.StatusForbidden, "Access denied")
}

func TestTheAccessLogHasTheGatesMetadata(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, toolPolicy))

	for reason, chain := range map[string][]string{"allowed": fullChain, "rule_failed": {"alice", "intruder", "planner"}} {
		line := s.AccessLogOf(s.Send(callTool(rig.Sign(t, sts.key, toolClaims(mint.RFC8693, chain...)))))
		var entry struct {
			Actgate struct {
				Policy, Reason, Principal, Caller string
				Chain                             []string
			}
		}
		err := json.Unmarshal([]byte(line), &entry)
		if m := entry.Actgate; err != nil || m.Policy != "tool-mcp" || m.Reason != reason || m.Principal != "alice" || m.Caller != "planner" || !slices.Equal(m.Chain, chain) {
			t.Errorf("the line for %s is %s (%v)", reason, line, err)
		}
	}

	forged := s.Send(callTool(rig.Sign(t, rig.NewKey(t, "ES256"), toolClaims(mint.RFC8693, fullChain...))))
	if line := s.AccessLogOf(forged); !strings.Contains(line, "signature_invalid") || strings.Contains(line, "alice") {
		t.Errorf("the line for a forged token is %s, want its reason and no identity", line)
	}
}
