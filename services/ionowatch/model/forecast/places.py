"""The forecast of ROTI overhead: for a place, with the arrival of a bubble, and on a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.forecast.network import LEADS, WINDOW_MS, StationRows, rows_near
from ionowatch.model.forecast.pattern import UNKNOWN_MOTION, Footprint, Pattern, Weights, to_level, to_roti
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Floats, Ints

STATES = ("overhead", "expected", "clear", "no_drift", "nothing_upstream")
OVERHEAD, EXPECTED, CLEAR, NO_DRIFT, NOTHING_UPSTREAM = STATES

_FOOTPRINT = Footprint(35.0, 400.0, 10.0, near_km=70.0)
_MIN_WEIGHT = 0.02  # of the measurements, for a point to be known
# The ROTI overhead that marks a bubble, and the share of the weight that must have it. Until a drift is
# measured, bubbles are young, and will be stronger when they arrive.
_MARKS, _YOUNG_MARKS = (0.5, 0.22), (0.27, 0.1)
_NEARBY_KM, _NEARBY_MS = 450.0, 15 * MINUTE_MS  # irregularities that could come from any side in 30 minutes
_TILE_DEG = 3.0  # the cells of a grid within such a square share their stations and their drift
_MIDDLES_MIN = WINDOW_MS / MINUTE_MS * (np.arange(LEADS) + 0.5)
_EVERY_MIN = np.arange(LEADS * WINDOW_MS // MINUTE_MS + 1.0)


@dataclass(frozen=True)
class PlaceForecast:
    """What to expect over a place in the 30 minutes after `issued_ms`."""

    issued_ms: int
    state: str  # of STATES
    arrival_ms: int | None  # of a bubble that is expected. For one overhead it is the time of issue.
    start_ms: Ints  # of each window
    roti: Floats  # overhead, in each window. NaN where nothing measured will pass.
    east_m_per_s: float  # this and the next are NaN if no drift is measured
    tilt_deg: float
    stations: tuple[str, ...]  # those that measured what will pass, the weightiest first


def forecast_place(
    network: Sequence[StationRows], lat_deg: float, lon_deg: float, issued_ms: int, settings: Settings
) -> PlaceForecast:
    """Forecast ROTI and the arrival of a bubble at the zenith of a place.

    The state is `clear` only if all that will pass has been measured, and the drift is known or has
    nothing nearby to carry.
    """
    near = rows_near(network, lat_deg, lon_deg)
    pattern = Pattern(near, lat_deg, lon_deg, settings.shell_height_km)
    motion, ahead_min = pattern.motion(issued_ms), np.append(_MIDDLES_MIN, _EVERY_MIN)
    weights = pattern.weigh(issued_ms, motion, 0 * ahead_min, 0 * ahead_min, ahead_min, _FOOTPRINT)
    total = weights.total()[LEADS:]
    is_known = total >= _MIN_WEIGHT
    roti, share = _MARKS if motion.is_measured else _YOUNG_MARKS
    irregular = weights.sum_of(1.0 * (weights.level >= to_level(np.array(roti))))[LEADS:]
    in_bubble = is_known & (irregular >= share * total) & (motion is not UNKNOWN_MOTION)
    if in_bubble.any():
        state = OVERHEAD if in_bubble[0] else EXPECTED
    elif not motion.is_measured and (
        pattern.highest_level(issued_ms - _NEARBY_MS, issued_ms, _NEARBY_KM) >= to_level(np.array(roti))
    ):
        state = NO_DRIFT
    else:
        lost = Pattern([_lost_signals(each) for each in near], lat_deg, lon_deg, settings.shell_height_km)
        blind = lost.weigh(issued_ms, motion, 0 * ahead_min, 0 * ahead_min, ahead_min, _FOOTPRINT).total()
        state = CLEAR if (is_known & (total >= blind[LEADS:])).all() else NOTHING_UPSTREAM
    by_station = np.bincount(weights.station, weights.by_target.max(axis=0), len(near))
    return PlaceForecast(
        issued_ms,
        state,
        issued_ms + MINUTE_MS * int(in_bubble.argmax()) if in_bubble.any() else None,
        issued_ms + WINDOW_MS * np.arange(LEADS),
        _known_roti(weights)[:LEADS],
        motion.east_m_per_s if motion.is_measured else math.nan,
        motion.tilt_deg if motion.is_measured else math.nan,
        tuple(near[at].station for at in np.argsort(-by_station) if by_station[at] >= _MIN_WEIGHT / 2),
    )


def forecast_grid(
    network: Sequence[StationRows], lat_deg: Floats, lon_deg: Floats, issued_ms: int, settings: Settings
) -> Floats:
    """Forecast ROTI overhead, by window, latitude and longitude. It is NaN where nothing measured will be."""
    roti = np.full((LEADS, len(lat_deg), len(lon_deg)), np.nan)
    for (middle_lat, rows), (middle_lon, columns) in product(_tiles(lat_deg), _tiles(lon_deg)):
        if near := rows_near(network, middle_lat, middle_lon):
            pattern = Pattern(near, middle_lat, middle_lon, settings.shell_height_km)
            cells = np.ix_(np.arange(LEADS), rows, columns)
            ahead_min, lat, lon = np.meshgrid(_MIDDLES_MIN, lat_deg[rows], lon_deg[columns], indexing="ij")
            offsets_km = pattern.offsets_km(lat.ravel(), lon.ravel())
            weights = pattern.weigh(
                issued_ms, pattern.motion(issued_ms), *offsets_km, ahead_min.ravel(), _FOOTPRINT
            )
            roti[cells] = _known_roti(weights).reshape(lat.shape)
    return roti


def _lost_signals(rows: StationRows) -> StationRows:
    """Keep the sightlines that have no ROTI, as after slips. They may hide a bubble."""
    lost = rows.sightlines[np.isnan(rows.sightlines.roti)]
    return rows._replace(sightlines=replace(lost, roti=np.zeros(len(lost))))


def _known_roti(weights: Weights) -> Floats:
    total = weights.total()
    return to_roti(weights.sum_of(weights.level) / np.where(total >= _MIN_WEIGHT, total, np.nan))


def _tiles(axis_deg: Floats) -> list[tuple[float, Ints]]:
    """Cut an axis into stretches. Returns the middle of each, and the places of its points."""
    tile = axis_deg // _TILE_DEG
    return [((each + 0.5) * _TILE_DEG, np.flatnonzero(tile == each)) for each in np.unique(tile).tolist()]
