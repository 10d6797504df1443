apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: tool-mcp-actgate, namespace: agents}
spec:
  selector:
    matchLabels: {app: tool-mcp}
  action: CUSTOM
  provider: {name: actgate}
  rules: [{}] # every request: one that skipped the gate would keep a forged x-user
---
# A plain-text request has no principals, and so would select no policy.
apiVersion: security.istio.io/v1
kind: PeerAuthentication
metadata: {name: tool-mcp, namespace: agents}
spec:
  selector:
    matchLabels: {app: tool-mcp}
  mtls: {mode: STRICT}
