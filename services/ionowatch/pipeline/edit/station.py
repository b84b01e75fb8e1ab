"""What the editor finds of a whole station at an epoch: its steps, its clock, its outages and its fitness."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.flags import OUTAGE, UNUSED
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel
from ionowatch.support.order import median_of

STATION_STATE = np.dtype(
    [
        ("code_lead_m", "f8"),  # the sum of the steps that all codes have made against all phases
        ("gap_from_ms", "i8"),  # the last epoch before the station's latest gap
        ("unfit_until_ms", "i8", len(SYSTEMS)),
    ]
)
EPOCHS_FOR_SAMPLING = 10
_COMMON_STEP_M = 0.7  # over half of the wide lane's lowest limit
_AGREEING_M = 3.0
VISIBLE_STEP_M = 3.0  # a smaller common step may be the codes' noise
_MIN_FOR_COMMON = 3
_MIN_FOR_RESET = 4
_ALIKE_WITHIN = 0.2
_HIGH_DEG = 15.0
_SLIP_MEMORY_S = 600.0
# The worst satellites in plasma bubbles pass these, but never most of a sky at once.
_SLIPPING_SHARE, _SLIPPING_STEPS, _UNFIT_SHARE = 0.12, 1.0, 0.6
_DENSE_SLIPS, _DENSE_EVERY_S = 6.0, 30.0  # fast data that slips so often leaves no minute for a ROT
_UNFIT_FOR_MS = 15 * MINUTE_MS


@kernel
def usual_step_s(epochs_ms: Ints, now_ms: int) -> float:
    """Add an epoch, and return the lower median of the latest steps. NaN if it is the first."""
    count = 0
    for at in range(len(epochs_ms)):
        epochs_ms[at] = epochs_ms[at + 1] if at + 1 < len(epochs_ms) else now_ms
        count += epochs_ms[at] > 0
    is_steady = count > 1
    for at in range(len(epochs_ms) - count + 2, len(epochs_ms)):
        is_steady &= epochs_ms[at] - epochs_ms[at - 1] == epochs_ms[at - 1] - epochs_ms[at - 2]
    if is_steady:
        return float(now_ms - epochs_ms[-2]) / SECOND_MS
    median_ms = math.inf
    for at in range(len(epochs_ms) - count + 1, len(epochs_ms)):
        step_ms, no_longer = epochs_ms[at] - epochs_ms[at - 1], 0
        for other in range(len(epochs_ms) - count + 1, len(epochs_ms)):
            no_longer += epochs_ms[other] - epochs_ms[other - 1] <= step_ms
        if 2 * no_longer >= count - 1:
            median_ms = min(median_ms, step_ms)
    return median_ms / SECOND_MS if count > 1 else math.nan


@kernel
def common_step_m(misses_m: Floats) -> float:
    """The step that most satellites' wide lanes have made together, which is the receiver's clock, or 0."""
    moved = 0
    for miss_m in misses_m:
        moved += abs(miss_m) > _COMMON_STEP_M
    if len(misses_m) < _MIN_FOR_COMMON or 2 * moved <= len(misses_m):
        return 0.0
    middle_m, agreeing = median_of(misses_m), 0
    for miss_m in misses_m:
        agreeing += abs(miss_m - middle_m) < _AGREEING_M
    return float(middle_m) if 2 * agreeing > len(misses_m) and abs(middle_m) > _COMMON_STEP_M else 0.0


@kernel
def is_common_jump(jumps_tecu: Floats) -> bool:
    """Whether most satellites' TEC jumps by about the same, which no bubble makes it do."""
    jumping = 0
    for jump_tecu in jumps_tecu:
        jumping += jump_tecu != 0
    if 2 * jumping <= len(jumps_tecu):
        return False
    middle_tecu, alike = median_of(jumps_tecu), 0
    for jump_tecu in jumps_tecu:
        alike += abs(jump_tecu - middle_tecu) < _ALIKE_WITHIN * abs(middle_tecu)
    return alike >= _MIN_FOR_RESET and 2 * alike > len(jumps_tecu)


@kernel
def excuse_resets(satellite: Ints, broken: Ints, flags: Ints) -> None:
    """Count no slip where nearly all of a system's arcs break at one epoch, as when a receiver is reset."""
    for system in range(len(SYSTEMS)):
        rows = breaks = 0
        for row in range(len(satellite)):
            if satellite[row] // PER_SYSTEM == system and not flags[row] & UNUSED:
                rows, breaks = rows + 1, breaks + broken[row]
        if breaks >= _MIN_FOR_RESET and 5 * breaks >= 4 * rows:
            for row in range(len(satellite)):
                if satellite[row] // PER_SYSTEM == system and broken[row]:
                    broken[row], flags[row] = 0, flags[row] | OUTAGE


@kernel
def count_step(track: Any, has_slipped: bool, step_s: float, elevation_deg: float) -> None:
    """Note how often a satellite slips. Near the horizon even a sound receiver does."""
    if elevation_deg >= _HIGH_DEG:
        kept = max(1 - step_s / _SLIP_MEMORY_S, 0.9)
        track.steps, track.slipped_steps = kept * track.steps + 1, kept * track.slipped_steps + has_slipped
        is_often = track.slipped_steps > _SLIPPING_STEPS + _SLIPPING_SHARE * track.steps
        is_dense = track.slipped_steps > max(_DENSE_SLIPS, track.steps * step_s / _DENSE_EVERY_S)
        track.is_slipping = is_often or is_dense
    else:
        track.steps = track.slipped_steps = 0.0


@kernel
def judge_fitness(station: Any, tracks: Records, now_ms: int) -> None:
    """Mark the receiver, or one of its systems, as unfit if most of its satellites slip all the time."""
    all_judged = all_slipping = 0
    for system in range(len(SYSTEMS)):
        judged = slipping = 0
        for number in range(system * PER_SYSTEM, (system + 1) * PER_SYSTEM):
            track = tracks[number]
            if track.steps and now_ms - track.gps_ms <= 2 * MINUTE_MS:
                judged += 1
                slipping += track.is_slipping
        if slipping >= 4 and slipping > (1 + _UNFIT_SHARE) / 2 * judged:
            station.unfit_until_ms[system] = now_ms + _UNFIT_FOR_MS
        all_judged, all_slipping = all_judged + judged, all_slipping + slipping
    if all_slipping >= 2 and all_slipping >= _UNFIT_SHARE * all_judged:
        station.unfit_until_ms[:] = now_ms + _UNFIT_FOR_MS
