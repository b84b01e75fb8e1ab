"""Precise orbits: tabulated positions, joined by Lagrange polynomials."""

import math

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.support.arrays import Floats, Records
from ionowatch.support.kernel import kernel

# `predicted` marks the forecast half of an ultra-rapid file, which any other value replaces.
NODE = np.dtype(
    [("satellite", "i8"), ("gps_ms", "i8"), ("predicted", "i8"), ("position_m", "f8", 3), ("clock_s", "f8")]
)

_NODES = 10  # millimetres at the usual 15 minutes
_MIN_NODES = 6
_LONGEST_GAP_MS = 46 * MINUTE_MS  # two missing nodes
_AGE_MS, _WEIGHT = range(2)


@kernel
def no_weights() -> Floats:
    """Room for the ages of the nodes that were used last, and for their weights."""
    return np.full((2, _NODES), math.inf)


@kernel
def precise_position(
    nodes: Records, after: int, gps_ms: int, offset_s: float, reach_ms: int, weights: Floats
) -> Position:
    """The position at `gps_ms` + `offset_s` from one satellite's nodes, or NaN.

    `after` is the first node later than `gps_ms`. Beyond the end of a run of nodes, the polynomial is
    followed for `reach_ms`. Calls with one `offset_s` may share `weights`, which start as `no_weights`.
    """
    nowhere = (math.nan, math.nan, math.nan)
    since_ms = gps_ms - nodes[after - 1].gps_ms if after > 0 else 1 << 60
    until_ms = nodes[after].gps_ms - gps_ms if after < len(nodes) else 1 << 60
    if since_ms + until_ms > _LONGEST_GAP_MS and min(since_ms, until_ms) > reach_ms:
        return nowhere

    first = last = after - 1 if since_ms <= until_ms else after
    for _ in range(_NODES - 1):
        earlier = first > 0 and nodes[first].gps_ms - nodes[first - 1].gps_ms <= _LONGEST_GAP_MS
        later = last + 1 < len(nodes) and nodes[last + 1].gps_ms - nodes[last].gps_ms <= _LONGEST_GAP_MS
        if earlier and (not later or after - first <= last + 1 - after):
            first -= 1
        elif later:
            last += 1
    if last - first + 1 < _MIN_NODES:
        return nowhere

    # The satellites of an epoch nearly always have their nodes at the same times, and so the same weights.
    count, known = last - first + 1, True
    for node in range(_NODES):
        age_ms = gps_ms - nodes[first + node].gps_ms if node < count else math.inf
        known &= weights[_AGE_MS, node] == age_ms
        weights[_AGE_MS, node] = age_ms
    if not known:
        _weigh(weights, count, offset_s)

    x = y = z = 0.0
    for node in range(count):
        weight, position_m = weights[_WEIGHT, node], nodes[first + node].position_m
        x, y, z = x + weight * position_m[0], y + weight * position_m[1], z + weight * position_m[2]
    return x, y, z


@kernel
def _weigh(weights: Floats, count: int, offset_s: float) -> None:
    for node in range(count):
        above = below = 1.0
        for other in range(count):
            if other != node:
                above *= weights[_AGE_MS, other] + offset_s * SECOND_MS
                below *= weights[_AGE_MS, other] - weights[_AGE_MS, node]
        weights[_WEIGHT, node] = above / below
