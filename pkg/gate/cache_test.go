package gate_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/mint"
)

func pick[T any](random *rand.Rand, items ...T) T { return items[random.IntN(len(items))] }

const cacheConfig = `
revocations: {file: revoked.jsonl}
issuers:
  - {name: sts, issuer: "https://sts", jwks_file: jwks.json, delegation: %s}
  - {name: pinned, issuer: "https://sts", jwks_file: jwks.json, require: [{name: early, expr: now.getMinutes() < 5}]}
policies:
  - {name: a, match: {hosts: a}, issuers: sts, audiences: tool, require: [{name: r, expr: caller == "planner"}], headers: {x-chain: chain}}
  - {name: b, match: {hosts: b}, issuers: sts, audiences: other, require: [{name: r, when: request.method == "PUT", scopes: write}]}
  - {name: c, match: {hosts: c}, issuers: pinned, audiences: tool, any_valid_token: true, insecure_skip_binding: true}
`

// Two gates on the same files, one without a cache, see the same tokens while
// time passes, keys come and go, agents are revoked and the configuration changes.
func TestTheCacheChangesNoDecision(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	w := newWorld(t, fmt.Sprintf(cacheConfig, "rfc8693"))
	spare := must(mint.Generate("EdDSA"))
	w.publish(w.key, spare)
	w.write("revoked.jsonl", `{"jti":"none"}`+"\n")
	gates := []*gate.Gate{w.open(gate.Options{}), w.open(gate.Options{CacheBytes: -1})}
	settled := func(what string, holds func(gate.Status) bool) {
		eventually(t, what, func() bool { return holds(gates[0].Status()) && holds(gates[1].Status()) })
	}

	bearers := make([]string, 40)
	for i := range bearers {
		change := pick(random, nil, nil, mint.Claims{"aud": "other"}, mint.Claims{"cnf": map[string]string{"jkt": "k"}},
			mint.Claims{"nbf": start.Add(3 * time.Minute).Unix()}, mint.Claims{"exp": start.Add(2 * time.Minute).Unix()})
		chain := mint.Claims{"jti": fmt.Sprint(i)}.WithChain(mint.RFC8693, "alice", pick(random, "good", "rogue"), "planner")
		bearers[i] = "authorization: Bearer " + must(pick(random, w.key, spare).Sign(claims(change).With(chain)))
	}
	events := []func(){
		func() { w.now = w.now.Add(4 * time.Minute) },
		func() {
			w.write("revoked.jsonl", `{"jti":"none"}`+"\n"+`{"subject":"rogue"}`+"\n")
			settled("the revocation", func(s gate.Status) bool { return s.Revocations.Entries == 2 })
		},
		func() {
			w.publish(w.key)
			settled("the key withdrawn", func(s gate.Status) bool { return s.Keys[0].Keys == 1 && s.Keys[1].Keys == 1 })
		},
		func() { w.now = w.now.Add(2 * time.Minute) },
		func() {
			w.write("actgate.yaml", fmt.Sprintf(cacheConfig, "caller_first"))
			if gates[0].Reload() != nil || gates[1].Reload() != nil {
				t.Fatal("the reload failed")
			}
		},
		func() {},
	}

	hits := map[check.Reason]int{}
	for _, event := range events {
		for range 300 {
			r := request(pick(random, "GET ", "PUT ")+pick(random, "a/", "b/", "c/"), pick(random, bearers...))
			cached, plain := gates[0].Check(t.Context(), r), gates[1].Check(t.Context(), r)
			if cached.CacheHit {
				hits[cached.Reason]++
			}
			if cached.CacheHit = false; !reflect.DeepEqual(cached, plain) {
				t.Fatalf("with the cache: %+v\nwithout: %+v", cached, plain)
			}
		}
		event()
	}
	for _, reason := range []check.Reason{
		check.Allowed, check.TokenNotYetValid, check.TokenExpired, check.TokenRevoked, check.TokenRejected,
		check.BindingFailed, check.AudienceMismatch, check.InsufficientScope, check.RuleFailed,
	} {
		if hits[reason] == 0 {
			t.Errorf("no cached token came to %s", reason)
		}
	}
}

func TestTheCacheKeepsToItsBytes(t *testing.T) {
	const limit = 1 << 20
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	wide := map[string]int{}
	for i := range 120 {
		wide[fmt.Sprint("k", i)] = 1000 + i
	}
	for name, tc := range map[string]struct {
		claims mint.Claims
		tokens int
	}{
		"usual":       {nil, 1500},
		"many scopes": {mint.Claims{"scope": strings.Repeat("a ", 2000)}, 100},
		"many keys":   {mint.Claims{"x": wide}, 300},
		"many maps":   {mint.Claims{"x": make([]struct{ A int }, 200)}, 100},
	} {
		w := newWorld(t, sts+"policies: [{name: p, match: {paths: /}, issuers: sts, audiences: tool, any_valid_token: true}]")
		g := w.open(gate.Options{CacheBytes: limit})
		before := heap()
		for range tc.tokens {
			if d := g.Check(t.Context(), request("GET a/", w.bearer(tc.claims))); !d.Allowed { // each ECDSA signature is new
				t.Fatal(d.Cause)
			}
		}
		eventually(t, "the cache of "+name+" within its limit", func() bool { return heap()-before < limit*5/4 })
		if grown := heap() - before; grown < limit/3 {
			t.Errorf("the cache of %s uses only %d bytes", name, grown)
		}
		runtime.KeepAlive(g)
	}
}
