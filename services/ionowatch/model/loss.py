"""Finds where a lost signal would otherwise read as calm.

A satellite that slips in a bubble has too few samples for a value, and the others may all be quiet.
"""

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import Index
from ionowatch.support.arrays import Flags, Floats, Ints


def is_calm(index: Index, values: Floats) -> Flags:
    """Which values lie under the index's last two levels, which are those that warn. NaN counts too."""
    calm: Flags = ~(values > (index.limits[-2:] or (np.inf,))[0])
    return calm


def lost_window_ends_ms(index: Index, own: Values, slip_ms: Ints, slipped: Ints) -> Ints:
    """The ends of the archived windows that look calm or empty, while a satellite that slipped has no value.

    `own` has the index's values. `slip_ms` and `slipped` give the time and the satellite of each slip.
    """
    if index.per_station or not index.levels:
        return slip_ms[:0]
    ends_ms = slip_ms + -slip_ms % (SECOND_MS * index.window_s)
    has_value = np.isin(ends_ms * SATELLITE_LIMIT + slipped, own.gps_ms * SATELLITE_LIMIT + own.satellite)
    return np.setdiff1d(ends_ms[~has_value], own.gps_ms[~is_calm(index, own.value)])
