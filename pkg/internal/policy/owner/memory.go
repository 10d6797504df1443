package owner

import (
	"container/heap"
	"context"
	"sync"
	"time"
)

// maxLapses is how many lapsed entries one call removes beyond what it needs,
// so that none holds the others up.
const maxLapses = 100

type memoryLedger struct {
	now func() time.Time

	mu      sync.Mutex
	entries map[digest]*entry
	queue   queue
}

type entry struct {
	key, holder digest
	until       time.Time
	index       int // in the queue
}

func newMemoryLedger(now func() time.Time) *memoryLedger {
	return &memoryLedger{now: now, entries: map[digest]*entry{}}
}

func (m *memoryLedger) renew(_ context.Context, l lease) (foreign int, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.now()
	for range maxLapses + len(l.keys) {
		if len(m.queue) == 0 || m.queue[0].until.After(now) {
			break
		}
		m.remove(m.queue[0])
	}

	needed := l.spare
	for i, key := range l.keys {
		switch e := m.live(key, now); {
		case e == nil && l.mayAdd:
			needed++
		case e == nil || e.holder != l.holder:
			return i, nil
		}
	}
	if needed > 0 && len(m.entries)+needed > l.capacity {
		return noKey, ErrFull
	}
	for _, key := range l.keys {
		e := m.entries[key]
		if e == nil {
			e = &entry{key: key}
			m.entries[key] = e
			heap.Push(&m.queue, e)
		}
		e.holder, e.until = l.holder, now.Add(l.ttl)
		heap.Fix(&m.queue, e.index)
	}
	return noKey, nil
}

func (m *memoryLedger) heldBy(_ context.Context, holder digest, keys []digest) ([]bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	held, now := make([]bool, len(keys)), m.now()
	for i, key := range keys {
		e := m.live(key, now)
		held[i] = e != nil && e.holder == holder
	}
	return held, nil
}

func (m *memoryLedger) forget(_ context.Context, keys []digest) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, key := range keys {
		if e := m.entries[key]; e != nil {
			m.remove(e)
		}
	}
	return nil
}

func (*memoryLedger) start() {}

func (m *memoryLedger) live(key digest, now time.Time) *entry {
	if e := m.entries[key]; e != nil && e.until.After(now) {
		return e
	}
	return nil
}

func (m *memoryLedger) remove(e *entry) {
	delete(m.entries, e.key)
	heap.Remove(&m.queue, e.index)
}

// queue is a heap with the entry that lapses first on top.
type queue []*entry

func (q *queue) Len() int           { return len(*q) }
func (q *queue) Less(i, j int) bool { return (*q)[i].until.Before((*q)[j].until) }

func (q *queue) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (q *queue) Push(x any) {
	e := x.(*entry)
	e.index, *q = len(*q), append(*q, e)
}

func (q *queue) Pop() any {
	s := *q
	last := s[len(s)-1]
	s[len(s)-1], *q = nil, s[:len(s)-1]
	return last
}
