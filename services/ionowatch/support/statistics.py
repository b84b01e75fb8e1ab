"""Statistics of each row of a table, which pass over NaN.

numpy's own are slow for small arrays, and round in a way that depends on the shape, so on how the input
was cut into blocks.
"""

import math

import numpy as np

from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

_LANES = 32  # rows that are sorted side by side


@kernel
def count(samples: Floats) -> Ints:
    found = np.empty(len(samples), np.int64)
    for row in range(len(samples)):
        size = 0
        for at in range(samples.shape[1]):
            size += not math.isnan(samples[row, at])
        found[row] = size
    return found


@kernel
def mean(samples: Floats) -> Floats:
    found = np.empty(len(samples))
    for row in range(len(samples)):
        total, size = 0.0, 0
        for at in range(samples.shape[1]):
            is_there = not math.isnan(samples[row, at])
            total, size = total + (samples[row, at] if is_there else 0.0), size + is_there
        found[row] = total / size
    return found


@kernel
def std(samples: Floats) -> Floats:
    """Population standard deviation of each row, ignoring NaN."""
    found = mean(samples)
    for row in range(len(samples)):
        total, size, middle = 0.0, 0, found[row]
        for at in range(samples.shape[1]):
            is_there, off = not math.isnan(samples[row, at]), samples[row, at] - middle
            total, size = total + (off * off if is_there else 0.0), size + is_there
        found[row] = math.sqrt(total / size)
    return found


@kernel
def median(samples: Floats) -> Floats:
    """Rows are short, so they are sorted by fixed swaps. Those have no branch, and take many rows at once."""
    found, sizes, width = np.empty(len(samples)), count(samples), samples.shape[1]
    lanes = np.zeros((width, _LANES))
    for first in range(0, len(samples), _LANES):
        rows = min(_LANES, len(samples) - first)
        for lane in range(rows):
            for at in range(width):
                value = samples[first + lane, at]
                lanes[at, lane] = math.inf if math.isnan(value) else value
        for turn in range(width):
            for at in range(turn % 2, width - 1, 2):
                low, high = lanes[at], lanes[at + 1]
                for lane in range(rows):
                    one, other = low[lane], high[lane]
                    low[lane], high[lane] = one if one < other else other, other if one < other else one
        for lane in range(rows):
            size = sizes[first + lane]
            found[first + lane] = (
                (lanes[(size - 1) // 2, lane] + lanes[size // 2, lane]) / 2 if size else math.nan
            )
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
        middle_t, middle_y = mean_t[row], mean_y[row]
        for at in range(samples.shape[1]):
            found[row, at] = samples[row, at] - middle_y - (times[row, at] - middle_t) * sum_ty / sum_tt
    return found
