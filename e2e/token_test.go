package e2e_test

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"strings"
	"testing"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"github.com/golang-jwt/jwt/v5"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

func TestEachSignatureFamilyIsVerified(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "RS256")
	keys := []*mint.Key{sts.key}
	for _, algorithm := range []string{"PS384", "ES256", "ES512", "EdDSA", "Ed25519"} {
		keys = append(keys, rig.NewKey(t, algorithm))
	}
	sts.keys.Publish(keys...)
	s := rig.Start(t, sts.config(t, anyToken))

	for _, key := range keys {
		t.Run(key.Algorithm, func(t *testing.T) {
			alice, bob := issuer{key: key}.token(t, nil), issuer{key: key}.token(t, mint.Claims{"sub": "bob"})
			admitted(t, s.Send(rig.Request{Token: alice}))
			spliced := bob[:strings.LastIndex(bob, ".")] + alice[strings.LastIndex(alice, "."):]
			refused(t, s.Send(rig.Request{Token: spliced}), http.StatusUnauthorized, "Jwt verification fails")
		})
	}
}

// Envoy is set to fail open here, so a gRPC error in place of a denial would reach the upstream.
func TestBadTokensAreDenialsAndNotErrors(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "RS256")
	s := rig.Start(t, sts.config(t, anyToken), rig.SlowChecks(), func(c *rig.EnvoyConfig) {
		c.Authz["failure_mode_allow"] = true
	})

	signed := func(token string, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	claims := mint.Claims{"iss": stsURL, "aud": "api", "sub": "alice", "exp": time.Now().Add(time.Hour).Unix()}
	unsigned := func(method jwt.SigningMethod) *jwt.Token {
		token := jwt.NewWithClaims(method, jwt.MapClaims(claims))
		token.Header["kid"] = sts.key.ID
		return token
	}
	publicDER, err := x509.MarshalPKIXPublicKey(sts.key.Public())
	if err != nil {
		t.Fatal(err)
	}
	publicPEM := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: publicDER})
	admitted(t, s.Send(rig.Request{Token: signed(sts.key.Sign(claims))}))

	for name, c := range map[string]struct{ token, body, reason string }{
		"no token":                   {"", "Jwt is missing", "token_missing"},
		"not a JWT":                  {"opaque", "Jwt is not in the form of Header.Payload.Signature with two dots and 3 sections", "token_malformed"},
		"alg none":                   {signed(unsigned(jwt.SigningMethodNone).SignedString(jwt.UnsafeAllowNoneSignatureType)), "Jwt header [alg] is not supported", "algorithm_not_allowed"},
		"HS256 under the public key": {signed(unsigned(jwt.SigningMethodHS256).SignedString(publicPEM)), "Jwt header [alg] is not supported", "algorithm_not_allowed"},
		"an unknown crit":            {signed(sts.key.SignWithHeader(mint.Header{"crit": []string{"x"}, "x": 1}, claims)), "", "token_malformed"},
		"no exp":                     {signed(sts.key.Sign(claims.With(mint.Claims{"exp": nil}))), "", "token_malformed"},
		"exp as text":                {sts.token(t, mint.Claims{"exp": "4102444800"}), "", "token_malformed"},
		"too large":                  {sts.token(t, mint.Claims{"padding": strings.Repeat("x", 50<<10)}), "", "token_malformed"},
		"not yet valid":              {sts.token(t, mint.Claims{"nbf": time.Now().Add(5 * time.Minute).Unix()}), "Jwt not yet valid", "token_not_yet_valid"},
		"an unproven cnf":            {sts.token(t, mint.Claims{"cnf": map[string]string{"jkt": sts.key.ID}}), "Jwt is not accepted", "binding_failed"},
	} {
		t.Run(name, func(t *testing.T) {
			got := s.Send(rig.Request{Token: c.token})
			refused(t, got, http.StatusUnauthorized, c.body)
			if challenges := got.Header.Values("www-authenticate"); len(challenges) != 1 {
				t.Errorf("the challenges are %q, want one", challenges)
			}
			if reason := s.Gate.RecordOf(got).GetReason(); reason != c.reason {
				t.Errorf("the reason is %s, want %s", reason, c.reason)
			}
		})
	}
}

func TestAuthorizationHeader(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	good := sts.token(t, nil)
	behindEachProxy(t, sts.config(t, anyToken), func(t *testing.T, s *rig.Stack) {
		for _, scheme := range []string{"Bearer", "bearer", "BEARER"} {
			admitted(t, s.Send(rig.Request{Headers: []string{"Authorization: " + scheme + " " + good}}))
		}
		refused(t, s.Send(rig.Request{Path: "/?access_token=" + good}), http.StatusUnauthorized, "Jwt is missing")

		for name, twoTokens := range map[string]rig.Request{
			"the same header twice":   {Token: good, Headers: []string{"Authorization: Bearer " + good}},
			"a bad header first":      {Token: good, Headers: []string{"Authorization: Bearer forged"}},
			"another scheme first":    {Token: good, Headers: []string{"Authorization: Basic YTpi"}},
			"joined by a comma":       {Token: good + ",Bearer forged"},
			"a header and a query":    {Token: good, Path: "/?access_token=forged"},
			"an escaped query's name": {Token: good, Path: "/?a=1&access%5Ftoken=forged"},
		} {
			t.Run(name, func(t *testing.T) {
				got := s.Send(twoTokens)
				refused(t, got, http.StatusBadRequest, "")
				if reason := s.Gate.RecordOf(got).GetReason(); reason != "bad_request" {
					t.Errorf("the reason is %s, want bad_request", reason)
				}
			})
		}
	})
}

func TestACheckWithNoHTTPPartIsDenied(t *testing.T) {
	t.Parallel()
	gate := rig.Serve(t, rig.Config(t, "policies: [{name: open, match: {paths: [/]}, public: true}]"))
	admitted(t, gate.Send(rig.Request{}))

	for name, check := range map[string]*authv3.CheckRequest{
		"empty":              {},
		"of a TCP port":      {Attributes: &authv3.AttributeContext{Source: &authv3.AttributeContext_Peer{Principal: "spiffe://example.com/client"}}},
		"an empty HTTP part": {Attributes: &authv3.AttributeContext{Request: &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{}}}},
	} {
		answer := gate.Check(check)
		if answer.GetStatus().GetCode() == 0 || answer.GetDeniedResponse().GetStatus().GetCode() != http.StatusBadRequest {
			t.Errorf("%s: got %v, want a denial with 400", name, answer)
		}
	}
}
