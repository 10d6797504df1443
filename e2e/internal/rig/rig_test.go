package rig

import (
	"net/http"
	"testing"
)

// With no gate to ask, each variant of the configuration must load and fail closed.
func TestEnvoyWithoutAGateAdmitsNothing(t *testing.T) {
	ca := NewCA(t)
	for name, c := range map[string]struct {
		options []EnvoyOption
		request Request
		status  int
	}{
		"as shipped": {status: http.StatusServiceUnavailable},
		"like Istio": {options: []EnvoyOption{LikeIstio()}, status: http.StatusForbidden},
		"with every other option": {
			options: []EnvoyOption{
				NoNormalization(), RawHeaders(false), Replicas(FreeAddr(t)),
				ContextExtensions("/", map[string]string{"policy": "api"}),
				MutualTLS(ca, ca.Issue("spiffe://example.com/gateway")),
			},
			request: Request{TLS: ca.Client(ca.Issue("spiffe://example.com/client"))},
			status:  http.StatusServiceUnavailable,
		},
	} {
		t.Run(name, func(t *testing.T) {
			envoy := StartEnvoy(t, FreeAddr(t), c.options...)
			got := envoy.Send(c.request)
			if got.Status != c.status || got.Upstream != nil {
				t.Errorf("got %v, want %d from Envoy", got, c.status)
			}
			t.Log(envoy.AccessLogOf(got))
		})
	}
}

func TestRedisComesBackOnItsAddress(t *testing.T) {
	redis := StartRedis(t)
	first := redis.PID()
	redis.Restart()
	if !redis.Running() || redis.PID() == first {
		t.Errorf("Redis did not restart: running %v, PID %d then %d", redis.Running(), first, redis.PID())
	}
}
