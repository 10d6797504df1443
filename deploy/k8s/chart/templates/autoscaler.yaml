{{- define "actgate.autoscaler" -}}
{{- with .own.autoscaling }}
{{- if .enabled }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail (printf "%s.autoscaling.minReplicas is above maxReplicas" $.role) }}
{{- end }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "actgate.metadata" $ | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ quote $.name }}}
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    # By container, so that a mesh's sidecar does not count.
    - type: ContainerResource
      containerResource:
        name: cpu
        container: actgate
        target: {type: Utilization, averageUtilization: {{ .cpuUtilization }}}
{{- end }}
{{- end }}
{{- end }}

{{- include "actgate.eachServer" (list . "actgate.autoscaler") }}
