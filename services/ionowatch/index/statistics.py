"""Statistics along the last axis that pass over NaN.

numpy's own are slow for small arrays, and round in a way that depends on the shape, so on how the input
was cut into blocks.
"""

import math

import numpy as np

from ionowatch.arrays import Flags, Floats, Ints
from ionowatch.gnss.geometry import AZIMUTH, IPP_LON
from ionowatch.kernel import kernel


def count(samples: Floats) -> Ints:
    found: Ints = np.count_nonzero(~np.isnan(samples), axis=-1)
    return found


def mean(samples: Floats) -> Floats:
    rows = np.ascontiguousarray(samples).reshape(math.prod(samples.shape[:-1]), samples.shape[-1])
    return _mean(rows).reshape(samples.shape[:-1])


def std(samples: Floats) -> Floats:
    """Of the population."""
    return np.sqrt(mean((samples - mean(samples)[..., None]) ** 2))


def median(samples: Floats) -> Floats:
    in_order, size = np.sort(samples), count(samples)[..., None]  # NaN sorts last
    middle = np.take_along_axis(in_order, np.concatenate([(size - 1) // 2, size // 2], axis=-1), axis=-1)
    return (middle[..., 0] + middle[..., 1]) / 2


@kernel
def less_line(samples: Floats, times: Floats) -> Floats:
    """What is left of each row after its least-squares line. Both have NaN in the same places."""
    found, mean_t, mean_y = np.empty(samples.shape), _mean(times), _mean(samples)
    for row in range(len(samples)):
        sum_ty = sum_tt = 0.0
        for at in range(samples.shape[1]):
            t, y = times[row, at] - mean_t[row], samples[row, at] - mean_y[row]
            if not math.isnan(y):
                sum_ty, sum_tt = sum_ty + t * y, sum_tt + t * t
        for at in range(samples.shape[1]):
            found[row, at] = samples[row, at] - mean_y[row] - (times[row, at] - mean_t[row]) * sum_ty / sum_tt
    return found


@kernel
def mean_sky(sky_deg: Floats, used: Flags) -> Floats:
    """The mean geometry of each window. The axes are window, sample and SKY_COLUMNS."""
    found = np.empty((len(used), sky_deg.shape[2]))
    for window in range(len(used)):
        for column in range(sky_deg.shape[2]):
            wraps, total, size, last = column in (AZIMUTH, IPP_LON), 0.0, 0, 0.0
            for sample in range(used.shape[1]):
                if used[window, sample]:
                    angle = sky_deg[window, sample, column]
                    if wraps and abs(angle - last) > 180:
                        angle -= 360 * np.rint((angle - last) / 360)
                    total, size, last = total + angle, size + 1, angle
            lowest = -180 if column == IPP_LON else 0
            found[window, column] = (total / size - lowest) % 360 + lowest if wraps else total / size
    return found


@kernel
def _mean(rows: Floats) -> Floats:
    found = np.empty(len(rows))
    for row in range(len(rows)):
        total, size = 0.0, 0
        for value in rows[row]:
            if not math.isnan(value):
                total, size = total + value, size + 1
        found[row] = total / size
    return found
