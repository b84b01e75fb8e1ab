"""Short names for the array types in signatures."""

import math
import mmap
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Text = NDArray[np.uint8]
Records = NDArray[Any]

_PAGED_BYTES = 32_000


def sparse_zeros(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Records:
    """Make a table of zeros whose pages take memory only once they are written to.

    Most rows of a table by satellite are never used, and `np.zeros` gives such pages only by chance.
    They also lie outside the heap, where they would keep freed memory from the system.
    """
    if (size := math.prod(shape) * dtype.itemsize) >= _PAGED_BYTES:
        with suppress(OSError):
            return np.ndarray(shape, dtype, mmap.mmap(-1, size, access=mmap.ACCESS_COPY))
    return np.zeros(shape, dtype)


def conform(records: Records, dtype: np.dtype[Any], fill: float = 0) -> Records:
    """Give records the fields of `dtype`. Those that they lack are filled."""
    found = np.empty(records.shape, dtype)
    for name in dtype.names or ():
        found[name] = records[name] if name in (records.dtype.names or ()) else fill
    return found
