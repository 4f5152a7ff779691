{{- $name := include "cwas.serviceName" . }}
{{- $own := and .Values.service.create (not .Values.test.address) -}}
apiVersion: v1
kind: Pod
metadata:
  name: {{ .Release.Name }}-probe
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "cwas.labels" . | nindent 4 }}
    app.kubernetes.io/component: probe
  annotations:
    helm.sh/hook: test
    {{- /* The pod stays, so that its verdicts can be read. */}}
    helm.sh/hook-delete-policy: before-hook-creation
    {{- if $own }}
    cwas.dev/expected: {{ dict "apiVersion" "cwas.dev/v1alpha1" "kind" "CWService" "metadata" (dict "name" $name) "spec" .Values.service.spec | toJson | quote }}
    {{- end }}
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  securityContext: {{- include "cwas.podSecurity" . | nindent 4 }}
  {{- include "cwas.podFields" (list .Values "imagePullSecrets" "nodeSelector" "tolerations") | indent 2 }}
  containers:
    - name: probe
      image: {{ include "cwas.image" . | quote }}
      imagePullPolicy: {{ .Values.image.pullPolicy }}
      args:
        - probe
        {{- /*
        With neither value set, this finds a CWService that was applied by hand
        under the same name, or fails: a test that probes nothing must not pass.
        */}}
        - {{ .Values.test.address | default (printf "%s.%s.svc.%s" $name .Release.Namespace .Values.clusterDomain) | quote }}
        - --transport={{ .Values.test.transport }}
        - --wait={{ .Values.test.wait }}
        {{- if .Values.test.slow }}
        - --slow
        {{- end }}
        {{- if $own }}
        - --file=/etc/cwas/cwservice.json
      volumeMounts:
        - {name: expected, mountPath: /etc/cwas, readOnly: true}
        {{- end }}
      {{- with .Values.test.resources }}
      resources: {{- toYaml . | nindent 8 }}
      {{- end }}
      securityContext: {{- include "cwas.containerSecurity" . | nindent 8 }}
      terminationMessagePolicy: FallbackToLogsOnError
  {{- if $own }}
  volumes:
    - name: expected
      downwardAPI:
        items:
          - path: cwservice.json
            fieldRef:
              fieldPath: metadata.annotations['cwas.dev/expected']
  {{- end }}
