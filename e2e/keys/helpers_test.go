// Package keys_test follows an issuer's keys through rotations and outages, as
// the clients of a running gate see them.
package keys_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const (
	unverified  = "Jwt verification fails"
	unavailable = "Jwks remote fetch is failed"
)

// trusting returns a configuration that lets in any token of the issuer "idp",
// whose entry has these settings.
func trusting(t *testing.T, settings ...string) string {
	return rig.Config(t, `
issuers:
  - name: idp
    issuer: idp
    %s
policies:
  - {name: api, match: {paths: [/]}, issuers: [idp], audiences: [api], any_valid_token: true}
`, strings.Join(settings, "\n    "))
}

var claims = mint.Claims{"iss": "idp", "aud": "api", "sub": "alice"}

func signedBy(t *testing.T, key *mint.Key) rig.Request {
	return rig.Request{Token: rig.Sign(t, key, claims)}
}

func wantAllowed(t *testing.T, got rig.Response) {
	t.Helper()
	if got.Status != http.StatusOK {
		t.Errorf("got %v, want 200", got)
	}
}

func wantDenied(t *testing.T, got rig.Response, status int, body string) {
	t.Helper()
	if got.Status != status || got.Body != body {
		t.Errorf("got %v, want %d %s", got, status, body)
	}
}

func awaitStatus(t *testing.T, gate *rig.Gate, request rig.Request, status int) {
	t.Helper()
	gate.Await("the answer "+http.StatusText(status), func() bool { return gate.Send(request).Status == status })
}
