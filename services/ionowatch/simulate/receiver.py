"""A simulated receiver: code, phase and C/N0 on two carriers, from a range and a TEC."""

import numpy as np

from ionowatch.gnss.constants import ADVANCE_M_HZ2_PER_TECU, LIGHT_M_PER_S
from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.simulate.chance import normal, whole
from ionowatch.support.arrays import Floats, Ints

HORIZON_DEG = 5.0
SIGNAL_CODES = {"G": ("1C", "2W"), "R": ("1C", "2C"), "E": ("1C", "5Q"), "C": ("2I", "6I"), "J": ("1C", "2L")}

_SIGNALS = np.array(
    [[SIGNAL_NUMBERS[system, code] for code in SIGNAL_CODES[system]] for system in SYSTEMS], np.uint8
)
_CARRIER = np.arange(2)

# Standard deviations at the zenith. They are three times as large at the horizon.
_CODE_NOISE_M, _PHASE_NOISE_M, _CN0_NOISE_DB = 0.25, 0.001, 0.1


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
