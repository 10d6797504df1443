package e2e_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const toolPolicy = `
policies:
  - name: tool-mcp
    match: {hosts: [tool-mcp.example.com], paths: [/mcp]}
    issuers: [sts]
    audiences: [tool-mcp]
    require:
      - name: via-orchestrator
        expr: act.act.sub == "orchestrator"
        message: only through the orchestrator
    headers: {x-user: principal, x-caller: caller, x-chain: chain}
`

var fullChain = []string{"alice", "orchestrator", "planner"}

func toolClaims(order mint.Order, chain ...string) mint.Claims {
	return mint.Claims{"iss": stsURL, "aud": "tool-mcp", "scope": "invoke.tool"}.WithChain(order, chain...)
}

func callTool(token string) rig.Request {
	return rig.Request{Host: "tool-mcp.example.com", Path: "/mcp", Token: token}
}

func TestOnlyTheRightChainReachesTheTool(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		order  mint.Order
		config string
	}{
		"rfc8693": {mint.RFC8693, toolPolicy},
		"caller_first": {mint.CallerFirst, "\n    delegation: caller_first" +
			strings.Replace(toolPolicy, `act.act.sub == "orchestrator"`, `chain == ["alice", "orchestrator", "planner"]`, 1)},
	} {
		t.Run(name, func(t *testing.T) {
			sts := newIssuer(t, "RS256")
			s := rig.Start(t, sts.config(t, c.config))

			token := rig.Sign(t, sts.key, toolClaims(c.order, fullChain...))
			got := s.Send(callTool(token))
			seen := admitted(t, got)
			hasHeader(t, seen, "x-user", "alice")
			hasHeader(t, seen, "x-caller", "planner")
			hasHeader(t, seen, "x-chain", "alice,orchestrator,planner")
			hasHeader(t, seen, "authorization", "Bearer "+token)
			if r := s.Gate.RecordOf(got); r.GetDecision() != "allow" || r.GetPolicy() != "tool-mcp" || !slices.Equal(r.GetChain(), fullChain) {
				t.Errorf("the record is %v", r)
			}

			for _, chain := range [][]string{{"alice", "intruder", "planner"}, {"alice", "planner", "orchestrator"}, {"alice", "planner"}, {"alice"}} {
				got := s.Send(callTool(rig.Sign(t, sts.key, toolClaims(c.order, chain...))))
				refused(t, got, http.StatusForbidden, "only through the orchestrator")
				if r := s.Gate.RecordOf(got); r.GetRule() != "via-orchestrator" || !slices.Equal(r.GetChain(), chain) {
					t.Errorf("the record of %v is %v", chain, r)
				}
			}
		})
	}
}

func TestReplayedTokensAreRefusedAndRecorded(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "RS256")
	s := rig.Start(t, sts.config(t, "\n    jwks_refresh: 1s"+toolPolicy))
	hop2 := toolClaims(mint.RFC8693, fullChain...)

	expect := func(t *testing.T, token, jti string, status int, body, reason string) {
		t.Helper()
		request := callTool(token)
		request.Path += "?note=private"
		got := s.Send(request)
		refused(t, got, status, body)
		if challenges := got.Header.Values("www-authenticate"); status == http.StatusUnauthorized &&
			(len(challenges) != 1 || !strings.Contains(challenges[0], `error="invalid_token"`)) {
			t.Errorf("the challenges are %q, want one for invalid_token", challenges)
		}
		r := s.Gate.RecordOf(got)
		if r.GetDecision() != "deny" || r.GetReason() != reason || int(r.GetStatus()) != status || r.GetJti() != jti ||
			r.GetCaller() == "" || len(r.GetAud()) == 0 || len(r.GetScopes()) == 0 {
			t.Errorf("the record is %v, want %s with jti %s, the caller, the audience and the scopes", r, reason, jti)
		}
		written := s.Gate.Stdout() + s.Gate.Log() + s.AccessLogOf(got)
		for _, secret := range append(strings.Split(token, "."), "note=private") {
			if strings.Contains(written, secret) {
				t.Errorf("the output holds %q", secret)
			}
		}
	}

	t.Run("the token of the hop before", func(t *testing.T) {
		claims := toolClaims(mint.RFC8693, "alice", "orchestrator").With(mint.Claims{"aud": "planner", "jti": "hop-1"})
		expect(t, rig.Sign(t, sts.key, claims), "hop-1", http.StatusForbidden, "Audiences in Jwt are not allowed", "audience_mismatch")
	})
	t.Run("the user's own token", func(t *testing.T) {
		claims := toolClaims(mint.RFC8693, "alice").With(mint.Claims{"iss": "https://idp.example.com", "jti": "login"})
		expect(t, rig.Sign(t, rig.NewKey(t, "ES256"), claims), "login", http.StatusUnauthorized, "Jwt issuer is not configured", "issuer_unknown")
	})
	t.Run("after eleven minutes", func(t *testing.T) {
		minted := time.Now().Add(-11 * time.Minute)
		claims := hop2.With(mint.Claims{"iat": minted.Unix(), "exp": minted.Add(10 * time.Minute).Unix(), "jti": "late"})
		expect(t, rig.Sign(t, sts.key, claims), "late", http.StatusUnauthorized, "Jwt is expired", "token_expired")
	})
	t.Run("after its key was withdrawn", func(t *testing.T) {
		token := rig.Sign(t, sts.key, hop2.With(mint.Claims{"jti": "orphan"}))
		admitted(t, s.Send(callTool(token)))
		sts.keys.Publish(rig.NewKey(t, "ES256"))
		// Fetches are serial: once a second has begun, the first has taken effect.
		before := sts.keys.Fetches()
		rig.Eventually(t, "the next key fetch", func() bool { return sts.keys.Fetches() >= before+2 })
		expect(t, token, "orphan", http.StatusUnauthorized, "Jwt verification fails", "signature_invalid")
	})
}
