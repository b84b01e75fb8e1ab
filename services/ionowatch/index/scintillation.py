"""The indices that are made of every sample of the phase, or of the intensity, in a minute."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.arrays import Flags, Floats, Ints
from ionowatch.bus.blocks import Detrended, Values
from ionowatch.bus.history import Cadence
from ionowatch.bus.stage import State
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.index import formulas
from ionowatch.index.statistics import less_line, mean, mean_sky
from ionowatch.index.windows import Ends, RecentRows, values_of
from ionowatch.indices import FAST_S, Index
from ionowatch.settings import Settings

SERIES = ("phase", "intensity")


class Scintillation:
    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._indices, self._settings = indices, settings
        self._slowest_s = max(index.slowest_sampling_s for index in indices)
        self._recent = RecentRows(MINUTE_MS)

    def add(self, piece: Detrended, closed_ms: int) -> None:
        self._recent.add(piece[~(piece.sampling_s > self._slowest_s)], closed_ms)

    def values(self, ends: Ends) -> Iterator[Values]:
        recent, ends_ms = self._recent.rows, ends(self._indices[0])
        if not (len(recent) and len(ends_ms)):
            return
        end_ms, satellite, rows = self._recent.windows(ends_ms, MINUTE_MS + 1)
        sampling_s = recent.sampling_s[rows.max(axis=1)]
        fast, times_s = sampling_s <= FAST_S, (recent.gps_ms[rows] - end_ms[:, None]) / SECOND_MS
        # Slow data has so few samples that its minute includes both ends.
        inside = (rows >= 0) & ~(fast[:, None] & (times_s == -60))
        full = np.floor(60 / sampling_s + 1e-6) + ~fast

        for series, measure in (("phase", self._of_phase), ("intensity", self._of_intensity)):
            if not (indices := [index for index in self._indices if index.series == series]):
                continue
            samples = self._samples(series, rows, fast)
            used = _longest_arc(recent.arc_ms[rows], inside & ~np.isnan(samples))
            sizes = used.sum(axis=1)
            found = measure(np.where(used, samples, np.nan), np.where(used, times_s, np.nan), fast)
            sky_deg = mean_sky(recent.sky_deg[rows], used)
            for index in indices:
                values = values_of(index, end_ms, satellite, found[index.name], sizes, sampling_s, sky_deg)
                enough = (sizes >= index.least_share * full - 1e-9) & (sizes > 2)
                yield values if enough.all() else values[enough]

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)

    def _samples(self, series: str, rows: Ints, fast: Flags) -> Floats:
        recent = self._recent.rows
        if series == "phase":
            return np.where(
                fast[:, None], recent.filtered_phase_rad[rows], recent.ionospheric_phase_rad[rows]
            )
        return np.where(fast[:, None], recent.intensity[rows], np.nan)

    def _of_phase(self, phase: Floats, times_s: Floats, fast: Flags) -> dict[str, Floats]:
        """At 1 Hz the phase is Φε already. Slower, Φε is the ionospheric phase less its line."""
        if not fast.all():
            phase[~fast] = less_line(phase[~fast], times_s[~fast])
        phase_rate = np.diff(phase) / np.diff(times_s)
        return {
            "sigma_phi": formulas.sigma_phi(phase) / np.where(fast, 1, self._settings.slow_sigma_phi_divisor),
            "s_phi": formulas.s_phi(phase_rate),
            "sigma_chain": formulas.sigma_chain(phase[:, 1:], phase_rate),
        }

    def _of_intensity(self, intensity: Floats, times_s: Floats, fast: Flags) -> dict[str, Floats]:
        return {"s4": formulas.s4(less_line(intensity, times_s) + mean(intensity)[:, None])}


def _longest_arc(arc_ms: Ints, usable: Flags) -> Flags:
    """An arc with over half of a window's samples holds the middle one."""
    so_far = usable.cumsum(axis=1)
    middle = (2 * so_far > so_far[:, -1:]).argmax(axis=1)
    found: Flags = usable & (arc_ms == arc_ms[np.arange(len(middle)), middle, None])
    return found
