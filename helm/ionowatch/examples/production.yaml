# Values for the Kafka and the ClickHouse of servers/, in the namespace ionowatch.
image:
  repository: registry.example/ionowatch

settings:
  store: https://ionowatch@clickhouse.ionowatch.svc:8443/ionowatch
  cluster:
    kafka: main-kafka-bootstrap.ionowatch.svc:9093
    kafka_ca_file: {secret: main-cluster-ca-cert, key: ca.crt}
    kafka_user: ionowatch
    kafka_password_file: {secret: ionowatch, key: password}
    store_ca_file: {secret: clickhouse-tls, key: ca.crt}
    store_password_file: {secret: clickhouse-login, key: password}
  query:
    tokens_file: {secret: ionowatch-partners, key: partners.txt}
  accounts:
    national:
      user: ana
      password_file: {secret: ionowatch-casters, key: national}
      most_streams: 150
  casters:
    - url: caster.example:2101
      network: NATIONAL
      account: national
      mountpoints: ["*"]

roles:
  query: {replicas: 2}

backfill:
  networks: [rbmc]

page:
  ingress: {enabled: true, className: traefik, host: map.iono.example, tlsSecret: ionowatch-tls}

api:
  ingress: {enabled: true, className: traefik, host: api.iono.example, tlsSecret: ionowatch-tls}
  service:
    annotations: {traefik.ingress.kubernetes.io/service.serversscheme: h2c}

# Enable it if you have KEDA.
autoscaling:
  enabled: false
  prometheus: http://prometheus-operated.monitoring.svc:9090

monitoring:
  serviceMonitor: {enabled: true}
  rules: {enabled: true}
  dashboard: {enabled: true}
