"""Tests each signal's unit, sign and frequency: over a few kilometres, its phase must move as its code does.

Each satellite's move is a vote for the reading of the phase that fits it best, if any does.
"""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import CARRIER_HZ, SIGNALS, carrier_hz
from ionowatch.model.flags import OTHER_FREQUENCY, PHASE_IN_METRES, PHASE_REVERSED
from ionowatch.support.kernel import kernel

_BASELINE_M = 2000.0  # over which the nearest two carriers, B1I and B1C, part by 18 m
_FIRST_BASELINE_M, _FIRST_VOTES = 300.0, 6.0  # for a new signal, so that one step at 1 Hz can tell
_NOISE_M, _SCALE_ERROR = 3.0, 0.003  # an unknown GLONASS channel is within that
TOO_SHORT, FITS, MISFITS, READ_ANEW = range(4)
_MEMORY = 0.95  # of the votes, at each new one


def _mistakable(number: int) -> list[int]:
    """A signal on each other carrier that this one's system has in the same role, and 0 for the rest."""
    own = SIGNALS[number]
    alike = [at for at, each in enumerate(SIGNALS) if (each.system, each.role) == (own.system, own.role)]
    others = {CARRIER_HZ[at]: at for at in reversed(alike) if CARRIER_HZ[at] != own.carrier_hz}
    return [*others.values(), 0, 0, 0][:3] if number else [0, 0, 0]


# A reading is twice its kind, plus 1 if the sign is reversed. The kinds: cycles as stated, metres, and
# cycles of each other carrier.
_AS_STATED, _METRES, _READINGS = 0, 1, 10
_SIGNAL_OF_KIND = np.array([[number, number, *_mistakable(number)] for number in range(len(SIGNALS))])
SIGNAL_CHECK = np.dtype(
    [
        ("reading", "i8"),
        ("votes", "f8", _READINGS),
        ("total", "f8"),
        ("read_anew_ms", "i8"),
    ]
)


@kernel
def true_signal(check: Any, signal: int) -> int:
    """The signal whose carrier this one really has."""
    reading = check.reading
    return int(_SIGNAL_OF_KIND[signal, reading // 2]) if reading else signal


@kernel
def true_cycles(check: Any, signal: int, channel: int, written: float) -> float:
    """Turn a phase as it was written into cycles that grow with the range."""
    reading = check.reading
    if reading // 2 == _METRES:
        written *= carrier_hz(signal, channel) / LIGHT_M_PER_S
    return -written if reading % 2 else written


@kernel
def flags_of(check: Any) -> int:
    kind, is_reversed = divmod(check.reading, 2)
    mended = 0 if kind == _AS_STATED else PHASE_IN_METRES if kind == _METRES else OTHER_FREQUENCY
    return int(mended | PHASE_REVERSED * is_reversed)


@kernel
def vote(check: Any, signal: int, channel: int, written: float, code_m: float, now_ms: int) -> int:
    """Take one move of a phase and its code. Returns TOO_SHORT, FITS, MISFITS or READ_ANEW."""
    is_short, votes = abs(code_m) < _BASELINE_M, check.votes
    if is_short and (abs(code_m) < _FIRST_BASELINE_M or check.total >= _FIRST_VOTES):
        return TOO_SHORT
    best, least_m = _READINGS, _NOISE_M / (3 if is_short else 1) + _SCALE_ERROR * abs(code_m)
    if abs(_move_m(check.reading, signal, channel, written) - code_m) < least_m:
        best = check.reading
    else:
        for reading in range(_READINGS):
            miss_m = abs(_move_m(reading, signal, channel, written) - code_m)
            if miss_m < least_m:
                best, least_m = reading, miss_m
    if best == _READINGS:
        return TOO_SHORT if is_short else MISFITS
    for reading in range(len(votes)):
        votes[reading] *= _MEMORY
    votes[best], check.total = votes[best] + 1, _MEMORY * check.total + 1
    if best != check.reading and votes[best] > max(2 * check.total / 3, 1.5 * is_short):
        check.reading, check.read_anew_ms = best, now_ms
        return READ_ANEW
    return FITS


@kernel
def _move_m(reading: int, signal: int, channel: int, written: float) -> float:
    other = _SIGNAL_OF_KIND[signal, reading // 2]
    if not other:
        return math.nan
    move_m = written if reading // 2 == _METRES else written * LIGHT_M_PER_S / carrier_hz(other, channel)
    return -move_m if reading % 2 else move_m
