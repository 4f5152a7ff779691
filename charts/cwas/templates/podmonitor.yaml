{{- with .Values.monitoring.podMonitor }}
{{- if .enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ $.Release.Name }}-servers
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "cwas.labelsWith" (list $ .labels) | nindent 4 }}
spec:
  namespaceSelector:
    {{- with $.Values.watchNamespaces }}
    matchNames: {{- toYaml . | nindent 6 }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/name: cwas
      app.kubernetes.io/component: server
  podMetricsEndpoints:
    - port: admin
      interval: {{ .interval }}
      relabelings:
        # The alerts and the dashboard know the job by this name, whatever the release's.
        - {action: replace, targetLabel: job, replacement: cwas}
        - {action: replace, targetLabel: service, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_instance]}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "cwas.operatorName" $ }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "cwas.labelsWith" (list $ .labels) | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "cwas.operatorSelector" $ | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ .interval }}
      relabelings:
        - {action: replace, targetLabel: job, replacement: cwas-operator}
{{- end }}
{{- end }}
