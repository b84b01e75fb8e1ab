"""Short names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Text = NDArray[np.uint8]
Records = NDArray[Any]


def conform(records: Records, dtype: np.dtype[Any], fill: float = 0) -> Records:
    """Give records the fields of `dtype`. Those that they lack are filled."""
    found = np.empty(records.shape, dtype)
    for name in dtype.names or ():
        found[name] = records[name] if name in (records.dtype.names or ()) else fill
    return found
