defaults:
  claims: {iss: "https://cognito-idp.us-east-1.amazonaws.com/pool-id", token_use: access, client_id: client-id, sub: alice, scope: orders/read}
  request: {host: api.example.com}
tests:
  - name: an access token without an audience
    claims: {"cognito:groups": [staff, sales]}
    expect: {decision: allow, headers: {x-user: alice, x-groups: "staff,sales"}}
  - name: an ID token
    claims: {token_use: id, aud: client-id}
    expect: {decision: deny, status: 401, rule: access-token}
  - name: another client
    claims: {client_id: other}
    expect: {decision: deny, status: 403, rule: our-client}
  - name: without the scope
    claims: {scope: openid}
    expect: {decision: deny, status: 403, rule: read}
