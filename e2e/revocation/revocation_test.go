package revocation_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

// inEachStore runs a test with the list in a file, and again in Redis.
func inEachStore(t *testing.T, test func(t *testing.T, w *world, config string)) {
	t.Parallel()
	t.Run("file", func(t *testing.T) {
		w := newWorld(t)
		test(t, w, w.fileConfig())
	})
	t.Run("redis", func(t *testing.T) {
		w := newWorld(t)
		test(t, w, w.config("{redis: '"+rig.StartRedis(t).URL+"'}"))
	})
}

func TestRevokedAgentIsStoppedAtEveryReplica(t *testing.T) {
	inEachStore(t, func(t *testing.T, w *world, config string) {
		a, b := rig.Start(t, config), rig.Start(t, config)
		w.want(http.StatusOK, w.tainted, a, b) // from here on it is in both caches

		w.revoke(config, "--subject", "orchestrator", "--issuer", "sts", "--note", "key leaked")
		w.await(http.StatusUnauthorized, w.tainted, a, b)
		w.want(http.StatusUnauthorized, w.token(nil, "bob", "orchestrator"), a, b)
		w.want(http.StatusOK, w.clean, a, b)

		got := b.Send(rig.Request{Token: w.tainted})
		if record := b.Gate.RecordOf(got); got.Body != "Jwt is revoked" || !strings.Contains(got.Header.Get("www-authenticate"), "invalid_token") ||
			record.GetReason() != "token_revoked" || record.GetCaller() != "planner" || !record.GetVerified() {
			t.Errorf("got %v with the record %v", got, record)
		}
		if entries := b.Gate.Metric("actgate_revocations"); entries != 1 {
			t.Errorf("actgate_revocations is %v", entries)
		}
		explained := rig.Run(t, "explain", "--config", config, "--token", w.tainted, "http://example.com/")
		if explained.Status != 1 || !strings.Contains(explained.Stdout, "token_revoked") {
			t.Errorf("explain: %+v", explained)
		}

		// The agent has new credentials: its new tokens pass, and its old ones never do.
		w.revoke(config, "--subject", "orchestrator", "--issued-before", "now")
		w.revoke(config, "--subject", "orchestrator", "--issuer", "sts", "--lift")
		w.await(http.StatusOK, w.token(mint.Claims{"iat": time.Now().Unix() + 1}, "alice", "orchestrator"), a, b)
		w.want(http.StatusUnauthorized, w.tainted, a, b)

		// An entry that was lifted can be made again.
		for range 2 {
			w.revoke(config, "--subject", "scheduler")
			w.await(http.StatusUnauthorized, w.clean, a, b)
			w.revoke(config, "--subject", "scheduler", "--lift")
			w.await(http.StatusOK, w.clean, a, b)
		}
	})
}

func TestConcurrentCommandsLoseNothing(t *testing.T) {
	inEachStore(t, func(t *testing.T, w *world, config string) {
		const writers = 10
		var running sync.WaitGroup
		for i := range writers {
			cmd := rig.Command(t, "revoke", "--config", config, "--jti", fmt.Sprint(i))
			running.Go(func() {
				if output, err := cmd.CombinedOutput(); err != nil {
					t.Errorf("%v: %s", err, output)
				}
			})
		}
		running.Wait()
		if list := w.revoke(config, "--list"); strings.Count(list, "\n") != writers {
			t.Errorf("want %d entries, got:\n%s", writers, list)
		}
	})
}

func TestMissingFileStopsServe(t *testing.T) {
	w := newWorld(t)
	got := rig.Run(t, "serve", "--config", w.config("{file: revoked.jsonl}"), "--grpc-addr", "127.0.0.1:0", "--admin-addr", "127.0.0.1:0")
	if got.Status != 1 || !strings.Contains(got.Stderr, "revoked.jsonl: no such file") {
		t.Errorf("got %+v", got)
	}
}
