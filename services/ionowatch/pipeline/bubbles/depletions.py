"""Finds the depletions in one satellite's slant TEC.

The background is a cord laid over the levelled TEC, which may sag only as much as smooth TEC does. Between
two points where it rests lies a depletion. That is a bubble if it is deep, and rough as no wave is.
The functions take a `track`: one satellite's SAMPLE records, in order of time.
"""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.tables import LONGEST_BUBBLE_S, LOST_FROM_VIEW, OPEN, RECOVERED
from ionowatch.pipeline.bubbles.samples import WINDOW_MS
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

MASK_DEG, MIN_DEPTH_TECU = 20.0, 5.0  # as in Blanch et al. (2018)
LEAD_MS = 20 * MINUTE_MS  # of samples before a search, which help to level it

SAMPLE = np.dtype(
    [(name, "i8") for name in ("gps_ms", "arc_ms")]
    + [(name, "u2") for name in ("satellite", "codes", "slips")]
    + [
        (name, "f4")
        for name in ("phase_tecu", "code_tecu", "rot_tecu_per_min", "elevation_deg", "slant_factor")
    ]
    + [(name, "f4") for name in ("ipp_lat_deg", "ipp_lon_deg")]
)
# Where a satellite's search goes on from. An open bubble starts there, and has a deepest point.
CURSOR = np.dtype([("from_ms", "i8"), ("deepest_ms", "i8")])
FOUND = np.dtype(
    [(name, "i8") for name in ("start_ms", "end_ms", "deepest", "slips", "ending")]
    + [(name, "f8") for name in ("depth_tecu", "peak_roti")]
)

_SAG_TECU_PER_H2 = 30.0  # at the zenith. It grows with the square of the slant factor.
_ONE_WALL_DEPTH_TECU = 8.0  # while TEC has yet to come back
_MIN_DIP_TECU = 2.0  # the flank of the anomaly's crest also lies below the cord, but has no dip
_LEVEL_SIGMAS = 1.5
# The third difference at 30 s hardly sees a wave. One undetected slip makes three samples rough.
_ROUGH_TECU, _MIN_ROUGH_SAMPLES = 0.3, 5
_LONGEST_GAP_MS = _SETTLING_MS = 15 * MINUTE_MS
_LOOK_BACK_MS = 30 * MINUTE_MS
_MIN_LEAD_MS = 5 * MINUTE_MS  # without it, a bubble may have begun before the data
_LONGEST_MS = LONGEST_BUBBLE_S * SECOND_MS - 2 * WINDOW_MS
# Variances are in TECU². That of the code is at the zenith, and counts that multipath repeats itself.
_CODE_VARIANCE, _LINK_VARIANCE, _UNKNOWN = 25.0, 0.05, 1e8
_LINK_SAMPLES = 6  # on each side of a break, which show how smoothly TEC goes on


@kernel
def follow(track: Records, cursor: Any, after_ms: int, until_ms: int, found: Records) -> int:
    """Search at the end of each window in (after_ms, until_ms]. Fills `found`, and returns its length."""
    count = first = seen = 0
    for now_ms in range(after_ms + WINDOW_MS, until_ms + 1, WINDOW_MS):
        while seen < len(track) and track[seen].gps_ms <= now_ms:
            seen += 1
        is_waiting = False
        while not is_waiting:
            while first < seen and track[first].gps_ms < cursor.from_ms:
                first += 1
            if first == seen:
                break
            lead, stop = first, first + 1
            while lead and track[lead - 1].gps_ms >= cursor.from_ms - LEAD_MS and _is_joined(track, lead):
                lead -= 1
            while stop < seen and _is_joined(track, stop):
                stop += 1
            is_over = stop < seen or now_ms - track[stop - 1].gps_ms > _LONGEST_GAP_MS
            if _search(track[lead:stop], first - lead, cursor, now_ms, is_over, found[count]):
                is_waiting = found[count].ending == OPEN
                count += 1
            elif is_over:
                cursor.from_ms = track[stop - 1].gps_ms + 1
            else:
                is_waiting = True
    return count


@kernel
def _is_joined(track: Records, row: int) -> bool:
    return bool(track[row].gps_ms - track[row - 1].gps_ms <= _LONGEST_GAP_MS)


@kernel
def _search(track: Records, first: int, cursor: Any, now_ms: int, is_over: bool, bubble: Any) -> bool:
    """Describe the earliest bubble from the row `first` on, if there is one, and move the cursor on."""
    last = len(track) - 1
    if not cursor.deepest_ms and _count_rough(track, first, last) < _MIN_ROUGH_SAMPLES:
        cursor.from_ms = max(track[first].gps_ms, now_ms - _LOOK_BACK_MS)
        return False
    tec_tecu, variance = _level(track)
    lifted_tecu = _lift(track, tec_tecu)
    rests, start = _rests(track, lifted_tecu, first), first
    for end in rests[1:]:
        start_ms, end_ms = track[start].gps_ms, track[end].gps_ms
        if end_ms <= cursor.deepest_ms and end < last:
            continue
        is_one_wall = track[last].gps_ms - end_ms < 2 * MINUTE_MS
        if cursor.deepest_ms or (
            _is_bubble(track, lifted_tecu, variance, start, end, is_one_wall)
            and _dip_tecu(tec_tecu, start, end, is_one_wall) >= _MIN_DIP_TECU
        ):
            _describe(track, tec_tecu, start, end, bubble)
            if is_over or now_ms - end_ms >= _SETTLING_MS or now_ms - start_ms >= _LONGEST_MS:
                bubble.ending = LOST_FROM_VIEW if is_one_wall else RECOVERED
                cursor.from_ms, cursor.deepest_ms = end_ms, 0
            else:
                bubble.ending, cursor.from_ms, cursor.deepest_ms = OPEN, start_ms, bubble.deepest
            return True
        if end_ms <= now_ms - _LOOK_BACK_MS or start_ms <= now_ms - _LONGEST_MS + WINDOW_MS:
            cursor.from_ms = end_ms
        start = end
    return False


@kernel
def _is_bubble(
    track: Records, lifted_tecu: Floats, variance: Floats, start: int, end: int, is_one_wall: bool
) -> bool:
    if end - start <= _MIN_ROUGH_SAMPLES or track[start].gps_ms - track[0].gps_ms < _MIN_LEAD_MS:
        return False
    row, depth_tecu = _deepest(track, lifted_tecu, start, end)
    doubt = 0.0
    for edge in (start, end):
        if track[edge].arc_ms != track[row].arc_ms:
            links = abs(variance[1, row] - variance[1, edge])
            doubt += min(variance[0, row] + variance[0, edge], links) / 2
    needed_tecu = _ONE_WALL_DEPTH_TECU if is_one_wall else MIN_DEPTH_TECU
    is_deep = depth_tecu >= math.sqrt(needed_tecu**2 + _LEVEL_SIGMAS**2 * doubt)
    return is_deep and _count_rough(track, start, end) >= _MIN_ROUGH_SAMPLES


@kernel
def _dip_tecu(tec_tecu: Floats, start: int, end: int, is_one_wall: bool) -> float:
    """How far TEC itself falls and comes back, or with one wall only falls."""
    peak_tecu, dip_tecu = tec_tecu[start], 0.0
    for row in range(start, end + 1):
        peak_tecu = max(peak_tecu, tec_tecu[row])
        back_tecu = math.inf if is_one_wall else tec_tecu[row]
        for later in range(row, end + 1):
            back_tecu = max(back_tecu, tec_tecu[later])
        dip_tecu = max(dip_tecu, min(peak_tecu, back_tecu) - tec_tecu[row])
    return dip_tecu


@kernel
def _deepest(track: Records, tec_tecu: Floats, start: int, end: int) -> tuple[int, float]:
    """The row above the mask that lies furthest below the line from `start` to `end`, and by how much."""
    slope = (tec_tecu[end] - tec_tecu[start]) / (track[end].gps_ms - track[start].gps_ms)
    deepest, depth_tecu = start, 0.0
    for row in range(start, end):
        below_tecu = tec_tecu[start] + slope * (track[row].gps_ms - track[start].gps_ms) - tec_tecu[row]
        if below_tecu > depth_tecu and track[row].elevation_deg >= MASK_DEG:
            deepest, depth_tecu = row, below_tecu
    return deepest, depth_tecu


@kernel
def _describe(track: Records, tec_tecu: Floats, start: int, end: int, bubble: Any) -> None:
    deepest, bubble.depth_tecu = _deepest(track, tec_tecu, start, end)
    bubble.start_ms, bubble.end_ms = track[start].gps_ms, track[end].gps_ms
    bubble.deepest, bubble.slips, bubble.peak_roti = track[deepest].gps_ms, 0, math.nan
    count, total, squares = 0, 0.0, 0.0
    for row in range(len(track)):
        sample = track[row]
        if start < row <= end:
            bubble.slips += sample.slips
        if sample.gps_ms % MINUTE_MS == 0 and not math.isnan(sample.rot_tecu_per_min):
            rot = float(sample.rot_tecu_per_min)
            count, total, squares = count + 1, total + rot, squares + rot * rot
        closes_ms = -(-sample.gps_ms // WINDOW_MS) * WINDOW_MS
        if row == len(track) - 1 or track[row + 1].gps_ms > closes_ms:
            if count >= 4 and bubble.start_ms < closes_ms < bubble.end_ms + WINDOW_MS:
                roti = math.sqrt(max(squares / count - (total / count) ** 2, 0.0))
                bubble.peak_roti = bubble.peak_roti if bubble.peak_roti > roti else roti
            count, total, squares = 0, 0.0, 0.0


@kernel
def _count_rough(track: Records, start: int, end: int) -> int:
    """Count the rows above the mask whose third difference, within one arc, shows irregularities."""
    count = 0
    for row in range(start + 3, end + 1):
        a, b, c, d = track[row - 3], track[row - 2], track[row - 1], track[row]
        step_ms = d.gps_ms - c.gps_ms
        is_even = b.gps_ms - a.gps_ms == c.gps_ms - b.gps_ms == step_ms
        if a.arc_ms == d.arc_ms and is_even and d.elevation_deg >= MASK_DEG:
            third_tecu = d.phase_tecu - a.phase_tecu - 3 * (c.phase_tecu - b.phase_tecu)
            count += abs(third_tecu) > _ROUGH_TECU * (step_ms / TEC_STEP_MS) ** 2
    return count


@kernel
def _lift(track: Records, tec_tecu: Floats) -> Floats:
    """Bend TEC so that a cord with the full sag becomes a straight line."""
    lifted_tecu, slope, sag_tecu = tec_tecu.copy(), 0.0, 0.0
    for row in range(1, len(track)):
        step_h = (track[row].gps_ms - track[row - 1].gps_ms) / HOUR_MS
        gain = _SAG_TECU_PER_H2 * track[row].slant_factor ** 2 * step_h
        slope, sag_tecu = slope + gain, sag_tecu + (slope + gain / 2) * step_h
        lifted_tecu[row] -= sag_tecu
    return lifted_tecu


@kernel
def _rests(track: Records, lifted_tecu: Floats, first: int) -> Ints:
    """The rows on the upper convex hull, by Andrew's monotone chain."""
    rests, count = np.empty(len(track), np.int64), 0
    for row in range(first, len(track)):
        while count > 1:
            a, b = rests[count - 2], rests[count - 1]
            share = (track[b].gps_ms - track[a].gps_ms) / (track[row].gps_ms - track[a].gps_ms)
            if lifted_tecu[b] > lifted_tecu[a] + share * (lifted_tecu[row] - lifted_tecu[a]):
                break
            count -= 1
        rests[count], count = row, count + 1
    return rests[:count]


@kernel
def _level(track: Records) -> tuple[Floats, Floats]:
    """Join the arcs by their codes and by TEC's going on through each break, with a Kalman smoother.

    Returns the TEC of each row, and two variances: of its level, and summed over the links before it.
    """
    size = len(track)
    level, jump, link, variance = np.empty(size), np.zeros(size), np.zeros(size), np.empty((2, size))
    now_tecu, now_variance, links = 0.0, _UNKNOWN, 0.0
    for row in range(size):
        sample = track[row]
        if row and sample.arc_ms != track[row - 1].arc_ms:
            jump[row], link[row] = _link(track, row)
            now_tecu, now_variance, links = now_tecu + jump[row], now_variance + link[row], links + link[row]
        if sample.codes == track[0].codes:  # others have another bias
            noise = _CODE_VARIANCE / math.sin(math.radians(sample.elevation_deg)) ** 2
            gain = now_variance / (now_variance + noise)
            now_tecu += gain * (sample.code_tecu - sample.phase_tecu - now_tecu)
            now_variance = gain * noise
        level[row], variance[0, row], variance[1, row] = now_tecu, now_variance, links
    for row in range(size - 2, -1, -1):
        expected = variance[0, row] + link[row + 1]
        gain = variance[0, row] / expected
        level[row] += gain * (level[row + 1] - jump[row + 1] - level[row])
        variance[0, row] += gain**2 * (variance[0, row + 1] - expected)
    for row in range(size):
        level[row] += track[row].phase_tecu
    return level, variance


@kernel
def _link(track: Records, row: int) -> tuple[float, float]:
    """The change of level that carries TEC on at its usual rate into the arc at `row`, and its variance."""
    count, total, squares = 0, 0.0, 0.0
    for near in range(max(row - _LINK_SAMPLES, 1), min(row + _LINK_SAMPLES + 1, len(track))):
        a, b = track[near - 1], track[near]
        if a.arc_ms == b.arc_ms:
            rate = (b.phase_tecu - a.phase_tecu) * TEC_STEP_MS / (b.gps_ms - a.gps_ms)
            count, total, squares = count + 1, total + rate, squares + rate * rate
    steps = (track[row].gps_ms - track[row - 1].gps_ms) / TEC_STEP_MS
    rate, scatter = (total / count, squares / count - (total / count) ** 2) if count > 2 else (0.0, 4.0)
    jump_tecu = track[row - 1].phase_tecu + rate * steps - track[row].phase_tecu
    return jump_tecu, (_LINK_VARIANCE + 4 * max(scatter, 0.0)) * steps**2
