{{- with .Values.monitoring.rules }}
{{- if .enabled }}
{{- $name := include "ionowatch.name" $ }}
{{- $alerts := include "ionowatch.queries" (list $ "files/alerts.yaml") | fromYaml }}
{{- if not $.Values.backfill.networks }}{{ $_ := unset $alerts "IonowatchBackfillMissing" }}{{ end }}
{{- if not (and $.Values.roles.ingest.replicas $.Values.roles.query.replicas) }}{{ $_ := unset $alerts "IonowatchNoData" }}{{ end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "ionowatch.monitoringMetadata" (list $ "alerts" .labels) | nindent 2 }}
spec:
  groups:
    - name: ionowatch
      rules:
        {{- range $alertName, $alert := $alerts }}
        {{- range $roleName, $role := contains "EACH_ROLE" $alert.expr | ternary $.Values.roles (dict "" (dict "replicas" 1)) }}
        {{- if $role.replicas }}
        - alert: {{ $alertName }}
          expr: {{ replace "EACH_ROLE" $roleName $alert.expr | toJson }}
          {{- with $alert.for }}
          for: {{ . }}
          {{- end }}
          labels:
            severity: {{ $alert.severity }}
            namespace: {{ quote $.Release.Namespace }}
            job: {{ $name }}
            {{- with $roleName }}
            role: {{ . }}
            {{- end }}
          annotations:
            summary: {{ quote $alert.summary }}
            description: See {{ $alertName }} in docs/operator/kubernetes/alerts.md of ionowatch.
        {{- end }}
        {{- end }}
        {{- end }}
{{- end }}
{{- end }}
