package gate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
)

func TestAllowAndShadowRules(t *testing.T) {
	w := newWorld(t, sts+`
policies:
  - name: tool
    match: {paths: /}
    issuers: sts
    audiences: tool
    require:
      - {name: guard, when: 'has(jwt.level) && jwt.level > 1', expr: 'false'}
      - {name: short, expr: size(chain) <= 2, shadow: true}
      - {name: broken, expr: jwt.absent, shadow: true}
    allow:
      - {name: staff, expr: '"staff" in jwt.groups'}
      - {name: admins, expr: principal == "root", scopes: admin}
      - {name: readers, when: request.method == "HEAD", expr: principal == "alice", message: alice only}
`)
	g := w.open(gate.Options{})
	none := []string{}
	for _, tc := range []struct {
		method string
		claims mint.Claims
		want   string
	}{
		{"GET", mint.Claims{"groups": []string{"staff"}}, "allowed staff [short broken]"},
		{"HEAD", mint.Claims{"act": nil}, "allowed readers [broken]"},
		{"GET", mint.Claims{"sub": "root", "scope": "admin"}, "allowed admins [short broken]"},
		{"GET", mint.Claims{"groups": none}, "rule_failed  [short broken] Access denied no allow rule holds"},
		{"HEAD", mint.Claims{"groups": none, "sub": "bob"}, "rule_failed readers [short broken] alice only"},
		{"GET", nil, "rule_error staff [short broken] Access denied no such key: groups"},
		{"GET", mint.Claims{"sub": "root"}, "insufficient_scope admins [short broken] Access denied the request needs the scopes admin"},
		{"HEAD", mint.Claims{"level": 2}, "rule_failed guard [short broken] Access denied"},
		{"HEAD", mint.Claims{"level": "high"}, "rule_error guard [short broken] Access denied no such overload: a value has another type than the expression expects"},
	} {
		d := g.Check(t.Context(), request(tc.method+" tool/", w.bearer(tc.claims)))
		if got := strings.TrimSpace(fmt.Sprintln(d.Reason, d.Rule, d.Shadow, d.Body, d.Cause)); got != tc.want {
			t.Errorf("%s with %v:\n got %s\nwant %s", tc.method, tc.claims, got, tc.want)
		}
	}
}

func TestEveryCallOfABatchIsJudged(t *testing.T) {
	w := newWorld(t, sts+`
policies:
  - name: tool
    match: {paths: /}
    issuers: sts
    audiences: tool
    protocol: mcp
    resource: {url: "https://tool/mcp", authorization_servers: "https://sts"}
    require: [{name: payers, when: mcp.tool.name == "pay", scopes: pay}]
    allow:
      - {name: reads, expr: 'mcp.tool.name in ["get", "list"]'}
      - {name: payments, expr: mcp.tool.name == "pay", scopes: invoke}
    headers: {x-amount: mcp.tool.arguments.n}
`)
	g := w.open(gate.Options{})
	for tools, want := range map[string]string{
		"get:1 list:1": "allowed x-amount=1",
		"get:1 drop:1": "rule_failed",
		"get:1 get:2":  "header_error",
		"drop:1 pay:1": `insufficient_scope Bearer realm="tool", error="insufficient_scope", scope="invoke pay", ` +
			`resource_metadata="https://tool/.well-known/oauth-protected-resource/mcp"`,
	} {
		var calls []string
		for i, tool := range strings.Fields(tools) {
			name, n, _ := strings.Cut(tool, ":")
			calls = append(calls, fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":{"n":%s}}}`, i, name, n))
		}
		d := g.Check(t.Context(), request("POST tool/mcp", w.bearer(nil), "@body: ["+strings.Join(calls, ",")+"]"))
		got := strings.TrimSpace(string(d.Reason) + " " + changes(d) + d.ResponseHeaders.Get("www-authenticate"))
		if got != want || len(d.Calls) != 2 {
			t.Errorf("%s: %v (%s)\n got %s\nwant %s", tools, d.Calls, d.Cause, got, want)
		}
	}
}

func TestHeadersAndCarriers(t *testing.T) {
	w := newWorld(t, sts+`
policies:
  - &base
    name: plain
    match: {hosts: plain, methods: [GET, PUT]}
    issuers: sts
    audiences: tool
    any_valid_token: true
    allow_preflight: true
    headers: {X-User: principal, x-org: jwt.org}
  - {<<: *base, name: stripped, match: {hosts: stripped}, strip_token: true, allow_preflight: false}
  - {<<: *base, name: header, match: {hosts: header}, strip_token: true, token: {header: X-Token, prefix: JWT}}
  - {<<: *base, name: cookie, match: {hosts: cookie}, strip_token: true, token: {cookie: session}}
  - {<<: *base, name: whole, match: {hosts: whole}, token: {header: Authorization}}
  - {name: open, match: {hosts: open}, public: true, headers: {x-org: request.host, x-user: principal}}
`)
	g, token := w.open(gate.Options{}), w.token(nil)
	const user = "allowed x-user=alice -x-org"
	for _, tc := range []struct{ line, headers, want string }{
		{"GET plain/", "authorization: Bearer T|x-user: root|x_user: root", user + " -x_user"},
		{"GET open/", "x-user: root|x_org: evil", "public x-org=open -x-user -x_org"},
		{"GET stripped/", "authorization: Bearer T", user + " -authorization"},
		{"GET header/", "x-token: jwt T|authorization: Basic eA==", user + " -x-token"},
		{"GET whole/", "authorization: T", user},
		{"GET whole/", "authorization: Bearer T", user},
		{"GET header/", "x-token: T", "token_missing"},
		{"GET header/", "authorization: Bearer T", "token_missing"},
		{"GET header/", "x-token: JWT T|x-token: JWT other", "bad_request"},
		{"GET header/", "x-token: JWT T|x_token: JWT other", "bad_request"},
		{"GET cookie/", `cookie: session="T"`, user + " -cookie"},
		{"GET cookie/", "cookie: a=1,2; b=\xff; my_session=x,session=T|cookie: c=3", "allowed x-user=alice cookie=a=1,2; my_session=x; c=3 -x-org"},
		{"GET cookie/", "cookie: session=T|cookie: session=other", "bad_request"},
		{"OPTIONS plain/", "origin: o|access-control-request-method: PUT", "preflight -x-org -x-user"},
		{"OPTIONS plain/", "origin: o|access-control-request-method: DELETE", "no_policy"},
		{"OPTIONS plain/", "access-control-request-method: PUT", "no_policy"},
		{"OPTIONS plain/", "origin: o|access-control-request-method: PUT|@body: {}", "no_policy"},
		{"OPTIONS plain/", "origin: o|access-control-request-method: PUT|authorization: Bearer forged", "no_policy"},
		{"OPTIONS header/", "origin: o|access-control-request-method: PUT|x-token: JWT forged", "token_malformed"},
		{"OPTIONS cookie/", "origin: o|access-control-request-method: PUT|cookie: session=forged", "token_malformed"},
		{"PUT plain/", "origin: o|access-control-request-method: PUT", "token_missing"},
		{"OPTIONS stripped/", "origin: o|access-control-request-method: PUT", "token_missing"},
	} {
		headers := strings.NewReplacer(" T", " "+token, "=T", "="+token, `"T"`, `"`+token+`"`).Replace(tc.headers)
		d := g.Check(t.Context(), request(tc.line, strings.Split(headers, "|")...))
		if got := strings.TrimSpace(string(d.Reason) + " " + changes(d)); got != tc.want {
			t.Errorf("%s with %s:\n got %s\nwant %s", tc.line, tc.headers, got, tc.want)
		}
	}
}

func TestNoSpellingOfAMetadataPathGoesUpstream(t *testing.T) {
	g := newWorld(t, sts+`
policies:
  - {name: open, match: {paths: /}, public: true}
  - name: tool
    match: {paths: /Mcp}
    issuers: sts
    audiences: tool
    any_valid_token: true
    resource: {url: "https://tool/Mcp", authorization_servers: "https://sts"}
`).open(gate.Options{})
	for suffix, want := range map[string]int{"/Mcp": 405, "/mcp": 400, "/Mcp;x": 400, "/%254Dcp": 400, ";x": 400, "/other": 200} {
		if d := g.Check(t.Context(), request("POST tool/.well-known/oauth-protected-resource"+suffix)); d.Status != want {
			t.Errorf("%s: got %d, want %d", suffix, d.Status, want)
		}
	}
}
