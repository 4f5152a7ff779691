{{/* The suffix keeps clear of a CWService that has the release's name. */}}
{{- define "cwas.operatorName" -}}
{{ .Release.Name }}-operator
{{- end }}

{{/* For what lies outside the release's namespace, where two releases may share a name. */}}
{{- define "cwas.globalName" -}}
{{ include "cwas.operatorName" . }}.{{ .Release.Namespace }}
{{- end }}

{{- define "cwas.serviceName" -}}
{{ .Values.service.name | default .Release.Name }}
{{- end }}

{{- define "cwas.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "cwas.labels" -}}
app.kubernetes.io/name: cwas
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end }}

{{- define "cwas.operatorSelector" -}}
app.kubernetes.io/name: cwas
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: operator
{{- end }}

{{/* With the next, this meets the restricted Pod Security level. */}}
{{- define "cwas.podSecurity" -}}
runAsNonRoot: true
seccompProfile: {type: RuntimeDefault}
{{- end }}

{{- define "cwas.containerSecurity" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities: {drop: [ALL]}
{{- end }}

{{/* Copies the named values that are set into a pod's spec. It takes (list .Values NAME...). */}}
{{- define "cwas.podFields" -}}
{{- $values := first . }}
{{- range $name := rest . }}
{{- with get $values $name }}
{{ dict $name . | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{/* The chart's labels, over the extra ones of a part. It takes (list . LABELS). */}}
{{- define "cwas.labelsWith" -}}
{{ merge (include "cwas.labels" (first .) | fromYaml) (last . | default dict) | toYaml }}
{{- end }}
