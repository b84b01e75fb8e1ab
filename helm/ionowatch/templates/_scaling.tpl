{{/* Takes (list ROOT ROLE). Gives the topic that the role reads if KEDA scales it, or else nothing. */}}
{{- define "ionowatch.scaledTopic" -}}
{{- $values := (first .).Values -}}
{{- if and $values.autoscaling.enabled (get $values.roles (last .)).replicas -}}
  {{- get (dict "edit" "located" "detrend" "arcs" "index" "detrended" "store" "results") (last .) -}}
{{- end -}}
{{- end }}

{{/*
Takes (list ROOT ROLE). Gives JSON with the `replicas` that the role's Deployment states, if it states any,
and the count that is `kept` in place of the values' own, if one is.

A count that an autoscaler or `kubectl scale` set is kept until roles.ROLE.replicas changes. The Deployment's
annotation ionowatch/replicas has that value as of the last upgrade.
*/}}
{{- define "ionowatch.replicas" -}}
{{- $root := first . -}}
{{- $wanted := int (get $root.Values.roles (last .)).replicas -}}
{{- $hasKeda := include "ionowatch.scaledTopic" . -}}
{{- $live := lookup "apps/v1" "Deployment" $root.Release.Namespace (printf "%s-%s" (include "ionowatch.name" $root) (last .)) -}}
{{- $count := dig "spec" "replicas" 0 $live | int -}}

{{- /* Helm's name as a manager of fields varies with the tool that runs it, but only Helm sets the selector. */ -}}
{{- $isScaled := false -}}
{{- $isServerSide := false -}}
{{- range dig "metadata" "managedFields" list $live -}}
  {{- $fields := dig "fieldsV1" "f:spec" dict . -}}
  {{- if hasKey $fields "f:selector" -}}
    {{- $isServerSide = eq .operation "Apply" -}}
  {{- else if hasKey $fields "f:replicas" -}}
    {{- $isScaled = true -}}
  {{- end -}}
{{- end -}}
{{- /* With no annotation, only a 0 counts as a change, so that a role is always stopped when asked. */ -}}
{{- $isChanged := ne $wanted (dig "metadata" "annotations" "ionowatch/replicas" (max $wanted 1) $live | int) -}}

{{- $answer := dict -}}
{{- if or $hasKeda (and $isScaled (not $isChanged)) -}}
  {{- /* A field that is left out goes back to 1, unless the server knows that another manager holds it. */ -}}
  {{- if and (not (and $isScaled $isServerSide)) (or (gt $count 1) (not $hasKeda)) -}}
    {{- $_ := set $answer "replicas" $count -}}
  {{- end -}}
  {{- if and (not $hasKeda) (ne $count $wanted) }}{{ $_ := set $answer "kept" $count }}{{ end -}}
{{- else -}}
  {{- $_ := set $answer "replicas" $wanted -}}
{{- end -}}
{{- toJson $answer -}}
{{- end }}
