{{- define "actgate.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "actgate.metadata" . | nindent 2 }}
  {{- with .own.serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{- include "actgate.eachServer" (list . "actgate.serviceAccount") }}
