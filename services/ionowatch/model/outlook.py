"""What a receiver at a place goes through, from the `impact` and the satellites of the stations around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, from_geodetic, ground_distance_km, sky_deg
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.forecast import LEADS, WINDOW_MS
from ionowatch.model.forecast.tracks import positions_m
from ionowatch.model.habitat import MAX_DIP_LAT_DEG, field_near, is_night
from ionowatch.model.impact import LOWEST_DEG, ONSET
from ionowatch.model.tables import SatelliteImpact
from ionowatch.support.arrays import Flags, Floats, Ints

# Each degree of trust, with the furthest station and the oldest data that it allows.
TRUSTS = (("high", 150.0, 6 * MINUTE_MS), ("medium", 400.0, 10 * MINUTE_MS), ("low", 750.0, 15 * MINUTE_MS))
_, REACH_KM, MAX_AGE_MS = TRUSTS[-1]
HIT_HARM = 0.25

_MAX_STATIONS = 8
_SAME_KM = 30.0  # places this near to each other see much the same
_STRETCH = 4.0  # of irregularities along the magnetic field
_AURORAL_DIP_LAT_DEG = 53.0


class StationImpact(NamedTuple):
    """A station's last value of `impact`, with the satellites of its last stored window, if any."""

    station: str
    lat_deg: float
    lon_deg: float
    end_ms: int
    impact: float
    satellites: SatelliteImpact


@dataclass(frozen=True)
class PlaceSky:
    """The satellites above LOWEST_DEG at a place, each with its harm."""

    satellite: Ints
    sky_deg: Floats
    harm: Floats
    is_lost: Flags


class PlaceImpact(NamedTuple):
    """The `impact` at a place, and what it rests on. The distance and the age are of the first station."""

    impact: float
    sky: PlaceSky
    trust: str
    distance_km: float
    age_ms: int
    stations: list[str]  # the weightiest first


def stations_in_reach(lat_deg: float, lon_deg: float, homes_deg: Floats) -> tuple[list[int], float]:
    """Choose the stations of a place, nearest first. Also gives the kilometres to the nearest of all."""
    distances_km = np.nan_to_num(
        ground_distance_km(lat_deg, lon_deg, *homes_deg.reshape(-1, 2).T), nan=math.inf
    )
    nearest = distances_km.argsort(kind="stable")[: 2 * _MAX_STATIONS]  # some may have no data
    return [int(at) for at in nearest if distances_km[at] <= REACH_KM], float(
        distances_km.min(initial=math.inf)
    )


def impact_at(
    lat_deg: float, lon_deg: float, now_ms: int, stations: Sequence[StationImpact], shell_height_km: float
) -> PlaceImpact | None:
    """Weigh the stations by their distance and age. Gives None if none is near and fresh enough."""
    distances_km = ground_distance_km(
        lat_deg, lon_deg, *np.array([each[1:3] for each in stations]).reshape(-1, 2).T
    )
    ages_ms = np.maximum(now_ms - np.array([each.end_ms for each in stations], np.int64), 0)
    weights = _weights(distances_km) * 0.5 ** (ages_ms / WINDOW_MS)
    usable = np.flatnonzero((distances_km <= REACH_KM) & (ages_ms <= MAX_AGE_MS))
    if not len(usable := usable[np.argsort(-weights[usable], kind="stable")][:_MAX_STATIONS]):
        return None
    used, first = [stations[at] for at in usable.tolist()], usable[0]
    sky = _sky_at(lat_deg, lon_deg, now_ms, used, shell_height_km)
    impact = float(np.average([each.impact for each in used], weights=weights[usable]))
    return PlaceImpact(
        round(max(impact, 100 * ONSET * float(sky.harm.mean()) if len(sky.harm) else 0), 2),
        sky,
        next(name for name, km, age_ms in TRUSTS if distances_km[first] <= km and ages_ms[first] <= age_ms),
        float(distances_km[first]),
        int(ages_ms[first]),
        [stations[at].station for at in usable.tolist() if weights[at] >= weights[first] / 100],
    )


def hazard_at(lat_deg: float, lon_deg: float, now_ms: int) -> str:
    """Name what could disturb a calm sky at a place within the forecast: `bubbles`, `aurora` or nothing."""
    dip_lat_deg = abs(float(field_near(lat_deg, lon_deg, now_ms).dip_lat_deg))
    if dip_lat_deg >= _AURORAL_DIP_LAT_DEG:
        return "aurora"
    is_dark = is_night(now_ms + np.array([0, LEADS * WINDOW_MS]), np.array(lon_deg)).any()
    return "bubbles" if is_dark and dip_lat_deg <= MAX_DIP_LAT_DEG else ""


def _sky_at(
    lat_deg: float, lon_deg: float, now_ms: int, stations: Sequence[StationImpact], shell_height_km: float
) -> PlaceSky:
    """See the stations' satellites from the place, and judge each by the harm near its pierce point."""
    rows = SatelliteImpact.join([each.satellites for each in stations])
    orbits_m = np.concatenate(
        [positions_m(from_geodetic(*each[1:3]), each.satellites.sky_deg) for each in stations]
    )
    satellite, firsts = np.unique(rows.satellite, return_index=True)
    seen_deg = sky_deg(from_geodetic(lat_deg, lon_deg), orbits_m[firsts], shell_height_km)
    is_up = seen_deg[:, ELEVATION] >= LOWEST_DEG
    satellite, seen_deg = satellite[is_up], seen_deg[is_up]
    if not len(satellite):
        return PlaceSky(satellite, seen_deg, np.empty(0), np.empty(0, bool))

    km_per_deg = math.radians(MEAN_RADIUS_M / 1000 + shell_height_km)
    north_km = km_per_deg * (seen_deg[:, [IPP_LAT]] - rows.sky_deg[:, IPP_LAT])
    east_deg = (seen_deg[:, [IPP_LON]] - rows.sky_deg[:, IPP_LON] + 180) % 360 - 180
    east_km = km_per_deg * east_deg * np.cos(np.radians(seen_deg[:, [IPP_LAT]]))
    tilt = math.radians(field_near(lat_deg, lon_deg, now_ms).declination_deg)
    across_km = east_km * math.cos(tilt) - north_km * math.sin(tilt)
    along_km = east_km * math.sin(tilt) + north_km * math.cos(tilt)
    # Another satellite's path crosses the same pierce point, but little else of the same plasma.
    is_same = satellite[:, None] == rows.satellite
    weights = _weights(np.hypot(across_km, along_km / _STRETCH) + 2 * _SAME_KM * ~is_same)
    is_lost = (is_same & np.isnan(rows.roti))[np.arange(len(satellite)), weights.argmax(axis=1)]
    return PlaceSky(satellite, seen_deg, weights @ rows.harm / weights.sum(axis=1), is_lost)


def _weights(distances_km: Floats) -> Floats:
    """Inverse fourth powers of the distance, so that many far stations don't outvote a near one."""
    weights: Floats = (1 + (distances_km / _SAME_KM) ** 2) ** -2
    return weights
