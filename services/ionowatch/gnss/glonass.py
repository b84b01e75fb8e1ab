"""Broadcast orbits of GLONASS: a state vector, integrated as its interface document (5.1, A.3.1.2) says."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S, GM_M3_PER_S2, PZ90_J2, PZ90_RADIUS_M
from ionowatch.support.arrays import Flags, Records
from ionowatch.support.kernel import kernel

# `gps_ms` is tb. The acceleration is that of the Sun and the Moon.
STATE_VECTOR = np.dtype(
    [
        ("satellite", "i8"),
        ("gps_ms", "i8"),
        ("heard_ms", "i8"),  # as in KEPLER
        ("channel", "i8"),
        ("position_m", "f8", 3),
        ("velocity_m_per_s", "f8", 3),
        ("acceleration_m_per_s2", "f8", 3),
        ("clock_s", "f8"),
    ]
)

Motion = tuple[float, float, float, float, float, float]  # position and velocity

_STEP_S = 120.0


def is_plausible(orbits: Records) -> Flags:
    """Flag the records that could be a GLONASS orbit.

    Merged navigation files hold the odd record of zeros or noise.
    """
    radius_m = np.linalg.norm(orbits["position_m"], axis=1)
    speed_m_per_s = np.linalg.norm(orbits["velocity_m_per_s"], axis=1)
    pull_m_per_s2 = np.linalg.norm(orbits["acceleration_m_per_s2"], axis=1)
    plausible: Flags = (
        (abs(radius_m - 25.5e6) < 1e6) & (abs(speed_m_per_s - 3500) < 1000) & (pull_m_per_s2 < 1)
    )
    return plausible


@kernel
def glonass_motion(orbit: Any, elapsed_s: float) -> Motion:
    """Position and velocity `elapsed_s` after the time of one STATE_VECTOR, by Runge-Kutta steps."""
    p, v, a = orbit.position_m, orbit.velocity_m_per_s, orbit.acceleration_m_per_s2
    motion, pull = (p[0], p[1], p[2], v[0], v[1], v[2]), (a[0], a[1], a[2])
    while elapsed_s != 0:
        # Whole steps come first, so that the path has no jump where one more step is needed.
        step_s = min(max(elapsed_s, -_STEP_S), _STEP_S)
        k1 = _rates(motion, pull)
        k2 = _rates(_add(motion, k1, step_s / 2), pull)
        k3 = _rates(_add(motion, k2, step_s / 2), pull)
        k4 = _rates(_add(motion, k3, step_s), pull)
        motion = _add(motion, _add(_add(k1, k4, 1.0), _add(k2, k3, 1.0), 2.0), step_s / 6)
        elapsed_s -= step_s
    return motion


@kernel
def _rates(motion: Motion, pull: tuple[float, float, float]) -> Motion:
    x, y, z, vx, vy, vz = motion
    spin = BEIDOU_GLONASS_EARTH_RATE_RAD_PER_S
    inverse2 = 1 / (x * x + y * y + z * z)
    central = GM_M3_PER_S2 * inverse2 * math.sqrt(inverse2)
    bulge = 1.5 * PZ90_J2 * PZ90_RADIUS_M**2 * inverse2 * central
    gravity = -central - bulge * (1 - 5 * z * z * inverse2)
    ax = (gravity + spin * spin) * x + 2 * spin * vy + pull[0]
    ay = (gravity + spin * spin) * y - 2 * spin * vx + pull[1]
    return vx, vy, vz, ax, ay, (gravity - 2 * bulge) * z + pull[2]


@kernel
def _add(a: Motion, b: Motion, k: float) -> Motion:
    return (
        a[0] + k * b[0],
        a[1] + k * b[1],
        a[2] + k * b[2],
        a[3] + k * b[3],
        a[4] + k * b[4],
        a[5] + k * b[5],
    )
