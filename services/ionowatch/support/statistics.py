"""Statistics of each row of a table, which pass over NaN.

numpy's own are slow for small arrays, and round in a way that depends on the shape, so on how the input
was cut into blocks.
"""

import math

import numpy as np

from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel


@kernel
def count(samples: Floats) -> Ints:
    found = np.zeros(len(samples), np.int64)
    for row in range(len(samples)):
        for value in samples[row]:
            found[row] += not math.isnan(value)
    return found


@kernel
def mean(samples: Floats) -> Floats:
    found = np.empty(len(samples))
    for row in range(len(samples)):
        total, size = 0.0, 0
        for value in samples[row]:
            if not math.isnan(value):
                total, size = total + value, size + 1
        found[row] = total / size
    return found


@kernel
def std(samples: Floats) -> Floats:
    """Population standard deviation of each row, ignoring NaN."""
    found = mean(samples)
    for row in range(len(samples)):
        total, size = 0.0, 0
        for value in samples[row]:
            if not math.isnan(value):
                total, size = total + (value - found[row]) ** 2, size + 1
        found[row] = math.sqrt(total / size)
    return found


@kernel
def median(samples: Floats) -> Floats:
    found, in_order = np.empty(len(samples)), np.empty(samples.shape[1])
    for row in range(len(samples)):
        size = 0
        for value in samples[row]:
            if not math.isnan(value):
                place, size = size, size + 1
                while place and in_order[place - 1] > value:  # rows are short, so insertion is fastest
                    in_order[place], place = in_order[place - 1], place - 1
                in_order[place] = value
        found[row] = (in_order[(size - 1) // 2] + in_order[size // 2]) / 2 if size else math.nan
    return found


@kernel
def detrend_linear(samples: Floats, times: Floats) -> Floats:
    """Subtract from each row its least-squares line. `samples` and `times` have NaN in the same places."""
    found, mean_t, mean_y = np.empty(samples.shape), mean(times), mean(samples)
    for row in range(len(samples)):
        sum_ty = sum_tt = 0.0
        for at in range(samples.shape[1]):
            t, y = times[row, at] - mean_t[row], samples[row, at] - mean_y[row]
            if not math.isnan(y):
                sum_ty, sum_tt = sum_ty + t * y, sum_tt + t * t
        for at in range(samples.shape[1]):
            found[row, at] = samples[row, at] - mean_y[row] - (times[row, at] - mean_t[row]) * sum_ty / sum_tt
    return found
