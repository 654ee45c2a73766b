{{- /* An upgrade with --reuse-values from a chart without the console has no such value. */ -}}
{{- if (.Values.console).enabled -}}
{{- $name := print (include "cordwood.name" .) "-console" -}}
{{- $console := .Values.console -}}
{{- $settings := include "cordwood.consoleSettings" . -}}
{{- $selector := set (include "cordwood.labels" . | fromYaml) "app.kubernetes.io/component" "console" -}}
{{- $metadata := dict "name" $name "namespace" .Release.Namespace "labels" $selector -}}
{{ include "cordwood.serviceAccount" (dict "root" . "name" $name "credentials" $console.credentials) }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- toYaml $metadata | nindent 2 }}
data:
  cordwood.yaml: {{ quote $settings }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- toYaml $metadata | nindent 2 }}
spec:
  # Sessions are in memory, so a second pod would not know them.
  replicas: 1
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  # The old pod goes first, so that rights which were taken away end even if the new pod cannot start.
  strategy:
    type: Recreate
  template:
    metadata:
      labels: {{- toYaml $selector | nindent 8 }}
      annotations:
        checksum/settings: {{ print $settings $console.credentials.roleArn | sha256sum | quote }}
    spec:
      serviceAccountName: {{ $name }}
      automountServiceAccountToken: false
      securityContext: {{ toJson $console.podSecurityContext }}
      tolerations: {{ toJson $console.tolerations }}
      nodeSelector: {{ toJson $console.nodeSelector }}
      containers:
        - name: console
          {{- include "cordwood.container" . | nindent 10 }}
          args:
            - ui
            - --no-open
            - --listen=[$(POD_IP)]:7420
            {{- if $console.allowChanges }}
            - --allow-changes
            {{- end }}
          env:
            - name: CORDWOOD_HOST
              value: {{ $name }}
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            {{- if $console.identitySecret }}
            - name: CORDWOOD_IDENTITY
              value: /run/identity/key.txt
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with $console.credentials.secretName }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          ports:
            - { name: http, containerPort: 7420 }
          # A restart signs everyone out, so the probe that restarts the console is patient.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 10
          resources: {{ toJson $console.resources }}
          volumeMounts: {{- include "cordwood.volumeMounts" . | nindent 12 }}
            {{- if $console.identitySecret }}
            - { name: identity, mountPath: /run/identity, readOnly: true }
            {{- end }}
      {{- include "cordwood.pod" (dict "root" . "settings" $name) | nindent 6 }}
        - name: data
          emptyDir: {}
        {{- with $console.identitySecret }}
        - name: identity
          secret: { secretName: {{ quote . }} }
        {{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- toYaml $metadata | nindent 2 }}
spec:
  selector: {{- toYaml $selector | nindent 4 }}
  ports:
    - { name: http, port: 80, targetPort: http }
{{- if $console.ingress.enabled }}
{{- $host := (urlParse $console.settings.url).hostname | required "The Ingress needs a host in console.settings.url, as in https://logs.example.com." }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: {{- toYaml $metadata | nindent 2 }}
  annotations: {{ toJson $console.ingress.annotations }}
spec:
  {{- with $console.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ quote $host }}]
      {{- with $console.ingress.tlsSecretName }}
      secretName: {{ quote . }}
      {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: {{ $name }}, port: { name: http } }
{{- end }}
{{- end }}
