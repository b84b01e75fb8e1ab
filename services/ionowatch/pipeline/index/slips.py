"""The count of broken arcs, so that data which scintillation removes doesn't look like calm."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import SERIES, Index
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.pipeline.index.windows import Ends, RecentRows, WindowValues, mean_sky, tabled


class SlipWindows:
    """Keeps the epochs at which arcs broke, and gives the indices that count them."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices = indices
        self._recent = RecentRows(max(index.window_s for index in indices) * SECOND_MS)

    def add(self, piece: IndexSamples, closed_ms: int) -> None:
        # In data that is too slow for any arc, every epoch would count.
        broken = piece.broken & (piece.sampling_s <= SERIES["breaks"].slowest_sampling_s)
        if len(self._recent.rows) or np.count_nonzero(broken):
            self._recent.add(piece[broken], closed_ms)

    def values(self, ends: Ends) -> Iterator[WindowValues]:
        recent = self._recent.rows
        for index in self._indices if len(recent) else ():
            end_ms, satellite, rows = self._recent.windows(ends(index), index.window_s * SECOND_MS)
            sizes, sampling_s = (rows >= 0).sum(axis=1), recent.sampling_s[rows.max(axis=1)]
            windows = tabled(end_ms, satellite, sizes, sampling_s, mean_sky(recent.sky_deg, rows))
            yield WindowValues(index, windows, index.formula(np.where(rows >= 0, 1.0, np.nan)))

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)
