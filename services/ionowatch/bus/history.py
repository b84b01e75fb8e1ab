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
        self._ring: Floats = np.empty((ticks, 0, channels), dtype)
        self._newest = 0
        self.satellites: Ints = np.empty(0, np.int64)
        self._column_of = np.full(SATELLITE_LIMIT, -1)

    def write(self, gps_ms: Ints, satellite: Ints, values: Floats) -> None:
        """Store rows in order of time. A time between two ticks goes to the later one."""
        if not len(gps_ms):
            return
        ticks = -(-gps_ms // self.step_ms)
        if self._column_of[satellite].min() < 0:
            self._make_room(satellite)
        _write(self._ring, self._newest, ticks, self._column_of[satellite], values.reshape(len(ticks), -1))
        self._newest = int(ticks[-1])

    def recall(self, end_ms: Ints, satellite: Ints, stride_ms: int, count: int) -> Floats:
        """Values by query, sample and channel: `count` samples `stride_ms` apart, the last at `end_ms`."""
        ticks, stride = -(-end_ms // self.step_ms), stride_ms // self.step_ms
        return _recall(self._ring, self._newest, ticks, self._column_of[satellite], stride, count)

    def save(self) -> State:
        kept = self._ring[self._kept_rows()]
        used = ~np.isnan(kept).all(axis=(0, 2))
        return {
            "newest": np.array(self._newest),
            "satellites": self.satellites[used],
            "values": kept[:, used],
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
def _recall(ring: Floats, newest: int, ticks: Ints, columns: Ints, stride: int, count: int) -> Floats:
    found = np.full((len(ticks), count, ring.shape[2]), np.nan)
    for query in range(len(ticks)):
        for sample in range(count if columns[query] >= 0 else 0):
            age = newest - ticks[query] + (count - 1 - sample) * stride
            if 0 <= age < len(ring):
                row = (newest - age) % len(ring)
                for channel in range(ring.shape[2]):
                    found[query, sample, channel] = ring[row, columns[query], channel]
    return found


@kernel
def _write(ring: Floats, newest: int, ticks: Ints, columns: Ints, values: Floats) -> None:
    for tick in range(max(newest, ticks[-1] - len(ring)) + 1, ticks[-1] + 1):
        ring[tick % len(ring)] = math.nan
    for row in range(len(ticks)):
        for channel in range(ring.shape[2]):
            ring[ticks[row] % len(ring), columns[row], channel] = values[row, channel]
