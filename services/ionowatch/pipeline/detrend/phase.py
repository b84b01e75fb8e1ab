"""The detrended phase Φε at 1 Hz or faster: the first carrier less range and clock, through a high-pass.

All of it is done on second differences, which the filter would take anyway. There the range is only its
acceleration, which hardly depends on the ephemeris or the station's position, and no satellite has a
constant or a rate of its own. So a new ephemeris, or a satellite that joins or leaves the clock's mean,
makes no step.

A satellite's clock moves both carriers by the same distance, so it is absent from the phase that TEC gives.
That phase has the noise of two carriers, and is taken only while it is clearly the quieter of the two.
"""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import ADVANCE_M_HZ2_PER_TECU, LIGHT_M_PER_S
from ionowatch.gnss.geometry import AZIMUTH, ELEVATION
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import FAST_GAP_MS, Arcs
from ionowatch.model.declare_index import FAST_S
from ionowatch.model.flags import BOTH_CARRIERS, CLOCK_STEP, MOVING
from ionowatch.model.stage import State
from ionowatch.pipeline.detrend.butterworth import SECTIONS, design, high_pass
from ionowatch.pipeline.detrend.clock import MIN_SATELLITES, common_miss_m, sampling_jump_s
from ionowatch.pipeline.detrend.motion import MOTION, judge_motion
from ionowatch.support.arrays import Floats, Ints, Records, sparse_zeros
from ionowatch.support.kernel import kernel
from ionowatch.support.order import median_of

_SETTLING_MS = 30 * SECOND_MS  # five time constants of the slowest pole
_WILDEST_MISS_M = 2.0  # 66 rad on L1, which no receiver could track
_SCATTER_MEMORY_S = 20.0
_POWER_MEMORY_S = 20.0
_VISIBLE_JUMP_S, _JITTER_MS = 2e-5, MINUTE_MS  # two jumps so close show that more will come
_QUIETER = 1.25**2  # in power

_CARRIER = np.dtype(
    [
        ("gps_ms", "i8"),
        ("arc_ms", "i8"),
        ("carrier_hz", "f8"),
        ("phase_cycles", "f8"),
        ("clock_m", "f8"),  # the station's, at that epoch
        ("shift_s", "f8"),
        ("step_s", "f8"),
        ("rate_m_per_s", "f8"),  # over that step, without the clock. NaN if there was none.
        ("variance_m2", "f8"),  # of its misses
        ("filtered_since_ms", "i8"),
        ("memory", "f8", (SECTIONS, 2)),
        # The same phase as TEC gives it, and the recent power of each once filtered.
        ("ionosphere_m", "f8"),
        ("ionosphere_m_per_s", "f8"),
        ("ionosphere_since_ms", "i8"),
        ("ionosphere_memory", "f8", (SECTIONS, 2)),
        ("ionosphere_power_m2", "f8"),
        ("power_m2", "f8"),
    ]
)
_STATION = np.dtype(
    [
        ("gps_ms", "i8"),
        ("sampling_s", "f8"),
        ("clock_m", "f8"),
        ("shift_s", "f8"),
        ("jumped_ms", "i8"),
        ("jittering_until_ms", "i8"),
        *MOTION,
    ]
)


class FastPhase:
    """Detrends the first carrier's phase of each satellite, for data at 1 Hz or faster."""

    def __init__(self) -> None:
        self._carriers, self._station = sparse_zeros((SATELLITE_LIMIT,), _CARRIER), np.zeros(1, _STATION)

    def push(self, block: Arcs, start: int, stop: int, phase_rad: Floats, flags: Ints) -> None:
        """Take some rows. Fill in their Φε, or NaN, and add to their flags what was found here."""
        rows = block.satellite, block.arc_ms, block.carrier_hz, block.phase_cycles, block.range_m_per_s2
        more = block.tec_tecu, block.sky_deg, flags, phase_rad
        _detrend(start, stop, block.gps_ms, block.sampling_s, *rows, *more, self._carriers, self._station)

    def save(self) -> State:
        satellites = np.flatnonzero(self._carriers["gps_ms"] > max(self._station["gps_ms"][0] - MINUTE_MS, 0))
        return {
            "satellites": satellites,
            "carriers": self._carriers[satellites],
            "station": self._station.copy(),
        }

    def restore(self, state: State) -> None:
        self._carriers, self._station = sparse_zeros((SATELLITE_LIMIT,), _CARRIER), state["station"].copy()
        self._carriers[state["satellites"]] = state["carriers"]


@kernel
def _detrend(
    stop: int,
    end: int,
    gps_ms: Ints,
    sampling_s: Floats,
    satellite: Ints,
    arc_ms: Ints,
    carrier_hz: Floats,
    phase_cycles: Floats,
    range_m_per_s2: Floats,
    tec_tecu: Floats,
    sky_deg: Floats,
    flags: Ints,
    found: Floats,
    carriers: Records,
    stations: Records,
) -> None:
    found[stop:end] = math.nan
    station, sections, designed_s = stations[0], np.empty((SECTIONS, 3)), 0.0
    moves_m, offers = np.empty(SATELLITE_LIMIT), np.empty((5, SATELLITE_LIMIT))
    while stop < end:
        start, now_ms, finest_s = stop, gps_ms[stop], math.inf
        while stop < end and gps_ms[stop] == now_ms:
            finest_s, stop = sampling_s[stop] if sampling_s[stop] < finest_s else finest_s, stop + 1
        if finest_s > FAST_S:
            continue
        if finest_s != designed_s:
            design(finest_s, sections)
            designed_s = finest_s
        count = 0
        for row in range(start, stop):
            carrier = carriers[satellite[row]]
            unbroken = arc_ms[row] == carrier.arc_ms and carrier_hz[row] == carrier.carrier_hz
            unbroken &= now_ms - carrier.gps_ms <= FAST_GAP_MS and math.isfinite(range_m_per_s2[row])
            move_m = (phase_cycles[row] - carrier.phase_cycles) * LIGHT_M_PER_S / carrier_hz[row]
            moves_m[row - start] = move_m if unbroken else math.nan
            if unbroken and carrier.gps_ms == station.gps_ms and math.isfinite(carrier.rate_m_per_s):
                offers[0, count] = move_m - _expected_move_m(carrier, now_ms, range_m_per_s2[row])
                offers[1, count], offers[2, count] = carrier.rate_m_per_s, carrier.variance_m2
                offers[3, count], offers[4, count] = sky_deg[row, ELEVATION], sky_deg[row, AZIMUTH]
                count += 1
        middle_m, steady = _advance_clock(station, now_ms, finest_s, offers, count)

        for row in range(start, stop):
            carrier = carriers[satellite[row]]
            flags[row] |= MOVING * (now_ms < station.moving_until_ms) | CLOCK_STEP * (
                station.jumped_ms == now_ms
            )
            if math.isfinite(phase_cycles[row]) and sampling_s[row] <= FAST_S:
                step_s = (now_ms - carrier.gps_ms) / SECOND_MS
                phase_m = _advance(
                    carrier, station, moves_m[row - start], range_m_per_s2[row], middle_m, steady, sections
                )
                ionosphere_m = -ADVANCE_M_HZ2_PER_TECU * tec_tecu[row] / carrier_hz[row] ** 2
                is_carried_on = math.isfinite(moves_m[row - start])
                quieter_m = _quieter_m(
                    carrier, station, phase_m, ionosphere_m, step_s, is_carried_on, sections
                )
                if math.isfinite(quieter_m):
                    phase_m, flags[row] = quieter_m, flags[row] | BOTH_CARRIERS
                if not flags[row] & MOVING:
                    found[row] = 2 * math.pi * phase_m * carrier_hz[row] / LIGHT_M_PER_S
                carrier.arc_ms, carrier.carrier_hz, carrier.phase_cycles = (
                    arc_ms[row],
                    carrier_hz[row],
                    phase_cycles[row],
                )


@kernel
def _expected_move_m(carrier: Any, now_ms: int, range_m_per_s2: float) -> float:
    step_s = (now_ms - carrier.gps_ms) / SECOND_MS
    return float((carrier.rate_m_per_s + range_m_per_s2 * (step_s + carrier.step_s) / 2) * step_s)


@kernel
def _advance_clock(
    station: Any, now_ms: int, sampling_s: float, offers: Floats, count: int
) -> tuple[float, bool]:
    """Move the receiver's clock on by one epoch.

    Returns how far the median satellite is from the clock, and whether the clock is known.
    """
    misses_m, rates_m_per_s, variances_m2 = offers[0, :count], offers[1, :count], offers[2, :count]
    steady, middle_m = count >= MIN_SATELLITES and sampling_s == station.sampling_s, 0.0
    if count:
        is_jittering = now_ms < station.jittering_until_ms
        jump_s = sampling_jump_s(misses_m, rates_m_per_s, variances_m2, is_jittering) if steady else 0.0
        if abs(jump_s) > _VISIBLE_JUMP_S:
            if now_ms - station.jumped_ms <= _JITTER_MS:
                station.jittering_until_ms = now_ms + _JITTER_MS
            station.jumped_ms = now_ms
        misses_m = misses_m - jump_s * rates_m_per_s
        common_m = common_miss_m(misses_m, variances_m2)
        station.clock_m, station.shift_s = station.clock_m + common_m, station.shift_s + jump_s
        middle_m = median_of(misses_m) - common_m
        judge_motion(station, now_ms, misses_m - common_m - middle_m, offers[3, :count], offers[4, :count])
    station.gps_ms, station.sampling_s = now_ms, sampling_s
    return middle_m, steady


@kernel
def _advance(
    carrier: Any,
    station: Any,
    move_m: float,
    range_m_per_s2: float,
    middle_m: float,
    steady: bool,
    sections: Floats,
) -> float:
    """Take a satellite's move since its last epoch, and return its filtered phase in metres, or NaN."""
    now_ms, phase_m = station.gps_ms, math.nan
    step_s = (now_ms - carrier.gps_ms) / SECOND_MS
    move_m -= station.clock_m - carrier.clock_m
    if station.shift_s != carrier.shift_s:
        move_m -= carrier.rate_m_per_s * (station.shift_s - carrier.shift_s)
    miss_m = move_m - _expected_move_m(carrier, now_ms, range_m_per_s2)

    if steady and abs(miss_m) < _WILDEST_MISS_M:
        steps = max(round(step_s / station.sampling_s), 1)
        for step in range(steps):  # a gap is bridged by a straight line
            phase_m = high_pass(0.0 if step else miss_m / steps, sections, carrier.memory)
        weight = max(step_s / _SCATTER_MEMORY_S, step_s * SECOND_MS / (now_ms - carrier.filtered_since_ms))
        carrier.variance_m2 += weight * ((miss_m - middle_m) ** 2 - carrier.variance_m2)
    else:
        carrier.filtered_since_ms, carrier.variance_m2 = now_ms, _WILDEST_MISS_M**2
        carrier.memory[:] = 0.0
    carrier.rate_m_per_s = math.nan if abs(miss_m) >= _WILDEST_MISS_M else move_m / step_s
    carrier.gps_ms, carrier.step_s, carrier.clock_m, carrier.shift_s = (
        now_ms,
        step_s,
        station.clock_m,
        station.shift_s,
    )
    return phase_m if now_ms - carrier.filtered_since_ms >= _SETTLING_MS else math.nan


@kernel
def _quieter_m(
    carrier: Any,
    station: Any,
    phase_m: float,
    ionosphere_m: float,
    step_s: float,
    is_carried_on: bool,
    sections: Floats,
) -> float:
    """Filter the phase that TEC gives. Return it if it is clearly quieter than `phase_m`, and else NaN."""
    now_ms, filtered_m = station.gps_ms, 0.0
    move_m = (
        ionosphere_m - carrier.ionosphere_m if is_carried_on and carrier.ionosphere_since_ms else math.nan
    )
    miss_m = move_m - carrier.ionosphere_m_per_s * step_s
    carrier.ionosphere_m, carrier.ionosphere_m_per_s = ionosphere_m, move_m / step_s
    if math.isfinite(miss_m):
        steps = max(round(step_s / station.sampling_s), 1)
        for step in range(steps):
            filtered_m = high_pass(0.0 if step else miss_m / steps, sections, carrier.ionosphere_memory)
    else:
        carrier.ionosphere_since_ms, carrier.ionosphere_memory[:] = now_ms, 0.0
    if math.isnan(phase_m) or now_ms - carrier.ionosphere_since_ms < _SETTLING_MS:
        carrier.power_m2 = carrier.ionosphere_power_m2 = 0.0
        return math.nan
    weight = step_s / _POWER_MEMORY_S
    carrier.power_m2 += weight * (phase_m**2 - carrier.power_m2)
    carrier.ionosphere_power_m2 += weight * (filtered_m**2 - carrier.ionosphere_power_m2)
    return filtered_m if carrier.power_m2 > _QUIETER * carrier.ionosphere_power_m2 else math.nan
