# Three Kafka nodes with TLS and a SCRAM account, for Strimzi's v1 API.
# Strimzi makes the Secrets main-cluster-ca-cert and ionowatch, which ../production.yaml names.
apiVersion: kafka.strimzi.io/v1
kind: Kafka
metadata:
  name: main
spec:
  kafka:
    listeners:
      - name: tls
        port: 9093
        type: internal
        tls: true
        authentication: {type: scram-sha-512}
    authorization: {type: simple}
    config:
      auto.create.topics.enable: false
      default.replication.factor: 3
      min.insync.replicas: 2
      offsets.topic.replication.factor: 3
  # No topic operator, since the chart's set-up job owns the topics.
  entityOperator:
    userOperator: {}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaNodePool
metadata:
  name: nodes
  labels: {strimzi.io/cluster: main}
spec:
  replicas: 3
  roles: [controller, broker]
  resources:
    requests: {cpu: 500m, memory: 2Gi}
    limits: {memory: 2Gi}
  jvmOptions: {-Xms: 1g, -Xmx: 1g}
  storage:
    type: jbod
    volumes:
      - {id: 0, type: persistent-claim, size: 200Gi, kraftMetadata: shared}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: ionowatch
  labels: {strimzi.io/cluster: main}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: ionowatch, patternType: prefix}
        operations: [Create, Alter, Describe, DescribeConfigs, AlterConfigs, Read, Write]
      - resource: {type: group, name: ionowatch, patternType: prefix}
        operations: [Describe, Read]
