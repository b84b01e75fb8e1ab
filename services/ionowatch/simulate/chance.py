"""Random numbers that are a function of their keys, so that no draw depends on those made before it."""

import zlib

import numpy as np

from ionowatch.support.arrays import Floats, Ints


def uniform(purpose: str, *keys: int | Ints) -> Floats:
    """A number between 0 and 1 for each combination of the keys, which are broadcast together."""
    state = np.array([zlib.crc32(purpose.encode())], np.uint64)
    for key in keys:
        # The step and the mixing of SplitMix64 (Steele, Lea and Flood).
        state = state + (np.atleast_1d(key) + 1).astype(np.uint64) * 0x9E3779B97F4A7C15
        state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9
        state = (state ^ (state >> 27)) * 0x94D049BB133111EB
        state ^= state >> 31
    return ((state >> 12) + 0.5) / 2**52


def between(low: float, high: float, purpose: str, *keys: int | Ints) -> Floats:
    """Numbers spread evenly from `low` to `high`."""
    return low + (high - low) * uniform(purpose, *keys)


def whole(low: int, high: int, purpose: str, *keys: int | Ints) -> Ints:
    """Whole numbers from `low` up to but not including `high`."""
    return low + ((high - low) * uniform(purpose, *keys)).astype(np.int64)


def normal(purpose: str, *keys: int | Ints) -> Floats:
    """Standard normal numbers, by the Box-Muller transform."""
    radius = np.sqrt(-2 * np.log(uniform(purpose, 0, *keys)))
    values: Floats = radius * np.cos(2 * np.pi * uniform(purpose, 1, *keys))
    return values
