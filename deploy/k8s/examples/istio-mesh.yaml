# Values for the istiod chart; in an IstioOperator they go under spec.
# The list replaces the mesh's own, so add the providers that it has already.
meshConfig:
  extensionProviders:
    - name: actgate
      envoyExtAuthzGrpc:
        service: actgate.actgate.svc.cluster.local
        port: 9001
        timeout: 2s # Istio's default is ten minutes
        statusOnError: "503"
        includeRequestBodyInCheck: # MCP and A2A policies read the call in it
          maxRequestBytes: 1048576
          packAsBytes: true
