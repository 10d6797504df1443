defaults:
  claims: {iss: "https://tenant.okta.com/oauth2/default", aud: "api://default", sub: alice, scp: [openid, orders.read]}
  request: {host: api.example.com}
tests:
  - name: with the scope
    expect: {decision: allow, headers: {x-user: alice}}
  - name: without it
    claims: {scp: [openid]}
    expect: {decision: deny, status: 403, rule: read}
  - name: a token of the org server
    claims: {iss: "https://tenant.okta.com"}
    expect: {decision: deny, reason: issuer_unknown}
