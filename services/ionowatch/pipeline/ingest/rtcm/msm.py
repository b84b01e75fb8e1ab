"""The cells of the multiple-signal messages MSM4 to MSM7."""

import math

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM, SYSTEMS
from ionowatch.gnss.signals import NO_CHANNEL, NO_SIGNAL, SIGNAL_NUMBERS
from ionowatch.pipeline.ingest.rtcm.messages import CHANNEL_OFFSET, MSM_HEADER_BITS, read_bits
from ionowatch.support.arrays import Records, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import count_ones, leading_zeros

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

_MASKS_AT = 73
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
    station, signals, fine = read_bits(payload, 12, 12), read_bits(payload, _MASKS_AT + 64, 32), layout >= 6
    numbers = read_bits(payload, _MASKS_AT, 32) << 32 | read_bits(payload, _MASKS_AT + 32, 32)
    satellites, size = count_ones(numbers), len(cells)
    code_bits, phase_bits, lock_bits, cn0_bits = (20, 24, 10, 10) if fine else (15, 22, 4, 6)
    code_ms, phase_ms = (2.0**-29, 2.0**-31) if fine else (2.0**-24, 2.0**-29)
    # Each field comes for all satellites, or for all cells, before the next. The rates are not read.
    mask_at, extra_bits = MSM_HEADER_BITS, 4 * (layout % 2)
    whole_at = mask_at + satellites * count_ones(signals)
    fraction_at = whole_at + satellites * (8 + extra_bits)
    code_at = fraction_at + satellites * (10 + 14 * (layout % 2))
    lock_at = code_at + size * (code_bits + phase_bits)
    place = 0
    for row in range(satellites):
        number, left = leading_zeros(numbers), signals << 32
        numbers ^= 1 << (63 - number)
        whole_ms = read_bits(payload, whole_at + 8 * row, 8)
        rough_ms = whole_ms + read_bits(payload, fraction_at + 10 * row, 10) / 1024
        rough_ms = math.nan if whole_ms == _NO_RANGE else rough_ms
        field = read_bits(payload, whole_at + 8 * satellites + 4 * row, 4)
        has_channel = system == GLONASS and extra_bits > 0 and field <= _HIGHEST_CHANNEL_FIELD
        while left:
            signal, mask_at = leading_zeros(left), mask_at + 1
            left ^= 1 << (63 - signal)
            if place == size or not read_bits(payload, mask_at - 1, 1):
                continue
            cell, code = cells[place], read_bits(payload, code_at + place * code_bits, -code_bits)
            phase = read_bits(payload, code_at + size * code_bits + place * phase_bits, -phase_bits)
            lock = read_bits(payload, lock_at + place * lock_bits, lock_bits)
            cn0 = read_bits(payload, lock_at + size * (lock_bits + 1) + place * cn0_bits, cn0_bits)
            cell.station, cell.satellite = station, system * PER_SYSTEM + number + 1
            cell.signal = _SIGNALS[system, signal + 1]
            cell.channel = field - CHANNEL_OFFSET if has_channel else NO_CHANNEL
            has_code, has_phase = code != -1 << (code_bits - 1), phase != -1 << (phase_bits - 1)
            cell.code_m = (rough_ms + code * code_ms) * _LIGHT_M_PER_MS if has_code else math.nan
            cell.phase_m = (rough_ms + phase * phase_ms) * _LIGHT_M_PER_MS if has_phase else math.nan
            cell.cn0_dbhz = cn0 * (1 / 16 if fine else 1.0) if cn0 else math.nan
            cell.lock_ms = _EXTENDED_LOCK_MS[lock] if fine else _LOCK_MS[lock]
            cell.half_cycle, place = read_bits(payload, lock_at + size * lock_bits + place, 1), place + 1
