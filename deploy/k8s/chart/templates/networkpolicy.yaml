{{- define "actgate.networkPolicy" -}}
{{- with .own.networkPolicy }}
{{- if .enabled }}
{{- if not .from }}
{{- fail (printf "%s.networkPolicy.from is empty, which Kubernetes reads as everyone: list the peers that may call" $.role) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "actgate.metadata" $ | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "actgate.selector" $ | nindent 6 }}
  policyTypes: [Ingress{{ if .egress }}, Egress{{ end }}]
  ingress:
    - ports: [{port: {{ $.port.number }}}]
      from:
        {{- toYaml .from | nindent 8 }}
        {{- if eq $.role "sts" }}
        - podSelector:
            matchLabels:
              {{- include "actgate.selector" (dict "role" "gate" "Release" $.Release) | nindent 14 }}
        {{- end }}
    {{- with .metricsFrom }}
    - ports: [{port: 9002}]
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- with .extraIngress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with .egress }}
  egress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- include "actgate.eachServer" (list . "actgate.networkPolicy") }}
