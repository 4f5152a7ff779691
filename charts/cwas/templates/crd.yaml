{{- /* A template, because Helm never upgrades what is in crds/. */}}
{{- if .Values.crd.install }}
{{- $crd := .Files.Get "generated/cwas.dev_cwservices.yaml" | fromYaml }}
{{- $_ := set $crd.metadata "labels" (include "cwas.labels" . | fromYaml) }}
{{- if .Values.crd.keep }}
{{- $_ := set $crd.metadata.annotations "helm.sh/resource-policy" "keep" }}
{{- end }}
{{ toYaml $crd }}
{{- end }}
