{{- with .Values.backfill }}
{{- if .networks }}
{{- $settings := include "ionowatch.settings" (list $ "backfill") | fromJson }}
{{- $pod := dict "root" $ "component" "backfill" "settings" $settings "configMap" "backfill" "resources" .resources }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ionowatch.metadata" (list $ "backfill") | nindent 2 }}
data:
  settings.toml: {{ toYaml $settings.toml | indent 2 | trim }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "ionowatch.metadata" (list $ "backfill") | nindent 2 }}
spec:
  schedule: {{ quote .schedule }}
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0 # one bad file fails a run, and the next run covers its days again
      activeDeadlineSeconds: {{ int .deadlineSeconds }}
      template:
        metadata:
          {{- include "ionowatch.podMetadata" $pod | nindent 10 }}
        spec:
          {{- include "ionowatch.pod" $pod | nindent 10 }}
            - name: cache
              {{- if .cacheClaim }}
              persistentVolumeClaim: {claimName: {{ quote .cacheClaim }}}
              {{- else }}
              emptyDir: {sizeLimit: {{ quote .cacheSize }}}
              {{- end }}
          restartPolicy: Never
          containers:
            - name: backfill
              args:
                - backfill
                - --config=/etc/ionowatch/settings.toml
                - {{ join "," .networks | printf "--network=%s" | quote }}
                {{- with .stations }}
                - {{ join "," . | printf "--station=%s" | quote }}
                {{- end }}
                {{- /* Live data has TEC on the same terms, and its provisional rows need their final values. */}}
                {{- if regexMatch "(?i)\\b(all|v?tec)\\b" (join "," ($.Values.settings.index | default "all")) }}
                - --tec
                {{- end }}
                {{- if .fetchBiases }}
                - --fetch-biases
                {{- end }}
                - --days={{ int .days }}
                - --cache=/var/cache/ionowatch
                {{- if not (or .cacheClaim (dig "downloads" "cache_limit" "" $.Values.settings)) }}
                {{- /* The kubelet evicts a pod that passes the size, and downloads that have begun pass the limit. */}}
                {{- $size := toString .cacheSize }}
                - --cache-limit={{ regexFind "^[0-9.e+]+" $size | mulf 0.7 | printf "%.2f" }}{{ regexFind "[kKMGT]i?$" $size }}B
                {{- end }}
                - --jobs=1 # the default counts the node's cores, and not the pod's
              {{- include "ionowatch.container" $pod | nindent 14 }}
                - {name: cache, mountPath: /var/cache/ionowatch, subPath: ionowatch}
{{- end }}
{{- end }}
