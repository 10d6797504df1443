defaults:
  claims: {iss: "https://tenant.auth0.com/", aud: ["https://api.example.com", "https://tenant.auth0.com/userinfo"], sub: auth0|1, scope: "openid read:orders"}
  request: {host: api.example.com}
tests:
  - name: with the scope
    expect: {decision: allow, headers: {x-user: auth0|1}}
  - name: without it
    claims: {scope: openid}
    expect: {decision: deny, status: 403, rule: read}
  - name: an ID token
    claims: {aud: client-id}
    expect: {decision: deny, reason: audience_mismatch}
