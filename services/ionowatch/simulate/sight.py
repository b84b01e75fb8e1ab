"""The line of sight from a station to a satellite: its direction and its length."""

import numpy as np

from ionowatch.gnss.constants import EARTH_RATE_RAD_PER_S, LIGHT_M_PER_S
from ionowatch.gnss.geometry import sky_deg
from ionowatch.gnss.orbits import Orbits
from ionowatch.simulate.ionosphere import SHELL_HEIGHT_KM
from ionowatch.simulate.stations import SimulatedStation
from ionowatch.support.arrays import Floats, Ints

# Every signal travels for a time between these, and over that span an orbit is straight to 0.5 mm.
_SHORTEST_S, _LONGEST_S = 0.06, 0.14


def sky_at(orbits: Orbits, station: SimulatedStation, satellite: Ints, gps_ms: Ints) -> Floats:
    return sky_deg(station.position_m, orbits.positions_m(satellite, gps_ms), SHELL_HEIGHT_KM)


def range_m(
    orbits: Orbits, station: SimulatedStation, satellite: Ints, gps_ms: Ints, clock_s: Floats
) -> Floats:
    """The path of the signal that arrives as a clock that is `clock_s` ahead reads `gps_ms`."""
    late_m = orbits.positions_m(satellite, gps_ms, -_SHORTEST_S)
    early_m = orbits.positions_m(satellite, gps_ms, -_LONGEST_S)
    velocity_m_per_s = (late_m - early_m) / (_LONGEST_S - _SHORTEST_S)
    station_x, station_y, station_z = station.position_m
    travel_s: Floats = np.full(len(gps_ms), _SHORTEST_S)
    for _ in range(3):  # each pass gains five digits
        x, y, z = (late_m - velocity_m_per_s * (travel_s + clock_s - _SHORTEST_S)[:, None]).T
        # The Earth turns while the signal is under way.
        sin, cos = np.sin(EARTH_RATE_RAD_PER_S * travel_s), np.cos(EARTH_RATE_RAD_PER_S * travel_s)
        squares = (x * cos + y * sin - station_x) ** 2 + (y * cos - x * sin - station_y) ** 2
        travel_s = np.sqrt(squares + (z - station_z) ** 2) / LIGHT_M_PER_S
    return LIGHT_M_PER_S * travel_s
