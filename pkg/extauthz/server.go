// Package extauthz serves Envoy's ext_authz v3 gRPC API.
//
// A proxy may be set to fail open on gRPC errors, so every failure here is a
// denial instead.
package extauthz

import (
	"context"
	"errors"
	"net/http"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/way/intake"
	"github.com/actgate/actgate/pkg/internal/way/wire"
)

const (
	// Workers keep their grown stacks, which a new goroutine for each check cannot.
	streamWorkers = 256

	// Static windows spare a ping for each batch of checks.
	connectionWindow = 4 << 20

	// The answers to one read of checks fit one write, even if each holds a token.
	writeBuffer = 64 << 10
)

// Checker decides on requests. *gate.Gate is one.
type Checker interface {
	Check(ctx context.Context, r *check.Request) check.Decision
}

// A Witness is a Checker that also hears of the checks that never reach it:
// those denied unread, as too large or for want of memory.
type Witness interface {
	Checker
	Refused(d *check.Decision)
}

// NewServer returns a gRPC server that asks checker about each request. Other
// services may be registered on it, and the options may override its tuning,
// but for the limits on checks: 16 MiB each, and 32 MiB for all over 64 KiB.
// An interceptor sees a check as a *check.Request and a *check.Decision.
func NewServer(checker Checker, options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(append([]grpc.ServerOption{
		grpc.ForceServerCodecV2(newCodec()),
		grpc.MaxRecvMsgSize(intake.MaxMessage),
		grpc.NumStreamWorkers(streamWorkers),
		grpc.StaticStreamWindowSize(intake.StreamWindow),
		grpc.StaticConnWindowSize(connectionWindow),
		grpc.WriteBufferSize(writeBuffer),
	}, options...)...)

	s := &service{checker: checker, room: intake.NewRoom(intake.CheckWait)}
	description := authv3.Authorization_ServiceDesc
	description.Methods = []grpc.MethodDesc{{MethodName: "Check", Handler: s.handle}}
	server.RegisterService(&description, nil)
	return server
}

type service struct {
	checker Checker
	room    *intake.Room
}

//nolint:revive // grpc-go fixes the order of the parameters
func (s *service) handle(_ any, ctx context.Context, receive func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
	message, held, err := s.room.ReceiveOnly(ctx, receive)
	defer s.room.Release(held)
	if refusal, ok := errors.AsType[intake.RefusalError](err); ok {
		return s.refuse(refusal), nil
	} else if err != nil {
		return nil, err // the call is broken off, or is no gRPC call
	}
	request := new(check.Request)
	if err := decodeRequest(message, request); errors.Is(err, wire.ErrTooMany) {
		return s.refuse(intake.BadRequest(err)), nil
	} else if err != nil {
		*request = check.Request{} // a check without an HTTP part is denied
	}
	if interceptor == nil {
		return s.decide(ctx, request), nil
	}
	info := &grpc.UnaryServerInfo{Server: s.checker, FullMethod: authv3.Authorization_Check_FullMethodName}
	return interceptor(ctx, request, info, func(ctx context.Context, _ any) (any, error) {
		return s.decide(ctx, request), nil
	})
}

func (s *service) refuse(refusal intake.RefusalError) *check.Decision {
	decision := refusal.Decision()
	if witness, ok := s.checker.(Witness); ok {
		witness.Refused(decision)
	}
	return decision
}

func (s *service) decide(ctx context.Context, request *check.Request) (decision *check.Decision) {
	defer func() {
		if recover() != nil {
			decision = &check.Decision{Reason: check.InternalError, Status: http.StatusInternalServerError, Body: "Internal error"}
		}
	}()
	return new(s.checker.Check(ctx, request))
}
