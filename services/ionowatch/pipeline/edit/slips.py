"""The two tests of TurboEdit (Blewitt, 1990), made causal. Each takes the step from one epoch to the next.

Both limits follow the satellite's recent scatter, so that they are tight on a quiet day and leave a
plasma bubble alone. The scatter outlives the arc.
"""

import math
from typing import Any, NamedTuple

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
_MIN_TECU_PER_SLIPPED_CYCLE = 1.0  # a cycle of one carrier is about 2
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
def tec_jumped(track: Any, step_tecu: float, step_s: float, usual_step_s: float, limits: Limits) -> bool:
    """Whether TEC has left the line that it was following."""
    limit = max(limits.tec_floor_tecu, limits.tec_sigmas * math.sqrt(track.tec_variance))
    rate = step_tecu / step_s
    if math.isnan(track.tec_rate):
        track.tec_rate, track.rejected_tec_rate = rate, math.nan
        return abs(step_tecu) > limit + _STEEPEST_TEC_RATE * step_s

    # A slip moves TEC once. If the rejected rate goes on, it was the edge of a bubble.
    if abs(rate - track.rejected_tec_rate) < abs(rate - track.tec_rate):
        track.tec_rate = track.rejected_tec_rate
    miss = abs(rate - track.tec_rate) * min(step_s, usual_step_s)
    jumped = miss > limit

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
def wide_lane_jump(track: Any, step_m: float, wavelength_m: float, step_s: float, limits: Limits) -> float:
    """Measure in cycles how far the Melbourne-Wübbena wide lane has left its mean, or 0 within the limit."""
    # Some receivers put the millisecond jumps of their clock into code or phase alone.
    step_m -= _MILLISECOND_M * round(step_m / _MILLISECOND_M)
    track.wide_lane += step_m / wavelength_m
    miss = abs(track.wide_lane) / math.sqrt(1 + 1 / track.wide_lane_samples)  # a young mean is noisy too
    limit = max(limits.wide_lane_floor_cycles, limits.wide_lane_sigmas * math.sqrt(track.wide_lane_variance))

    track.wide_lane_steps += 1
    weight = _weight(track.wide_lane_steps, step_s)
    track.wide_lane_variance += weight * (min(miss, limit) ** 2 - track.wide_lane_variance)
    track.wide_lane_samples += 1
    track.wide_lane *= 1 - max(1 / track.wide_lane_samples, min(step_s / _MEAN_MEMORY_S, 0.5))
    return float(miss) if miss > limit else 0.0


@kernel
def is_proven_slip(jump_cycles: float, step_tecu: float) -> bool:
    """Whether the wide lane and TEC both jumped.

    A bubble leaves the wide lane alone, and bad code leaves TEC alone. Only a slip moves both.
    """
    return 0 < jump_cycles * _MIN_TECU_PER_SLIPPED_CYCLE < abs(step_tecu)


@kernel
def _weight(steps: int, step_s: float) -> float:
    """The weight of a new step in the running scatter.

    The first guess fades fast, and then the scatter keeps a steady memory.
    """
    return max(2 / (steps + 3), min(step_s / _SCATTER_MEMORY_S, 0.2))
