apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: tool-mcp, namespace: agents}
spec:
  parentRefs: [{name: gateway}]
  hostnames: [tool-mcp.example.com]
  rules:
    - matches:
        - path: {type: Exact, value: /mcp}
        # The gate answers this one itself, but is asked only if a route matches.
        - path: {type: Exact, value: /.well-known/oauth-protected-resource/mcp}
      backendRefs: [{name: tool-mcp, port: 8080}]
      timeouts: {request: 0s} # MCP streams outlast the default of 15 s
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: {name: tool-mcp, namespace: agents}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: tool-mcp}
  extAuth:
    grpc:
      backendRefs: [{name: actgate, namespace: actgate, port: 9001}]
    contextExtensions:
      - {name: policy, type: Value, value: tool-mcp}
    bodyToExtAuth: {maxRequestBytes: 1048576} # MCP and A2A policies read the call in it
    timeout: 2s
    statusOnError: 503
---
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata: {name: envoy-gateway-agents, namespace: actgate}
spec:
  from: [{group: gateway.envoyproxy.io, kind: SecurityPolicy, namespace: agents}]
  to: [{group: "", kind: Service, name: actgate}]
