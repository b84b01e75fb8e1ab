"""The recent past of each satellite, on a regular grid of times."""

import math
from typing import NamedTuple

import numpy as np

from ionowatch.arrays import Floats, Ints
from ionowatch.bus.stage import State
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.kernel import kernel


class Cadence(NamedTuple):
    """How often windows may end."""

    step_ms: int
    piece_ms: int  # the longest stretch that is worked on at once


ARCHIVED = Cadence(30 * SECOND_MS, HOUR_MS)  # roti_30s needs the half minutes
LIVE = Cadence(SECOND_MS, MINUTE_MS)


class History:
    """A ring of values by tick, satellite and channel, with NaN for none. A tick is time ÷ step.

    After a write that spans up to a piece, it still holds `keep_ms` before the start of that piece.
    """

    def __init__(self, cadence: Cadence, keep_ms: int, channels: int, dtype: type = np.float32) -> None:
        self.step_ms = cadence.step_ms
        self._kept_ticks = keep_ms // cadence.step_ms + 1
        ticks = self._kept_ticks + cadence.piece_ms // cadence.step_ms
        self.ring: Floats = np.empty((ticks, 0, channels), dtype)
        self.newest = 0
        self.satellites: Ints = np.empty(0, np.int64)
        self.column_of = np.full(SATELLITE_LIMIT, -1)

    def write(self, gps_ms: Ints, satellite: Ints, values: Floats) -> None:
        """Store rows in order of time. A time between two ticks goes to the later one."""
        if not len(gps_ms):
            return
        ticks = -(-gps_ms // self.step_ms)
        if self.column_of[satellite].min() < 0:
            self._make_room(satellite)
        _write(self.ring, self.newest, ticks, self.column_of[satellite], values)
        self.newest = int(ticks[-1])

    def save(self) -> State:
        kept = self.ring[self._kept_rows()]
        used = ~np.isnan(kept).all(axis=(0, 2))
        return {"newest": np.array(self.newest), "satellites": self.satellites[used], "values": kept[:, used]}

    def restore(self, state: State) -> None:
        self.newest = int(state["newest"])
        self._lay_out(state["satellites"].copy())
        self.ring[self._kept_rows()] = state["values"]

    def _kept_rows(self) -> Ints:
        return np.arange(self.newest - self._kept_ticks + 1, self.newest + 1) % len(self.ring)

    def _make_room(self, satellite: Ints) -> None:
        """Add columns for new satellites, and drop those that hold nothing any more."""
        before = self.save()
        self._lay_out(np.union1d(before["satellites"], satellite).astype(np.int64))
        self.ring[np.ix_(self._kept_rows(), self.column_of[before["satellites"]])] = before["values"]

    def _lay_out(self, satellites: Ints) -> None:
        self.satellites = satellites
        self.column_of[:] = -1
        self.column_of[satellites] = np.arange(len(satellites))
        self.ring = np.full((len(self.ring), len(satellites), self.ring.shape[2]), np.nan, self.ring.dtype)


@kernel
def recall(ring: Floats, newest: int, tick: int, column: int, channel: int) -> float:
    """One value of a History, or NaN."""
    if column < 0 or not newest - len(ring) < tick <= newest:
        return math.nan
    return np.float64(ring[tick % len(ring), column, channel])


@kernel
def _write(ring: Floats, newest: int, ticks: Ints, columns: Ints, values: Floats) -> None:
    for tick in range(max(newest, ticks[-1] - len(ring)) + 1, ticks[-1] + 1):
        ring[tick % len(ring)] = math.nan
    for row in range(len(ticks)):
        for channel in range(ring.shape[2]):
            ring[ticks[row] % len(ring), columns[row], channel] = values[row, channel]
