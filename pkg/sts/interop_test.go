package sts

import (
	"crypto"
	"encoding/base64"
	"errors"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// The client is golang.org/x/oauth2 and the verifier is go-jose, where tokens are signed with golang-jwt.
func TestOtherLibraries(t *testing.T) {
	for _, algorithm := range allAlgorithms {
		t.Run(string(algorithm), func(t *testing.T) {
			const secret = "needs+encoding/&=%0123456789"
			f := newFixture(t, baseConfig)
			f.newKey("current.pem", string(algorithm))
			f.write("orchestrator.secret", secret)
			server := httptest.NewServer(f.open().service)
			defer server.Close()

			for _, style := range []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams} {
				client := clientcredentials.Config{
					ClientID: "orchestrator", ClientSecret: secret, TokenURL: server.URL + "/token", AuthStyle: style,
					Scopes: []string{"invoke.planner"},
				}
				for subject, parameters := range map[string]url.Values{
					"orchestrator": {"audience": {"planner"}},
					"alice":        exchangeForm(f.signIn(nil), "planner"),
				} {
					client.EndpointParams = parameters
					got, err := client.Token(t.Context())
					if err != nil {
						t.Fatal(err)
					}
					f.verifyWithGoJOSE(got, string(algorithm), subject)
				}

				client.EndpointParams = exchangeForm(f.signIn(nil), "billing")
				_, err := client.Token(t.Context())
				if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != "invalid_target" {
					t.Errorf("the library reads a refusal as %v", err)
				}
			}
		})
	}
}

func (f *fixture) verifyWithGoJOSE(got *oauth2.Token, algorithm, subject string) {
	f.t.Helper()
	parsed := must(jwt.ParseSigned(got.AccessToken, allAlgorithms))
	set := f.keySet()
	var claims jwt.Claims
	if err := parsed.Claims(set, &claims); err != nil {
		f.t.Fatal(err)
	}
	if err := claims.Validate(jwt.Expected{Issuer: ownIssuer, Subject: subject, AnyAudience: jwt.Audience{"planner"}}); err != nil {
		f.t.Error(err)
	}
	if skew := got.Expiry.Sub(claims.Expiry.Time()); !got.Valid() || skew.Abs() > time.Minute {
		f.t.Errorf("the client takes the token to last until %v, and exp is %v", got.Expiry, claims.Expiry.Time())
	}

	header, key := parsed.Headers[0], set.Keys[0]
	thumbprint := base64.RawURLEncoding.EncodeToString(must(key.Thumbprint(crypto.SHA256)))
	if header.Algorithm != algorithm || header.KeyID != thumbprint || header.ExtraHeaders["typ"] != "at+jwt" || !key.IsPublic() {
		f.t.Errorf("the header is %+v for the key %s, which is public: %t", header, thumbprint, key.IsPublic())
	}
}
