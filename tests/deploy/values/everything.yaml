# Each option of the chart, with values that a careless template would turn into something else.
image: {repository: "registry.example:5000/iono/watch", tag: "1.10", pullPolicy: Always, pullSecrets: ["123"]}

settings:
  store: https://iono@clickhouse.example/results
  index: [irregularity, scintillation]
  method:
    mask: 20.5
    systems: GE
    trend_samples: 21
    window_s: {roti: 600}
    limits: {fp_station: [60, 250]}
  cluster:
    kafka: [a.example, "b.example:9094", "[2001:db8::1]:9095"]
    kafka_ca_file: {secret: kafka, key: ca.crt}
    kafka_cert_file: {secret: kafka, key: user.pem}
    kafka_user: "0123"
    kafka_password_file: {secret: "42", key: "true"}
    kafka_mechanism: plain
    prefix: "1e3"
    partitions: 24
    retention_hours: 1.5
    buffer_mb: 100000
    store_password_file: {secret: clickhouse, key: password}
    store_ca_file: {secret: kafka, key: ca.crt}
    store_cluster: main
    keep_days: 3650
  query:
    tokens_file: {secret: partners, key: tokens}
    tls_cert_file: {secret: tls, key: tls.crt}
    tls_key_file: {secret: tls, key: tls.key}
    tls_client_ca_file: {secret: tls, key: ca.crt}
    public_page: true
  alerts:
    webhook_url: {secret: webhook, key: url}
    webhook_secret_file: {secret: webhook, key: key}
    rules:
      São Paulo:
        index: roti
        level: moderate
        region: {south: -26, north: -21.5, west: -49, east: -44}
        least_satellites: 2
      Belém: {bubble_at: {lat: -1.38, lon: -48}, within_min: 20}
  orbits: {ultra_rapid: false, refresh_minutes: 30}
  accounts:
    secret: {user: 'd''água "\ #', password_file: {secret: casters, key: ibge}, most_streams: 150}
  casters:
    - url: https://caster.example
      account: secret
      ca_file: {secret: kafka, key: ca.crt}
      mountpoints: ["*"]
      most_bytes_per_s: 10000000
      version: 1
      date: 2024-01-10
    - {url: relay.example, ephemerides: BCEP00BKG0}
  stations:
    BELE: {position: [4228139, -4772752.083, -155761.381], mountpoint: BELE0}
  downloads: {orbit_archives: [own], bias_archives: [maps]}
  bias_archives:
    maps: {base: "https://maps.example/", final: "{year}/{doy}.inx"}
  networks:
    gnss-sp:
      base: ftp://archive.example/
      paths: ["{year}/{doy}/{station}{doy}1.zip"]
      user: ana
      password_file: {secret: archives, key: gnss-sp}
  orbit_archives:
    own: {base: "https://orbits.example/", final: "{week}/{dow}.sp3"}

roles:
  ingest: {replicas: 3, imageTag: "1.9"}
  index: {replicas: 2, maxReplicas: 8}
  query: {replicas: 24}

pods:
  annotations: {reloader.example/auto: "true"}
  labels: {team: "7"}
  env: [{name: https_proxy, value: "http://proxy.example:3128"}]
  nodeSelector: {pool: science}
  tolerations: [{key: science, operator: Exists}]
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchExpressions: [{key: zone, operator: In, values: [a]}]}]
  priorityClassName: high
  serviceAccountName: ionowatch
  ids: {runAsUser: 1000680000, runAsGroup: null, fsGroup: 1000680000}

setup: {fromPrefix: old}
backfill: {networks: [rbmc, gnss-sp], stations: [BELE, PPTE], deadlineSeconds: 1000000, cacheClaim: cache,
  fetchBiases: true}
autoscaling: {enabled: true, lagPerReplica: 1000000}

api:
  service: {type: LoadBalancer, annotations: {balancer.example/internal: "true"}}
page:
  ingress: {enabled: true, host: "*.map.example", annotations: {proxy.example/timeout: "3600"}}

networkPolicy:
  clients: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: proxy}}}]
  monitoring: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  clickhouse: [{ports: [{port: 18443}]}]
  outside: [{ports: [{port: 3128}]}]

monitoring:
  serviceMonitor: {enabled: true, labels: {release: prometheus}}
  rules: {enabled: true, labels: {release: prometheus}}
  dashboard: {enabled: true}

test:
  client:
    server: api.example:443
    token_file: {secret: partners, key: test}
