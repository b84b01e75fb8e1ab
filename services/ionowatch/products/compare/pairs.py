"""Pairs each window of an index with the other instrument's mean over it."""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT, STATION
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.products.compare.series import ReferenceSeries
from ionowatch.support.arrays import Floats, Ints

DISTURBED = 0.15  # of σφ or S4. Below it, both values are mostly their receivers' noise
_MIN_PAIRS = 3


class Pairs(NamedTuple):
    """Windows that have both an index value and a value of the other instrument."""

    end_ms: Ints
    satellite: Ints
    ours: Floats
    theirs: Floats

    @property
    def correlation(self) -> float | None:
        """Pearson's correlation, or None if there are too few pairs or one side never varies."""
        if len(self.ours) < _MIN_PAIRS or not (np.ptp(self.ours) and np.ptp(self.theirs)):
            return None
        return float(
            np.corrcoef(self.ours / abs(self.ours).max(), self.theirs / abs(self.theirs).max())[0, 1]
        )

    @property
    def disturbed_ratios(self) -> Floats:
        disturbed = self.theirs > DISTURBED
        return self.ours[disturbed] / self.theirs[disturbed]


def pair(values: Values, series: ReferenceSeries) -> Pairs:
    """Pair each window with the series' mean over it.

    `values` are of one index. Where either side has no satellites, ours is the window's highest.
    """
    by_satellite = series.satellite is not None and bool((values.satellite != STATION).any())
    window_ms = int(values.window_s[0]) * SECOND_MS

    def keys_of(gps_ms: Ints, satellite: Ints | None) -> Ints:
        ends = -(-gps_ms // window_ms)  # a window holds its end, and not its start
        return ends * SATELLITE_LIMIT + (satellite if by_satellite and satellite is not None else STATION)

    our_keys, ours_at = np.unique(keys_of(values.gps_ms, values.satellite), return_inverse=True)
    their_keys, theirs_at = np.unique(keys_of(series.gps_ms, series.satellite), return_inverse=True)
    ours = np.full(len(our_keys), -np.inf)
    np.maximum.at(ours, ours_at, values.value)
    theirs = np.bincount(theirs_at, series.value) / np.bincount(theirs_at)
    keys, left, right = np.intersect1d(our_keys, their_keys, return_indices=True)
    return Pairs(keys // SATELLITE_LIMIT * window_ms, keys % SATELLITE_LIMIT, ours[left], theirs[right])
