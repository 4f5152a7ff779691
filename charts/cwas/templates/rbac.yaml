{{- define "cwas.grant" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "cwas.labels" .root | nindent 4 }}
rules: {{- (.root.Files.Get .file | fromYaml).rules | toYaml | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "cwas.labels" .root | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "cwas.operatorName" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end -}}

apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "cwas.operatorName" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "cwas.labels" . | nindent 4 }}

{{- $election := printf "%s-leader-election" (include "cwas.operatorName" .) }}
{{- include "cwas.grant" (dict "root" . "kind" "Role" "name" $election "namespace" .Release.Namespace "file" "generated/leader_election_role.yaml") }}

{{- $work := dict "root" . "name" (include "cwas.globalName" .) "file" "generated/role.yaml" }}
{{- range .Values.watchNamespaces }}
{{- include "cwas.grant" (merge (dict "kind" "Role" "namespace" .) $work) }}
{{- else }}
{{- include "cwas.grant" (merge (dict "kind" "ClusterRole") $work) }}
{{- end }}
