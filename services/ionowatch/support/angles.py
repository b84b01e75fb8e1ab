"""The arctangent of many points at once. The C library's takes them one by one, and several times as long."""

import math

import numpy as np

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel

_TAN_22_DEG = math.tan(math.pi / 8)
_COUNT = 20  # terms of Taylor's series. Up to 22.5°, what follows is less than the rounding.
_TERMS = np.array([(-1) ** power / (2 * power + 1) for power in reversed(range(_COUNT))])


@kernel
def to_angles_deg(y: Floats, x: Floats) -> None:
    """Replace each `y` by the angle of the point (x, y), from −180° to 180°."""
    for at in range(len(y)):
        along, across = abs(x[at]), abs(y[at])
        is_steep = across > along
        short, long = (along, across) if is_steep else (across, along)
        is_turned = short > _TAN_22_DEG * long  # back by 45°
        short, long = (short - long, short + long) if is_turned else (short, long)
        tangent = short if long == 0 else short / long
        square, odd, even = tangent * tangent, 0.0, 0.0  # two sums, so that neither waits for the other
        for term in range(_COUNT // 2):
            odd = odd * (square * square) + _TERMS[2 * term]
            even = even * (square * square) + _TERMS[2 * term + 1]
        series = even + square * odd
        angle_deg = math.degrees(tangent * series) + (45.0 if is_turned else 0.0)
        angle_deg = 90 - angle_deg if is_steep else angle_deg
        y[at] = math.copysign(180 - angle_deg if x[at] < 0 else angle_deg, y[at])
