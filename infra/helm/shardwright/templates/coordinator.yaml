apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "shardwright.name" . }}-coordinator
  labels: {{- include "shardwright.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.coordinator.replicas }}
  selector:
    matchLabels:
      {{- include "shardwright.selector" . | nindent 6 }}
      app.kubernetes.io/component: coordinator
  template:
    {{- include "shardwright.pod" (list . "coordinator") | nindent 4 }}
      terminationGracePeriodSeconds: 30
      containers:
        - resources: {{ toJson .Values.coordinator.resources }}
          {{- include "shardwright.service" (list . "coordinator") | nindent 10 }}
            {{- range .Values.coordinator.trustProxy }}
            - {{ print "--trust-proxy=" . | quote }}
            {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "shardwright.name" . }}-coordinator
  labels: {{- include "shardwright.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "shardwright.selector" . | nindent 4 }}
    app.kubernetes.io/component: coordinator
  ports:
    - { name: http, port: {{ .Values.coordinator.port }}, targetPort: http }
