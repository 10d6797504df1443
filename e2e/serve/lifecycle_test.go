package serve_test

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func TestHealthFollowsReadiness(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	keys, published := rig.NewKeyServer(t), make(chan struct{})
	set := rig.KeySet(t, s.key)
	keys.Handle(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-published:
			fmt.Fprint(w, set)
		case <-r.Context().Done():
		}
	})
	rig.WriteFile(t, s.config, strings.Replace(s.version(0), fmt.Sprintf("jwks_file: %q", s.jwks), "jwks_url: "+keys.URL, 1))
	gate := rig.Launch(t, rig.GateSpec{Config: s.config, Flags: []string{"--shutdown-delay", "1h", "--shutdown-timeout", "1h"}})

	health := healthpb.NewHealthClient(gate.Conn)
	watch, err := health.Watch(t.Context(), &healthpb.HealthCheckRequest{})
	must(t, err)
	becomes := func(want healthpb.HealthCheckResponse_ServingStatus) {
		t.Helper()
		watched, err := watch.Recv()
		must(t, err)
		asked, err := health.Check(t.Context(), &healthpb.HealthCheckRequest{Service: "envoy.service.auth.v3.Authorization"})
		must(t, err)
		if ready := gate.Ready(); watched.Status != want || asked.Status != want || ready != (want == healthpb.HealthCheckResponse_SERVING) {
			t.Fatalf("watched %v, asked %v, /readyz %v; want %v", watched, asked, ready, want)
		}
	}
	becomes(healthpb.HealthCheckResponse_NOT_SERVING)
	close(published)
	becomes(healthpb.HealthCheckResponse_SERVING)
	if _, err := health.Check(t.Context(), &healthpb.HealthCheckRequest{Service: "other"}); status.Code(err) != codes.NotFound {
		t.Errorf("an unknown service: %v", err)
	}

	gate.Signal(syscall.SIGTERM)
	becomes(healthpb.HealthCheckResponse_NOT_SERVING)
	wantStatus(t, gate.Send(rig.Request{Token: s.token}), 200)

	// The second signal skips the pause, and the open watch does not hold up the drain.
	if exit := gate.Stop(); exit != 0 || len(gate.Records()) != 1 {
		t.Errorf("got exit status %d and %d records", exit, len(gate.Records()))
	}
}

func TestReplicasRestartInTurnWithNoFailedRequest(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	s := newSite(t)
	flags := []string{"--shutdown-delay", "1h"} // ended below, once Envoy has noticed
	gates := []*rig.Gate{rig.Serve(t, s.config, flags...), rig.Serve(t, s.config, flags...)}
	envoy := rig.StartEnvoy(t, gates[0].GRPCAddr, rig.Replicas(gates[1].GRPCAddr))
	healthy := func(n int) {
		envoy.Await(fmt.Sprint(n, " healthy gates"), func() bool { return envoy.Stat("cluster.actgate.membership_healthy") == n })
	}
	healthy(2)

	load := startLoad(t, s.through(envoy))
	records := 0
	stop := func(gate *rig.Gate) {
		if exit := gate.Stop(); exit != 0 {
			t.Errorf("got exit status %d", exit)
		}
		records += len(gate.Records())
	}
	for i, gate := range gates {
		gate.Signal(syscall.SIGTERM)
		healthy(1)
		stop(gate)
		gates[i] = gate.Restart()
		gates[i].Await("checks at the new replica", func() bool { return gates[i].Metric("actgate_decisions_total") >= 20 || t.Failed() })
	}
	load.stop()
	t.Logf("%d requests", load.sent.Load())
	if merged := envoy.Stat("cluster_manager.cluster_updated_via_merge"); merged > 0 {
		t.Errorf("Envoy told its workers of %d changes of health late", merged)
	}

	for _, gate := range gates {
		gate.Signal(syscall.SIGTERM)
		gate.AwaitLog("shutting down")
		stop(gate)
	}
	if records != int(load.sent.Load()) {
		t.Errorf("%d requests left %d records", load.sent.Load(), records)
	}
}

func TestChecksForAVanishedReplicaGoToAnother(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	s := newSite(t)
	staying, vanishing := rig.Serve(t, s.config), rig.Serve(t, s.config)
	envoy := rig.StartEnvoy(t, staying.GRPCAddr, rig.Replicas(vanishing.GRPCAddr), func(c *rig.EnvoyConfig) {
		delete(c.GateCluster, "health_checks") // so Envoy never learns
	})
	vanishing.Kill()

	load := startLoad(t, s.through(envoy))
	envoy.Await("200 retries", func() bool { return envoy.Stat("cluster.actgate.upstream_rq_retry") >= 200 || t.Failed() })
	load.stop()
}

func TestOldConnectionsAreReplacedWithNoFailedRequest(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	s := newSite(t)
	envoy := rig.StartEnvoy(t, rig.Serve(t, s.config, "--max-connection-age", "100ms").GRPCAddr)
	load := startLoad(t, s.through(envoy))
	envoy.Await("ten connections", func() bool { return envoy.Stat("cluster.actgate.upstream_cx_total") >= 10 || t.Failed() })
	load.stop()
}
