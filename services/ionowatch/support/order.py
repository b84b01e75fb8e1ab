"""Order statistics of a few values, for kernels. numba's own take seconds to compile."""

import math

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel

_FEW = 64  # values, which are placed by counting the smaller ones. That has no branch to mispredict.


@kernel
def in_order(values: Floats) -> Floats:
    """A sorted copy, with any NaN last."""
    found, size, gap = np.empty(len(values)), 0, 1
    for at in range(len(values)):
        found[at] = math.nan
    if len(values) <= _FEW:
        for at in range(len(values)):
            value, place = values[at], 0
            for other in range(len(values)):
                place += values[other] < value
            if not math.isnan(value):
                while not math.isnan(found[place]):
                    place += 1
                found[place] = value
        return found
    for value in values:
        if not math.isnan(value):
            found[size], size = value, size + 1
    while 12 * gap < size:
        gap = 3 * gap + 1
    while gap:  # Shell's sort
        for at in range(gap, size):
            value, place = found[at], at
            while place >= gap and found[place - gap] > value:
                found[place], place = found[place - gap], place - gap
            found[place] = value
        gap //= 3
    return found


@kernel
def median_of(values: Floats) -> float:
    """The median of one or more values. A NaN counts as the largest."""
    found = in_order(values)
    return float(found[(len(found) - 1) // 2] + found[len(found) // 2]) / 2
