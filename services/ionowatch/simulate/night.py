"""A realistic night of bubbles: unevenly born, tilted, sheared by a drift that changes, and fading.

A bubble is a strip along the magnetic field. Its place is its `field longitude`, which is the same all along
a field line. The ranges are chosen to resemble Brazil near solar maximum. They are not a model of it.
"""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.simulate.chance import between, normal, uniform
from ionowatch.simulate.ionosphere import EQUATOR_SLOPE, KM_PER_DEG, magnetic_lat_deg, ramp
from ionowatch.support.arrays import Flags, Floats, Ints

_NOON_MS = round(15.5 * HOUR_MS)  # over the middle of Brazil. A night runs from one such noon to the next
_WEST_DEG, _EAST_DEG = -100.0, -15.0  # where bubbles are born: all that can drift into a station's view
_MAX_BUBBLES = 110  # more than ever fit between those

# The gap to the next bubble is one within a cluster, an ordinary one, or a long empty stretch.
_GAP_CHANCES, _GAPS_DEG = (0.4, 0.85), np.array([(1.3, 2.5), (2.5, 6.0), (7.0, 14.0)])
_LATE_SHARE = 0.25  # of the bubbles, which are born up to four hours after the others

_LOCAL_H = np.arange(6 * 60, 42 * 60) / 60  # each minute that the drift is tabulated for. 25 is 01:00
_DEG_PER_H_PER_M_PER_S = 3.6 / KM_PER_DEG * float(np.hypot(1, EQUATOR_SLOPE))  # for a speed across the field
_SHEAR_LAT_DEG = 15.0

_WAVELENGTHS_KM = np.geomspace(200, 3, 18)  # of the structure inside a bubble
_MEANDER = 0.5  # how far the walls wander to either side, in half widths
_NEIGHBOURHOOD_KM = 400.0  # the true drift at a place is that of the bubbles about this near


class Night:
    """The bubbles of one night. Each array has a value for each bubble."""

    def __init__(self, number: int, seed: int, storm: bool) -> None:
        self._midnight_ms, self._key = number * DAY_MS, (seed, number)
        self._born_deg = _birthplaces_deg(*self._key)
        self._each = each = np.arange(len(self._born_deg))

        def draw(low: float, high: float, purpose: str) -> Floats:
            return between(low, high, purpose, seed, number, each)

        is_late = draw(0, 1, "late") < _LATE_SHARE
        self._born_h = draw(19.2, 20.5, "birth") + is_late * draw(0, 4, "delay")  # in local time there
        self._growth_h, self._life_h = draw(0.3, 0.9, "growth"), draw(3, 8, "life")
        self._life_h = np.minimum(self._life_h, 29.5 - self._born_h)  # sunrise fills them
        size = draw(0, 1, "size")  # the wide ones tend to be deep and long
        self._half_width_deg = 0.35 * 5 ** (0.7 * size + draw(0, 0.3, "width"))
        self._depth = 0.2 + 0.3 * size + draw(0, 0.25, "depth")
        self._reach_deg = 9 + 7 * size + draw(0, 6, "reach")
        # Some nights have ragged bubbles with sheer walls, and others have smooth ones.
        ragged = 0.6 * uniform("night's raggedness", seed, number) + draw(0, 0.4, "raggedness")
        self._west_wall, self._east_wall = 1 - 0.8 * ragged, 1.2 - 0.7 * ragged  # in half widths
        self._lean = 0.07 * (normal("lean", seed, number, each) + normal("night's lean", seed, number))
        self._pace = 1 + 0.03 * normal("pace", seed, number, each)
        self._shear = between(0.04, 0.16, "shear", seed, number)  # how much slower it is at _SHEAR_LAT_DEG
        self._travel_deg = np.cumsum(_drift_m_per_s(seed, number, storm)) / 60 * _DEG_PER_H_PER_M_PER_S

        wave = partial(_wave_draws, seed, number, each)
        self._phase, self._slant = wave(0, 1, "phase"), wave(-0.25, 0.25, "slant")
        self._cycles_per_h = wave(-1, 1, "churn") * (0.6 + 40 / _WAVELENGTHS_KM)  # small eddies turn fastest
        spectrum = (_WAVELENGTHS_KM / _WAVELENGTHS_KM[0]) ** (1.1 - 0.6 * ragged[:, None])
        self._amplitude = wave(0.3, 1.7, "strength") * 0.25 * spectrum

    def depletion(self, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> Floats:
        """The share of the TEC that the bubbles take away. Outside them it is exactly 0."""
        offset_deg, age_h = self._offsets_deg(lat_deg, lon_deg, gps_ms)
        is_near = abs(offset_deg) < self._half_width_deg * (1 + _MEANDER)
        row, bubble = np.nonzero(is_near & (age_h > 0) & (age_h < self._life_h))
        offset_deg, age_h = offset_deg[row, bubble], age_h[row, bubble]
        magnetic_deg = magnetic_lat_deg(lat_deg[row], lon_deg[row])

        bends = magnetic_deg[:, None] / (9, 4) + self._phase[bubble, :2] + age_h[:, None] * (0.1, -0.2)
        across = offset_deg / self._half_width_deg[bubble] + _MEANDER * np.sin(2 * np.pi * bends).mean(axis=1)
        walls = ramp((1 + across) / self._west_wall[bubble], 0, 1)
        walls *= ramp((1 - across) / self._east_wall[bubble], 0, 1)
        share = self._depth[bubble] * walls * self._strength(bubble, magnetic_deg, age_h)

        inside = share > 0
        row, bubble, share = row[inside], bubble[inside], share[inside]
        rough = self._structure(bubble, offset_deg[inside], magnetic_deg[inside], age_h[inside])
        left = np.ones(len(gps_ms))
        np.multiply.at(left, row, 1 - share * (1 + (1 - share) * np.tanh(rough / (1 - share))))
        return 1 - left

    def drift(self, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> tuple[Floats, Floats]:
        """The speed across the nearby bubbles in m/s, and their axis in degrees east of north.

        Both are means, weighted by each bubble's nearness and strength, and NaN where no bubble lives.
        """
        step_deg, step_ms = 0.01, 60_000
        offset_deg, age_h = self._offsets_deg(lat_deg, lon_deg, gps_ms)
        step_km = step_deg * KM_PER_DEG
        per_north_km = (self._offsets_deg(lat_deg + step_deg, lon_deg, gps_ms)[0] - offset_deg) / step_km
        per_east_km = (self._offsets_deg(lat_deg, lon_deg + step_deg, gps_ms)[0] - offset_deg) / step_km
        per_east_km /= np.cos(np.radians(lat_deg))[:, None]
        per_km = np.hypot(per_east_km, per_north_km)
        moved_km = (offset_deg - self._offsets_deg(lat_deg, lon_deg, gps_ms + step_ms)[0]) / per_km
        tilt_deg = np.degrees(np.arctan2(-per_north_km, per_east_km))

        strength = self._strength(self._each, magnetic_lat_deg(lat_deg, lon_deg)[:, None], age_h)
        weight = strength * self._depth / (1 + (offset_deg / per_km / _NEIGHBOURHOOD_KM) ** 4)
        with np.errstate(invalid="ignore"):
            weight /= weight.sum(axis=1, keepdims=True)
        return (weight * moved_km).sum(axis=1) * 1e6 / step_ms, (weight * tilt_deg).sum(axis=1)

    def _offsets_deg(self, lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> tuple[Floats, Floats]:
        """How far east of each bubble's axis each point lies, and the bubble's age, as points × bubbles."""
        times_ms, time = np.unique(gps_ms, return_inverse=True)
        local_h = ((times_ms - self._midnight_ms) / HOUR_MS)[:, None] + self._born_deg / 15
        travel_deg = np.interp(local_h, _LOCAL_H, self._travel_deg)
        travel_deg = self._pace * (travel_deg - np.interp(self._born_h, _LOCAL_H, self._travel_deg))
        magnetic_deg = magnetic_lat_deg(lat_deg, lon_deg)[:, None]
        lag = self._shear * np.minimum((magnetic_deg / _SHEAR_LAT_DEG) ** 2, 4)
        axis_deg = self._born_deg + travel_deg[time] * (1 - lag) + self._lean * magnetic_deg
        return (lon_deg + EQUATOR_SLOPE * lat_deg)[:, None] - axis_deg, (local_h - self._born_h)[time]

    def _strength(self, bubble: Ints, magnetic_deg: Floats, age_h: Floats) -> Floats:
        """From 0 to 1: a bubble deepens and spreads from the equator, then fades over half of its life."""
        grown = ramp(age_h / self._growth_h[bubble], 0, 1)
        reach_deg = self._reach_deg[bubble] * (0.3 + 0.7 * ramp(age_h / self._growth_h[bubble], 0, 1.5))
        return (
            grown * ramp(age_h / self._life_h[bubble], 1, 0.5) * ramp(abs(magnetic_deg) / reach_deg, 1, 0.7)
        )

    def _structure(self, bubble: Ints, offset_deg: Floats, magnetic_deg: Floats, age_h: Floats) -> Floats:
        """Waves that are stretched along the field and slide past one another. The short ones decay first."""
        along_km = KM_PER_DEG * magnetic_deg[:, None]
        cycles = (KM_PER_DEG * offset_deg[:, None] + self._slant[bubble] * along_km) / _WAVELENGTHS_KM
        cycles += self._phase[bubble] + self._cycles_per_h[bubble] * age_h[:, None]
        left = 1 / (1 + age_h[:, None] / (2 * np.sqrt(_WAVELENGTHS_KM)))
        total: Floats = (self._amplitude[bubble] * left * np.sin(2 * np.pi * cycles)).sum(axis=1)
        return total


_night = lru_cache(8)(Night)


def nights(gps_ms: Ints, seed: int, storm: bool) -> Iterator[tuple[Night, Flags]]:
    """Yield each night that the times fall in, with its rows."""
    numbers = (gps_ms - _NOON_MS) // DAY_MS
    for number in np.unique(numbers).tolist():
        yield _night(number, seed, storm), numbers == number


def _birthplaces_deg(seed: int, night: int) -> Floats:
    each = np.arange(_MAX_BUBBLES)
    low_deg, high_deg = _GAPS_DEG[np.searchsorted(_GAP_CHANCES, uniform("gap kind", seed, night, each))].T
    gaps_deg = low_deg + (high_deg - low_deg) * uniform("gap", seed, night, each)
    places_deg: Floats = _WEST_DEG + np.cumsum(gaps_deg * between(0.6, 1.2, "crowding", seed, night))
    return places_deg[places_deg < _EAST_DEG]


def _drift_m_per_s(seed: int, night: int, storm: bool) -> Floats:
    """The eastward drift at the dip equator, at each of _LOCAL_H.

    It peaks before 22:00 and slows towards dawn. A storm's dynamo turns it westward between 20:00 and 22:00.
    """

    def draw(low: float, high: float, purpose: str) -> float:
        return float(between(low, high, purpose, seed, night)[0])

    peak = draw(110, 190, "peak drift")
    drift = (
        peak * (0.5 + 0.5 * ramp(_LOCAL_H, 17, 21)) * (1 - draw(0.2, 0.7, "slowing") * ramp(_LOCAL_H, 21, 28))
    )
    if storm:
        turn_h = draw(20, 21, "reversal")
        drift += (-draw(60, 120, "storm drift") - drift) * ramp(_LOCAL_H, turn_h - 1.5, turn_h + 1)
    surge = np.sin(2 * np.pi * (_LOCAL_H / draw(2, 4, "surge period") + draw(0, 1, "surge phase")))
    total: Floats = drift + draw(3, 10, "surge") * surge
    return total


def _wave_draws(seed: int, night: int, bubbles: Ints, low: float, high: float, purpose: str) -> Floats:
    return between(
        low, high, f"wave {purpose}", seed, night, bubbles[:, None], np.arange(len(_WAVELENGTHS_KM))
    )
