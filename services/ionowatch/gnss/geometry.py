"""The geometry of a line of sight: direction from the station, and pierce point in the ionosphere."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M, WGS84_FLATTENING, WGS84_RADIUS_M
from ionowatch.support.angles import to_angles_deg
from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import also_in_kernels, kernel

Position = tuple[float, float, float]  # Earth-centred and Earth-fixed, in metres

# The columns of a `sky_deg` array.
SKY_COLUMNS = ("elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg")
ELEVATION, AZIMUTH, IPP_LAT, IPP_LON = range(len(SKY_COLUMNS))
SKY_DECIMALS = 3  # about 100 m at the pierce point

_ECCENTRICITY2 = WGS84_FLATTENING * (2 - WGS84_FLATTENING)


def parse_xyz(given: str | Iterable[float]) -> Position | None:
    """Parse X, Y and Z as people write or list them. Returns None for anything else."""
    try:
        x, y, z = map(float, re.split(r"[,;\s]+", given.strip("()[] ")) if isinstance(given, str) else given)
    except (ValueError, TypeError, OverflowError):
        return None
    return x, y, z


def is_on_earth(position_m: Position) -> bool:
    return 6_300_000 < math.hypot(*position_m) < 6_450_000


def to_geodetic(position_m: Position) -> tuple[float, float]:
    """Latitude and longitude in degrees. Bowring's formula is exact to well under a millimetre here."""
    x, y, z = position_m
    axis_m, polar_m = math.hypot(x, y), WGS84_RADIUS_M * (1 - WGS84_FLATTENING)
    reduced = math.atan2(z * WGS84_RADIUS_M, axis_m * polar_m)
    latitude = math.atan2(
        z + _ECCENTRICITY2 / (1 - _ECCENTRICITY2) * polar_m * math.sin(reduced) ** 3,
        axis_m - _ECCENTRICITY2 * WGS84_RADIUS_M * math.cos(reduced) ** 3,
    )
    return math.degrees(latitude), math.degrees(math.atan2(y, x))


def from_geodetic(lat_deg: float, lon_deg: float, height_m: float = 0.0) -> Position:
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    normal_m = WGS84_RADIUS_M / math.sqrt(1 - _ECCENTRICITY2 * math.sin(lat) ** 2)
    axis_m = (normal_m + height_m) * math.cos(lat)
    z = (normal_m * (1 - _ECCENTRICITY2) + height_m) * math.sin(lat)
    return axis_m * math.cos(lon), axis_m * math.sin(lon), z


def sky_deg(station_m: Position, satellites_m: Floats, shell_height_km: float) -> Floats:
    """SKY_COLUMNS for each satellite position. A position of NaN gives NaN."""
    sky = np.empty((len(satellites_m), len(SKY_COLUMNS)))
    fill_sky(viewpoint(station_m, shell_height_km), satellites_m, 0, sky)
    return sky


def viewpoint(station_m: Position, shell_height_km: float) -> Floats:
    """All that `fill_sky` needs of a station and the shell. The position comes first."""
    return np.array([*station_m, *map(math.radians, to_geodetic(station_m)), _shell_ratio(shell_height_km)])


def pierce_sky_deg(
    station_m: Position, elevation_deg: Floats, azimuth_deg: Floats, shell_height_km: float
) -> Floats:
    """SKY_COLUMNS for lines of sight that are given by their direction."""
    return pierce_from_sites_deg(np.array(site_of(station_m)), elevation_deg, azimuth_deg, shell_height_km)


def site_of(station_m: Position) -> tuple[float, float, float]:
    """The sine and the cosine of a station's latitude, and its longitude in radians."""
    lat, lon = map(math.radians, to_geodetic(station_m))
    return math.sin(lat), math.cos(lat), lon


def pierce_from_sites_deg(
    sites: Floats, elevation_deg: Floats, azimuth_deg: Floats, shell_height_km: float
) -> Floats:
    """Do what `pierce_sky_deg` does, from one `site_of` a station, or from a column of one for each line."""
    sin_lat, cos_lat, lon = sites
    psi, azimuth = np.radians(shell_angle_deg(elevation_deg, shell_height_km)), np.radians(azimuth_deg)
    up, north, east = np.cos(psi), np.sin(psi) * np.cos(azimuth), np.sin(psi) * np.sin(azimuth)
    ipp_lat = np.arcsin(np.clip(up * sin_lat + north * cos_lat, -1, 1))
    ipp_lon = lon + np.arctan2(east, up * cos_lat - north * sin_lat)
    return np.column_stack(
        [elevation_deg, azimuth_deg, np.degrees(ipp_lat), (np.degrees(ipp_lon) + 180) % 360 - 180]
    )


def ground_distance_km(lat_deg: float, lon_deg: float, to_lat_deg: Floats, to_lon_deg: Floats) -> Floats:
    """The distances along the ground from one place to others, by the haversine formula."""
    lat, to_lat, apart = math.radians(lat_deg), np.radians(to_lat_deg), np.radians(to_lon_deg - lon_deg)
    haversine = np.sin((to_lat - lat) / 2) ** 2 + np.cos(to_lat) * math.cos(lat) * np.sin(apart / 2) ** 2
    distance_km: Floats = MEAN_RADIUS_M / 500 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance_km


def shell_angle_deg(elevation_deg: Floats, shell_height_km: float) -> Floats:
    """ψ, the angle at the Earth's centre from a station to its pierce point."""
    zenith = np.arcsin(_shell_ratio(shell_height_km) * np.cos(np.radians(elevation_deg)))
    angle_deg: Floats = 90 - elevation_deg - np.degrees(zenith)
    return angle_deg


def rounded_sky_deg(sky_deg: Floats) -> Floats:
    """Round the geometry to the digits that results have, wherever they are kept."""
    return sky_deg.astype(np.float64).round(SKY_DECIMALS) + 0.0  # adding zero turns -0 into 0


@also_in_kernels
def slant_factor(elevation_deg: Floats, shell_height_km: float) -> Floats:
    """M, the length of the path through a thin shell against the vertical one."""
    factor: Floats = (1 - (_shell_ratio(shell_height_km) * np.cos(np.radians(elevation_deg))) ** 2) ** -0.5
    return factor


@also_in_kernels
def _shell_ratio(shell_height_km: float) -> float:
    return MEAN_RADIUS_M / (MEAN_RADIUS_M + 1000 * shell_height_km)


@kernel
def turned_deg(angle_deg: float) -> float:
    """The angle modulo 360, without the slow division for one that is within a turn of that."""
    if 0 < angle_deg < 360:
        return angle_deg
    return angle_deg + 360 if -360 < angle_deg < 0 else angle_deg % 360


@kernel
def fill_sky(view: Floats, satellites_m: Floats, first: int, sky: Floats) -> None:
    """Fill in SKY_COLUMNS, as seen from a `viewpoint`, of the positions in the columns from `first` on."""
    lat, lon, ratio = view[3], view[4], view[5]
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    bases = np.empty(sky.shape)  # of the four angles' triangles, whose heights go into `sky` at first
    for row in range(len(sky)):
        x = satellites_m[row, first] - view[0]
        y = satellites_m[row, first + 1] - view[1]
        z = satellites_m[row, first + 2] - view[2]
        outward = cos_lon * x + sin_lon * y
        east = cos_lon * y - sin_lon * x
        north = cos_lat * z - sin_lat * outward
        up = cos_lat * outward + sin_lat * z
        level = max(math.sqrt(east * east + north * north), 1e-9)
        distance = math.sqrt(level * level + up * up)
        sin_el, cos_el = up / distance, level / distance

        # ψ, the angle at the Earth's centre from station to pierce point, is 90° − elevation − z,
        # where z is the zenith angle at the shell. Going by vectors holds beyond a pole too.
        sin_z = ratio * cos_el
        cos_z = math.sqrt(1 - sin_z * sin_z)
        sin_psi, cos_psi = cos_el * cos_z - sin_el * sin_z, sin_el * cos_z + cos_el * sin_z
        to_north, to_east = sin_psi * north / level, sin_psi * east / level
        ahead = cos_psi * cos_lat - to_north * sin_lat

        sky[row, ELEVATION], bases[row, ELEVATION] = up, level
        sky[row, AZIMUTH], bases[row, AZIMUTH] = east, north
        sky[row, IPP_LAT] = cos_psi * sin_lat + to_north * cos_lat
        bases[row, IPP_LAT] = math.sqrt(ahead * ahead + to_east * to_east)
        sky[row, IPP_LON], bases[row, IPP_LON] = to_east, ahead
    to_angles_deg(sky.reshape(sky.size), bases.reshape(sky.size))
    for row in range(len(sky)):
        sky[row, AZIMUTH] = turned_deg(sky[row, AZIMUTH])
        sky[row, IPP_LON] = turned_deg(math.degrees(lon) + sky[row, IPP_LON] + 180) - 180
