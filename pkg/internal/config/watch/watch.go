// Package watch reports changes to files, however they are made: in place, by
// rename, or by the swap of a symbolic link, as Kubernetes updates a volume.
//
// What counts is the state of the files. Events from the operating system only
// say when to look, and a slow poll stands in where there are none.
package watch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/actgate/actgate/pkg/internal/work/fault"
)

const (
	// quiet is how long files must stay as they are to count as fully written.
	quiet = 100 * time.Millisecond
	// maxSettle keeps a file that is never quiet from going unreported.
	maxSettle = time.Second
	// pollInterval bounds the delay when events are lost or not to be had.
	pollInterval = 2 * time.Second
)

// Paths calls changed after any of paths is written, replaced, created or
// removed, until ctx ends. A folder stands for the YAML and JSON files directly
// in it, hidden ones excepted. A path need not exist yet.
//
// Calls are serial, and a change made during one causes another. Paths returns
// once it is watching, so a caller that reads the files afterwards misses nothing.
func Paths(ctx context.Context, log *slog.Logger, paths []string, changed func()) error {
	return shared.watch(ctx, log, paths, changed)
}

// A watcher serves one call of Paths.
type watcher struct {
	paths    []string
	log      *slog.Logger
	notifier *notifier
	polling  bool // the lack of events has been logged

	latest  atomic.Pointer[snapshot]
	hint    chan struct{}
	written atomic.Bool // catches a write that keeps a file's size and time
}

func (n *notifier) watch(ctx context.Context, log *slog.Logger, paths []string, changed func()) error {
	w := &watcher{log: log, notifier: n, hint: make(chan struct{}, 1)}
	for _, path := range paths {
		if path == "" {
			return errors.New("cannot watch an empty path")
		}
		abs, err := filepath.Abs(path)
		if err != nil {
			return fmt.Errorf("watch %s: %w", path, err)
		}
		w.paths = append(w.paths, abs)
	}
	go w.run(ctx, w.look(), changed)
	return nil
}

func (w *watcher) run(ctx context.Context, reported *snapshot, changed func()) {
	defer w.notifier.unsubscribe(w)
	poll := time.NewTicker(w.notifier.poll)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.hint:
		case <-poll.C:
		}
		fault.Survive(w.log, "watching files panicked, and goes on", func() {
			if !w.written.Swap(false) && w.look().equal(reported) {
				pause(ctx) // busy neighbours must not keep us looking
			} else if reported = w.settle(ctx); ctx.Err() == nil {
				changed()
			}
		})
	}
}

// settle returns the state of the files once they have stopped changing.
func (w *watcher) settle(ctx context.Context) *snapshot {
	deadline := time.Now().Add(maxSettle)
	for before := w.look(); ; {
		pause(ctx)
		written, after := w.written.Swap(false), w.look()
		if !written && after.equal(before) || time.Now().After(deadline) || ctx.Err() != nil {
			return after
		}
		before = after
	}
}

// look takes a snapshot and follows the folders in it, which move when links do.
func (w *watcher) look() *snapshot {
	s := take(w.paths)
	w.latest.Store(s)
	if err := w.notifier.subscribe(w, s.folders); err != nil && !w.polling {
		w.polling = true
		w.log.Warn("file events are unavailable; polling instead", "paths", w.paths, "every", w.notifier.poll, "error", err)
	}
	return s
}

// notify takes an event in one of the followed folders. It never blocks.
func (w *watcher) notify(event fsnotify.Event) {
	if event.Op == fsnotify.Write {
		if !w.latest.Load().has(event.Name) {
			return
		}
		w.written.Store(true)
	}
	select {
	case w.hint <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(quiet):
	}
}
