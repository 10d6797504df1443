package e2e_test

import (
	"net/http"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const guardedAdmin = `
policies:
  - name: site
    match: {paths: [/]}
    public: true
  - name: admin
    match: {paths: [/admin], methods: [GET, POST]}
    issuers: [sts]
    audiences: [api]
    any_valid_token: true
`

// adminSpellings are paths that one backend or another reads as /admin, or as a path below it.
var adminSpellings = []string{
	"/admin", "/admin/", "/admin/users", "/admin?x=/", "/admin#", "/admin#/../", "/admin/?",
	"/ADMIN", "/Admin/users", "/%61dmin", "/%41dmin", "/%2561dmin", "/adm%C4%B1n",
	"//admin", "///admin", "/admin//", "/./admin", "/%2e/admin", "/admin/.", "/../admin",
	"/x/../admin", "/x/%2e%2e/admin", "/x/.%2E/admin", "/x/%252e%252e/admin", "/x/..;/admin", "/x/..;a=b/admin", "/x/%2e%2e%3b/admin",
	"/x/..%2fadmin", "/%2Fadmin", "/admin%2Fusers", "/admin%252Fusers",
	`/x\..\admin`, `/\admin`, "/x%5c..%5cadmin", "/admin%5Cusers",
	"/admin;", "/admin;a=b", "/admin;a=b/users", "/;/admin", "/;a/admin", "/ADMIN;a", "/%2541dmin;a",
	"/admin%00", "/admin%0a", "/admin%09", "/admin%", "/admin%zz", "/%u0061dmin",
	"http://example.com/admin", "admin",
}

func TestNoSpellingOfAGuardedPathGetsIn(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	behindEachProxy(t, sts.config(t, guardedAdmin), func(t *testing.T, s *rig.Stack) {
		admitted(t, s.Send(rig.Request{Path: "/admin/users", Token: sts.token(t, nil)}))
		for _, path := range []string{"/", "/administrator", "/docs/admin", "/caf%C3%A9", "/?next=/admin/../x"} {
			admitted(t, s.Send(rig.Request{Path: path}))
		}

		// The upstream may refuse an odd path too, so Envoy is asked what it passed on.
		const forwarded = "cluster.upstream.upstream_rq_total"
		want := s.Stat(forwarded)
		send := func(r rig.Request) {
			if got := s.Send(r); got.Status < 400 || got.Status > 499 {
				t.Errorf("%s %s: got %v, want a refusal", r.Method, r.Path, got)
			}
		}
		for _, path := range adminSpellings {
			send(rig.Request{Path: path})
		}
		for _, method := range []string{"HEAD", "POST", "PUT", "DELETE", "PATCH", "OPTIONS", "TRACE", "PROPFIND", "get"} {
			send(rig.Request{Method: method, Path: "/admin"})
		}
		if got := s.Stat(forwarded); got != want || want == 0 {
			t.Errorf("Envoy had forwarded %d requests, and now %d", want, got)
		}
	})
}

func TestTheGateItselfRefusesAmbiguousPaths(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	s := rig.Start(t, sts.config(t, guardedAdmin), rig.NoNormalization())
	for _, path := range []string{"/v1/..;/admin", "/a%2Fb", "/a//b", "/%"} {
		got := s.Send(rig.Request{Path: path, Token: sts.token(t, nil)})
		refused(t, got, http.StatusBadRequest, "")
		if reason := s.Gate.RecordOf(got).GetReason(); reason != "bad_request" {
			t.Errorf("%s: the reason is %s, want bad_request", path, reason)
		}
	}
	refused(t, s.Send(rig.Request{Method: http.MethodDelete, Path: "/admin", Token: sts.token(t, nil)}), http.StatusForbidden, "Access denied")
}

func TestNoSpellingOfAGuardedHostGetsIn(t *testing.T) {
	t.Parallel()
	sts := newIssuer(t, "ES256")
	config := sts.config(t, `
policies:
  - {name: site, match: {hosts: ["*"]}, public: true}
  - {name: api, match: {hosts: [api.example.com]}, issuers: [sts], audiences: [api], any_valid_token: true}
`)
	behindEachProxy(t, config, func(t *testing.T, s *rig.Stack) {
		admitted(t, s.Send(rig.Request{Host: "www.example.com:443"}))
		for _, host := range []string{"api.example.com", "api.example.com:443", "API.Example.COM", "api.example.com.", "api.example.com.:8080"} {
			refused(t, s.Send(rig.Request{Host: host}), http.StatusUnauthorized, "Jwt is missing")
			admitted(t, s.Send(rig.Request{Host: host, Token: sts.token(t, nil)}))
		}
		absolute := rig.Request{Host: "www.example.com", Path: "http://api.example.com/"}
		refused(t, s.Send(absolute), http.StatusUnauthorized, "Jwt is missing")
	})
}
