"""The indices that are made of every sample of the phase in a minute."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.arrays import Flags, Ints
from ionowatch.bus.blocks import Detrended, Values
from ionowatch.bus.history import Cadence
from ionowatch.bus.stage import State
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.index import formulas
from ionowatch.index.statistics import less_line, mean_sky
from ionowatch.index.windows import Ends, RecentRows, values_of
from ionowatch.indices import Index
from ionowatch.settings import Settings

SERIES = ("phase",)


class Scintillation:
    """Slower than 1 Hz, Φε is the ionospheric phase less its line over the minute, both ends included."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices, self._settings = indices, settings
        self._recent = RecentRows(MINUTE_MS)

    def add(self, piece: Detrended, closed_ms: int) -> None:
        unfit = (piece.sampling_s > self._indices[0].slowest_sampling_s) | (piece.sampling_s <= 1)
        self._recent.add(piece[~unfit & ~np.isnan(piece.ionospheric_phase_rad)], closed_ms)

    def values(self, ends: Ends) -> Iterator[Values]:
        recent, ends_ms = self._recent.rows, ends(self._indices[0])
        if not (len(recent) and len(ends_ms)):
            return
        end_ms, satellite, rows = self._recent.windows(ends_ms, MINUTE_MS + 1)
        used = _longest_arc(recent.arc_ms, rows)
        sizes, sampling_s = used.sum(axis=1), recent.sampling_s[rows.max(axis=1)]
        share = sizes / (np.floor(MINUTE_MS / SECOND_MS / sampling_s) + 1)
        fit = (share >= min(index.least_share for index in self._indices) - 1e-9) & (sizes > 2)
        rows, used = rows[fit], used[fit]

        times_s = np.where(used, (recent.gps_ms[rows] - end_ms[fit, None]) / SECOND_MS, np.nan)
        phase = less_line(np.where(used, recent.ionospheric_phase_rad[rows], np.nan), times_s)
        phase_rate = np.diff(phase) / np.diff(times_s)
        found = {
            "sigma_phi": formulas.sigma_phi(phase) / self._settings.slow_sigma_phi_divisor,
            "s_phi": formulas.s_phi(phase_rate),
            "sigma_chain": formulas.sigma_chain(phase[:, 1:], phase_rate),
        }
        sky_deg = mean_sky(recent.sky_deg[rows], used)
        for index in self._indices:
            columns = (end_ms[fit], satellite[fit], found[index.name], sizes[fit], sampling_s[fit], sky_deg)
            yield values_of(index, *columns)[share[fit] >= index.least_share - 1e-9]

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)


def _longest_arc(arc_ms: Ints, rows: Ints) -> Flags:
    """An arc with over half of a window's samples holds the middle one."""
    middle = rows[np.arange(len(rows)), (rows >= 0).sum(axis=1) // 2]
    found: Flags = (rows >= 0) & (arc_ms[rows] == arc_ms[middle, None])
    return found
