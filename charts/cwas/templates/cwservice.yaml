{{- if .Values.service.create }}
{{- if and .Values.watchNamespaces (not (has .Release.Namespace .Values.watchNamespaces)) }}
{{- fail (printf "service.create puts a CWService in %q: add that to watchNamespaces" .Release.Namespace) }}
{{- end }}
apiVersion: cwas.dev/v1alpha1
kind: CWService
metadata:
  name: {{ include "cwas.serviceName" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "cwas.labels" . | nindent 4 }}
  annotations:
    {{- /* Its pods carry calls, and its address is in the filter criteria. */}}
    helm.sh/resource-policy: keep
    {{- /*
    Helm looks up the kind of every ordinary resource before it creates any, so a
    CWService that comes with its CRD has to be a hook. It is marked as the
    release's own, and the next upgrade adopts it as an ordinary resource. The
    delete policy replaces the default, which would recreate a live service.
    */}}
    {{- if and .Values.crd.install (not (.Capabilities.APIVersions.Has "cwas.dev/v1alpha1/CWService")) }}
    helm.sh/hook: post-install,post-upgrade
    helm.sh/hook-delete-policy: hook-failed
    meta.helm.sh/release-name: {{ .Release.Name | quote }}
    meta.helm.sh/release-namespace: {{ .Release.Namespace | quote }}
    {{- end }}
spec: {{- toYaml .Values.service.spec | nindent 2 }}
{{- end }}
