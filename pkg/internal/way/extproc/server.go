// Package extproc serves Envoy's ext_proc v3 gRPC API. It makes the whole check,
// in place of ext_authz, and can see the upstream's reply too.
//
// Envoy takes a stream that ends with OK as leave to go on, and may be set to
// take errors so too. So every failure is first answered with a denial, and a
// stream ends with OK only after one, or once the proxy has ended its own half.
package extproc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"time"

	procv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"golang.org/x/time/rate"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/pending"
	"github.com/actgate/actgate/pkg/internal/way/intake"
	"github.com/actgate/actgate/pkg/internal/work/fault"
)

// pieceWait is how long a piece of a body that is passing through may wait for room.
const pieceWait = 30 * time.Second

var (
	errInternal  = intake.RefusalError{Reason: check.InternalError, Status: http.StatusInternalServerError, Text: "Internal error"}
	errUndecided = status.Error(codes.Aborted, "the stream ended before the gate had decided")
)

// Gate is what the service asks. A *service.Service is one.
type Gate interface {
	Begin(r *check.Request, unknown *pending.Unknown) pending.Check
	// Refused hears of a denial that no check has made.
	Refused(d *check.Decision)
}

type service struct {
	gate     Gate
	log      *slog.Logger
	withheld rate.Sometimes // the log of replies that are cut off
	// Bodies that only pass through have a room of their own, since a client that
	// reads slowly holds on to its share.
	checks, pieces *intake.Room
}

// Register adds the service to a server that extauthz.NewServer has made.
func Register(server *grpc.Server, gate Gate, log *slog.Logger) {
	s := &service{gate: gate, log: log, withheld: rate.Sometimes{Interval: time.Second}, checks: intake.NewRoom(intake.CheckWait), pieces: intake.NewRoom(pieceWait)}
	description := procv3.ExternalProcessor_ServiceDesc
	description.Streams = []grpc.StreamDesc{{StreamName: "Process", Handler: s.process, ServerStreams: true, ClientStreams: true}}
	server.RegisterService(&description, nil)
}

func (s *service) process(_ any, call grpc.ServerStream) (err error) {
	st := &stream{service: s, call: call}
	defer func() {
		if value := recover(); value != nil {
			fault.Log(s.log, "an ext_proc stream panicked and was ended", value)
			err = st.abort(errInternal, "the stream panicked")
		}
	}()
	defer st.close()

	for ctx := call.Context(); err == nil && st.stage != answered; {
		err = st.next(ctx)
	}
	if refusal, ok := errors.AsType[intake.RefusalError](err); ok {
		return st.abort(refusal, refusal.Text)
	}
	if !errors.Is(err, io.EOF) {
		return err
	} else if st.stage != passing {
		return errUndecided
	}
	return nil
}

// next receives one message and answers it.
func (st *stream) next(ctx context.Context) error {
	room := st.checks
	if st.stage == passing {
		room = st.pieces
	}
	encoded, held, err := room.Receive(ctx, st.call.RecvMsg)
	defer room.Release(held)
	if err != nil {
		return err
	}
	var m message
	if err := m.decode(encoded); err != nil {
		return intake.BadRequest(err)
	}
	switch {
	case m.part == 0: // news of flow control, say
		return nil
	case st.stage == opening:
		return st.open(ctx, &m)
	case st.stage == awaitingBody:
		return st.takeBody(ctx, &m)
	default:
		return st.pass(ctx, &m)
	}
}
