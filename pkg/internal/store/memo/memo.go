// Package memo remembers what is known about tokens, within a bound in bytes.
//
// It alone imports otter, and is not generic. The compiler instantiates a generic
// type anew in each package that can reach it through a field, however deep, and
// for otter that takes seconds every time.
package memo

import (
	"crypto/sha256"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
)

// Key names a token, by a digest so that no usable one lingers in memory.
type Key struct {
	Asker  Asker
	Digest [sha256.Size]byte
}

// An Asker tells a cache's users apart: what one has learnt says nothing for
// another. As a number it lets a Key be hashed and compared as plain bytes.
type Asker uint64

var lastAsker atomic.Uint64

// NewAsker returns an Asker unlike any other in the process.
func NewAsker() Asker { return Asker(lastAsker.Add(1)) }

// Entry is a value, with the bytes that it costs and the time for which it is kept.
type Entry struct {
	Value any
	Bytes uint32
	TTL   time.Duration
}

// Cache is safe for concurrent use.
type Cache interface {
	// Get returns a key's value, or nil.
	Get(Key) any
	Put(Key, Entry)
	Forget(Key)
	// Close stops the work that the cache does in the background.
	Close()
}

// New returns a Cache whose entries cost maxBytes at most.
//
//go:noinline
func New(maxBytes uint64) Cache {
	return cache{otter.Must(&otter.Options[Key, Entry]{
		Executor:         func(upkeep func()) { upkeep() }, // cheaper than waking a goroutine
		MaximumWeight:    maxBytes,
		Weigher:          func(_ Key, e Entry) uint32 { return e.Bytes },
		ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[Key, Entry]) time.Duration { return e.Value.TTL }),
	})}
}

type cache struct{ entries *otter.Cache[Key, Entry] }

func (c cache) Get(key Key) any {
	entry, _ := c.entries.GetIfPresent(key)
	return entry.Value
}

func (c cache) Put(key Key, entry Entry) { c.entries.Set(key, entry) }
func (c cache) Forget(key Key)           { c.entries.Invalidate(key) }
func (c cache) Close()                   { c.entries.StopAllGoroutines() }
