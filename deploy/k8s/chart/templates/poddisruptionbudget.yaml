{{- define "actgate.podDisruptionBudget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "actgate.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "actgate.selector" . | nindent 6 }}
{{- end }}

{{- if .Values.podDisruptionBudget.enabled }}
{{- include "actgate.eachServer" (list . "actgate.podDisruptionBudget") }}
{{- end }}
