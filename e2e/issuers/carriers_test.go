package issuers_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const carriers = `
issuers:
  - {name: idp, issuer: idp, jwks_url: %q}
policies:
  - &base
    name: kept
    match: {paths: [/kept]}
    issuers: [idp]
    audiences: [api]
    any_valid_token: true
    headers: {x-user: principal}
  - {<<: *base, name: stripped, match: {paths: [/stripped]}, strip_token: true}
  - {<<: *base, name: header, match: {paths: [/header]}, token: {header: Cf-Access-Jwt-Assertion}, strip_token: true}
  - {<<: *base, name: prefix, match: {paths: [/prefix]}, token: {header: x-token, prefix: JWT}}
  - {<<: *base, name: cookie, match: {paths: [/cookie]}, token: {cookie: session}}
  - {<<: *base, name: cookie-stripped, match: {paths: [/cookie/stripped]}, token: {cookie: session}, strip_token: true}
  - {<<: *base, name: browser, match: {paths: [/kept], methods: [PUT]}, allow_preflight: true}
`

func TestWhereTheTokenIsRead(t *testing.T) {
	t.Parallel()
	for name, raw := range map[string]bool{"raw headers": true, "merged headers": false} {
		t.Run(name, func(t *testing.T) {
			key := rig.NewKey(t, "ES256")
			stack := rig.Start(t, rig.Config(t, carriers, rig.NewKeyServer(t, key).URL), rig.RawHeaders(raw))
			token := rig.Sign(t, key, mint.Claims{"iss": "idp", "aud": "api", "sub": "alice"})
			get := func(path string, headers ...string) rig.Response {
				return stack.Send(rig.Request{Path: path, Headers: headers})
			}
			bearer := "authorization: Bearer " + token

			wantAllowed(t, get("/kept", bearer), bearer)
			wantAllowed(t, get("/stripped", bearer), "authorization:", "x-user: alice")

			assertion := "cf-access-jwt-assertion: " + token
			wantAllowed(t, get("/header", assertion, "authorization: Basic b3du"), "cf-access-jwt-assertion:", "authorization: Basic b3du")
			wantDenied(t, get("/header", bearer), http.StatusUnauthorized, missing)
			wantDenied(t, get("/header", assertion, assertion), http.StatusBadRequest, "")
			wantDenied(t, get("/kept", assertion), http.StatusUnauthorized, missing)

			wantAllowed(t, get("/prefix", "x-token: JWT "+token), "x-token: JWT "+token)
			wantDenied(t, get("/prefix", "x-token: "+token), http.StatusUnauthorized, missing)

			cookies := "cookie: theme=dark; session=" + token + "; lang=en"
			wantAllowed(t, get("/cookie", cookies), cookies)
			wantAllowed(t, get("/cookie", "cookie: theme=dark", "cookie: session="+token), "x-user: alice")
			wantDenied(t, get("/cookie", "cookie: old-session="+token), http.StatusUnauthorized, missing)
			wantDenied(t, get("/cookie", cookies+"; session=other"), http.StatusBadRequest, "")
			wantAllowed(t, get("/cookie/stripped", cookies), "cookie: theme=dark; lang=en")
			wantAllowed(t, get("/cookie/stripped", "cookie: session="+token), "cookie:")

			stack.Gate.Stop()
			if signature := token[strings.LastIndex(token, ".")+1:]; strings.Contains(stack.Gate.Stdout()+stack.Gate.Log(), signature) {
				t.Error("the token is in the gate's output")
			}
		})
	}
}

func TestPreflight(t *testing.T) {
	t.Parallel()
	stack := rig.Start(t, rig.Config(t, carriers, rig.NewKeyServer(t, rig.NewKey(t, "ES256")).URL))
	send := func(method string, headers ...string) rig.Response {
		return stack.Send(rig.Request{Method: method, Path: "/kept", Headers: headers})
	}
	const origin, asksPut = "origin: https://app.example.com", "access-control-request-method: PUT"

	wantAllowed(t, send(http.MethodOptions, origin, asksPut, "x-user: admin"), "x-user:")
	for name, got := range map[string]rig.Response{
		"the method's policy has not opted in": send(http.MethodOptions, origin, "access-control-request-method: DELETE"),
		"no origin":                            send(http.MethodOptions, asksPut),
		"no method is asked for":               send(http.MethodOptions, origin),
		"the request itself":                   send(http.MethodPut, origin, asksPut),
		"a body":                               stack.Send(rig.Request{Method: http.MethodOptions, Path: "/kept", Headers: []string{origin, asksPut}, Body: "{}"}),
	} {
		t.Run(name, func(t *testing.T) { wantDenied(t, got, http.StatusUnauthorized, missing) })
	}
}
