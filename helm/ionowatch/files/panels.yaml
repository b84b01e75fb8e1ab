# The dashboard's panels, three to a row.

- title: Ready replicas
  description: A role with none does no work.
  expr: sum by (role) (ionowatch_ready{OURS})
  legend: "{{role}}"
  unit: none
- title: Streams
  description: Each station is one stream from a caster. Live and relaying are the good states.
  expr: sum by (state) (ionowatch_stream_state{OURS})
  legend: "{{state}}"
  unit: none
- title: Stations heard in the last minute
  description: Where the count drops from ingest through edit, detrend and index to query, data is stuck.
  expr: count by (role) (min by (role, station) (ionowatch_epoch_age_seconds{OURS}) < 60)
  legend: "{{role}}"
  unit: none

- title: Latency, 99th percentile
  description: From an observation's arrival until the role has passed it on.
  expr: histogram_quantile(0.99, sum by (role, le) (rate(ionowatch_latency_seconds_bucket{OURS}[$__rate_interval])))
  legend: "{{role}}"
  unit: s
- title: Delay
  description: How long the oldest live data has waited for each role. It should be near 0.
  expr: max by (role) (ionowatch_delay_seconds{OURS, lane="live"})
  legend: "{{role}}"
  unit: s
- title: Rows stored
  description: Live rows come in a burst each minute.
  expr: sum by (lane) (rate(ionowatch_stored_rows_total{OURS}[$__rate_interval]))
  legend: "{{lane}}"
  unit: rowsps

- title: Silent stations
  description: Stations that give no values, or none of one system, by reason. Their silence is not calm.
  expr: count by (reason) (group by (station, reason) (ionowatch_station_silent{OURS} == 1)) or on () label_replace(vector(0), "reason", "none", "", "")
  legend: "{{reason}}"
  unit: none
- title: Delay of backfills
  description: How long the oldest data of a backfill has waited for each role. Live data goes first.
  expr: max by (role) (ionowatch_delay_seconds{OURS, lane="backfill"})
  legend: "{{role}}"
  unit: s
- title: Lag
  description: Messages that wait in Kafka.
  expr: sum by (topic) (max by (topic, partition) (ionowatch_lag_messages{OURS}))
  legend: "{{topic}}"
  unit: none

- title: CPU of the busiest replica
  description: A replica can use about one core. Add replicas beyond 0.6.
  expr: max by (role) (rate(process_cpu_seconds_total{OURS}[$__rate_interval]))
  legend: "{{role}}"
  unit: none
- title: Memory of the largest replica
  description: It grows for the first 90 minutes of a station, while the windows fill.
  expr: max by (role) (process_resident_memory_bytes{OURS})
  legend: "{{role}}"
  unit: bytes
- title: Partitions
  description: Each role should have them all.
  expr: sum by (role) (ionowatch_partitions{OURS})
  legend: "{{role}}"
  unit: none

- title: The longest silences
  description: The time since a station last sent an observation.
  expr: topk(10, min by (station) (ionowatch_epoch_age_seconds{OURS, role="ingest"}))
  legend: "{{station}}"
  unit: s
- title: Held for Kafka
  description: It grows while Kafka is away. Past buffer_s or buffer_mb, data is lost.
  expr: max by (pod) (ionowatch_buffered_bytes{OURS, role="ingest"})
  legend: "{{pod}}"
  unit: bytes
- title: Alerts that wait for the webhook
  description: They follow in order once it answers.
  expr: sum(ionowatch_unposted_alerts{OURS})
  legend: waiting
  unit: none

- title: Epochs dropped
  description: Observations that ingest could not hold, since its replicas started. It should be 0.
  expr: sum(ionowatch_dropped_epochs_total{OURS}) or vector(0)
  legend: dropped
  unit: none
- title: Messages expired
  description: Those that Kafka deleted before a role took them, since its replicas started. It should be 0.
  expr: sum by (role) (ionowatch_expired_messages_total{OURS})
  legend: "{{role}}"
  unit: none
- title: Dead letters
  description: Messages that a role could not use, since its replicas started. It should be 0.
  expr: sum by (role) (ionowatch_dead_letters_total{OURS})
  legend: "{{role}}"
  unit: none
