package binding_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const target = "http://example.com/tools"

// setup returns a configuration with the dpop section, if any, and what signs
// tokens for it. A nil cnf makes a plain bearer token.
func setup(t *testing.T, section string) (config string, sign func(cnf any) string) {
	key := rig.NewKey(t, "ES256")
	folder := rig.Files(t, map[string]string{"keys.json": rig.KeySet(t, key), "actgate.yaml": `
issuers:
  - {name: idp, issuer: idp, jwks_file: keys.json}
policies:
  - {name: tools, match: {paths: [/]}, issuers: [idp], audiences: [tool], any_valid_token: true}
  - {name: strict, match: {paths: [/strict]}, issuers: [idp], audiences: [tool], any_valid_token: true, require_binding: true}
  - {name: lax, match: {paths: [/lax]}, issuers: [idp], audiences: [tool], any_valid_token: true, insecure_skip_binding: true}
` + section})
	return filepath.Join(folder, "actgate.yaml"), func(cnf any) string {
		return rig.Sign(t, key, mint.Claims{"iss": "idp", "aud": "tool", "sub": "alice", "cnf": cnf})
	}
}

func wantAllowed(t *testing.T, s *rig.Stack, r rig.Request) {
	t.Helper()
	if got := s.Send(r); got.Upstream == nil {
		t.Errorf("got %v (%s), want it let in", got, s.Gate.RecordOf(got).GetCause())
	}
}

func wantRefused(t *testing.T, s *rig.Stack, r rig.Request, status int, challenge, cause string) {
	t.Helper()
	got := s.Send(r)
	record, reason := s.Gate.RecordOf(got), "binding_failed"
	if status == http.StatusServiceUnavailable {
		reason = "replay_store_unavailable"
	}
	if got.Status != status || !strings.HasPrefix(got.Header.Get("www-authenticate"), challenge) ||
		record.GetReason() != reason || !strings.Contains(record.GetCause(), cause) {
		t.Errorf("got %v with challenge %q and record %v, want %d, %q and cause %q",
			got, got.Header.Get("www-authenticate"), record, status, challenge, cause)
	}
}

func wantReplayRefused(t *testing.T, s *rig.Stack, r rig.Request) {
	t.Helper()
	wantRefused(t, s, r, http.StatusUnauthorized, `DPoP error="invalid_dpop_proof"`, "used before")
}

func TestDPoPWithNothingConfigured(t *testing.T) {
	t.Parallel()
	config, sign := setup(t, "")
	s := rig.Start(t, config)
	thief := newClient(t, "ES256")
	for _, algorithm := range []string{"ES256", "Ed25519", "RS256", "PS256"} {
		holder := newClient(t, algorithm)
		token := sign(map[string]string{"jkt": holder.thumbprint})
		request := holder.request(token)
		wantAllowed(t, s, request)
		wantReplayRefused(t, s, request)

		// The token is in the cache by now, which must not stand in for a proof.
		wantRefused(t, s, thief.request(token), http.StatusUnauthorized, `DPoP error="invalid_token"`, "cnf.jkt")
		wantRefused(t, s, rig.Request{Token: token}, http.StatusUnauthorized, `DPoP error="invalid_token"`, "must come as")
		elsewhere := holder.request(token)
		elsewhere.Path = "/admin"
		wantRefused(t, s, elsewhere, http.StatusUnauthorized, `DPoP error="invalid_dpop_proof"`, "another path")
		wantAllowed(t, s, holder.request(token))
	}
	wantRefused(t, s, thief.request(sign(nil)), http.StatusUnauthorized, `DPoP error="invalid_token"`, "no cnf")

	// A reload must not forget the proofs that were used.
	request := thief.request(sign(map[string]string{"jkt": thief.thumbprint}))
	wantAllowed(t, s, request)
	reloads := s.Gate.Metric("actgate_reloads_total")
	s.Gate.Signal(syscall.SIGHUP)
	s.Gate.Await("a reload", func() bool { return s.Gate.Metric("actgate_reloads_total") > reloads })
	wantReplayRefused(t, s, request)
}

func TestDPoPAcrossReplicas(t *testing.T) {
	t.Parallel()
	// The user has just the rights that the manual lists.
	redis := rig.StartRedis(t, strings.Fields("--user gate on >secret ~actgate:* "+
		"+eval +evalsha +time +zcount +zremrangebyrank +zscore +zcard +zadd +ttl +expire")...)
	config, sign := setup(t, "dpop: {redis: 'redis://gate:secret@"+redis.Addr+"', replay_capacity: 2}")
	a, b := rig.Start(t, config), rig.Start(t, config)
	holder := newClient(t, "ES256")
	token := sign(map[string]string{"jkt": holder.thumbprint})

	first, second := holder.request(token), holder.request(token)
	explained := rig.Run(t, "explain", "--config", config, "-H", first.Headers[0], "-H", first.Headers[1], target)
	if explained.Status != 0 {
		t.Errorf("explain: %+v", explained)
	}
	wantAllowed(t, a, first) // explain has not used it up
	wantReplayRefused(t, a, first)
	wantReplayRefused(t, b, first)
	wantAllowed(t, b, second)
	wantReplayRefused(t, a, second)

	wantRefused(t, a, holder.request(token), http.StatusServiceUnavailable, "", "is full")

	// Backdating the entries stands in for the minute after which they end.
	admin := goredis.NewClient(&goredis.Options{Addr: redis.Addr})
	defer admin.Close()
	for _, used := range admin.ZRangeWithScores(t.Context(), "actgate:dpop", 0, -1).Val() {
		if left := time.Until(time.Unix(int64(used.Score), 0)); left <= 0 || left > 2*time.Minute {
			t.Errorf("a proof is kept for %v more", left)
		}
		admin.ZIncrBy(t.Context(), "actgate:dpop", -120, fmt.Sprint(used.Member))
	}
	wantAllowed(t, a, holder.request(token))

	redis.Signal(syscall.SIGSTOP)
	wantRefused(t, a, holder.request(token), http.StatusServiceUnavailable, "", "cannot be reached")
	redis.Kill()
	wantRefused(t, b, holder.request(token), http.StatusServiceUnavailable, "", "cannot be reached")
	wantAllowed(t, b, rig.Request{Token: sign(nil)})

	redis.Restart()
	rig.Eventually(t, "proofs are accepted again", func() bool { return b.Send(holder.request(token)).Upstream != nil })
}

func TestARefusingReplayStoreIsLogged(t *testing.T) {
	t.Parallel()
	redis := rig.StartRedis(t, "--requirepass", "right")
	config, sign := setup(t, "dpop: {redis: 'redis://:hunter2@"+redis.Addr+"'}")
	s, holder := rig.Start(t, config), newClient(t, "ES256")
	token := sign(map[string]string{"jkt": holder.thumbprint})
	rig.Eventually(t, "the cause in the log", func() bool {
		wantRefused(t, s, holder.request(token), http.StatusServiceUnavailable, "", "cannot be reached")
		return strings.Contains(s.Gate.Log(), "WRONGPASS")
	})
	if strings.Contains(s.Gate.Log(), "hunter2") {
		t.Error("the log has the password")
	}
}

func TestCertificateBoundToken(t *testing.T) {
	t.Parallel()
	ca := rig.NewCA(t)
	// Both have the same name: only the very certificate will do.
	holder, thief := ca.Issue("spiffe://example.com/planner"), ca.Issue("spiffe://example.com/planner")
	config, sign := setup(t, "")
	s := rig.Start(t, config, rig.MutualTLS(ca, ca.Issue("spiffe://example.com/tool")))
	thumbprint := sha256.Sum256(holder.Certificate.Certificate[0])
	token := sign(map[string]string{"x5t#S256": base64.RawURLEncoding.EncodeToString(thumbprint[:])})

	wantAllowed(t, s, rig.Request{Token: token, TLS: ca.Client(holder)})
	wantRefused(t, s, rig.Request{Token: token, TLS: ca.Client(thief)}, http.StatusUnauthorized, "Bearer", "another client certificate")
	wantRefused(t, s, rig.Request{Token: token, TLS: ca.Client(nil)}, http.StatusUnauthorized, "Bearer", "sent none")

	wantAllowed(t, s, rig.Request{Path: "/strict", Token: token, TLS: ca.Client(holder)})
	wantRefused(t, s, rig.Request{Path: "/strict", Token: sign(nil), TLS: ca.Client(holder)}, http.StatusUnauthorized, "", "")
	wantAllowed(t, s, rig.Request{Path: "/lax", Token: token, TLS: ca.Client(thief)})
	// What the lax policy let in says nothing for another.
	wantRefused(t, s, rig.Request{Token: token, TLS: ca.Client(thief)}, http.StatusUnauthorized, "Bearer", "another client certificate")
}
