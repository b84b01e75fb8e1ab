# docs/operator/kubernetes.md is the guide. For a first look, install with --values examples/trial.yaml.

image:
  repository: ionowatch # none is published, so build docker/Dockerfile and push it
  tag: "" # the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: [] # names

# The settings file of docs/operator/settings-file.md, as YAML. Each pod gets only the part that it uses.
# A key that ends in _file, and alerts.webhook_url, takes {secret: NAME, key: KEY} of an existing Secret.
settings:
  store: "" # like https://USER@HOST:8443/ionowatch, with the password in cluster.store_password_file
  cluster:
    kafka: "" # HOST:PORT, or a list of them
    prefix: ionowatch
    partitions: 12 # the most replicas of a role. Choose it before the first install
  query: {} # needs tokens_file, tls_client_ca_file or allow_unauthenticated
  casters: []

# Sized for 130 stations, from the use that docs/operator/sizing.md gives.
# A role also takes imageTag, and edit, detrend, index and store take maxReplicas for autoscaling.
roles:
  ingest:
    replicas: 1
    resources:
      requests: {cpu: 50m, memory: 192Mi}
      limits: {cpu: "1", memory: 1Gi} # it holds up to buffer_mb more while Kafka is away
  edit:
    replicas: 1
    resources:
      requests: {cpu: 50m, memory: 192Mi}
      limits: {cpu: "1", memory: 768Mi}
  detrend:
    replicas: 1
    resources:
      requests: {cpu: 50m, memory: 256Mi}
      limits: {cpu: "1", memory: 896Mi}
  index:
    replicas: 1
    resources:
      requests: {cpu: 100m, memory: 512Mi}
      limits: {cpu: "1", memory: 1280Mi}
  store:
    replicas: 1
    resources:
      requests: {cpu: 50m, memory: 256Mi}
      limits: {cpu: "1", memory: 768Mi} # a backfill's day comes whole
  query:
    replicas: 1
    resources:
      requests: {cpu: 50m, memory: 192Mi}
      limits: {cpu: "2", memory: 1Gi}

# For every pod that runs ionowatch's image.
pods:
  annotations: {}
  labels: {}
  env: [] # such as https_proxy
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  serviceAccountName: "" # its token is never mounted
  # Set all three to null where the platform assigns them, as OpenShift does.
  ids: {runAsUser: 10001, runAsGroup: 10001, fsGroup: 10001}

# The job that creates the topics and runs the migrations.
setup:
  fromPrefix: "" # only while changing the count of partitions
  resources:
    requests: {cpu: 100m, memory: 192Mi}
    limits: {cpu: "1", memory: 512Mi}

# Downloads the stations' own daily files, and mends the holes that live data left.
backfill:
  networks: [] # like [rbmc]. With none, there is no CronJob
  stations: [] # all
  days: 3
  fetchBiases: false # calibrates TEC with published biases, and not from each station's own day
  schedule: "30 9 * * *" # UTC
  deadlineSeconds: 43200
  cacheClaim: "" # an existing PersistentVolumeClaim. With none, each run does all its days again
  cacheSize: 10Gi # the limit of the emptyDir that serves otherwise
  resources:
    requests: {cpu: 500m, memory: 384Mi}
    limits: {cpu: "1", memory: 1536Mi}

# Scales edit, detrend, index and store, from replicas up to maxReplicas. It needs KEDA 2.13.
autoscaling:
  enabled: false
  prometheus: "" # the one that reads monitoring.serviceMonitor, like http://prometheus-operated.monitoring.svc:9090
  delaySeconds: 15 # a role grows while its live data waits longer than this
  lagPerReplica: 2000 # messages. It serves only with no prometheus, and lets a role fall minutes behind
  kedaNamespace: keda # only so that the trial's Kafka admits it

# The gRPC API.
api:
  service: {type: ClusterIP, annotations: {}}
  ingress: {enabled: false, className: "", host: "", tlsSecret: "", annotations: {}}

# The web map.
page:
  service: {type: ClusterIP, annotations: {}}
  ingress: {enabled: false, className: "", host: "", tlsSecret: "", annotations: {}}

networkPolicy:
  enabled: true
  # Peers, as under `from`:
  clients: [] # of the API and the page. By default anyone, or with no authentication, this namespace
  monitoring: [] # of /metrics. By default every pod of the cluster
  # Rules, as under `egress`:
  kafka: [] # by default the ports of settings.cluster.kafka, at any address
  clickhouse: [] # by default the port of settings.store, at any address
  outside: [] # casters, archives and the webhook. By default anywhere

# The first two need the Prometheus Operator. Give them the labels that your Prometheus selects.
monitoring:
  serviceMonitor: {enabled: false, labels: {}, interval: 30s}
  rules: {enabled: false, labels: {}}
  dashboard: {enabled: false, labels: {grafana_dashboard: "1"}}

# `helm test` calls an API that has tokens or TLS only if it is given what a client needs:
# token_file, ca_file, cert_file and key_file as {secret: NAME, key: KEY}, and perhaps server as HOST:PORT.
test:
  client: {}

# Stand-ins with one replica each, and no passwords or TLS.
trial:
  storageClassName: "" # the cluster's default
  caster:
    enabled: false
    stations: 8 # simulated
    resources:
      requests: {cpu: 100m, memory: 320Mi}
      limits: {cpu: "1", memory: 1Gi}
  kafka:
    enabled: false
    image: apache/kafka:4.1.1
    storage: 20Gi
    resources:
      requests: {cpu: 150m, memory: 1Gi}
      limits: {cpu: "2", memory: 1536Mi}
  clickhouse:
    enabled: false
    image: clickhouse/clickhouse-server:26.11
    storage: 10Gi
    resources:
      requests: {cpu: 150m, memory: 1Gi}
      limits: {cpu: "2", memory: 3Gi}
