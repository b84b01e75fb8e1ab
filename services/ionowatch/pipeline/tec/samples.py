"""The samples that TEC is made from: one for each satellite every 30 s."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ionowatch.gnss.geometry import AZIMUTH, ELEVATION
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Block, Detrended
from ionowatch.model.declare_index import SERIES
from ionowatch.model.flags import UNFIT
from ionowatch.model.stack import Stack
from ionowatch.support.arrays import Flags, Floats, Ints

LOWEST_DEG = 10.0  # samples below the mask still level their arc, down to here


@dataclass(frozen=True)
class TecSamples(Block):
    """TEC from phase and from code. `gps_ms` is the epoch, cut to its whole second."""

    codes: Ints
    arc_ms: Ints
    phase_tecu: Floats  # counted from the start of the arc
    code_tecu: Floats
    rot_tecu_per_min: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    sampling_s: Floats
    is_unfit: Flags

    @classmethod
    def empty(cls) -> Self:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return cls(whole, whole, whole, whole, real, real, real, real, real, real, np.empty(0, bool))

    @classmethod
    def of(cls, block: Detrended, mask_deg: float) -> Self:
        """Pick the samples out of a block."""
        return cls.of_stack(Stack.of(block), mask_deg).rows

    @classmethod
    def of_stack(cls, stack: Stack[Detrended], mask_deg: float) -> Stack[Self]:
        block, rows = stack.rows, np.flatnonzero(stack.rows.codes)
        is_high = block.sky_deg[rows, ELEVATION] >= min(mask_deg, LOWEST_DEG)
        is_slow = block.sampling_s[rows] > SERIES["vertical_tec"].slowest_sampling_s
        rows = rows[is_high & ~is_slow & np.isfinite(block.tec_tecu[rows] + block.code_tec_tecu[rows])]
        samples = cls(
            block.gps_ms[rows] // SECOND_MS * SECOND_MS,
            block.satellite[rows],
            block.codes[rows],
            block.arc_ms[rows],
            block.tec_tecu[rows],
            block.code_tec_tecu[rows],
            block.rot_tecu_per_min[rows],
            block.sky_deg[rows, ELEVATION],
            block.sky_deg[rows, AZIMUTH],
            block.sampling_s[rows],
            block.flags[rows] & UNFIT > 0,
        )
        return stack.made_of(rows, samples)
