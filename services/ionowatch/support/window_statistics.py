"""The statistics that formulas are written in. Each passes over NaN, and gives one value for each window.

They load numba at their first call, so that reading settings or printing help doesn't wait for it.
"""

import importlib
import math
from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np

from ionowatch.support.arrays import Floats


def mean(samples: Floats, per_satellite: bool = False) -> Floats:
    return _reduce("mean", samples, per_satellite)


def median(samples: Floats, per_satellite: bool = False) -> Floats:
    return _reduce("median", samples, per_satellite)


def std(samples: Floats, per_satellite: bool = False) -> Floats:
    """The population's standard deviation."""
    return _reduce("std", samples, per_satellite)


def rms(samples: Floats, per_satellite: bool = False) -> Floats:
    """The root mean square."""
    return np.sqrt(mean(samples**2, per_satellite))


def count(samples: Floats, per_satellite: bool = False) -> Floats:
    return _reduce("count", samples, per_satellite).astype(float)


def _reduce(name: str, samples: Floats, per_satellite: bool) -> Floats:
    """Apply a kernel to all of each window's samples, or to those of each window and satellite."""
    statistic: Callable[[Floats], Floats] = getattr(_kernels(), name)
    if samples.ndim == 2:
        return statistic(samples)
    kept = samples.shape[: 1 + per_satellite]
    found = statistic(samples.reshape(math.prod(kept), math.prod(samples.shape[len(kept) :])))
    return found.reshape(kept)


@cache
def _kernels() -> ModuleType:
    return importlib.import_module("ionowatch.support.statistics")
