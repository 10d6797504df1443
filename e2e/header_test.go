package e2e_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const headerPolicies = `
policies:
  - name: api
    match: {paths: [/]}
    issuers: [sts]
    audiences: [api]
    any_valid_token: true
    allow_preflight: true
    headers:
      x-user: jwt.user
      x-tenant: jwt["https://example.com/tenant"]
  - name: last-hop
    match: {paths: [/last-hop]}
    issuers: [sts]
    audiences: [api]
    any_valid_token: true
    strip_token: true
  - name: open
    match: {paths: [/open]}
    public: true
`

func TestAClientsOwnHeaderNeverReachesTheUpstream(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	forged := []string{"x-user: admin", "X-User: root"}
	behindEachProxy(t, sts.config(t, headerPolicies), func(t *testing.T, s *rig.Stack) {
		seen := admitted(t, s.Send(rig.Request{Token: sts.token(t, mint.Claims{"user": "alice"}), Headers: forged}))
		hasHeader(t, seen, "x-user", "alice")

		for name, request := range map[string]rig.Request{
			"on a public route":     {Path: "/open"},
			"under another policy":  {Path: "/last-hop", Token: sts.token(t, mint.Claims{"user": "alice"})},
			"in a preflight":        {Method: http.MethodOptions, Headers: preflight},
			"with the claim absent": {Token: sts.token(t, nil)},
			"with the claim empty":  {Token: sts.token(t, mint.Claims{"user": ""})},
			"with the claim null":   {Token: sts.token(t, mint.Claims{"user": json.RawMessage("null")})},
			"with an empty list":    {Token: sts.token(t, mint.Claims{"user": []string{}})},
		} {
			t.Run(name, func(t *testing.T) {
				request.Headers = append(append([]string{"x-other: kept"}, forged...), request.Headers...)
				seen := admitted(t, s.Send(request))
				lacksHeader(t, seen, "x-user")
				hasHeader(t, seen, "x-other", "kept")
			})
		}
	})
}

func TestAnUnderscoreDoesNotSmuggleAHeader(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, newIssuer(t, "ES256").config(t, headerPolicies))
	request := rig.Request{Path: "/open", Headers: []string{"x_user: admin"}}
	refused(t, s.Send(request), http.StatusBadRequest, "")

	lax := rig.StartEnvoy(t, s.Gate.GRPCAddr, rig.NoNormalization())
	lacksHeader(t, admitted(t, lax.Send(request)), "x_user")
}

func TestClaimsArriveIntact(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, headerPolicies))

	for claim, want := range map[string]string{
		`2292647`:                  "2292647",
		`9007199254740993`:         "9007199254740993",
		`-1.5`:                     "-1.5",
		`false`:                    "false",
		`["a","b"]`:                "a,b",
		`["a,b","c"]`:              "a%2Cb,c",
		`{"city":"Łódź"}`:          `{"city":"\u0141\u00f3d\u017a"}`,
		`"Łódź"`:                   "%C5%81%C3%B3d%C5%BA",
		`"eve\r\nx-tenant: other"`: "eve%0D%0Ax-tenant: other",
		`" 100% "`:                 "%20100%25%20",
	} {
		t.Run(claim, func(t *testing.T) {
			token := sts.token(t, mint.Claims{"user": json.RawMessage(claim), "https://example.com/tenant": "acme"})
			seen := admitted(t, s.Send(rig.Request{Token: token}))
			hasHeader(t, seen, "x-user", want)
			hasHeader(t, seen, "x-tenant", "acme")
		})
	}

	t.Run("up to the limit, and never cut", func(t *testing.T) {
		longest := strings.Repeat("x", 16<<10)
		hasHeader(t, admitted(t, s.Send(rig.Request{Token: sts.token(t, mint.Claims{"user": longest})})), "x-user", longest)
		refused(t, s.Send(rig.Request{Token: sts.token(t, mint.Claims{"user": longest + "x"})}), http.StatusForbidden, "Access denied")
	})
	t.Run("but not a stripped token", func(t *testing.T) {
		lacksHeader(t, admitted(t, s.Send(rig.Request{Path: "/last-hop", Token: sts.token(t, nil)})), "authorization")
	})
}

func TestRulesSeeExactValues(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, `
policies:
  - name: api
    match: {paths: [/]}
    issuers: [sts]
    audiences: [api]
    allow:
      - {name: account, expr: jwt.account == 9007199254740993}
      - {name: latin-1, expr: 'bytes(request.headers["x-name"]) == b"Espa\xf1a"'}
`))
	admitted(t, s.Send(rig.Request{Token: sts.token(t, mint.Claims{"account": int64(1<<53 + 1)})}))
	refused(t, s.Send(rig.Request{Token: sts.token(t, mint.Claims{"account": int64(1 << 53)})}), http.StatusForbidden, "Access denied")

	admitted(t, s.Send(rig.Request{Token: sts.token(t, nil), Headers: []string{"x-name: Espa\xf1a"}}))
	refused(t, s.Send(rig.Request{Token: sts.token(t, nil), Headers: []string{"x-name: Espa\xf2a"}}), http.StatusForbidden, "Access denied")
}

var preflight = []string{"Origin: https://app.example.com", "Access-Control-Request-Method: POST"}

func TestOnlyTruePreflightsPassAndOnlyByConsent(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, newIssuer(t, "ES256").config(t, headerPolicies))
	admitted(t, s.Send(rig.Request{Method: http.MethodOptions, Headers: preflight}))

	for name, request := range map[string]rig.Request{
		"a policy that did not opt in": {Method: http.MethodOptions, Headers: preflight, Path: "/last-hop"},
		"no method asked for":          {Method: http.MethodOptions, Headers: preflight[:1]},
		"no origin":                    {Method: http.MethodOptions, Headers: preflight[1:]},
		"not OPTIONS":                  {Method: http.MethodPost, Headers: preflight},
	} {
		t.Run(name, func(t *testing.T) { refused(t, s.Send(request), http.StatusUnauthorized, "Jwt is missing") })
	}
}
