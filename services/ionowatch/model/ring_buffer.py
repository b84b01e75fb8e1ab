"""The recent past of each satellite, on a regular grid of times."""

import math
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.model.stage import State
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel


class Cadence(NamedTuple):
    """The step at which windows may end, and the longest stretch of data that is processed at once."""

    step_ms: int
    piece_ms: int  # the longest stretch that is worked on at once


ARCHIVED = Cadence(30 * SECOND_MS, HOUR_MS)  # roti_30s needs the half minutes
LIVE = Cadence(SECOND_MS, MINUTE_MS)


# A RingBuffer in a form that a kernel can take: its cells, each satellite's column or −1, its newest tick and
# its step. numba takes longer to tell the type of a named tuple.
Ring = tuple[Floats, Ints, int, int]


class RingBuffer:
    """A ring of values by tick, satellite and channel, with NaN for none. A tick is time ÷ step.

    After a write that spans up to a piece, it still holds `keep_ms` before the start of that piece.
    """

    def __init__(self, cadence: Cadence, keep_ms: int, channels: int, dtype: type = np.float32) -> None:
        self.step_ms = cadence.step_ms
        self._kept_ticks = keep_ms // cadence.step_ms + 1
        ticks = self._kept_ticks + cadence.piece_ms // cadence.step_ms
        self._ring: Floats = np.empty((ticks, 0, channels), dtype)
        self._newest = 0
        self.satellites: Ints = np.empty(0, np.int64)
        self._column_of = np.full(SATELLITE_LIMIT, -1)

    @property
    def ring(self) -> Ring:
        """The buffer in the form that kernels take. It is valid until the next write."""
        return self._ring, self._column_of, self._newest, self.step_ms

    def write(self, gps_ms: Ints, satellite: Ints, table: Floats, first: int = 0) -> None:
        """Store rows in order of time. A time between two ticks goes to the later one.

        Its channels are the table's columns from `first` on.
        """
        while (newest := _write(*self.ring, gps_ms, satellite, table, first)) < 0:
            self._make_room(satellite)
        self._newest = newest

    def save(self) -> State:
        kept = self._ring.take(self._kept_rows(), 0)
        used = ~np.all(np.isnan(kept).all(axis=0), axis=1)
        return {
            "newest": np.array(self._newest),
            "satellites": self.satellites[used],
            "values": kept if used.all() else kept.compress(used, 1),
        }

    def restore(self, state: State) -> None:
        self._newest = int(state["newest"])
        self._lay_out(state["satellites"].copy())
        self._ring[self._kept_rows()] = state["values"]

    def _kept_rows(self) -> Ints:
        return np.arange(self._newest - self._kept_ticks + 1, self._newest + 1) % len(self._ring)

    def _make_room(self, satellite: Ints) -> None:
        """Add columns for new satellites, and drop those that hold nothing any more."""
        before = self.save()
        self._lay_out(np.union1d(before["satellites"], satellite).astype(np.int64))
        self._ring[np.ix_(self._kept_rows(), self._column_of[before["satellites"]])] = before["values"]

    def _lay_out(self, satellites: Ints) -> None:
        self.satellites = satellites
        self._column_of[:] = -1
        self._column_of[satellites] = np.arange(len(satellites))
        self._ring = np.full(
            (len(self._ring), len(satellites), self._ring.shape[2]), np.nan, self._ring.dtype
        )


@kernel
def samples_at(ring: Ring, end_ms: Ints, satellite: Ints, stride_ms: int, count: int) -> Floats:
    """Values by query, sample and channel: `count` samples `stride_ms` apart, the last at `end_ms`."""
    cells, column_of, newest, step_ms = ring
    found = np.full((len(end_ms), count, cells.shape[2]), np.nan)
    newest_row, stride = newest % len(cells), stride_ms // step_ms
    for query in range(len(end_ms)):
        column, last_age = column_of[satellite[query]], newest + -end_ms[query] // step_ms
        for sample in range(count if column >= 0 else 0):
            age = last_age + (count - 1 - sample) * stride
            if 0 <= age < len(cells):
                for channel in range(cells.shape[2]):
                    found[query, sample, channel] = cells[newest_row - age, column, channel]  # it wraps
    return found


@kernel
def _write(
    cells: Floats,
    column_of: Ints,
    newest: int,
    step_ms: int,
    gps_ms: Ints,
    satellite: Ints,
    table: Floats,
    first: int,
) -> int:
    """Store rows and return the newest tick. If a satellite has no column, change nothing and return −1."""
    for row in range(len(satellite)):
        if column_of[satellite[row]] < 0:
            return -1
    last = -(-gps_ms[-1] // step_ms) if len(gps_ms) else newest
    for tick in range(max(newest, last - len(cells)) + 1, last + 1):
        cells[tick % len(cells)] = math.nan
    for row in range(len(gps_ms)):
        tick = -(-gps_ms[row] // step_ms)
        for channel in range(cells.shape[2]):
            cells[tick % len(cells), column_of[satellite[row]], channel] = table[row, first + channel]
    return int(last)
