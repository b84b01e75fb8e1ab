"""The stage that decides which windows are due, and gathers their values."""

import math
from collections.abc import Iterator, Sequence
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
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import Rot
from ionowatch.pipeline.index.impact import ImpactWindows
from ionowatch.pipeline.index.irregularity import RotWindows
from ionowatch.pipeline.index.quality import QualityCounter
from ionowatch.pipeline.index.scintillation import ScintillationWindows
from ionowatch.pipeline.index.slips import SlipWindows
from ionowatch.pipeline.index.windows import END, SAMPLES, SAMPLING, SATELLITE, SKY, Family, WindowValues
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import count

# Its name in saved state, the series that it keeps, and its class.
_FAMILIES = (
    ("irregularity", ROT_SERIES, RotWindows),
    ("scintillation", MINUTE_SERIES, ScintillationWindows),
    ("slips", ("breaks",), SlipWindows),
    (IMPACT, ("harm",), ImpactWindows),
)
_DIGITS, _SKY_SCALE = 6, 10.0**SKY_DECIMALS
_POWERS_OF_TEN = np.array([float(10**power) for power in range(16)])
_NEWS_MS = 20 * SECOND_MS

BlockT = TypeVar("BlockT", bound=Block)


class Indexer:
    """Turns detrended samples into index values. A window is due once an epoch has reached its end."""

    def __init__(self, settings: Settings, names: Sequence[str], cadence: Cadence) -> None:
        self._mask_deg, self._cadence = settings.mask, cadence
        self._closed_ms, self._quality = 0, QualityCounter(settings.mask)
        indices = [settings.indices[name] for name in names]
        self._families: dict[str, Family] = {
            name: family(members, settings, cadence)
            for name, series, family in _FAMILIES
            if (members := [index for index in indices if index.series in series])
        }
        self._impact = cast(ImpactWindows | None, self._families.get(IMPACT))

    @np.errstate(all="ignore")  # a formula gives NaN for a window that has no value
    def push(self, block: Detrended, sliding: bool = False) -> Values:
        """Take a block, and return the values of the windows that it closes.

        With `sliding`, every window also ends at each epoch that falls on a tick of the cadence.
        """
        found: list[WindowValues] = []
        for piece in block.without_tec().split(self._cadence.piece_ms):
            # The windows that a gap has left open must be read before the piece overwrites them.
            before_ms = (int(piece.gps_ms[0]) - 1) // self._cadence.piece_ms * self._cadence.piece_ms
            if before_ms > self._closed_ms:
                found += self._left_open(before_ms)
                self._closed_ms = before_ms
            counted = piece[piece.sky_deg[:, ELEVATION] >= self._mask_deg]
            for family in self._families.values():
                family.add(piece if family is self._impact else counted, self._closed_ms)
            found += self._due(piece.gps_ms, sliding)
            self._closed_ms = int(piece.gps_ms[-1])
        return _finished(found)

    @np.errstate(all="ignore")
    def flush(self) -> Values:
        """Compute the open windows that have enough samples, for when the input ends.

        The state stays as it is.
        """
        return _finished(list(self._left_open(2**62)))

    def tables(self, block: Detrended) -> Tables:
        """The rows that this block gives to the tables of model/tables.py. Push the block first."""
        found = [*self._quality.push(block), *(self._impact.closed_rows() if self._impact else ())]
        rot, sky_deg = block.rot_tecu_per_min, block.sky_deg
        on_minute = -block.gps_ms % MINUTE_MS < self._cadence.step_ms
        if not np.count_nonzero(on_minute):
            return Tables(found) if found else NO_TABLES
        rows = np.flatnonzero(on_minute & (sky_deg[:, ELEVATION] >= self._mask_deg) & ~np.isnan(rot))
        detrended = block.detrended_rot_tecu_per_min[rows]
        return Tables(
            [*found, Rot(block.gps_ms[rows], block.satellite[rows], sky_deg[rows], rot[rows], detrended)]
        )

    def open_tables(self) -> Tables:
        """The tables' rows that are still open, for when the input ends."""
        return Tables([*self._quality.flush(), *([self._impact.open_rows()] if self._impact else ())])

    def save(self) -> State:
        return {"closed_ms": np.array(self._closed_ms), **save_parts(self._parts())}

    def restore(self, state: State) -> None:
        self._closed_ms = int(state["closed_ms"])
        restore_parts(self._parts(), state)

    def _parts(self) -> dict[str, Stateful]:
        return {**self._families, "quality": self._quality}

    def _left_open(self, until_ms: int) -> Iterator[WindowValues]:
        for family in self._families.values():
            yield from family.values(lambda index: self._ends(index, until_ms, max_count=1))

    def _due(self, gps_ms: Ints, sliding: bool) -> Iterator[WindowValues]:
        last_ms, epochs_ms = int(gps_ms[-1]), gps_ms[:0]
        if sliding:
            epochs_ms = gps_ms[:1] if gps_ms[0] == last_ms else np.unique(gps_ms)
            epochs_ms = epochs_ms[epochs_ms % self._cadence.step_ms == 0]

        def ends(index: Index) -> Ints:
            window_ms = index.window_s * SECOND_MS
            is_crossed = last_ms // window_ms > self._closed_ms // window_ms
            return np.union1d(epochs_ms, self._ends(index, last_ms)) if is_crossed else epochs_ms

        for family in self._families.values():
            yield from family.values(ends)

    def _ends(self, index: Index, until_ms: int, max_count: int = 2**20) -> Ints:
        window_ms = index.window_s * SECOND_MS
        first = self._closed_ms // window_ms + 1
        return np.arange(
            window_ms * first, window_ms * min(until_ms // window_ms + 1, first + max_count), window_ms
        )


def split_backlog(block: BlockT) -> list[tuple[BlockT, bool]]:
    """Split a block so that, after a backlog of over 20 s, only the newest epoch gets sliding values.

    Returns each piece, and whether it gets them.
    """
    if not len(block) or block.gps_ms[-1] - block.gps_ms[0] <= _NEWS_MS:
        return [(block, True)]
    news = np.searchsorted(block.gps_ms, block.gps_ms[-1])
    return [(block[:news], False), (block[news:], True)]


def _finished(found: list[WindowValues]) -> Values:
    """Gather the windows that have a value into one block. Those of each index must be in order."""
    if not found:
        return Values.empty()
    found.sort(key=lambda each: INDEX_NUMBERS[each.of.name])
    for of, windows_of, value_of in found:
        if value_of.shape != (len(windows_of),):
            raise TypeError(f"the formula of {of.name} must give one value for each window")
    runs = [cell for of, _, value in found for cell in (len(value), INDEX_NUMBERS[of.name], of.window_s)]
    _, windows, value = zip(*found, strict=True)
    values = Values(*_columns(np.concatenate(windows), np.concatenate(value), np.array(runs)))
    end_ms = values.gps_ms
    return values[end_ms.argsort(kind="stable")] if np.count_nonzero(end_ms[1:] < end_ms[:-1]) else values


@kernel
def _columns(
    windows: Floats, value: Floats, runs: Ints
) -> tuple[Ints, Ints, Ints, Ints, Floats, Ints, Floats, Floats]:
    """Build the columns of Values. `runs` holds (count, index, window_s) for each index."""
    size = count(value.reshape(1, len(value)))[0]
    whole, real = np.empty((5, size), np.int64), np.empty((2, size))
    sky_deg = np.empty((size, windows.shape[1] - SKY))
    first = out = 0
    for at in range(0, len(runs), 3):
        for row in range(first, first + runs[at]):
            if not math.isnan(value[row]):
                whole[0, out], whole[1, out] = windows[row, END], windows[row, SATELLITE]
                whole[2, out], whole[3, out] = runs[at + 1], runs[at + 2]
                whole[4, out] = windows[row, SAMPLES]
                real[0, out], real[1, out] = _rounded(value[row]), windows[row, SAMPLING]
                for column in range(sky_deg.shape[1]):
                    sky_deg[out, column] = np.rint(windows[row, SKY + column] * _SKY_SCALE) / _SKY_SCALE + 0.0
                out += 1
        first += runs[at]
    return whole[0], whole[1], whole[2], whole[3], real[0], whole[4], real[1], sky_deg


@kernel
def _rounded(value: float) -> float:
    """Round to six significant digits.

    This is done once, here, so that a level always agrees with the digits that are shown.
    """
    decimals = _DIGITS - 1 - np.floor(math.log10(max(value, 1e-300)))
    scale = _POWERS_OF_TEN[int(min(max(decimals, 0), len(_POWERS_OF_TEN) - 1))]
    return float(np.rint(value * scale) / scale)
