{{/* Takes (list ROOT SUFFIX LABELS). */}}
{{- define "ionowatch.monitoringMetadata" -}}
{{- $metadata := include "ionowatch.metadata" (list (first .) (index . 1) "monitoring") | fromYaml -}}
{{- merge $metadata (dict "labels" (last .)) | toYaml -}}
{{- end }}

{{/* Takes (list ROOT FILE). Gives that file, in whose queries OURS selects this release's series. */}}
{{- define "ionowatch.queries" -}}
{{- (first .).Files.Get (last .) | replace "OURS" (include "ionowatch.ours" (first .)) -}}
{{- end }}

{{/* The matchers of PromQL that select this release's series. */}}
{{- define "ionowatch.ours" -}}
{{- printf "namespace=%q, job=%q" .Release.Namespace (include "ionowatch.name" .) -}}
{{- end }}
