package limit

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/actgate/actgate/pkg/internal/store"
	"github.com/actgate/actgate/pkg/internal/work/wait"
)

// counts is where spending is kept.
type counts interface {
	// spend marks each charge that does not fit, and spends those that do, unless one refuses the request.
	spend(ctx context.Context, charges []Charge, capacity int) error
	// start is called whenever a configuration with limits comes into force.
	start()
}

// Ledger keeps what has been spent under one configuration, and hands it on to the next.
type Ledger struct {
	counts    counts
	state     store.State
	log       *slog.Logger
	sometimes rate.Sometimes
	windows   map[string]time.Duration // by the name of the limit
}

// NewLedger returns a Ledger that goes on from running, which may be nil, if both
// keep their counts in the same place. It uses no network until it is started.
func NewLedger(limits []*Limit, state store.State, running *Ledger, now func() time.Time, log *slog.Logger) *Ledger {
	l := &Ledger{state: state, log: log, sometimes: rate.Sometimes{Interval: 10 * time.Second}, windows: map[string]time.Duration{}}
	for _, limit := range limits {
		l.windows[limit.Name] = limit.Window
	}
	switch {
	case running != nil && running.state.Server == state.Server:
		l.counts = running.counts
	case state.Shared():
		l.counts = newShared(state.Conn, store.LuaClock)
	default:
		l.counts = newMemory(now)
	}
	return l
}

// Start puts the Ledger in the place of running, and warns of spending that this forgets.
func (l *Ledger) Start(running *Ledger) {
	if len(l.windows) == 0 {
		return
	}
	l.counts.start()
	if running == nil || len(running.windows) == 0 {
		return
	}
	if !l.state.Server.SameData(running.state.Server) {
		l.log.Warn("state names another store, so every limit starts afresh")
	}
	for name, window := range l.windows {
		if before, found := running.windows[name]; found && before != window {
			l.log.Warn("a limit's window has changed, so it starts afresh", "limit", name, "from", before.String(), "to", window.String())
		}
	}
}

// Spend spends all the charges that fit, unless one of an enforced limit does
// not: then it spends none. It marks each that does not fit.
func (l *Ledger) Spend(ctx context.Context, charges []Charge) error {
	err := l.counts.spend(ctx, charges, l.state.Capacity)
	if err != nil && !errors.Is(err, wait.ErrForbidden) && ctx.Err() == nil {
		l.sometimes.Do(func() {
			l.log.Error("limits cannot be counted; requests under an enforced one are refused", "error", err)
		})
	}
	return err
}

// Suppose marks the charges that would not fit if each key had just spent so much, by the limit's name.
func Suppose(charges []Charge, spent map[string]float64) {
	for i := range charges {
		c := &charges[i]
		if before, _ := AmountOf(max(spent[c.Limit.Name], 0)); before.plus(c.Cost) > c.Limit.max {
			c.Wait = c.Limit.Window
		}
	}
}
