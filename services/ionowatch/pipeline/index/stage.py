"""The stage that decides which windows are due, and gathers their values."""

import math
import sys
from collections.abc import Hashable, Sequence
from functools import partial
from typing import TypeVar, cast

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_DECIMALS
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Block, Detrended, Values
from ionowatch.model.declare_index import IMPACT, MINUTE_SERIES, ROT_SERIES, Index
from ionowatch.model.declare_table import NO_TABLES, Tables
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import Rot
from ionowatch.pipeline.index.impact import ImpactWindows
from ionowatch.pipeline.index.irregularity import RotWindows
from ionowatch.pipeline.index.quality import QualityCounter
from ionowatch.pipeline.index.scintillation import ScintillationWindows
from ionowatch.pipeline.index.slips import SlipWindows
from ionowatch.pipeline.index.windows import (
    END,
    MEMBER,
    SAMPLES,
    SAMPLING,
    SATELLITE,
    SKY,
    Ends,
    Family,
    WindowValues,
)
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

# Its name in saved state, the series that it keeps, and its class.
_FAMILIES = (
    ("irregularity", ROT_SERIES, RotWindows),
    ("scintillation", MINUTE_SERIES, ScintillationWindows),
    ("slips", ("breaks",), SlipWindows),
    (IMPACT, ("harm",), ImpactWindows),
)
_DIGITS, _SKY_SCALE = 6, 10.0**SKY_DECIMALS
_POWERS_OF_TEN = np.array([float(10**power) for power in range(16)])
NEWS_MS = 20 * SECOND_MS  # epochs that span more are a backlog

BlockT = TypeVar("BlockT", bound=Block)


class Indexer:
    """Turns detrended samples into index values. A window is due once an epoch has reached its end."""

    def __init__(self, settings: Settings, names: Sequence[str], cadence: Cadence) -> None:
        self._mask_deg, self._cadence = settings.mask, cadence
        self._recipe = sys.intern(f"{settings.label(False)} {names} {cadence}")
        self.closed_ms = 0  # the last epoch that it has taken
        self._quality = QualityCounter(settings.mask)
        indices = [settings.indices[name] for name in names]
        self._families: dict[str, Family] = {
            name: family(members, settings, cadence)
            for name, series, family in _FAMILIES
            if (members := [index for index in indices if index.series in series])
        }
        self._impact = cast(ImpactWindows | None, self._families.get(IMPACT))

    def push(self, block: Detrended, sliding: bool = False) -> Values:
        """Take a block, and return the values of the windows that it closes.

        With `sliding`, every window also ends at each epoch that falls on a tick of the cadence.
        """
        pieces = block.split(self._cadence.piece_ms)
        found = [self.push_all([self], Stack.of(piece), sliding).rows for piece in pieces]
        return Values.join(found) if found else Values.empty()

    def cohort_key(self, last_ms: int) -> Hashable:
        """Give a key that is equal for those which can take the same epochs together, up to that one.

        It is None if those pass the end of a piece.
        """
        piece_ms = self._cadence.piece_ms
        return (
            None if (last_ms - 1) // piece_ms * piece_ms > self.closed_ms else (self._recipe, self.closed_ms)
        )

    @staticmethod
    @np.errstate(all="ignore")  # a formula gives NaN for a window that has no value
    def push_all(cohort: Sequence["Indexer"], stack: Stack[Detrended], sliding: bool) -> Stack[Values]:
        """Take one station's piece of the cadence, or the same epochs of several with one `cohort_key`.

        After a fault in such a cohort, each member can still take its own by itself.
        """
        first, found, gps_ms = cohort[0], list[WindowValues](), stack.rows.gps_ms
        closed_ms, piece_ms = first.closed_ms, first._cadence.piece_ms
        families = [[each._families[name] for each in cohort] for name in first._families]
        # The windows that a gap has left open must be read before the piece overwrites them.
        if (before_ms := (gps_ms.item(0) - 1) // piece_ms * piece_ms) > closed_ms:
            found += _values(families, partial(_ends, closed_ms, before_ms, max_count=1))
            closed_ms = before_ms
        for members in families:
            members[0].add(members, stack, closed_ms)
        found += _values(families, first._due(closed_ms, gps_ms, sliding))
        values, closed_ms = _finished(found, len(cohort)), gps_ms.item(-1)
        for each in cohort:
            each.closed_ms = closed_ms
        return values

    @np.errstate(all="ignore")
    def flush(self) -> Values:
        """Compute the open windows that have enough samples, for when the input ends.

        The state stays as it is.
        """
        families = [[family] for family in self._families.values()]
        return _finished(_values(families, partial(_ends, self.closed_ms, 2**62, max_count=1)), 1).rows

    def tables(self, block: Detrended, start: int = 0, stop: int | None = None) -> Tables:
        """The rows that a block, or some of it, gives to the tables of model/tables.py. Push it first."""
        stop, step_ms = len(block) if stop is None else stop, self._cadence.step_ms
        if start == stop:
            return NO_TABLES
        first_ms, last_ms = block.gps_ms.item(start), block.gps_ms.item(stop - 1)
        found = self._quality.push(block, start, stop, first_ms, last_ms)
        found += self._impact.closed_rows() if self._impact else ()
        if first_ms + -first_ms % MINUTE_MS - last_ms >= step_ms:
            return Tables(found) if found else NO_TABLES
        rot, sky_deg = block.rot_tecu_per_min, block.sky_deg
        rows = start + (-block.gps_ms[start:stop] % MINUTE_MS < step_ms).nonzero()[0]
        rows = rows[(sky_deg[rows, ELEVATION] >= self._mask_deg) & ~np.isnan(rot[rows])]
        columns = block.gps_ms, block.satellite, sky_deg, rot, block.detrended_rot_tecu_per_min
        return Tables([*found, Rot.of_columns([each.take(rows, 0) for each in columns])])

    def open_tables(self) -> Tables:
        """The tables' rows that are still open, for when the input ends."""
        return Tables([*self._quality.flush(), *([self._impact.open_rows()] if self._impact else ())])

    def save(self) -> State:
        return {"closed_ms": np.array(self.closed_ms), **save_parts(self._parts())}

    def restore(self, state: State) -> None:
        self.closed_ms = int(state["closed_ms"])
        restore_parts(self._parts(), state)

    def _parts(self) -> dict[str, Stateful]:
        return {**self._families, "quality": self._quality}

    def _due(self, closed_ms: int, gps_ms: Ints, sliding: bool) -> Ends:
        last_ms, epochs_ms = gps_ms.item(-1), gps_ms[:0]
        if sliding:
            epochs_ms = gps_ms[:1] if gps_ms[0] == last_ms else np.unique(gps_ms)
            epochs_ms = epochs_ms[epochs_ms % self._cadence.step_ms == 0]

        def ends(index: Index) -> Ints:
            window_ms = index.window_s * SECOND_MS
            is_crossed = last_ms // window_ms > closed_ms // window_ms
            return np.union1d(epochs_ms, _ends(closed_ms, last_ms, index)) if is_crossed else epochs_ms

        return ends


def is_backlog(block: Block) -> bool:
    return len(block.gps_ms) > 0 and bool(block.gps_ms.item(-1) - block.gps_ms.item(0) > NEWS_MS)


def split_backlog(block: BlockT) -> list[tuple[BlockT, bool]]:
    """Split a block so that, after a backlog of over 20 s, only the newest epoch gets sliding values.

    Returns each piece, and whether it gets them.
    """
    if not is_backlog(block):
        return [(block, True)]
    news = np.searchsorted(block.gps_ms, block.gps_ms[-1])
    return [(block[:news], False), (block[news:], True)]


def _ends(closed_ms: int, until_ms: int, index: Index, max_count: int = 2**20) -> Ints:
    """The ends of an index's stored windows after one time, and up to another."""
    window_ms = index.window_s * SECOND_MS
    first = closed_ms // window_ms + 1
    return np.arange(
        window_ms * first, window_ms * min(until_ms // window_ms + 1, first + max_count), window_ms
    )


def _values(families: list[list[Family]], ends: Ends) -> list[WindowValues]:
    return [each for members in families for each in members[0].values(members, ends)]


def _finished(found: list[WindowValues], members: int) -> Stack[Values]:
    """Gather the windows that have a value into a stack. Each index's must be in order."""
    if not found:
        return Stack(Values.empty(), [0] * (members + 1))
    found.sort(key=lambda each: INDEX_NUMBERS[each.of.name])
    for of, windows_of, value_of in found:
        if value_of.shape != (len(windows_of),):
            raise TypeError(f"the formula of {of.name} must give one value for each window")
    runs = [cell for of, _, value in found for cell in (len(value), INDEX_NUMBERS[of.name], of.window_s)]
    _, windows, value = zip(*found, strict=True)
    starts = np.zeros(members + 1, np.int64)
    whole, real, sky_deg = _columns(np.concatenate(windows), np.concatenate(value), np.array(runs), starts)
    values = Values.of_columns([whole[0], whole[1], whole[2], whole[3], real[0], whole[4], real[1], sky_deg])
    if np.count_nonzero(whole[0, 1:] < whole[0, :-1]):
        values = values[np.lexsort([values.gps_ms, np.arange(members).repeat(np.diff(starts))])]
    return Stack(values, starts.tolist())


@kernel
def _columns(windows: Floats, value: Floats, runs: Ints, starts: Ints) -> tuple[Ints, Floats, Floats]:
    """Build the whole, real and sky columns of Values, member after member, and fill in where each starts.

    `runs` holds (count, index, window_s) for each index.
    """
    for row in range(len(value)):
        starts[int(windows[row, MEMBER]) + 1] += not math.isnan(value[row])
    for member in range(1, len(starts)):
        starts[member] += starts[member - 1]
    size, places, first = starts[-1], starts.copy(), 0
    whole, real = np.empty((5, size), np.int64), np.empty((2, size))
    sky_deg = np.empty((size, windows.shape[1] - SKY))
    for at in range(0, len(runs), 3):
        for row in range(first, first + runs[at]):
            if not math.isnan(value[row]):
                out = places[int(windows[row, MEMBER])]
                places[int(windows[row, MEMBER])] += 1
                whole[0, out], whole[1, out] = windows[row, END], windows[row, SATELLITE]
                whole[2, out], whole[3, out] = runs[at + 1], runs[at + 2]
                whole[4, out] = windows[row, SAMPLES]
                real[0, out], real[1, out] = _rounded(value[row]), windows[row, SAMPLING]
                for column in range(sky_deg.shape[1]):
                    sky_deg[out, column] = np.rint(windows[row, SKY + column] * _SKY_SCALE) / _SKY_SCALE + 0.0
        first += runs[at]
    return whole, real, sky_deg


@kernel
def _rounded(value: float) -> float:
    """Round to six significant digits.

    This is done once, here, so that a level always agrees with the digits that are shown.
    """
    decimals = _DIGITS - 1 - np.floor(math.log10(max(value, 1e-300)))
    scale = _POWERS_OF_TEN[int(min(max(decimals, 0), len(_POWERS_OF_TEN) - 1))]
    return float(np.rint(value * scale) / scale)
