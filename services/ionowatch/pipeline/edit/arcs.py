"""Follows one satellite from epoch to epoch: its pair of signals, its arc and its TEC."""

import math
from typing import Any, NamedTuple

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import (
    CARRIER_HZ,
    CHANNEL_HZ,
    FIRST,
    NO_CHANNEL,
    NO_SIGNAL,
    ROLE,
    SECOND,
    carrier_hz,
    tecu_per_cycle,
)
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK
from ionowatch.pipeline.edit.signals import (
    FITS,
    MISFITS,
    READ_ANEW,
    TOO_SHORT,
    true_cycles,
    true_signal,
    vote,
)
from ionowatch.pipeline.edit.slips import (
    LEARNING_STEPS,
    MIN_TECU_PER_CYCLE,
    Limits,
    assume_scatter,
    is_proven_slip,
    proving_cycles,
    tec_jumped,
    wide_lane_jumped,
    without_milliseconds,
)
from ionowatch.pipeline.edit.track import estimate_glonass_channel, step_less_drift
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

# A rising satellite is often locked on L5 or L2C before L2, and one arc can last its whole pass. So while
# it is low, where a new arc costs least, a better pair takes over once it has shown itself steady.
_LOW_DEG = 30.0
_STEADY_MS = 120 * SECOND_MS
_MISFITS_TO_REFUSE = 6  # a run of large slips in a bubble is shorter
_REFUSED_FOR_MS = 10 * MINUTE_MS


class Measured(NamedTuple):
    """One row of a block."""

    gps_ms: int
    channel: int
    signal: Ints
    phase_cycles: Floats
    code_m: Floats
    lock: Ints
    elevation_deg: float
    code_lead_m: float  # to be taken off its codes


@kernel
def choose_pair(track: Any, row: Measured) -> tuple[int, int]:
    """The columns of the arc's own signals, or else of the best ones. −1 stands for none."""
    return _column(track, row, FIRST, track.first), _column(track, row, SECOND, track.second)


@kernel
def continues(track: Any, row: Measured, one: int, two: int, limits: Limits) -> bool:
    """Whether the row has the arc's pair of signals, and is soon enough to carry the arc on."""
    if not track.arc_ms or one < 0 or two < 0 or row.gps_ms - track.gps_ms > limits.longest_gap_ms:
        return False
    return bool(row.signal[one] == track.first and row.signal[two] == track.second)


@kernel
def wide_lane_miss_m(track: Any, row: Measured, one: int, two: int, checks: Records) -> float:
    """How far the wide lane is from its mean at this row."""
    _, wavelength_m, cycles, narrow_lane_m = _moves(track, row, one, two, checks)
    return float(wavelength_m * (track.wide_lane + cycles) - narrow_lane_m)


@kernel
def check_signals(track: Any, row: Measured, one: int, two: int, checks: Records) -> bool:
    """Test each phase against its code once that has moved far enough. Returns whether a reading changed."""
    changed = False
    for role, column in enumerate((one, two)):
        signal, phase, code_m = row.signal[column], row.phase_cycles[column], _code_m(row, column)
        outcome = FITS
        if track.anchor_code_m[role]:
            moves = phase - track.anchor_phase[role], code_m - track.anchor_code_m[role]
            outcome = vote(checks[signal], signal, channel_of(track, row.channel), *moves, row.gps_ms)
        if outcome != TOO_SHORT:
            changed |= outcome == READ_ANEW
            track.misfits[role] = track.misfits[role] + 1 if outcome == MISFITS else 0
            if track.misfits[role] >= _MISFITS_TO_REFUSE:
                track.refused_signal[role], track.refused_until_ms[role] = (
                    signal,
                    row.gps_ms + _REFUSED_FOR_MS,
                )
            track.anchor_phase[role], track.anchor_code_m[role] = phase, code_m
    return changed


@kernel
def update_arc(
    track: Any, row: Measured, one: int, two: int, checks: Records, usual_step_s: float, limits: Limits
) -> tuple[int, bool, bool]:
    """Move a TRACK on to `row`, whose pair `choose_pair` gave.

    Returns the first signal's column or −1, whether an arc ended against its will, and whether that is
    sure enough to count as a slip.
    """
    if track.arc_ms:
        for column in range(len(row.signal)):
            if row.signal[column] == track.first or row.signal[column] == track.second:
                track.lost_lock |= row.lock[column] & LOST_LOCK
    if one < 0 or two < 0:
        return -1, False, False
    if not track.gps_ms:
        assume_scatter(track)
        track.revealed_channel = track.guessed_channel = NO_CHANNEL
        track.steps = track.slipped_steps = track.drift_cycles_m = track.drift_m2 = 0.0
    unbroken = unsure = False
    is_continued = continues(track, row, one, two, limits)
    if is_continued:
        slipped, is_proven = _step(track, row, one, two, checks, usual_step_s, limits)
        flagged = track.lost_lock or _half_cycles(row, one, two) != track.half_cycles
        unbroken = not (slipped or flagged)
        unsure = not (flagged or is_proven) and track.tec_steps <= LEARNING_STEPS
        if flagged and row.channel not in (NO_CHANNEL, channel_of(track, track.stated_channel)):
            # MSM4 gives phase in metres, so its cycles change their scale once the channel is known.
            track.revealed_channel = track.guessed_channel = NO_CHANNEL
            track.tec_rate, unsure = math.nan, True
    else:
        track.tec_rate = math.nan
    has_ended = bool(track.arc_ms) and not unbroken
    if not unbroken or row.elevation_deg < _LOW_DEG:
        best = _column(track, row, FIRST, NO_SIGNAL), _column(track, row, SECOND, NO_SIGNAL)
        if not unbroken or best == (one, two):
            track.best_ms = row.gps_ms
        if not unbroken or row.gps_ms - track.best_ms > _STEADY_MS:
            is_continued &= best == (one, two)
            one, two = best
            track.first, track.second = row.signal[one], row.signal[two]
            track.arc_ms, track.tec_tecu, track.lost_lock = row.gps_ms, 0.0, 0
            track.wide_lane, track.wide_lane_samples = 0.0, 1
            track.travel_m = track.travel_cycles = 0.0
    if not is_continued:
        for role, column in enumerate((one, two)):
            track.anchor_phase[role], track.anchor_code_m[role] = (
                row.phase_cycles[column],
                _code_m(row, column),
            )
    track.gps_ms, track.half_cycles = row.gps_ms, _half_cycles(row, one, two)
    track.stated_channel = row.channel
    track.phase_1_cycles, track.phase_2_cycles = row.phase_cycles[one], row.phase_cycles[two]
    track.narrow_lane_m = _narrow_lane_m(row, one, two)
    return one, has_ended, has_ended and not unsure


@kernel
def channel_of(track: Any, stated: int) -> int:
    """The GLONASS channel found from the observations, or else the stated one.

    Channels change over the years and headers go stale, so the observations have the last word.
    """
    return int(stated if track.revealed_channel == NO_CHANNEL else track.revealed_channel)


@kernel
def _moves(
    track: Any, row: Measured, one: int, two: int, checks: Records
) -> tuple[float, float, float, float]:
    """Since the last epoch: TEC's move, the wide lane's wavelength and move, and the narrow lane's move."""
    channel = channel_of(track, row.channel)
    f1_hz = carrier_hz(true_signal(checks, track.first), channel)
    f2_hz = carrier_hz(true_signal(checks, track.second), channel)
    cycles_1 = true_cycles(checks, track.first, channel, row.phase_cycles[one] - track.phase_1_cycles)
    cycles_2 = true_cycles(checks, track.second, channel, row.phase_cycles[two] - track.phase_2_cycles)
    step_tecu = tecu_per_cycle(f1_hz, f2_hz) * (cycles_1 - f1_hz / f2_hz * cycles_2)
    narrow_lane_m = _narrow_lane_m(row, one, two) - track.narrow_lane_m
    return step_tecu, LIGHT_M_PER_S / (f1_hz - f2_hz), cycles_1 - cycles_2, narrow_lane_m


@kernel
def _step(
    track: Any, row: Measured, one: int, two: int, checks: Records, usual_step_s: float, limits: Limits
) -> tuple[bool, bool]:
    """Add the change in TEC since the last epoch. Returns whether it slipped, and whether provably."""
    channel, step_s = channel_of(track, row.channel), (row.gps_ms - track.gps_ms) / SECOND_MS
    step_tecu, wavelength_m, cycles, narrow_lane_m = _moves(track, row, one, two, checks)
    track.tec_tecu += step_tecu
    variances, rate = (track.tec_variance, track.wide_lane_variance), track.tec_rate
    # Until a GLONASS channel is borne out, the wide lane may drift, and only its steps tell anything.
    is_trusted = track.revealed_channel != NO_CHANNEL or not CHANNEL_HZ[track.first]
    step_cycles = without_milliseconds(wavelength_m * cycles - narrow_lane_m) / wavelength_m
    if not is_trusted:
        step_cycles = step_less_drift(track, step_cycles, narrow_lane_m, step_tecu)
    off_cycles = step_cycles + (track.wide_lane if is_trusted else 0.0)
    slipped = tec_jumped(
        track, step_tecu, step_cycles if is_trusted else math.inf, step_s, usual_step_s, limits
    )
    has_jumped = is_trusted and wide_lane_jumped(track, step_cycles, step_s, limits)
    min_cycles = proving_cycles(variances[1], slipped)
    is_proven = is_proven_slip((step_cycles, off_cycles), (step_tecu, step_tecu - rate * step_s), min_cycles)
    is_proven |= has_jumped and abs(step_tecu) > MIN_TECU_PER_CYCLE * abs(off_cycles)
    if is_proven:  # or a run of slips would widen the limits until they pass
        track.tec_variance, track.wide_lane_variance = variances
        track.tec_rate, track.rejected_tec_rate = rate, math.nan
    elif track.lost_lock:
        track.wide_lane_variance = variances[1]
    if CHANNEL_HZ[track.first]:
        estimate_glonass_channel(track, cycles, narrow_lane_m)
        if channel_of(track, row.channel) != channel:
            track.wide_lane, track.wide_lane_samples = 0.0, 1
    return slipped or has_jumped or is_proven, is_proven


@kernel
def _column(track: Any, row: Measured, role: int, kept: int) -> int:
    """Find the column of the signal `kept` if it is usable, else that of its role's best, else −1."""
    best, refused = -1, track.refused_signal[role] if row.gps_ms < track.refused_until_ms[role] else NO_SIGNAL
    for column in range(len(row.signal)):
        signal = row.signal[column]
        is_candidate = ROLE[signal] == role and signal != refused
        if is_candidate and math.isfinite(row.phase_cycles[column] + _code_m(row, column)):
            if signal == kept:
                return column
            if best < 0 or signal < row.signal[best]:
                best = column
    return best


@kernel
def _code_m(row: Measured, column: int) -> float:
    """The code that goes with a phase: its own, or one on the same carrier by another tracking letter."""
    code_m = row.code_m[column]
    if math.isnan(code_m):
        for other in range(len(row.signal)):
            if math.isnan(code_m) and CARRIER_HZ[row.signal[other]] == CARRIER_HZ[row.signal[column]]:
                code_m = row.code_m[other]
    return float(code_m - row.code_lead_m)


@kernel
def _narrow_lane_m(row: Measured, one: int, two: int) -> float:
    f1_hz, f2_hz = carrier_hz(row.signal[one], 0), carrier_hz(row.signal[two], 0)  # only their ratio counts
    return float((f1_hz * _code_m(row, one) + f2_hz * _code_m(row, two)) / (f1_hz + f2_hz))


@kernel
def _half_cycles(row: Measured, one: int, two: int) -> int:
    return int((row.lock[one] & HALF_CYCLE) + 2 * (row.lock[two] & HALF_CYCLE))
