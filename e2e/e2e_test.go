// Package e2e_test checks the actgate binary from outside, behind real Envoy.
// The folders below hold the tests of single features.
package e2e_test

import (
	"net/http"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const stsURL = "https://sts.example.com"

// An issuer is the one that a test's gate trusts, under the name sts.
type issuer struct {
	key  *mint.Key
	keys *rig.KeyServer
}

func newIssuer(t *testing.T, algorithm string) issuer {
	key := rig.NewKey(t, algorithm)
	return issuer{key: key, keys: rig.NewKeyServer(t, key)}
}

// config returns the path of a configuration with these policies, which may
// come after further settings of the issuer.
func (i issuer) config(t *testing.T, rest string) string {
	return rig.Config(t, "issuers:\n  - name: sts\n    issuer: %s\n    jwks_url: %s%s", stsURL, i.keys.URL, rest)
}

// token returns alice's token for the audience api, with changes.
func (i issuer) token(t *testing.T, changes mint.Claims) string {
	t.Helper()
	return rig.Sign(t, i.key, mint.Claims{"iss": stsURL, "aud": "api", "sub": "alice"}.With(changes))
}

// anyToken is a policy that asks for no more than a valid token.
const anyToken = `
policies:
  - name: api
    match: {paths: [/]}
    issuers: [sts]
    audiences: [api]
    any_valid_token: true
`

// behindEachProxy runs test against one gate behind each way of setting up Envoy.
func behindEachProxy(t *testing.T, config string, test func(*testing.T, *rig.Stack)) {
	rig.NeedEnvoy(t)
	gate := rig.Serve(t, config)
	for name, options := range map[string][]rig.EnvoyOption{
		"as shipped":       nil,
		"like Istio":       {rig.LikeIstio()},
		"Envoy's defaults": {rig.NoNormalization(), rig.RawHeaders(false)},
	} {
		t.Run(name, func(t *testing.T) {
			test(t, &rig.Stack{Envoy: rig.StartEnvoy(t, gate.GRPCAddr, options...), Gate: gate})
		})
	}
}

// admitted returns the headers that the upstream saw.
func admitted(t *testing.T, got rig.Response) http.Header {
	t.Helper()
	if got.Status != http.StatusOK || got.Upstream == nil {
		t.Fatalf("got %v, want 200 from the upstream", got)
	}
	return got.Upstream.Header
}

// refused checks the answer; an empty body stands for any.
func refused(t *testing.T, got rig.Response, status int, body string) {
	t.Helper()
	if got.Upstream != nil || got.Status != status || body != "" && got.Body != body {
		t.Errorf("got %v, want %d %q", got, status, body)
	}
}

// hasHeader checks that the header came once, with this value.
func hasHeader(t *testing.T, header http.Header, name, want string) {
	t.Helper()
	if got := header.Values(name); len(got) != 1 || got[0] != want {
		t.Errorf("%s is %q, want %q", name, got, want)
	}
}

func lacksHeader(t *testing.T, header http.Header, name string) {
	t.Helper()
	if got := header.Values(name); got != nil {
		t.Errorf("%s is %q, want none", name, got)
	}
}
