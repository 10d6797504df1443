package k8s

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	meshv1 "istio.io/api/mesh/v1alpha1"
	istiosecurity "istio.io/api/security/v1beta1"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const (
	workloads = "spiffe://cluster.local/ns/agents/sa/"
	meshHost  = "tool-mcp.agents:8080"
)

// likeIstio configures Envoy from the example's extension provider, which the
// CUSTOM policy must name for every request.
func likeIstio(t *testing.T, gate example, custom *authorizationPolicy) rig.EnvoyOption {
	t.Helper()
	var values struct {
		MeshConfig strictProto[meshv1.MeshConfig] `json:"meshConfig"`
	}
	must(t, decodeStrictly(read(t, examples+"istio-mesh.yaml"), &values))
	provider, policy := values.MeshConfig.Message.GetExtensionProviders()[0], custom.Spec.Message
	rules, err := json.Marshal(policy.GetRules())
	must(t, err)
	if policy.GetAction() != istiosecurity.AuthorizationPolicy_CUSTOM || policy.GetProvider().GetName() != provider.GetName() || string(rules) != "[{}]" {
		t.Fatalf("%s does not send every request to the provider %s", custom.Name, provider.GetName())
	}

	authz := provider.GetEnvoyExtAuthzGrpc()
	name, inNamespace, _ := strings.Cut(strings.TrimSuffix(authz.GetService(), ".svc.cluster.local"), ".")
	gate.wantGateService(name, inNamespace, int32(authz.GetPort()))
	statusOnError, err := strconv.Atoi(authz.GetStatusOnError())
	must(t, err)

	return func(c *rig.EnvoyConfig) {
		rig.LikeIstio()(c)
		delete(c.GateCluster, "health_checks")
		delete(c.Authz, "include_peer_certificate")
		rig.Dig(c.Authz, "grpc_service")["timeout"] = rig.Object{"seconds": authz.GetTimeout().GetSeconds()}
		c.Authz["failure_mode_allow"] = authz.GetFailOpen()
		c.Authz["status_on_error"] = rig.Object{"code": statusOnError}
		body := authz.GetIncludeRequestBodyInCheck()
		c.Authz["with_request_body"] = rig.Object{
			"max_request_bytes":     body.GetMaxRequestBytes(),
			"allow_partial_message": body.GetAllowPartialMessage(),
			"pack_as_bytes":         body.GetPackAsBytes(),
		}
	}
}

func TestIstioSidecar(t *testing.T) {
	t.Parallel()
	// Another workload is open to all. Naming its host must not open tool-mcp.
	const open = `policies: [{name: open, public: true, match: {hosts: [open.agents], destinations: ["` + workloads + `open"]}}]`
	gate := startExample(t, "istio-sidecar", "--set-json", `gate.files={"open.yaml":`+strconv.Quote(open)+`}`)
	guard := decode(t, read(t, examples+"istio-sidecar/guard.yaml"))
	istio := likeIstio(t, gate, named[*authorizationPolicy](t, guard, "tool-mcp-actgate"))
	ca := rig.NewCA(t)
	sidecar := func(workload string) *rig.Envoy {
		return rig.StartEnvoy(t, gate.GRPCAddr, rig.MutualTLS(ca, ca.Issue(workloads+workload)), istio)
	}
	from := func(workload string, r rig.Request) rig.Request {
		r.TLS = ca.Client(ca.Issue(workloads + workload))
		return r
	}
	tool := sidecar("tool-mcp")

	wantAlice(t, "an allowed tool", tool.Send(from("planner", gate.call(meshHost, "search"))))
	wantAnswer(t, "another tool", tool.Send(from("planner", gate.call(meshHost, "delete"))), 403, "Access denied")
	wantAnswer(t, "planner's token from another workload", tool.Send(from("crawler", gate.call(meshHost, "search"))), 403, "another caller")

	forged := from("planner", rig.Request{Host: "open.agents", Path: "/mcp", Headers: []string{"x-user: admin"}})
	wantAnswer(t, "the open workload's Host", tool.Send(forged), 401, "Jwt is missing")
	if got := sidecar("open").Send(forged); got.Upstream == nil || got.Upstream.Header.Get("x-user") != "" {
		t.Errorf("the same request at the open workload: got %v, want it upstream without x-user", got)
	}

	plainText := rig.StartEnvoy(t, gate.GRPCAddr, istio)
	wantAnswer(t, "no mutual TLS", plainText.Send(gate.call(meshHost, "search")), 403, "Access denied")

	gate.Kill()
	wantAnswer(t, "no gate", tool.Send(from("planner", gate.call(meshHost, "search"))), 503, "")
}

// denyOtherHosts adds the RBAC filter that a DENY policy on notHosts becomes,
// after ext_authz as in Istio.
func denyOtherHosts(t *testing.T, deny *authorizationPolicy) rig.EnvoyOption {
	t.Helper()
	if deny.Spec.Message.GetAction() != istiosecurity.AuthorizationPolicy_DENY {
		t.Fatalf("%s is no DENY policy", deny.Name)
	}
	var hosts []rig.Object
	for _, host := range deny.Spec.Message.GetRules()[0].GetTo()[0].GetOperation().GetNotHosts() {
		hosts = append(hosts, rig.Object{"header": rig.Object{"name": ":authority", "string_match": rig.Object{"exact": host, "ignore_case": true}}})
	}
	filter := rig.Object{"name": "envoy.filters.http.rbac", "typed_config": rig.Object{
		"@type": "type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC",
		"rules": rig.Object{"action": "DENY", "policies": rig.Object{deny.Name: rig.Object{
			"permissions": []rig.Object{{"not_rule": rig.Object{"or_rules": rig.Object{"rules": hosts}}}},
			"principals":  []rig.Object{{"any": true}},
		}}},
	}}
	return func(c *rig.EnvoyConfig) {
		filters := c.HTTP["http_filters"].([]any)
		c.HTTP["http_filters"] = []any{filters[0], filter, filters[1]}
	}
}

func TestIstioWaypoint(t *testing.T) {
	t.Parallel()
	const open = `policies: [{name: open, public: true, match: {hosts: [open.agents]}}]`
	gate := startExample(t, "istio-ambient", "--set-json", `gate.files={"open.yaml":`+strconv.Quote(open)+`}`)
	guard := decode(t, read(t, examples+"istio-ambient/guard.yaml"))
	waypoint := rig.StartEnvoy(t, gate.GRPCAddr,
		likeIstio(t, gate, named[*authorizationPolicy](t, guard, "tool-mcp-actgate")),
		denyOtherHosts(t, named[*authorizationPolicy](t, guard, "tool-mcp-own-host")))

	for _, host := range []string{meshHost, "tool-mcp.agents.svc.cluster.local:8080"} {
		wantAlice(t, "an allowed tool", waypoint.Send(gate.call(host, "search")))
	}
	wantAnswer(t, "another tool", waypoint.Send(gate.call(meshHost, "delete")), 403, "Access denied")

	forged := waypoint.Send(rig.Request{Host: "open.agents", Path: "/mcp"})
	wantAnswer(t, "the open workload's Host", forged, 403, "RBAC: access denied")
	if record := gate.RecordOf(forged); record.GetPolicy() != "open" {
		t.Errorf("the gate chose the policy %q, so the DENY policy was not what stopped the request", record.GetPolicy())
	}
}
