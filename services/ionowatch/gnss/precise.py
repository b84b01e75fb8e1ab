"""Precise orbits: tabulated positions, joined by Lagrange polynomials."""

import math

import numpy as np

from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.support.arrays import Floats, Ints, Records
from ionowatch.support.kernel import kernel

# `predicted` marks the forecast half of an ultra-rapid file, which any other value replaces.
NODE = np.dtype(
    [("satellite", "i8"), ("gps_ms", "i8"), ("predicted", "i8"), ("position_m", "f8", 3), ("clock_s", "f8")]
)

_NODES = 10  # millimetres at the usual 15 minutes
_MIN_NODES = 6
_LONGEST_GAP_MS = 46 * MINUTE_MS  # two missing nodes
# What is remembered of a satellite: until when its nodes hold, the first of them, and their count.
_FROM_MS, _UNTIL_MS, _FIRST, _COUNT = range(4)


@kernel
def fill_precise(
    nodes: Records,
    starts: Ints,
    reach_ms: int,
    satellite: Ints,
    gps_ms: Ints,
    offsets_s: Floats,
    out: Floats,
    first: int,
) -> None:
    """Fill in a position at each offset, from the column `first` on, in the rows that have none yet.

    `starts` says where each satellite's nodes begin. Beyond the end of a run of nodes, the polynomial is
    followed for `reach_ms`.
    """
    chosen, ages_ms = np.empty((len(starts), 4), np.int64), np.empty(_NODES)
    weights = np.empty((len(offsets_s), _NODES))
    for number in range(len(starts)):
        chosen[number, _FROM_MS] = chosen[number, _UNTIL_MS] = 0
    ages_ms[:] = math.nan
    for row in range(len(out)):
        number, now_ms = satellite[row], gps_ms[row]
        if starts[number] == starts[number + 1] or not math.isnan(out[row, first]):
            continue
        if not chosen[number, _FROM_MS] <= now_ms < chosen[number, _UNTIL_MS]:
            _choose(nodes, starts[number], starts[number + 1], now_ms, reach_ms, chosen[number])
        node, count, known = chosen[number, _FIRST], chosen[number, _COUNT], True
        if count < _MIN_NODES:
            continue
        # An epoch's satellites nearly always have their nodes at the same times, and so the same weights.
        for at in range(_NODES):
            age_ms = now_ms - nodes[np.uint64(node + at)].gps_ms if at < count else math.inf
            known, ages_ms[at] = known and ages_ms[at] == age_ms, age_ms
        for offset in range(len(offsets_s)):
            if not known:
                _weigh(ages_ms, count, offsets_s[offset], weights[offset])
            x = y = z = 0.0
            for at in range(count):
                weight, position_m = weights[offset, at], nodes[np.uint64(node + at)].position_m
                x, y, z = x + weight * position_m[0], y + weight * position_m[1], z + weight * position_m[2]
            column = first + 3 * offset
            out[row, column], out[row, column + 1], out[row, column + 2] = x, y, z


@kernel
def first_after(table: Records, low: int, high: int, gps_ms: int) -> int:
    """The first of some records, in order of time, that is later than `gps_ms`."""
    while low < high:
        middle = (low + high) // 2
        if table[middle].gps_ms <= gps_ms:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _choose(nodes: Records, low: int, high: int, gps_ms: int, reach_ms: int, chosen: Ints) -> None:
    """Choose the nodes for a time, among one satellite's, and note for how long they will do."""
    after = first_after(nodes, low, high, gps_ms)
    since_ms = gps_ms - nodes[after - 1].gps_ms if after > low else 1 << 60
    until_ms = nodes[after].gps_ms - gps_ms if after < high else 1 << 60
    is_between = since_ms + until_ms <= _LONGEST_GAP_MS
    chosen[_FROM_MS], chosen[_UNTIL_MS], chosen[_COUNT] = gps_ms, gps_ms + 1, 0
    if is_between:
        chosen[_UNTIL_MS] += (until_ms - since_ms) // 2 if since_ms <= until_ms else until_ms - 1
    elif min(since_ms, until_ms) > reach_ms:
        return

    first = last = after - 1 if since_ms <= until_ms else after
    for _ in range(_NODES - 1):
        earlier = first > low and nodes[first].gps_ms - nodes[first - 1].gps_ms <= _LONGEST_GAP_MS
        later = last + 1 < high and nodes[last + 1].gps_ms - nodes[last].gps_ms <= _LONGEST_GAP_MS
        if earlier and (not later or after - first <= last + 1 - after):
            first -= 1
        elif later:
            last += 1
    chosen[_FIRST], chosen[_COUNT] = first, last - first + 1


@kernel
def _weigh(ages_ms: Floats, count: int, offset_s: float, weights: Floats) -> None:
    for node in range(count):
        above = below = 1.0
        for other in range(count):
            if other != node:
                above *= ages_ms[other] + offset_s * SECOND_MS
                below *= ages_ms[other] - ages_ms[node]
        weights[node] = above / below
