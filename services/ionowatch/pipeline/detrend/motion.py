"""Tells whether the antenna moves: its acceleration shows in each phase along that satellite's direction."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.time import MINUTE_MS
from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel

MOTION = [("explained_m2", "f8"), ("unexplained_m2", "f8"), ("shaken", "f8"), ("moving_until_ms", "i8")]
_MIN_SATELLITES = 6
_SHAKEN_M = 0.005  # the miss of the median satellite. A still antenna's is about 1 mm.
_MEMORY = 0.9  # of the evidence, at each epoch
_SHAKEN_EPOCHS = 4.0
_VARIANCE_RATIO = 15.0  # scintillation, which no direction explains, gives about 1
_MOVING_FOR_MS = 15 * MINUTE_MS  # a rover that stops is no station yet


@kernel
def judge_motion(
    station: Any, now_ms: int, misses_m: Floats, elevation_deg: Floats, azimuth_deg: Floats
) -> None:
    """Take one epoch's misses, which are free of the clock, into a record with the fields of MOTION."""
    station.explained_m2 *= _MEMORY
    station.unexplained_m2 *= _MEMORY
    station.shaken *= _MEMORY
    count, shaken = len(misses_m), 0
    for miss_m in misses_m:
        shaken += abs(miss_m) > _SHAKEN_M
    if count < _MIN_SATELLITES or 2 * shaken <= count:
        return
    # Gram-Schmidt takes the mean out, and then each axis of the direction.
    table = np.empty((5, count))
    for at in range(count):
        up, around = math.radians(elevation_deg[at]), math.radians(azimuth_deg[at])
        table[0, at], table[1, at], table[4, at] = 1.0, math.sin(up), misses_m[at]
        table[2, at], table[3, at] = math.cos(up) * math.sin(around), math.cos(up) * math.cos(around)
    left_m2 = np.empty(4)
    for axis in range(4):
        for later in range(axis + 1, 5):
            share = _dot(table[axis], table[later]) / max(_dot(table[axis], table[axis]), 1e-12)
            for at in range(count):
                table[later, at] -= share * table[axis, at]
        left_m2[axis] = _dot(table[4], table[4])
    if math.isfinite(left_m2[3]):
        station.explained_m2 += (left_m2[0] - left_m2[3]) / 3
        station.unexplained_m2 += left_m2[3] / (count - 4)
        station.shaken += 1
    if station.shaken > _SHAKEN_EPOCHS and station.explained_m2 > _VARIANCE_RATIO * station.unexplained_m2:
        station.moving_until_ms = now_ms + _MOVING_FOR_MS


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total
