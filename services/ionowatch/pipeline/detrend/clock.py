"""The receiver's clock: what all satellites have in common at one epoch.

Each satellite offers a miss, which is how far its phase has left the path that it was on, in metres.
"""

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel
from ionowatch.support.order import in_order, median_of

MIN_SATELLITES = 4

_QUIETEST_M = 1e-6
_OUTLIER_SCATTERS = 4.0
_VISIBLE_JUMP_M = 0.01  # 20 µs part the satellites by that
_APART_M_PER_S = 200.0
_WHOLE_WITHIN_S, _NOISE_S = 2e-5, 1e-5


@kernel
def common_miss_m(misses_m: Floats, variances_m2: Floats) -> float:
    """Estimate the clock's step as a weighted mean of the misses.

    Satellites that scintillate, or have just strayed, get little weight.
    """
    middle_m = median_of(misses_m)
    total = weights = 0.0
    for at, weight in enumerate(_weights(misses_m - middle_m, variances_m2)):
        total, weights = total + weight * (misses_m[at] - middle_m), weights + weight
    return float(middle_m + total / weights)


@kernel
def sampling_jump_s(
    misses_m: Floats, rates_m_per_s: Floats, variances_m2: Floats, is_expected: bool
) -> float:
    """The time by which the moment of sampling has jumped, which is nearly always none.

    Besides its common step, a jump of the clock or of the time tags moves each phase by that satellite's own
    range rate. A jump must stand out, unless the receiver has just made others.
    """
    spread_m = _spread(misses_m)
    if spread_m < _VISIBLE_JUMP_M and not is_expected:
        return 0.0
    slopes_s, count = np.empty(len(misses_m) ** 2 // 2), 0
    for one in range(len(misses_m)):
        for other in range(one):
            apart_m_per_s = rates_m_per_s[one] - rates_m_per_s[other]
            if abs(apart_m_per_s) > _APART_M_PER_S:
                slopes_s[count], count = (misses_m[one] - misses_m[other]) / apart_m_per_s, count + 1
    jump_s = median_of(slopes_s[:count]) if count else 0.0
    if count:
        jump_s += _slope_s(misses_m - jump_s * rates_m_per_s, rates_m_per_s, variances_m2)
    whole_s = float(np.rint(1000 * jump_s) / 1000)
    jump_s = whole_s if whole_s and abs(jump_s - whole_s) < _WHOLE_WITHIN_S else jump_s
    if is_expected:
        return jump_s if abs(jump_s) > _NOISE_S else 0.0
    # Among few satellites, a line can fit their scintillation by chance.
    gain = 2 if jump_s == whole_s else 3 + 40 / len(misses_m)
    return jump_s if _spread(misses_m - jump_s * rates_m_per_s) <= spread_m / gain else 0.0


@kernel
def _spread(values: Floats) -> float:
    """The interquartile range of the values."""
    ranked = in_order(values)
    return float(ranked[len(values) - 1 - len(values) // 4] - ranked[len(values) // 4])


@kernel
def _weights(offs_m: Floats, variances_m2: Floats) -> Floats:
    # The quietest few share the top weight, or one of them would become the clock and read as zero.
    quiet_m2 = in_order(variances_m2)[min(max(len(offs_m) // 4, 2), len(offs_m) - 1)]
    weights = np.empty(len(offs_m))
    for at in range(len(offs_m)):
        weights[at] = 1 / max(
            variances_m2[at], quiet_m2, _QUIETEST_M**2, (offs_m[at] / _OUTLIER_SCATTERS) ** 2
        )
    return weights


@kernel
def _slope_s(misses_m: Floats, rates_m_per_s: Floats, variances_m2: Floats) -> float:
    """The weighted least-squares slope. Unlike a median's, its errors cancel from one epoch to the next."""
    offs_m = misses_m - median_of(misses_m)
    total = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for at, weight in enumerate(_weights(offs_m, variances_m2)):
        x, y = rates_m_per_s[at] - rates_m_per_s[0], offs_m[at]
        total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
        sum_xx, sum_xy = sum_xx + weight * x * x, sum_xy + weight * x * y
    return (total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x * sum_x)
