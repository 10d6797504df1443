// Package revoked keeps the list of revoked tokens, sessions and subjects.
//
// A [List] is a copy in memory that checks read without waiting, and that
// follows a file or Redis. An [Editor] changes what is stored there.
package revoked

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/config"
	"github.com/actgate/actgate/pkg/internal/token"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

var (
	errNotLoaded = token.Refuse(check.RevocationsUnavailable, "the revocation list has not been read yet")
	errStale     = token.Refuse(check.RevocationsUnavailable, "the revocation list could not be read for longer than max_stale")
)

// List is one process's copy of the revocations. A nil *List revokes nothing.
type List struct {
	settings settings
	log      *slog.Logger

	index    atomic.Pointer[index] // nil until the list has been read
	stale    atomic.Bool
	lastSync atomic.Pointer[time.Time] // nil while a watched file is known to be current
	failures atomic.Uint64

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Status is the state of a List, for metrics.
type Status struct {
	Entries  int       // those that have not lapsed
	LastSync time.Time // when the copy was last known to be current; zero if never
	Failures uint64    // reads of the store that failed
}

// New checks the settings, reporting problems to at, and starts nothing. It
// returns nil if cfg is nil.
func New(cfg *actgatev1.Revocations, at config.Place, log *slog.Logger) *List {
	if cfg == nil {
		return nil
	}
	return &List{settings: readSettings(cfg, at), log: log, stop: func() {}}
}

// Start reads the list and follows it until Close. A file that cannot be read
// is an error. Redis is tried once before Start returns and then until it
// answers, which Ready tells.
func (l *List) Start() error {
	if l == nil {
		return nil
	}
	ctx, stop := context.WithCancel(context.Background())
	l.stop = stop
	if l.settings.file == "" {
		l.followRedis(ctx)
		return nil
	}
	if err := l.followFile(ctx); err != nil {
		stop()
		return err
	}
	return nil
}

// Replace is Start for a list that is to take another's place in a process that
// is serving. A store that does not answer is then an error, since readiness no
// longer keeps traffic away and all of it would be refused.
func (l *List) Replace() error {
	if err := l.Start(); err != nil || l.Ready() {
		return err
	}
	l.Close()
	return errors.New("the new store of revocations cannot be read")
}

// Close stops following the store. Checks under way still see the last copy.
func (l *List) Close() {
	if l != nil {
		l.stop()
		l.running.Wait()
	}
}

// Ready reports whether the list has been read. It stays true when the copy
// goes stale: Check then refuses, which is safer than leaving a proxy that may
// fail open with no replica to ask.
func (l *List) Ready() bool {
	return l == nil || l.index.Load() != nil
}

// SameSettings reports whether l can go on in place of other.
func (l *List) SameSettings(other *List) bool {
	if l == nil || other == nil {
		return l == other
	}
	return l.settings == other.settings
}

// Check returns why t may not be used, or nil. It takes no lock. The error is
// shared and must not be changed.
func (l *List) Check(t *token.Token, now time.Time) *token.Error {
	if l == nil {
		return nil
	}
	x := l.index.Load()
	if x == nil {
		return errNotLoaded
	}
	if refusal := x.check(t, now); refusal != nil {
		return refusal
	}
	if l.stale.Load() {
		return errStale
	}
	return nil
}

// Status returns the state of the list.
func (l *List) Status() Status {
	if l == nil {
		return Status{}
	}
	now := time.Now()
	status := Status{LastSync: now, Failures: l.failures.Load()}
	if x := l.index.Load(); x != nil {
		status.Entries = x.countInForce(now)
	} else {
		status.LastSync = time.Time{}
	}
	if at := l.lastSync.Load(); at != nil {
		status.LastSync = *at
	}
	return status
}

func (l *List) publish(bans []ban, source string) {
	before := l.Status().Entries
	l.index.Store(newIndex(bans))
	l.log.Info("revocations read", "from", source, "entries", l.Status().Entries, "entries_before", before)
}

// failed notes that the copy may be behind its store from now on.
func (l *List) failed() {
	l.failures.Add(1)
	if l.Ready() {
		l.lastSync.CompareAndSwap(nil, new(time.Now()))
	}
}
