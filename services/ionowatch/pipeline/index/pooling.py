"""Sums vertical ROT over the satellites as it comes, so that an hour's window needs no column for each."""

import math

import numpy as np

from ionowatch.gnss.satellites import STATION
from ionowatch.model.ring_buffer import Cadence, Ring, RingBuffer, rows_at, write_rows
from ionowatch.model.stage import State
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

SQUARES, COUNT = CHANNELS = range(2)


def new_pool(cadence: Cadence, keep_ms: int) -> RingBuffer:
    found = RingBuffer(cadence, keep_ms, len(CHANNELS), np.float64)
    found.make_room(np.array([STATION]))
    return found


def pooled_state(newest: Ints, values: Floats) -> State:
    """The state of a pool, from that of a ring of vertical ROT, which is all that format 1 has."""
    squares, count = np.nansum(values.astype(np.float64) ** 2, axis=1), np.sum(~np.isnan(values), axis=1)
    sums = np.where(count, np.hstack([squares, count]), np.nan)
    return {"newest": newest, "satellites": np.array([STATION]), "values": sums[:, None]}


@kernel
def add_to_pool(pool: Ring, vertical: Ring, gps_ms: Ints) -> None:
    """Sum each of those times' ticks anew, so that taking an epoch again changes nothing."""
    cells, sums = vertical[0], np.empty((1, 2))
    row, station = np.empty(1, np.int64), np.empty(1, np.int64)
    station[0] = STATION
    for at in range(len(gps_ms)):
        if at == 0 or gps_ms[at] != gps_ms[at - 1]:
            rows_at(vertical, gps_ms[at], 0, 1, row)
            squares = count = 0.0
            for column in range(cells.shape[1]):
                if not math.isnan(cells[row[0], column, 0]):
                    squares, count = squares + np.float64(cells[row[0], column, 0]) ** 2, count + 1
            sums[0, SQUARES], sums[0, COUNT] = (squares, count) if count else (math.nan, math.nan)
            write_rows(pool, gps_ms[at : at + 1], station, sums, 0)
