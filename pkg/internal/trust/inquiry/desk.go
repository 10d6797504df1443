// Package inquiry asks an authorization server about a token on behalf of many
// checks. It keeps the answers, asks about each token once at a time, renews an
// answer before it lapses, and shields the server from floods. Introspection
// and token exchange are both inquiries.
package inquiry

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/actgate/actgate/pkg/internal/store/memo"
	"github.com/actgate/actgate/pkg/internal/trust/endpoint"
	"github.com/actgate/actgate/pkg/internal/work/fault"
	"github.com/actgate/actgate/pkg/internal/work/wait"
)

// retry is how long a token is not asked about again after a failure.
const retry = time.Second

// Outcome is how an inquiry ended.
type Outcome uint8

// The outcomes. Failed, the zero value, means that the server gave no verdict.
const (
	Failed Outcome = iota
	Refused
	Granted
)

// An Answer is what a server said of a token. It is shared, and never changes.
type Answer[V any] struct {
	Outcome Outcome
	Cause   string // unless Granted; it quotes no token

	Value V
	Size  int       // of Value, in bytes
	Renew time.Time // from then on, a use has the server asked again
	Until time.Time // from then on, the answer is not used
	Known time.Time // until then the token is no stranger, even when the answer has lapsed
}

// Fresh reports whether there is an answer that needs nothing done about it.
func (a *Answer[V]) Fresh(now time.Time) bool { return a.usable(now) && now.Before(a.Renew) }

func (a *Answer[V]) usable(now time.Time) bool { return a != nil && now.Before(a.Until) }

// Failure returns the Answer of a server that gave no verdict.
func Failure[V any](cause string) *Answer[V] { return &Answer[V]{Cause: cause} }

// Refusal returns the Answer of a server that said no, to be kept until the given time.
func Refusal[V any](cause string, until time.Time) *Answer[V] {
	return &Answer[V]{Outcome: Refused, Cause: cause, Renew: until, Until: until}
}

// A Question asks the server. It is given the time at which it begins.
type Question[V any] func(ctx context.Context, server *endpoint.Client, now time.Time) *Answer[V]

// Digest stands for a token, which is never kept.
type Digest = [sha256.Size]byte

// A Desk makes the inquiries of one policy or issuer.
type Desk[V any] struct {
	memory *memory[V]
	asker  memo.Asker
	server *endpoint.Client
	log    *slog.Logger
	warn   rate.Sometimes
	counts [Granted + 1]atomic.Uint64

	// A flood of made-up tokens fills only the strangers' lane.
	known, strangers lane

	mu      sync.Mutex
	flights map[Digest]*flight[V]
}

type flight[V any] struct {
	lane   *lane
	done   chan struct{}
	answer *Answer[V]
}

func (d *Desk[V]) key(token Digest) memo.Key { return memo.Key{Asker: d.asker, Digest: token} }

// Held returns the last answer about a token, which may have lapsed, or nil. It
// neither waits nor allocates.
func (d *Desk[V]) Held(token Digest) *Answer[V] { return d.memory.get(d.key(token)) }

// Forget drops the answer about a token.
func (d *Desk[V]) Forget(token Digest) { d.memory.granted.Forget(d.key(token)) }

// Ask is for a token whose answer is not Fresh. If that can still be used, Ask
// returns it and has it renewed. Otherwise it waits briefly for the server. The
// inquiry is shared among callers and outlives them.
func (d *Desk[V]) Ask(ctx context.Context, token Digest, now time.Time, ask Question[V]) *Answer[V] {
	if !d.Held(token).usable(now) {
		if err := wait.Begin(ctx); err != nil {
			return Failure[V](err.Error())
		}
	}
	held, f := d.join(token, now, ask)
	switch {
	case held.usable(now):
		return held
	case wait.Begin(ctx) != nil: // the answer was dropped just now
		return Failure[V](wait.ErrForbidden.Error())
	case f == nil:
		return Failure[V](crowded)
	}
	defer f.lane.checks.Add(-1)
	if f.lane.checks.Add(1) > maxChecks {
		return Failure[V]("too many checks are waiting for the server")
	}
	ctx, cancel := context.WithTimeout(ctx, endpoint.Patience(ctx))
	defer cancel()
	select {
	case <-f.done:
		return f.answer
	case <-ctx.Done():
		return Failure[V]("the server has not answered in time")
	}
}

// join returns what is held about a token, and the flight that will improve on
// it, if one is needed and there is room.
func (d *Desk[V]) join(token Digest, now time.Time, ask Question[V]) (*Answer[V], *flight[V]) {
	d.mu.Lock()
	defer d.mu.Unlock()
	held := d.Held(token) // under mu, or a flight could land between the two looks
	if f := d.flights[token]; f != nil || held.Fresh(now) {
		return held, f
	}
	lane := &d.strangers
	if held != nil && held.Outcome == Granted {
		lane = &d.known
	}
	if !lane.queue() {
		return held, nil
	}
	f := &flight[V]{lane: lane, done: make(chan struct{})}
	d.flights[token] = f
	go d.fly(f, token, ask)
	return held, f
}

func (d *Desk[V]) fly(f *flight[V], token Digest, ask Question[V]) {
	defer close(f.done)
	f.answer = Failure[V](crowded)
	asked := f.lane.enter(d.memory.ctx)
	if asked {
		f.answer = d.call(ask)
		f.lane.leave(f.answer.Outcome == Granted)
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	if asked {
		d.keep(token, f.answer)
	}
	delete(d.flights, token)
}

func (d *Desk[V]) call(ask Question[V]) (answer *Answer[V]) {
	defer func() {
		if value := recover(); value != nil {
			fault.Log(d.log, "an inquiry panicked", value)
			answer = Failure[V]("the inquiry panicked")
		}
		d.counts[answer.Outcome].Add(1)
		if answer.Outcome == Failed && d.memory.ctx.Err() == nil {
			d.warn.Do(func() { d.log.Warn("the server gives no answer about tokens", "error", answer.Cause) })
		}
	}()
	ctx, cancel := context.WithTimeout(d.memory.ctx, endpoint.Timeout)
	defer cancel()
	return ask(ctx, d.server, d.memory.now())
}

// keep stores an answer. A failure takes nothing away: a grant serves for as
// long as it would have, and its token stays known.
func (d *Desk[V]) keep(token Digest, answer *Answer[V]) {
	if answer.Outcome == Failed {
		next := *answer
		next.Until = d.memory.now().Add(retry)
		next.Renew = next.Until
		if held := d.Held(token); held != nil && held.Outcome == Granted {
			renew := next.Renew
			next = *held
			next.Renew = renew
		}
		answer = &next
	}
	d.memory.put(d.key(token), answer)
}
