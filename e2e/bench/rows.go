//go:build linux

package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// How many requests a run has, at scale 1.
const (
	warmUpChecks   = 5_000
	cachedChecks   = 50_000
	slowChecks     = 10_000 // with new tokens, one at a time, or through Envoy
	distinctTokens = 1_000_000
	bodyBytes      = 30_000_000 // sent in one run, whatever the size of each body
)

const (
	directTable = "| Workload, over gRPC | actgate | Against | Ratio (range) | Target |"
	envoyTable  = "| Through Envoy | Envoy CPU | Server CPU | Total, against the JWT filter | Requests/s | p50 | p99 |"
	emptyServer = "the empty server"
)

// compare prints a line for a figure in µs.
func (b *bench) compare(workload string, of figure, gate, base series, baseName, target string) {
	b.printPair(directTable, workload, of, gate, base, baseName, target)
}

// printPair shows the round with the median ratio, or the worse of the middle two.
// Each side's own median would mostly show the round of middling speed, whatever its ratio.
func (b *bench) printPair(table, workload string, of figure, s, base series, baseName, target string) {
	ratios := s.ratios(base, of)
	round := slices.Index(ratios, slices.Sorted(slices.Values(ratios))[len(ratios)/2])
	b.print(table, workload, fmt.Sprintf("%.1f µs", of(s[round])), fmt.Sprintf("%.1f µs, %s", of(base[round]), baseName), withRange(ratios[round], ratios), target)
}

// ratio is for lines that share a base. It divides the two medians that the table shows.
func ratio(s, base series, of figure) string {
	return withRange(s.median(of)/base.median(of), s.ratios(base, of))
}

func withRange(ratio float64, rounds []float64) string {
	return fmt.Sprintf("%.2f× (%.2f–%.2f)", ratio, slices.Min(rounds), slices.Max(rounds))
}

// repeating is a trial whose requests have all been seen in the warm-up.
func (b *bench) repeating(start starter, p protocol, n int, requests []rig.Request) trial {
	return trial{start: start, warmUp: p.load(b.count(warmUpChecks), requests...), load: p.load(b.count(n), requests...)}
}

func (b *bench) inTurn(start starter) trial {
	return b.repeating(start, overGRPC, cachedChecks, b.work.inTurn)
}

func (b *bench) plainGate(audit string) starter {
	return b.gate(b.work.write(oneTool.config(sameRule)), audit)
}

// besideEmpty runs tr, and the same load on the empty server.
func (b *bench) besideEmpty(tr trial) (gate, empty series) {
	yardstick := tr
	yardstick.start = b.emptyServer
	all := b.alternate(tr, yardstick)
	return all[0], all[1]
}

func (b *bench) cached() {
	gate, empty := b.besideEmpty(b.inTurn(b.plainGate("off")))
	b.compare(fmt.Sprintf("%d tokens in turn, records off: CPU per check", len(b.work.inTurn)), serverCPU, gate, empty, emptyServer, "≤ 0.75×")
}

func (b *bench) records() {
	gate, empty := b.besideEmpty(b.inTurn(b.plainGate("all")))
	b.compare("a record for every check: CPU per check", serverCPU, gate, empty, emptyServer, "≤ 1.25×")
}

func (b *bench) newTokens() {
	tr := b.inTurn(b.plainGate("off"))
	unseen := b.work.requests(b.count(slowChecks), oneTool)
	tr.load = overGRPC.load(len(unseen), unseen...)
	gate, empty := b.besideEmpty(tr)
	b.compare("every token new: CPU per check", serverCPU, gate, empty, emptyServer, "≤ 2.0×")
}

func (b *bench) manyPolicies() {
	large := estate{tools: b.count(10_000), issuers: b.count(100)}
	spread := b.work.requests(len(b.work.inTurn), large)
	start := b.gate(b.work.write(large.config(sameRule)), "off")
	all := b.alternate(b.repeating(start, overGRPC, cachedChecks, spread), b.inTurn(b.plainGate("off")))
	name := fmt.Sprintf("%d policies and %d issuers", large.tools, large.issuers)
	b.compare(name+": CPU per check", serverCPU, all[0], all[1], "one of each", "≤ 1.1×")
	b.print(directTable, name+": start until ready", fmt.Sprintf("%.2f s", all[0].median(startup)), "", "", "< 2 s")

	ownRule := func(tool int) string { return fmt.Sprintf(`%s && jwt.org != "org-%d"`, chainRule, tool) }
	t := b.gate(b.work.write(large.config(ownRule)), "off")()
	t.stop()
	b.print(directTable, "the same, no two rules alike (one run)", fmt.Sprintf("%.2f s", t.startup.Seconds()), "", "", "")
}

func (b *bench) manyRevocations() {
	n := b.count(100_000)
	config := b.work.write(oneTool.config(sameRule) + "revocations: {file: revoked.jsonl}\n")
	rig.WriteFile(b.t, filepath.Join(filepath.Dir(config), "revoked.jsonl"), revocationList(n))
	all := b.alternate(b.inTurn(b.gate(config, "off")), b.inTurn(b.plainGate("off")))
	b.compare(fmt.Sprintf("%d revocations: CPU per check", n), serverCPU, all[0], all[1], "none", "")
}

func (b *bench) latency() {
	tr := b.repeating(b.plainGate("off"), overGRPC, slowChecks, b.work.inTurn)
	tr.load.inFlight = 1
	gate, empty := b.besideEmpty(tr)
	b.compare("one check in flight: p50", p50, gate, empty, emptyServer, "")
	b.compare("one check in flight: p99", p99, gate, empty, emptyServer, "≤ 1.5×")
}

// memory signs its tokens as it goes, with Ed25519: a million RSA signatures would take a quarter of an hour.
func (b *bench) memory() {
	const steps = 10
	tr := b.inTurn(b.plainGate("off"))
	tr.load.requests = b.count(distinctTokens / steps)
	tr.load.message = func(int) message { return encodeCheck(b.work.request(b.work.ed25519, oneTool, 0)) }

	t := b.warm(tr)
	var levels []string
	var now, peak float64
	for range steps {
		b.send(tr.load, t)
		now, peak = b.residentMB(t.server)
		levels = append(levels, fmt.Sprintf("%.0f", now))
	}
	t.stop()
	b.print(directTable, fmt.Sprintf("%d distinct tokens: peak resident memory (one run)", steps*tr.load.requests), fmt.Sprintf("%.0f MB", peak), "", "", "< 150 MB")
	b.print(directTable, "the same, after each tenth", strings.Join(levels, ", ")+" MB", "", "", "level")
	b.profile(tr, 5)
}

func (b *bench) throughEnvoy() {
	rig.NeedEnvoy(b.t)
	const reference = 2
	setups := []struct {
		name  string
		start starter
	}{
		{"ext_authz to actgate", b.behindEnvoy(b.plainGate("off"))},
		{"ext_authz to " + emptyServer, b.behindEnvoy(b.emptyServer)},
		reference: {"Envoy's JWT filter", b.envoyAlone(b.jwtFilter(0))},
		{"Envoy's JWT filter, with its token cache", b.envoyAlone(b.jwtFilter(2 * tokensInTurn))},
		{"no authorization", b.envoyAlone(nil)},
	}
	var trials []trial
	for _, setup := range setups {
		trials = append(trials, b.repeating(setup.start, overHTTP, slowChecks, b.work.inTurn))
	}
	all := b.alternate(trials...)
	for i, s := range all {
		b.print(envoyTable, setups[i].name, fmt.Sprintf("%.1f µs", s.median(envoyCPU)), fmt.Sprintf("%.1f µs", s.median(serverCPU)),
			ratio(s, all[reference], totalCPU), fmt.Sprintf("%.0f", s.median(perSecond)),
			fmt.Sprintf("%.2f ms", s.median(p50)/1e3), fmt.Sprintf("%.2f ms", s.median(p99)/1e3))
	}
}
