"""The direction of the Earth's magnetic field, from the International Geomagnetic Reference Field."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ionowatch.gnss.constants import WGS84_FLATTENING, WGS84_RADIUS_M
from ionowatch.gnss.time import format_day
from ionowatch.support.arrays import Floats

IGRF_YEARS = range(1980, 2030)  # from the start of GPS time to the end of IGRF-14's forecast

_DEGREE, _REFERENCE_RADIUS_KM = 13, 6371.2
_ECCENTRICITY2 = WGS84_FLATTENING * (2 - WGS84_FLATTENING)


class FieldDirection(NamedTuple):
    """Where the field points."""

    dip_lat_deg: Floats  # arctan(½ tan I), for the inclination I. It is 0 at the magnetic equator.
    declination_deg: Floats  # east of north


def year_of(gps_ms: int) -> int:
    return int(format_day(gps_ms)[:4])


def field_direction(lat_deg: ArrayLike, lon_deg: ArrayLike, height_km: float, year: int) -> FieldDirection:
    """The field's direction at geodetic places, in the middle of a year, or of the nearest of IGRF_YEARS."""
    lat, lon = np.broadcast_arrays(np.radians(np.clip(lat_deg, -89.99, 89.99)), np.radians(lon_deg))
    normal_km = WGS84_RADIUS_M / 1000 / np.sqrt(1 - _ECCENTRICITY2 * np.sin(lat) ** 2)
    axis_km = (normal_km + height_km) * np.cos(lat)
    z_km = (normal_km * (1 - _ECCENTRICITY2) + height_km) * np.sin(lat)
    central_lat = np.arctan2(z_km, axis_km)
    north, east, down = _field_nt(central_lat, lon, np.hypot(axis_km, z_km), year)
    cos, sin = np.cos(lat - central_lat), np.sin(lat - central_lat)
    north, down = north * cos + down * sin, down * cos - north * sin
    return FieldDirection(
        np.degrees(np.arctan2(down, 2 * np.hypot(north, east))), np.degrees(np.arctan2(east, north))
    )


def _field_nt(lat: Floats, lon: Floats, radius_km: Floats, year: int) -> tuple[Floats, Floats, Floats]:
    """Sum the spherical harmonics to the north, east and down (Alken et al., 2021)."""
    g, h = _coefficients(min(max(year, IGRF_YEARS[0]), IGRF_YEARS[-1]))
    m, sin, cos = np.arange(_DEGREE + 1), np.sin(lat)[..., None], np.cos(lat)[..., None]
    cos_m, sin_m = np.cos(m * lon[..., None]), np.sin(m * lon[..., None])
    before, legendre = (
        np.zeros(cos_m.shape),
        (m == 0) * np.ones(cos_m.shape),
    )  # Schmidt's, of degree n − 1 and n
    north, east, down = np.zeros((3, *lat.shape))
    for n in range(1, _DEGREE + 1):
        root, root_before = np.sqrt(np.maximum([n**2 - m**2, (n - 1) ** 2 - m**2], 0))
        before, legendre = legendre, ((2 * n - 1) * sin * legendre - root_before * before) / root.clip(min=1)
        legendre[..., n] = (1 - (n > 1) / (2 * n)) ** 0.5 * cos[..., 0] * before[..., n - 1]
        scale, along = (_REFERENCE_RADIUS_KM / radius_km) ** (n + 2), g[n] * cos_m + h[n] * sin_m
        north = north + scale * (along * (n * sin * legendre - root * before) / cos).sum(axis=-1)
        east = east + scale * (m * (g[n] * sin_m - h[n] * cos_m) * legendre / cos).sum(axis=-1)
        down = down - scale * (n + 1) * (along * legendre).sum(axis=-1)
    return north, east, down


@lru_cache(maxsize=8)
def _coefficients(year: int) -> Floats:
    """Gauss's g and h in the middle of a year, each by degree and order."""
    years, rows = _igrf_file()
    found = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
    for n, m, *values_nt in rows:
        found[int(m < 0), int(n), int(abs(m))] = np.interp(year + 0.5, years, values_nt)
    return found


@cache
def _igrf_file() -> tuple[Floats, Floats]:
    """Read the years and the rows of the file that ppigrf brings. Importing ppigrf would load pandas."""
    package = find_spec("ppigrf")
    if not (package and package.origin):
        raise ModuleNotFoundError("ppigrf is missing. Install ionowatch again.")
    text = (Path(package.origin).parent / "IGRF14.shc").read_text()
    _, years, *rows = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    return np.array(years, float), np.array(rows, float)
