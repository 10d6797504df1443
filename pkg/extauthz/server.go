// Package extauthz serves Envoy's ext_authz v3 gRPC API. It is the only package
// that knows Envoy's messages.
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
)

const (
	// maxMessage leaves room for a 4 MiB body that has grown on the way.
	maxMessage = 16 << 20

	// Workers keep their grown stacks, which a new goroutine for each check cannot.
	streamWorkers = 256

	// Static windows spare a ping for each batch of checks.
	streamWindow     = 64 << 10
	connectionWindow = 4 << 20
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
		grpc.MaxRecvMsgSize(maxMessage),
		grpc.NumStreamWorkers(streamWorkers),
		grpc.StaticStreamWindowSize(streamWindow),
		grpc.StaticConnWindowSize(connectionWindow),
	}, options...)...)

	s := &service{checker: checker, admission: newAdmission(newCodec())}
	description := authv3.Authorization_ServiceDesc
	description.Methods = []grpc.MethodDesc{{MethodName: "Check", Handler: s.handle}}
	server.RegisterService(&description, nil)
	return server
}

type service struct {
	checker   Checker
	admission *admission
}

//nolint:revive // grpc-go fixes the order of the parameters
func (s *service) handle(_ any, ctx context.Context, receive func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
	request := new(check.Request)
	held, err := s.admission.receive(ctx, request, receive)
	defer s.admission.release(held)
	if refusal, ok := errors.AsType[refusalError](err); ok {
		return s.refuse(refusal), nil
	} else if err != nil {
		return nil, err // the call is broken off, or is no gRPC call
	}
	if interceptor == nil {
		return s.decide(ctx, request), nil
	}
	info := &grpc.UnaryServerInfo{Server: s.checker, FullMethod: authv3.Authorization_Check_FullMethodName}
	return interceptor(ctx, request, info, func(ctx context.Context, _ any) (any, error) {
		return s.decide(ctx, request), nil
	})
}

func (s *service) refuse(r refusalError) *check.Decision {
	decision := &check.Decision{
		Reason: r.reason, Status: r.status, Body: r.text, Cause: r.text,
		ResponseHeaders: check.Headers{{Name: "content-type", Value: "text/plain; charset=utf-8"}},
	}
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
