"""The stations' rows that a forecast is made from, and which of them it needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.geometry import Position, from_geodetic, to_geodetic
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.network_drift import MAX_AGE_MS, StationDrifts
from ionowatch.model.tables import Drift, Sightlines

WINDOW_MS = SECOND_MS * Sightlines.span_s
LEADS = 6  # windows that a forecast covers
MEMORY_MS = 45 * MINUTE_MS  # how long a measurement of ROTI is carried along
HISTORY_MS = max(MEMORY_MS, MAX_AGE_MS + WINDOW_MS)
REACH_KM = 1500.0  # the way to a low pierce point, and what a bubble covers from there
MAX_STATIONS = 16


class StationRows(NamedTuple):
    """One station's rows, each table in order of time and satellite."""

    station: str
    position_m: Position
    sightlines: Sightlines
    drift: Drift


def issue_time_ms(now_ms: int) -> int:
    """The last time of issue up to `now_ms`: the end of a window."""
    return now_ms // WINDOW_MS * WINDOW_MS


def stations_near(positions_m: Sequence[Position], lat_deg: float, lon_deg: float) -> list[int]:
    """Choose the stations that a place's forecast uses. Returns their places in the list, nearest first."""
    offsets_m = np.array(positions_m, float).reshape(-1, 3) - from_geodetic(lat_deg, lon_deg)
    distances_m = np.linalg.norm(offsets_m, axis=1)
    nearest = distances_m.argsort(kind="stable")[:MAX_STATIONS]
    chord_m = 2 * MEAN_RADIUS_M * np.sin(1000 * REACH_KM / MEAN_RADIUS_M / 2)
    return [int(place) for place in nearest if distances_m[place] <= chord_m]


def rows_near(network: Sequence[StationRows], lat_deg: float, lon_deg: float) -> list[StationRows]:
    """Select the `stations_near` a place."""
    return [network[at] for at in stations_near([each.position_m for each in network], lat_deg, lon_deg)]


def drifts_of(network: Sequence[StationRows]) -> StationDrifts:
    """Gather the stations' rows of drift."""
    rows = Drift.join([Drift.empty(), *(each.drift for each in network)])
    station = np.repeat(np.arange(len(network)), [len(each.drift) for each in network])
    lat_deg, lon_deg = np.array([to_geodetic(each.position_m) for each in network]).reshape(-1, 2)[station].T
    return StationDrifts(
        station,
        *rows.bounds_ms(),
        lat_deg,
        lon_deg,
        rows.east_m_per_s,
        rows.uncertainty_m_per_s,
        rows.tilt_deg,
    )
