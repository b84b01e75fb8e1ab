"""The latest samples as they came, for windows that use every one."""

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.stage import State
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import kernel

# The columns of the table, with their names in a block and in saved state. Reals hold the whole ones exactly.
TIME, NUMBER, ARC, STEP, FILTERED, IONOSPHERIC, INTENSITY, PLACE = range(8)
_WHOLE = ("gps_ms", "satellite", "arc_ms")
_NAMES = (*_WHOLE, "sampling_s", "filtered_phase_rad", "ionospheric_phase_rad", "intensity")
_WIDTH = PLACE + len(SKY_COLUMNS)


class RecentRows:
    """Keeps the rows above a mask whose step is short enough, or of those only the ones where an arc broke.

    They are `table[start:stop]`. An epoch is written behind the others, since joining would copy them all.
    """

    def __init__(self, keep_ms: int, mask_deg: float, slowest_s: float, only_broken: bool = False) -> None:
        self.table, self.start, self.stop = np.empty((0, _WIDTH)), 0, 0
        self._keep_ms, self._choice = keep_ms, (float(mask_deg), float(slowest_s), only_broken)

    def add(self, rows: IndexSamples, closed_ms: int) -> None:
        whole = rows.gps_ms, rows.satellite, rows.arc_ms
        real = rows.sampling_s, rows.filtered_phase_rad, rows.ionospheric_phase_rad, rows.intensity
        while True:
            kept = self.table, self.start, self.stop, closed_ms - self._keep_ms
            start, stop = _add(*kept, *whole, *real, rows.sky_deg, rows.broken, *self._choice)
            if stop <= len(self.table):
                self.start, self.stop = start, stop
                return
            self._lay_out(self.table[start : self.stop], stop - self.stop)

    def save(self) -> State:
        rows = self.table[self.start : self.stop]
        kinds = dict.fromkeys(_NAMES, np.float64) | dict.fromkeys(_WHOLE, np.int64)
        columns = {name: rows[:, at].astype(kinds[name]) for at, name in enumerate(_NAMES)}
        return columns | {"sky_deg": rows[:, PLACE:].copy()}

    def restore(self, state: State) -> None:
        self._lay_out(np.column_stack([*(state[name] for name in _NAMES), state["sky_deg"]]), 0)

    def _lay_out(self, kept: Floats, coming: int) -> None:
        size = len(kept) + coming + len(kept) // 4
        table = self.table if size <= len(self.table) <= 2 * size else np.empty((size, _WIDTH))
        table[: len(kept)] = kept
        self.table, self.start, self.stop = table, 0, len(kept)


@kernel
def by_satellite(table: Floats, start: int, stop: int, after_ms: int, until_ms: int) -> tuple[Ints, Ints]:
    """Sort the places of the rows in (after, until] by satellite, and return them with each one's stop."""
    start, stop = _first_after(table, start, stop, after_ms), _first_after(table, start, stop, until_ms)
    rows, stops, total = np.empty(stop - start, np.int64), np.zeros(SATELLITE_LIMIT, np.int64), 0
    for row in range(start, stop):
        stops[int(table[row, NUMBER])] += 1
    for satellite in range(SATELLITE_LIMIT):
        stops[satellite], total = total, total + stops[satellite]
    for row in range(start, stop):
        satellite = int(table[row, NUMBER])
        rows[stops[satellite]] = row
        stops[satellite] += 1
    return rows, stops


@kernel
def _first_after(table: Floats, low: int, high: int, gps_ms: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[middle, TIME] <= gps_ms else (low, middle)
    return low


@kernel
def _add(
    table: Floats,
    start: int,
    stop: int,
    oldest_ms: int,
    gps_ms: Ints,
    satellite: Ints,
    arc_ms: Ints,
    sampling_s: Floats,
    filtered_rad: Floats,
    ionospheric_rad: Floats,
    intensity: Floats,
    sky_deg: Floats,
    broken: Flags,
    mask_deg: float,
    slowest_s: float,
    only_broken: bool,
) -> tuple[int, int]:
    """Drop the stale rows and add those that are new. Returns the new bounds, which may pass the table."""
    last_ms = table[stop - 1, TIME] if stop > start else 0.0
    while start < stop and table[start, TIME] < oldest_ms:
        start += 1
    for row in range(len(gps_ms)):
        is_chosen = (
            broken[row] and sampling_s[row] <= slowest_s if only_broken else not sampling_s[row] > slowest_s
        )
        if is_chosen and sky_deg[row, ELEVATION] >= mask_deg and gps_ms[row] > last_ms:
            if stop < len(table):
                table[stop, TIME], table[stop, NUMBER], table[stop, ARC] = (
                    gps_ms[row],
                    satellite[row],
                    arc_ms[row],
                )
                table[stop, STEP], table[stop, FILTERED] = sampling_s[row], filtered_rad[row]
                table[stop, IONOSPHERIC], table[stop, INTENSITY] = ionospheric_rad[row], intensity[row]
                for column in range(sky_deg.shape[1]):
                    table[stop, PLACE + column] = sky_deg[row, column]
            stop += 1
    return start, stop
