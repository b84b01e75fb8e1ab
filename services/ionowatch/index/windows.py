"""What the families of indices have in common."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Protocol

import numpy as np

from ionowatch.arrays import Floats, Ints
from ionowatch.bus.blocks import Detrended, Values
from ionowatch.bus.stage import State, Stateful
from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.indices import INDEX_NUMBERS, Index
from ionowatch.kernel import kernel

Ends = Callable[[Index], Ints]  # the times, in order, at which windows of an index are due


class Family(Stateful, Protocol):
    """Indices that are made of the same samples."""

    def add(self, piece: Detrended, closed_ms: int) -> None:
        """Take rows that are above the mask. No window that ends by `closed_ms` will be asked for."""

    def values(self, ends: Ends) -> Iterator[Values]: ...


def least_samples(index: Index, full: int) -> int:
    return max(math.ceil(index.least_share * full - 1e-9), 1)


def values_of(
    index: Index,
    end_ms: Ints,
    satellite: Ints,
    value: Floats,
    samples: Ints,
    sampling_s: Floats,
    sky_deg: Floats,
) -> Values:
    number, window_s = (np.full(len(end_ms), whole) for whole in (INDEX_NUMBERS[index.name], index.window_s))
    return Values(end_ms, satellite, number, window_s, value, samples, sampling_s, sky_deg)


class RecentRows:
    """The latest rows as they came, for windows that use every sample."""

    def __init__(self, keep_ms: int) -> None:
        self._keep_ms = keep_ms
        whole, real = np.empty(0, np.int64), np.empty(0)
        kinds = {"sky_deg": np.empty((0, len(SKY_COLUMNS))), "broken": np.empty(0, bool)}
        kinds |= dict.fromkeys(("gps_ms", "satellite", "arc_ms"), whole)
        self.rows = Detrended(*(kinds.get(column.name, real) for column in fields(Detrended)))

    def add(self, rows: Detrended, closed_ms: int) -> None:
        if len(rows) or len(self.rows):
            stale = np.searchsorted(self.rows.gps_ms, closed_ms - self._keep_ms)
            self.rows = Detrended.join([self.rows[stale:], rows])

    def windows(self, ends_ms: Ints, length_ms: int) -> tuple[Ints, Ints, Ints]:
        """End, satellite and rows of each window in (end − length, end] that has any. −1 pads the rows."""
        return _windows(self.rows.gps_ms, self.rows.satellite, ends_ms, length_ms)

    def save(self) -> State:
        return {name: column.copy() for name, column in vars(self.rows).items()}

    def restore(self, state: State) -> None:
        self.rows = Detrended(**state)


@kernel
def _windows(gps_ms: Ints, satellite: Ints, ends_ms: Ints, length_ms: int) -> tuple[Ints, Ints, Ints]:
    firsts, stops = (
        np.searchsorted(gps_ms, ends_ms - length_ms, "right"),
        np.searchsorted(gps_ms, ends_ms, "right"),
    )
    sizes = np.zeros((len(ends_ms), SATELLITE_LIMIT), np.int64)
    for end in range(len(ends_ms)):
        for row in range(firsts[end], stops[end]):
            sizes[end, satellite[row]] += 1

    ends, satellites = np.nonzero(sizes)
    rows = np.full((len(ends), sizes.max() if len(ends) else 1), -1)
    window_of = np.empty_like(sizes)
    for window in range(len(ends)):
        window_of[ends[window], satellites[window]] = window
    for end in range(len(ends_ms)):
        for row in range(stops[end] - 1, firsts[end] - 1, -1):
            sizes[end, satellite[row]] -= 1
            rows[window_of[end, satellite[row]], sizes[end, satellite[row]]] = row
    return ends_ms[ends], satellites.copy(), rows
