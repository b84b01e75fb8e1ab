"""Fast fluctuation of phase and intensity, with a σφ and an S4 that are known exactly.

Each is a sum of harmonics of one minute, so at 1 Hz every window of 60 s has the chosen value.
"""

from functools import lru_cache

import numpy as np

from ionowatch.gnss.time import SECOND_MS
from ionowatch.simulate.chance import uniform
from ionowatch.support.arrays import Floats, Ints

_PERIOD_S = 60
_HARMONICS = np.arange(9, 30)  # 0.15 to 0.48 Hz: clear of the 0.1 Hz filter, and below Nyquist
_SPECTRAL_SLOPE = 2.5

# In a bubble each variance is in proportion to the depletion, and these are reached where it is total.
_BUBBLE_SIGMA_PHI_RAD, _BUBBLE_S4 = 1.0, 0.8


def phase_rad(sigma_phi_rad: float, key: int, satellite: int, gps_ms: Ints) -> Floats:
    return sigma_phi_rad * _minute("phase scintillation", key, satellite)[gps_ms // SECOND_MS % _PERIOD_S]


def fading_db(s4: float, key: int, satellite: int, gps_ms: Ints) -> Floats:
    return _fading_db(s4, key, satellite)[gps_ms // SECOND_MS % _PERIOD_S]


def bubble_phase_rad(depletion: Floats, key: int, satellite: Ints, gps_ms: Ints) -> Floats:
    shape = _in_bubbles("bubble phase", depletion, key, satellite, gps_ms)
    radians: Floats = _BUBBLE_SIGMA_PHI_RAD * np.sqrt(depletion) * shape
    return radians


def bubble_fading_db(depletion: Floats, key: int, satellite: Ints, gps_ms: Ints) -> Floats:
    """A log-normal intensity, whose S4 is only near the one aimed at."""
    spread = np.sqrt(np.log1p(_BUBBLE_S4**2 * depletion))
    shape = _in_bubbles("bubble fading", depletion, key, satellite, gps_ms)
    decibels: Floats = 10 / np.log(10) * (spread * shape - spread**2 / 2)
    return decibels


def _in_bubbles(purpose: str, depletion: Floats, key: int, satellite: Ints, gps_ms: Ints) -> Floats:
    shape, inside = np.zeros(len(depletion)), depletion > 0
    for number in np.unique(satellite[inside]).tolist():
        rows = inside & (satellite == number)
        shape[rows] = _minute(purpose, key, number)[gps_ms[rows] // SECOND_MS % _PERIOD_S]
    return shape


@lru_cache(maxsize=4096)
def _minute(purpose: str, key: int, satellite: int) -> Floats:
    """A value for each second, with a mean of 0 and a standard deviation of 1."""
    cycles = np.outer(np.arange(_PERIOD_S), _HARMONICS) / _PERIOD_S + uniform(
        purpose, key, satellite, _HARMONICS
    )
    values: Floats = (_HARMONICS ** (-_SPECTRAL_SLOPE / 2) * np.sin(2 * np.pi * cycles)).sum(axis=1)
    return values / float(values.std())


@lru_cache(maxsize=4096)
def _fading_db(s4: float, key: int, satellite: int) -> Floats:
    """A log-normal intensity of mean 1, whose spread is found by bisection."""
    shape, low, high = _minute("fading", key, satellite), 0.0, 8.0
    for _ in range(40):
        spread = (low + high) / 2
        intensity = np.exp(spread * shape)
        intensity /= intensity.mean()
        low, high = (spread, high) if intensity.std() < s4 else (low, spread)
    decibels: Floats = 10 * np.log10(intensity)
    return decibels
