{{- if .Values.maintain.enabled -}}
{{- $name := print (include "cordwood.name" .) "-maintain" -}}
{{- $maintain := .Values.maintain -}}
{{ include "cordwood.serviceAccount" (dict "root" . "name" $name "credentials" $maintain.credentials) }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "cordwood.labels" . | nindent 4 }}
spec:
  schedule: {{ quote $maintain.schedule }}
  concurrencyPolicy: Forbid
  successfulJobsHistoryLimit: 1
  jobTemplate:
    spec:
      # The next job goes on where a failed one stopped. A pod that cannot start must not hold that job back for ever.
      backoffLimit: 0
      activeDeadlineSeconds: 21600
      template:
        metadata:
          labels:
            {{- include "cordwood.labels" . | nindent 12 }}
            app.kubernetes.io/component: maintain
        spec:
          restartPolicy: Never
          serviceAccountName: {{ $name }}
          automountServiceAccountToken: false
          securityContext: {{ toJson $maintain.podSecurityContext }}
          tolerations: {{ toJson $maintain.tolerations }}
          nodeSelector: {{ toJson $maintain.nodeSelector }}
          containers:
            - name: maintain
              {{- include "cordwood.container" . | nindent 14 }}
              args: [maintain]
              env:
                - name: CORDWOOD_HOST
                  value: {{ $name }}
                {{- if $maintain.identitySecret }}
                - name: CORDWOOD_IDENTITY
                  value: /run/identity/key.txt
                {{- end }}
                {{- with .Values.extraEnv }}
                {{- toYaml . | nindent 16 }}
                {{- end }}
              {{- with $maintain.credentials.secretName }}
              envFrom:
                - secretRef: { name: {{ quote . }} }
              {{- end }}
              resources: {{ toJson $maintain.resources }}
              volumeMounts: {{- include "cordwood.volumeMounts" . | nindent 16 }}
                {{- if $maintain.identitySecret }}
                - { name: identity, mountPath: /run/identity, readOnly: true }
                {{- end }}
          {{- include "cordwood.pod" (dict "root" . "settings" (include "cordwood.name" .)) | nindent 10 }}
            - name: data
              emptyDir: {}
            {{- with $maintain.identitySecret }}
            - name: identity
              secret: { secretName: {{ quote . }} }
            {{- end }}
{{- end }}
