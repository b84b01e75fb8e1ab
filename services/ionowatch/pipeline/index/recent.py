"""The latest samples as they came, for windows that use every one."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.stack import Stack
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

    @staticmethod
    def add_all(cohort: Sequence["RecentRows"], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        """Take each member's next rows. Taking them again changes nothing."""
        block, first = pieces.rows, cohort[0]
        whole = block.gps_ms, block.satellite, block.arc_ms
        real = block.sampling_s, block.filtered_phase_rad, block.ionospheric_phase_rad, block.intensity
        rows, news = _chosen(*whole, *real, block.sky_deg, block.broken, *first._choice)
        for member, bounds in zip(cohort, pairwise(pieces.starts_among(rows)), strict=True):
            while member.start < member.stop or bounds[0] < bounds[1]:
                start, stop = _add(
                    member.table, member.start, member.stop, closed_ms - first._keep_ms, news, *bounds
                )
                if stop <= len(member.table):
                    member.start, member.stop = start, stop
                    break
                member._lay_out(member.table[start : member.stop], stop - member.stop)

    def save(self) -> State:
        rows = self.table[self.start : self.stop]
        kinds = dict.fromkeys(_NAMES, np.float64) | dict.fromkeys(_WHOLE, np.int64)
        columns = {name: rows[:, at].astype(kinds[name]) for at, name in enumerate(_NAMES)}
        return columns | {"sky_deg": rows[:, PLACE:].copy()}

    def restore(self, state: State) -> None:
        self._lay_out(np.column_stack([*(state[name] for name in _NAMES), state["sky_deg"]]), 0)

    def _lay_out(self, kept: Floats, coming: int) -> None:
        size = len(kept) + coming + len(kept) // 12
        table = self.table if size <= len(self.table) <= size + size // 12 else np.empty((size, _WIDTH))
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
def _chosen(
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
) -> tuple[Ints, Floats]:
    """Select the rows that are to be kept, and make a table of them."""
    rows, table, size = np.empty(len(gps_ms), np.int64), np.empty((len(gps_ms), _WIDTH)), 0
    for row in range(len(gps_ms)):
        is_chosen = (
            broken[row] and sampling_s[row] <= slowest_s if only_broken else not sampling_s[row] > slowest_s
        )
        if is_chosen and sky_deg[row, ELEVATION] >= mask_deg:
            table[size, TIME], table[size, NUMBER], table[size, ARC] = (
                gps_ms[row],
                satellite[row],
                arc_ms[row],
            )
            table[size, STEP], table[size, FILTERED] = sampling_s[row], filtered_rad[row]
            table[size, IONOSPHERIC], table[size, INTENSITY] = ionospheric_rad[row], intensity[row]
            for column in range(sky_deg.shape[1]):
                table[size, PLACE + column] = sky_deg[row, column]
            rows[size], size = row, size + 1
    return rows[:size], table[:size]


@kernel
def _add(
    table: Floats, start: int, stop: int, oldest_ms: int, news: Floats, first: int, end: int
) -> tuple[int, int]:
    """Drop the stale rows and add those that are new. Returns the new bounds, which may pass the table."""
    last_ms = table[stop - 1, TIME] if stop > start else 0.0
    while start < stop and table[start, TIME] < oldest_ms:
        start += 1
    for row in range(first, end):
        if news[row, TIME] > last_ms:
            for column in range(_WIDTH if stop < len(table) else 0):
                table[stop, column] = news[row, column]
            stop += 1
    return start, stop
