package sts

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/mint"
)

func TestTheChainGrowsInEitherOrder(t *testing.T) {
	for order, want := range map[string]map[string]string{
		"rfc8693":      {"sub": `"alice"`, "act": `{"act":{"sub":"orchestrator"},"sub":"planner"}`},
		"caller_first": {"sub": `"planner"`, "act": `{"act":{"sub":"alice"},"sub":"orchestrator"}`},
	} {
		t.Run(order, func(t *testing.T) {
			f := start(t, with("delegation: "+order)...)
			second := f.hop2(f.granted(f.hop1(f.signIn(nil))))
			f.expectClaims(second, want)
			f.expectClaims(second, map[string]string{"iss": `"` + ownIssuer + `"`, "aud": `"tool"`, "client_id": `"planner"`, "scope": `"invoke.planner"`})
		})
	}
}

func TestEachTokenHasAFreshLifetimeAndID(t *testing.T) {
	f := start(t, with("ttl: 5m")...)
	subject, before := f.signIn(mint.Claims{"exp": time.Now().Add(2 * time.Minute).Unix()}), time.Now().Unix()
	got := f.hop1(subject)
	first, second := f.claims(got), f.claims(f.hop1(subject))

	iat, exp := must(strconv.ParseInt(first["iat"], 10, 64)), must(strconv.ParseInt(first["exp"], 10, 64))
	if iat < before || exp-iat != 300 || got.ExpiresIn != 300 {
		t.Errorf("iat %d, exp %d and expires_in %d, asked at %d", iat, exp, got.ExpiresIn, before)
	}
	if first["jti"] == second["jti"] {
		t.Errorf("two tokens share the jti %s", first["jti"])
	}
}

func TestScopes(t *testing.T) {
	const refused = "invalid_scope"
	rejecting := []string{"subject_audiences: [api]", "subject_audiences: [api]\n    excess_scopes: reject"}
	inheriting := []string{"scopes: {invoke.planner: invoke.orchestrator, admin.planner: admin}", "inherit_scopes: true"}
	for name, c := range map[string]struct {
		edits       []string
		held        any
		asked, want string
	}{
		"all that can be granted":        {nil, "admin invoke.orchestrator", "", "admin.planner invoke.planner"},
		"less than that":                 {nil, "admin invoke.orchestrator", "invoke.planner", "invoke.planner"},
		"the excess is dropped":          {nil, "invoke.orchestrator", "invoke.planner admin.planner", "invoke.planner"},
		"repeats and spaces":             {rejecting, "admin", " admin.planner  admin.planner", "admin.planner"},
		"the excess is rejected":         {rejecting, "invoke.orchestrator", "invoke.planner admin.planner", refused},
		"nothing asked is no excess":     {rejecting, "invoke.orchestrator", "", "invoke.planner"},
		"all is dropped":                 {nil, "invoke.orchestrator", "admin.planner", refused},
		"nothing asked, nothing earned":  {nil, "email", "", refused},
		"a held scope is not mapped":     {nil, "admin.planner", "admin.planner", refused},
		"inherited":                      {inheriting, []string{"b", "a", "b"}, "", "a b"},
		"inherited in part":              {inheriting, "a b", "b c", "b"},
		"nothing to inherit":             {inheriting, nil, "", ""},
		"one item never becomes two":     {inheriting, []string{"read admin", "a\tb", "", "c"}, "", "c"},
		"nor can its half be asked for":  {inheriting, []string{"read admin"}, "admin", refused},
		"scopes are compared with case":  {inheriting, "admin", "Admin", refused},
		"a tab does not separate scopes": {inheriting, "a b", "a\tb", refused},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, c.edits...)
			got := f.hop1(f.signIn(mint.Claims{"scope": c.held}), url.Values{"scope": {c.asked}})
			if c.want == refused {
				f.refused(got, http.StatusBadRequest, refused, "scope")
			} else if claim := strings.Trim(f.claims(got)["scope"], `"`); claim != c.want || got.Scope != c.want {
				t.Errorf("the token has %q and the answer %q, want %q", claim, got.Scope, c.want)
			}
		})
	}
}

func TestOnlyRegisteredAudiences(t *testing.T) {
	f := start(t)
	for _, audience := range []string{"billing", "tool", "Planner", "planner tool"} {
		got := f.hop1(f.signIn(nil), url.Values{"audience": {audience}})
		f.refused(got, http.StatusForbidden, "invalid_target", "client not permitted for requested audience")
	}
	f.expectClaims(f.hop1(f.signIn(nil), url.Values{"audience": nil, "resource": {"planner"}}), map[string]string{"aud": `"planner"`})
}

func TestTheChainIsBounded(t *testing.T) {
	f := start(t, with("max_chain: 3")...)
	third := f.granted(f.post("planner", exchangeForm(f.granted(f.hop1(f.signIn(nil))), "planner")))
	f.refused(f.hop2(third), http.StatusBadRequest, "invalid_grant", "3 links of max_chain")
}

func TestCarriedClaims(t *testing.T) {
	f := start(t, with("carry_claims: [tid, org, absent]")...)
	subject := f.signIn(mint.Claims{"tid": uint64(1<<63 + 1), "org": map[string]any{"id": "acme"}, "email": "a@example.com", "nbf": 1, "azp": "web"})
	f.expectClaims(f.hop2(f.granted(f.hop1(subject))), map[string]string{
		"tid": "9223372036854775809", "org": `{"id":"acme"}`, "absent": "", "email": "", "nbf": "", "azp": "",
	})

	f.refused(f.hop1(f.signIn(mint.Claims{"org": strings.Repeat("x", 48_800)})), http.StatusBadRequest, "invalid_grant", "shorten carry_claims")
}

func TestClientCredentials(t *testing.T) {
	f := start(t)
	own := f.ownToken("orchestrator", "planner")
	f.expectClaims(own, map[string]string{"sub": `"orchestrator"`, "act": "", "aud": `"planner"`, "scope": `"invoke.planner status"`})
	if own.IssuedTokenType != "" {
		t.Errorf("issued_token_type is %q outside an exchange", own.IssuedTokenType)
	}
	f.expectClaims(f.ownToken("orchestrator", "planner", url.Values{"scope": {"status admin.planner"}}), map[string]string{"scope": `"status"`})

	f.refused(f.ownToken("orchestrator", "tool"), http.StatusForbidden, "invalid_target", "")
	f.refused(f.ownToken("planner", "tool"), http.StatusBadRequest, "unauthorized_client", "")
	f.refused(f.ownToken("orchestrator", "planner", url.Values{"subject_token": {f.signIn(nil)}}), http.StatusBadRequest, "invalid_request", "subject_token needs")

	f.granted(f.hop2(own.AccessToken))
	if chain := f.lastRecord().GetChain(); !slices.Equal(chain, []string{"orchestrator", "planner"}) {
		t.Errorf("an agent's own token was exchanged into the chain %q", chain)
	}
}

func TestAClientWithoutAudiencesCannotExchange(t *testing.T) {
	f := start(t, "clients:", "clients:\n  - {id: cron, secret_file: planner.secret, client_credentials: {tool: {scopes: [run]}}}")
	form := exchangeForm(f.signIn(nil), "tool")
	r := formRequest(form)
	r.SetBasicAuth("cron", secretOf("planner"))
	f.refused(f.send(r), http.StatusBadRequest, "unauthorized_client", "")
}

func BenchmarkExchange(b *testing.B) {
	for _, algorithm := range []string{"RS256", "ES256", "EdDSA"} {
		b.Run(algorithm, func(b *testing.B) {
			f := newFixture(b, baseConfig)
			f.newKey("current.pem", algorithm)
			first := f.granted(f.open().hop1(f.signIn(nil)))
			for b.Loop() {
				f.granted(f.hop2(first))
			}
		})
	}
}
