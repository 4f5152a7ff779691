{{- $values := .Values.monitoring.prometheusRule }}
{{- if $values.enabled }}
{{- $spec := .Files.Get "monitoring/alerts.yaml" | fromYaml }}
{{- $unknown := $values.without }}
{{- range $group := $spec.groups }}
  {{- $rules := list }}
  {{- range $group.rules }}
    {{- $unknown = without $unknown .alert }}
    {{- if not (has .alert $values.without) }}
      {{- $_ := merge .labels ($values.alertLabels | default dict) }}
      {{- $_ := set .annotations "runbook_url" (printf "%s#%s" $values.runbookURL (lower .alert)) }}
      {{- $rules = append $rules . }}
    {{- end }}
  {{- end }}
  {{- $_ := set $group "rules" $rules }}
{{- end }}
{{- with $unknown }}
{{- fail (printf "monitoring.prometheusRule.without: no alert is called %s" (join " or " .)) }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}-alerts
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "cwas.labelsWith" (list . $values.labels) | nindent 4 }}
spec: {{- toYaml $spec | nindent 2 }}
{{- end }}
