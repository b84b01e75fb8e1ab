"""The pattern of ROTI around a place, which is measured at pierce points and carried along by the drift.

Bubbles are stretched along the magnetic field and drift across it, so ROTI depends mostly on
ξ = x cos θ − y sin θ − v t. Here x and y are kilometres east and north on the shell, and θ is the tilt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, slant_factor
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.forecast.network import MEMORY_MS, WINDOW_MS, StationRows, drifts_of
from ionowatch.model.habitat import MAX_DIP_LAT_DEG, field_near, is_night
from ionowatch.model.network_drift import drift_at
from ionowatch.model.tables import Sightlines
from ionowatch.support.arrays import Flags, Floats, Ints

_FLOOR_TECU_PER_MIN = 0.02  # about the ROTI of a quiet sky, below which differences mean nothing
MIN_ELEVATION_DEG = 20.0  # below it, multipath looks like irregularities
_KM_PER_MIN = 0.06  # of 1 m/s


class Footprint(NamedTuple):
    """How far a measurement counts. Its weight is Gaussian across and along the field, and fades with age."""

    across_km: float
    along_km: float
    fade_min: float
    near_km: float = math.inf  # along the field. Within it, a measurement outweighs those further off.


class Motion(NamedTuple):
    """The drift that a pattern is carried along by."""

    east_m_per_s: float
    uncertainty_m_per_s: float
    tilt_deg: float
    is_measured: bool = True


UNKNOWN_MOTION = Motion(0.0, 100.0, 0.0, is_measured=False)
_USUAL_M_PER_S = 120.0, 40.0  # of bubbles, and its spread


class Weights(NamedTuple):
    """How much each measurement says of each target, and those measurements."""

    by_target: Floats  # by target and measurement. It is 1 for a fresh one that hits the target exactly.
    level: Floats
    station: Ints  # a place in the network

    def total(self) -> Floats:
        total: Floats = self.by_target.sum(axis=1, dtype=float)
        return total

    def sum_of(self, cells: Floats) -> Floats:
        """The weighted sum, for each target, of something that each measurement has."""
        total: Floats = np.einsum("tm,m", self.by_target, cells.astype(np.float32)).astype(float)
        return total


def to_level(roti: Floats) -> Floats:
    """log10(ROTI + 0.02), the scale on which ROTI is averaged and scored."""
    level: Floats = np.log10(roti + _FLOOR_TECU_PER_MIN)
    return level


def to_roti(level: Floats) -> Floats:
    """The inverse of `to_level`."""
    roti: Floats = np.maximum(10**level - _FLOOR_TECU_PER_MIN, 0)
    return roti


def slant_gain(elevation_deg: Floats, shell_height_km: float) -> Floats:
    """ROTI at an elevation, as a multiple of what the same irregularities give overhead."""
    return slant_factor(elevation_deg, shell_height_km)


def overhead_level(rows: Sightlines, shell_height_km: float) -> Floats:
    """The level that each row's ROTI would have overhead. It is NaN for a row with none."""
    return to_level(rows.roti / slant_gain(rows.sky_deg[:, ELEVATION], shell_height_km))


class Pattern:
    """What some stations measured around a place, at any times."""

    def __init__(
        self, network: Sequence[StationRows], lat_deg: float, lon_deg: float, shell_height_km: float
    ) -> None:
        self._lat_deg, self._lon_deg = lat_deg, lon_deg
        self._km_per_deg = math.radians(MEAN_RADIUS_M / 1000 + shell_height_km)
        self._drifts = drifts_of(network)
        rows = Sightlines.join([Sightlines.empty(), *(each.sightlines for each in network)])
        station = np.repeat(np.arange(len(network)), [len(each.sightlines) for each in network])
        usable = np.flatnonzero(np.isfinite(rows.roti) & (rows.sky_deg[:, ELEVATION] >= MIN_ELEVATION_DEG))
        usable = usable[rows.gps_ms[usable].argsort(kind="stable")]
        rows, self._station = rows[usable], station[usable]
        self._end_ms, self._level = rows.gps_ms, overhead_level(rows, shell_height_km)
        self._east_km, self._north_km = self.offsets_km(rows.sky_deg[:, IPP_LAT], rows.sky_deg[:, IPP_LON])

    def offsets_km(self, lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
        """How far east and north of the place some points on the shell are."""
        east_deg = ((lon_deg - self._lon_deg + 180) % 360 - 180) * math.cos(math.radians(self._lat_deg))
        return self._km_per_deg * east_deg, self._km_per_deg * (lat_deg - self._lat_deg)

    def motion(self, issued_ms: int) -> Motion:
        """The drift at the place. With none measured, it is the usual one of bubbles, where they occur."""
        if len(self._drifts):
            local = drift_at(self._drifts, np.array([self._lat_deg]), np.array([self._lon_deg]), issued_ms)
            if local.stations[0]:
                return Motion(
                    local.east_m_per_s.item(), local.uncertainty_m_per_s.item(), local.tilt_deg.item()
                )
        field = field_near(self._lat_deg, self._lon_deg, issued_ms)
        if abs(field.dip_lat_deg) > MAX_DIP_LAT_DEG or not is_night(
            np.array(issued_ms), np.array(self._lon_deg)
        ):
            return UNKNOWN_MOTION
        tilt_deg = float(field.declination_deg)
        return Motion(*_USUAL_M_PER_S, tilt_deg, is_measured=False)

    def highest_level(self, from_ms: int, to_ms: int, reach_km: float) -> float:
        """The second highest level within reach in a time, since one alone may be a slip."""
        rows = slice(*self._end_ms.searchsorted([from_ms, to_ms], "right"))
        levels = self._level[rows][np.hypot(self._east_km[rows], self._north_km[rows]) <= reach_km]
        return float(np.sort(levels)[-2]) if len(levels) > 1 else -math.inf

    def weigh(
        self,
        issued_ms: int,
        motion: Motion,
        east_km: Floats,
        north_km: Floats,
        ahead_min: Floats,
        footprint: Footprint,
    ) -> Weights:
        """Weigh the measurements up to `issued_ms` for some targets, each a point and a time after it."""
        rows = slice(*self._end_ms.searchsorted([issued_ms - MEMORY_MS, issued_ms], "right"))
        age_min = (issued_ms + WINDOW_MS // 2 - self._end_ms[rows]) / MINUTE_MS
        across_km, along_km = _drifting_km(motion, self._east_km[rows], self._north_km[rows], -age_min)
        to_across_km, to_along_km = _drifting_km(motion, east_km, north_km, ahead_min)
        # The longer a measurement is carried, the less sure is its place.
        blur_km = _KM_PER_MIN * motion.uncertainty_m_per_s * (age_min + ahead_min.mean())
        width_km = np.hypot(footprint.across_km, blur_km)
        near = np.flatnonzero(
            _is_within(across_km, to_across_km, 3 * width_km)
            & _is_within(along_km, to_along_km, 3 * footprint.along_km)
        )
        exponent = _squared_gaps(to_across_km, across_km[near], width_km[near])
        exponent += (along := _squared_gaps(to_along_km, along_km[near], np.array(footprint.along_km)))
        weights = np.exp(-np.minimum(exponent, 30, out=exponent), out=exponent)
        weights *= (
            np.exp(-age_min[near] / footprint.fade_min) * footprint.across_km / width_km[near]
        ).astype(np.float32)
        if math.isfinite(footprint.near_km):
            weights /= 1 + np.float32(2 * (footprint.along_km / footprint.near_km) ** 2) * along
        return Weights(weights, self._level[rows][near], self._station[rows][near])


def _drifting_km(motion: Motion, east_km: Floats, north_km: Floats, minutes: Floats) -> tuple[Floats, Floats]:
    """The places across and along the field, in the frame that drifts with the bubbles."""
    cos, sin = math.cos(math.radians(motion.tilt_deg)), math.sin(math.radians(motion.tilt_deg))
    across_km = east_km * cos - north_km * sin - _KM_PER_MIN * motion.east_m_per_s * minutes
    return across_km, east_km * sin + north_km * cos


def _is_within(places_km: Floats, targets_km: Floats, margin_km: Floats | float) -> Flags:
    is_within: Flags = (places_km > targets_km.min() - margin_km) & (places_km < targets_km.max() + margin_km)
    return is_within


def _squared_gaps(targets_km: Floats, places_km: Floats, width_km: Floats) -> Floats:
    """The Gaussian's exponent, less its sign, by target and place."""
    gaps: Floats = targets_km.astype(np.float32)[:, None] - places_km.astype(np.float32)
    gaps *= gaps
    gaps *= (0.5 / width_km**2).astype(np.float32)
    return gaps
