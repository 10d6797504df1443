defaults:
  claims: {iss: "https://keycloak.example.com/realms/main", aud: [api, account], typ: Bearer, sub: alice, azp: web, realm_access: {roles: [reader]}}
  request: {host: api.example.com}
tests:
  - name: a reader
    expect: {decision: allow, headers: {x-user: alice, x-client: web}}
  - name: an ID token
    claims: {typ: ID}
    expect: {decision: deny, status: 401, rule: access-token}
  - name: no roles
    claims: {realm_access: null}
    expect: {decision: deny, status: 403, rule: reader}
