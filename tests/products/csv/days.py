"""Made-up results that behave like a run's: short of samples at the edges, and off until warmed up."""

from datetime import date

import numpy as np

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.satellites import NUMBERS, STATION
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, date_ms
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Tables
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Rot

DAY = date_ms(date(2024, 1, 10))
STEP_MS = 30_000
TREND_MS = 24 * MINUTE_MS


def hours(first, last, day_ms=DAY):
    """The span of a 30 s file, which stops one step short of its last hour."""
    return day_ms + round(first * HOUR_MS), day_ms + round(last * HOUR_MS) - STEP_MS


def made_up_day(
    *spans,
    station="TEST",
    day_ms=DAY,
    indices=("roti", "fp", "fp_station"),
    satellites=("G05", "E11"),
    seed=0,
    simulated=False,
    place_deg=(-1.4, -48.5),
    **changes,
):
    spans = spans or (hours(0, 24, day_ms),)
    settings = Settings(**changes)
    numbers = np.array(sorted(NUMBERS[name] for name in satellites), np.int64)
    minutes_ms = day_ms + MINUTE_MS * np.arange(1, DAY_MS // MINUTE_MS + 1)
    age_ms = np.zeros(len(minutes_ms), np.int64)
    for first_ms, last_ms in spans:
        inside = (first_ms < minutes_ms) & (minutes_ms <= last_ms)
        age_ms[inside] = minutes_ms[inside] - first_ms
    has_rot, has_trend = age_ms >= MINUTE_MS, age_ms >= 5 * MINUTE_MS
    cold = has_trend & (age_ms <= TREND_MS)

    def draw(gps_ms, satellite, salt):
        return np.abs(np.sin(gps_ms // 1000 % 100_003 * 12.9898 + satellite * 78.233 + salt + 100 * seed))

    def sky_deg(gps_ms, satellite):
        spread = np.stack([draw(gps_ms, satellite, salt) for salt in range(4)], axis=1)
        sky = spread * (55, 360, 8, 8) + (35, 0, place_deg[0] - 4, place_deg[1] - 4)
        return np.where((satellite == STATION)[:, None], np.nan, sky)

    parts = [Values.empty()]
    for name in indices:
        index = settings.indices[name]
        trended, width = index.series in ("detrended_rot", "fp"), index.window_s // 60
        samples = (has_trend if trended else has_rot).reshape(-1, width).sum(axis=1)
        bias = trended * 0.01 * cold.reshape(-1, width).sum(axis=1)
        windows = np.flatnonzero(samples >= max(1, index.least_share * width))
        owners = np.array([STATION]) if index.per_station else numbers
        window, satellite = np.repeat(windows, len(owners)), np.tile(owners, len(windows))
        end_ms, ones = day_ms + (window + 1) * width * MINUTE_MS, np.ones(len(window), np.int64)
        value = 0.3 * draw(end_ms, satellite, width) + bias[window] + 0.001 * samples[window]
        value = np.array([float(f"{one:.6g}") for one in value * (1000 if index.per_station else 1)])
        counted = ones * len(numbers) if index.per_station else samples[window]
        described = (ones * INDEX_NUMBERS[name], ones * index.window_s, value, counted, ones * 30.0)
        parts.append(Values(end_ms, satellite, *described, sky_deg(end_ms, satellite)))
    values = Values.join(parts)
    values = values[np.lexsort((values.satellite, values.index, values.gps_ms))]

    minute, satellite = np.repeat(np.flatnonzero(has_rot), len(numbers)), np.tile(numbers, has_rot.sum())
    gps_ms = minutes_ms[minute]
    rate = draw(gps_ms, satellite, 9)
    detrended = np.where(has_trend[minute], rate - 0.5 + 0.1 * cold[minute], np.nan)
    rot = Rot(gps_ms, satellite, sky_deg(gps_ms, satellite), rate, detrended)
    position_m = from_geodetic(*place_deg)
    return StationDay(station, position_m, day_ms, settings, simulated, indices, spans, values, Tables([rot]))
