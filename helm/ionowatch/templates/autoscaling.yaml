{{- if .Values.autoscaling.enabled }}
{{- $name := include "ionowatch.name" . }}
{{- $cluster := .Values.settings.cluster }}
{{- $key := $cluster.kafka_key_file | default $cluster.kafka_cert_file }}
{{- $secrets := dict "password" $cluster.kafka_password_file "ca" $cluster.kafka_ca_file "cert" $cluster.kafka_cert_file "key" $key }}
{{- $prometheus := .Values.autoscaling.prometheus }}
{{- $hasSecrets := and (not $prometheus) (values $secrets | compact) }}

{{- if and $hasSecrets $cluster.kafka_user }}
---
# KEDA takes no user name from a trigger.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ionowatch.metadata" (list . "autoscaling") | nindent 2 }}
data:
  username: {{ quote $cluster.kafka_user }}
{{- end }}

{{- if $hasSecrets }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "ionowatch.metadata" (list . "autoscaling") | nindent 2 }}
spec:
  {{- if $cluster.kafka_user }}
  configMapTargetRef:
    - {parameter: username, name: {{ $name }}-autoscaling, key: username}
  {{- end }}
  secretTargetRef:
    {{- range $parameter, $source := $secrets }}
    {{- with $source }}
    - {parameter: {{ $parameter }}, name: {{ quote .secret }}, key: {{ quote .key }}}
    {{- end }}
    {{- end }}
{{- end }}

{{- range $roleName, $role := .Values.roles }}
{{- with $topic := include "ionowatch.scaledTopic" (list $ $roleName) }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "ionowatch.metadata" (list $ $roleName) | nindent 2 }}
spec:
  scaleTargetRef: {name: {{ $name }}-{{ $roleName }}}
  minReplicaCount: {{ int $role.replicas }}
  maxReplicaCount: {{ $role.maxReplicas | default $cluster.partitions | int }}
  advanced:
    horizontalPodAutoscalerConfig:
      # Each change moves partitions, which makes some lag of its own.
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 120
          policies: [{type: Pods, value: 2, periodSeconds: 120}]
        scaleDown:
          stabilizationWindowSeconds: 1800
          policies: [{type: Pods, value: 1, periodSeconds: 600}]
  triggers:
    {{- if $prometheus }}
    - type: prometheus
      metricType: Value # a delay is no sum, so it is not divided among the replicas
      metadata:
        serverAddress: {{ quote $prometheus }}
        {{- /* A replica that is not ready waits for Kafka or ClickHouse, and more replicas would wait too. */}}
        {{- $ours := printf "%s, role=%q" (include "ionowatch.ours" $) $roleName }}
        query: {{ printf `max(ionowatch_delay_seconds{%s, lane="live"} and on (pod) ionowatch_ready{%s} == 1)` $ours $ours | quote }}
        threshold: {{ required "autoscaling.delaySeconds is missing." $.Values.autoscaling.delaySeconds | int | quote }}
        ignoreNullValues: "false" # with no figure, the count stays as it is
    {{- else }}
    - type: kafka
      metadata:
        bootstrapServers: {{ include "ionowatch.kafka" $ | quote }}
        consumerGroup: {{ printf "%s.%s" $cluster.prefix $roleName | quote }}
        topic: {{ printf "%s.%s" $cluster.prefix $topic | quote }}
        lagThreshold: {{ int $.Values.autoscaling.lagPerReplica | quote }}
        offsetResetPolicy: earliest
        version: 2.1.0 # the oldest protocol that Kafka 4 speaks. KEDA's default is older
        {{- if or $cluster.kafka_tls $cluster.kafka_ca_file $cluster.kafka_cert_file }}
        tls: enable
        {{- end }}
        {{- if $cluster.kafka_user }}
        sasl: {{ $cluster.kafka_mechanism | default "scram-sha-512" | replace "-sha-" "_sha" | replace "plain" "plaintext" }}
        {{- end }}
      {{- if $hasSecrets }}
      authenticationRef: {name: {{ $name }}-autoscaling}
      {{- end }}
    {{- end }}
{{- end }}
{{- end }}
{{- end }}
