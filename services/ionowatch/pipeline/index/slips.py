"""The count of broken arcs, so that data which scintillation removes doesn't look like calm."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.bus.blocks import Detrended
from ionowatch.bus.history import Cadence
from ionowatch.bus.stage import State
from ionowatch.gnss.time import SECOND_MS
from ionowatch.index.statistics import mean_sky
from ionowatch.index.windows import Ends, Found, RecentRows, tabled
from ionowatch.indices import Index
from ionowatch.settings import Settings

SERIES = ("breaks",)


class Slips:
    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        (self._index,) = indices
        self._recent = RecentRows(self._index.window_s * SECOND_MS)

    def add(self, piece: Detrended, closed_ms: int) -> None:
        # In data that is too slow for any arc, every epoch would count.
        broken = piece.broken & (piece.sampling_s <= self._index.slowest_sampling_s)
        if len(self._recent.rows) or np.count_nonzero(broken):
            self._recent.add(piece[broken], closed_ms)

    def values(self, ends: Ends) -> Iterator[Found]:
        if len(recent := self._recent.rows):
            end_ms, satellite, rows = self._recent.windows(
                ends(self._index), self._index.window_s * SECOND_MS
            )
            breaks, sampling_s = (rows >= 0).sum(axis=1), recent.sampling_s[rows.max(axis=1)]
            windows = tabled(end_ms, satellite, breaks, sampling_s, mean_sky(recent.sky_deg, rows))
            yield Found(self._index, windows, breaks.astype(float))

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)
