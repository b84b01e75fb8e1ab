"""The indices that are made of every sample of the phase, or of the intensity, in a minute."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import FAST_S, Index
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.pipeline.index.windows import (
    SAMPLES,
    SAMPLING,
    Ends,
    RecentRows,
    WindowValues,
    mean_sky,
    tabled,
)
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import detrend_linear, mean

_NONE = np.empty(0)  # slow data gives no intensity


class ScintillationWindows:
    """Keeps the last minute of every epoch, and gives the indices of its phase and intensity."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._of_phase = [index for index in indices if index.series != "intensity"]
        self._of_intensity = [index for index in indices if index.series == "intensity"]
        self._first, self._divisor = indices[0], float(settings.slow_sigma_phi_divisor)
        self._slowest_s = max(index.slowest_sampling_s for index in indices)
        self._recent = RecentRows(MINUTE_MS)

    def add(self, piece: IndexSamples, closed_ms: int) -> None:
        too_slow = piece.sampling_s > self._slowest_s
        self._recent.add(piece[~too_slow] if np.count_nonzero(too_slow) else piece, closed_ms)

    def values(self, ends: Ends) -> Iterator[WindowValues]:
        recent, ends_ms = self._recent.rows, ends(self._first)
        if not (len(recent) and len(ends_ms)):
            return
        shared = recent.gps_ms, recent.arc_ms, recent.sampling_s, recent.sky_deg
        spans = self._recent.windows(ends_ms, MINUTE_MS + 1)
        if self._of_phase:
            windows, phase, times_s = _minutes(
                *shared, recent.filtered_phase_rad, recent.ionospheric_phase_rad, *spans
            )
            phase, phase_rate = _phase_and_rate(windows, phase, times_s)
            yield from self._apply(self._of_phase, windows, phase=phase, phase_rate=phase_rate)
        if self._of_intensity:
            windows, intensity, times_s = _minutes(*shared, recent.intensity, _NONE, *spans)
            yield from self._apply(self._of_intensity, windows, intensity=_levelled(intensity, times_s))

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)

    def _apply(self, indices: list[Index], windows: Floats, **samples: Floats) -> Iterator[WindowValues]:
        for index in indices:
            value = index.formula(*(samples[name] for name in index.parameters))
            slow_divisor = self._divisor if index.estimates_phi60 else 1.0
            yield WindowValues(index, windows, _if_enough(value, windows, index.least_share, slow_divisor))


@kernel
def _minutes(
    gps_ms: Ints,
    arc_ms: Ints,
    sampling_s: Floats,
    sky_deg: Floats,
    of_fast: Floats,
    of_slow: Floats,
    end_ms: Ints,
    satellite: Ints,
    rows: Ints,
) -> tuple[Floats, Floats, Floats]:
    """The windows, and the samples of each one's longest arc: their values, and times before the end."""
    samples, times_s = np.full(rows.shape, math.nan), np.full(rows.shape, math.nan)
    used, sizes = np.full(rows.shape, -1), np.zeros(len(rows), np.int64)
    usable, steps_s = np.empty(rows.shape[1], np.int64), np.empty(len(rows))
    for window in range(len(rows)):
        steps_s[window] = sampling_s[rows[window].max()]
        is_fast = steps_s[window] <= FAST_S
        column, count = of_fast if is_fast else of_slow, 0
        # Slow data has so few samples that its minute includes both ends.
        first_ms = end_ms[window] - MINUTE_MS + (1 if is_fast else 0)
        for at in range(rows.shape[1] if len(column) else 0):
            row = rows[window, at]
            if row >= 0 and gps_ms[row] >= first_ms and not math.isnan(column[row]):
                usable[count], count = at, count + 1
        for at in usable[:count]:
            # An arc with over half of the samples holds the middle one.
            row, middle = rows[window, at], rows[window, usable[count // 2]]
            if arc_ms[row] == arc_ms[middle]:
                samples[window, at], used[window, at] = column[row], row
                times_s[window, at] = (gps_ms[row] - end_ms[window]) / SECOND_MS
                sizes[window] += 1
    return tabled(end_ms, satellite, sizes, steps_s, mean_sky(sky_deg, used)), samples, times_s


@kernel
def _phase_and_rate(windows: Floats, phase: Floats, times_s: Floats) -> tuple[Floats, Floats]:
    """Φε and dΦε/dt. At 1 Hz the phase is Φε. Slower, Φε is the ionospheric phase less its line."""
    phase_rate = np.full(phase.shape, math.nan)
    for window in range(len(windows)):
        if not windows[window, SAMPLING] <= FAST_S:
            level = detrend_linear(phase[window : window + 1], times_s[window : window + 1])
            for at in range(phase.shape[1]):
                phase[window, at] = level[0, at]
        for at in range(1, phase.shape[1]):
            step_s = times_s[window, at] - times_s[window, at - 1]
            phase_rate[window, at] = (phase[window, at] - phase[window, at - 1]) / step_s
    return phase, phase_rate


@kernel
def _levelled(intensity: Floats, times_s: Floats) -> Floats:
    """The intensity without its slope over the window, and with its mean."""
    level, means = detrend_linear(intensity, times_s), mean(intensity)
    for window in range(len(level)):
        for at in range(level.shape[1]):
            level[window, at] += means[window]
    return level


@kernel
def _if_enough(value: Floats, windows: Floats, least_share: float, slow_divisor: float) -> Floats:
    """The values of the windows that have enough samples, and NaN for the rest."""
    found = np.full(len(windows), math.nan)
    for window in range(len(windows)):
        samples, sampling_s = windows[window, SAMPLES], windows[window, SAMPLING]
        is_fast = sampling_s <= FAST_S
        full = np.floor(60 / sampling_s + 1e-6) + (0 if is_fast else 1)
        if samples >= least_share * full - 1e-9 and samples > 2:
            found[window] = value[window] if is_fast else value[window] / slow_divisor
    return found
