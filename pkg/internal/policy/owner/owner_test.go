package owner

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/internal/store"
	"github.com/actgate/actgate/pkg/internal/store/storetest"
	"github.com/actgate/actgate/pkg/internal/work/wait"
)

func open(t *testing.T, state store.State) *Registry {
	log := slog.New(slog.DiscardHandler)
	state = state.Succeed(store.State{}, log)
	t.Cleanup(func() { state.Release(store.State{}) })
	return Succeed(nil, state, time.Now, log)
}

func inBothPlaces(t *testing.T, capacity int, test func(*testing.T, *Registry)) {
	t.Run("memory", func(t *testing.T) { test(t, open(t, store.State{Capacity: capacity})) })
	t.Run("Redis", func(t *testing.T) { test(t, open(t, store.State{Server: storetest.Start(t), Capacity: capacity})) })
}

// answer repeats a call while Redis is too slow for it, as on a busy machine. Every call may be repeated.
func answer(call func() error) (err error) {
	for range 20 {
		if err = call(); err == nil || errors.Is(err, ErrFull) || errors.As(err, new(ForeignError)) {
			break
		}
	}
	return err
}

func task(n int) ID { return ID{Task, fmt.Sprint(n)} }

func TestAgainstAModel(t *testing.T) {
	const capacity = 6
	inBothPlaces(t, capacity, func(t *testing.T, r *Registry) {
		random, model, ctx := rand.New(rand.NewPCG(1, 2)), map[ID]string{}, t.Context()
		for step := range 400 {
			name, first := []string{"alice", "bob"}[random.IntN(2)], random.IntN(10)
			party, ids := NewParty("p", "iss", name, time.Hour), []ID{task(first), task(first + 1)}[:1+random.IntN(2)]
			var owned []bool
			unowned, anothers := 0, false
			for _, id := range ids {
				owned, anothers = append(owned, model[id] == name), anothers || model[id] != "" && model[id] != name
				if model[id] == "" {
					unowned++
				}
			}

			var got, want error
			switch action := random.IntN(3); {
			case action == 0:
				switch got = answer(func() error { return r.Grant(ctx, party, ids) }); {
				case anothers:
					want = ForeignError{Task}
				case unowned > 0 && len(model)+unowned > capacity:
					want = ErrFull
				default:
					for _, id := range ids {
						model[id] = name
					}
				}
				owned = nil
			case slices.Contains(owned, false):
				got, want = answer(func() error { return r.Use(ctx, party, ids, 1) }), ForeignError{Task}
			case action == 1:
				if got = answer(func() error { return r.Use(ctx, party, ids, 1) }); len(model) == capacity {
					want = ErrFull
				}
			default:
				got, owned = answer(func() error { return r.Forget(ctx, party, ids) }), make([]bool, len(ids))
				for _, id := range ids {
					delete(model, id)
				}
			}
			var owns []bool
			err := answer(func() (err error) { owns, err = r.Owns(ctx, party, ids); return err })
			if !errors.Is(got, want) || err != nil || owned != nil && !slices.Equal(owns, owned) {
				t.Fatalf("step %d, %s on %v of %v: got %v, want %v; owns %v, %v", step, name, ids, model, got, want, owns, err)
			}
		}
	})
}

func TestWhatLapsesMakesRoom(t *testing.T) {
	inBothPlaces(t, 2, func(t *testing.T, r *Registry) {
		ctx, brief, lasting := t.Context(), NewParty("p", "iss", "alice", 20*time.Millisecond), NewParty("p", "iss", "bob", time.Hour)
		grant := func(p Party, n int) error { return answer(func() error { return r.Grant(ctx, p, []ID{task(n)}) }) }
		if err := errors.Join(grant(lasting, 0), grant(brief, 1)); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(time.Minute); grant(lasting, 2) != nil; <-time.After(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("nothing lapsed")
			}
		}
		many := make([]ID, 2*maxKeys+1)
		for i := range many {
			many[i] = task(i % 3)
		}
		var owns []bool
		err := answer(func() (err error) { owns, err = r.Owns(ctx, lasting, many); return err })
		if err != nil || len(owns) != len(many) || !slices.Equal(owns[999-3:999], []bool{true, false, true}) {
			t.Errorf("got %d answers, %v", len(owns), err)
		}
	})
}

func TestOnlyOneOfManyGetsAThing(t *testing.T) {
	inBothPlaces(t, 100, func(t *testing.T, r *Registry) {
		var winners atomic.Int32
		var all sync.WaitGroup
		for i := range 16 {
			all.Go(func() {
				party := NewParty("p", "iss", fmt.Sprint(i), time.Hour)
				if answer(func() error { return r.Grant(t.Context(), party, []ID{task(0), {Context, fmt.Sprint(i)}}) }) == nil {
					winners.Add(1)
				}
			})
		}
		if all.Wait(); winners.Load() != 1 {
			t.Errorf("%d parties got it", winners.Load())
		}
	})
}

func TestRedisIsNotAskedOnAThreadThatMayNotWait(t *testing.T) {
	r, party := open(t, store.State{Server: storetest.Start(t), Capacity: 1}), NewParty("p", "iss", "alice", time.Hour)
	forbidding := &wait.Forbidding{Context: context.Background()}
	if err := r.Grant(forbidding, party, []ID{task(0)}); !errors.Is(err, wait.ErrForbidden) {
		t.Errorf("got %v", err)
	}
	if err := answer(func() error { return r.Use(t.Context(), party, []ID{task(0)}, 0) }); !errors.Is(err, ForeignError{Task}) {
		t.Errorf("the refused grant had an effect: %v", err)
	}
}
