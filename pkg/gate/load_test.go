package gate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
)

func TestLeavingOutNeverWeakensACheck(t *testing.T) {
	const guarded = "name: p, issuers: sts, audiences: a, any_valid_token: true"
	policy := func(fields string) string { return sts + "policies: [{" + fields + "}]" }
	issuer := func(fields string) string {
		return sts + "  - {name: two, jwks_file: jwks.json, " + fields + "}\npolicies: [{name: p, issuers: [sts, two], audiences: a, any_valid_token: true}]"
	}
	for config, want := range map[string]string{
		sts:                    "there are no policies",
		policy("public: true"): "this policy needs a name",
		policy("name: p, audiences: a, any_valid_token: true"):                                       "needs issuers, or public: true",
		policy("name: p, issuers: sts, any_valid_token: true"):                                       "needs audiences, or insecure_skip_audience",
		policy("name: p, issuers: sts, audiences: a"):                                                "has no enforced rule",
		policy("name: p, issuers: sts, audiences: a, require: [{name: r, scopes: s, shadow: true}]"): "has no enforced rule",
		policy("name: p, issuers: sts, audiences: a, allow: [{name: r, scopes: s, shadow: true}]"):   "only a require rule can be shadowed",
		policy("name: p, issuers: sts, audiences: a, allow: [{name: r, when: 'true'}]"):              "checks nothing",
		policy("name: p, issuers: sts, audiences: a, allow: [{name: r, scopes: a b}]"):               "is not one scope",
		policy("name: p, issuers: stz, audiences: a, any_valid_token: true"):                         `did you mean "sts"?`,
		policy("name: p, public: true, issuers: sts"):                                                "issuers would check nothing",
		policy("name: p, public: true, protocol: mcp"):                                               "protocol would check nothing",
		policy(guarded + "}, {" + guarded):                                                           `the policy name "p" is already used`,
		policy(guarded + ", allow: []"):                                                              "allow",
		policy(guarded + ", match: {}"):                                                              "match",
		policy(guarded + ", allow: [{name: r, scopes: s}]"):                                          "any_valid_token is for a policy without enforced rules",
		policy(guarded + ", insecure_skip_audience: true"):                                           "would switch off audiences",
		policy(guarded + ", require_binding: true, insecure_skip_binding: true"):                     "would switch off require_binding",
		policy(guarded + ", headers: {Host: sub}"):                                                   `the header "Host" cannot be set`,
		policy(guarded + ", headers: {x-a: sub, X_A: sub}"):                                          "are one header",
		policy(guarded + ", headers: {x-a: request}"):                                                "a header cannot carry",
		policy(guarded + ", headers: {x-a: sub}, token: {header: x_a}"):                              "cannot also carry a client's token",
		policy(guarded + ", token: {header: a, cookie: b}"):                                          "either header or cookie",
		policy(guarded + ", token: {header: cookie}"):                                                "cannot carry the token",
		issuer("leeway: 1s"):                                               "needs the setting issuer",
		issuer("issuer: 'https://sts'"):                                    "share the iss",
		issuer("issuer: i, algorithms: HS256"):                             `"HS256" is never accepted`,
		issuer("issuer: i, algorithms: none"):                              `"none" is never accepted`,
		issuer("issuer: i, leeway: 6m"):                                    "between 0s and 5m",
		issuer("issuer: i, max_lifetime: 0s"):                              "max_lifetime",
		issuer("issuer: i, require: [{name: r, scopes: s, shadow: true}]"): "token checks cannot be shadowed",
		issuer("issuer: i, trust_act: true"):                               "a setting of the token service",
	} {
		w := newWorld(t, config)
		_, invalid := gate.Validate(w.path())
		_, unopened := gate.Open(w.path(), gate.Options{})
		if invalid == nil || !strings.Contains(invalid.Error(), want) || fmt.Sprint(unopened) != invalid.Error() {
			t.Errorf("%s\nValidate: %v\nOpen: %v\nwant: %s", config, invalid, unopened, want)
		}
	}
}

func TestReload(t *testing.T) {
	config := func(audience string) string {
		return sts + "policies: [{name: p, match: {paths: /}, issuers: sts, any_valid_token: true, audiences: " + audience + "}]"
	}
	w := newWorld(t, config("tool"))
	g, r := w.open(gate.Options{}), request("GET tool/", w.bearer(nil))
	expect := func(when string, reason check.Reason, cached bool) {
		t.Helper()
		if d := g.Check(t.Context(), r); d.Reason != reason || d.CacheHit != cached {
			t.Errorf("%s: got %s, cached %v", when, d.Reason, d.CacheHit)
		}
	}
	expect("at first", check.Allowed, false)

	for _, broken := range []string{"", config("[]"), config("other") + "\nrevocations: {file: absent.jsonl}"} {
		if w.write("actgate.yaml", broken); g.Reload() == nil {
			t.Errorf("%q was loaded", broken)
		}
		expect("after a failed reload", check.Allowed, true)
	}

	w.write("actgate.yaml", config("other"))
	if err := g.Reload(); err != nil {
		t.Fatal(err)
	}
	expect("after a reload", check.AudienceMismatch, false)
	if g.Close(); g.Reload() == nil {
		t.Error("a closed gate was reloaded")
	}
}

func TestIssuerEntriesShareNoProof(t *testing.T) {
	w := newWorld(t, sts+`  - {name: tenant, issuer: "https://sts", jwks_file: tenant.json}
policies:
  - {name: a, match: {hosts: a}, issuers: sts, audiences: tool, any_valid_token: true}
  - {name: b, match: {hosts: b}, issuers: tenant, audiences: tool, any_valid_token: true}
`)
	other := must(mint.Generate("ES256"))
	other.ID = w.key.ID
	w.write("tenant.json", string(must(mint.KeySet(other))))
	g, bearer := w.open(gate.Options{}), w.bearer(nil)
	a, b := g.Check(t.Context(), request("GET a/", bearer)), g.Check(t.Context(), request("GET b/", bearer))
	if !a.Allowed || b.Reason != check.SignatureInvalid {
		t.Errorf("got %s and %s", a.Reason, b.Reason)
	}
}
