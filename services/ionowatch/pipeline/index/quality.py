"""Sums up what the checks found, into the rows of the tables `quality` and `tracking`."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import SATELLITE_LIMIT, STATION
from ionowatch.gnss.signals import SIGNALS
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Detrended
from ionowatch.model.declare_table import Table
from ionowatch.model.flags import (
    CLOCK_STEP,
    LOST,
    MOVING,
    ORBIT_REFUSED,
    OTHER_FREQUENCY,
    OUTAGE,
    PHASE_IN_METRES,
    PHASE_REVERSED,
    POSITION_REPLACED,
    RANGE_AGREES,
    SIGNAL_REFUSED,
    UNFIT,
    UNUSED,
)
from ionowatch.model.stage import State
from ionowatch.model.tables import DROPS, SIGNAL_CODES, Quality, Tracking
from ionowatch.support.arrays import Flags, Floats, Ints, Records, sparse_zeros
from ionowatch.support.kernel import kernel

_UNFIT, _WRONG_PHASE, _NO_PAIR, _WRONG_ORBIT, _NO_ORBIT = range(len(DROPS))
_FAST = 1 << 20  # among a window's flags: it had a filtered phase, so the antenna was checked
_COUNTS = [("samples", "i8"), ("slips", "i8"), ("dropped", "i8", len(DROPS)), ("flags", "i8")]
_WINDOW = np.dtype(
    [
        ("end_ms", "i8"),
        ("last_ms", "i8"),
        ("step_ms", "i8"),
        ("epochs", "i8"),
        ("outages", "i8"),
        ("clock_steps", "i8"),
        ("stepped_ms", "i8"),
        *_COUNTS,
    ]
)
# `rival` is the latest other pair. It takes the place of `pair` once it has given more samples.
_SATELLITE = np.dtype(
    [
        ("end_ms", "i8"),
        ("satellite", "i8"),
        ("pair", "i8"),
        ("of_pair", "i8"),
        ("rival", "i8"),
        ("of_rival", "i8"),
        *_COUNTS,
    ]
)
_WINDOW_MS, _HOUR_MS = Quality.span_s * SECOND_MS, Tracking.span_s * SECOND_MS
_NO_WINDOWS, _NO_SATELLITES = np.empty(0, _WINDOW), np.empty(0, _SATELLITE)
_CODE_OF_SIGNAL = np.array([SIGNAL_CODES.index(signal.code) for signal in SIGNALS])


class QualityCounter:
    """Counts a station's samples. A row is due once an epoch has reached its end."""

    def __init__(self, mask_deg: float) -> None:
        self._mask_deg = float(mask_deg)
        self._window, self._satellites = np.zeros(1, _WINDOW), sparse_zeros((SATELLITE_LIMIT,), _SATELLITE)
        self._open_end_ms = 0  # a block inside that window closes no row

    def push(self, block: Detrended, start: int, stop: int, first_ms: int, last_ms: int) -> list[Table]:
        """Count some rows of a block, whose first and last times are given."""
        rows = block.gps_ms, block.satellite, block.sky_deg, block.sampling_s, block.broken, block.pair
        closed, ended = _NO_WINDOWS, _NO_SATELLITES
        if not self._open_end_ms - _WINDOW_MS < first_ms <= last_ms < self._open_end_ms:
            closed = np.empty(min((last_ms - first_ms) // _WINDOW_MS, stop - start) + 3, _WINDOW)
            ended = np.empty(stop - start + SATELLITE_LIMIT, _SATELLITE)
            self._open_end_ms = last_ms + -last_ms % _WINDOW_MS
        state = self._mask_deg, self._window, self._satellites, closed, ended
        windows, satellites = _count(start, stop, *rows, block.flags, block.filtered_phase_rad, *state)
        return _tables(closed[:windows], ended[:satellites]) if windows or satellites else []

    def flush(self) -> list[Table]:
        """The rows that are still open. The state stays as it is."""
        return _tables(
            self._window[self._window["end_ms"] > 0], self._satellites[self._satellites["end_ms"] > 0]
        )

    def save(self) -> State:
        return {"window": self._window.copy(), "tracking": self._satellites[self._satellites["end_ms"] > 0]}

    def restore(self, state: State) -> None:
        self._window, self._satellites = state["window"].copy(), sparse_zeros((SATELLITE_LIMIT,), _SATELLITE)
        self._satellites[state["tracking"]["satellite"]] = state["tracking"]
        self._open_end_ms = 0


def _tables(windows: Records, satellites: Records) -> list[Table]:
    return [
        *([_quality(windows)] if len(windows) else []),
        *([_tracking(satellites)] if len(satellites) else []),
    ]


def _quality(windows: Records) -> Quality:
    flags, dropped = windows["flags"], dict(zip(DROPS, windows["dropped"].T.copy(), strict=True))
    mended = PHASE_IN_METRES | PHASE_REVERSED | OTHER_FREQUENCY
    return Quality(
        windows["end_ms"].copy(),
        np.full(len(windows), STATION),
        expected_epochs=np.maximum(
            _WINDOW_MS // np.where(windows["step_ms"], windows["step_ms"], _WINDOW_MS), windows["epochs"]
        ),
        **{name: windows[name].copy() for name in ("epochs", "samples", "slips", "outages", "clock_steps")},
        **dropped,
        position=_last_of(flags, RANGE_AGREES, POSITION_REPLACED),
        phases=_last_of(flags, mended, SIGNAL_REFUSED),
        antenna=_last_of(flags, _FAST, MOVING),
        receiver=_last_of(flags, UNFIT),
    )


def _tracking(satellites: Records) -> Tracking:
    dropped = satellites["dropped"]
    first, second = np.divmod(satellites["pair"], 256)
    return Tracking(
        satellites["end_ms"].copy(),
        satellites["satellite"].copy(),
        _CODE_OF_SIGNAL.take(first, mode="clip"),
        _CODE_OF_SIGNAL.take(second, mode="clip"),
        satellites["samples"].copy(),
        satellites["samples"] - satellites["of_pair"],
        satellites["slips"].copy(),
        dropped.sum(axis=1),
        np.where(dropped.any(axis=1), 1 + dropped.argmax(axis=1), 0),
        _last_of(satellites["flags"], PHASE_IN_METRES, PHASE_REVERSED, OTHER_FREQUENCY),
    )


def _last_of(flags: Ints, *bits: int) -> Ints:
    """The place, from 1, of the last of these bits that is set, or 0."""
    places = {bit: place for place, bit in enumerate(bits, 1)}
    return np.array([max([places[bit] for bit in bits if each & bit], default=0) for each in flags.tolist()])


@kernel
def _count(
    start: int,
    stop: int,
    gps_ms: Ints,
    satellite: Ints,
    sky_deg: Floats,
    sampling_s: Floats,
    broken: Flags,
    pair: Ints,
    flags: Ints,
    phase_rad: Floats,
    mask_deg: float,
    windows: Records,
    satellites: Records,
    closed: Records,
    ended: Records,
) -> tuple[int, int]:
    """Add rows to the open records. Those that close go into `closed` and `ended`, and are counted."""
    window, closed_count, ended_count = windows[0], 0, 0
    for row in range(start, stop + 1):
        # After the last row, only what ends at its epoch is due.
        now_ms = gps_ms[row] if row < stop else window.last_ms + 1
        if now_ms != window.last_ms:
            if 0 < window.end_ms < now_ms:
                closed[closed_count], closed_count = window, closed_count + 1
                window.end_ms = window.epochs = window.outages = window.clock_steps = 0
                _clear(window)
            if (now_ms - 1) // _HOUR_MS != (window.last_ms - 1) // _HOUR_MS:
                for own in satellites:
                    if own.end_ms:
                        ended[ended_count], ended_count = own, ended_count + 1
                        own.end_ms = own.pair = own.of_pair = own.rival = own.of_rival = 0
                        _clear(own)
            if row == stop:
                break
            window.end_ms, window.last_ms = now_ms + -now_ms % _WINDOW_MS, now_ms
            window.epochs, window.step_ms = window.epochs + 1, 0
        if sampling_s[row] > 0 and not 0 < window.step_ms <= sampling_s[row] * SECOND_MS:
            window.step_ms = round(sampling_s[row] * SECOND_MS)
        window.flags |= flags[row] | _FAST * (not math.isnan(phase_rad[row]))
        if flags[row] & CLOCK_STEP and window.stepped_ms != now_ms:
            window.clock_steps, window.stepped_ms = window.clock_steps + 1, now_ms
        if not sky_deg[row, ELEVATION] < mask_deg:
            own, drop = satellites[satellite[row]], _why_dropped(flags[row], sky_deg[row, ELEVATION])
            own.end_ms, own.satellite = now_ms + -now_ms % _HOUR_MS, satellite[row]
            own.flags |= flags[row]
            if drop >= 0:
                own.dropped[drop] += 1
                window.dropped[drop] += 1
            else:
                own.slips, window.slips = own.slips + broken[row], window.slips + broken[row]
                window.outages += flags[row] & OUTAGE > 0
                if not flags[row] & LOST:
                    window.samples += 1
                    _add_sample(own, pair[row])
    return closed_count, ended_count


@kernel
def _clear(counts: Any) -> None:
    counts.samples = counts.slips = counts.flags = 0
    counts.dropped[:] = 0


@kernel
def _why_dropped(flags: int, elevation_deg: float) -> int:
    """The place of the reason in DROPS, or −1."""
    if flags & UNUSED:
        return _WRONG_PHASE if flags & SIGNAL_REFUSED else _NO_PAIR
    if math.isnan(elevation_deg):
        return _WRONG_ORBIT if flags & ORBIT_REFUSED else _NO_ORBIT
    return _UNFIT if flags & UNFIT else -1


@kernel
def _add_sample(own: Any, pair: int) -> None:
    own.samples += 1
    if pair == own.pair:
        own.of_pair += 1
        return
    own.rival, own.of_rival = pair, 1 + own.of_rival * (pair == own.rival)
    if own.of_rival > own.of_pair:
        own.pair, own.of_pair, own.rival, own.of_rival = own.rival, own.of_rival, own.pair, own.of_pair
