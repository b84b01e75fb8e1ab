"""The count of broken arcs, so that data which scintillation removes doesn't look like calm."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import SERIES, Index
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State
from ionowatch.pipeline.index.recent import PLACE, STEP, RecentRows, by_satellite
from ionowatch.pipeline.index.windows import NO_SKY, SAMPLES, WIDTH, Ends, WindowValues, add_sky, set_window
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel


class SlipWindows:
    """Keeps the epochs at which arcs broke, and gives the indices that count them."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices, keep_ms = indices, max(index.window_s for index in indices) * SECOND_MS
        # In data that is too slow for any arc, every epoch would count.
        self._recent = RecentRows(
            keep_ms, settings.mask, SERIES["breaks"].slowest_sampling_s, only_broken=True
        )

    @classmethod
    def add(cls, cohort: Sequence[Self], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        RecentRows.add_all([each._recent for each in cohort], pieces, closed_ms)

    @classmethod
    def values(cls, cohort: Sequence[Self], ends: Ends) -> Iterator[WindowValues]:
        recents = [(at, each) for at, one in enumerate(cohort) if (each := one._recent).stop > each.start]
        for index in cohort[0]._indices if recents else ():
            due = ends(index), index.window_s * SECOND_MS
            windows = np.concatenate(
                [_windows(at, each.table, each.start, each.stop, *due) for at, each in recents]
            )
            sizes = windows[:, SAMPLES, None]
            breaks = np.where(np.arange(sizes.max(initial=1)) < sizes, 1.0, np.nan)
            yield WindowValues(index, windows, index.formula(breaks))

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)


@kernel
def _windows(member: int, table: Floats, start: int, stop: int, ends_ms: Ints, length_ms: int) -> Floats:
    """The windows of the satellites that have any break."""
    windows, size = np.empty((len(ends_ms) * min(stop - start, SATELLITE_LIMIT), WIDTH)), 0
    for end_ms in ends_ms:
        (rows, stops), first = by_satellite(table, start, stop, end_ms - length_ms, end_ms), 0
        for satellite in range(SATELLITE_LIMIT):
            if stops[satellite] > first:
                sky, row = NO_SKY, 0
                for at in range(first, stops[satellite]):
                    row = rows[at]
                    sky = add_sky(
                        sky,
                        table[row, PLACE],
                        table[row, PLACE + 1],
                        table[row, PLACE + 2],
                        table[row, PLACE + 3],
                    )
                set_window(windows, size, member, end_ms, satellite, table[row, STEP], sky)
                first, size = stops[satellite], size + 1
    return windows[:size]
