"""The windows of a station's indices of TEC. Each holds the epoch at its start, and not that at its end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, SKY_COLUMNS
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS, Block, Values
from ionowatch.model.declare_index import Index
from ionowatch.model.indices import INDEX_NUMBERS, TEC_INDICES
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.model.tables import Tec
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.support.arrays import Floats, Ints


@dataclass(frozen=True)
class _VerticalTec(Block):
    """The calibrated samples above the indices' mask."""

    vtec_tecu: Floats
    sampling_s: Floats


class TecWindows:
    """Keeps the latest vertical TEC, and gives the indices of the windows that are due."""

    def __init__(self, settings: Settings, names: Sequence[str]) -> None:
        self._mask_deg, self._closed_ms = settings.mask, 0
        self._indices = [settings.indices[name] for name in names if name in TEC_INDICES]
        self._longest_ms = SECOND_MS * max((index.window_s for index in self._indices), default=0)
        whole, real = np.empty(0, np.int64), np.empty(0)
        self._rows = _VerticalTec(whole, whole, real, real)
        self._last: dict[
            str, tuple[list[int], Values]
        ] = {}  # a window's bounds among the rows, and its value

    def add(self, rows: Tec, samples: TecSamples) -> None:
        """Take the next rows, with the samples that they were made from."""
        taken = np.flatnonzero((rows.sky_deg[:, ELEVATION] >= self._mask_deg) & ~np.isnan(rows.vtec_tecu))
        gps_ms = rows.start_ms[taken]
        sampling_s = samples.sampling_s[samples.gps_ms.searchsorted(gps_ms)]
        new = _VerticalTec(
            gps_ms,
            rows.satellite[taken],
            rows.vtec_tecu[taken],
            np.where(sampling_s > 0, sampling_s, Tec.span_s),
        )
        self._rows, self._last = _VerticalTec.join([self._needed(), new]), {}

    def follows_on(self, gps_ms: int) -> bool:
        return (gps_ms - 1) // MINUTE_MS * MINUTE_MS <= self._closed_ms

    def close(self, gps_ms: Ints, sliding: bool) -> list[Values]:
        """Compute the windows that these epochs close, and with `sliding` those that end at each."""
        if not len(gps_ms):
            return []
        found, last_ms = [], int(gps_ms[-1])
        for index in self._indices if len(self._rows) else ():
            window_ms = index.window_s * SECOND_MS
            if sliding and gps_ms[0] == last_ms and last_ms // window_ms == self._closed_ms // window_ms:
                found += [] if last_ms % SECOND_MS else [self._sliding(index, last_ms)]
            else:
                epochs_ms = gps_ms[gps_ms % SECOND_MS == 0] if sliding else gps_ms[:0]
                found.append(self._values(index, np.union1d(self._ends_ms(index, last_ms), epochs_ms)))
        self._closed_ms = last_ms
        if len(self._rows) and self._rows.gps_ms.item(-1) < last_ms - self._longest_ms:
            self._rows = self._needed()
        return found

    def left_open(self) -> Iterator[Values]:
        return (self._values(index, self._ends_ms(index, 2**62)) for index in self._indices)

    def save(self) -> State:
        return {"closed_ms": np.array(self._closed_ms), **vars(self._needed())}

    def restore(self, state: State) -> None:
        self._closed_ms = int(state["closed_ms"])
        self._rows = _VerticalTec(*(state[name] for name in vars(self._rows)))

    def _needed(self) -> _VerticalTec:
        return self._rows[self._rows.gps_ms.searchsorted(self._closed_ms - self._longest_ms) :]

    def _ends_ms(self, index: Index, until_ms: int) -> Ints:
        """The ends of the stored windows that have samples and are still open, up to a time."""
        window_ms = index.window_s * SECOND_MS
        ends_ms = (self._rows.gps_ms // window_ms + 1) * window_ms
        return np.unique(ends_ms[(ends_ms > self._closed_ms) & (ends_ms <= until_ms)])

    def _sliding(self, index: Index, end_ms: int) -> Values:
        """Compute one window, or reuse the last one's value: at 1 Hz, 30 in a row hold the same samples."""
        ends_ms = np.array([end_ms - index.window_s * SECOND_MS, end_ms])
        bounds, last = self._rows.gps_ms.searchsorted(ends_ms).tolist(), self._last.get(index.name)
        if not last or last[0] != bounds:
            last = self._last[index.name] = bounds, self._values(index, ends_ms[1:])
        return Values(ends_ms[1:], *last[1].columns()[1:]) if len(last[1]) else last[1]

    def _values(self, index: Index, ends_ms: Ints) -> Values:
        rows = self._rows
        firsts, stops = (
            rows.gps_ms.searchsorted(ends_ms - back_s * SECOND_MS) for back_s in (index.window_s, 0)
        )
        has_any = stops > firsts
        ends_ms, firsts, stops = ends_ms[has_any], firsts[has_any], stops[has_any]
        if not (size := len(ends_ms)):
            return Values.empty()
        counts = stops - firsts
        window = np.repeat(np.arange(size), counts)
        row = np.arange(len(window)) + (stops - np.cumsum(counts))[window]
        satellites, column = np.unique(rows.satellite[row], return_inverse=True)
        samples = np.full((size, len(satellites), index.window_s // Tec.span_s), np.nan)
        samples[window, column, (rows.gps_ms[row] - ends_ms[window]) // TEC_STEP_MS] = rows.vtec_tecu[row]
        return Values(
            ends_ms,
            np.full(size, STATION),
            np.full(size, INDEX_NUMBERS[index.name]),
            np.full(size, index.window_s),
            np.array([float(f"{value:.6g}") for value in index.formula(samples)]),
            counts,
            rows.sampling_s[stops - 1],
            np.full((size, len(SKY_COLUMNS)), np.nan),
        )
