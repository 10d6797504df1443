package gate_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
)

const sts = `
issuers:
  - {name: sts, issuer: "https://sts", jwks_file: jwks.json}
`

// start is when every test's clock begins.
var start = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a folder with a configuration and keys, and a clock for gates on it.
type world struct {
	tb  testing.TB
	dir string
	key *mint.Key
	now time.Time
}

func newWorld(tb testing.TB, config string) *world {
	w := &world{tb: tb, dir: tb.TempDir(), key: must(mint.Generate("ES256")), now: start}
	w.publish(w.key)
	w.write("actgate.yaml", config)
	return w
}

func (w *world) path() string { return filepath.Join(w.dir, "actgate.yaml") }

func (w *world) write(name, content string) {
	w.tb.Helper()
	next := filepath.Join(w.dir, ".next")
	if err := os.WriteFile(next, []byte(content), 0o600); err != nil {
		w.tb.Fatal(err)
	}
	if err := os.Rename(next, filepath.Join(w.dir, name)); err != nil {
		w.tb.Fatal(err)
	}
}

func (w *world) publish(keys ...*mint.Key) { w.write("jwks.json", string(must(mint.KeySet(keys...)))) }

func (w *world) open(options gate.Options) *gate.Gate {
	w.tb.Helper()
	if options.Now == nil {
		options.Now = func() time.Time { return w.now }
	}
	g, err := gate.Open(w.path(), options)
	if err != nil {
		w.tb.Fatal(err)
	}
	w.tb.Cleanup(g.Close)
	return g
}

// claims are those of a token that came from alice by way of two agents.
func claims(changes mint.Claims) mint.Claims {
	return mint.Claims{
		"iss": "https://sts", "aud": "tool", "jti": "id-1", "scope": "invoke",
		"iat": start.Unix(), "exp": start.Add(10 * time.Minute).Unix(),
	}.WithChain(mint.RFC8693, "alice", "orchestrator", "planner").With(changes)
}

func (w *world) token(changes mint.Claims) string { return must(w.key.Sign(claims(changes))) }

func (w *world) bearer(changes mint.Claims) string {
	return "authorization: Bearer " + w.token(changes)
}

// request reads "METHOD host/path" and "name: value" headers. The pseudo-headers
// @body and @policy give the body and the policy that the proxy names.
func request(line string, headers ...string) *check.Request {
	method, target, _ := strings.Cut(line, " ")
	host, path, _ := strings.Cut(target, "/")
	r := &check.Request{Method: method, Scheme: "https", Host: host, Path: "/" + path}
	for _, header := range headers {
		switch name, value, _ := strings.Cut(header, ": "); name {
		case "@body":
			r.Body, r.BodySize = value, int64(len(value))
			r.Headers = append(r.Headers, check.Header{Name: "content-type", Value: "application/json"})
		case "@policy":
			r.Context = map[string]string{"policy": value}
		default:
			r.Headers = append(r.Headers, check.Header{Name: name, Value: value})
		}
	}
	return r
}

// changes writes what an allow does to the request, as "a=1 -b".
func changes(d check.Decision) string {
	var parts []string
	for _, header := range d.SetHeaders {
		parts = append(parts, header.Name+"="+header.Value)
	}
	for _, name := range d.RemoveHeaders {
		parts = append(parts, "-"+name)
	}
	return strings.Join(parts, " ")
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	tick, timeout := time.Tick(5*time.Millisecond), time.After(30*time.Second)
	for !holds() {
		select {
		case <-tick:
		case <-timeout:
			t.Fatal("never saw " + what)
		}
	}
}
