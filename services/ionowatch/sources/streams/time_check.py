"""Holds a live stream's time to the clock, unless the stream's own codes show that it is right."""

import math
import time

from ionowatch.gnss.time import HOUR_MS, SECOND_MS, from_unix_s
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.ranges import codes_bear_out
from ionowatch.sources.streams.orbits import LiveOrbits

_AHEAD_MS = 10 * SECOND_MS
_SURE_FOR_S = 60  # after a longer silence it may be the clock that has changed


class TimeCheck:
    """Refuses epochs that lie ahead of the clock, or over an hour before the station's last one.

    Codes fit the orbits only at the true time. Where they do, the clock is taken to lag by that much.
    """

    def __init__(self, orbits: LiveOrbits) -> None:
        self._orbits = orbits
        self._lag_ms, self._passed_s = 0, -math.inf

    @property
    def latest_ms(self) -> int:
        """The latest time that is believed with no proof."""
        return from_unix_s(time.time()) + self._lag_ms + _AHEAD_MS

    @property
    def horizon_ms(self) -> float:
        """The time past which the decoder may drop a jump by itself, and so keep its place in the stream."""
        return self.latest_ms if time.monotonic() - self._passed_s < _SURE_FOR_S else math.inf

    def credible(self, block: Observations, last_ms: int) -> Observations:
        """Select the epochs whose time is believed. `last_ms` is the station's last epoch before them."""
        newest_ms, latest_ms = int(block.gps_ms[-1]), self.latest_ms
        earliest_ms = last_ms - HOUR_MS if last_ms <= latest_ms else 0
        if newest_ms > latest_ms or block.gps_ms[0] < earliest_ms:
            if codes_bear_out(block[block.gps_ms == newest_ms], self._orbits.of_day(newest_ms)):
                self._lag_ms = max(self._lag_ms, newest_ms - from_unix_s(time.time()))
            else:
                block = block[(block.gps_ms >= earliest_ms) & (block.gps_ms <= latest_ms)]
        if len(block):
            self._passed_s = time.monotonic()
        return block
