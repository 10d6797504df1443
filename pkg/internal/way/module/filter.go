package module

import (
	"context"
	"net/http"
	"sync"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/pending"
	"github.com/actgate/actgate/pkg/internal/work/fault"
	"github.com/actgate/actgate/pkg/internal/work/wait"
)

// stage is how far a request has come.
type stage uint8

const (
	checking     stage = iota
	awaitingBody       // the token is good, and the policy reads the body
	passing            // the request is allowed
	answered           // the gate has answered the client
)

// Filter guards one request. Its exported methods are Envoy's hooks, and those
// that return a bool report whether their part may go on. If not, Envoy holds
// it, and all that follows it, until it is told to continue.
type Filter struct {
	config *Config
	stream Stream
	stage  stage
	noWait wait.Forbidding

	request            check.Request
	check              pending.Check
	ended, hasTrailers bool // of the request
	reply              *reply

	away *errand // nil unless a goroutine is at work, which then owns check and reply
}

// NewFilter returns the filter for a request whose headers have come.
func (c *Config) NewFilter(stream Stream) *Filter {
	return &Filter{config: c, stream: stream, noWait: wait.Forbidding{Context: context.Background()}}
}

// Finished reports that no hook need be called any more, not even Destroy. Then
// the request has no body to come, unless it is refused, and its reply may pass.
func (f *Filter) Finished() bool {
	return f.stage == answered || f.stage == passing && f.ended && f.reply == nil
}

// An errand is work that a goroutine does for a filter.
type errand struct {
	cancel context.CancelFunc
	then   func() // what the worker does afterwards

	mu        sync.Mutex
	done      bool
	abandoned bool // the stream is gone
}

// handOver runs work in a goroutine, and after it then on the worker.
func (f *Filter) handOver(work func(context.Context), then func()) {
	ctx, cancel := context.WithCancel(context.Background())
	e := &errand{cancel: cancel, then: func() { f.fail() }}
	f.away = e
	f.stream.ExpectWake()
	go func() {
		defer f.config.survive(nil)
		defer f.comeBack(e)
		work(ctx)
		e.then = then
	}()
}

func (f *Filter) comeBack(e *errand) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.done = true; e.abandoned {
		f.release()
	} else {
		f.stream.Wake()
	}
}

// Woken goes on after a goroutine's work.
func (f *Filter) Woken() {
	defer f.config.survive(f.fail)
	e := f.away
	e.mu.Lock() // which makes the goroutine's work visible here
	then := e.then
	e.mu.Unlock()
	e.cancel()
	f.away = nil
	then()
}

// Destroy ends the filter. After it, the Stream is never touched again.
func (f *Filter) Destroy() {
	defer f.config.survive(nil)
	f.stage = answered
	if e := f.away; e != nil {
		e.cancel()
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.abandoned = true; !e.done {
			return
		}
	}
	f.release()
}

func (f *Filter) release() {
	if f.check == nil {
		return
	}
	if reply := f.check.Decision().Reply; reply != nil {
		reply.Close()
	}
}

// respond answers the client. Once a reply has begun, Envoy resets it instead.
func (f *Filter) respond(status int, headers check.Headers, body string, reason check.Reason) {
	was, details := f.stage, "actgate_"+string(reason)
	switch f.stage = answered; {
	case was == answered:
	case !isGRPC(&f.request):
		f.stream.Respond(status, headers, body, details)
	case was == passing:
		f.stream.Reset(details)
	default:
		f.stream.RespondWith(grpcRefusal(status, headers, body))
	}
}

func (f *Filter) fail() {
	f.respond(http.StatusInternalServerError, nil, "Internal error", check.InternalError)
}

// survive is deferred by every hook and goroutine, since a panic that escapes ends Envoy.
func (c *Config) survive(then func()) {
	if value := recover(); value != nil {
		fault.Log(c.log, "the filter panicked, and its request was ended", value)
		if then != nil {
			then()
		}
	}
}
