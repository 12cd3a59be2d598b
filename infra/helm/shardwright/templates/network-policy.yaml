{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $callers := concat $policy.clients $policy.monitoring }}
{{- if eq .Values.autoscaling.mode "keda" }}
{{- $keda := dict "matchLabels" (dict "kubernetes.io/metadata.name" .Values.autoscaling.kedaNamespace) }}
{{- $callers = append $callers (dict "namespaceSelector" $keda) }}
{{- end }}
{{- range $component, $peers := dict "coordinator" $callers "worker" $policy.monitoring }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "shardwright.name" $ }}-{{ $component }}
  labels: {{- include "shardwright.labels" $ | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- include "shardwright.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $component }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  {{- /* A rule with no peers would admit everyone. */}}
  {{- if $peers }}
  ingress:
    - { from: {{ toJson $peers }}, ports: [{ port: http }] }
  {{- end }}
  {{- with $policy.egress }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
