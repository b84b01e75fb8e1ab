-- An alert is version 1 while it is active and version 2 once it is cleared, so events may come twice and in
-- any order. The table has no retention: an alert that expired while active would be raised again.

CREATE TABLE IF NOT EXISTS alerts_raw
(
    id String,
    rule LowCardinality(String),
    kind LowCardinality(String),
    station LowCardinality(String),
    `index` LowCardinality(String),
    level LowCardinality(String),
    worst_value Nullable(Float64),
    satellite LowCardinality(String),
    raised_gps DateTime64(3, 'UTC'),
    cleared_gps Nullable(DateTime64(3, 'UTC')),
    simulated Bool,
    version UInt64
)
ENGINE = ReplacingMergeTree(version)
ORDER BY id;

CREATE VIEW IF NOT EXISTS alerts AS
SELECT id, rule, kind, station, `index`, level, worst_value, satellite, raised_gps, cleared_gps, simulated
FROM alerts_raw FINAL;
