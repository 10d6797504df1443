package gate_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
)

const explainConfig = sts + `
policies:
  - name: tool
    match: {hosts: "*.example.com", paths: /api}
    issuers: sts
    audiences: tool
    require:
      - {name: via, expr: act.act.sub == "orchestrator"}
      - {name: writers, when: request.method != "GET", scopes: write}
      - {name: nosy, expr: 'request.headers["authorization"] == ""', shadow: true}
`

func TestExplainTellsTheValues(t *testing.T) {
	w := newWorld(t, explainConfig)
	g := w.open(gate.Options{})
	for want, changes := range map[string]mint.Claims{
		`issuer: iss is "idp"; the policy trusts "https://sts"`:                                    {"iss": "idp"},
		`time: expired 11m0s ago (exp 2030-01-01T11:49:00Z, now 2030-01-01T12:00:00Z, leeway 30s)`: {"exp": start.Add(-11 * time.Minute).Unix()},
		`audience: aud is "planner"; the policy wants "tool"`:                                      {"aud": "planner"},
		`form: Jwt payload [exp] field is required`:                                                {"exp": nil},
	} {
		checks := g.Explain(t.Context(), request("GET a.example.com/api", w.bearer(changes)), gate.WhatIf{}).Token
		failed := slices.IndexFunc(checks, func(c gate.TokenCheck) bool { return !c.Passed })
		if failed != len(checks)-1 || checks[failed].Name+": "+checks[failed].Detail != want {
			t.Errorf("got %+v, want it to end on %s", checks, want)
		}
	}

	x := g.Explain(t.Context(), request("GET a.example.com/api/x", w.bearer(mint.Claims{}.WithChain(mint.RFC8693, "a", "b", "c"))), gate.WhatIf{})
	got := x.Selection
	for _, trace := range x.Rules {
		got += fmt.Sprint("\n", trace.Name, " ", trace.Outcome, " ", trace.Values[len(trace.Values)-1].Value)
	}
	if want := `the narrowest match is host *.example.com, path /api
via failed "b"
writers skipped "GET"
nosy failed "Bearer [token]"`; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWhatIfNeedsNoKeys(t *testing.T) {
	w := newWorld(t, strings.Replace(explainConfig, "jwks.json", "absent.json", 1)+"revocations: {file: absent.jsonl}")
	g, r := w.open(gate.Options{Offline: true}), request("GET a.example.com/api")

	d := g.Explain(t.Context(), r, gate.WhatIf{Claims: must(json.Marshal(claims(mint.Claims{"exp": nil})))}).Decision
	if !d.Allowed || d.Identity.Verified {
		t.Errorf("got %s with %+v", d.Reason, d.Identity)
	}
	late := gate.WhatIf{Claims: must(json.Marshal(claims(nil))), Now: start.Add(time.Hour)}
	if d := g.Explain(t.Context(), r, late).Decision; d.Reason != check.TokenExpired {
		t.Errorf("an hour later: got %s", d.Reason)
	}
	if d := g.Check(t.Context(), request("GET a.example.com/api", w.bearer(nil))); d.Reason != check.SignatureInvalid {
		t.Errorf("a signed token, offline: got %s", d.Reason)
	}
}
