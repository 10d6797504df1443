// Package serve_test runs `actgate serve` as an operator would: it reloads it,
// restarts it, overloads it and reads what it reports.
package serve_test

import (
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const issuer = "https://sts.example.com"

// A site is a key, a configuration that trusts it, and a token that it admits.
type site struct {
	key                 *mint.Key
	jwks, config, token string
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{key: rig.NewKey(t, "ES256")}
	s.jwks = filepath.Join(rig.Files(t, map[string]string{"jwks.json": rig.KeySet(t, s.key)}), "jwks.json")
	s.config = rig.Config(t, "%s", s.version(0))
	s.token = s.sign(t, nil)
	return s
}

func (s *site) sign(t *testing.T, claims mint.Claims) string {
	t.Helper()
	return rig.Sign(t, s.key, mint.Claims{"iss": issuer, "aud": "api", "sub": "user-0", "email": "user-1"}.With(claims))
}

// version returns a configuration that shows its number in each stage of a
// decision: the token's subject, the policy's name, and the headers.
func (s *site) version(n int) string {
	return fmt.Sprintf(`
issuers:
  - {name: sts, issuer: %[1]q, jwks_file: %[2]q, subject_claim: %[4]s}
policies:
  - name: api-%[3]d
    match: {paths: [/]}
    issuers: [sts]
    audiences: [api]
    require:
      - {name: known-user, expr: 'principal == "user-%[5]d"'}
      - {name: read-only, expr: 'request.method == "GET"', shadow: true}
    headers: {x-version: '"%[3]d"', x-user: principal}
  - {name: by-name, public: true}
`, issuer, s.jwks, n, []string{"sub", "email"}[n%2], n%2)
}

func (s *site) launch(t *testing.T, prepare func(*exec.Cmd), flags ...string) *rig.Gate {
	t.Helper()
	gate := rig.Launch(t, rig.GateSpec{Config: s.config, Flags: flags, Prepare: prepare})
	gate.AwaitReady()
	return gate
}

func env(variables ...string) func(*exec.Cmd) {
	return func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, variables...) }
}

func wantStatus(t *testing.T, got rig.Response, status int) {
	t.Helper()
	if got.Status != status {
		t.Fatalf("got %v, want %d", got, status)
	}
}

// A load repeats a request from several goroutines.
type load struct {
	sent    atomic.Int64
	stopped atomic.Bool
	senders sync.WaitGroup
}

// startLoad fails the test at the first error of send.
func startLoad(t *testing.T, send func() error) *load {
	l := new(load)
	for range 4 {
		l.senders.Go(func() {
			for !l.stopped.Load() {
				if err := send(); err != nil {
					t.Errorf("after %d requests: %v", l.sent.Load(), err)
					l.stopped.Store(true)
				}
				l.sent.Add(1)
			}
		})
	}
	t.Cleanup(l.stop)
	return l
}

func (l *load) stop() {
	l.stopped.Store(true)
	l.senders.Wait()
}

// through returns a sender of requests that must reach the upstream.
func (s *site) through(envoy *rig.Envoy) func() error {
	request := rig.Request{Method: http.MethodPost, Token: s.token, Body: strings.Repeat("x", 32<<10)} // a retry must bring it along
	return func() error {
		got, err := rig.Do(envoy.Addr, request)
		if err == nil && got.Status != http.StatusOK {
			return fmt.Errorf("got %v", got)
		}
		return err
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
