//go:build linux

package main

import (
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"slices"
	"time"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// A trial is a load on a fresh target.
type trial struct {
	start        starter
	warmUp, load load
}

// A sample is what one run of a trial measured. Times are in µs.
type sample struct {
	serverCPU, envoyCPU float64 // per request
	p50, p99            float64
	perSecond           float64
	allocatedKB         float64 // by the gate, per request
	startupSeconds      float64
}

// A series holds a trial's samples, one for each round.
type series []sample

// A figure picks one number from a sample.
type figure func(sample) float64

func serverCPU(s sample) float64 { return s.serverCPU }
func envoyCPU(s sample) float64  { return s.envoyCPU }
func totalCPU(s sample) float64  { return s.serverCPU + s.envoyCPU }
func p50(s sample) float64       { return s.p50 }
func p99(s sample) float64       { return s.p99 }
func perSecond(s sample) float64 { return s.perSecond }
func allocated(s sample) float64 { return s.allocatedKB }
func startup(s sample) float64   { return s.startupSeconds }

func (s series) median(of figure) float64 {
	values := make([]float64, len(s))
	for i := range s {
		values[i] = of(s[i])
	}
	return median(values)
}

// ratios pairs the runs of each round, which met the machine in the same state.
func (s series) ratios(base series, of figure) []float64 {
	values := make([]float64, len(s))
	for i := range s {
		values[i] = of(s[i]) / of(base[i])
	}
	return values
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// alternate measures the trials side by side in each round, and returns the
// series of each. The first, which must have a gate, is the one profiled.
func (b *bench) alternate(trials ...trial) []series {
	all := make([]series, len(trials))
	for range b.rounds {
		for i, measured := range b.round(trials) {
			all[i] = append(all[i], measured)
		}
	}
	b.profile(trials[0], float64(trials[0].load.requests)/all[0].median(perSecond))
	return all
}

// moreRounds is for a row that has to resolve a few percent.
func (b *bench) moreRounds() (undo func()) {
	usual := b.rounds
	b.rounds = 2*usual + 1
	return func() { b.rounds = usual }
}

// maxTurns is into how many parts a load is cut. A shared machine changes its
// speed within seconds, so the parts of all loads take turns, forwards and backwards.
const maxTurns = 20

func (b *bench) round(trials []trial) (samples []sample) {
	turns := maxTurns
	runs := make([]*run, len(trials))
	for i, tr := range trials {
		runs[i] = &run{target: b.warm(tr), load: tr.load}
		defer runs[i].stop()
		runs[i].allocated = -allocatedBytes(runs[i].target)
		turns = min(turns, max(tr.load.requests/(2*tr.load.inFlight), 1))
	}
	order := slices.Clone(runs)
	for turn := range turns {
		for _, r := range order {
			b.advance(r, r.load.requests*(turn+1)/turns)
		}
		slices.Reverse(order)
	}
	for _, r := range runs {
		samples = append(samples, b.finish(r))
	}
	return samples
}

// A run is a trial under way.
type run struct {
	target
	load                      load
	latencies                 []time.Duration
	wall, serverCPU, envoyCPU time.Duration
	allocated                 float64
}

// advance sends the run's load up to the request with this index.
func (b *bench) advance(r *run, until int) {
	part, sent := r.load, len(r.latencies)
	part.requests, part.message = until-sent, func(i int) message { return r.load.message(sent + i) }
	server, envoy, began := b.cpuTime(r.server), b.cpuTime(r.envoy), time.Now()
	r.latencies = append(r.latencies, b.send(part, r.target)...)
	r.wall += time.Since(began)
	r.serverCPU += b.cpuTime(r.server) - server
	r.envoyCPU += b.cpuTime(r.envoy) - envoy
}

func (b *bench) finish(r *run) sample {
	if r.gate != nil && r.gate.Metric("actgate_records_dropped_total") > 0 {
		b.t.Fatalf("%s: the gate dropped records, so the run does not count", b.row)
	}
	slices.Sort(r.latencies)
	n := float64(len(r.latencies))
	return sample{
		serverCPU: micros(r.serverCPU) / n, envoyCPU: micros(r.envoyCPU) / n,
		p50: micros(r.latencies[len(r.latencies)/2]), p99: micros(r.latencies[len(r.latencies)*99/100]),
		perSecond:      n / r.wall.Seconds(),
		allocatedKB:    (r.allocated + allocatedBytes(r.target)) / n / 1e3,
		startupSeconds: r.startup.Seconds(),
	}
}

// warm starts the trial's target, makes sure that it does check signatures if it is meant to, and warms it up.
func (b *bench) warm(tr trial) target {
	t := tr.start()
	if t.guarded {
		got, err := t.protocol.load(1, b.work.forged).send(b.t.Context(), t.addr)
		b.must(err)
		if got.denied != 1 {
			b.t.Fatalf("%s: a forged token was allowed", b.row)
		}
	}
	b.send(tr.warmUp, t)
	return t
}

// send returns the latencies of a load that must be allowed whole.
func (b *bench) send(l load, t target) []time.Duration {
	got, err := l.send(b.t.Context(), t.addr)
	b.must(err)
	if got.denied > 0 {
		b.t.Fatalf("%s: %d of %d requests were denied or failed, so the run does not count", b.row, got.denied, l.requests)
	}
	return got.latencies
}

// profile saves the gate's CPU profile over one more run, if -cpuprofile asks for it.
func (b *bench) profile(tr trial, seconds float64) {
	if b.profileDir == "" {
		return
	}
	t := b.warm(tr)
	defer t.stop()
	done := make(chan struct{})
	go func() {
		defer close(done)
		status, profile := t.gate.Admin(fmt.Sprintf("/debug/pprof/profile?seconds=%.0f", math.Ceil(seconds)))
		if status != http.StatusOK {
			b.t.Fatalf("%s: no profile: %d %s", b.row, status, profile)
		}
		rig.WriteFile(b.t, filepath.Join(b.profileDir, b.row+".pprof"), profile)
	}()
	b.send(tr.load, t)
	<-done
}

func allocatedBytes(t target) float64 {
	if t.gate == nil {
		return 0
	}
	return t.gate.Metric("go_memstats_alloc_bytes_total")
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
