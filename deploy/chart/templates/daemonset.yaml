{{- $name := include "cordwood.name" . -}}
{{- $settings := include "cordwood.settings" . -}}
{{- $logs := include "cordwood.logDirectory" . -}}
{{- $selector := set (include "cordwood.labels" . | fromYaml) "app.kubernetes.io/component" "agent" -}}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- toYaml $selector | nindent 4 }}
spec:
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  # An agent that fails soon after its start stops the rollout.
  minReadySeconds: 10
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: {{ .Values.maxUnavailable }}
      # A node's old and new agents would share the data directory.
      maxSurge: 0
  template:
    metadata:
      labels: {{- merge (dict) $selector (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      annotations:
        # A pod reads its settings, and gets its role, only when it starts.
        checksum/settings: {{ print $settings .Values.credentials.roleArn | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ $name }}
      priorityClassName: {{ .Values.priorityClassName | quote }}
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext: {{ toJson .Values.podSecurityContext }}
      tolerations: {{ toJson .Values.tolerations }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      affinity: {{ toJson .Values.affinity }}
      containers:
        - name: agent
          {{- include "cordwood.container" . | nindent 10 }}
          args: [watch, "--probe=[$(POD_IP)]:{{ .Values.probePort }}"]
          env:
            - name: CORDWOOD_HOST
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: POD_NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with .Values.credentials.secretName }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          ports:
            - { name: probe, containerPort: {{ .Values.probePort }} }
          # A restart lets go of deleted pods' files, so the probes that restart the agent are patient.
          startupProbe:
            httpGet: { path: /, port: probe }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /, port: probe }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /, port: probe }
            periodSeconds: 10
            timeoutSeconds: 5
          resources: {{ toJson .Values.resources }}
          volumeMounts:
            - { name: pod-logs, mountPath: {{ quote $logs }}, readOnly: true }
            {{- include "cordwood.volumeMounts" . | nindent 12 }}
      {{- include "cordwood.pod" (dict "root" . "settings" $name) | nindent 6 }}
        - name: pod-logs
          hostPath: { path: {{ quote $logs }}, type: Directory }
        - name: data
          hostPath:
            path: {{ .Values.dataDirectory | default (printf "/var/lib/cordwood-pods/%s/%s" .Release.Namespace .Release.Name) | quote }}
            type: DirectoryOrCreate
