package serve_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// A collector receives OTLP traces over gRPC and HTTP.
type collector struct {
	collectorpb.UnimplementedTraceServiceServer
	grpcAddr, httpURL string

	mu       sync.Mutex
	received []*tracepb.ResourceSpans
}

func newCollector(t *testing.T) *collector {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	c := &collector{grpcAddr: listener.Addr().String()}
	c.httpURL = "http://" + rig.Listen(t, c)
	server := grpc.NewServer()
	collectorpb.RegisterTraceServiceServer(server, c)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return c
}

func (c *collector) Export(_ context.Context, r *collectorpb.ExportTraceServiceRequest) (*collectorpb.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.received = append(c.received, r.ResourceSpans...)
	return &collectorpb.ExportTraceServiceResponse{}, nil
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request collectorpb.ExportTraceServiceRequest
	if body, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(body, &request) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	_, _ = c.Export(r.Context(), &request)
}

func (c *collector) spans() (spans []*tracepb.Span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range c.received {
		for _, scope := range resource.ScopeSpans {
			spans = append(spans, scope.Spans...)
		}
	}
	return spans
}

func (c *collector) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return fmt.Sprint(c.received)
}

func attribute(span *tracepb.Span, key string) string {
	for _, pair := range span.Attributes {
		if pair.Key == key {
			return pair.Value.GetStringValue()
		}
	}
	return ""
}

func TestSpanContinuesEnvoysTrace(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	s, collector := newSite(t), newCollector(t)
	gate := s.launch(t, env("OTEL_EXPORTER_OTLP_ENDPOINT=http://"+collector.grpcAddr, "OTEL_EXPORTER_OTLP_PROTOCOL=grpc"))
	// The collector stands in as the upstream cluster, which a denial does not reach.
	envoy := rig.StartEnvoy(t, gate.GRPCAddr, rig.UpstreamAt(collector.grpcAddr), func(c *rig.EnvoyConfig) {
		c.UpstreamCluster["typed_extension_protocol_options"] = c.GateCluster["typed_extension_protocol_options"]
		c.HTTP["tracing"] = rig.Object{"provider": rig.Object{"name": "envoy.tracers.opentelemetry", "typed_config": rig.Object{
			"@type":        "type.googleapis.com/envoy.config.trace.v3.OpenTelemetryConfig",
			"service_name": "envoy",
			"grpc_service": rig.Object{"envoy_grpc": rig.Object{"cluster_name": "upstream"}},
		}}}
	})
	for range 5 { // enough to make Envoy send its spans
		wantStatus(t, envoy.Send(rig.Request{Path: "/mcp"}), 401)
	}
	gate.Stop()

	spans := collector.spans()
	i := slices.IndexFunc(spans, func(span *tracepb.Span) bool { return span.Name == "actgate.check" })
	if i < 0 {
		t.Fatalf("no span of the gate in %v", collector)
	}
	ours := spans[i]
	if attribute(ours, "actgate.reason") != "token_missing" || attribute(ours, "actgate.policy") != "api-0" || attribute(ours, "url.path") != "/mcp" {
		t.Errorf("got %v", ours)
	}
	envoy.Await("Envoy's span of the call, as the parent of the gate's", func() bool {
		return slices.ContainsFunc(collector.spans(), func(span *tracepb.Span) bool {
			return bytes.Equal(span.TraceId, ours.TraceId) && bytes.Equal(span.SpanId, ours.ParentSpanId) && strings.Contains(span.Name, "Authorization")
		})
	})
}

func TestSpanContinuesTheClientsTraceIfTheProxyHasNone(t *testing.T) {
	t.Parallel()
	const traceID, spanID = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	s, collector := newSite(t), newCollector(t)
	gate := s.launch(t, env("OTEL_EXPORTER_OTLP_ENDPOINT="+collector.httpURL, "OTEL_PROPAGATORS=tracecontext,b3", "OTEL_SERVICE_NAME=edge-gate"))
	for _, header := range []string{
		"traceparent: 00-" + traceID + "-" + spanID + "-01",
		"b3: " + traceID + "-" + spanID + "-1",
		"traceparent: 00-" + traceID + "-" + spanID + "-00", // not sampled
	} {
		gate.Send(rig.Request{Token: s.token, Headers: []string{header}})
	}
	gate.Stop()

	spans := collector.spans()
	if len(spans) != 2 || !strings.Contains(collector.String(), "edge-gate") {
		t.Fatalf("want two spans of edge-gate, got %v", collector)
	}
	for _, span := range spans {
		if hex.EncodeToString(span.TraceId) != traceID || hex.EncodeToString(span.ParentSpanId) != spanID {
			t.Errorf("got %v", span)
		}
	}
}
