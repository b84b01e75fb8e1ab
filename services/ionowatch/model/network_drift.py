"""The drift of bubbles at any place and time, from the drifts that single stations measured.

Each station's newest row is a noisy sample of a field that changes smoothly with place and time. Ordinary
kriging weighs the nearest of them, and says how far off the result may be.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.support.arrays import Flags, Floats, Ints

REACH_KM = 1200.0  # a row says nothing of a place that is farther away
MAX_AGE_MS = 60 * MINUTE_MS  # nor of a time that is later than this after its end

_NEAREST = 8
# How much the true speed differs, as a standard deviation, between two places or times.
_NORTH_M_PER_S_PER_KM, _EAST_M_PER_S_PER_KM, _M_PER_S_PER_H = 0.025, 0.012, 20.0
_ROUGHNESS = 1.5  # the power of the variogram: 1 for a random walk, 2 for a plane
_UNIT_M_PER_S = 15.0  # the difference at which those rates hold exactly
_OUTLIER_SIGMAS = 2.5


@dataclass(frozen=True)
class StationDrifts:
    """Rows of the table `drift`, of any stations and in any order. `station` is any number for each."""

    station: Ints
    start_ms: Ints
    end_ms: Ints
    lat_deg: Floats
    lon_deg: Floats
    east_m_per_s: Floats
    uncertainty_m_per_s: Floats
    tilt_deg: Floats

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, rows: Flags | Ints) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def middle_ms(self) -> Ints:
        return (self.start_ms + self.end_ms) // 2

    def newest(self, known_ms: int) -> Self:
        """Select each station's last row that had ended by `known_ms`, unless it is too old."""
        rows = np.flatnonzero((self.end_ms <= known_ms) & (self.end_ms >= known_ms - MAX_AGE_MS))
        rows = rows[np.argsort(-self.end_ms[rows], kind="stable")]
        return self[rows[np.unique(self.station[rows], return_index=True)[1]]]


class LocalDrift(NamedTuple):
    """The drift at each of some places. It is NaN, from 0 stations, where no row is within reach."""

    east_m_per_s: Floats
    uncertainty_m_per_s: Floats  # one standard deviation
    tilt_deg: Floats
    stations: Ints


def drift_at(drifts: StationDrifts, lat_deg: Floats, lon_deg: Floats, gps_ms: int) -> LocalDrift:
    """Estimate the drift at some places at one time. Rows that end after that time are ignored."""
    lat_deg, lon_deg = np.atleast_1d(lat_deg, lon_deg)
    return _krige(drifts.newest(gps_ms), lat_deg, lon_deg, np.full(len(lat_deg), gps_ms))


def with_neighbours(drifts: StationDrifts, wanted: Flags | None = None) -> tuple[StationDrifts, Ints]:
    """Improve each row, or each wanted one, with the rows that had ended by its own end.

    Returns those rows in their order, and the number of stations behind each.
    """
    own = drifts if wanted is None else drifts[wanted]
    found, stations = np.empty((3, len(own))), np.empty(len(own), np.int64)
    for end_ms in np.unique(own.end_ms).tolist():
        rows = np.flatnonzero(own.end_ms == end_ms)
        local = _krige(drifts.newest(end_ms), own.lat_deg[rows], own.lon_deg[rows], own.middle_ms[rows])
        found[:, rows], stations[rows] = local[:3], local.stations
    return replace(own, east_m_per_s=found[0], uncertainty_m_per_s=found[1], tilt_deg=found[2]), stations


def _krige(known: StationDrifts, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> LocalDrift:
    """Estimate the drift at each place and time from the nearest rows, of which a station has one."""
    found, stations = np.full((3, len(lat_deg)), np.nan), np.zeros(len(lat_deg), np.int64)
    if not len(known):
        return LocalDrift(found[0], found[1], found[2], stations)
    closeness = _unit_vectors(lat_deg, lon_deg) @ _unit_vectors(known.lat_deg, known.lon_deg).T
    is_near = closeness >= np.cos(1000 * REACH_KM / MEAN_RADIUS_M)
    if not len(places := np.flatnonzero(is_near.any(axis=1))):
        return LocalDrift(found[0], found[1], found[2], stations)
    nearest = np.argpartition(-closeness[places], min(_NEAREST, len(known)) - 1, axis=1)[:, :_NEAREST]
    near, is_used = known[nearest], is_near[places[:, None], nearest]

    offsets = _offsets_m_per_s(near, lat_deg[places, None], lon_deg[places, None], gps_ms[places, None])
    apart = _variance_between(offsets)
    between = _variance_between(offsets[:, :, None] - offsets[:, None, :])
    # The covariance of the rows' errors, if each were taken for the drift at the place.
    shared = (apart[:, :, None] + apart[:, None, :] - between) / 2
    shared *= is_used[:, :, None] & is_used[:, None, :]
    noise = near.uncertainty_m_per_s**2
    noise = noise * _distrust(near.east_m_per_s, noise, between, is_used)
    covariance = shared + noise[:, :, None] * np.eye(nearest.shape[1])
    weights = np.linalg.solve(covariance, is_used[:, :, None].astype(float))[:, :, 0]
    precision = weights.sum(axis=1)

    tilt_weights = is_used / (noise + apart)
    found[0, places] = (weights * near.east_m_per_s).sum(axis=1) / precision
    found[1, places] = precision**-0.5
    found[2, places] = (tilt_weights * near.tilt_deg).sum(axis=1) / tilt_weights.sum(axis=1)
    stations[places] = is_used.sum(axis=1)
    return LocalDrift(found[0], found[1], found[2], stations)


def _distrust(speeds: Floats, noise: Floats, between: Floats, is_used: Flags) -> Floats:
    """The factor on each row's variance: over 1 if even the row that agrees best with it is far off."""
    misses = (speeds[:, :, None] - speeds[:, None, :]) ** 2 / (
        noise[:, :, None] + noise[:, None, :] + between
    )
    others = is_used[:, None, :] & ~np.eye(speeds.shape[1], dtype=bool)
    best = np.where(others.any(axis=2), np.where(others, misses, np.inf).min(axis=2), 0)
    factor: Floats = np.maximum(best / _OUTLIER_SIGMAS**2, 1) ** 2
    return factor


def _offsets_m_per_s(rows: StationDrifts, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> Floats:
    """How far north, east and later rows are than a place, each as the change of speed to expect."""
    km_per_deg = np.radians(MEAN_RADIUS_M / 1000)
    east_deg = ((rows.lon_deg - lon_deg + 180) % 360 - 180) * np.cos(np.radians(lat_deg))
    return np.stack(
        [
            _NORTH_M_PER_S_PER_KM * km_per_deg * (rows.lat_deg - lat_deg),
            _EAST_M_PER_S_PER_KM * km_per_deg * east_deg,
            _M_PER_S_PER_H * (rows.middle_ms - gps_ms) / HOUR_MS,
        ],
        axis=-1,
    )


def _variance_between(offsets_m_per_s: Floats) -> Floats:
    """The variance of the difference of the true speeds at two ends of an offset."""
    squared = np.einsum("...i,...i", offsets_m_per_s, offsets_m_per_s) / _UNIT_M_PER_S**2
    variance: Floats = _UNIT_M_PER_S**2 * squared ** (_ROUGHNESS / 2)
    return variance


def _unit_vectors(lat_deg: Floats, lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
