//go:build linux

package main

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const (
	tokensInTurn = 1000
	chainRule    = `act.act.sub == "orchestrator"`

	issuerFormat = `  - {name: sts-%[1]d, issuer: %[2]q, jwks_file: jwks.json}
`
	policyFormat = `  - name: tool-%[1]d
    match: {hosts: [%[2]s], paths: [/mcp]}
    issuers: [sts-%[3]d]
    audiences: [tool-%[1]d]
    require:
      - {name: via-orchestrator, expr: %[4]q, scopes: [invoke.tool]}
    headers: {x-user: principal, x-caller: caller, x-org: jwt.org}
`
)

// A workload is the keys and requests that the rows share: RS256 tokens with a
// chain of three, for a policy with one rule and three headers.
type workload struct {
	*bench
	rsa, ed25519 *mint.Key
	keySet       string
	inTurn       []rig.Request // for oneTool
	forged       rig.Request   // signed by a key that is not published
}

func newWorkload(b *bench) *workload {
	w := &workload{bench: b, rsa: rig.NewKey(b.t, "RS256"), ed25519: rig.NewKey(b.t, "EdDSA")}
	w.keySet = rig.KeySet(b.t, w.rsa, w.ed25519)
	w.inTurn = w.requests(b.count(tokensInTurn), oneTool)
	forger := rig.NewKey(b.t, "RS256")
	forger.ID = w.rsa.ID
	w.forged = w.request(forger, oneTool, 0)
	return w
}

// An estate is a number of tools, each with a host and a policy, spread over a number of issuers.
type estate struct{ tools, issuers int }

var oneTool = estate{tools: 1, issuers: 1}

func issuerURL(issuer int) string { return fmt.Sprintf("https://sts-%d.example.com", issuer) }
func toolHost(tool int) string    { return fmt.Sprintf("tool-%d.example.com", tool) }
func sameRule(int) string         { return chainRule }

func (e estate) issuerOf(tool int) int { return tool * e.issuers / e.tools }

// config returns the estate's configuration. It ends inside its last policy.
func (e estate) config(rule func(tool int) string) string {
	var text strings.Builder
	text.WriteString("issuers:\n")
	for issuer := range e.issuers {
		fmt.Fprintf(&text, issuerFormat, issuer, issuerURL(issuer))
	}
	text.WriteString("policies:\n")
	for tool := range e.tools {
		fmt.Fprintf(&text, policyFormat, tool, toolHost(tool), e.issuerOf(tool), rule(tool))
	}
	return text.String()
}

// write puts a configuration beside the key set and returns its path.
func (w *workload) write(config string) string {
	return filepath.Join(rig.Files(w.t, map[string]string{"actgate.yaml": config, "jwks.json": w.keySet}), "actgate.yaml")
}

// request returns a call to a tool, with a token that no other request has.
func (w *workload) request(key *mint.Key, e estate, tool int) rig.Request {
	claims := mint.Claims{
		"iss": issuerURL(e.issuerOf(tool)), "aud": fmt.Sprint("tool-", tool), "exp": time.Now().Add(12 * time.Hour).Unix(),
		"org": "acme", "scope": "invoke.tool read",
	}
	return rig.Request{
		Host: toolHost(tool), Path: "/mcp",
		Token:   rig.Sign(w.t, key, claims.WithChain(mint.RFC8693, "alice", "orchestrator", "planner")),
		Headers: []string{"accept: application/json, text/event-stream", "accept-encoding: gzip", "user-agent: planner/1.0", "x-forwarded-proto: https"},
	}
}

// requests returns n calls spread evenly over the estate. Signing is slow, so every core helps.
func (w *workload) requests(n int, e estate) []rig.Request {
	w.must(w.cores.moveSelf(w.cores.all...))
	requests := make([]rig.Request, n)
	var signers sync.WaitGroup
	for first := range w.cores.all {
		signers.Go(func() {
			for i := first; i < n; i += len(w.cores.all) {
				requests[i] = w.request(w.rsa, e, i*e.tools/n)
			}
		})
	}
	signers.Wait()
	w.must(w.cores.moveSelf(w.cores.load))
	return requests
}

// toolCall returns an MCP call of about size bytes, whose arguments are a table of short records.
func (w *workload) toolCall(size int) rig.Request {
	var body strings.Builder
	body.WriteString(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"import","arguments":{"dry_run":true,"rows":[{}`)
	for id := 0; body.Len() < size; id++ {
		fmt.Fprintf(&body, `,{"id":%d,"sku":"A-%06d","price":12.5,"note":"second shelf, to be counted again before the audit"}`, id, id)
	}
	body.WriteString("]}}}")

	r := w.inTurn[0]
	r.Method, r.Body = http.MethodPost, body.String()
	r.Headers = append([]string{"content-type: application/json"}, r.Headers...)
	return r
}

// revocationList returns n entries, of every kind, of which none touches the workload.
func revocationList(n int) string {
	kinds := []string{"jti", "sid", "subject"}
	var list strings.Builder
	for i := range n {
		fmt.Fprintf(&list, "{%q:\"revoked-%018d\"}\n", kinds[i%len(kinds)], i)
	}
	return list.String()
}
