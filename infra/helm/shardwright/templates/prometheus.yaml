{{- define "shardwright.prometheusMetadata" -}}
metadata:
  name: {{ include "shardwright.name" . }}
  labels:
    {{- include "shardwright.labels" . | nindent 4 }}
    {{- with .Values.prometheus.labels }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end }}
{{- if .Values.prometheus.podMonitor }}
{{- if and .Values.networkPolicy.enabled (not .Values.networkPolicy.monitoring) }}
{{- fail "Name Prometheus in networkPolicy.monitoring, or the network policy keeps it from the workers" }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
{{ include "shardwright.prometheusMetadata" . }}
spec:
  selector:
    matchLabels: {{- include "shardwright.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: http
      authorization: { credentials: {{ toJson .Values.apiTokenSecret }} }
      relabelings:
        - { sourceLabels: [__meta_kubernetes_pod_container_name], regex: coordinator, action: keep }
    # Workers may run submitted code, so they are never sent the token.
    - port: http
      relabelings:
        - { sourceLabels: [__meta_kubernetes_pod_container_name], regex: worker, action: keep }
{{- end }}
{{- if .Values.prometheus.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "shardwright.prometheusMetadata" . }}
spec: {{- .Files.Get "files/alerts.yml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
