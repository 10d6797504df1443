package module

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/internal/process/service"
	"github.com/actgate/actgate/pkg/internal/process/serving"
	"github.com/actgate/actgate/pkg/internal/work/fault"
)

// stopWait is how long Envoy's thread waits for a gate to write its last records.
const stopWait = 100 * time.Millisecond

// shared is the gate of all the listeners that name one configuration. Envoy
// makes a listener's next version before it ends the last, so keys, cached
// tokens, used proofs, limits and owners outlive an update.
type shared struct {
	settings settings
	service  *service.Service
	log      *slog.Logger
	users    int
	stops    []func() // in the order in which the parts started
}

var (
	sharing sync.Mutex
	gates   = map[string]*shared{} // by the configuration's path

	tuneGC sync.Once // a Go library is never unloaded, so this is never undone
)

func join(s settings) (*shared, error) {
	sharing.Lock()
	defer sharing.Unlock()
	g := gates[s.Config]
	if g == nil {
		g = &shared{settings: s}
		if err := g.start(); err != nil {
			g.stop()
			return nil, err
		}
		gates[s.Config] = g
	}
	if g.settings != s {
		return nil, fmt.Errorf("the gate for %s is running with other settings; give all its filters the same, and restart Envoy to change them", s.Config)
	}
	g.users++
	return g, nil
}

func (g *shared) start() error {
	s := g.settings
	log, flushLog, err := serving.NewLogger(os.Stderr, s.LogLevel, s.LogFormat)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	g.log, g.stops = log, append(g.stops, flushLog, cancel)
	tuneGC.Do(func() { serving.TuneGC(log) })

	records := os.Stdout
	if s.Records != "" {
		if records, err = os.OpenFile(s.Records, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
			return fmt.Errorf("records: %w", err)
		}
		g.stops = append(g.stops, func() { _ = records.Close() }) // the writer has told of what it lost
	}
	g.service, err = service.Open(ctx, service.Options{
		Config: s.Config, Audit: s.Audit, Records: records,
		Gate: gate.Options{Log: log, CacheBytes: cmp.Or(int(s.TokenCacheMiB)<<20, -1), ExpandEnv: s.ExpandEnv},
	})
	if err != nil {
		return err
	}
	g.stops = append(g.stops, g.service.Close)

	if s.AdminAddr == "" {
		return nil
	}
	admin := &serving.Process{Log: log, AdminAddr: s.AdminAddr, Loaded: g.service.Ready, Metrics: g.service.Metrics(), Pprof: s.Pprof}
	return admin.ServeAdmin(ctx)
}

func (g *shared) stop() {
	for _, stop := range slices.Backward(g.stops) {
		stop()
	}
}

// leave may be called on a worker, when the last request of a listener ends.
func (g *shared) leave() {
	left := make(chan struct{})
	go func() {
		defer close(left)
		sharing.Lock()
		defer sharing.Unlock()
		if g.users--; g.users == 0 {
			delete(gates, g.settings.Config)
			fault.Survive(g.log, "the gate panicked as it stopped", g.stop)
		}
	}()
	select {
	case <-left:
	case <-time.After(stopWait):
	}
}
