{{- $name := include "shardwright.name" . }}
{{- with .Values.autoscaling }}
{{- if gt (int .minWorkers) (int .maxWorkers) }}{{ fail "autoscaling.minWorkers must not be above autoscaling.maxWorkers" }}{{ end }}
{{- if eq .mode "keda" }}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: {{ $name }}
  labels: {{- include "shardwright.labels" $ | nindent 4 }}
spec:
  secretTargetRef:
    - { parameter: token, name: {{ quote $.Values.apiTokenSecret.name }}, key: {{ quote $.Values.apiTokenSecret.key }} }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ $name }}
  labels: {{- include "shardwright.labels" $ | nindent 4 }}
spec:
  scaleTargetRef: { name: {{ $name }}-worker }
  minReplicaCount: {{ .minWorkers }}
  maxReplicaCount: {{ .maxWorkers }}
  pollingInterval: 15
  cooldownPeriod: {{ .scaleDownAfterSeconds }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown: { stabilizationWindowSeconds: {{ .scaleDownAfterSeconds }} }
  triggers:
    - type: metrics-api
      authenticationRef: { name: {{ $name }} }
      metadata:
        url: http://{{ $name }}-coordinator.{{ $.Release.Namespace }}.svc:{{ $.Values.coordinator.port }}/api/v1/queue
        valueLocation: total
        targetValue: {{ quote .tasksPerWorker }}
        authMode: bearer
{{- else if eq .mode "hpa" }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ $name }}
  labels: {{- include "shardwright.labels" $ | nindent 4 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $name }}-worker }
  minReplicas: {{ max 1 .minWorkers }}
  maxReplicas: {{ .maxWorkers }}
  behavior:
    scaleDown: { stabilizationWindowSeconds: {{ .scaleDownAfterSeconds }} }
  metrics:
    - type: External
      external:
        metric: { name: {{ quote .hpaMetric }} }
        target: { type: AverageValue, averageValue: {{ quote .tasksPerWorker }} }
{{- end }}
{{- end }}
