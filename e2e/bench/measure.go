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

// alternate runs the trials in turn, forwards and then backwards, and returns
// the series of each. The first, which must have a gate, is the one profiled.
func (b *bench) alternate(trials ...trial) []series {
	all := make([]series, len(trials))
	for round := range b.rounds {
		for turn := range trials {
			if round%2 == 1 {
				turn = len(trials) - 1 - turn
			}
			all[turn] = append(all[turn], b.run(trials[turn]))
		}
	}
	b.profile(trials[0], float64(trials[0].load.requests)/all[0].median(perSecond))
	return all
}

func (b *bench) run(tr trial) sample {
	t := b.warm(tr)
	defer t.stop()
	allocatedBefore, serverBefore, envoyBefore, began := allocatedBytes(t), b.cpuTime(t.server), b.cpuTime(t.envoy), time.Now()
	latencies := b.send(tr.load, t)
	wall, server, envoy := time.Since(began), b.cpuTime(t.server)-serverBefore, b.cpuTime(t.envoy)-envoyBefore

	if t.gate != nil && t.gate.Metric("actgate_records_dropped_total") > 0 {
		b.t.Fatalf("%s: the gate dropped records, so the run does not count", b.row)
	}
	slices.Sort(latencies)
	n := float64(len(latencies))
	return sample{
		serverCPU: micros(server) / n, envoyCPU: micros(envoy) / n,
		p50: micros(latencies[len(latencies)/2]), p99: micros(latencies[len(latencies)*99/100]),
		perSecond:      n / wall.Seconds(),
		allocatedKB:    (allocatedBytes(t) - allocatedBefore) / n / 1e3,
		startupSeconds: t.startup.Seconds(),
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
