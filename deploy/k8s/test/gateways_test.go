package k8s

import (
	"slices"
	"strings"
	"testing"

	envoygateway "github.com/envoyproxy/gateway/api/v1alpha1"
	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"
	gatewayv1beta1 "sigs.k8s.io/gateway-api/apis/v1beta1"
	"sigs.k8s.io/yaml"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const metadataPath = "/.well-known/oauth-protected-resource/mcp"

// wantRouted fails unless the guard routes both paths, and lets the policy refer to the gate.
func wantRouted(t *testing.T, gate example, guard []metav1.Object, policy metav1.TypeMeta, backend gatewayv1.BackendObjectReference) {
	t.Helper()
	gate.wantGateService(string(backend.Name), string(*backend.Namespace), *backend.Port)

	route := named[*gatewayv1.HTTPRoute](t, guard, "tool-mcp")
	var routed []string
	for _, match := range route.Spec.Rules[0].Matches {
		routed = append(routed, string(route.Spec.Hostnames[0])+*match.Path.Value)
	}
	if want := []string{publicHost + "/mcp", publicHost + metadataPath}; !slices.Equal(routed, want) {
		t.Errorf("the route takes %v, want %v", routed, want)
	}

	grant := all[*gatewayv1beta1.ReferenceGrant](guard)[0]
	from := gatewayv1beta1.ReferenceGrantFrom{
		Group: gatewayv1.Group(policy.GroupVersionKind().Group), Kind: gatewayv1.Kind(policy.Kind), Namespace: gatewayv1.Namespace(route.Namespace),
	}
	if grant.Namespace != namespace || grant.Spec.From[0] != from || *grant.Spec.To[0].Name != backend.Name {
		t.Errorf("%s does not let %v refer to the gate", grant.Name, from)
	}
}

func TestEnvoyGateway(t *testing.T) {
	t.Parallel()
	gate := startExample(t, "envoy-gateway")
	guard := decode(t, read(t, examples+"envoy-gateway/guard.yaml"))
	policy := named[*envoygateway.SecurityPolicy](t, guard, "tool-mcp")
	auth := policy.Spec.ExtAuth
	wantRouted(t, gate, guard, policy.TypeMeta, auth.GRPC.BackendRefs[0].BackendObjectReference)

	extension := auth.ContextExtensions[0]
	envoy := rig.StartEnvoy(t, gate.GRPCAddr, rig.RawHeaders(false),
		rig.ContextExtensions("/", map[string]string{extension.Name: *extension.Value}),
		func(c *rig.EnvoyConfig) {
			c.Authz["with_request_body"] = rig.Object{"max_request_bytes": auth.BodyToExtAuth.MaxRequestBytes} // as text
		})

	wantAlice(t, "an allowed tool", envoy.Send(gate.call(publicHost, "search")))
	wantAnswer(t, "another tool", envoy.Send(gate.call(publicHost, "delete")), 403, "Access denied")
	wantAnswer(t, "discovery", envoy.Send(rig.Request{Host: publicHost, Path: metadataPath}), 200, "authorization_servers")
}

// An agentgateway asks as the real one does: headers in the map alone, no
// principals, no x-envoy-auth-partial-body, and size -1 for a body that it cut.
type agentgateway struct {
	gate    example
	context map[string]string
	maxBody int
	asBytes bool
}

func (a agentgateway) check(r rig.Request) *authv3.CheckRequest {
	check := r.Check()
	check.Attributes.ContextExtensions = a.context
	http := check.Attributes.Request.Http
	delete(http.Headers, "x-request-id")
	delete(http.Headers, "transfer-encoding")
	delete(http.Headers, "x-envoy-auth-partial-body")
	for _, line := range r.Headers { // a client's own copy passes
		if value, found := strings.CutPrefix(line, "x-envoy-auth-partial-body: "); found {
			http.Headers["x-envoy-auth-partial-body"] = value
		}
	}
	if len(r.Body) > a.maxBody {
		http.RawBody, http.Size = http.RawBody[:a.maxBody], -1
	}
	if !a.asBytes {
		http.RawBody, http.Body = nil, string(http.RawBody)
	}
	return check
}

// answer applies the gate's answer as agentgateway does: it removes headers
// before it sets any, skips empty values, and adds a line unless told to overwrite.
func (a agentgateway) answer(check *authv3.CheckRequest) rig.Response {
	answer := a.gate.Check(check)
	if answer.GetStatus().GetCode() != 0 {
		denial := answer.GetDeniedResponse()
		return rig.Response{Status: int(denial.GetStatus().GetCode()), Body: denial.GetBody()}
	}
	upstream := &rig.Seen{Header: map[string][]string{}}
	for name, value := range check.GetAttributes().GetRequest().GetHttp().GetHeaders() {
		if !slices.Contains(answer.GetOkResponse().GetHeadersToRemove(), name) {
			upstream.Header.Set(name, value)
		}
	}
	for _, option := range answer.GetOkResponse().GetHeaders() {
		switch header := option.GetHeader(); {
		case header.GetValue() == "":
		case option.GetAppendAction() == corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD:
			upstream.Header.Set(header.GetKey(), header.GetValue())
		default:
			upstream.Header.Add(header.GetKey(), header.GetValue())
		}
	}
	return rig.Response{Status: 200, Upstream: upstream}
}

func (a agentgateway) send(r rig.Request) rig.Response { return a.answer(a.check(r)) }

func standaloneAgentgateway(t *testing.T, gate example) agentgateway {
	t.Helper()
	var config struct {
		Routes []struct {
			Policies struct {
				ExtAuthz struct {
					Protocol struct {
						GRPC struct{ Context map[string]string }
					}
					IncludeRequestBody struct {
						MaxRequestBytes int
						PackAsBytes     bool
					}
				}
			}
		}
	}
	must(t, yaml.Unmarshal(read(t, examples+"agentgateway/standalone.yaml"), &config))
	authz := config.Routes[0].Policies.ExtAuthz
	return agentgateway{gate, authz.Protocol.GRPC.Context, authz.IncludeRequestBody.MaxRequestBytes, authz.IncludeRequestBody.PackAsBytes}
}

func kubernetesAgentgateway(t *testing.T, gate example) agentgateway {
	t.Helper()
	guard := decode(t, read(t, examples+"agentgateway/guard.yaml"))
	policy := named[*agentgatewayPolicy](t, guard, "tool-mcp")
	auth := policy.Spec.Traffic.ExtAuth
	wantRouted(t, gate, guard, policy.TypeMeta, auth.BackendRef)
	return agentgateway{gate: gate, context: auth.GRPC.ContextExtensions, maxBody: auth.ForwardBody.MaxSize}
}

func TestAgentgateway(t *testing.T) {
	t.Parallel()
	for name, configure := range map[string]func(*testing.T, example) agentgateway{
		"standalone": standaloneAgentgateway,
		"kubernetes": kubernetesAgentgateway,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const host = publicHost + ":3000"
			gate := startExample(t, "agentgateway")
			proxy := configure(t, gate)

			wantAlice(t, "an allowed tool", proxy.send(gate.call(host, "search")))
			wantAnswer(t, "another tool", proxy.send(gate.call(host, "delete")), 403, "Access denied")
			wantAnswer(t, "a tool under its multiplexed name", proxy.send(gate.call(host, "tool-mcp_search")), 403, "Access denied")
			wantAnswer(t, "discovery", proxy.send(rig.Request{Host: host, Path: metadataPath}), 200, "authorization_servers")

			// What is left after the cut is one whole, allowed call.
			cut := gate.call(host, "search")
			cut.Body += strings.Repeat(" ", proxy.maxBody) + gate.call(host, "delete").Body
			cut.Headers = append(cut.Headers, "transfer-encoding: chunked", "x-envoy-auth-partial-body: false")
			wantAnswer(t, "a cut body", proxy.send(cut), 400, "")

			// agentgateway would run a call that is posted there.
			smuggled := gate.call(host, "search")
			smuggled.Path = metadataPath
			wantAnswer(t, "a call at the metadata path", proxy.send(smuggled), 405, "")

			unnormalised := gate.call(host, "search")
			unnormalised.Path = "/mcp/../admin"
			wantAnswer(t, "a dot segment", proxy.send(unnormalised), 400, "")

			twice := proxy.check(gate.call(host, "search"))
			twice.Attributes.Request.Http.Headers["authorization"] += ", Bearer other"
			wantAnswer(t, "two tokens", proxy.answer(twice), 400, "")
		})
	}
}
