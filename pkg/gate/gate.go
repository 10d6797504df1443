// Package gate makes actgate's decision: it selects a policy, verifies the
// token, evaluates the rules and shapes the headers.
//
// A program embeds it with Open and Check. The commands serve, test and explain
// all run this code, so they cannot disagree.
package gate

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/reply"
	"github.com/actgate/actgate/pkg/internal/trust/keys"
)

// DefaultCacheBytes bounds the verified-token cache unless Options says otherwise.
const DefaultCacheBytes = 32 << 20

var errClosed = errors.New("the gate is closed")

// Options adjust a Gate. The zero value is fit for production.
type Options struct {
	// Log gets what happens in the background, such as key fetches. Nil discards it.
	Log *slog.Logger
	// Offline reads no keys or revocations and uses no network. No signed token
	// is then accepted: it is for Explain with claims.
	Offline bool
	// LocalState keeps limits and owners in memory, whatever the state section
	// says, so that a gate which only explains never reaches that store. Offline implies it.
	LocalState bool
	// CacheBytes bounds the verified-token cache. Zero means DefaultCacheBytes,
	// and a negative number no cache.
	CacheBytes int
	// Now is the clock that tokens and rules see. Nil means time.Now.
	Now func() time.Time
	// ExpandEnv fills in ${NAME} and ${NAME:-default} in the configuration from the environment.
	ExpandEnv bool
}

// Gate decides on requests. It is safe for concurrent use.
type Gate struct {
	path    string
	options Options
	ring    *keys.Ring
	current atomic.Pointer[snapshot]
	replies reply.Room

	mu     sync.Mutex // orders Reload and Close
	closed bool
}

// Open loads the configuration in a file or folder and starts to fetch keys,
// without waiting for them. The error lists every problem with its position.
func Open(path string, options Options) (*Gate, error) {
	g := newGate(path, options)
	if err := g.Reload(); err != nil {
		g.ring.Close()
		return nil, err
	}
	return g, nil
}

// Validate checks a configuration as Open does, but starts nothing and uses no network.
func Validate(path string) (Summary, error) { return ValidateWith(path, Options{}) }

// ValidateWith is Validate for a configuration that is to be opened with these options.
func ValidateWith(path string, options Options) (Summary, error) {
	options.CacheBytes = -1
	g := newGate(path, options)
	defer g.ring.Close()
	s, err := g.load(&snapshot{})
	if err != nil {
		return Summary{}, err
	}
	defer s.release(&snapshot{})
	warnings, err := s.revocations.CheckFile()
	if err != nil {
		return Summary{}, err
	}
	s.warnings = append(s.warnings, warnings...)
	return s.summary(), nil
}

func newGate(path string, options Options) *Gate {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.CacheBytes = cmp.Or(options.CacheBytes, DefaultCacheBytes)
	if options.Now == nil {
		options.Now = time.Now
	}
	g := &Gate{path: path, options: options, ring: keys.NewRing(options.Log)}
	g.current.Store(&snapshot{})
	return g
}

// Check decides on a request. It does not fail: whatever goes wrong, a panic
// included, is a denial. It waits only for keys or a shared replay store, for
// under a second and never past ctx's deadline.
func (g *Gate) Check(ctx context.Context, r *check.Request) check.Decision {
	e := g.newEvaluation(r)
	defer e.recycle()
	e.run(ctx)
	return e.decision
}

// Reload reads the configuration again and switches to it at once: each check
// sees the old one or the new one, whole. Fetched keys are kept and cached
// tokens are not. After an error the old configuration stays.
func (g *Gate) Reload() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		return errClosed
	}

	old := g.current.Load()
	next, err := g.load(old)
	if err != nil {
		return err
	}
	if !g.options.Offline {
		if err := next.start(old, g.ring); err != nil {
			next.release(old)
			return err
		}
	}
	g.current.Store(next)
	old.release(next)
	return nil
}

// Ready reports whether the gate has had the keys and the revocations that it
// needs. An outage afterwards does not make it unready.
func (g *Gate) Ready() bool {
	return g.ring.Ready() && g.current.Load().revocations.Ready()
}

// Close stops all work in the background.
func (g *Gate) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.closed {
		g.closed = true
		g.ring.Close()
		g.current.Load().release(&snapshot{})
	}
}
