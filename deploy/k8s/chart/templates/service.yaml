{{- define "actgate.servicePort" -}}
- name: {{ .port.name }}
  port: {{ .port.number }}
  targetPort: {{ .port.name }}
  {{- if and (eq .role "gate") (not .own.tls.secretName) }}
  appProtocol: kubernetes.io/h2c
  {{- end }}
{{- end }}

{{- define "actgate.service" -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "actgate.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "actgate.selector" . | nindent 4 }}
  ports:
    {{- include "actgate.servicePort" . | nindent 4 }}
    - name: admin
      port: 9002
      targetPort: admin
      appProtocol: http
{{- /* A second Service, because Istio cannot send checks to a headless one. */}}
{{- if .own.headlessService }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "actgate.metadata" (dict "name" (printf "%s-headless" .name) "role" .role "Release" .Release) | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "actgate.selector" . | nindent 4 }}
  ports:
    {{- include "actgate.servicePort" . | nindent 4 }}
{{- end }}
{{- end }}

{{- include "actgate.eachServer" (list . "actgate.service") }}
