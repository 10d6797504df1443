package limit

import (
	"container/list"
	"context"
	"maps"
	"sync"
	"time"
)

// maxSweep is how many lapsed counters one charge clears away, so that none holds the others up.
const maxSweep = 100

// memory counts for one process. spend.lua does the same in Redis.
type memory struct {
	now func() time.Time

	mu     sync.Mutex
	began  time.Time
	tables map[budgetID]*table
}

// table holds the counters of one budget.
type table struct {
	slot     int64 // in milliseconds
	counters map[key]*list.Element
	byLapse  list.List // of *counter, the first to lapse first
}

// counter is what one key has spent in the slots up to the latest.
type counter struct {
	key    key
	latest int64
	spent  [slotsKept]Amount // slot n is at n % slotsKept
}

func newMemory(now func() time.Time) *memory {
	return &memory{now: now, tables: map[budgetID]*table{}}
}

// clock counts milliseconds from its first reading, and is not moved by a change of the system's time.
func (m *memory) clock() int64 {
	now := m.now()
	if m.began.IsZero() {
		m.began = now
	}
	return max(now.Sub(m.began).Milliseconds(), 0)
}

func (m *memory) spend(_ context.Context, charges []Charge, capacity int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, refused := m.clock(), false
	for i := range charges {
		c := &charges[i]
		t := m.table(&c.Limit.budget)
		t.sweep(now)
		if known := t.counters[c.key]; known != nil {
			c.Wait = known.Value.(*counter).wait(c.Limit.max-c.Cost, t.slot, now)
		} else {
			c.Full = len(t.counters)+m.newKeys(charges[:i], c.Limit.id) >= capacity
		}
		refused = refused || c.refuses()
	}
	for i := 0; i < len(charges) && !refused; i++ {
		if c := &charges[i]; c.Fits() {
			m.tables[c.Limit.id].add(c.key, c.Cost, now)
		}
	}
	return nil
}

func (m *memory) table(b *budget) *table {
	t := m.tables[b.id]
	if t == nil {
		t = &table{slot: b.slot, counters: map[key]*list.Element{}}
		m.tables[b.id] = t
	}
	return t
}

// newKeys counts the keys that earlier charges of a request are about to add to a budget.
func (m *memory) newKeys(earlier []Charge, id budgetID) (n int) {
	for _, c := range earlier {
		if c.Limit.id == id && c.Fits() && m.tables[id].counters[c.key] == nil {
			n++
		}
	}
	return n
}

// start drops the tables that hold nothing live, as those of removed limits come to.
func (m *memory) start() {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.clock()
	maps.DeleteFunc(m.tables, func(_ budgetID, t *table) bool {
		last := t.byLapse.Back()
		return last == nil || t.lapsed(last, now)
	})
}

func (t *table) lapsed(e *list.Element, now int64) bool {
	return e.Value.(*counter).latest+slotsKept <= now/t.slot
}

func (t *table) sweep(now int64) {
	for range maxSweep {
		first := t.byLapse.Front()
		if first == nil || !t.lapsed(first, now) {
			return
		}
		delete(t.counters, t.byLapse.Remove(first).(*counter).key)
	}
}

func (t *table) add(k key, cost Amount, now int64) {
	slot, e := now/t.slot, t.counters[k]
	if e == nil {
		e = t.byLapse.PushBack(&counter{key: k, latest: slot})
		t.counters[k] = e
	}
	c := e.Value.(*counter)
	if slot > c.latest {
		for n := max(c.latest, slot-slotsKept) + 1; n <= slot; n++ {
			c.spent[n%slotsKept] = 0
		}
		c.latest = slot
		t.byLapse.MoveToBack(e)
	}
	c.spent[c.latest%slotsKept] += cost
}

// wait returns how long it is until no more than room is remembered as spent.
func (c *counter) wait(room Amount, slot, now int64) time.Duration {
	oldest := max(max(now/slot, c.latest)-slotsPerWindow, 0)
	for n := c.latest; n >= oldest; n-- {
		if room -= c.spent[n%slotsKept]; room < 0 {
			return time.Duration((n+slotsKept)*slot-now) * time.Millisecond
		}
	}
	return 0
}
