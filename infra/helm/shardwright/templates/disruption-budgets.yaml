{{- range $component := list "coordinator" "worker" }}
{{- with (get $.Values $component).maxUnavailable }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "shardwright.name" $ }}-{{ $component }}
  labels: {{- include "shardwright.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ toJson . }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "shardwright.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $component }}
{{- end }}
{{- end }}
