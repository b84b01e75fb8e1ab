"""The model of the ionosphere above one station, against which its biases are fitted.

Slant TEC = M × V + a plasmasphere. M is the slant factor of a thin shell, whose height is fitted too. V is a
polynomial in the pierce point's distances east and north, whose coefficients are splines in local time.
"""

import math

import numpy as np

from ionowatch.gnss.geometry import Position, shell_angle_deg, slant_factor, to_geodetic
from ionowatch.gnss.time import HOUR_MS
from ionowatch.support.arrays import Floats, Ints

# The terms of V, by their powers of east and north, and how large each may well be, in TECU. The equatorial
# anomaly needs a quartic. A bend to the east looks much like a bias, so it is held small.
_TERMS = {
    **{(0, 0): 300.0, (0, 1): 30.0, (0, 2): 10.0, (0, 3): 5.0, (0, 4): 3.0},
    **{(1, 0): 10.0, (1, 1): 5.0, (1, 2): 3.0, (1, 3): 1.0},
    **{(2, 0): 1.0, (2, 1): 1.0, (2, 2): 0.5, (3, 0): 0.3},
}
_POWERS, _TERM_TECU = np.array(list(_TERMS)), np.array(list(_TERMS.values()))
_UNIT_DEG = 8.0
_KNOT_MS = 2 * HOUR_MS

USUAL_HEIGHT_KM, HEIGHT_SPREAD_KM = 400.0, 40.0
# The plasmasphere's vertical content at the magnetic equator. There it looks much like a bias too, so it is
# held between zero and what is known of it.
PLASMASPHERE_SPREAD_TECU, MAX_PLASMASPHERE_TECU = 3.5, 8.0
_POLE_DEG = 80.6, -72.7  # of IGRF's dipole in 2020
_PLASMAPAUSE_L = 4.0
_EDGES = np.geomspace(1.16, 4.16, 13)  # of its layers, in Earth radii: from 1,000 km to the orbits


class LocalIonosphere:
    """The model's terms along some lines of sight."""

    def __init__(
        self, position_m: Position, gps_ms: Ints, elevation_deg: Floats, azimuth_deg: Floats
    ) -> None:
        self._place_deg = to_geodetic(position_m)
        self._gps_ms, self._elevation_deg, self._azimuth = gps_ms, elevation_deg, np.radians(azimuth_deg)
        self.plasmasphere = self._plasmasphere()

    def terms(self, height_km: float) -> tuple[Ints, Floats, Floats]:
        """Each line's unknowns, and the slant TEC that one TECU of each gives. Then each unknown's spread."""
        away_deg = shell_angle_deg(self._elevation_deg, height_km)
        east_deg, north_deg = away_deg * np.sin(self._azimuth), away_deg * np.cos(self._azimuth)
        lon_deg = east_deg / max(math.cos(math.radians(self._place_deg[0])), 0.5)
        knot, part = np.divmod((self._gps_ms + lon_deg / 15 * HOUR_MS) / _KNOT_MS, 1)
        knots, places = np.unique(knot[:, None] + np.arange(3), return_inverse=True)
        splines = np.column_stack([(1 - part) ** 2 / 2, 0.5 + part - part**2, part**2 / 2])
        east, north = (np.vander(each / _UNIT_DEG, 5, increasing=True) for each in (east_deg, north_deg))
        shape = east[:, _POWERS[:, 0]] * north[:, _POWERS[:, 1]]
        shape *= slant_factor(self._elevation_deg, height_km)[:, None]
        unknowns = places.reshape(-1, 3, 1) * len(_POWERS) + np.arange(len(_POWERS))
        values = splines[:, :, None] * shape[:, None, :]
        return unknowns.reshape(len(knot), -1), values.reshape(len(knot), -1), np.tile(_TERM_TECU, len(knots))

    def change_per_km(self, height_km: float) -> Floats:
        """The share by which each line's slant TEC changes if the shell is 1 km higher."""
        low, high = (slant_factor(self._elevation_deg, each) for each in (height_km, height_km + 1))
        return high / low - 1

    def _plasmasphere(self) -> Floats:
        """The content along each line, for one TECU straight up from the magnetic equator.

        The density falls as 1/r², and ends at the plasmapause of a dipole field.
        """
        (lat, lon), (pole_lat, pole_lon) = np.radians(self._place_deg), np.radians(_POLE_DEG)
        level = math.cos(pole_lat) * math.cos(pole_lon - lon)
        axis_up = math.sin(lat) * math.sin(pole_lat) + math.cos(lat) * level
        axis_north = math.cos(lat) * math.sin(pole_lat) - math.sin(lat) * level
        axis_east = math.cos(pole_lat) * math.sin(pole_lon - lon)
        elevation = np.radians(self._elevation_deg)
        outward = axis_north * np.cos(self._azimuth) + axis_east * np.sin(self._azimuth)
        along_axis = axis_up * np.sin(elevation) + outward * np.cos(elevation)
        return _content(np.sin(elevation), axis_up, along_axis) / _content(np.ones(1), 0.0, np.zeros(1))


def _content(sin_elevation: Floats, axis_up: float, along_axis: Floats) -> Floats:
    """Sum the layers along lines, given the cosines of the dipole's axis to the zenith and to each line."""
    radius, sine = np.sqrt(_EDGES[1:] * _EDGES[:-1]), sin_elevation[:, None]
    to_edges, to_middles = (np.sqrt(each**2 - 1 + sine**2) - sine for each in (_EDGES, radius))
    sin_magnetic_lat = (axis_up + to_middles * along_axis[:, None]) / radius
    beyond = (radius / _PLASMAPAUSE_L / np.maximum(1 - sin_magnetic_lat**2, 1e-3)) ** 2
    content: Floats = (np.diff(to_edges) / radius**2 / (1 + beyond * beyond * beyond)).sum(axis=1)
    return content
