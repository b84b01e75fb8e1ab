"""The two tests of TurboEdit (Blewitt, 1990), made causal. Each takes the step from one epoch to the next.

Both limits follow the satellite's recent scatter, so that they are tight on a quiet day and leave a
plasma bubble alone. The scatter outlives the arc.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.support.kernel import kernel

_MILLISECOND_M = LIGHT_M_PER_S / 1000

_RATE_MEMORY_S = 45.0
_SCATTER_MEMORY_S = 300.0
_ONSET_S = 90.0  # the scatter's memory while it grows
_BURST_S = 150.0
_BURST_WEIGHT = 0.05  # at least, or at 1 Hz a sudden onset would be cut to pieces for a minute
_MEAN_MEMORY_S = 300.0  # multipath makes the wide lane wander

# What is assumed of a satellite until it has shown its own scatter.
_FIRST_TEC_SCATTER_TECU = 0.1
_FIRST_WIDE_LANE_SCATTER_CYCLES = 0.7
_STEEPEST_TEC_RATE = 0.05  # TECU/s, for a satellite whose rate is not known yet
_MIN_PROVING_CYCLES, _PROVING_CYCLES, _PROVING_SCATTERS = 0.55, 2.2, 3.5
# A cycle of one carrier moves the wide lane by 1, and TEC by 1.5 to 2.9 TECU.
MIN_TECU_PER_CYCLE, _MAX_TECU_PER_CYCLE, _ONE_CYCLE_TECU = 1.0, 4.2, 1.4
_MAX_EQUAL_CYCLES, _WHOLE_WITHIN_TECU = 6, 0.06
_BEND_MEMORY, _WHOLE_BENDS = 0.93, 3.2
LEARNING_STEPS = 5  # a jump this early ends the arc, but may as well be a bubble, so it isn't counted


class Limits(NamedTuple):
    """The thresholds of the slip tests, and the longest gap that an arc can span."""

    tec_sigmas: float
    tec_floor_tecu: float
    wide_lane_sigmas: float
    wide_lane_floor_cycles: float
    longest_gap_ms: int


@kernel
def assume_scatter(track: Any) -> None:
    """Give a new track the scatter that is assumed until it has shown its own."""
    track.tec_variance, track.tec_steps = _FIRST_TEC_SCATTER_TECU**2, 0
    track.since_jump_s = math.inf
    track.wide_lane_variance, track.wide_lane_steps = _FIRST_WIDE_LANE_SCATTER_CYCLES**2, 0


@kernel
def tec_miss(track: Any, step_tecu: float, step_s: float, limits: Limits) -> tuple[float, bool]:
    """How far a step of TEC is from the line that it was following, or NaN, and whether that is a jump."""
    miss = step_tecu - track.tec_rate * step_s
    return miss, abs(miss) > max(limits.tec_floor_tecu, limits.tec_sigmas * math.sqrt(track.tec_variance))


@kernel
def is_whole_cycles(miss_tecu: float, cycle_tecu: float) -> bool:
    """Whether TEC has missed by just what an equal slip of both carriers gives, which no wide lane shows."""
    cycles = np.rint(miss_tecu / cycle_tecu)
    return bool(
        0 < abs(cycles) <= _MAX_EQUAL_CYCLES and abs(miss_tecu - cycles * cycle_tecu) < _WHOLE_WITHIN_TECU
    )


@kernel
def bends_by_whole_cycles(track: Any, step_tecu: float, cycle_tecu: float) -> bool:
    """Note a step of TEC. Returns whether nearly all its recent bends are those of equal slips.

    So many slips hide the scatter that would show them, but a bubble's bends have any size.
    """
    bend_tecu, track.last_step_tecu = step_tecu - track.last_step_tecu, step_tecu
    is_whole = is_whole_cycles(bend_tecu, cycle_tecu)
    track.whole_bends = _BEND_MEMORY * track.whole_bends + is_whole
    track.other_bends = _BEND_MEMORY * track.other_bends + (
        abs(bend_tecu) > abs(cycle_tecu) / 3 and not is_whole
    )
    return bool(track.whole_bends > _WHOLE_BENDS + 3 * track.other_bends)


@kernel
def tec_jumped(
    track: Any, step_tecu: float, step_cycles: float, step_s: float, usual_step_s: float, limits: Limits
) -> bool:
    """Whether TEC has left the line that it was following. `step_cycles` is the wide lane's step."""
    limit = max(limits.tec_floor_tecu, limits.tec_sigmas * math.sqrt(track.tec_variance))
    rate = step_tecu / step_s
    if math.isnan(track.tec_rate):
        track.tec_rate, track.rejected_tec_rate = rate, math.nan
        return abs(step_tecu) > limit + _STEEPEST_TEC_RATE * step_s

    # A slip moves TEC once. If the rejected rate goes on, it was the edge of a bubble.
    if abs(rate - track.rejected_tec_rate) < abs(rate - track.tec_rate):
        track.tec_rate = track.rejected_tec_rate
    miss = abs(rate - track.tec_rate) * min(step_s, usual_step_s)
    # While the scatter is unknown, a bend with no step in the wide lane is more likely a bubble than a slip.
    is_cleared = track.tec_steps < LEARNING_STEPS and abs(step_cycles) < 0.5
    jumped = miss > limit + is_cleared * _STEEPEST_TEC_RATE * min(step_s, usual_step_s)

    _learn_tec_scatter(track, miss, limit, usual_step_s)
    track.since_jump_s = 0.0 if jumped else track.since_jump_s + step_s
    track.rejected_tec_rate = rate if jumped else math.nan
    if not jumped:
        track.tec_rate += min(step_s / _RATE_MEMORY_S, 1.0) * (rate - track.tec_rate)
    return bool(jumped)


@kernel
def _learn_tec_scatter(track: Any, miss: float, limit: float, step_s: float) -> None:
    # One jump is a slip, and says little of the scatter. Another soon after is the start of a bubble.
    in_burst = track.since_jump_s < _BURST_S
    believed = min(miss, 3 * limit if in_burst else limit)
    if track.tec_steps < LEARNING_STEPS:
        believed = min(miss, max(believed, _STEEPEST_TEC_RATE * step_s))
    track.tec_steps += 1
    weight = _weight(track.tec_steps, step_s)
    if miss > limit:
        weight = max(weight, _BURST_WEIGHT * in_burst)
    elif miss**2 > 4 * track.tec_variance:
        weight = max(weight, min(step_s / _ONSET_S, 0.5))
    track.tec_variance += weight * (believed**2 - track.tec_variance)


@kernel
def without_milliseconds(step_m: float) -> float:
    """A wide lane's step without whole milliseconds, which some receivers put into code or phase alone."""
    return step_m - _MILLISECOND_M * round(step_m / _MILLISECOND_M)


@kernel
def wide_lane_jumped(track: Any, step_cycles: float, step_s: float, limits: Limits) -> bool:
    """Whether the Melbourne-Wübbena wide lane has left its mean."""
    track.wide_lane += step_cycles
    miss = abs(track.wide_lane) / math.sqrt(1 + 1 / track.wide_lane_samples)  # a young mean is noisy too
    limit = max(limits.wide_lane_floor_cycles, limits.wide_lane_sigmas * math.sqrt(track.wide_lane_variance))

    track.wide_lane_steps += 1
    weight = _weight(track.wide_lane_steps, step_s)
    track.wide_lane_variance += weight * (min(miss, limit) ** 2 - track.wide_lane_variance)
    track.wide_lane_samples += 1
    track.wide_lane *= 1 - max(1 / track.wide_lane_samples, min(step_s / _MEAN_MEMORY_S, 0.5))
    return bool(miss > limit)


@kernel
def proving_cycles(wide_lane_variance: float, has_tec_jumped: bool) -> float:
    """The least move of the wide lane that can prove a slip: less if it is quiet, or TEC alone shows one."""
    scatters = 0.0 if has_tec_jumped else _PROVING_SCATTERS * math.sqrt(wide_lane_variance)
    return min(max(scatters, _MIN_PROVING_CYCLES), _PROVING_CYCLES)


@kernel
def is_proven_slip(cycles: tuple[float, float], tecu: tuple[float, float], min_cycles: float) -> bool:
    """Whether the wide lane and TEC have moved together, as a slip of one carrier moves them.

    A bubble leaves the wide lane alone, and bad code leaves TEC alone. Each move is measured in two ways:
    from the last epoch, and from the wide lane's mean or the line that TEC was following.
    """
    for moved_cycles in cycles:
        for moved_tecu in tecu:
            is_large = abs(moved_cycles) > min_cycles and abs(moved_tecu) > _ONE_CYCLE_TECU
            if is_large and MIN_TECU_PER_CYCLE < moved_tecu / moved_cycles < _MAX_TECU_PER_CYCLE:
                return True
    return False


@kernel
def _weight(steps: int, step_s: float) -> float:
    """The weight of a new step in the running scatter.

    The first guess fades fast, and then the scatter keeps a steady memory.
    """
    return max(2 / (steps + 3), min(step_s / _SCATTER_MEMORY_S, 0.2))
