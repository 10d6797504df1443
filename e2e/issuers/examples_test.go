package issuers_test

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

// in returns a time claim.
func in(d time.Duration) int64 { return time.Now().Add(d).Unix() }

func TestMudraID(t *testing.T) {
	t.Parallel()
	key, next, elliptic := rig.NewKey(t, "RS256"), rig.NewKey(t, "RS256"), rig.NewKey(t, "ES256")
	server := rig.NewKeyServer(t, key)
	stack := rig.Start(t, rig.Example(t, "mudraid", "https://identity.mudraid.example/.well-known/jwks.json", server.URL))
	send := func(host string, key *mint.Key, changes mint.Claims) rig.Response {
		claims := mint.Claims{"iss": "mudraid-identity", "sub": "travel-agent", "aud": "airline", "scope": "flights:read", "exp": in(15 * time.Minute)}
		return stack.Send(rig.Request{Host: host, Token: rig.Sign(t, key, claims.With(changes))})
	}
	const airline, bank = "airline.example.com", "bank.example.com"

	wantAllowed(t, send(airline, key, nil), "x-agent: travel-agent")
	wantAllowed(t, send(airline, key, mint.Claims{"iss": "https://identity.mudraid.example"}))
	wantAllowed(t, send(bank, key, mint.Claims{"aud": "bank", "scope": "accounts:read"}))
	wantDenied(t, send(bank, key, nil), http.StatusForbidden, wrongAudience)
	wantDenied(t, send(airline, key, mint.Claims{"iat": in(-16 * time.Minute), "exp": in(-time.Minute)}), http.StatusUnauthorized, "Jwt is expired")
	wantDenied(t, send(airline, key, mint.Claims{"nbf": in(5 * time.Minute)}), http.StatusUnauthorized, "Jwt not yet valid")
	wantDenied(t, send(airline, key, mint.Claims{"iat": in(5 * time.Minute)}), http.StatusUnauthorized, "Jwt not yet valid")
	wantDenied(t, send(airline, elliptic, nil), http.StatusUnauthorized, "Jwt header [alg] is not supported")
	if n := server.Fetches(); n != 1 {
		t.Errorf("%d fetches, want only the one at start", n)
	}

	server.Publish(key, next)
	wantAllowed(t, send(airline, next, nil))
}

func TestMosaic(t *testing.T) {
	t.Parallel()
	key, next := rig.NewKey(t, "RS256"), rig.NewKey(t, "RS256")
	server := rig.NewKeyServer(t, key)
	stack := rig.Start(t, rig.Example(t, "mosaic", "https://api.transmitsecurity.io/cis/oidc/jwks", server.URL))
	user := mint.Claims{"iss": "https://userid.security", "tid": "tenant-id", "sub": "alice"}
	access := user.With(mint.Claims{"aud": "userid-api", "client_id": "client-id", "roles": []string{"editor-role-id"}})
	id := user.With(mint.Claims{"aud": "client-id", "email": "alice@example.com"})
	post := func(path string, key *mint.Key, claims mint.Claims) rig.Response {
		return stack.Send(rig.Request{Method: http.MethodPost, Host: "app.example.com", Path: path, Token: rig.Sign(t, key, claims)})
	}

	wantAllowed(t, post("/api", key, access), "x-user: alice", "x-roles: editor-role-id")
	wantAllowed(t, post("/session", key, id), "x-email: alice@example.com")
	wantDenied(t, post("/api", key, id), http.StatusForbidden, wrongAudience)
	wantDenied(t, post("/session", key, access), http.StatusForbidden, wrongAudience)
	wantDenied(t, post("/api", key, access.With(mint.Claims{"roles": []string{}})), http.StatusForbidden, denied)
	wantDenied(t, post("/api", key, access.With(mint.Claims{"client_id": "other"})), http.StatusForbidden, denied)
	wantDenied(t, post("/api", key, access.With(mint.Claims{"tid": "other"})), http.StatusUnauthorized, notAccepted)
	wantDenied(t, post("/session", key, id.With(mint.Claims{"tid": "other"})), http.StatusUnauthorized, notAccepted)

	// Under the same kid, only the failed signature tells of the new key.
	next.ID = key.ID
	server.Publish(next)
	wantAllowed(t, post("/api", next, access))
}

func TestMCards(t *testing.T) {
	t.Parallel()
	key, next := rig.NewKey(t, "RS256"), rig.NewKey(t, "RS256")
	server := rig.NewKeyServer(t, key)
	stack := rig.Start(t, rig.Example(t, "mcards", "https://auth.mcards.example/.well-known/jwks.json", server.URL))
	now := time.Now().Unix()
	claims := mint.Claims{
		"iss": "https://auth.mcards.example/", "aud": "3f2b8c1e-5d4a-4e7b-9c60-1a2b3c4d5e6f", "iat": now, "exp": now + 300,
		"customer_id": 2292647, "phone_number": "+15555550100", "full_name": "Alïce Example", "email": "alice@example.com",
	}
	send := func(key *mint.Key, claims mint.Claims) rig.Response {
		return stack.Send(rig.Request{Host: "feature.example.com", Token: rig.Sign(t, key, claims), Headers: []string{"x-user: admin"}})
	}

	got := send(key, claims)
	wantAllowed(t, got, "x-user: +15555550100", "x-customer-id: 2292647", "x-full-name: Al%C3%AFce Example", "x-email: alice@example.com")
	if record := stack.Gate.RecordOf(got); record.GetPrincipal() != "+15555550100" {
		t.Errorf("record: %v", record)
	}
	wantDenied(t, send(key, claims.With(mint.Claims{"phone_number": nil})), http.StatusForbidden, denied)

	server.Publish(key, next)
	wantAllowed(t, send(next, claims))
}

func TestOrthID(t *testing.T) {
	t.Parallel()
	au, eu := rig.NewKey(t, "ES256"), rig.NewKey(t, "ES256")
	stack := rig.Start(t, rig.Example(t, "orthid",
		"https://au.orthid.example/.well-known/jwks.json", rig.NewKeyServer(t, au).URL,
		"https://eu.orthid.example/.well-known/jwks.json", rig.NewKeyServer(t, eu).URL))
	send := func(key *mint.Key, changes mint.Claims) rig.Response {
		claims := mint.Claims{
			"iss": "https://au.orthid.example", "region": "au", "org": "org-id", "scope": []string{"records:read"},
			"typ": "agent", "sub": "scribe", "act": mint.Claims{"sub": "alice", "typ": "user"},
		}
		return stack.Send(rig.Request{Host: "records.example.com", Token: rig.Sign(t, key, claims.With(changes))})
	}
	european := mint.Claims{"iss": "https://eu.orthid.example", "region": "eu"}

	got := send(au, nil)
	wantAllowed(t, got, "x-user: alice", "x-agent: scribe", "x-region: au")
	if record := stack.Gate.RecordOf(got); !slices.Equal(record.GetChain(), []string{"alice", "scribe"}) {
		t.Errorf("record: %v", record)
	}
	wantAllowed(t, send(eu, european), "x-region: eu")
	wantDenied(t, send(au, european), http.StatusUnauthorized, unverified)
	wantDenied(t, send(au, mint.Claims{"typ": "refresh"}), http.StatusUnauthorized, notAccepted)
	wantDenied(t, send(au, mint.Claims{"org": "other"}), http.StatusForbidden, denied)
	wantDenied(t, send(au, mint.Claims{"scope": []string{}}), http.StatusForbidden, denied)
}

func TestOrthIDExchange(t *testing.T) {
	t.Parallel()
	key := rig.NewKey(t, "ES256")
	signing, err := rig.NewKey(t, "ES256").PEM()
	if err != nil {
		t.Fatal(err)
	}
	secret := rand.Text()
	dir := rig.Files(t, map[string]string{"current.pem": string(signing), "scribe.secret": secret})
	const keysURL = "https://au.orthid.example/.well-known/jwks.json"
	head, tail, found := strings.Cut(readFile(t, filepath.Join(rig.Root(t), "policies", "orthid", "sts", "sts.yaml")), keysURL)
	if !found {
		t.Fatal("the example takes its keys from elsewhere")
	}
	config, addr := filepath.Join(dir, "sts.yaml"), rig.FreeAddr(t)
	rig.WriteFile(t, config, head+rig.NewKeyServer(t, key).URL+tail)
	rig.StartProcess(t, rig.Command(t, "sts", "--config", config, "--addr", addr, "--admin-addr", "127.0.0.1:0")).AwaitLog("listening")

	exchange := func(kind, scope string) grant {
		human := mint.Claims{"iss": "https://au.orthid.example", "typ": kind, "sub": "alice", "org": "org-id", "scope": []string{"records:read"}}
		return requestGrant(t, "http://"+addr+"/token", url.Values{
			"grant_type": {"urn:ietf:params:oauth:grant-type:token-exchange"}, "client_id": {"scribe"}, "client_secret": {secret},
			"subject_token": {rig.Sign(t, key, human)}, "subject_token_type": {"urn:ietf:params:oauth:token-type:access_token"},
			"audience": {"records"}, "scope": {scope},
		})
	}
	if got := exchange("user", "records:read"); got.AccessToken == "" {
		t.Errorf("a scope that the human holds: %s", got.Error)
	}
	if got := exchange("user", "records:read records:write"); got.Error != "invalid_scope" {
		t.Errorf("a scope that the human lacks: error %q", got.Error)
	}
	if got := exchange("refresh", "records:read"); got.Error != "invalid_grant" {
		t.Errorf("a refresh token: error %q", got.Error)
	}
}
