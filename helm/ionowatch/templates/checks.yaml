{{- /* What values.schema.json can't say, or would say only by repeating a password. This renders nothing. */ -}}
{{- $settings := .Values.settings -}}
{{- $cluster := $settings.cluster -}}
{{- $query := $settings.query -}}
{{- $trial := .Values.trial -}}
{{- $faults := list -}}

{{- /* The servers */ -}}
{{- if and (not $trial.kafka.enabled) (not (include "ionowatch.kafka" .)) -}}
  {{- $faults = append $faults "settings.cluster.kafka is missing. Give Kafka's brokers as HOST:PORT, or use examples/trial.yaml." -}}
{{- else if and $trial.kafka.enabled $cluster.kafka -}}
  {{- $faults = append $faults "settings.cluster.kafka and trial.kafka.enabled are both set. Choose one Kafka." -}}
{{- else if not (regexMatch "^((\\[[0-9a-fA-F:.]+\\]|[\\w.-]+):\\d{1,5}(,|$))+$" (include "ionowatch.kafka" .)) -}}
  {{- $faults = append $faults "settings.cluster.kafka can't be read. Give HOST:PORT, with no scheme and no login." -}}
{{- end -}}
{{- if not (include "ionowatch.store" .) -}}
  {{- $faults = append $faults "settings.store is missing. Give ClickHouse's URL, like https://USER@HOST:8443/ionowatch." -}}
{{- else if and $trial.clickhouse.enabled $settings.store -}}
  {{- $faults = append $faults "settings.store and trial.clickhouse.enabled are both set. Choose one ClickHouse." -}}
{{- else if not (regexMatch "^(https?|clickhouse)://([^:@/?#]+@)?(\\[[0-9a-fA-F:.]+\\]|[\\w.-]+)(:\\d{1,5})?(/[^@?#]*)?$" (include "ionowatch.store" .)) -}}
  {{- $faults = append $faults "settings.store must be like https://USER@HOST:8443/DATABASE, with no password. Put that in a Secret, and name it in settings.cluster.store_password_file." -}}
{{- end -}}
{{- range $key, $needed := dict "kafka_user" "kafka_password_file" "kafka_password_file" "kafka_user" "kafka_key_file" "kafka_cert_file" "store_key_file" "store_cert_file" -}}
  {{- if and (get $cluster $key) (not (get $cluster $needed)) -}}
    {{- $faults = append $faults (printf "settings.cluster.%s is set, and settings.cluster.%s is not. Give both." $key $needed) -}}
  {{- end -}}
{{- end -}}

{{- /* Replicas */ -}}
{{- range $name, $role := .Values.roles -}}
  {{- range $key, $count := pick $role "replicas" "maxReplicas" -}}
    {{- if gt (int $count) (int $cluster.partitions) -}}
      {{- $faults = append $faults (printf "roles.%s.%s is %d, but settings.cluster.partitions is %d, and a replica needs a partition. Lower it." $name $key (int $count) (int $cluster.partitions)) -}}
    {{- end -}}
  {{- end -}}
  {{- if and $role.maxReplicas (lt (int $role.maxReplicas) (int $role.replicas)) -}}
    {{- $faults = append $faults (printf "roles.%s.maxReplicas is below roles.%s.replicas. Raise it." $name $name) -}}
  {{- end -}}
{{- end -}}
{{- if and $trial.caster.enabled (gt (int .Values.roles.ingest.replicas) 1) -}}
  {{- $faults = append $faults "roles.ingest.replicas must be 1 with trial.caster.enabled, since each replica would simulate another sky." -}}
{{- end -}}

{{- /* Who may call */ -}}
{{- $isOpen := not (or $query.tokens_file $query.tls_client_ca_file) -}}
{{- $remedy := "Set settings.query.tokens_file or settings.query.tls_client_ca_file" -}}
{{- if and $isOpen (not $query.allow_unauthenticated) -}}
  {{- $faults = append $faults (printf "The API has no authentication. %s. Within the cluster, settings.query.allow_unauthenticated will do." $remedy) -}}
{{- end -}}
{{- range $name, $door := pick .Values "api" "page" -}}
  {{- $exposures := dict "ingress.enabled" $door.ingress.enabled "service.type" (ne $door.service.type "ClusterIP") -}}
  {{- range $key, $isExposed := $exposures -}}
    {{- if and $isExposed $isOpen (eq $name "api") -}}
      {{- $faults = append $faults (printf "api.%s exposes the API with no authentication. %s." $key $remedy) -}}
    {{- else if and $isExposed $isOpen (not $query.public_page) -}}
      {{- $faults = append $faults (printf "page.%s exposes the page with no authentication. %s, or settings.query.public_page to show it to anyone." $key $remedy) -}}
    {{- end -}}
  {{- end -}}
  {{- if and $door.ingress.enabled (not $door.ingress.host) -}}
    {{- $faults = append $faults (printf "%s.ingress.host is missing. Give the name that clients will use." $name) -}}
  {{- end -}}
{{- end -}}
{{- if and .Values.api.ingress.enabled .Values.page.ingress.enabled (eq .Values.api.ingress.host .Values.page.ingress.host) -}}
  {{- $faults = append $faults "api.ingress.host and page.ingress.host are the same. Give each its own." -}}
{{- end -}}
{{- range $key := list "tls_key_file" "tls_client_ca_file" -}}
  {{- if and (get $query $key) (not $query.tls_cert_file) -}}
    {{- $faults = append $faults (printf "settings.query.%s is set, and settings.query.tls_cert_file is not. Give both." $key) -}}
  {{- end -}}
{{- end -}}

{{- /* Where the data comes from */ -}}
{{- if and .Values.roles.ingest.replicas (not $settings.casters) (not $trial.caster.enabled) -}}
  {{- $faults = append $faults "settings.casters is empty. Add a caster, or set roles.ingest.replicas to 0." -}}
{{- end -}}
{{- $urls := dict "orbits.ultra_rapid" (dig "orbits" "ultra_rapid" "" $settings) -}}
{{- range $number, $caster := $settings.casters -}}
  {{- $_ := set $urls (printf "casters[%d].url" $number) $caster.url -}}
  {{- if and $caster.account (not (hasKey ($settings.accounts | default dict) $caster.account)) -}}
    {{- $faults = append $faults (printf "settings.casters[%d].account names none of settings.accounts. Add it there." $number) -}}
  {{- end -}}
  {{- if not (or $caster.mountpoints $caster.ephemerides) -}}
    {{- $faults = append $faults (printf "settings.casters[%d].mountpoints is missing. Give names, or [\"*\"]." $number) -}}
  {{- end -}}
{{- end -}}
{{- range $group, $archives := pick $settings "networks" "orbit_archives" "bias_archives" -}}
  {{- range $name, $archive := $archives -}}
    {{- $_ := set $urls (printf "%s.%s.base" $group $name) $archive.base -}}
  {{- end -}}
{{- end -}}
{{- if not (regexMatch "^(https?://[^@\\s]+)?$" (.Values.autoscaling.prometheus | default "")) -}}
  {{- $faults = append $faults "autoscaling.prometheus must be like http://HOST:9090, with no login." -}}
{{- end -}}
{{- range $key, $url := $urls -}}
  {{- if contains "@" (toString $url) -}}
    {{- $faults = append $faults (printf "settings.%s holds a login, which would stand in a ConfigMap. Leave it out." $key) -}}
  {{- end -}}
{{- end -}}

{{- range .Values.pods.env -}}
  {{- if hasPrefix "IONOWATCH_" .name -}}
    {{- $faults = append $faults (printf "pods.env has %s, which would override the settings unchecked. Put it under settings." .name) -}}
  {{- end -}}
{{- end -}}

{{- with $faults }}{{ fail (printf "\n- %s" (join "\n- " .)) }}{{ end -}}
