"""The indices. Each takes a row of samples for each window, with NaN for those that are missing.

fp, Fp and IROT, and σφ, Sφ and σCHAIN, are those of Pereira and Camargo's Ion_Index. Rates of TEC are in
TECU/min, and phases in radians.
"""

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import mean, median, std


@kernel
def roti(rot: Floats) -> Floats:
    """ROTI = √(⟨ROT²⟩ − ⟨ROT⟩²)"""
    return std(rot)


@kernel
def fp(detrended_rot: Floats) -> Floats:
    """fp = median |ROT|"""
    return median(np.abs(detrended_rot))


@kernel
def irot(detrended_rot: Floats) -> Floats:
    """IROT = 10 × √⟨ROT²⟩"""
    return 10 * np.sqrt(mean(detrended_rot**2))


@kernel
def fp_station(satellite_fp: Floats) -> Floats:
    """Fp = 1000 × the mean over satellites of each one's mean fp. The axes are window, satellite and fp."""
    windows, satellites, parts = satellite_fp.shape
    return 1000 * mean(mean(satellite_fp.reshape(windows * satellites, parts)).reshape(windows, satellites))


@kernel
def aatr(vertical_rot: Floats) -> Floats:
    """AATR = √⟨(ROT / M²)²⟩, over all satellites"""
    return np.sqrt(mean(vertical_rot**2))


@kernel
def sigma_phi(phase: Floats) -> Floats:
    """σφ = √(⟨Φε²⟩ − ⟨Φε⟩²)"""
    return std(phase)


@kernel
def s_phi(phase_rate: Floats) -> Floats:
    """Sφ = √⟨(dΦε/dt)²⟩"""
    return np.sqrt(mean(phase_rate**2))


@kernel
def sigma_chain(phase: Floats, phase_rate: Floats) -> Floats:
    """σCHAIN = √⟨(dΦε/dt)² × |Φε|⟩"""
    return np.sqrt(mean(phase_rate**2 * np.abs(phase)))


@kernel
def s4(intensity: Floats) -> Floats:
    """S4 = √(⟨I²⟩ − ⟨I⟩²) / ⟨I⟩"""
    return std(intensity) / mean(intensity)
