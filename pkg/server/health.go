package server

import (
	"context"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
)

const watchInterval = 100 * time.Millisecond

// health answers gRPC health checks as /readyz does. The stock server would
// have to be told of each change, and its watches would hold up a drain.
type health struct {
	healthpb.UnimplementedHealthServer
	ready    func() bool
	services map[string]grpc.ServiceInfo

	draining   chan struct{}
	endWatches func()
}

func newHealth(ready func() bool) *health {
	draining := make(chan struct{})
	return &health{ready: ready, draining: draining, endWatches: sync.OnceFunc(func() { close(draining) })}
}

func (h *health) status(service string) healthpb.HealthCheckResponse_ServingStatus {
	switch _, known := h.services[service]; {
	case service != "" && !known:
		return healthpb.HealthCheckResponse_SERVICE_UNKNOWN
	case h.ready():
		return healthpb.HealthCheckResponse_SERVING
	default:
		return healthpb.HealthCheckResponse_NOT_SERVING
	}
}

func (h *health) Check(_ context.Context, r *healthpb.HealthCheckRequest) (*healthpb.HealthCheckResponse, error) {
	now := h.status(r.GetService())
	if now == healthpb.HealthCheckResponse_SERVICE_UNKNOWN {
		return nil, status.Error(codes.NotFound, "unknown service: leave the name empty")
	}
	return &healthpb.HealthCheckResponse{Status: now}, nil
}

func (h *health) Watch(r *healthpb.HealthCheckRequest, stream healthpb.Health_WatchServer) error {
	tick := time.NewTicker(watchInterval)
	defer tick.Stop()
	for sent := healthpb.HealthCheckResponse_UNKNOWN; ; {
		if now := h.status(r.GetService()); now != sent {
			if err := stream.Send(&healthpb.HealthCheckResponse{Status: now}); err != nil {
				return err
			}
			sent = now
		}
		select {
		case <-tick.C:
		case <-h.draining:
			return status.Error(codes.Unavailable, "shutting down")
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}
