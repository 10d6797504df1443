package keys_test

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

func TestNoValidTokenIsRefusedThroughRotationAndOutage(t *testing.T) {
	old, next := rig.NewKey(t, "ES256"), rig.NewKey(t, "ES256")
	server := rig.NewKeyServer(t, old)
	stack := rig.Start(t, trusting(t, "jwks_url: "+server.URL, "jwks_refresh: 500ms"))

	var (
		signer        atomic.Pointer[mint.Key]
		sent, refused atomic.Int64
		stop          atomic.Bool
		clients       sync.WaitGroup
	)
	signer.Store(old)
	for range 4 {
		clients.Go(func() {
			for deadline := time.Now().Add(rig.Patience); !stop.Load() && time.Now().Before(deadline); sent.Add(1) {
				got, err := rig.Do(stack.Addr, signedBy(t, signer.Load()))
				if (err != nil || got.Status != http.StatusOK) && refused.Add(1) == 1 {
					t.Errorf("the first refusal: %v, error %v", got, err)
				}
				time.Sleep(2 * time.Millisecond) // a steady rate
			}
		})
	}
	defer func() {
		stop.Store(true)
		clients.Wait()
		t.Logf("%d of %d requests were refused", refused.Load(), sent.Load())
	}()
	// Each phase lasts until it has met both a fetch and some load.
	phase := func(name string) {
		fetches := server.Fetches()
		rig.Eventually(t, "a fetch during "+name, func() bool { return server.Fetches() > fetches })
		requests := sent.Load()
		rig.Eventually(t, "load during "+name, func() bool { return sent.Load() > requests+100 })
	}

	phase("calm")
	server.Publish(next, old)
	signer.Store(next)
	phase("the rotation")
	server.Fail(http.StatusBadGateway)
	phase("errors")
	server.Handle(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Back soon</html>") })
	phase("a maintenance page")
	server.Hang()
	phase("silence")
}

func TestRandomKeyIDsDoNotFloodTheIssuer(t *testing.T) {
	key := rig.NewKey(t, "EdDSA")
	server := rig.NewKeyServer(t, key)
	gate := rig.Serve(t, trusting(t, "jwks_url: "+server.URL), "--audit", "off")

	requests := make(chan rig.Request, 10_000)
	_, rest, _ := strings.Cut(signedBy(t, key).Token, ".")
	for range cap(requests) {
		header := fmt.Appendf(nil, `{"alg": "EdDSA", "kid": %q}`, rand.Text())
		requests <- rig.Request{Token: base64.RawURLEncoding.EncodeToString(header) + "." + rest}
	}
	close(requests)

	atStart, began := server.Fetches(), time.Now()
	var clients sync.WaitGroup
	var others atomic.Int64
	for range 16 {
		clients.Go(func() {
			for request := range requests {
				got, err := rig.Check(t.Context(), gate.Conn, request.Check())
				if err != nil || got.GetDeniedResponse().GetBody() != unverified {
					others.Add(1)
				}
			}
		})
	}
	clients.Wait()

	// A slow machine may take longer than five seconds, and is allowed a fetch for each.
	fetches, took := server.Fetches()-atStart, time.Since(began)
	t.Logf("%d fetches in %s", fetches, took)
	if most := 1 + int(took/(5*time.Second)); fetches < 1 || fetches > most {
		t.Errorf("%d fetches in %s, want 1 to %d", fetches, took, most)
	}
	if n := others.Load(); n > 0 {
		t.Errorf("%d answers were not %q", n, unverified)
	}
	wantAllowed(t, gate.Send(signedBy(t, key)))
}

// The two issuers also use the same kid for different keys.
func TestHungIssuerDoesNotHoldUpAnother(t *testing.T) {
	keyA, keyB, nextB := rig.NewKey(t, "ES256"), rig.NewKey(t, "ES256"), rig.NewKey(t, "ES256")
	keyA.ID, keyB.ID = "k1", "k1"
	a, b := rig.NewKeyServer(t, keyA), rig.NewKeyServer(t, keyB)
	stack := rig.Start(t, rig.Config(t, `
issuers:
  - {name: a, issuer: %q}
  - {name: b, issuer: %q}
policies:
  - {name: api, match: {paths: [/]}, issuers: [a, b], audiences: [api], any_valid_token: true}
`, a.Issuer, b.Issuer))
	from := func(server *rig.KeyServer, key *mint.Key) rig.Response {
		return stack.Send(rig.Request{Token: rig.Sign(t, key, claims.With(mint.Claims{"iss": server.Issuer}))})
	}

	a.Hang()
	// The gate gives up waiting before Envoy does, whose answer would be a 503.
	wantDenied(t, from(a, keyB), http.StatusUnauthorized, unverified)

	b.Publish(keyB, nextB)
	wantAllowed(t, from(b, keyB))
	wantAllowed(t, from(b, nextB))
	wantAllowed(t, from(a, keyA))
	if a.Fetches() != 2 || stack.Gate.Metric("actgate_key_fetches_total", `issuer="a"`) != 1 {
		t.Error("the second fetch from a was not hanging all the while")
	}
}
