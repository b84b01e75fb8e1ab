"""The samples that bubbles, drift and sightlines are found from: one for each satellite every 30 s."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, IPP_LON, SKY_COLUMNS, Position
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import TEC_STEP_MS, Block, Detrended
from ionowatch.model.flags import UNFIT
from ionowatch.model.habitat import can_have_bubbles, is_night
from ionowatch.model.stack import Stack
from ionowatch.model.stage import State
from ionowatch.support.arrays import Flags, Floats, Ints

WINDOW_MS = 5 * MINUTE_MS

_LOWEST_DEG = 10.0  # samples below the mask still show a bubble's edges


@dataclass(frozen=True)
class SkySamples(Block):
    """Edited TEC at every elevation. `gps_ms` is a multiple of 30 s, which the last epoch up to it serves.

    A row with NaN for TEC only reports slips or a lost signal.
    """

    sky_deg: Floats  # SKY_COLUMNS, on the shell of the settings
    sampling_s: Floats
    arc_ms: Ints  # when the unbroken arc began
    phase_tecu: Floats  # slant TEC, counted from the start of the arc
    code_tecu: Floats  # slant TEC from the codes, with their noise and biases
    codes: Ints  # which two codes those are
    rot_tecu_per_min: Floats  # over the last minute, or NaN if the arc is younger
    rot_30s_tecu_per_min: Floats
    slips: Ints  # arcs that broke in these 30 s, by a slip or a lost signal
    is_unfit: Flags  # the receiver slips all the time, so there is no ROT and no slip is counted

    @classmethod
    def empty(cls) -> Self:
        whole, real, sky_deg = np.empty(0, np.int64), np.empty(0), np.empty((0, len(SKY_COLUMNS)))
        return cls(whole, whole, sky_deg, real, whole, real, real, whole, real, real, whole, whole > 0)

    @classmethod
    def of(cls, stack: Stack[Detrended]) -> Stack[Self] | None:
        """Pick the rows that have TEC or a slip, and an orbit, if any have.

        Until `merged`, several may share 30 s.
        """
        block = stack.rows
        rows = np.flatnonzero(((block.codes > 0) | block.broken) & np.isfinite(block.sky_deg[:, ELEVATION]))
        if not len(rows):
            return None
        samples = cls(
            -(-block.gps_ms[rows] // TEC_STEP_MS) * TEC_STEP_MS,
            block.satellite[rows],
            block.sky_deg[rows],
            block.sampling_s[rows],
            block.arc_ms[rows],
            block.tec_tecu[rows],
            block.code_tec_tecu[rows],
            block.codes[rows],
            block.rot_tecu_per_min[rows],
            block.rot_30s_tecu_per_min[rows],
            block.broken[rows].astype(np.int64),
            block.flags[rows] & UNFIT > 0,
        )
        return stack.made_of(rows, samples)

    def merged(self) -> Self:
        """Keep each satellite's last row of each 30 s, with the slips of them all."""
        keys = self.gps_ms * SATELLITE_LIMIT + self.satellite
        if not np.count_nonzero(keys[1:] <= keys[:-1]):
            return self
        order = keys.argsort(kind="stable")
        lasts = np.flatnonzero(np.diff(keys[order], append=-1))
        return replace(self[order[lasts]], slips=np.diff(self.slips[order].cumsum()[lasts], prepend=0))

    def searchable(self, position_m: Position) -> Flags:
        """Flag the sound samples from the places and times at which bubbles occur."""
        if not (len(self) and can_have_bubbles(position_m, int(self.gps_ms[0]))):
            return np.zeros(len(self), bool)
        is_sound = np.isfinite(self.phase_tecu + self.code_tecu) & ~self.is_unfit
        is_seen = (self.sky_deg[:, ELEVATION] >= _LOWEST_DEG) & (self.sampling_s <= 60)
        searchable: Flags = is_sound & is_seen & is_night(self.gps_ms, self.sky_deg[:, IPP_LON])
        return searchable

    def to_state(self) -> State:
        return {name: column.copy() for name, column in vars(self).items()}

    @classmethod
    def of_state(cls, state: State) -> Self:
        return cls(*(state[name] for name in vars(cls.empty())))
