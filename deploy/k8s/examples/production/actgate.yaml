issuers:
  - name: sts
    issuer: https://actgate-sts.actgate.svc:9003
    ca_file: ca.crt

revocations:
  redis: redis://redis.actgate.svc:6379 # rediss:// for TLS
  password_file: redis.password

# Without a shared store, a proof could be used once at each replica.
dpop:
  redis: redis://redis.actgate.svc:6379
  password_file: redis.password

policies:
  - name: tool-mcp
    match:
      hosts: [tool-mcp.example.com]
      paths: [/mcp]
    issuers: [sts]
    audiences: [tool-mcp]
    require:
      - name: may-invoke
        scopes: [invoke.tool]
    headers:
      x-user: principal
