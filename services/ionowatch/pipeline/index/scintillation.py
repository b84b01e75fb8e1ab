"""The indices that are made of every sample of the phase, or of the intensity, in a minute."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import FAST_S, Index
from ionowatch.model.ring_buffer import Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State
from ionowatch.pipeline.index.recent import (
    ARC,
    FILTERED,
    INTENSITY,
    IONOSPHERIC,
    PLACE,
    STEP,
    TIME,
    RecentRows,
    by_satellite,
)
from ionowatch.pipeline.index.windows import (
    NO_SKY,
    SAMPLES,
    SAMPLING,
    WIDTH,
    Ends,
    SkySums,
    WindowValues,
    add_sky,
    set_window,
)
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.support.statistics import detrend_linear, mean

_OF_PHASE, _OF_INTENSITY = range(2)


class ScintillationWindows:
    """Keeps the last minute of every epoch, and gives the indices of its phase and intensity."""

    def __init__(self, indices: Sequence[Index], settings: Settings, cadence: Cadence) -> None:
        self._of_phase = [index for index in indices if index.series != "intensity"]
        self._of_intensity = [index for index in indices if index.series == "intensity"]
        self._first, self._divisor = indices[0], float(settings.slow_sigma_phi_divisor)
        self._recent = RecentRows(
            MINUTE_MS, settings.mask, max(index.slowest_sampling_s for index in indices)
        )
        self._satellites, self._width = 0, 1  # the windows of an end and the samples of a window, last time

    @classmethod
    def add(cls, cohort: Sequence[Self], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        RecentRows.add_all([each._recent for each in cohort], pieces, closed_ms)

    @classmethod
    def values(cls, cohort: Sequence[Self], ends: Ends) -> Iterator[WindowValues]:
        first = cohort[0]
        if not (len(ends_ms := ends(first._first)) and any(each._recent.stop for each in cohort)):
            return
        while not (found := cls._gather(cohort, ends_ms)):
            pass
        if first._of_phase:
            windows, phase, times_s = (each[_OF_PHASE] for each in found)
            phase, phase_rate = _phase_and_rate(windows, phase, times_s)
            yield from first._apply(first._of_phase, windows, phase=phase, phase_rate=phase_rate)
        if first._of_intensity:
            windows, intensity, times_s = (each[_OF_INTENSITY] for each in found)
            yield from first._apply(first._of_intensity, windows, intensity=_levelled(intensity, times_s))

    def save(self) -> State:
        return self._recent.save()

    def restore(self, state: State) -> None:
        self._recent.restore(state)

    @classmethod
    def _gather(cls, cohort: Sequence[Self], ends_ms: Ints) -> tuple[Floats, Floats, Floats] | None:
        """The windows, samples and times of both series, or None if they need more room than last time."""
        room = len(ends_ms) * sum(member._satellites + 1 for member in cohort)
        width, size = max(member._width for member in cohort), 0
        windows, samples, times_s = np.empty((2, room, WIDTH)), *np.empty((2, 2, room, width))
        for at, member in enumerate(cohort):
            recent, before = member._recent, size
            size, member._width = _minutes(
                at, recent.table, recent.start, recent.stop, ends_ms, size, windows, samples, times_s
            )
            member._satellites = -((before - size) // len(ends_ms))
        if size > room or any(member._width > width for member in cohort):
            return None
        return windows[:, :size], samples[:, :size], times_s[:, :size]

    def _apply(self, indices: list[Index], windows: Floats, **samples: Floats) -> Iterator[WindowValues]:
        for index in indices:
            value = index.formula(*(samples[name] for name in index.parameters))
            slow_divisor = self._divisor if index.estimates_phi60 else 1.0
            yield WindowValues(index, windows, _if_enough(value, windows, index.least_share, slow_divisor))


@kernel
def _minutes(
    member: int,
    table: Floats,
    start: int,
    stop: int,
    ends_ms: Ints,
    size: int,
    windows: Floats,
    samples: Floats,
    times_s: Floats,
) -> tuple[int, int]:
    """Add windows after the first `size`, where they fit, for the phase and the intensity.

    Returns the new size, and the most samples of any.
    """
    width, sky = 1, NO_SKY
    for end_ms in ends_ms:
        (rows, stops), first = by_satellite(table, start, stop, end_ms - MINUTE_MS - 1, end_ms), 0
        for satellite in range(SATELLITE_LIMIT):
            if stops[satellite] == first:
                continue
            own, first = rows[first : stops[satellite]], stops[satellite]
            width, step_s = max(width, len(own)), table[own[-1], STEP]
            if size < windows.shape[1] and len(own) <= samples.shape[2]:
                for series in range(len(windows)):
                    is_fast = step_s <= FAST_S
                    column = INTENSITY if series == _OF_INTENSITY else FILTERED if is_fast else IONOSPHERIC
                    # Slow data gives no intensity. It has so few samples that its minute includes both ends.
                    first_ms = end_ms - MINUTE_MS + is_fast if is_fast or series == _OF_PHASE else end_ms + 1
                    own_samples, own_times_s = samples[series, size], times_s[series, size]
                    if not (
                        series
                        and is_fast
                        and _like_phase(table, own, times_s[_OF_PHASE, size], own_samples, own_times_s)
                    ):
                        sky = _longest_arc(table, own, column, first_ms, end_ms, own_samples, own_times_s)
                    set_window(windows[series], size, member, end_ms, satellite, step_s, sky)
            size += 1
    return size, width


@kernel
def _longest_arc(
    table: Floats, rows: Ints, column: int, first_ms: int, end_ms: int, samples: Floats, times_s: Floats
) -> SkySums:
    """Fill in the values of a window's longest arc, and their times before the end. Returns their sky."""
    count, arc_ms, sky = 0, table[rows[0], ARC], NO_SKY
    if arc_ms != table[rows[-1], ARC]:  # an arc with over half of the samples holds the middle one
        usable = np.empty_like(rows)
        for row in rows:
            if table[row, TIME] >= first_ms and not math.isnan(table[row, column]):
                usable[count], count = row, count + 1
        arc_ms = table[usable[count // 2], ARC] if count else arc_ms
    for at in range(len(rows)):
        row = np.uint64(rows[at])  # which spares the test for a sign
        if table[row, ARC] == arc_ms and table[row, TIME] >= first_ms and not math.isnan(table[row, column]):
            samples[at], times_s[at] = table[row, column], (table[row, TIME] - end_ms) / SECOND_MS
            sky = add_sky(
                sky, table[row, PLACE], table[row, PLACE + 1], table[row, PLACE + 2], table[row, PLACE + 3]
            )
        else:
            samples[at] = times_s[at] = math.nan
    for at in range(len(rows), len(samples)):
        samples[at] = times_s[at] = math.nan
    return sky


@kernel
def _like_phase(table: Floats, rows: Ints, phase_times_s: Floats, samples: Floats, times_s: Floats) -> bool:
    """Fill in the intensity at the phase's times. Returns whether both have all rows, and so the same sky.

    The first row may lie at the window's start, which is no part of it.
    """
    lacking = 0
    for at in range(len(samples)):
        times_s[at], is_row = phase_times_s[at], at < len(rows)
        samples[at] = (
            table[np.uint64(rows[at]), INTENSITY] if is_row and not math.isnan(times_s[at]) else math.nan
        )
        lacking += is_row and math.isnan(samples[at])
    is_before = table[rows[0], TIME] + MINUTE_MS <= table[rows[-1], TIME]
    return lacking == int(is_before)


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
