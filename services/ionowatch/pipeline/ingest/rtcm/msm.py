"""The cells of the multiple-signal messages MSM4 to MSM7."""

import math

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM, SYSTEMS
from ionowatch.gnss.signals import NO_CHANNEL, NO_SIGNAL, SIGNAL_NUMBERS
from ionowatch.pipeline.ingest.rtcm.messages import CHANNEL_OFFSET, unpack
from ionowatch.support.arrays import Ints, Records, Text
from ionowatch.support.kernel import kernel

# The RINEX codes of the signal mask's bits, which count from 1, in runs. Bands that give no TEC are left out.
_CODES = {
    "G": {2: "1C 1P 1W", 8: "2C 2P 2W", 15: "2S 2L 2X", 22: "5I 5Q 5X", 30: "1S 1L 1X"},
    "R": {2: "1C 1P", 8: "2C 2P"},
    "E": {2: "1C 1A 1B 1X 1Z", 8: "6C 6A 6B 6X 6Z", 14: "7I 7Q 7X", 18: "8I 8Q 8X", 22: "5I 5Q 5X"},
    "C": {2: "2I 2Q 2X", 8: "6I 6Q 6X", 14: "7I 7Q 7X", 22: "5D 5P 5X 7D", 30: "1D 1P 1X"},
    "J": {2: "1C", 15: "2S 2L 2X", 22: "5I 5Q 5X", 30: "1S 1L 1X"},
}


def _signals(system: str) -> list[int]:
    codes = {
        bit: code for first, run in _CODES[system].items() for bit, code in enumerate(run.split(), first)
    }
    return [SIGNAL_NUMBERS[system, codes[bit]] if bit in codes else NO_SIGNAL for bit in range(33)]


_SIGNALS = np.array([_signals(system) for system in SYSTEMS])

_STATION = np.array([12, 12])
_MASK = np.array([1])
_MASKS_AT = 73
# For MSM4 to MSM7: whole milliseconds of range, extended information, the fraction of a millisecond, rate.
_SATELLITE_FIELDS = np.array([[8, 0, 10, 0], [8, 4, 10, -14]] * 2)
# Without and with extended resolution: code, phase, lock time, half cycle, C/N0. The rate is not read.
_CELL_FIELDS = np.array([[-15, -22, 4, 1, 6], [-20, -24, 10, 1, 10]])

_LIGHT_M_PER_MS = LIGHT_M_PER_S / 1000
_NO_RANGE = 255
_HIGHEST_CHANNEL_FIELD = 13


def _extended_lock_ms(indicator: int) -> int:
    """Decode the lock time DF407. The step doubles every 32 values, and those above 704 are reserved."""
    doublings = max(indicator // 32 - 1, 0)
    return (indicator - 32 * doublings) << doublings if indicator <= 704 else 0


_LOCK_MS = np.array([0, *(16 << indicator for indicator in range(1, 16))])  # DF402
_EXTENDED_LOCK_MS = np.array([_extended_lock_ms(indicator) for indicator in range(1024)])


@kernel
def read_msm(payload: Text, system: int, layout: int, cells: Records) -> None:
    """Fill `cells`, which are as many as the cell mask has."""
    station = unpack(payload, 0, _STATION, 1)[0][1, 0]
    numbers, at = _set_bits(payload, _MASKS_AT, 64)
    signals, at = _set_bits(payload, at, 32)
    places, at = _set_bits(payload, at, len(numbers) * len(signals))
    fine = layout >= 6
    rough, at = unpack(payload, at, _SATELLITE_FIELDS[layout - 4], len(numbers))
    fields, at = unpack(payload, at, _CELL_FIELDS[int(fine)], len(places))
    code_ms, no_code = (2.0**-29, -(2**19)) if fine else (2.0**-24, -(2**14))
    phase_ms, no_phase = (2.0**-31, -(2**23)) if fine else (2.0**-29, -(2**21))

    for place in range(min(len(places), len(cells))):
        cell, row = cells[place], places[place] // len(signals)
        code, phase, lock, cn0 = fields[0, place], fields[1, place], fields[2, place], fields[4, place]
        rough_ms = math.nan if rough[0, row] == _NO_RANGE else rough[0, row] + rough[2, row] / 1024
        has_channel = system == GLONASS and layout % 2 == 1 and rough[1, row] <= _HIGHEST_CHANNEL_FIELD
        cell.station, cell.satellite = station, system * PER_SYSTEM + numbers[row] + 1
        cell.signal = _SIGNALS[system, signals[places[place] % len(signals)] + 1]
        cell.channel = rough[1, row] - CHANNEL_OFFSET if has_channel else NO_CHANNEL
        cell.code_m = math.nan if code == no_code else (rough_ms + code * code_ms) * _LIGHT_M_PER_MS
        cell.phase_m = math.nan if phase == no_phase else (rough_ms + phase * phase_ms) * _LIGHT_M_PER_MS
        cell.cn0_dbhz = cn0 / (16 if fine else 1) if cn0 else math.nan
        cell.lock_ms = _EXTENDED_LOCK_MS[lock] if fine else _LOCK_MS[lock]
        cell.half_cycle = fields[3, place]


@kernel
def _set_bits(payload: Text, at: int, width: int) -> tuple[Ints, int]:
    """The places of a mask's ones, from 0, and the bit that follows it."""
    bits, at = unpack(payload, at, _MASK, width)
    count = 0
    for place in range(width):
        if bits[0, place]:
            bits[0, count], count = place, count + 1
    return bits[0, :count], at
