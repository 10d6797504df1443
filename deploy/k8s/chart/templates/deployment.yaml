{{- define "actgate.args" -}}
{{- if eq .role "gate" -}}
- serve
- --config=/etc/actgate
- --grpc-addr=:{{ .port.number }}
- --audit={{ .own.audit }}
- --shutdown-timeout={{ .Values.shutdown.timeoutSeconds }}s
{{- else -}}
- sts
- --config=/etc/actgate/sts.yaml
- --addr=:{{ .port.number }}
{{- end }}
- --admin-addr=:9002
- --shutdown-delay={{ .Values.shutdown.delaySeconds }}s
{{- if .own.tls.secretName }}
- --tls-cert=/etc/actgate-tls/tls.crt
- --tls-key=/etc/actgate-tls/tls.key
{{- end }}
{{- if .own.tls.clientCASecretName }}
- --tls-client-ca=/etc/actgate-tls/client-ca.crt
{{- end }}
{{- range .own.extraArgs }}
- {{ quote . }}
{{- end }}
{{- end }}

{{- define "actgate.volumes" -}}
- name: config
  projected:
    defaultMode: 288 # 0440
    sources:
      {{- if or .own.config .own.files }}
      - configMap: {name: {{ quote .name }}}
      {{- end }}
      {{- range .own.existingConfigMaps }}
      - configMap: {name: {{ quote . }}}
      {{- end }}
      {{- range .own.existingSecrets }}
      - secret: {name: {{ quote . }}}
      {{- end }}
{{- if .own.tls.secretName }}
- name: tls
  projected:
    defaultMode: 288 # 0440
    sources:
      - secret: {name: {{ quote .own.tls.secretName }}}
      {{- with .own.tls.clientCASecretName }}
      - secret:
          name: {{ quote . }}
          items: [{key: ca.crt, path: client-ca.crt}]
      {{- end }}
{{- else if .own.tls.clientCASecretName }}
{{- fail "gate.tls.clientCASecretName needs gate.tls.secretName: without a certificate of its own the gate cannot ask for one" }}
{{- end }}
{{- with .own.extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "actgate.deployment" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "actgate.metadata" . | nindent 2 }}
spec:
  {{- if not .own.autoscaling.enabled }}
  replicas: {{ .own.replicas }}
  {{- end }}
  # An old pod stops only when proxies have had time to find the new one.
  minReadySeconds: 5
  strategy:
    rollingUpdate: {maxSurge: 25%, maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "actgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "actgate.selector" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      annotations:
        # Running pods refuse a bad configuration and serve on. A new pod cannot
        # start with it, which makes the upgrade fail where someone sees it.
        checksum/config: {{ include "actgate.configMap" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ quote .name }}
      automountServiceAccountToken: {{ .own.serviceAccount.automountToken }}
      # Links to a Service named actgate would be ACTGATE_* variables, as flags are.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdown.delaySeconds .Values.shutdown.timeoutSeconds 15 }}
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      containers:
        - name: actgate
          image: {{ include "actgate.image" .Values.image | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            {{- include "actgate.args" . | nindent 12 }}
          {{- with .own.env }}
          env:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - {name: {{ .port.name }}, containerPort: {{ .port.number }}}
            - {name: admin, containerPort: 9002}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            {{- toYaml .own.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/actgate, readOnly: true}
            {{- if .own.tls.secretName }}
            - {name: tls, mountPath: /etc/actgate-tls, readOnly: true}
            {{- end }}
            {{- with .own.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        {{- include "actgate.volumes" . | nindent 8 }}
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "actgate.selector" $ | nindent 14 }}
        {{- end }}
        {{- end }}
      {{- range $key, $value := pick .Values "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
{{- end }}

{{- include "actgate.eachServer" (list . "actgate.deployment") }}
