"""Follows one satellite from epoch to epoch: its pair of signals, its arc and its TEC."""

import math
from typing import Any, NamedTuple

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.signals import (
    CHANNEL_HZ,
    FIRST,
    NO_CHANNEL,
    NO_SIGNAL,
    ROLE,
    SECOND,
    carrier_hz,
    tecu_per_cycle,
)
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK
from ionowatch.pipeline.edit.slips import (
    LEARNING_STEPS,
    Limits,
    assume_scatter,
    is_proven_slip,
    tec_jumped,
    wide_lane_jump,
)
from ionowatch.pipeline.edit.track import estimate_glonass_channel
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

# A rising satellite is often locked on L5 or L2C before L2, and one arc can last its whole pass. So while
# it is low, where a new arc costs least, a better pair takes over once it has shown itself steady.
_LOW_DEG = 30.0
_STEADY_MS = 120 * SECOND_MS


class Measured(NamedTuple):
    """One row of a block."""

    gps_ms: int
    channel: int
    signal: Ints
    phase_cycles: Floats
    code_m: Floats
    lock: Ints
    elevation_deg: float


@kernel
def update_arc(track: Any, row: Measured, usual_step_s: float, limits: Limits) -> tuple[int, bool]:
    """Move a TRACK on to `row`. Returns the first signal's column or −1, and whether an arc broke."""
    one, two = _column(row, FIRST, track.first), _column(row, SECOND, track.second)
    if track.arc_ms:
        for column in range(len(row.signal)):
            if row.signal[column] in (track.first, track.second):
                track.lost_lock |= row.lock[column] & LOST_LOCK
    if one < 0 or two < 0:
        return -1, False

    if not track.gps_ms:
        assume_scatter(track)
        track.revealed_channel = track.guessed_channel = NO_CHANNEL
    same_pair = row.signal[one] == track.first and row.signal[two] == track.second
    unbroken = unsure = False
    if track.arc_ms and same_pair and row.gps_ms - track.gps_ms <= limits.longest_gap_ms:
        slipped = _step(track, row, one, two, usual_step_s, limits)
        flagged = track.lost_lock or _half_cycles(row, one, two) != track.half_cycles
        unbroken, unsure = not (slipped or flagged), not flagged and track.tec_steps <= LEARNING_STEPS
        if flagged and row.channel not in (NO_CHANNEL, channel_of(track, track.stated_channel)):
            # MSM4 gives phase in metres, so its cycles change their scale once the channel is known.
            track.revealed_channel = track.guessed_channel = NO_CHANNEL
            track.tec_rate, unsure = math.nan, True
    else:
        track.tec_rate = math.nan

    broken = bool(track.arc_ms) and not (unbroken or unsure)
    best = _column(row, FIRST, NO_SIGNAL), _column(row, SECOND, NO_SIGNAL)
    if not unbroken or best == (one, two):
        track.best_ms = row.gps_ms
    if not unbroken or (row.elevation_deg < _LOW_DEG and row.gps_ms - track.best_ms > _STEADY_MS):
        one, two = best
        track.first, track.second = row.signal[one], row.signal[two]
        track.arc_ms, track.tec_tecu, track.lost_lock = row.gps_ms, 0.0, 0
        track.wide_lane, track.wide_lane_samples = 0.0, 1
        track.travel_m = track.travel_cycles = 0.0
    track.gps_ms, track.half_cycles = row.gps_ms, _half_cycles(row, one, two)
    track.stated_channel = row.channel
    track.phase_1_cycles, track.phase_2_cycles = row.phase_cycles[one], row.phase_cycles[two]
    track.narrow_lane_m = _narrow_lane_m(row, one, two)
    return one, broken


@kernel
def channel_of(track: Any, stated: int) -> int:
    """The GLONASS channel found from the observations, or else the stated one.

    Channels change over the years and headers go stale, so the observations have the last word.
    """
    return int(stated if track.revealed_channel == NO_CHANNEL else track.revealed_channel)


@kernel
def _step(track: Any, row: Measured, one: int, two: int, usual_step_s: float, limits: Limits) -> bool:
    """Add the change in TEC since the last epoch, and return whether there was a slip."""
    channel, step_s = channel_of(track, row.channel), (row.gps_ms - track.gps_ms) / SECOND_MS
    f1_hz, f2_hz = carrier_hz(track.first, channel), carrier_hz(track.second, channel)
    cycles_1 = row.phase_cycles[one] - track.phase_1_cycles
    cycles_2 = row.phase_cycles[two] - track.phase_2_cycles
    narrow_lane_m = _narrow_lane_m(row, one, two) - track.narrow_lane_m

    step_tecu = tecu_per_cycle(f1_hz, f2_hz) * (cycles_1 - f1_hz / f2_hz * cycles_2)
    track.tec_tecu += step_tecu
    variances = track.tec_variance, track.wide_lane_variance
    slipped = tec_jumped(track, step_tecu, step_s, usual_step_s, limits)

    if track.revealed_channel != NO_CHANNEL or not CHANNEL_HZ[track.first]:
        wavelength_m = LIGHT_M_PER_S / (f1_hz - f2_hz)
        step_m = wavelength_m * (cycles_1 - cycles_2) - narrow_lane_m
        jump_cycles = wide_lane_jump(track, step_m, wavelength_m, step_s, limits)
        slipped |= jump_cycles > 0
        if is_proven_slip(jump_cycles, step_tecu):  # or a run of slips would widen the limits until they pass
            track.tec_variance, track.wide_lane_variance = variances
        elif track.lost_lock:
            track.wide_lane_variance = variances[1]
    if CHANNEL_HZ[track.first]:
        estimate_glonass_channel(track, cycles_1 - cycles_2, narrow_lane_m)
        if channel_of(track, row.channel) != channel:
            track.wide_lane, track.wide_lane_samples = 0.0, 1
    return slipped


@kernel
def _column(row: Measured, role: int, kept: int) -> int:
    """The column of the signal `kept` if it has phase and code, else of its role's best that has, or −1."""
    best = -1
    for column in range(len(row.signal)):
        signal = row.signal[column]
        if ROLE[signal] == role and math.isfinite(row.phase_cycles[column] + row.code_m[column]):
            if signal == kept:
                return column
            if best < 0 or signal < row.signal[best]:
                best = column
    return best


@kernel
def _narrow_lane_m(row: Measured, one: int, two: int) -> float:
    f1_hz, f2_hz = carrier_hz(row.signal[one], 0), carrier_hz(row.signal[two], 0)  # only their ratio counts
    return float((f1_hz * row.code_m[one] + f2_hz * row.code_m[two]) / (f1_hz + f2_hz))


@kernel
def _half_cycles(row: Measured, one: int, two: int) -> int:
    return int((row.lock[one] & HALF_CYCLE) + 2 * (row.lock[two] & HALF_CYCLE))
