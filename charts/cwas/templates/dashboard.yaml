{{- with .Values.monitoring.dashboard }}
{{- if .enabled -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- /* The ConfigMap of a CWService has that service's name, which cannot hold a dot. */}}
  name: {{ $.Release.Name }}.dashboard
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "cwas.labelsWith" (list $ .labels) | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  cwas.json: | {{- $.Files.Get "monitoring/dashboard.json" | trim | nindent 4 }}
{{- end }}
{{- end }}
