{{- range $name, $role := .Values.roles }}
{{- $settings := include "ionowatch.settings" (list $ $name) | fromJson }}
{{- $pod := dict "root" $ "component" $name "settings" $settings "configMap" $name "resources" $role.resources "imageTag" $role.imageTag }}
{{- $selector := include "ionowatch.selector" (list $ $name) | fromYaml | toJson }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ionowatch.metadata" (list $ $name) | nindent 2 }}
data:
  settings.toml: {{ toYaml $settings.toml | indent 2 | trim }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "ionowatch.metadata" (list $ $name) | nindent 2 }}
  annotations: {ionowatch/replicas: {{ int $role.replicas | quote }}}
spec:
  {{- $counts := include "ionowatch.replicas" (list $ $name) | fromJson }}
  {{- if hasKey $counts "replicas" }}
  replicas: {{ int $counts.replicas }}
  {{- end }}
  selector: {matchLabels: {{ $selector }}}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      {{- include "ionowatch.podMetadata" $pod | nindent 6 }}
    spec:
      {{- include "ionowatch.pod" $pod | nindent 6 }}
      terminationGracePeriodSeconds: 40 # a role stops within 30 s
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {{ $selector }}}
      containers:
        - name: {{ $name }}
          args: [serve, {{ $name }}, --config=/etc/ionowatch/settings.toml, "--probes=0.0.0.0:9470"]
          {{- include "ionowatch.container" $pod | nindent 10 }}
          startupProbe: {httpGet: {port: probes, path: /healthz}, periodSeconds: 3, timeoutSeconds: 3, failureThreshold: 60}
          livenessProbe: {httpGet: {port: probes, path: /healthz}, periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {port: probes, path: /readyz}, periodSeconds: 10, timeoutSeconds: 5}
          ports:
            - {name: probes, containerPort: 9470}
          {{- if eq $name "query" }}
            - {name: api, containerPort: 50051}
            - {name: page, containerPort: 8080}
          lifecycle:
            preStop: {sleep: {seconds: 5}} # until no proxy sends it new calls
          {{- end }}
        {{- if and (eq $name "ingest") $.Values.trial.caster.enabled }}
        {{- include "ionowatch.trialCaster" $ | nindent 8 }}
        {{- end }}
---
# For Prometheus and `helm test`, which both want to hear from a replica that is not ready.
apiVersion: v1
kind: Service
metadata:
  {{- include "ionowatch.metadata" (list $ $name) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{ $selector }}
  ports:
    - {name: probes, port: 9470, targetPort: probes}
---
# It never blocks a drain for good: not with one replica, nor while an outage keeps all from being ready.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "ionowatch.metadata" (list $ $name) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: {matchLabels: {{ $selector }}}
{{- end }}
