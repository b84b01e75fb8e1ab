"""Picks a satellite's pair of signals out of a block's row.

The rest of the editor takes only records, since numba counts references at each call that passes an array.
"""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.signals import CARRIER_HZ, CODE_SIGNAL, FIRST, NO_SIGNAL, ROLE, SECOND
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK, OTHER_CODE
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

# Each field of two has the first signal and then the second. A signal is NO_SIGNAL where there is none.
PAIR = np.dtype(
    [
        ("signal", "i8", 2),
        ("column", "i8", 2),
        ("phase", "f8", 2),
        ("code_m", "f8", 2),
        ("code_signal", "i8", 2),
        ("half_cycle", "i8", 2),
    ]
)


@kernel
def choose_pairs(
    track: Any,
    own: Any,
    best: Any,
    now_ms: int,
    row: int,
    signal: Ints,
    phase_cycles: Floats,
    code_m: Floats,
    lock: Ints,
) -> None:
    """Fill two PAIR records: `best` with the best signals, and `own` with the arc's where usable.

    A phase with no code of its own takes one on the same carrier, by another tracking letter.
    """
    own.signal[FIRST] = own.signal[SECOND] = best.signal[FIRST] = best.signal[SECOND] = NO_SIGNAL
    for column in range(signal.shape[1]):
        number = signal[row, column]
        if number == NO_SIGNAL:
            continue
        role, its_code_m, coded = ROLE[number], code_m[row, column], column
        is_kept = number == (track.first if role == FIRST else track.second)
        if is_kept and track.arc_ms:
            track.lost_lock |= lock[row, column] & LOST_LOCK
        if not math.isfinite(phase_cycles[row, column]):
            continue
        for other in range(signal.shape[1] if math.isnan(its_code_m) else 0):
            if math.isnan(its_code_m) and CARRIER_HZ[signal[row, other]] == CARRIER_HZ[number]:
                its_code_m, coded = code_m[row, other], other
        is_refused = number == track.refused_signal[role] and now_ms < track.refused_until_ms[role]
        if math.isfinite(its_code_m) and not is_refused:
            code = its_code_m, CODE_SIGNAL[signal[row, coded], int(lock[row, coded] & OTHER_CODE > 0)]
            cells = number, column, phase_cycles[row, column], code, lock[row, column] & HALF_CYCLE
            is_best = best.signal[role] == NO_SIGNAL or number < best.signal[role]
            if is_best:
                _put(best, role, *cells)
            if is_kept or (
                is_best and not 0 < own.signal[role] == (track.first if role == FIRST else track.second)
            ):
                _put(own, role, *cells)


@kernel
def narrow_lane_m(pair: Any) -> float:
    f1_hz, f2_hz = CARRIER_HZ[pair.signal[FIRST]], CARRIER_HZ[pair.signal[SECOND]]  # only their ratio counts
    return float((f1_hz * pair.code_m[FIRST] + f2_hz * pair.code_m[SECOND]) / (f1_hz + f2_hz))


@kernel
def _put(
    pair: Any, role: int, signal: int, column: int, phase: float, code: tuple[float, int], half_cycle: int
) -> None:
    pair.signal[role], pair.column[role], pair.phase[role] = signal, column, phase
    pair.code_m[role], pair.code_signal[role], pair.half_cycle[role] = code[0], code[1], half_cycle
