{{/* Short enough to take the suffix "-coordinator". */}}
{{- define "shardwright.name" -}}
{{- ternary .Release.Name (printf "%s-shardwright" .Release.Name) (contains "shardwright" .Release.Name) | trunc 51 | trimSuffix "-" -}}
{{- end }}

{{- define "shardwright.selector" -}}
app.kubernetes.io/name: shardwright
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "shardwright.labels" -}}
{{ include "shardwright.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "shardwright.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (ternary (include "shardwright.name" .) "default" .Values.serviceAccount.create) -}}
{{- end }}

{{/* A pod template up to its containers. It takes the root, and "coordinator" or "worker". */}}
{{- define "shardwright.pod" -}}
{{- $ := first . }}{{ $component := last . }}{{ $own := get $.Values $component -}}
metadata:
  labels:
    {{- include "shardwright.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $component }}
    {{- with $own.podLabels }}{{ toYaml . | nindent 4 }}{{ end }}
  {{- $keep := dict "cluster-autoscaler.kubernetes.io/safe-to-evict" "false" "karpenter.sh/do-not-disrupt" "true" }}
  annotations: {{ merge (deepCopy $own.podAnnotations) (ternary $keep (dict) (eq (toString $own.keepNodes) "true")) | toJson }}
spec:
  serviceAccountName: {{ include "shardwright.serviceAccount" $ | quote }}
  # Nothing here calls Kubernetes. Cloud identity brings a token of its own.
  automountServiceAccountToken: false
  enableServiceLinks: false
  imagePullSecrets: {{ toJson $.Values.image.pullSecrets }}
  nodeSelector: {{ toJson $own.nodeSelector }}
  tolerations: {{ toJson $own.tolerations }}
  affinity: {{ toJson $own.affinity }}
  securityContext:
    runAsNonRoot: true
    runAsUser: 1000
    runAsGroup: 1000
    fsGroup: 1000
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }
  volumes:
    - { name: tmp, emptyDir: {} }
    {{- with $.Values.redis.caSecret }}{{ if .name }}
    - name: redis-ca
      secret: { secretName: {{ quote .name }}, items: [{ key: {{ quote .key }}, path: ca.pem }] }
    {{- end }}{{ end }}
    {{- if or $own.scratchStorageClass $own.scratchVolumeClaim }}
    {{- $claim := dict "accessModes" (list "ReadWriteOnce") "resources" (dict "requests" (dict "storage" $own.scratchSize)) }}
    {{- with $own.scratchStorageClass }}{{ $_ := set $claim "storageClassName" . }}{{ end }}
    - name: scratch
      ephemeral:
        volumeClaimTemplate:
          spec: {{ merge (deepCopy ($own.scratchVolumeClaim | default dict)) $claim | toJson }}
    {{- else if $own.scratchSize }}
    - { name: scratch, emptyDir: { sizeLimit: {{ $own.scratchSize }} } }
    {{- end }}
    {{- with $.Values.volumes }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end }}

{{- define "shardwright.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end }}

{{/* A service's container, which ends in its arguments. It takes what "shardwright.pod" does. */}}
{{- define "shardwright.service" -}}
{{- $ := first . }}{{ $component := last . }}{{ $own := get $.Values $component -}}
name: {{ $component }}
{{ include "shardwright.image" $ }}
ports:
  - { name: http, containerPort: {{ $own.port }} }
startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 60 }
livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 6 }
readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 10, timeoutSeconds: 5 }
volumeMounts:
  - { name: tmp, mountPath: /tmp }
  {{- if $own.scratchSize }}
  - { name: scratch, mountPath: /scratch }
  {{- end }}
  {{- if $.Values.redis.caSecret.name }}
  - { name: redis-ca, mountPath: /etc/redis-ca, readOnly: true }
  {{- end }}
  {{- with $.Values.volumeMounts }}{{ toYaml . | nindent 2 }}{{ end }}
envFrom: {{ toJson $.Values.envFrom }}
env:
  - { name: SHARDWRIGHT_REDIS_URL, value: {{ quote $.Values.redis.url }} }
  - { name: SHARDWRIGHT_NAMESPACE, value: {{ quote $.Values.redis.namespace }} }
  - { name: SHARDWRIGHT_LOG_LEVEL, value: {{ $.Values.logLevel }} }
  {{- if $.Values.redis.passwordSecret.name }}
  - { name: SHARDWRIGHT_REDIS_PASSWORD, valueFrom: { secretKeyRef: {{ toJson $.Values.redis.passwordSecret }} } }
  {{- end }}
  {{- if eq $component "coordinator" }}
  - { name: SHARDWRIGHT_API_TOKEN, valueFrom: { secretKeyRef: {{ toJson $.Values.apiTokenSecret }} } }
  {{- end }}
  {{- with $.Values.env }}{{ toYaml . | nindent 2 }}{{ end }}
command: [shardwright, {{ $component }}]
args:
  - {{ print "--host=" $.Values.listenAddress | quote }}
  - --port={{ $own.port }}
  - --opensearch-version={{ $.Values.opensearch.version }}
  {{- if $.Values.redis.caSecret.name }}
  - --redis-ca=/etc/redis-ca/ca.pem
  {{- end }}
  {{- range $flag, $places := dict "read" $.Values.allow.read "write" $.Values.allow.write "host" $.Values.allow.hosts }}
  {{- range $places }}
  - {{ printf "--allow-%s=%s" $flag . | quote }}
  {{- end }}
  {{- end }}
  {{- range $own.extraArgs }}
  - {{ quote . }}
  {{- end }}
{{- end }}

{{/* A quantity such as 14Gi, in the worker's megabytes of 1,048,576 bytes. */}}
{{- define "shardwright.megabytes" -}}
{{- $units := dict "M" 1000000 "G" 1000000000 "T" 1000000000000 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- div (mul (regexFind "[0-9]+" . | atoi) (get $units (regexFind "[A-Za-z]+" .))) 1048576 -}}
{{- end }}
