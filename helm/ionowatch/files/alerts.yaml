# The alert rules. docs/operator/kubernetes/alerts.md says what to do for each.
#
# increase() misses what a counter counted before its first scrape, and a loss is often counted just then.
# So the rules on losses compare a counter with what it was, if it was there at all.

IonowatchRoleDown:
  severity: critical
  summary: No replica of {{ $labels.role }} is ready.
  for: 5m
  expr: absent(ionowatch_ready{OURS, role="EACH_ROLE"} == 1)

IonowatchNoData:
  severity: critical
  summary: No station's live values reach the API.
  for: 10m
  expr: absent(ionowatch_epoch_age_seconds{OURS, role="query"} < 120)

IonowatchDataLost:
  severity: critical
  summary: "{{ $labels.role }} has lost live data."
  expr: |
    count by (role) (
      ionowatch_dropped_epochs_total{OURS} > 0
        unless ionowatch_dropped_epochs_total{OURS} == last_over_time(ionowatch_dropped_epochs_total{OURS}[1h] offset 30m)
      or ionowatch_expired_messages_total{OURS} > 0
        unless ionowatch_expired_messages_total{OURS} == last_over_time(ionowatch_expired_messages_total{OURS}[1h] offset 30m)
    )

IonowatchReplicaNotReady:
  severity: warning
  summary: "{{ $labels.pod }} is not ready."
  for: 15m
  expr: ionowatch_ready{OURS} == 0

IonowatchRestarting:
  severity: warning
  summary: "{{ $labels.pod }} keeps restarting."
  expr: changes(process_start_time_seconds{OURS}[1h]) > 2

IonowatchLagging:
  severity: warning
  summary: "Live data has waited {{ $value | humanizeDuration }} for {{ $labels.role }}."
  for: 5m
  expr: max by (role) (ionowatch_delay_seconds{OURS, lane="live"}) > 60

IonowatchSlow:
  severity: warning
  summary: Over a tenth of the live values take more than 10 s to reach the API.
  for: 15m
  expr: histogram_quantile(0.9, sum by (le) (rate(ionowatch_latency_seconds_bucket{OURS, role="query"}[5m]))) > 10

IonowatchStreamsDown:
  severity: warning
  summary: "{{ $value | humanizePercentage }} of the streams give no data."
  for: 30m
  expr: sum(ionowatch_stream_state{OURS, state!~"live|relaying"}) / sum(ionowatch_stream_state{OURS}) > 0.25

# The gauge itself waits for silent_after_s. A station that moves between replicas keeps its one alert.
IonowatchStationSilent:
  severity: warning
  summary: "{{ $labels.station }} gives no values{{ with $labels.system }} of system {{ . }}{{ end }}: {{ $labels.reason }}."
  expr: max by (station, system, reason) (ionowatch_station_silent{OURS}) == 1

IonowatchDeadLetters:
  severity: warning
  summary: "{{ $labels.role }} has set messages aside."
  expr: |
    count by (role) (
      ionowatch_dead_letters_total{OURS} > 0
        unless ionowatch_dead_letters_total{OURS} == last_over_time(ionowatch_dead_letters_total{OURS}[1h] offset 30m)
    )

IonowatchWebhookStuck:
  severity: warning
  summary: "{{ $value }} ionosphere alerts wait for the webhook."
  for: 15m
  expr: sum(ionowatch_unposted_alerts{OURS}) > 0

IonowatchBackfillMissing:
  severity: warning
  summary: No backfill has stored a row for two days.
  expr: |
    count(last_over_time(ionowatch_ready{OURS, role="store"}[1h] offset 2d))
    unless count(
      increase(ionowatch_stored_rows_total{OURS, lane="backfill"}[2d]) > 0
      or last_over_time(ionowatch_stored_rows_total{OURS, lane="backfill"}[2d])
        unless last_over_time(ionowatch_stored_rows_total{OURS, lane="backfill"}[1h] offset 2d)
    )
