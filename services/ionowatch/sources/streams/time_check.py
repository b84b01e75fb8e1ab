"""Tests a stream's jumps in time against the clock, and against the stream's own codes."""

import math
import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, from_unix_s
from ionowatch.model.blocks import Observations, ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED, RANGE_AGREES

Locate = Callable[[Observations], ObservationsWithGeometry | None]  # None if the station can't be placed

_AHEAD_MS = 10 * SECOND_MS
_JUMP_MS = MINUTE_MS
_RETRY_MS = 15 * SECOND_MS  # a trial that fails takes the CPU of a hundred epochs
_SURE_FOR_S = 60  # after a longer silence, the clock may have changed


class TimeCheck:
    """Refuses the epochs whose time is wrong. Codes fit the orbits only at the true time.

    An epoch ahead of the clock needs that fit, and the clock is then taken to lag. A jump to any other time
    is refused only if no satellite could give a value there, so a true one loses nothing.
    """

    def __init__(self, last_ms: int, is_live: bool, locate: Locate) -> None:
        self.last_ms = last_ms  # of the last epoch that was believed
        self._is_live, self._locate = is_live, locate
        self._lag_ms, self._failed_ms, self._believed_s = 0, 0, -math.inf

    @property
    def latest_ms(self) -> float:
        """The latest time that is believed with no proof."""
        return from_unix_s(time.time()) + self._lag_ms + _AHEAD_MS if self._is_live else math.inf

    @property
    def horizon_ms(self) -> float:
        """The time past which the decoder may drop a jump by itself, and so keep its place in the stream."""
        return self.latest_ms if time.monotonic() - self._believed_s < _SURE_FOR_S else math.inf

    def split(self, block: Observations) -> tuple[list[Observations], list[Observations]]:
        """Cut a block at its jumps, and return the runs of epochs that are believed, and the others."""
        runs, believed, refused = [block], [], []
        if block.gps_ms.item(-1) - block.gps_ms.item(0) > _JUMP_MS:
            cuts = np.flatnonzero(np.diff(block.gps_ms) > _JUMP_MS) + 1
            runs = [block[start:stop] for start, stop in pairwise([0, *cuts, len(block)])]
        for run in runs:
            if self._is_credible(run):
                self.last_ms, self._believed_s = run.gps_ms.item(-1), time.monotonic()
                believed.append(run)
            else:
                refused.append(run)
        return believed, refused

    def _is_credible(self, run: Observations) -> bool:
        newest_ms = run.gps_ms.item(-1)
        is_ahead = newest_ms > self.latest_ms
        is_jump = self.last_ms and not -HOUR_MS <= run.gps_ms.item(0) - self.last_ms <= _JUMP_MS
        if not (is_ahead or is_jump):
            return True
        if 0 <= newest_ms - self._failed_ms < _RETRY_MS:
            return False
        has_passed = self._passes_trial(run, is_ahead)
        self._failed_ms = 0 if has_passed else newest_ms
        return has_passed

    def _passes_trial(self, run: Observations, is_ahead: bool) -> bool:
        newest_ms = run.gps_ms.item(-1)
        # GLONASS's ephemerides are dated by the stream itself, so they would fit it on any day.
        others = run[run.satellite // PER_SYSTEM != GLONASS]
        witnesses = others if others and abs(newest_ms - self.last_ms) > DAY_MS // 2 else run
        if not (epoch := self._locate(witnesses[witnesses.gps_ms == witnesses.gps_ms[-1]])):
            return not is_ahead
        placed = np.count_nonzero(~np.isnan(epoch.sky_deg[:, ELEVATION]))
        refused = np.count_nonzero(epoch.lock[:, 0] & ORBIT_REFUSED)
        if not is_ahead:
            is_of_now = (
                self._is_live and newest_ms > self.latest_ms - HOUR_MS and run.gps_ms[0] > self.last_ms
            )
            return bool(placed or (is_of_now and not refused))
        if 2 * np.count_nonzero(epoch.lock[:, 0] & RANGE_AGREES) <= placed + refused:
            return False
        self._lag_ms = newest_ms - from_unix_s(time.time())
        return True
