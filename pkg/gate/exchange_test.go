package gate_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/internal/work/wait"
	"github.com/actgate/actgate/pkg/mint"
)

const exchanging = sts + `
revocations: {file: revoked.jsonl}
policies:
  - name: out
    match: {paths: [/]}
    issuers: [sts]
    audiences: [tool]
    require: [{name: local, expr: source.address != "203.0.113.1"}]
    exchange:
      token_url: SERVER
      client_id: tool:1
      secret_file: client.secret
      audience: next
      scopes: [read, write]
`

const clientSecret = "s3cret +&%"

// An askedGate is a gate, and the authorization server that it asks about tokens.
type askedGate struct {
	*world
	*gate.Gate
	t       *testing.T
	elapsed atomic.Int64
	asked   atomic.Int64
	handler atomic.Pointer[http.HandlerFunc]
	log     syncedText
}

type syncedText struct {
	sync.Mutex
	strings.Builder
}

func (s *syncedText) Write(text []byte) (int, error) {
	s.Lock()
	defer s.Unlock()
	return s.Builder.Write(text)
}

func newAsked(t *testing.T, config string, oldNew ...string) *askedGate {
	a := &askedGate{t: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.asked.Add(1)
		(*a.handler.Load())(w, r)
	}))
	t.Cleanup(server.Close)
	a.world = newWorld(t, strings.ReplaceAll(strings.NewReplacer(oldNew...).Replace(config), "SERVER", server.URL))
	a.write("client.secret", clientSecret+"\r\n")
	a.write("revoked.jsonl", "")
	return a
}

func (a *askedGate) start() *askedGate {
	a.Gate = a.open(gate.Options{Now: a.clock, Log: slog.New(slog.NewTextHandler(&a.log, nil))})
	return a
}

func (a *askedGate) clock() time.Time          { return start.Add(time.Duration(a.elapsed.Load())) }
func (a *askedGate) pass(d time.Duration)      { a.elapsed.Add(int64(d)) }
func (a *askedGate) handle(h http.HandlerFunc) { a.handler.Store(&h) }

func (a *askedGate) answer(status int, body string) {
	a.handle(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

// grant has the server issue tokens that live so long, and whose jti counts its requests.
func (a *askedGate) grant(life time.Duration) {
	a.handle(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"access_token": %q, "token_type": "bearer"}`, a.token(mint.Claims{
			"aud": "next", "jti": fmt.Sprint("out-", a.asked.Load()), "sid": "derived", "iat": a.clock().Unix(), "exp": a.clock().Add(life).Unix(),
		}))
	})
}

// send checks a token, and tries again if the machine was too busy for the server to answer in time.
func (a *askedGate) send(token string) check.Decision {
	for {
		d := a.Check(a.t.Context(), request("GET tool/", "authorization: Bearer "+token))
		if !strings.Contains(d.Cause, "in time") {
			return d
		}
	}
}

func (a *askedGate) expect(token string, reason check.Reason, asked int64) check.Decision {
	a.t.Helper()
	d := a.send(token)
	if d.Reason != reason || a.asked.Load() != asked {
		a.t.Fatalf("got %s (%s) after %d requests, want %s after %d", d.Reason, d.Cause, a.asked.Load(), reason, asked)
	}
	return d
}

func (a *askedGate) revoke(entry string) {
	a.write("revoked.jsonl", entry+"\n")
	eventually(a.t, "the revocation", func() bool { return a.Status().Revocations.Entries == 1 })
}

func TestExchangeSendsWhatRFC8693Says(t *testing.T) {
	common := "grant_type=urn:ietf:params:oauth:grant-type:token-exchange&requested_token_type=urn:ietf:params:oauth:token-type:access_token&"
	const rest = "scope=read write&subject_token=TOKEN&subject_token_type=urn:ietf:params:oauth:token-type:access_token"
	for want, edits := range map[string][]string{
		"tool%3A1:CREDENTIAL audience=next&" + common + rest: nil,
		": client_assertion=CREDENTIAL&client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer&client_id=tool:1&" +
			common + "resource=https://next/mcp&" + rest: {"secret_file", "assertion_file", "audience: next", "resource: https://next/mcp"},
	} {
		a := newAsked(t, exchanging, edits...).start()
		for i, credential := range []string{"first", "rotated"} {
			token := a.token(nil)
			a.write("client.secret", credential+"\n")
			a.handle(func(w http.ResponseWriter, r *http.Request) {
				id, secret, _ := r.BasicAuth()
				_ = r.ParseForm() // what is missing shows below
				if got := id + ":" + secret + " " + must(url.QueryUnescape(r.PostForm.Encode())); got != strings.NewReplacer("TOKEN", token, "CREDENTIAL", credential).Replace(want) {
					t.Errorf("the server got %s, want %s", got, want)
				}
				fmt.Fprint(w, `{"access_token": "opaque", "expires_in": "60"}`)
			})
			if got := changes(a.expect(token, check.Allowed, int64(i+1))); got != "authorization=Bearer opaque" {
				t.Errorf("the request changes by %s", got)
			}
		}
	}
}

func TestExchangeAnswers(t *testing.T) {
	a := newAsked(t, exchanging).start()
	for i, c := range []struct {
		status, want int
		body, cause  string
	}{
		{400, 403, `{"error": "invalid_grant", "error_description": "TOKEN"}`, "400 invalid_grant"},
		{403, 403, `{"error": "invalid_target"}`, "403 invalid_target"},
		{400, 403, `{"error": "TOKEN"}`, "answered 400"},
		{400, 503, `{"error": "invalid_client"}`, "invalid_client"},
		{401, 503, `{"error": "unauthorized_client"}`, "401"},
		{403, 503, `<html>a proxy says no</html>`, "403"},
		{429, 503, `{"error": "invalid_request"}`, "429"},
		{307, 503, ``, "307"},
		{500, 503, `{"access_token": "a"}`, "500"},
		{200, 503, `{"error": "invalid_grant"}`, "usable access_token"},
		{200, 503, `{"access_token": "a\r\nx-user: admin"}`, "usable access_token"},
		{200, 503, `{"access_token": "` + strings.Repeat("a", 2<<20) + `"}`, "larger than 1 MiB"},
		{200, 503, `{"access_token": "a", "token_type": "DPoP"}`, "other than a bearer"},
		{200, 503, `{"access_token": "a", "issued_token_type": "urn:ietf:params:oauth:token-type:refresh_token"}`, "other than a bearer"},
		{200, 503, `{"access_token": "TOKEN"}`, "handed the incoming token back"},
	} {
		token := a.token(nil)
		a.answer(c.status, strings.ReplaceAll(c.body, "TOKEN", token))
		reason := map[int]check.Reason{403: check.ExchangeRefused, 503: check.ExchangeUnavailable}[c.want]
		for range 2 { // the second is remembered
			if d := a.expect(token, reason, int64(i+1)); d.Status != c.want || !strings.Contains(d.Cause, c.cause) || strings.Contains(d.Cause, "eyJ") || d.SetHeaders != nil {
				t.Errorf("for %d %.60s, got %+v", c.status, c.body, d)
			}
		}
	}

	token := a.token(nil)
	a.asked.Store(0)
	a.answer(http.StatusBadGateway, "")
	a.expect(token, check.ExchangeUnavailable, 1)
	a.grant(time.Hour)
	a.pass(time.Second)
	a.expect(token, check.Allowed, 2)
	if log := a.log.String(); strings.Contains(log, "eyJ") || strings.Contains(log, "s3cret") || !strings.Contains(log, "no answer") {
		t.Errorf("the log is:\n%s", log)
	}
}

func TestExchangeIsRenewedAheadAndOutlastsAnOutage(t *testing.T) {
	a := newAsked(t, exchanging).start()
	a.grant(100 * time.Second)
	token := a.token(nil)
	a.expect(token, check.Allowed, 1)

	a.pass(51 * time.Second)
	forbidding := &wait.Forbidding{Context: t.Context()}
	if d := a.Check(forbidding, request("GET tool/", "authorization: Bearer "+token)); d.ExchangedID != "out-1" || forbidding.Refused {
		t.Fatalf("a check waited for the renewal: %+v", d)
	}
	eventually(t, "the renewal", func() bool { return a.send(token).ExchangedID == "out-2" })

	a.answer(http.StatusBadGateway, "")
	if err := a.Reload(); err != nil {
		t.Fatal(err)
	}
	a.expect(a.token(nil), check.ExchangeUnavailable, 3)
	a.pass(90 * time.Second)
	eventually(t, "a renewal to fail", func() bool { return a.send(token).Allowed && a.Status().Exchanges[0].Failed == 2 })
	a.expect(token, check.Allowed, 4)
	a.pass(6 * time.Second)
	a.expect(token, check.ExchangeUnavailable, 5)
}

func TestPoliciesShareNoExchangedToken(t *testing.T) {
	_, policy, _ := strings.Cut(exchanging, "policies:\n")
	other := strings.NewReplacer("name: out", "name: other", "[/]", "[/other]", "audience: next", "audience: other").Replace(policy)
	a := newAsked(t, exchanging+other).start()
	a.grant(time.Hour)
	token := a.token(nil)
	first := a.expect(token, check.Allowed, 1)
	var second check.Decision
	eventually(t, "the other policy's exchange", func() bool {
		second = a.Check(t.Context(), request("GET tool/other", "authorization: Bearer "+token))
		return second.Allowed
	})
	if second.Policy != "other" || second.ExchangedID == first.ExchangedID {
		t.Errorf("after %+v, got %+v", first, second)
	}
}

func TestARefusedRenewalEndsTheGrant(t *testing.T) {
	a := newAsked(t, exchanging).start()
	a.grant(time.Hour)
	token := a.token(nil)
	a.expect(token, check.Allowed, 1)
	a.answer(http.StatusBadRequest, `{"error": "invalid_grant"}`)
	a.pass(time.Minute)
	eventually(t, "the refusal", func() bool { return a.send(token).Reason == check.ExchangeRefused })
}

func TestRevocationReachesACachedExchange(t *testing.T) {
	const list = "revocations: {file: revoked.jsonl}\n"
	for entry, want := range map[string]check.Reason{
		`{"jti": "id-1"}`:       check.TokenRevoked,
		`{"subject": "alice"}`:  check.TokenRevoked,
		`{"subject": "tool:1"}`: check.ExchangeRefused,
		`{"sid": "derived"}`:    check.ExchangeRefused,
		`{"jti": "out-1"}`:      check.Allowed,
	} {
		for _, listAtStart := range []string{list, ""} {
			a := newAsked(t, exchanging, list, listAtStart).start()
			a.grant(time.Hour)
			token := a.token(nil)
			a.expect(token, check.Allowed, 1)
			if listAtStart == "" {
				a.write(filepath.Base(a.path()), string(must(os.ReadFile(a.path())))+list)
				if err := a.Reload(); err != nil {
					t.Fatal(err)
				}
			}
			a.revoke(entry)
			for range 3 {
				if d := a.send(token); d.Reason != want || d.ExchangedID == "out-1" || a.asked.Load() > 2 {
					t.Errorf("after %s and %d requests, with %q at the start, got %+v", entry, a.asked.Load(), listAtStart, d)
				}
			}
		}
	}
}

func TestASilentTokenEndpointCostsNoMoreThanTheDeadline(t *testing.T) {
	a := newAsked(t, exchanging).start()
	a.handle(func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if d := a.Check(ctx, request("GET tool/", a.bearer(nil))); d.Reason != check.ExchangeUnavailable || !strings.Contains(d.Cause, "in time") {
		t.Errorf("got %+v", d)
	}
}

func TestExchangeLeavesNothingOfTheIncomingToken(t *testing.T) {
	a := newAsked(t, exchanging, "    exchange:", "    token: {header: x-token}\n    insecure_skip_binding: true\n    exchange:").start()
	r := request("GET tool/", "x-token: "+a.token(mint.Claims{"cnf": map[string]string{"jkt": "a"}}), "authorization: Basic other")
	const want = "authorization=Bearer [exchanged by tool:1 for next] -x-token -dpop"
	if x := a.Explain(t.Context(), r, gate.WhatIf{}); changes(x.Decision) != want || a.asked.Load() != 0 {
		t.Errorf("after %d requests, got %+v", a.asked.Load(), x.Decision)
	}
}

func TestOnlyAnAllowedBearerTokenIsExchanged(t *testing.T) {
	a := newAsked(t, exchanging, `source.address != "203.0.113.1"`, `source.address != "x" && principal == "alice"`).start()
	a.expect(a.token(mint.Claims{"sub": "bob"}), check.RuleFailed, 0)
	a.expect(a.token(mint.Claims{"aud": "next"}), check.AudienceMismatch, 0)
	if d := a.expect(a.token(mint.Claims{"cnf": map[string]string{"jkt": "a"}}), check.BindingFailed, 0); !strings.Contains(d.Cause, "insecure_skip_binding") {
		t.Errorf("the cause is %q", d.Cause)
	}
}

func TestExchangeSettings(t *testing.T) {
	beside := func(setting string) []string { return []string{"    exchange:", "    " + setting + "\n    exchange:"} }
	for want, edits := range map[string][]string{
		"token_url is required":                {"      token_url: SERVER\n", ""},
		"token_url: plain http":                {"SERVER", "http://sts.example.com/token"},
		"may hold no credentials":              {"SERVER", "https://a:b@sts.example.com/token"},
		"client_id is required":                {"      client_id: tool:1\n", ""},
		"either secret_file or assertion_file": {"      secret_file: client.secret\n", ""},
		"assertion_file to sign in":            {"audience: next", "audience: next\n      assertion_file: client.secret"},
		"cannot read secret_file":              {"client.secret", "gone.secret"},
		"is empty":                             {"client.secret", "revoked.jsonl"},
		"holds no PEM certificate":             {"audience: next", "audience: next\n      ca_file: jwks.json"},
		"either audience or resource":          {"      audience: next\n", ""},
		"must be an absolute URI":              {"audience: next", "resource: next"},
		"is not one scope":                     {"read, write", "read write"},
		"a token in a cookie":                  beside("token: {cookie: session}"),
		"remove it or require_binding":         beside("require_binding: true"),
		"so exchange would":                    beside("public: true"),
		`acts as "tool:1"`:                     {"source.address", "principal"},
	} {
		summary, err := gate.Validate(newAsked(t, exchanging, edits...).path())
		if got := fmt.Sprint(err, summary.Warnings); !strings.Contains(got, want) {
			t.Errorf("with %q, want %q in:\n%s", edits, want, got)
		}
	}
	if summary, err := gate.Validate(newAsked(t, exchanging).path()); err != nil || summary.Warnings != nil {
		t.Errorf("got %v, %v", summary.Warnings, err)
	}
	newAsked(t, exchanging, "client.secret", "gone.secret").open(gate.Options{Offline: true})
}
