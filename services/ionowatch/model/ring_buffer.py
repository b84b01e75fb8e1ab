"""The recent past of each satellite, on a regular grid of times."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.model.stage import State
from ionowatch.support.arrays import Floats, Ints, sparse_zeros
from ionowatch.support.kernel import also_in_kernels, kernel


class Cadence(NamedTuple):
    """The step at which windows may end, and the longest stretch of data that is processed at once."""

    step_ms: int
    piece_ms: int  # the longest stretch that is worked on at once


ARCHIVED = Cadence(30 * SECOND_MS, HOUR_MS)  # roti_30s needs the half minutes
LIVE = Cadence(SECOND_MS, MINUTE_MS)


# A RingBuffer in a form that a kernel can read and write: its cells, and its head. That has each satellite's
# column or −1, then the newest tick, the step, the lanes, and the satellite of each column.
Ring = tuple[Floats, Ints]
_NEWEST, _STEP, _LANES, FIRST_COLUMN = range(SATELLITE_LIMIT, SATELLITE_LIMIT + 4)
HEAD_TYPE, _TICK_BIAS = np.int32, 2**31  # a station has a dozen heads. Less that, a tick fits until 2116.


class RingBuffer:
    """A ring of values by tick, satellite and channel, with NaN for none. A tick is time ÷ step.

    After a write that spans up to a piece, it still holds `keep_ms` before each tick of that piece.

    A live ring has a lane for each second of the minute. So a window's samples, which are whole minutes
    apart, lie side by side in memory, and not each on a page of its own.
    """

    def __init__(self, cadence: Cadence, keep_ms: int, channels: int, dtype: type = np.float32) -> None:
        self.step_ms = cadence.step_ms
        self._kept_ticks = keep_ms // cadence.step_ms + 1
        self._lanes = MINUTE_MS // cadence.step_ms if cadence == LIVE else 1
        ticks = self._kept_ticks + cadence.piece_ms // cadence.step_ms - (cadence == LIVE)
        self._shape, self._dtype = (ticks + -ticks % self._lanes, channels), dtype
        # A live ring lasts, so it is kept off the heap.
        self._allocate: Callable[..., Floats] = sparse_zeros if cadence == LIVE else np.empty
        self._lay_out(np.empty(0, np.int64), 0)

    def write(self, gps_ms: Ints, satellite: Ints, table: Floats, first: int = 0) -> None:
        """Store rows in order of time. A time between two ticks goes to the later one.

        Its channels are the table's columns from `first` on.
        """
        while not write_rows(self.ring, gps_ms, satellite, table, first):
            self.make_room(satellite)

    def make_room(self, satellite: Ints) -> None:
        """Add columns for new satellites, and drop those that hold nothing any more. It replaces `ring`."""
        if np.count_nonzero(self.ring[1].take(satellite) < 0):
            before = self.save()
            self._lay_out(
                np.bincount(np.append(before["satellites"], satellite)).nonzero()[0], int(before["newest"])
            )
            cells, head = self.ring
            cells[self._kept_rows()[:, None], head[before["satellites"]]] = before["values"]

    def save(self) -> State:
        kept = self.ring[0].take(self._kept_rows(), 0)
        used = ~np.all(np.isnan(kept).all(axis=0), axis=1)
        return {
            "newest": np.array(self._newest),
            "satellites": self.satellites[used].astype(np.int64),
            "values": kept if used.all() else kept.compress(used, 1),
        }

    def restore(self, state: State) -> None:
        self._lay_out(state["satellites"], int(state["newest"]))
        self.ring[0][self._kept_rows()] = state["values"][-self._kept_ticks :]

    @property
    def _newest(self) -> int:
        return self.ring[1].item(_NEWEST) + _TICK_BIAS

    def _kept_rows(self) -> Ints:
        rows: Ints = _row_of(self._newest + np.arange(1 - self._kept_ticks, 1), self._shape[0], self._lanes)
        return rows

    def _lay_out(self, satellites: Ints, newest: int) -> None:
        head, (ticks, channels) = np.full(FIRST_COLUMN + len(satellites), -1, HEAD_TYPE), self._shape
        head[:SATELLITE_LIMIT][satellites] = np.arange(len(satellites))
        head[_NEWEST], head[_STEP], head[_LANES] = newest - _TICK_BIAS, self.step_ms, self._lanes
        head[FIRST_COLUMN:] = satellites
        self.satellites: Ints = head[FIRST_COLUMN:]
        self.ring: Ring = self._allocate((ticks, len(satellites), channels), np.dtype(self._dtype)), head
        self.ring[0].fill(np.nan)


@also_in_kernels
def _row_of(tick: Any, ticks: int, lanes: int) -> Any:
    return tick % lanes * (ticks // lanes) + tick % ticks // lanes


@kernel
def rows_at(ring: Ring, end_ms: int, stride_ms: int, count: int, rows: Ints) -> None:
    """Fill `rows` with where the cells have `count` times `stride_ms` apart up to `end_ms`, or with −1."""
    cells, head = ring
    lanes, stride, depth = head[_LANES], stride_ms // head[_STEP], len(cells) // head[_LANES]
    tick = -(-end_ms // head[_STEP]) - (count - 1) * stride
    # It steps as `_row_of` would, without a division for each sample.
    (place, lane), (places_on, lanes_on) = (
        divmod(tick % len(cells), lanes),
        divmod(stride % len(cells), lanes),
    )
    for sample in range(count):
        rows[sample] = lane * depth + place if 0 <= head[_NEWEST] + _TICK_BIAS - tick < len(cells) else -1
        tick, lane, place = tick + stride, lane + lanes_on, place + places_on
        if lane >= lanes:
            lane, place = lane - lanes, place + 1
        if place >= depth:
            place -= depth


@kernel
def samples_at(ring: Ring, end_ms: Ints, satellite: Ints, stride_ms: int, count: int) -> Floats:
    """Values by query, sample and channel: `count` samples `stride_ms` apart, the last at `end_ms`."""
    cells, head = ring
    found, rows = np.empty((len(end_ms), count, cells.shape[2])), np.empty(count, np.int64)
    for query in range(len(end_ms)):
        if query == 0 or end_ms[query] != end_ms[query - 1]:
            rows_at(ring, end_ms[query], stride_ms, count, rows)
        column = head[satellite[query]]
        for channel in range(cells.shape[2]):
            for sample in range(count):
                is_there, row = column >= 0 and rows[sample] >= 0, np.uint64(rows[sample])
                found[query, sample, channel] = (
                    cells[row, np.uint64(column), channel] if is_there else math.nan
                )
    return found


@kernel
def has_columns(ring: Ring, satellite: Ints) -> bool:
    """Whether a ring has room for all of these satellites."""
    lacking = 0
    for row in range(len(satellite)):
        lacking += ring[1][satellite[row]] < 0
    return lacking == 0


@kernel
def write_rows(ring: Ring, gps_ms: Ints, satellite: Ints, table: Floats, first: int) -> bool:
    """Do what RingBuffer.write does. But if a satellite has no column, change nothing and return False."""
    cells, head = ring
    if not has_columns(ring, satellite):
        return False
    newest = head[_NEWEST] + _TICK_BIAS
    last = -(-gps_ms[-1] // head[_STEP]) if len(gps_ms) else newest
    for tick in range(max(newest, last - len(cells)) + 1, last + 1):
        cells[_row_of(tick, len(cells), head[_LANES])] = math.nan
    head[_NEWEST], place = last - _TICK_BIAS, 0
    for row in range(len(gps_ms)):
        if row == 0 or gps_ms[row] != gps_ms[row - 1]:
            place = _row_of(-(-gps_ms[row] // head[_STEP]), len(cells), head[_LANES])
        for channel in range(cells.shape[2]):
            cells[place, head[satellite[row]], channel] = table[row, first + channel]
    return True
