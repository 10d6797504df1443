package extauthz

import (
	"slices"
	"sync"
)

const (
	usualAnswer = 2 << 10 // has room for an exchanged token
	largeAnswer = 8 << 10 // a buffer that has grown past this is not kept
)

// answers holds the buffers that answers are written to. gRPC gives each back once it is sent.
var answers bufferPool

// bufferPool is a mem.BufferPool that, unlike gRPC's own, does not clear its
// buffers. An answer is only appended to an empty one, so it shows nothing of the last.
type bufferPool struct{ pool sync.Pool }

func (p *bufferPool) Get(length int) *[]byte {
	buffer, found := p.pool.Get().(*[]byte)
	if !found {
		buffer = new(make([]byte, 0, usualAnswer))
	}
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return buffer
}

func (p *bufferPool) Put(buffer *[]byte) {
	if cap(*buffer) <= largeAnswer {
		p.pool.Put(buffer)
	}
}
