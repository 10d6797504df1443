// Package owner remembers whose each MCP session and each task is, in memory or
// in Redis. It keeps digests, so a store shows neither an ID nor a name.
package owner

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/actgate/actgate/pkg/internal/store"
)

// Kind says what an ID stands for.
type Kind string

// The things that have owners.
const (
	Session Kind = "session"
	Task    Kind = "task"
	Context Kind = "context"
)

// ID names a thing within one policy.
type ID struct {
	Kind Kind
	Text string
}

// ForeignError says that a thing is another's, or nobody's.
type ForeignError struct{ Kind Kind }

func (e ForeignError) Error() string { return "the " + string(e.Kind) + " is not the caller's" }

// ErrFull says that nothing more can be owned until something lapses.
var ErrFull = errors.New("as many sessions and tasks have owners as state.capacity allows")

// Party is an owner, as one policy knows it.
type Party struct {
	policy string
	digest digest
	ttl    time.Duration
}

// NewParty returns the party that an issuer calls name. What it leaves unused for ttl lapses.
func NewParty(policy, issuer, name string, ttl time.Duration) Party {
	return Party{policy, digestOf(issuer, name), ttl}
}

func (p Party) keys(ids []ID) []digest {
	keys := make([]digest, len(ids))
	for i, id := range ids {
		keys[i] = digestOf(p.policy, string(id.Kind), id.Text)
	}
	return keys
}

type digest [20]byte

func digestOf(parts ...string) digest {
	sum := store.Digest(parts...)
	return digest(sum[:])
}

// A lease gives keys to a holder for ttl more: all of them, or none.
type lease struct {
	keys     []digest
	holder   digest
	ttl      time.Duration
	mayAdd   bool // keys that are nobody's are taken
	spare    int  // how many further keys must fit
	capacity int
}

// noKey is the index of the foreign key, where there is none.
const noKey = -1

// ledger is where owners are written down.
type ledger interface {
	// renew returns the index of a key that the holder cannot have, or noKey.
	renew(ctx context.Context, l lease) (foreign int, err error)
	heldBy(ctx context.Context, holder digest, keys []digest) ([]bool, error)
	forget(ctx context.Context, keys []digest) error
	start()
}

// Registry knows the owners. It is safe for concurrent use.
type Registry struct {
	state  store.State
	ledger ledger
	log    *slog.Logger
}

// Succeed returns the Registry for a state section. It takes over the ledger of
// old, which may be nil, if that is in the same place. It uses no network.
func Succeed(old *Registry, state store.State, now func() time.Time, log *slog.Logger) *Registry {
	switch {
	case old != nil && old.state.Server == state.Server:
		return &Registry{state, old.ledger, log}
	case state.Shared():
		return &Registry{state, &redisLedger{state.Conn}, log}
	default:
		return &Registry{state, newMemoryLedger(now), log}
	}
}

// Start puts r in the place of old, which may be nil, and warns if that forgets owners.
func (r *Registry) Start(old *Registry) {
	r.ledger.start()
	if old != nil && !r.state.Server.SameData(old.state.Server) {
		r.log.Warn("state names another store, so the sessions and tasks of before have no owner")
	}
}

// Use returns a ForeignError unless all the things are the party's, and keeps
// them from lapsing. It returns ErrFull unless spare more could be granted.
func (r *Registry) Use(ctx context.Context, p Party, ids []ID, spare int) error {
	return r.renew(ctx, p, ids, lease{spare: spare})
}

// Grant gives things to the party, unless one of them is another's.
func (r *Registry) Grant(ctx context.Context, p Party, ids []ID) error {
	return r.renew(ctx, p, ids, lease{mayAdd: true})
}

func (r *Registry) renew(ctx context.Context, p Party, ids []ID, l lease) error {
	if len(ids) == 0 && l.spare == 0 {
		return nil
	}
	l.keys, l.holder, l.ttl, l.capacity = p.keys(ids), p.digest, p.ttl, r.state.Capacity
	foreign, err := r.ledger.renew(ctx, l)
	if err == nil && foreign != noKey {
		return ForeignError{ids[foreign].Kind}
	}
	return err
}

// Owns tells of each thing whether it is the party's. That does not count as a use.
func (r *Registry) Owns(ctx context.Context, p Party, ids []ID) ([]bool, error) {
	return r.ledger.heldBy(ctx, p.digest, p.keys(ids))
}

// Forget frees the room of things of the party's that have ceased to exist.
func (r *Registry) Forget(ctx context.Context, p Party, ids []ID) error {
	return r.ledger.forget(ctx, p.keys(ids))
}
