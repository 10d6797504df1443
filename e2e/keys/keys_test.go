package keys_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

func TestNewKeyWorksAtOnce(t *testing.T) {
	for name, kids := range map[string][2]string{
		"new kid":  {"k1", "k2"},
		"same kid": {"k1", "k1"},
		"no kid":   {"", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			old, next := rig.NewKey(t, "ES256"), rig.NewKey(t, "ES256")
			old.ID, next.ID = kids[0], kids[1]
			server := rig.NewKeyServer(t, old)
			gate := rig.Serve(t, trusting(t, "jwks_url: "+server.URL))
			cached := signedBy(t, old)
			wantAllowed(t, gate.Send(cached))

			server.Publish(next)
			wantAllowed(t, gate.Send(signedBy(t, next)))
			wantDenied(t, gate.Send(cached), http.StatusUnauthorized, unverified)
		})
	}
}

func TestOutagesFromStartToRecovery(t *testing.T) {
	t.Parallel()
	key := rig.NewKey(t, "ES256")
	server := rig.NewKeyServer(t)
	server.Fail(http.StatusServiceUnavailable)
	gate := rig.Launch(t, rig.GateSpec{Config: trusting(t, "jwks_url: "+server.URL, "jwks_refresh: 100ms", "jwks_max_stale: 1s")})
	request := signedBy(t, key)
	wantDenied(t, gate.Send(request), http.StatusServiceUnavailable, unavailable)
	if gate.Ready() {
		t.Error("ready without keys")
	}

	server.Publish(key)
	gate.AwaitReady()
	wantAllowed(t, gate.Send(request))

	server.Hang()
	awaitStatus(t, gate, request, http.StatusServiceUnavailable)
	if age := gate.Metric("actgate_keys_age_seconds", `issuer="idp"`); age < 1 || !gate.Ready() {
		t.Errorf("past jwks_max_stale: the keys' age is %vs and ready is %t", age, gate.Ready())
	}

	server.Publish(key)
	awaitStatus(t, gate, request, http.StatusOK)

	server.Publish()
	awaitStatus(t, gate, request, http.StatusUnauthorized)
}

func TestIssuerNeedNotHoldUpReadiness(t *testing.T) {
	t.Parallel()
	server := rig.NewKeyServer(t)
	server.Hang()
	stack := rig.Start(t, trusting(t, "jwks_url: "+server.URL, "ready_without_keys: true"))
	wantDenied(t, stack.Send(signedBy(t, rig.NewKey(t, "ES256"))), http.StatusServiceUnavailable, unavailable)
}

func TestReloadDuringAnOutageKeepsKeys(t *testing.T) {
	t.Parallel()
	key := rig.NewKey(t, "ES256")
	server := rig.NewKeyServer(t, key)
	config := trusting(t, "jwks_url: "+server.URL)
	gate := rig.Serve(t, config)
	server.Fail(http.StatusInternalServerError)

	rig.WriteFile(t, config, fmt.Sprintf(`
issuers: [{name: idp, issuer: idp, jwks_url: %q, jwks_refresh: 1m}]
policies: [{name: renamed, match: {paths: [/]}, issuers: [idp], audiences: [api], any_valid_token: true}]
`, server.URL))
	gate.Await("the new policy", func() bool {
		wantAllowed(t, gate.Send(signedBy(t, key)))
		return gate.Metric("actgate_decisions_total", `policy="renamed"`) > 0
	})
}

func TestKeyFileIsFollowed(t *testing.T) {
	t.Parallel()
	old, next := rig.NewKey(t, "ES256"), rig.NewKey(t, "EdDSA")
	file := filepath.Join(rig.Files(t, map[string]string{"keys.json": rig.KeySet(t, old)}), "keys.json")
	gate := rig.Serve(t, trusting(t, "jwks_file: "+file))
	cached := signedBy(t, old)
	wantAllowed(t, gate.Send(cached))

	rig.WriteFile(t, file, rig.KeySet(t, next))
	awaitStatus(t, gate, cached, http.StatusUnauthorized)
	wantAllowed(t, gate.Send(signedBy(t, next)))
}

func TestTokenCannotBringItsOwnKey(t *testing.T) {
	t.Parallel()
	stranger := rig.NewKey(t, "ES256")
	server, elsewhere := rig.NewKeyServer(t, rig.NewKey(t, "ES256")), rig.NewKeyServer(t, stranger)
	gate := rig.Serve(t, trusting(t, "jwks_url: "+server.URL))
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal([]byte(rig.KeySet(t, stranger)), &set); err != nil {
		t.Fatal(err)
	}
	for _, header := range []mint.Header{{"jku": elsewhere.URL}, {"x5u": elsewhere.URL}, {"jwk": set.Keys[0]}, {"kid": elsewhere.URL}} {
		token, err := stranger.SignWithHeader(header, claims.With(mint.Claims{"exp": time.Now().Add(time.Hour).Unix()}))
		if err != nil {
			t.Fatal(err)
		}
		wantDenied(t, gate.Send(rig.Request{Token: token}), http.StatusUnauthorized, unverified)
	}
	if n := elsewhere.Fetches(); n > 0 {
		t.Errorf("%d fetches from a URL in a token", n)
	}
}

func TestProxyVariablesAreHonoured(t *testing.T) {
	t.Parallel()
	// Go bypasses a proxy for "localhost" only in lower case. So this name
	// needs the proxy, yet a fetch that ignored it would stay on this machine.
	_, port, _ := net.SplitHostPort(rig.FreeAddr(t))
	url := "http://LOCALHOST:" + port + "/keys"
	key := rig.NewKey(t, "ES256")
	set := rig.KeySet(t, key)
	proxy := rig.Listen(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.RequestURI == url {
			fmt.Fprint(w, set)
		}
	}))
	gate := rig.Launch(t, rig.GateSpec{
		Config:  trusting(t, "jwks_url: "+url, "insecure_allow_http: true"),
		Prepare: func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, "HTTP_PROXY=http://"+proxy, "NO_PROXY=", "no_proxy=") },
	})
	gate.AwaitReady()
	wantAllowed(t, gate.Send(signedBy(t, key)))
}
