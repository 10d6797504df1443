package server

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/internal/watch"
)

// maxLoggedNames keeps the log readable when there are thousands of policies.
const maxLoggedNames = 50

// configChanges delivers SIGHUP until ctx ends, and a change of the files as if
// it were one. Call it before the first load, so that nothing falls between.
func configChanges(ctx context.Context, log *slog.Logger, path string) (<-chan os.Signal, error) {
	changes := make(chan os.Signal, 1)
	signal.Notify(changes, syscall.SIGHUP)
	context.AfterFunc(ctx, func() { signal.Stop(changes) })
	return changes, watch.Paths(ctx, log, []string{path}, func() {
		select {
		case changes <- syscall.SIGHUP:
		default: // the reload that is due will see this change too
		}
	})
}

// reloadOn calls reload for each change, until stop has returned.
func reloadOn(ctx context.Context, changes <-chan os.Signal, reload func()) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-changes:
				reload()
			case <-ctx.Done():
				return
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

func reload(g *gate.Gate, log *slog.Logger, m *metrics) error {
	before := g.Summary()
	if err := g.Reload(); err != nil {
		log.Error("configuration not reloaded; the last good one stays in use", "error", err)
		return err
	}
	summary := g.Summary()
	logSummary(log, "configuration reloaded", summary)
	if removed := removedPolicies(before, summary); len(removed) > 0 {
		log.Warn("policies were removed; their requests go to the next wider match", "count", len(removed), "policies", firstNames(removed))
	}
	m.prune(summary)
	return nil
}

func removedPolicies(before, after gate.Summary) []string {
	removed := map[string]bool{}
	for _, policy := range before.Policies {
		removed[policy.Name] = true
	}
	for _, policy := range after.Policies {
		delete(removed, policy.Name)
	}
	return slices.Sorted(maps.Keys(removed))
}

func logSummary(log *slog.Logger, message string, s gate.Summary) {
	log.Info(message, "issuers", len(s.Issuers), "policies", len(s.Policies), "managed_headers", firstNames(s.Headers))
	var byName []string
	for _, policy := range s.Policies {
		if policy.ByNameOnly {
			byName = append(byName, policy.Name)
		}
	}
	if len(byName) > 0 {
		log.Info("policies without a match are reached only when the proxy names them", "count", len(byName), "policies", firstNames(byName))
	}
}

func firstNames(names []string) []string {
	if len(names) <= maxLoggedNames {
		return names
	}
	return append(names[:maxLoggedNames:maxLoggedNames], "…")
}
