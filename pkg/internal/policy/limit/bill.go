package limit

import (
	"slices"

	"github.com/actgate/actgate/pkg/internal/rule"
	"github.com/actgate/actgate/pkg/internal/store"
)

// Item is what one call costs under one limit.
type Item struct {
	Applies bool     // false if the guard is
	Key     []string // the value of per, as text
	Cost    Amount
}

// Price evaluates the limit for the call that in shows. The Key is appended to room.
func (l *Limit) Price(in *rule.Input, room []string) (item Item, err *rule.Error) {
	if l.When != nil {
		if applies, err := l.When.Holds(in); !applies {
			return Item{}, err
		}
	}
	item = Item{Applies: true, Key: room, Cost: one}
	for _, part := range l.Per {
		if item.Key, err = part.AppendKey(item.Key, in); err != nil {
			return Item{}, err
		}
	}
	if l.Cost != nil {
		n, err := l.Cost.Quantity(in)
		if err != nil {
			return Item{}, err
		}
		item.Cost, _ = AmountOf(n)
	}
	return item, nil
}

// Bill is what one request costs under all the limits of its policy.
type Bill struct {
	Charges []Charge // one for each limit and key

	// What is wrong before any store is asked.
	Faults []Fault
}

// Fault is a limit that a request cannot pass, whatever has been spent.
type Fault struct {
	Limit *Limit
	Err   *rule.Error // nil if the cost alone is above max
}

// Draw adds up the calls of a request.
func (b *Bill) Draw(limits []*Limit, in *rule.Input) {
	for _, l := range limits {
		before := len(b.Charges)
		err := b.charge(l, in)
		if err != nil || slices.ContainsFunc(b.Charges[before:], func(c Charge) bool { return c.Cost > l.max }) {
			b.Charges, b.Faults = b.Charges[:before], append(b.Faults, Fault{l, err})
		}
	}
}

func (b *Bill) charge(l *Limit, in *rule.Input) *rule.Error {
	var room [4]string
	for range in.EachCall {
		item, err := l.Price(in, room[:0])
		if err != nil {
			return err
		}
		if item.Cost == 0 {
			continue
		}
		k := keyOf(item.Key)
		if i := slices.IndexFunc(b.Charges, func(c Charge) bool { return c.Limit == l && c.key == k }); i >= 0 {
			b.Charges[i].Cost = b.Charges[i].Cost.plus(item.Cost)
		} else {
			b.Charges = append(b.Charges, Charge{Limit: l, Cost: item.Cost, key: k})
		}
	}
	return nil
}

func keyOf(parts []string) key {
	digest := store.Digest(parts...)
	return key(digest[:])
}
