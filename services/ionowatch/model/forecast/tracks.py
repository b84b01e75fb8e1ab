"""Where a satellite will be, from one row of its sightline and with no orbit file."""

import math

import numpy as np

from ionowatch.gnss.constants import EARTH_RATE_RAD_PER_S, MEAN_RADIUS_M
from ionowatch.gnss.geometry import AZIMUTH, ELEVATION, Position, to_geodetic
from ionowatch.model.tables import Sightlines
from ionowatch.support.arrays import Floats

# Of a medium orbit. The true radius matters little, since the path is seen from where it was measured.
_ORBIT_RADIUS_M = 27_000_000.0
_EARTH_RATE_RAD_PER_MIN = 60 * EARTH_RATE_RAD_PER_S


def to_sky_plot(elevation_deg: Floats, azimuth_deg: Floats) -> tuple[Floats, Floats]:
    """Degrees east and north of the zenith. Unlike the azimuth, they stay smooth overhead."""
    azimuth = np.radians(azimuth_deg)
    return (90 - elevation_deg) * np.sin(azimuth), (90 - elevation_deg) * np.cos(azimuth)


def from_sky_plot(east_deg: Floats, north_deg: Floats) -> tuple[Floats, Floats]:
    """The elevation and the azimuth of points on a sky plot."""
    return 90 - np.hypot(east_deg, north_deg), np.degrees(np.arctan2(east_deg, north_deg)) % 360


def extrapolate(rows: Sightlines, lat_deg: float, minutes: Floats) -> tuple[Floats, Floats]:
    """The elevation and the azimuth, by row and time, so many `minutes` after the middle of each row.

    The satellite keeps to a circle in space, while the Earth turns under it. `lat_deg` is the station's.
    """
    east_deg, north_deg = to_sky_plot(rows.sky_deg[:, ELEVATION], rows.sky_deg[:, AZIMUTH])
    before, now, after = (
        _on_orbit(east_deg + step * rows.east_deg_per_min, north_deg + step * rows.north_deg_per_min)
        for step in (-0.5, 0, 0.5)
    )
    # Vectors are east, north and up at the station, in the orbit's radii from the Earth's centre.
    pole = np.array([0, math.cos(math.radians(lat_deg)), math.sin(math.radians(lat_deg))])
    velocity = after - before + _EARTH_RATE_RAD_PER_MIN * np.cross(pole, now)
    rate = np.maximum(np.linalg.norm(velocity, axis=1), 1e-9)[:, None, None]
    angle = rate * minutes[:, None]
    in_space = now[:, None] * np.cos(angle) + velocity[:, None] * (np.sin(angle) / rate)
    turn = -_EARTH_RATE_RAD_PER_MIN * minutes[:, None]  # Rodrigues' formula, about the pole
    east, north, up = np.moveaxis(
        in_space * np.cos(turn)
        + np.cross(pole, in_space) * np.sin(turn)
        + pole * (in_space * pole).sum(axis=2, keepdims=True) * (1 - np.cos(turn)),
        2,
        0,
    )
    elevation = np.arctan2(up - MEAN_RADIUS_M / _ORBIT_RADIUS_M, np.hypot(east, north))
    return np.degrees(elevation), np.degrees(np.arctan2(east, north)) % 360


def positions_m(station_m: Position, sky_deg: Floats) -> Floats:
    """Place the satellites that a station sees in these directions, well enough to see them from nearby."""
    lat, lon = map(math.radians, to_geodetic(station_m))
    east, up = np.array([-math.sin(lon), math.cos(lon), 0]), np.array([math.cos(lon), math.sin(lon), 0])
    up = math.cos(lat) * up + [0, 0, math.sin(lat)]
    on_orbit = _on_orbit(*to_sky_plot(sky_deg[:, ELEVATION], sky_deg[:, AZIMUTH]))
    found: Floats = _ORBIT_RADIUS_M * on_orbit @ np.array([east, np.cross(up, east), up])
    return found


def _on_orbit(east_deg: Floats, north_deg: Floats) -> Floats:
    """Unit vectors from the Earth's centre to satellites that are seen at these points of a sky plot."""
    zenith, azimuth = np.radians(np.hypot(east_deg, north_deg)), np.arctan2(east_deg, north_deg)
    central = zenith - np.arcsin(MEAN_RADIUS_M / _ORBIT_RADIUS_M * np.sin(zenith))
    return np.column_stack(
        [np.sin(central) * np.sin(azimuth), np.sin(central) * np.cos(azimuth), np.cos(central)]
    )
