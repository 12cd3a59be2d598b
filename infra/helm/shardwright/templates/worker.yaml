{{- $sidecar := printf "http://127.0.0.1:%d" (int .Values.opensearch.port) }}
{{- $resources := .Values.worker.resources }}
{{- $isOnNode := not (or .Values.worker.scratchStorageClass .Values.worker.scratchVolumeClaim) }}
{{- if $isOnNode }}
{{- $resources = merge (deepCopy $resources) (dict "requests" (dict "ephemeral-storage" .Values.worker.scratchSize)) }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "shardwright.name" . }}-worker
  labels: {{- include "shardwright.labels" . | nindent 4 }}
spec:
  {{- if eq .Values.autoscaling.mode "none" }}
  replicas: {{ .Values.worker.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "shardwright.selector" . | nindent 6 }}
      app.kubernetes.io/component: worker
  template:
    {{- include "shardwright.pod" (list . "worker") | nindent 4 }}
      terminationGracePeriodSeconds: {{ add .Values.worker.drainSeconds 30 }}
      initContainers:
        # A native sidecar: it starts before the worker, and is stopped only once the worker has drained.
        - name: opensearch
          restartPolicy: Always
          {{- include "shardwright.image" . | nindent 10 }}
          resources: {{ toJson .Values.opensearch.resources }}
          # A container that was killed could not clear up.
          command: [sh, -c, 'rm -rf /scratch/shardwright-node-* && exec shardwright sidecar "$@"', sh]
          args:
            - --port={{ .Values.opensearch.port }}
            - --scratch-dir=/scratch
            - --opensearch-version={{ .Values.opensearch.version }}
            - --heap-mb={{ .Values.opensearch.heapMb }}
            {{- range .Values.opensearch.plugins }}
            - {{ print "--plugins=" . | quote }}
            {{- end }}
          # It listens on loopback, where the kubelet cannot call it. It exits if the JVM does.
          startupProbe:
            exec:
              command:
                - node
                - -e
                - fetch('{{ $sidecar }}/_cluster/health').then((r) => process.exit(Number(!r.ok)))
            periodSeconds: 2
            timeoutSeconds: 10
            failureThreshold: 150
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            - { name: scratch, mountPath: /scratch }
      containers:
        - resources: {{ toJson $resources }}
          {{- include "shardwright.service" (list . "worker") | nindent 10 }}
            - --sidecar={{ $sidecar }}
            - --scratch-dir=/scratch
            {{- if $isOnNode }}
            - --scratch-limit-mb={{ include "shardwright.megabytes" .Values.worker.scratchSize }}
            {{- end }}
            - --drain-ms={{ mul .Values.worker.drainSeconds 1000 }}
            {{- if .Values.allow.code }}
            - --allow-code
            {{- end }}
