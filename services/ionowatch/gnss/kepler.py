"""Broadcast orbits of GPS, Galileo, BeiDou and QZSS (IS-GPS-200, table 20-IV, and its likes)."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import (
    BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S,
    EARTH_RATE_RAD_PER_S,
    GM_M3_PER_S2,
    GPS_GM_M3_PER_S2,
)
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import BEIDOU, GALILEO, PER_SYSTEM
from ionowatch.gnss.time import BEIDOU_LAG_MS, SECOND_MS, WEEK_MS
from ionowatch.support.arrays import Flags, Records
from ionowatch.support.kernel import kernel

# The elements have the interface documents' names, in metres, radians and seconds. `gps_ms` is toe.
# A record serves only epochs after `heard_ms`, when a stream sent it, so a replay knows no more than the
# live run did. It is 0 for a record from a file.
ELEMENTS = (
    *("crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "cic"),
    *("omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot"),
)
KEPLER = np.dtype(
    [
        ("satellite", "i8"),
        ("gps_ms", "i8"),
        ("heard_ms", "i8"),
        *((name, "f8") for name in (*ELEMENTS, "clock_s")),
    ]
)

_GEO_TILT = math.radians(-5)  # BeiDou gives a geostationary orbit in a tilted frame


def is_plausible(orbits: Records) -> Flags:
    """Flag the records that could be a navigation satellite's orbit.

    Merged navigation files hold the odd record of zeros or noise.
    """
    finite = np.all([np.isfinite(orbits[name]) for name in ELEMENTS], axis=0)
    sized = (orbits["sqrt_a"] > 4000) & (orbits["sqrt_a"] < 7000)
    plausible: Flags = finite & sized & (orbits["e"] >= 0) & (orbits["e"] < 0.5)
    return plausible


@kernel
def kepler_position(orbit: Any, elapsed_s: float) -> Position:
    """The position `elapsed_s` after the reference time of one KEPLER record."""
    system, number = orbit.satellite // PER_SYSTEM, orbit.satellite % PER_SYSTEM
    beidou = system == BEIDOU
    gm = GM_M3_PER_S2 if beidou or system == GALILEO else GPS_GM_M3_PER_S2
    earth_rate = BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S if beidou else EARTH_RATE_RAD_PER_S
    toe_s = (orbit.gps_ms - (BEIDOU_LAG_MS if beidou else 0)) % WEEK_MS / SECOND_MS

    a = orbit.sqrt_a**2
    mean_anomaly = orbit.m0 + (math.sqrt(gm / a**3) + orbit.delta_n) * elapsed_s
    anomaly, sin_e, cos_e = mean_anomaly, 0.0, 1.0
    for _ in range(12):  # Newton's method on Kepler's equation
        sin_e, cos_e = math.sin(anomaly), math.cos(anomaly)
        step = (anomaly - orbit.e * sin_e - mean_anomaly) / (1 - orbit.e * cos_e)
        if abs(step) < 1e-13:
            break
        anomaly -= step

    latitude = math.atan2(math.sqrt(1 - orbit.e**2) * sin_e, cos_e - orbit.e) + orbit.omega
    sin_2u, cos_2u = math.sin(2 * latitude), math.cos(2 * latitude)
    latitude += orbit.cus * sin_2u + orbit.cuc * cos_2u
    radius = a * (1 - orbit.e * cos_e) + orbit.crs * sin_2u + orbit.crc * cos_2u
    inclination = orbit.i0 + orbit.i_dot * elapsed_s + orbit.cis * sin_2u + orbit.cic * cos_2u

    # The PRNs are those of BeiDou's B1I document. The tilt guards against a PRN being given anew.
    geostationary = beidou and (number <= 5 or number >= 59) and orbit.i0 < 0.3
    node = orbit.omega0 + orbit.omega_dot * elapsed_s - earth_rate * toe_s
    x, y = radius * math.cos(latitude), radius * math.sin(latitude)
    y, z = _turn(y, 0.0, inclination)
    if geostationary:
        x, y = _turn(x, y, node)
        y, z = _turn(y, z, -_GEO_TILT)
        node = 0.0
    x, y = _turn(x, y, node - earth_rate * elapsed_s)
    return x, y, z


@kernel
def _turn(x: float, y: float, angle: float) -> tuple[float, float]:
    sin, cos = math.sin(angle), math.cos(angle)
    return x * cos - y * sin, x * sin + y * cos
