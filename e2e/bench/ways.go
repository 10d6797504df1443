//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const (
	waysTable   = "| Way in, through Envoy | Envoy CPU | Gate CPU | Total, against ext_authz | Requests/s | p50 | p99 |"
	moduleTable = "| The module, in Envoy | CPU per request | Against | Ratio (range) | Target |"
	peerName    = "jwt_authn and rbac"

	moduleChecks = 30_000
	// Until Go has been through its heap once, each request pays for a page fault.
	moduleWarmUp = 20_000
)

func (b *bench) extProc() {
	rig.NeedEnvoy(b.t)
	names := []string{"ext_authz", "ext_proc", "ext_proc, with replies"}
	through := func(options ...rig.EnvoyOption) trial {
		return b.repeating(b.behindEnvoy(b.plainGate("off"), options...), overHTTP, slowChecks, b.work.inTurn)
	}
	all := b.alternate(through(), through(rig.ExtProc(), rig.WithoutReplies()), through(rig.ExtProc()))
	for i, s := range all {
		b.print(waysTable, names[i], fmt.Sprintf("%.1f µs", s.median(envoyCPU)), fmt.Sprintf("%.1f µs", s.median(serverCPU)),
			ratio(s, all[0], totalCPU), fmt.Sprintf("%.0f", s.median(perSecond)),
			fmt.Sprintf("%.2f ms", s.median(p50)/1e3), fmt.Sprintf("%.2f ms", s.median(p99)/1e3))
	}
}

func (b *bench) moduleKnown() {
	defer b.moreRounds()()
	extAuthz := overProtocol(overHTTP1, b.behindEnvoy(b.plainGate("off")))
	all := b.alternate(b.steady(b.module()), b.steady(b.peer()), b.repeating(extAuthz, overHTTP1, slowChecks, b.work.inTurn))
	name := fmt.Sprintf("%d known tokens, %d connections", len(b.work.inTurn), inFlight)
	b.compareModule(name, all[0], all[1], peerName, "≤ 0.95×")
	b.compareModule("the same", all[0], all[2], "ext_authz, with the gate", "≤ 0.4×")

	resident := func(start starter) string {
		tr := b.steady(start)
		t := b.warm(tr)
		defer t.stop()
		b.send(tr.load, t)
		now, _ := b.residentMB(t.envoy)
		return fmt.Sprintf("%.0f MB", now)
	}
	b.print(moduleTable, "the same: Envoy's resident memory (one run)", resident(b.module()), resident(b.peer())+", "+peerName, "", "")
}

func (b *bench) moduleNew() {
	defer b.moreRounds()()
	unseen := b.work.requests(b.count(slowChecks/2), oneTool)
	b.besidePeer("every token new", "≤ 1.3×", func(tr *trial) { tr.load = overHTTP1.load(len(unseen), unseen...) })
}

func (b *bench) moduleShapes() {
	b.besidePeer("one connection", "", func(tr *trial) { tr.load.inFlight, tr.load.requests = 1, b.count(slowChecks) })
	b.besidePeer("two workers", "", func(*trial) {}, func(c *rig.EnvoyConfig) {
		c.Prepare = func(cmd *exec.Cmd) {
			cmd.Args[slices.Index(cmd.Args, "--concurrency")+1] = "2"
			b.cores.pin(cmd, strings.Join(b.cores.all[:2], ","))
		}
	})
}

func (b *bench) besidePeer(name, goal string, adjust func(*trial), options ...rig.EnvoyOption) {
	tr := b.steady(b.module(options...))
	adjust(&tr)
	yardstick := tr
	yardstick.start = b.peer(options...)
	all := b.alternate(tr, yardstick)
	b.compareModule(name, all[0], all[1], peerName, goal)
}

func (b *bench) steady(start starter) trial {
	tr := b.repeating(start, overHTTP1, moduleChecks, b.work.inTurn)
	tr.warmUp.requests = b.count(moduleWarmUp)
	return tr
}

func (b *bench) compareModule(name string, module, base series, baseName, goal string) {
	b.printPair(moduleTable, name, totalCPU, module, base, baseName, goal)
}

func overProtocol(p protocol, start starter) starter {
	return func() target {
		t := start()
		t.protocol = p
		return t
	}
}

// offTheLoad gives an Envoy that has no server beside it the server's core.
func (b *bench) offTheLoad(c *rig.EnvoyConfig) {
	c.Prepare = func(cmd *exec.Cmd) { b.cores.pin(cmd, b.cores.server) }
}

// module starts Envoy with the gate inside, its metadata and counters on and its records off.
func (b *bench) module(options ...rig.EnvoyOption) starter {
	config := b.work.write(oneTool.config(sameRule))
	options = append([]rig.EnvoyOption{rig.ModuleSettings(rig.Object{"records": "", "pprof": true}), b.selfContained, b.offTheLoad}, options...)
	return func() target {
		s := rig.StartModule(b.t, config, options...)
		return target{addr: s.Addr, protocol: overHTTP1, guarded: true, gate: s.Gate, envoy: s.Process}
	}
}

// peer starts Envoy with its own filters doing all that the workload's policy does.
func (b *bench) peer(options ...rig.EnvoyOption) starter {
	jwt := b.jwtFilter(2 * tokensInTurn)
	rig.Dig(jwt, "typed_config", "providers", "sts")["payload_in_metadata"] = "claims"
	claim := func(match rig.Object, path ...string) rig.Object {
		keys := []rig.Object{{"key": "claims"}}
		for _, key := range path {
			keys = append(keys, rig.Object{"key": key})
		}
		matcher := rig.Object{"filter": jwt["name"], "path": keys, "value": rig.Object{"string_match": match}}
		return rig.Object{"sourced_metadata": rig.Object{"metadata_matcher": matcher}}
	}
	both := []rig.Object{claim(rig.Object{"exact": "orchestrator"}, "act", "act", "sub"), claim(rig.Object{"contains": "invoke.tool"}, "scope")}
	rbac := rig.Object{"name": "envoy.filters.http.rbac", "typed_config": rig.Object{
		"@type": "type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC",
		"rules": rig.Object{"policies": rig.Object{"via-orchestrator": rig.Object{
			"permissions": []rig.Object{{"any": true}}, "principals": []rig.Object{{"and_ids": rig.Object{"ids": both}}},
		}}},
	}}
	thenRBAC := func(c *rig.EnvoyConfig) {
		c.HTTP["http_filters"] = slices.Insert(c.HTTP["http_filters"].([]any), 1, any(rbac))
	}
	return overProtocol(overHTTP1, b.envoyAlone(jwt, append([]rig.EnvoyOption{thenRBAC, b.offTheLoad}, options...)...))
}
