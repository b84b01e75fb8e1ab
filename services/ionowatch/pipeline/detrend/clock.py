"""The receiver's clock: what all satellites have in common at one epoch.

Each satellite offers a miss, which is how far its phase has left the path that it was on, in metres.
"""

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel

MIN_SATELLITES = 4

_QUIETEST_M = 1e-6
_OUTLIER_SCATTERS = 4.0
_VISIBLE_JUMP_M = 0.05  # a millisecond parts the satellites by some tenths of a metre


@kernel
def common_miss_m(misses_m: Floats, variances_m2: Floats) -> float:
    """Estimate the clock's step as a weighted mean of the misses.

    Satellites that scintillate, or have just strayed, get little weight.
    """
    middle_m = np.median(misses_m)
    # The quietest few share the top weight, or one of them would become the clock and read as zero.
    quiet_m2 = np.sort(variances_m2)[min(max(len(misses_m) // 4, 2), len(misses_m) - 1)]
    total = weights = 0.0
    for at in range(len(misses_m)):
        off_m = misses_m[at] - middle_m
        weight = 1 / max(variances_m2[at], quiet_m2, _QUIETEST_M**2, (off_m / _OUTLIER_SCATTERS) ** 2)
        total, weights = total + weight * off_m, weights + weight
    return float(middle_m + total / weights)


@kernel
def sampling_jump_s(misses_m: Floats, rates_m_per_s: Floats) -> float:
    """The whole milliseconds by which the moment of sampling has jumped, which is nearly always none.

    Besides its common step, a jump of the clock moves each phase by that satellite's own range rate.
    """
    spread_m = _spread(misses_m)
    if spread_m < _VISIBLE_JUMP_M / 5:
        return 0.0
    slopes_s = []
    for one in range(len(misses_m)):
        for other in range(one):
            apart_m_per_s = rates_m_per_s[one] - rates_m_per_s[other]
            if abs(apart_m_per_s) > 1000 * _VISIBLE_JUMP_M:
                slopes_s.append((misses_m[one] - misses_m[other]) / apart_m_per_s)
    jump_s = np.rint(1000 * np.median(np.array(slopes_s))) / 1000 if slopes_s else 0.0
    return float(jump_s) if jump_s and _spread(misses_m - jump_s * rates_m_per_s) < spread_m / 2 else 0.0


@kernel
def _spread(values: Floats) -> float:
    """The interquartile range of the values."""
    in_order = np.sort(values)
    return float(in_order[len(values) - 1 - len(values) // 4] - in_order[len(values) // 4])
