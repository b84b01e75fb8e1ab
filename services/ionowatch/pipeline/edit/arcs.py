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
    SECOND,
    carrier_hz,
    tecu_per_cycle,
    tecu_per_m,
)
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.pipeline.edit.pairs import narrow_lane_m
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
    bends_by_whole_cycles,
    is_proven_slip,
    is_whole_cycles,
    proving_cycles,
    tec_jumped,
    tec_miss,
    wide_lane_jumped,
    without_milliseconds,
)
from ionowatch.pipeline.edit.track import estimate_glonass_channel, step_less_drift
from ionowatch.support.kernel import kernel

# A rising satellite is often locked on L5 or L2C before L2, and one arc can last its whole pass. So while
# it is low, where a new arc costs least, a better pair takes over once it has shown itself steady.
_LOW_DEG = 30.0
_STEADY_MS = 120 * SECOND_MS
_QUIET_TECU = 0.2
_MISFITS_TO_REFUSE = 6  # a run of large slips in a bubble is shorter
_REFUSED_FOR_MS = 10 * MINUTE_MS


class Seen(NamedTuple):
    """What a satellite's row has besides its signals."""

    gps_ms: int
    channel: int
    elevation_deg: float
    code_lead_m: float  # the station's, to be taken off its codes
    is_common_jump: bool  # whether the TEC of most satellites has jumped alike at this epoch


@kernel
def continues(track: Any, pair: Any, now_ms: int, limits: Limits) -> bool:
    """Whether a PAIR has the arc's signals, and is soon enough to carry the arc on."""
    is_same = pair.signal[FIRST] == track.first and pair.signal[SECOND] == track.second
    return bool(track.arc_ms > 0 and is_same and now_ms - track.gps_ms <= limits.longest_gap_ms)


@kernel
def foresee(
    track: Any, pair: Any, seen: Seen, checks: tuple[Any, Any], limits: Limits
) -> tuple[float, float]:
    """How far the wide lane is from its mean, in metres, and by how much TEC jumps, or 0. No state changes.

    `checks` are the SIGNAL_CHECK records of the arc's signals.
    """
    step_tecu, wavelength_m, cycles, moved_m = _moves(track, pair, seen, checks)
    miss_tecu, jumps = tec_miss(track, step_tecu, (seen.gps_ms - track.gps_ms) / SECOND_MS, limits)
    return float(wavelength_m * (track.wide_lane + cycles) - moved_m), miss_tecu if jumps else 0.0


@kernel
def check_signal(track: Any, pair: Any, seen: Seen, role: int, check: Any) -> bool:
    """Test a phase against its code once that has moved far enough. Returns whether its reading changed."""
    signal, phase, code_m, outcome = (
        pair.signal[role],
        pair.phase[role],
        pair.code_m[role] - seen.code_lead_m,
        FITS,
    )
    if track.anchor_code_m[role]:
        moves = phase - track.anchor_phase[role], code_m - track.anchor_code_m[role]
        outcome = vote(check, signal, channel_of(track, seen.channel), *moves, seen.gps_ms)
    if outcome != TOO_SHORT:
        track.misfits[role] = track.misfits[role] + 1 if outcome == MISFITS else 0
        if track.misfits[role] >= _MISFITS_TO_REFUSE:
            track.refused_signal[role], track.refused_until_ms[role] = signal, seen.gps_ms + _REFUSED_FOR_MS
        track.anchor_phase[role], track.anchor_code_m[role] = phase, code_m
    return outcome == READ_ANEW


@kernel
def update_arc(
    track: Any, pair: Any, best: Any, seen: Seen, checks: tuple[Any, Any], usual_step_s: float, limits: Limits
) -> tuple[int, bool, bool]:
    """Move a TRACK on to a row, whose pairs `choose_pairs` gave.

    Returns the first signal's column or −1, whether an arc ended against its will, and whether that is
    sure enough to count as a slip.
    """
    if pair.signal[FIRST] == NO_SIGNAL or pair.signal[SECOND] == NO_SIGNAL:
        return -1, False, False
    if not track.gps_ms:
        assume_scatter(track)
        track.revealed_channel = track.guessed_channel = NO_CHANNEL
        track.steps = track.slipped_steps = track.drift_cycles_m = track.drift_m2 = 0.0
        track.whole_bends = track.other_bends = 0.0
    unbroken = unsure = False
    is_continued = continues(track, pair, seen.gps_ms, limits)
    if is_continued:
        slipped, is_proven = _step(track, pair, seen, checks, usual_step_s, limits)
        flagged = track.lost_lock or _half_cycles(pair) != track.half_cycles
        unbroken = not (slipped or flagged)
        unsure = not (flagged or is_proven) and track.tec_steps <= LEARNING_STEPS
        if flagged and seen.channel not in (NO_CHANNEL, channel_of(track, track.stated_channel)):
            # MSM4 gives phase in metres, so its cycles change their scale once the channel is known.
            track.revealed_channel = track.guessed_channel = NO_CHANNEL
            track.tec_rate, unsure = math.nan, True
    else:
        track.tec_rate = track.last_step_tecu = math.nan
    has_ended = bool(track.arc_ms) and not unbroken
    is_best = pair.signal[FIRST] == best.signal[FIRST] and pair.signal[SECOND] == best.signal[SECOND]
    if not unbroken or is_best:
        track.best_ms = seen.gps_ms
    if not unbroken or (seen.elevation_deg < _LOW_DEG and seen.gps_ms - track.best_ms > _STEADY_MS):
        pair, is_continued = best, is_continued and is_best
        track.first, track.second = pair.signal[FIRST], pair.signal[SECOND]
        track.arc_ms, track.tec_tecu, track.lost_lock = seen.gps_ms, 0.0, 0
        track.wide_lane, track.wide_lane_samples = 0.0, 1
        track.travel_m = track.travel_cycles = 0.0
    for role in range(0 if is_continued else 2):
        track.anchor_phase[role], track.anchor_code_m[role] = (
            pair.phase[role],
            pair.code_m[role] - seen.code_lead_m,
        )
    track.gps_ms, track.half_cycles, track.stated_channel = seen.gps_ms, _half_cycles(pair), seen.channel
    track.phase_1_cycles, track.phase_2_cycles = pair.phase[FIRST], pair.phase[SECOND]
    track.narrow_lane_m = narrow_lane_m(pair) - seen.code_lead_m
    return pair.column[FIRST], has_ended, has_ended and not unsure


@kernel
def channel_of(track: Any, stated: int) -> int:
    """The GLONASS channel found from the observations, or else the stated one.

    Channels change over the years and headers go stale, so the observations have the last word.
    """
    return int(stated if track.revealed_channel == NO_CHANNEL else track.revealed_channel)


@kernel
def code_tec(track: Any, pair: Any, channel: int, checks: tuple[Any, Any]) -> tuple[float, int]:
    """TEC from the difference of a PAIR's codes, and their signals as one number."""
    first, second = true_signal(checks[0], track.first), true_signal(checks[1], track.second)
    per_m = tecu_per_m(carrier_hz(first, channel), carrier_hz(second, channel))
    first = pair.code_signal[FIRST] if first == track.first else first
    second = pair.code_signal[SECOND] if second == track.second else second
    return float(per_m * (pair.code_m[SECOND] - pair.code_m[FIRST])), 256 * first + second


@kernel
def _moves(track: Any, pair: Any, seen: Seen, checks: tuple[Any, Any]) -> tuple[float, float, float, float]:
    """Since the last epoch: TEC's move, the wide lane's wavelength and move, and the narrow lane's move."""
    channel = channel_of(track, seen.channel)
    f1_hz = carrier_hz(true_signal(checks[0], track.first), channel)
    f2_hz = carrier_hz(true_signal(checks[1], track.second), channel)
    cycles_1 = true_cycles(checks[0], track.first, channel, pair.phase[FIRST] - track.phase_1_cycles)
    cycles_2 = true_cycles(checks[1], track.second, channel, pair.phase[SECOND] - track.phase_2_cycles)
    step_tecu = tecu_per_cycle(f1_hz, f2_hz) * (cycles_1 - f1_hz / f2_hz * cycles_2)
    moved_m = narrow_lane_m(pair) - seen.code_lead_m - track.narrow_lane_m
    return step_tecu, LIGHT_M_PER_S / (f1_hz - f2_hz), cycles_1 - cycles_2, moved_m


@kernel
def _step(
    track: Any, pair: Any, seen: Seen, checks: tuple[Any, Any], usual_step_s: float, limits: Limits
) -> tuple[bool, bool]:
    """Add the change in TEC since the last epoch. Returns whether it slipped, and whether provably."""
    channel, step_s = channel_of(track, seen.channel), (seen.gps_ms - track.gps_ms) / SECOND_MS
    step_tecu, wavelength_m, cycles, moved_m = _moves(track, pair, seen, checks)
    track.tec_tecu += step_tecu
    variances, rate = (track.tec_variance, track.wide_lane_variance), track.tec_rate
    # Until a GLONASS channel is borne out, the wide lane may drift, and only its steps tell anything.
    is_trusted = track.revealed_channel != NO_CHANNEL or not CHANNEL_HZ[track.first]
    step_cycles = without_milliseconds(wavelength_m * cycles - moved_m) / wavelength_m
    if not is_trusted:
        step_cycles = step_less_drift(track, step_cycles, moved_m, step_tecu)
    off_cycles = step_cycles + (track.wide_lane if is_trusted else 0.0)
    f1_hz, f2_hz = (
        CARRIER_HZ[true_signal(checks[0], track.first)],
        CARRIER_HZ[true_signal(checks[1], track.second)],
    )
    miss_tecu = tec_miss(track, step_tecu, step_s, limits)[0]
    cycle_tecu = tecu_per_cycle(f1_hz, f2_hz) * (1 - f1_hz / f2_hz)
    is_suspect = is_whole_cycles(miss_tecu, cycle_tecu)
    slipped = tec_jumped(
        track, step_tecu, step_cycles if is_trusted else math.inf, step_s, usual_step_s, limits
    )
    has_jumped = is_trusted and wide_lane_jumped(track, step_cycles, step_s, limits)
    min_cycles = proving_cycles(variances[1], slipped)
    is_proven = is_proven_slip((step_cycles, off_cycles), (step_tecu, miss_tecu), min_cycles)
    is_proven |= has_jumped and abs(step_tecu) > MIN_TECU_PER_CYCLE * abs(off_cycles)
    if is_proven:  # or a run of slips would widen the limits until they pass
        track.tec_variance, track.wide_lane_variance = variances
        track.tec_rate, track.rejected_tec_rate = rate, math.nan
    elif is_suspect or seen.is_common_jump:  # nor may these, though they prove nothing
        track.tec_variance = min(track.tec_variance, variances[0])
        if is_suspect and not slipped and variances[0] < _QUIET_TECU**2:
            track.tec_rate = rate
    elif track.lost_lock:
        track.wide_lane_variance = variances[1]
    if CHANNEL_HZ[track.first]:
        estimate_glonass_channel(track, cycles, moved_m)
        if channel_of(track, seen.channel) != channel:
            track.wide_lane, track.wide_lane_samples = 0.0, 1
    is_habit = bends_by_whole_cycles(track, step_tecu, cycle_tecu)
    return slipped or has_jumped or is_proven or is_habit or seen.is_common_jump, is_proven


@kernel
def _half_cycles(pair: Any) -> int:
    return int(pair.half_cycle[FIRST] + 2 * pair.half_cycle[SECOND])
