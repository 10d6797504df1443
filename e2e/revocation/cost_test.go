package revocation_test

import (
	"fmt"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
	"github.com/actgate/actgate/pkg/revocation"
)

// BenchmarkCheck shows what a long list adds to a whole check, in the worst
// case: no gRPC, no rule, entries of every kind, and tokens that have every
// kind of name.
func BenchmarkCheck(b *testing.B) {
	w := &world{t: b, key: rig.NewKey(b, "ES256")}
	requests := make([]*check.Request, 1000)
	for i := range requests {
		token := w.token(mint.Claims{"sid": fmt.Sprint("session-", i)}, fmt.Sprint("user-", i), "orchestrator", "planner")
		requests[i] = &check.Request{Method: "GET", Host: "example.com", Path: "/", Headers: check.Headers{{Name: "authorization", Value: "Bearer " + token}}}
	}
	for _, cache := range []struct {
		name  string
		bytes int
	}{{"cached", gate.DefaultCacheBytes}, {"new", -1}} {
		for _, entries := range []int{0, 100_000} {
			g := gateWith(b, w, entries, cache.bytes)
			b.Run(fmt.Sprintf("token=%s/revocations=%d", cache.name, entries), func(b *testing.B) {
				allow := func(r *check.Request) {
					if decision := g.Check(b.Context(), r); !decision.Allowed {
						b.Fatal(decision.Cause)
					}
				}
				for _, r := range requests {
					allow(r)
				}
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					allow(requests[i%len(requests)])
				}
			})
			g.Close()
		}
	}
}

func gateWith(b *testing.B, w *world, count, cacheBytes int) *gate.Gate {
	config := w.fileConfig()
	entries := make([]revocation.Entry, count)
	for i := range entries {
		name := fmt.Sprint("revoked-", i)
		entries[i] = [...]revocation.Entry{{JTI: name}, {SID: name}, {Subject: name}}[i%3]
	}
	add(b, config, entries...)
	g, err := gate.Open(config, gate.Options{CacheBytes: cacheBytes})
	if err != nil {
		b.Fatal(err)
	}
	if got := g.Status().Revocations.Entries; got != count {
		b.Fatalf("the gate has %d entries, want %d", got, count)
	}
	return g
}
