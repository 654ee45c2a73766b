# Required: where the logs go, such as s3://acme-logs/prod.
archive: ""

image:
  # Required: where you pushed the image that `npm run package` builds.
  repository: ""
  # By default, the chart's appVersion.
  tag: ""
  # Such as sha256:..., which wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # The names of Secrets.
  pullSecrets: []

# Cordwood's settings file, as in docs/reference/settings.md. A change restarts the agents.
# It goes into a ConfigMap, so keep secrets in `credentials.secretName`, and name them here as ${NAME}.
settings:
  live: 1m
  spool:
    max_size: 2GB
  sources:
    kubernetes:
      directory: /var/log/pods

credentials:
  # An IAM role for the service account (IRSA).
  roleArn: ""
  # A Secret whose keys become variables, such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
  secretName: ""

# The folder on each node that holds the lines that are not yet shipped. It outlives the release.
# By default, /var/lib/cordwood-pods/NAMESPACE/RELEASE.
dataDirectory: ""

# The memory limit also covers the processes that seal and ship. A limit on the processor would make the agent lag.
resources:
  requests:
    cpu: 50m
    memory: 192Mi
  limits:
    memory: 512Mi

# The pods' log files belong to root, so the agent is root too, with no capability.
# Where SELinux is enforced, add `seLinuxOptions: { type: spc_t }`.
podSecurityContext:
  runAsUser: 0
  runAsGroup: 0
  seccompProfile:
    type: RuntimeDefault

# The agent ships what it has within 25 seconds of SIGTERM.
terminationGracePeriodSeconds: 40
# With system-node-critical, a node that shuts down stops the agent after the other pods.
priorityClassName: ""
# How many nodes are upgraded at once: a number or a percentage.
maxUnavailable: 1
probePort: 8080
tolerations:
  - operator: Exists
nodeSelector:
  kubernetes.io/os: linux
affinity: {}
podLabels: {}
podAnnotations: {}

# These three apply to `maintain` and `console` too.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# Runs `cordwood maintain`, for an archive that neither the AWS stack nor another maintainer looks after.
maintain:
  enabled: false
  schedule: "*/5 * * * *"
  # A Secret whose `key.txt` is an age private key. With it, encrypted logs are indexed and raise alerts.
  identitySecret: ""
  # The maintainer may read and delete, so do not give it the agents' credentials.
  credentials:
    roleArn: ""
    secretName: ""
  resources:
    requests:
      cpu: 100m
      memory: 256Mi
    limits:
      memory: 2Gi
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65534
    runAsGroup: 65534
    seccompProfile:
      type: RuntimeDefault
  tolerations: []
  nodeSelector:
    kubernetes.io/os: linux

# Serves the console to a team. It keeps its sessions in memory, so there is one replica, and a restart signs everyone out.
console:
  enabled: false
  # The `console` section of Cordwood's settings. `url`, `oidc` and `access` are required. A change restarts only the console.
  settings: {}
  # Lets those whose `access` has `changes` restore frozen archives and record a verify.
  allowChanges: false
  # A Secret whose `key.txt` is an age private key. With it, whoever has an encrypted stream can read it.
  identitySecret: ""
  # The console reads every stream, so do not give it the agents' credentials.
  credentials:
    roleArn: ""
    # A Secret whose keys become variables: the one that `oidc.client_secret` names as ${NAME}, and any keys for the bucket.
    secretName: ""
  # An Ingress for the host of `settings.url`. Without it, point your own TLS proxy at port 80 of the Service.
  ingress:
    enabled: false
    className: ""
    annotations: {}
    # The Secret with the host's certificate. Leave it empty if the controller has the certificate.
    tlsSecretName: ""
  resources:
    requests:
      cpu: 250m
      memory: 512Mi
    limits:
      memory: 2Gi
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65534
    runAsGroup: 65534
    seccompProfile:
      type: RuntimeDefault
  tolerations: []
  nodeSelector:
    kubernetes.io/os: linux
