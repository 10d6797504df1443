package policytest_test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/policytest"
)

const (
	// The headers show what the gate made of each test.
	mirror = `
issuers: [{name: sts, issuer: sts, max_lifetime: 10m}]
x-common: &common {issuers: sts, audiences: api, any_valid_token: true}
policies:
  - <<: *common
    name: plain
    match: {paths: /}
    strip_token: true
    headers: {x-id: jwt.id, x-role: jwt.role, x-hour: now.getHours(), x-request: '[request.method, request.host, request.headers.a]'}
  - <<: *common
    name: mcp
    match: {paths: /mcp}
    protocol: mcp
    headers: {x-user: sub}
    any_valid_token: false
    allow:
      - {name: tool, expr: mcp.tool.name == "t" && mcp.tool.arguments.n == 9007199254740993}
      - {name: prompt, expr: mcp.prompt.name == "p"}
      - {name: resource, expr: 'mcp.resource.uri == "file:///r"'}
      - {name: housekeeping, expr: mcp.housekeeping}
  - <<: *common
    name: a2a
    match: {paths: /a2a}
    protocol: a2a
    headers: {x-task: a2a.task_id}
`
	defaults = "defaults: {claims: {iss: sts, aud: api, sub: alice, role: user}, request: {host: h, headers: {A: default}}}\n"
)

func write(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func run(t *testing.T, path string) *policytest.Report {
	t.Helper()
	report, err := policytest.Run(t.Context(), path, policytest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestCasesReachTheGateAsWritten(t *testing.T) {
	write(t, map[string]string{"actgate.yaml": mirror, "a_test.yaml": defaults + `
fixtures:
  admin: {claims: {role: admin, id: 1}, request: {headers: {a: fixture}}, now: 2030-01-02T09:00:00+02:00}
  guest: {claims: {role: guest}, request: {path: /mcp, mcp: {tool: other}}}
tests:
  - {name: defaults, expect: {decision: allow, headers: {x-role: user, x-request: 'GET,h,default', authorization: null}}}
  - {name: fixture, use: admin, expect: {decision: allow, headers: {x-role: admin, x-hour: 7, x-request: 'GET,h,fixture'}}}
  - {name: later wins, use: [admin, guest], request: {path: /, method: put}, expect: {decision: allow, headers: {x-role: guest, x-id: 1, x-request: 'PUT,h,fixture'}}}
  - {name: null removes, claims: {role: null}, expect: {decision: allow, headers: {x-role: null}}}
  - {name: digits, claims: {id: 9007199254740993}, expect: {decision: allow, headers: {X-ID: 9007199254740993}}}
  - {name: no token, no_token: true, expect: {decision: deny, reason: token_missing, response_headers: {www-authenticate: Bearer realm="h"}}}
  - {name: no exp, claims: {exp: null}, expect: {decision: deny, reason: token_malformed}}
  - {name: expired, claims: {exp: now-5m}, expect: {decision: deny, reason: token_expired, body: Jwt is expired}}
  - {name: early, claims: {nbf: now + 5m}, expect: {decision: deny, reason: token_not_yet_valid}}
  - {name: long-lived, claims: {exp: now+1h}, expect: {decision: deny, reason: token_rejected}}
  - {name: dated, use: admin, claims: {exp: 2030-01-02T06:00:00Z}, expect: {decision: deny, reason: token_expired}}

  - {name: tool, use: guest, request: {mcp: {tool: t, arguments: {n: 9007199254740993}}}, expect: {decision: allow, rule: tool}}
  - {name: prompt, use: guest, request: {mcp: {prompt: p}}, expect: {decision: allow, rule: prompt}}
  - {name: resource, use: guest, request: {mcp: {resource: "file:///r"}}, expect: {decision: allow, rule: resource}}
  - {name: params, use: guest, request: {mcp: {method: prompts/get, params: {name: p}}}, expect: {decision: allow, rule: prompt}}
  - {name: notification, use: guest, request: {mcp: {method: notifications/initialized}}, expect: {decision: allow, rule: housekeeping}}
  - {name: batch, use: guest, request: {mcp: [{prompt: p}, {prompt: q}]}, expect: {decision: deny, status: 403}}
  - {name: json, use: guest, request: {json: {jsonrpc: "2.0", id: 1, method: ping}}, expect: {decision: allow, policy: mcp}}
  - {name: text, use: guest, request: {body: "{"}, expect: {decision: deny, status: 400}}

  - {name: send, request: {path: /a2a, a2a: {method: SendMessage, task_id: t}}, expect: &task {decision: allow, headers: {x-task: t}}}
  - {name: stream, request: {path: /a2a, a2a: {method: message/stream, task_id: t}}, expect: *task}
  - {name: cancel, request: {path: /a2a, a2a: {method: CancelTask, task_id: t}}, expect: *task}
  - {name: push, request: {path: /a2a, a2a: {method: ListTaskPushNotificationConfigs, task_id: t}}, expect: *task}
  - {name: old push, request: {path: /a2a, a2a: {method: tasks/pushNotificationConfig/set, task_id: t}}, expect: *task}
  - {name: new task, request: {path: /a2a, a2a: {method: SendMessage}}, expect: {decision: allow, headers: {x-task: null}}}
`})
	report := run(t, ".")
	for _, result := range report.Results {
		if !result.Passed() {
			t.Errorf("%s: %+v; %s", result.Name, result.Mismatches, result.Explanation.Decision.Cause)
		}
	}
	if len(report.Results) != 25 {
		t.Errorf("%d tests ran", len(report.Results))
	}
}

func TestEveryExpectationCanFail(t *testing.T) {
	write(t, map[string]string{"actgate.yaml": mirror, "a_test.yaml": defaults + `
tests:
  - name: all wrong
    request: {path: /mcp, mcp: {prompt: p}}
    expect:
      {decision: allow, status: 403, reason: public, policy: a2a, rule: tool, body: none, shadow: tool,
       headers: {authorization: null, x-user: bob}, response_headers: {x-a: ""}}
`})
	want := []policytest.Mismatch{
		{What: "status", Want: "403", Got: "200"},
		{What: "reason", Want: `"public"`, Got: `"allowed"`},
		{What: "policy", Want: `"a2a"`, Got: `"mcp"`},
		{What: "rule", Want: `"tool"`, Got: `"prompt"`},
		{What: "body", Want: `"none"`, Got: "none"},
		{What: "shadow", Want: "[tool]", Got: "[]"},
		{What: "header authorization", Want: "none", Got: `"Bearer test-token"`},
		{What: "header x-user", Want: `"bob"`, Got: `"alice"`},
		{What: "response header x-a", Want: `""`, Got: "none"},
	}
	if got := run(t, ".").Results[0].Mismatches; !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestCoverageCountsOnlyWhatPassingTestsSaw(t *testing.T) {
	write(t, map[string]string{"actgate.yaml": `
issuers: [{name: sts, issuer: sts}]
policies:
  - name: p
    match: {paths: /}
    issuers: sts
    audiences: api
    require: [{name: guarded, when: request.method == "POST", expr: sub == "alice"}]
    allow:
      - {name: posts, when: request.method == "POST", expr: "true"}
      - {name: users, expr: jwt.role == "user"}
`, "a_test.yaml": defaults + `
tests:
  - {name: get, expect: {decision: allow}}
  - {name: post, request: {method: POST}, expect: {decision: allow}}
  - {name: failing, claims: {sub: bob, role: none}, request: {method: POST}, expect: {decision: allow}}
`})
	want := []policytest.Coverage{
		{Rule: gate.RuleID{Policy: "p", Name: "guarded"}, Held: true},
		{Rule: gate.RuleID{Policy: "p", Name: "posts"}, Held: true, Failed: true},
		{Rule: gate.RuleID{Policy: "p", Name: "users"}, Held: true},
	}
	if got := run(t, ".").Coverage; !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAFileIsNotGivenAnotherFilesTests(t *testing.T) {
	const tests = "tests: [{name: a, expect: {decision: deny}}]"
	write(t, map[string]string{
		"live.yaml": mirror, "live_test.yaml": tests,
		"staging.yml": mirror, "staging_test.yaml": tests,
		"shared_test.yml": tests, ".hidden_test.yaml": tests,
	})
	var files []string
	for _, result := range run(t, "live.yaml").Results {
		files = append(files, result.File)
	}
	if !slices.Equal(files, []string{"live_test.yaml", "shared_test.yml"}) {
		t.Errorf("ran %v", files)
	}
}

func TestMistakesInATest(t *testing.T) {
	for settings, want := range map[string]string{
		"no_token: true, claims: {sub: a}":                   "no_token and claims exclude each other",
		"request: {path: 'https://h/a'}":                     "path starts with /",
		"request: {source: {address: '10.0.0.1:80'}}":        "not an IP address",
		"request: {mcp: {tool: a, prompt: b}}":               "exactly one of",
		"request: {mcp: {method: a, arguments: {}}}":         "a method takes params",
		"request: {mcp: {method: a, params: [1]}}":           "params are a mapping",
		"request: {a2a: {task_id: t}}":                       "needs a method",
		"claims: {exp: now5m}":                               "exp takes seconds",
		"now: 2030-01-02T10:00:00":                           "a time with its zone",
		"expect: {decision: allow, headers: {x-id: [a, b]}}": "as the text that is sent",
		"expect: {decision: allow, shadow: {a: b}}":          "shadow takes a list",
		"expect: {decision: allow, policy: plane}":           `there is no policy "plane"`,
	} {
		write(t, map[string]string{"actgate.yaml": mirror, "a_test.yaml": "tests: [{name: a, " + settings + "}]"})
		if _, err := policytest.Run(t.Context(), ".", policytest.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}

func TestClaimsAreCompleted(t *testing.T) {
	got, err := policytest.Claims([]byte(`{"sub": "now", "nbf": "now-10s", "act": null}`), time.Unix(1000, 0))
	if want := `{"exp":1060,"iat":1000,"nbf":990,"sub":"now"}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
