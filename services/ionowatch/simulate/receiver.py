"""A simulated receiver: its line of sight to a satellite, and code, phase and C/N0 on two carriers."""

import numpy as np

from ionowatch.gnss.constants import ADVANCE_M_HZ2_PER_TECU, EARTH_RATE_RAD_PER_S, LIGHT_M_PER_S
from ionowatch.gnss.geometry import sky_deg
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.simulate.chance import normal, whole
from ionowatch.simulate.ionosphere import SHELL_HEIGHT_KM
from ionowatch.simulate.stations import SimulatedStation
from ionowatch.support.arrays import Floats, Ints

HORIZON_DEG = 5.0
SIGNAL_CODES = {"G": ("1C", "2W"), "R": ("1C", "2C"), "E": ("1C", "5Q"), "C": ("2I", "6I"), "J": ("1C", "2L")}

_SIGNALS = np.array(
    [[SIGNAL_NUMBERS[system, code] for code in SIGNAL_CODES[system]] for system in SYSTEMS], np.uint8
)
_CARRIER = np.arange(2)

# Standard deviations at the zenith. They are three times as large at the horizon.
_CODE_NOISE_M, _PHASE_NOISE_M, _CN0_NOISE_DB = 0.25, 0.001, 0.1

# Every signal travels for a time between these, and over that span an orbit is straight to 0.5 mm.
_SHORTEST_S, _LONGEST_S = 0.06, 0.14


def signals(satellite: Ints) -> Ints:
    found: Ints = _SIGNALS[satellite // PER_SYSTEM]
    return found


def carriers_hz(satellite: Ints, channel: Ints) -> Floats:
    signal = signals(satellite)
    found: Floats = (
        CARRIER_HZ[signal] + np.where(channel == NO_CHANNEL, 0, channel)[:, None] * CHANNEL_HZ[signal]
    )
    return found


def delay_m(tec_tecu: Floats, carrier_hz: Floats) -> Floats:
    """The ionospheric delay, which is added to the code and taken from the phase."""
    return ADVANCE_M_HZ2_PER_TECU * tec_tecu[:, None] / carrier_hz**2


def to_cycles(phase_m: Floats, carrier_hz: Floats, key: int, satellite: Ints) -> Floats:
    """Convert a phase to cycles, and add its ambiguity.

    The ambiguity is small, since RTCM carries the phase as a difference from the code.
    """
    ambiguity = whole(-40, 41, "ambiguity", key, satellite[:, None], _CARRIER)
    cycles: Floats = phase_m * carrier_hz / LIGHT_M_PER_S + ambiguity
    return cycles


def cn0_dbhz(elevation_deg: Floats) -> Floats:
    strength: Floats = 16 * np.sin(np.radians(elevation_deg))[:, None] + np.array([34.0, 31.0])
    return strength


def noise(key: int, satellite: Ints, gps_ms: Ints, elevation_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """White noise of the code and the phase in metres, and of C/N0 in dB."""
    growth = 1 + 2 * np.exp(-elevation_deg[:, None] / 10)
    draws = growth * normal("noise", key, satellite[:, None], gps_ms[:, None], np.arange(6))
    return _CODE_NOISE_M * draws[:, :2], _PHASE_NOISE_M * draws[:, 2:4], _CN0_NOISE_DB * draws[:, 4:]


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
