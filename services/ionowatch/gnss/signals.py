"""The signals that give TEC, their carriers, and the order in which they are preferred."""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import ADVANCE_M_HZ2_PER_TECU, LIGHT_M_PER_S
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import also_in_kernels, kernel

FIRST, SECOND = 0, 1  # a signal's role in a pair
NO_SIGNAL = 0

NO_CHANNEL = -128
LOWEST_CHANNEL, HIGHEST_CHANNEL = -7, 13  # GLONASS used 7 to 13 until 2005


class Signal(NamedTuple):
    """One signal of one system, with its carrier and its role in a pair."""

    system: str
    code: str  # RINEX 3's band and attribute, as in 2W. RINEX 2 names only the band.
    role: int
    carrier_hz: float
    channel_hz: float  # what each GLONASS channel adds to the carrier


# Best first. Carriers are in MHz, as RINEX lists them. "-" stands for RINEX 2's bare band.
_BANDS = (
    ("G", FIRST, "1", "CWPYXLSM-", 1575.42, 0.0),
    ("G", SECOND, "2", "WPYD-LXSCM", 1227.60, 0.0),
    ("G", SECOND, "5", "QXI-", 1176.45, 0.0),
    ("R", FIRST, "1", "CP-", 1602.0, 0.5625),
    ("R", SECOND, "2", "CP-", 1246.0, 0.4375),
    ("E", FIRST, "1", "CXBZA-", 1575.42, 0.0),
    ("E", SECOND, "5", "QXI-", 1176.45, 0.0),
    ("E", SECOND, "7", "QXI-", 1207.14, 0.0),
    ("C", FIRST, "2", "IXQ-", 1561.098, 0.0),  # B1I
    ("C", FIRST, "1", "PXD", 1575.42, 0.0),  # B1C
    ("C", SECOND, "6", "IXQ-", 1268.52, 0.0),  # B3I
    ("C", SECOND, "7", "IXQ-", 1207.14, 0.0),  # B2I
    ("C", SECOND, "5", "PXD", 1176.45, 0.0),  # B2a
    ("J", FIRST, "1", "CEXLSZB-", 1575.42, 0.0),
    ("J", SECOND, "2", "LXS-", 1227.60, 0.0),
    ("J", SECOND, "5", "QXIPZD-", 1176.45, 0.0),
    # Messages and saved state hold the numbers, so a new signal goes here at the end.
    ("E", SECOND, "8", "QXI-", 1191.795, 0.0),  # E5a+b
    ("E", SECOND, "6", "CXBZA-", 1278.75, 0.0),
    ("C", SECOND, "7", "DPZ", 1207.14, 0.0),  # B2b
)

# A signal's number is its place here, so of two signals in one role the lower number is preferred.
SIGNALS = (
    Signal("", "", -1, np.nan, 0.0),
    *(
        Signal(system, band + attribute.strip("-"), role, carrier_mhz * 1e6, channel_mhz * 1e6)
        for system, role, band, attributes, carrier_mhz, channel_mhz in _BANDS
        for attribute in attributes
    ),
)
SIGNAL_NUMBERS = {(signal.system, signal.code): number for number, signal in enumerate(SIGNALS)}

ROLE = np.array([signal.role for signal in SIGNALS])
CARRIER_HZ = np.array([signal.carrier_hz for signal in SIGNALS])
CHANNEL_HZ = np.array([signal.channel_hz for signal in SIGNALS])

# RINEX 2 names only a signal's band, but its types tell the codes apart: C1 and P1, and P2 and C2.
_RINEX_2_CODES = {"G1": ("1C", "1W"), "G2": ("2W", "2X"), "R1": ("1C", "1P"), "R2": ("2P", "2C")}
# By signal, the signal of its usual code and that of its other one.
CODE_SIGNAL = np.array(
    [
        [SIGNAL_NUMBERS[system, each] for each in _RINEX_2_CODES.get(system + code, (code, code))]
        for system, code, *_ in SIGNALS
    ]
)


def _has_signal(signal: Ints, phase_cycles: Floats, code_m: Floats) -> Flags:
    """Which cells have a phase, and a code on the same carrier by any tracking letter."""
    carriers_hz = CARRIER_HZ[signal]
    coded_hz = np.where(np.isfinite(code_m), carriers_hz, np.nan)
    found: Flags = np.isfinite(phase_cycles) & (carriers_hz[:, :, None] == coded_hz[:, None, :]).any(axis=2)
    return found


def has_pair(signal: Ints, phase_cycles: Floats, code_m: Floats) -> Flags:
    """Which rows have phase and code on two frequencies."""
    roles = np.where(_has_signal(signal, phase_cycles, code_m), ROLE[signal], -1)
    found: Flags = (roles == FIRST).any(axis=1) & (roles == SECOND).any(axis=1)
    return found


@kernel
def carrier_hz(signal: int, channel: int) -> float:
    """The carrier frequency of a signal.

    An unknown GLONASS channel is taken as 0, which scales TEC by 0.25% at most.
    """
    return float(CARRIER_HZ[signal] + (0 if channel == NO_CHANNEL else channel) * CHANNEL_HZ[signal])


@kernel
def tecu_per_cycle(f1_hz: float, f2_hz: float) -> float:
    """TEC for one cycle of Φ1 − (f1/f2) Φ2, which is (λ1 Φ1 − λ2 Φ2) / λ1."""
    return f1_hz**2 * f2_hz**2 / (ADVANCE_M_HZ2_PER_TECU * (f1_hz**2 - f2_hz**2)) * LIGHT_M_PER_S / f1_hz


@kernel
def tecu_per_m(f1_hz: float, f2_hz: float) -> float:
    """TEC for one metre by which the second code is longer than the first."""
    return tecu_per_cycle(f1_hz, f2_hz) * f1_hz / LIGHT_M_PER_S


@also_in_kernels
def radians_per_tecu(f1_hz: Floats) -> Floats:
    """The phase advance that one TECU gives the first carrier."""
    return 2 * np.pi * ADVANCE_M_HZ2_PER_TECU / (LIGHT_M_PER_S * f1_hz)
