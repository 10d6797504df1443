package extauthz

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/mem"

	"github.com/actgate/actgate/pkg/check"
)

const (
	// largeBytes is the room for checks that do not fit a stream's window.
	largeBytes = 2 * maxMessage
	// Those that wait for room hold a window each.
	maxWaiting = 512
	maxWait    = time.Second
)

// A refusalError denies a check that has not been read.
type refusalError struct {
	reason check.Reason
	status int
	text   string
}

func (r refusalError) Error() string { return r.text }

var (
	errOverloaded = refusalError{check.Overloaded, http.StatusServiceUnavailable, "Too many large requests"}
	errTooLarge   = refusalError{check.BadRequest, http.StatusBadRequest, fmt.Sprintf("the request is larger than %d MiB", maxMessage>>20)}
)

// rawStream is the part of grpc-go's server stream that tells a message's size
// before the message is in memory. Its usual API reads first, and answers one
// that is too large with a gRPC error. These methods are no promise of
// grpc-go's: without them checks are read as usual, and the tests here fail.
type rawStream interface {
	RecvCompress() string
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
}

// admission bounds the memory of checks in flight. A large check is read only
// when there is room, and until then flow control keeps it in the proxy. A
// small one has arrived anyway, so it never waits behind a large one.
type admission struct {
	codec   codec
	room    *semaphore.Weighted
	waiting atomic.Int32
}

func newAdmission(c codec) *admission {
	return &admission{codec: c, room: semaphore.NewWeighted(largeBytes)}
}

// receive reads the call's check. Error or not, the caller releases what is
// held once it has done with the request.
func (a *admission) receive(ctx context.Context, request *check.Request, usual func(any) error) (held int64, err error) {
	stream, ok := grpc.ServerTransportStreamFromContext(ctx).(rawStream)
	if !ok {
		return 0, usual(request)
	}
	if compression := stream.RecvCompress(); compression != "" && compression != "identity" {
		if held, err = a.reserve(ctx, maxMessage); err != nil { // it may grow to that
			return 0, err
		}
		return held, usual(request)
	}

	prefix := make([]byte, 5) // a flag for compression, then the size
	if err := stream.ReadMessageHeader(prefix); err != nil {
		return 0, err
	}
	size := int64(binary.BigEndian.Uint32(prefix[1:]))
	if held, err = a.reserve(ctx, size); err != nil {
		return 0, err
	}
	message, err := stream.Read(int(size))
	if err != nil {
		return held, err
	}
	defer message.Free()
	// An answer before the end of the call would reset its stream.
	if err := stream.ReadMessageHeader(prefix); !errors.Is(err, io.EOF) {
		return held, err // nil after a second message: the request stays empty, and is denied
	}
	return held, a.codec.Unmarshal(message, request)
}

func (a *admission) reserve(ctx context.Context, size int64) (held int64, err error) {
	switch {
	case size <= streamWindow:
		return 0, nil
	case size > maxMessage:
		return 0, errTooLarge
	case a.room.TryAcquire(size):
		return size, nil
	}
	defer a.waiting.Add(-1)
	if a.waiting.Add(1) > maxWaiting {
		return 0, errOverloaded
	}
	// The refusal must arrive before the proxy's timeout, which may fail open.
	wait := maxWait
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	if a.room.Acquire(ctx, size) != nil {
		return 0, errOverloaded
	}
	return size, nil
}

func (a *admission) release(held int64) {
	if held > 0 {
		a.room.Release(held)
	}
}
