"""The causal sixth-order Butterworth high-pass at 0.1 Hz, as three second-order sections."""

import math

from ionowatch.support.arrays import Floats
from ionowatch.support.kernel import kernel

CUT_OFF_HZ = 0.1
SECTIONS = 3


@kernel
def design(step_s: float, sections: Floats) -> None:
    """Fill in gain, a1 and a2 of each section, by the bilinear transform. Each has (1 − z⁻¹)² on top."""
    warped = math.tan(math.pi * CUT_OFF_HZ * step_s)
    for number in range(SECTIONS):
        damping = 2 * math.sin(math.pi * (2 * number + 1) / (4 * SECTIONS))
        gain = 1 / (1 + damping * warped + warped**2)
        sections[number, 0] = gain
        sections[number, 1] = 2 * (warped**2 - 1) * gain
        sections[number, 2] = (1 - damping * warped + warped**2) * gain


@kernel
def high_pass(second_difference: float, sections: Floats, memory: Floats) -> float:
    """Filter one sample, given the second difference of the input. `memory` has each section's last two."""
    value = 0.0
    for number in range(SECTIONS):
        last, before = memory[number, 0], memory[number, 1]
        value = (
            sections[number, 0] * second_difference
            - sections[number, 1] * last
            - sections[number, 2] * before
        )
        second_difference = value - 2 * last + before
        memory[number, 0], memory[number, 1] = value, last
    return value
