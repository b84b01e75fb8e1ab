# A whole cluster on one machine, with simulated stations. docs/operator/docker.md says how to use it.
#
#   docker compose -f docker/compose.yaml up --build --wait
#
# The map is then at http://127.0.0.1:8080/, and the gRPC API at 127.0.0.1:50051.
name: ionowatch

x-image: &image
  image: ionowatch:local
  pull_policy: never # setup builds it
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local # it rotates its files

x-configured: &configured
  <<: *image
  environment: &environment
    IONOWATCH_CONFIG: /etc/ionowatch/ionowatch.toml
    IONOWATCH_STORE_PASSWORD: ${IONOWATCH_STORE_PASSWORD:-}
  volumes:
    - ./ionowatch.toml:/etc/ionowatch/ionowatch.toml:ro

x-checks: &checks
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 3m

x-role: &role
  <<: *configured
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on: &after-setup
    setup: { condition: service_completed_successfully }
  healthcheck:
    <<: *checks
    test:
      - CMD
      - python
      - -c
      - |
        import http.client, sys
        role = http.client.HTTPConnection("127.0.0.1:9470")
        role.request("GET", "/readyz")
        reply = role.getresponse()
        print(reply.read().decode(), end="")
        sys.exit(reply.status != 200)

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    stop_grace_period: 1m
    logging: *logging
    environment:
      CLUSTER_ID: aW9ub3dhdGNoLWNvbXBvcw
      KAFKA_HEAP_OPTS: -Xmx768m
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 4
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      <<: *checks
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/9092"] # Kafka's own tools would start a JVM each time

  clickhouse:
    image: clickhouse/clickhouse-server:26.11
    restart: unless-stopped
    stop_grace_period: 1m
    logging: *logging
    environment:
      CLICKHOUSE_USER: ionowatch
      CLICKHOUSE_PASSWORD: ${IONOWATCH_STORE_PASSWORD:-}
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
    healthcheck:
      <<: *checks
      test: [CMD, wget, --quiet, --no-proxy, --output-document=-, "http://127.0.0.1:8123/ping"]

  setup:
    <<: *configured
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [setup, --wait=120]
    depends_on:
      kafka: { condition: service_healthy }
      clickhouse: { condition: service_healthy }

  caster:
    <<: *image
    command: [caster, --port=2101, --backlog=5400] # the past fills the one-hour windows at once
    restart: unless-stopped
    healthcheck:
      <<: *checks
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/2101"]

  ingest:
    <<: *role
    command: [serve, ingest, --probes=0.0.0.0:9470]
    network_mode: service:caster # the caster listens on loopback only
    environment:
      <<: *environment
      NTRIP_PASSWORD: ${NTRIP_PASSWORD:-} # for a real caster
    depends_on:
      <<: *after-setup
      caster: { condition: service_healthy, restart: true }

  edit:
    <<: *role
    command: [serve, edit, --probes=0.0.0.0:9470]

  detrend:
    <<: *role
    command: [serve, detrend, --probes=0.0.0.0:9470]

  index:
    <<: *role
    command: [serve, index, --probes=0.0.0.0:9470]

  store:
    <<: *role
    command: [serve, store, --probes=0.0.0.0:9470]

  query:
    <<: *role
    command: [serve, query, --probes=0.0.0.0:9470]
    ports:
      - 127.0.0.1:${MAP_PORT:-8080}:8080
      - 127.0.0.1:${GRPC_PORT:-50051}:50051

volumes:
  kafka:
  clickhouse:
