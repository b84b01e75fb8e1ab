"""The steps that MSM and the legacy messages share: rows cut into messages, time tags, and ranges."""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.satellites import PER_SYSTEM
from ionowatch.gnss.time import HOUR_MS, SECOND_MS, to_gps_ms
from ionowatch.model.blocks import Observations
from ionowatch.simulate.receiver import carriers_hz
from ionowatch.support.arrays import Flags, Floats, Ints

LIGHT_M_PER_MS = LIGHT_M_PER_S / SECOND_MS
CHANNEL_OFFSET = 7  # DF040 and DF419 count GLONASS channels from −7

_MOSCOW_MS = 3 * HOUR_MS

Timed = list[tuple[int, bytes]]  # frames, each with the GPS time at which it is sent


class Cuts(NamedTuple):
    """The rows of a block that each message takes, with an entry for each message."""

    firsts: Ints
    stops: Ints
    gps_ms: Ints
    system: Ints
    more: Flags  # whether another message of the same epoch follows


def cut(block: Observations, max_satellites: int) -> Cuts:
    """A message for each epoch and system, and more where one can't hold all the satellites."""
    system, row = block.satellite // PER_SYSTEM, np.arange(len(block))
    fresh = (np.diff(block.gps_ms, prepend=-1) != 0) | (np.diff(system, prepend=-1) != 0)
    firsts = np.flatnonzero((row - np.maximum.accumulate(row * fresh)) % max_satellites == 0)
    gps_ms = block.gps_ms[firsts]
    more = np.diff(gps_ms, append=-1) == 0
    return Cuts(firsts, np.append(firsts[1:], len(block)), gps_ms, system[firsts], more)


def glonass_ms(gps_ms: Ints) -> Ints:
    """Convert GPS time to GLONASS time, counted from the same Sunday."""
    utc_ms = gps_ms
    for _ in range(2):  # the second pass matters only just before a leap second
        utc_ms = gps_ms - (to_gps_ms(utc_ms, "UTC") - utc_ms)
    return utc_ms + _MOSCOW_MS


def ranges_m(block: Observations) -> tuple[Floats, Floats, Floats]:
    """A code to which each row's others are referred, the phases less that code, and the wavelengths.

    RTCM has no room for a millisecond between phase and code, so the phase follows a jump of the code.
    """
    wavelength_m = LIGHT_M_PER_S / carriers_hz(block.satellite, block.channel)
    reference_m = np.where(np.isnan(block.code_m[:, 0]), block.code_m[:, 1], block.code_m[:, 0])
    ahead_m = block.phase_cycles * wavelength_m - reference_m[:, None]
    return reference_m, ahead_m - LIGHT_M_PER_MS * np.rint(ahead_m / LIGHT_M_PER_MS), wavelength_m
