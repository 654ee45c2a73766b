{{/* Short enough for the CronJob, whose name may have 52 characters. */}}
{{- define "cordwood.name" -}}
{{- $name := ternary .Release.Name (print .Release.Name "-cordwood") (contains "cordwood" .Release.Name) -}}
{{- if gt (len $name) 43 -}}
{{- $name = print (trunc 34 $name | trimSuffix ".") "-" (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{- define "cordwood.labels" -}}
app.kubernetes.io/name: cordwood
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* A directory that is on no volume would be lost with the pod. */}}
{{- define "cordwood.archive" -}}
{{- $archive := .Values.archive | default (.Values.settings | default dict).archive | default "" | toString -}}
{{- $isKept := regexMatch "^(?i)[a-z0-9]+://[^/]|^\\$\\{" $archive -}}
{{- range .Values.extraVolumeMounts -}}
{{- $isKept = or $isKept (hasPrefix (print (clean .mountPath) "/") (print (clean $archive) "/")) -}}
{{- end -}}
{{- if not $archive -}}
{{- fail "No archive is given. Say where the logs go, as in --set archive=s3://acme-logs." -}}
{{- else if not $isKept -}}
{{- fail (printf "The archive %q would be a folder inside the pod. Give s3://BUCKET, or a folder under one of extraVolumeMounts." $archive) -}}
{{- end -}}
{{- $archive -}}
{{- end -}}

{{- define "cordwood.settings" -}}
{{- $settings := deepCopy (.Values.settings | default dict) -}}
{{- if hasKey $settings "host" -}}
{{- fail "Remove settings.host: each agent's host is its node's name." -}}
{{- else if hasKey $settings "data_dir" -}}
{{- fail "Remove settings.data_dir, and set dataDirectory to the folder on the node." -}}
{{- end -}}
{{- $paths := dict "data_dir" "/var/lib/cordwood" "logrotate_state" "/var/lib/cordwood/logrotate.status" -}}
{{- toYaml (mergeOverwrite $settings $paths (dict "archive" (include "cordwood.archive" .))) -}}
{{- end -}}

{{/* The console has settings of its own, so that a change of who may read what restarts no agent. */}}
{{- define "cordwood.consoleSettings" -}}
{{- $console := deepCopy (.Values.console.settings | default dict) -}}
{{- if hasKey (.Values.settings | default dict) "console" -}}
{{- fail "Move settings.console to console.settings." -}}
{{- else if not (and $console.url $console.oidc $console.access) -}}
{{- fail "The console needs url, oidc and access in console.settings, so that people sign in." -}}
{{- end -}}
{{- $secret := $console.oidc.client_secret | default dict -}}
{{- $isReference := regexMatch "^\\$\\{\\w+\\}$" (toString $secret) | or (and (kindIs "map" $secret) (not (hasKey $secret "value"))) -}}
{{- if not $isReference -}}
{{- fail "console.settings.oidc.client_secret would go into a ConfigMap. Put it in the Secret that console.credentials.secretName names, and write ${NAME} here." -}}
{{- end -}}
{{- toYaml (set (include "cordwood.settings" . | fromYaml) "console" $console) -}}
{{- end -}}

{{- define "cordwood.logDirectory" -}}
{{- $source := dig "sources" "kubernetes" false (.Values.settings | default dict) -}}
{{- if not $source -}}
{{- fail "settings.sources.kubernetes is off, so no pod's lines would be archived. Leave it out of your values to turn it on." -}}
{{- end -}}
{{- and (kindIs "map" $source) $source.directory | default "/var/log/pods" -}}
{{- end -}}

{{/* What the containers of the agent, the maintainer and the console have in common. */}}
{{- define "cordwood.container" -}}
{{- with .Values.image -}}
{{- $repository := required "No image is given. Push the one that `npm run package` builds, and name it with --set image.repository=REGISTRY/cordwood." .repository -}}
{{- $version := ternary (print "@" .digest) (print ":" (.tag | default $.Chart.AppVersion)) (not (empty .digest)) -}}
image: {{ print $repository $version | quote }}
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- end -}}

{{- define "cordwood.volumeMounts" -}}
- { name: settings, mountPath: /etc/cordwood, readOnly: true }
- { name: data, mountPath: /var/lib/cordwood }
- { name: tmp, mountPath: /tmp }
{{- with .Values.extraVolumeMounts }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{/* What all pods have in common. Takes `root`, and the name of the ConfigMap as `settings`. It ends in the list of volumes, so that each can add to it. */}}
{{- define "cordwood.pod" -}}
{{- /* A Service named cordwood would otherwise set variables that start with CORDWOOD_. */ -}}
enableServiceLinks: false
{{- with .root.Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
volumes:
  - name: settings
    configMap:
      name: {{ .settings }}
  - name: tmp
    emptyDir: {}
  {{- with .root.Values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}

{{/* Takes `root`, `name` and `credentials`. */}}
{{- define "cordwood.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ .name }}
  namespace: {{ .root.Release.Namespace | quote }}
  labels: {{- include "cordwood.labels" .root | nindent 4 }}
  {{- with .credentials.roleArn }}
  annotations:
    eks.amazonaws.com/role-arn: {{ quote . }}
  {{- end }}
{{- end -}}
