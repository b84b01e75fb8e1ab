"""Order statistics of a few values, for kernels. numba's own take seconds to compile."""

import math

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel


@kernel
def in_order(values: Floats) -> Floats:
    """A sorted copy, with any NaN last. It is Shell's sort, which for a sky's values is a plain insertion."""
    found, size, gap = np.empty(len(values)), 0, 1
    for value in values:
        if not math.isnan(value):
            found[size], size = value, size + 1
    for at in range(size, len(values)):
        found[at] = math.nan
    while 12 * gap < size:
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, size):
            value, place = found[at], at
            while place >= gap and found[np.uint64(place - gap)] > value:
                found[np.uint64(place)], place = found[np.uint64(place - gap)], place - gap
            found[np.uint64(place)] = value
        gap //= 3
    return found


@kernel
def median_of(values: Floats) -> float:
    """The median of one or more values. A NaN counts as the largest."""
    found = in_order(values)
    return float(found[(len(found) - 1) // 2] + found[len(found) // 2]) / 2
