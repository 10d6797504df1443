defaults:
  claims: {iss: "https://login.microsoftonline.com/tenant-id/v2.0", tid: tenant-id, aud: api-client-id, sub: alice, azp: web}
  request: {host: api.example.com}
tests:
  - name: for a user
    claims: {scp: User.Read Orders.Read}
    expect: {decision: allow, headers: {x-user: alice, x-client: web}}
  - name: as an application
    claims: {roles: [Orders.Read.All]}
    expect: {decision: allow}
  - name: neither scope nor role
    expect: {decision: deny, status: 403}
  - name: another tenant
    claims: {tid: other, scp: Orders.Read}
    expect: {decision: deny, status: 401, rule: our-tenant}
