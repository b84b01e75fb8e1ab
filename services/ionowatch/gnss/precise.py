"""Precise orbits: tabulated positions, joined by Lagrange polynomials."""

import math

import numpy as np

from ionowatch.arrays import Records
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.kernel import kernel

# `predicted` marks the forecast half of an ultra-rapid file, which any other value replaces.
NODE = np.dtype([("satellite", "i8"), ("gps_ms", "i8"), ("predicted", "i8"), ("position_m", "f8", 3)])

_NODES = 10  # millimetres at the usual 15 minutes
_LEAST_NODES = 6
_LONGEST_GAP_MS = 46 * MINUTE_MS  # two missing nodes


@kernel
def precise_position(nodes: Records, after: int, gps_ms: int, offset_s: float, reach_ms: int) -> Position:
    """The position at `gps_ms` + `offset_s` from one satellite's nodes, or NaN.

    `after` is the first node later than `gps_ms`. Beyond the end of a run of nodes, the polynomial is
    followed for `reach_ms`.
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
    if last - first + 1 < _LEAST_NODES:
        return nowhere

    x = y = z = 0.0
    for node in range(first, last + 1):
        above = below = 1.0
        for other in range(first, last + 1):
            if other != node:
                above *= gps_ms - nodes[other].gps_ms + offset_s * SECOND_MS
                below *= nodes[node].gps_ms - nodes[other].gps_ms
        weight, position_m = above / below, nodes[node].position_m
        x, y, z = x + weight * position_m[0], y + weight * position_m[1], z + weight * position_m[2]
    return x, y, z
