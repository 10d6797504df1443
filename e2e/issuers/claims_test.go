package issuers_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const dialects = `
issuers:
  - {name: plain, issuer: plain, jwks_url: %[1]q}
  - {name: custom, issuer: [custom, renamed], jwks_url: %[1]q, subject_claim: email, scope_claim: permissions}
  - {name: strict, issuer: strict, jwks_url: %[1]q, leeway: 0s, typ: [at+jwt], max_lifetime: 1h}
policies:
  - name: api
    match: {paths: [/]}
    issuers: [plain, custom, strict]
    audiences: [api, legacy-api]
    require:
      - {name: read, scopes: [read]}
      - {name: verified, when: has(jwt.email_verified), expr: jwt.email_verified == true}
    headers: {x-user: principal}
`

func TestClaimsAsIssuersWriteThem(t *testing.T) {
	t.Parallel()
	key := rig.NewKey(t, "ES256")
	stack := rig.Start(t, rig.Config(t, dialects, rig.NewKeyServer(t, key).URL))
	now := time.Now().Unix()
	base := mint.Claims{"iss": "plain", "aud": "api", "sub": "alice", "scope": "read", "iat": now, "exp": now + 600}
	type c = mint.Claims

	for _, tc := range []struct {
		name   string
		claims mint.Claims
		typ    string // default JWT
		skew   time.Duration
		reason string
	}{
		{name: "one audience among several", claims: c{"aud": []string{"other", "legacy-api"}}, reason: "allowed"},
		{name: "foreign audience", claims: c{"aud": "other"}, reason: "audience_mismatch"},
		{name: "no audience", claims: c{"aud": nil}, reason: "audience_mismatch"},
		{name: "empty audience list", claims: c{"aud": []string{}}, reason: "audience_mismatch"},
		{name: "audience of the wrong type", claims: c{"aud": 7}, reason: "token_malformed"},

		{name: "scope string", claims: c{"scope": "write read"}, reason: "allowed"},
		{name: "scope array", claims: c{"scope": []string{"write", "read"}}, reason: "allowed"},
		{name: "scp string", claims: c{"scope": nil, "scp": "write read"}, reason: "allowed"},
		{name: "scp array", claims: c{"scope": nil, "scp": []string{"read"}}, reason: "allowed"},
		{name: "part of a scope", claims: c{"scope": "readonly"}, reason: "insufficient_scope"},
		{name: "scope_claim", claims: c{"iss": "custom", "email": "alice", "sub": "1", "scope": nil, "permissions": []string{"read"}}, reason: "allowed"},
		{name: "scope_claim replaces scope", claims: c{"iss": "custom", "email": "alice"}, reason: "insufficient_scope"},
		{name: "second issuer name", claims: c{"iss": "renamed", "email": "alice", "permissions": "read"}, reason: "allowed"},

		{name: "fractional exp", claims: c{"exp": json.Number(fmt.Sprint(now+600, ".5"))}, reason: "allowed"},
		{name: "iat with an exponent", claims: c{"iat": json.Number("1.7E9")}, reason: "allowed"},
		{name: "exp as text", claims: c{"exp": fmt.Sprint(now + 600)}, reason: "token_malformed"},
		{name: "nbf as text", claims: c{"nbf": fmt.Sprint(now + 600)}, reason: "token_malformed"},
		{name: "no exp", claims: c{"exp": nil}, reason: "token_malformed"},

		{name: "issuer's clock ahead", skew: 25 * time.Second, reason: "allowed"},
		{name: "ahead by more than the leeway", skew: 2 * time.Minute, reason: "token_not_yet_valid"},
		{name: "ahead with no leeway", claims: c{"iss": "strict"}, typ: "at+jwt", skew: 25 * time.Second, reason: "token_not_yet_valid"},

		{name: "boolean", claims: c{"email_verified": true}, reason: "allowed"},
		{name: "boolean as text, not read", claims: c{"phone_verified": "true"}, reason: "allowed"},
		{name: "boolean as text is not true", claims: c{"email_verified": "true"}, reason: "rule_failed"},

		{name: "typ", claims: c{"iss": "strict"}, typ: "at+jwt", reason: "allowed"},
		{name: "typ in its long form", claims: c{"iss": "strict"}, typ: "application/AT+JWT", reason: "allowed"},
		{name: "another typ", claims: c{"iss": "strict"}, reason: "token_rejected"},
		{name: "the longest lifetime", claims: c{"iss": "strict", "exp": now + 3600}, typ: "at+jwt", reason: "allowed"},
		{name: "a longer one", claims: c{"iss": "strict", "exp": now + 7200}, typ: "at+jwt", reason: "token_rejected"},
		{name: "a long one without iat", claims: c{"iss": "strict", "iat": nil, "exp": now + 7200}, typ: "at+jwt", reason: "token_rejected"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			claims := base.With(tc.claims)
			if tc.skew > 0 {
				claims["iat"] = in(tc.skew)
			}
			token, err := key.SignWithHeader(mint.Header{"typ": cmp.Or(tc.typ, "JWT")}, claims)
			if err != nil {
				t.Fatal(err)
			}
			got := stack.Send(rig.Request{Token: token})
			if record := stack.Gate.RecordOf(got); record.GetReason() != tc.reason {
				t.Errorf("got %v, recorded as %v; want %s", got, record, tc.reason)
			}
			switch {
			case tc.reason == "allowed":
				wantAllowed(t, got, "x-user: alice")
			case strings.HasPrefix(tc.reason, "token_"):
				wantDenied(t, got, http.StatusUnauthorized, "Jwt ")
			default:
				wantDenied(t, got, http.StatusForbidden, "")
			}
		})
	}

	t.Run("padding is for keys only", func(t *testing.T) {
		wantDenied(t, stack.Send(rig.Request{Token: rig.Sign(t, key, base) + "=="}), http.StatusUnauthorized, "Jwt signature")
	})
}
