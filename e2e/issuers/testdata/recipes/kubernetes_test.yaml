defaults:
  claims: {iss: "https://kubernetes.default.svc.cluster.local", aud: [api], sub: "system:serviceaccount:agents:planner"}
  request: {host: api.example.com}
tests:
  - name: the planner
    expect: {decision: allow, headers: {x-workload: "system:serviceaccount:agents:planner"}}
  - name: its namesake in another namespace
    claims: {sub: "system:serviceaccount:default:planner"}
    expect: {decision: deny, status: 403, rule: planner}
  - name: a token for the API server
    claims: {aud: ["https://kubernetes.default.svc.cluster.local"]}
    expect: {decision: deny, reason: audience_mismatch}
