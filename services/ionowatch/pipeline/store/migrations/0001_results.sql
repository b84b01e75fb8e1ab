-- Times are GPS time. The zone UTC only keeps ClickHouse from shifting them, and they are DateTime64
-- because the embedded engine drops the zone of a DateTime on its way to the client.
--
-- The hour stands before the station in each key, so that a network's moment lies together on disk, and
-- a station's day in 24 short runs. Small granules keep those runs cheap.

CREATE TABLE IF NOT EXISTS indices_raw
(
    station LowCardinality(String),
    satellite LowCardinality(String),
    `index` LowCardinality(String),
    start_gps DateTime64(0, 'UTC') CODEC(Delta, ZSTD(1)),
    window_s UInt16 CODEC(ZSTD(1)),
    value Float64 CODEC(ZSTD(1)),
    level LowCardinality(String),
    samples UInt32 CODEC(ZSTD(1)),
    sampling_s Float64 CODEC(ZSTD(1)),
    elevation_deg Nullable(Float64) CODEC(ZSTD(1)),
    azimuth_deg Nullable(Float64) CODEC(ZSTD(1)),
    ipp_lat_deg Nullable(Float64) CODEC(ZSTD(1)),
    ipp_lon_deg Nullable(Float64) CODEC(ZSTD(1)),
    settings LowCardinality(String),
    version UInt64 CODEC(ZSTD(1)),
    deleted UInt8
)
ENGINE = ReplacingMergeTree(version, deleted)
PARTITION BY toYYYYMM(start_gps)
ORDER BY (settings, `index`, toStartOfHour(start_gps), station, start_gps, satellite)
SETTINGS index_granularity = 1024;

-- A minute is labelled by its start like any window, so that a day never lies in two partitions.
CREATE TABLE IF NOT EXISTS rot_raw
(
    station LowCardinality(String),
    satellite LowCardinality(String),
    start_gps DateTime64(0, 'UTC') CODEC(Delta, ZSTD(1)),
    rot_tecu_per_min Float32 CODEC(ZSTD(1)),
    detrended_rot_tecu_per_min Nullable(Float32) CODEC(ZSTD(1)),
    elevation_deg Nullable(Float64) CODEC(ZSTD(1)),
    azimuth_deg Nullable(Float64) CODEC(ZSTD(1)),
    ipp_lat_deg Nullable(Float64) CODEC(ZSTD(1)),
    ipp_lon_deg Nullable(Float64) CODEC(ZSTD(1)),
    settings LowCardinality(String),
    version UInt64 CODEC(ZSTD(1)),
    deleted UInt8
)
ENGINE = ReplacingMergeTree(version, deleted)
PARTITION BY toYYYYMM(start_gps)
ORDER BY (settings, toStartOfHour(start_gps), station, start_gps, satellite)
SETTINGS index_granularity = 1024;

-- A row for each day, so that reprocessing an old day doesn't move a station back to where it stood.
CREATE TABLE IF NOT EXISTS stations_raw
(
    station String,
    simulated Bool,
    day_gps Date,
    x_m Float64,
    y_m Float64,
    z_m Float64,
    lat_deg Float64,
    lon_deg Float64,
    version UInt64
)
ENGINE = ReplacingMergeTree(version)
ORDER BY (station, simulated, day_gps);

CREATE VIEW IF NOT EXISTS indices AS
SELECT
    station, satellite, `index`, start_gps, window_s, value, level, samples, sampling_s,
    elevation_deg, azimuth_deg, ipp_lat_deg, ipp_lon_deg, settings
FROM indices_raw FINAL;

CREATE VIEW IF NOT EXISTS rot AS
SELECT
    station, satellite, start_gps, rot_tecu_per_min, detrended_rot_tecu_per_min,
    elevation_deg, azimuth_deg, ipp_lat_deg, ipp_lon_deg, settings
FROM rot_raw FINAL;

CREATE VIEW IF NOT EXISTS stations AS
SELECT
    station,
    simulated,
    argMax(x_m, day_gps) AS x_m,
    argMax(y_m, day_gps) AS y_m,
    argMax(z_m, day_gps) AS z_m,
    argMax(lat_deg, day_gps) AS lat_deg,
    argMax(lon_deg, day_gps) AS lon_deg,
    min(day_gps) AS first_day_gps,
    max(day_gps) AS last_day_gps
FROM stations_raw FINAL
GROUP BY station, simulated;
