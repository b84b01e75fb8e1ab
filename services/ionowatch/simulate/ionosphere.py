"""Vertical TEC on a thin shell: a smooth background, and bubbles that drift east through it at night.

The shapes are made up to look like Brazil near solar maximum. They are not a model of it.
"""

import numpy as np

from ionowatch.gnss.time import HOUR_MS
from ionowatch.simulate.chance import uniform
from ionowatch.support.arrays import Floats, Ints

SHELL_HEIGHT_KM = 350.0

_DRIFT_DEG_PER_H = 3.1  # 100 m/s on the shell
KM_PER_DEG = 117.3  # on the shell
_EQUATOR_LON_DEG, EQUATOR_SLOPE = -51.0, 0.45  # the dip equator, as a line that rises to the east
_CREST_DEG = 15.0
_BUBBLE_SPACING_DEG = 5.0
_WAVELENGTHS_KM = np.geomspace(160, 4, 14)


def background_tecu(lat_deg: Floats, lon_deg: Floats, gps_ms: Ints) -> Floats:
    """Vertical TEC without bubbles.

    It is highest in the afternoon, with the anomaly's two crests lasting into the evening.
    """
    local_h = _local_time_h(lon_deg, gps_ms)
    magnetic_deg = magnetic_lat_deg(lat_deg, lon_deg)
    crests = sum(np.exp(-(((magnetic_deg - side * _CREST_DEG) / 9) ** 2)) for side in (-1, 1))
    diurnal_tecu = (10 + 35 * _daily(local_h, 16)) * np.cos(np.radians(magnetic_deg))
    tec_tecu: Floats = diurnal_tecu + 25 * _daily(local_h, 18) ** 2 * crests
    return tec_tecu


def depletion(lat_deg: Floats, lon_deg: Floats, gps_ms: Ints, seed: int) -> Floats:
    """The share of the background that bubbles take away. Outside them it is exactly 0."""
    since_noon_h = (_local_time_h(lon_deg, gps_ms) - 12) % 24
    night = ramp(since_noon_h, 7.25, 8.25) * ramp(since_noon_h, 16, 13)
    magnetic_deg = magnetic_lat_deg(lat_deg, lon_deg)

    # In a frame that drifts with the plasma, each strip along the field holds one bubble.
    east_deg = lon_deg + EQUATOR_SLOPE * lat_deg - _DRIFT_DEG_PER_H * (gps_ms / HOUR_MS)
    strip = np.floor(east_deg / _BUBBLE_SPACING_DEG).astype(np.int64)
    centre_deg = (strip + 0.35 + 0.3 * uniform("bubble centre", seed, strip)) * _BUBBLE_SPACING_DEG
    half_width_deg = 0.8 + 0.7 * uniform("bubble width", seed, strip)
    walls = ramp(abs(east_deg - centre_deg) / half_width_deg, 1, 0.6)
    depth = 0.35 + 0.15 * uniform("bubble depth", seed, strip)

    share: Floats = depth * walls * night * ramp(abs(magnetic_deg), 13, 9)
    inside = share > 0
    east_km, north_km = KM_PER_DEG * (east_deg - centre_deg)[inside], KM_PER_DEG * magnetic_deg[inside]
    share[inside] *= 1 + np.tanh(_structure(east_km, north_km, gps_ms[inside], strip[inside], seed))
    return share


def _structure(east_km: Floats, north_km: Floats, gps_ms: Ints, strip: Ints, seed: int) -> Floats:
    """Waves that are stretched along the field, weaker as they get shorter, and slowly changing."""
    wave = np.arange(len(_WAVELENGTHS_KM))
    slant = uniform("wave slant", seed, wave) - 0.5
    cycles_per_h = 12 * (uniform("wave rate", seed, wave) - 0.5)
    cycles = (east_km[:, None] + slant * north_km[:, None]) / _WAVELENGTHS_KM
    cycles += (cycles_per_h * (gps_ms[:, None] / HOUR_MS)) % 1 + uniform("wave", seed, strip[:, None], wave)
    amplitude = 0.3 * (_WAVELENGTHS_KM / _WAVELENGTHS_KM[0]) ** 0.4
    total: Floats = (amplitude * np.sin(2 * np.pi * cycles)).sum(axis=1)
    return total


def _local_time_h(lon_deg: Floats, gps_ms: Ints) -> Floats:
    hours: Floats = (gps_ms / HOUR_MS + lon_deg / 15) % 24
    return hours


def magnetic_lat_deg(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Degrees north of the simulated dip equator."""
    north_deg: Floats = lat_deg - EQUATOR_SLOPE * (lon_deg - _EQUATOR_LON_DEG)
    return north_deg * float(np.cos(np.arctan(EQUATOR_SLOPE)))


def _daily(local_h: Floats, peak_h: float) -> Floats:
    share: Floats = np.cos(np.pi * (local_h - peak_h) / 24) ** 2
    return share


def ramp(value: Floats, zero_at: float, one_at: float) -> Floats:
    """Rise smoothly from 0 to 1 as `value` goes from `zero_at` to `one_at`."""
    share: Floats = np.sin(np.pi / 2 * np.clip((value - zero_at) / (one_at - zero_at), 0, 1)) ** 2
    return share
