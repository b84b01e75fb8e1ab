"""Made-up satellites, and the broadcast records that are the source of their positions.

All records of a satellite describe one orbit, so its path has no step where the nearest record changes.
The geosynchronous ones stand over the Americas, since Brazil sees few of the real ones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import (
    BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S,
    EARTH_RATE_RAD_PER_S,
    GM_M3_PER_S2,
    GPS_GM_M3_PER_S2,
)
from ionowatch.gnss.glonass import STATE_VECTOR, glonass_motion
from ionowatch.gnss.kepler import KEPLER
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import BEIDOU_LAG_MS, HOUR_MS, MINUTE_MS, SECOND_MS, WEEK_MS, to_gps_ms
from ionowatch.support.arrays import Floats, Ints, Records

KEPLER_STEP_MS = 2 * HOUR_MS
_GLONASS_STEP_MS = 30 * MINUTE_MS


class _Orbit(NamedTuple):
    """A made-up satellite's orbit. The angles are those at the GPS epoch."""

    name: str
    revolutions: float  # in a sidereal day
    inclination_deg: float
    eccentricity: float
    node_lon_deg: float
    from_node_deg: float  # the mean argument of latitude


def _walker(
    letter: str, first: int, planes: int, each: int, revolutions: float, inclination_deg: float, e: float
) -> Iterator[_Orbit]:
    for number in range(planes * each):
        plane, slot = divmod(number, each)
        node_deg = 360 * plane / planes + ord(letter)  # the letter sets the systems' planes apart
        from_node_deg = 360 * (slot + plane / planes) / each
        yield _Orbit(
            f"{letter}{first + number:02d}", revolutions, inclination_deg, e, node_deg, from_node_deg
        )


def _figure_of_eight(names: str, inclination_deg: float, e: float, lon_deg: float) -> Iterator[_Orbit]:
    for number, name in enumerate(names.split()):
        yield _Orbit(name, 1, inclination_deg, e, lon_deg - 120 * number, 120 * number)


_ORBITS = (
    *_walker("G", 1, 6, 5, 2, 55, 0.008),
    *_walker("R", 1, 3, 8, 17 / 8, 64.8, 0),
    _Orbit("R27", 17 / 8, 64.8, 0, ord("R"), 22.5),
    *_walker("E", 1, 3, 8, 17 / 10, 56, 0.0003),
    *(_Orbit(name, 1, 0, 0.0004, lon, 0) for name, lon in (("C01", -75), ("C02", -50), ("C59", -25))),
    *_figure_of_eight("C06 C07 C08", 55, 0.004, -45),
    *_walker("C", 19, 3, 8, 13 / 7, 55, 0.0006),
    *_figure_of_eight("J02 J03 J04", 41, 0.075, -58),
    _Orbit("J07", 1, 0.05, 0.0002, -62, 0),
)
_PERIGEE_RAD = -math.pi / 2
_GEO_FRAME_TILT_RAD = math.radians(5)


def satellites_of(systems: str) -> Ints:
    return np.sort([NUMBERS[orbit.name] for orbit in _ORBITS if orbit.name[0] in systems])


def broadcast(systems: str, first_ms: int, last_ms: int) -> Orbits:
    """Make broadcast records from `first_ms`, which is an even hour, to `last_ms`."""
    return Orbits.of(
        *(
            (_state_vectors if orbit.name[0] == "R" else _ephemerides)(orbit, first_ms, last_ms)
            for orbit in _ORBITS
            if orbit.name[0] in systems
        )
    )


def _ephemerides(orbit: _Orbit, first_ms: int, last_ms: int) -> Records:
    beidou = orbit.name[0] == "C"
    gm = GPS_GM_M3_PER_S2 if orbit.name[0] in "GJ" else GM_M3_PER_S2
    earth_rate = BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S if beidou else EARTH_RATE_RAD_PER_S
    motion = orbit.revolutions * earth_rate

    toe_ms = np.arange(first_ms, last_ms + 1, KEPLER_STEP_MS)  # on the system's own clock
    node_lon = _turned(orbit.node_lon_deg, -earth_rate, toe_ms)
    inclination, perigee = math.radians(orbit.inclination_deg), np.full(len(toe_ms), _PERIGEE_RAD)
    if beidou and not inclination:
        # In the tilted frame the equator is an orbit of 5°, whose node is at 180° of longitude.
        inclination, perigee = _GEO_FRAME_TILT_RAD, perigee + node_lon - math.pi
        node_lon = np.full(len(toe_ms), math.pi)

    records = np.zeros(len(toe_ms), KEPLER)
    records["satellite"], records["gps_ms"] = NUMBERS[orbit.name], toe_ms + beidou * BEIDOU_LAG_MS
    records["sqrt_a"], records["e"], records["i0"] = (
        (gm / motion**2) ** (1 / 6),
        orbit.eccentricity,
        inclination,
    )
    records["m0"] = _wrapped(_turned(orbit.from_node_deg, motion, toe_ms) - _PERIGEE_RAD)
    records["omega"] = _wrapped(perigee)
    records["omega0"] = _wrapped(node_lon + earth_rate * (toe_ms % WEEK_MS) / SECOND_MS)
    return records


def _state_vectors(orbit: _Orbit, first_ms: int, last_ms: int) -> Records:
    """Make a GLONASS satellite's records.

    A circular orbit gives the first record, and each of the others is integrated from the one before.
    """
    gps_ms = to_gps_ms(np.arange(first_ms + _GLONASS_STEP_MS // 2, last_ms, _GLONASS_STEP_MS), "UTC")
    earth_rate = BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S
    motion, inclination = orbit.revolutions * earth_rate, math.radians(orbit.inclination_deg)
    radius_m = (GM_M3_PER_S2 / motion**2) ** (1 / 3)
    node = _turned(orbit.node_lon_deg, -earth_rate, gps_ms)[0]
    angle = _turned(orbit.from_node_deg, motion, gps_ms)[0]
    to_node = np.array([math.cos(node), math.sin(node), 0])
    to_apex = np.cross((0, 0, math.cos(inclination)), to_node) + np.array([0, 0, math.sin(inclination)])
    position_m = radius_m * (math.cos(angle) * to_node + math.sin(angle) * to_apex)
    inertial_m_per_s = radius_m * motion * (math.cos(angle) * to_apex - math.sin(angle) * to_node)

    records = np.zeros(len(gps_ms), STATE_VECTOR)
    records["satellite"], records["gps_ms"] = NUMBERS[orbit.name], gps_ms
    records["channel"] = 5 * int(orbit.name[1:]) % 14 - 7  # all of −7 to 6
    positions_m, velocities_m_per_s = records["position_m"], records["velocity_m_per_s"]
    positions_m[0] = position_m
    velocities_m_per_s[0] = inertial_m_per_s - np.cross((0, 0, earth_rate), position_m)
    for row, step_ms in enumerate(np.diff(gps_ms)):
        later = glonass_motion(records[row], step_ms / SECOND_MS)
        positions_m[row + 1], velocities_m_per_s[row + 1] = later[:3], later[3:]
    return records


def _turned(start_deg: float, rad_per_s: float, gps_ms: Ints) -> Floats:
    """The angle at each time, turning at a steady rate.

    Whole turns go first, since rounding an angle of decades would move a satellite by millimetres.
    """
    first = (math.radians(start_deg) + rad_per_s * int(gps_ms[0]) / SECOND_MS) % math.tau
    angles: Floats = first + rad_per_s * (gps_ms - gps_ms[0]) / SECOND_MS
    return angles


def _wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % math.tau - math.pi
