"""A receiver's clock: it wanders, and it may run free and be set back by whole milliseconds."""

from typing import NamedTuple

import numpy as np

from ionowatch.gnss.time import HOUR_MS, SECOND_MS
from ionowatch.simulate.chance import normal, uniform, whole
from ionowatch.simulate.scenario import Scenario
from ionowatch.support.arrays import Floats, Ints

_JUMP_S = 1e-3
_WANDER = ((1e-7, 5_400_000), (2e-9, 410_000), (5e-11, 37_000))  # amplitudes in s, and periods in ms
_JITTER_S = 1e-11  # 0.1 rad on L1, which is common to all satellites


class ClockJump(NamedTuple):
    """A jump of a receiver's clock by whole milliseconds."""

    gps_ms: int  # the first epoch that shows it
    step_ms: int
    code_only: bool


class Clock:
    """One simulated receiver's clock."""

    def __init__(self, scenario: Scenario, key: int) -> None:
        self._scenario, self._key = scenario, key
        self._runs_free = scenario.clock_jumps or scenario.code_jumps
        self._sign = 1 if uniform("clock sign", key).item() < 0.5 else -1
        self._period_ms: int = whole(2 * HOUR_MS, 3 * HOUR_MS, "clock period", key).item()
        self._origin_ms: int = scenario.start_ms - whole(0, HOUR_MS, "clock origin", key).item()

    def offsets_s(self, gps_ms: Ints) -> tuple[Floats, Floats]:
        """The clock's lead over GPS time, as the code shows it and as the phase does."""
        offset_s = np.zeros(len(gps_ms))
        if self._scenario.clock_drift:
            for amplitude_s, period_ms in _WANDER:
                cycles = gps_ms % period_ms / period_ms + uniform("wander", self._key, period_ms)
                offset_s += amplitude_s * np.sin(2 * np.pi * cycles)
            offset_s += _JITTER_S * normal("jitter", self._key, gps_ms // SECOND_MS)
        if not self._runs_free:
            return offset_s, offset_s
        jumps, since_ms = np.divmod(gps_ms - self._origin_ms, self._period_ms)
        offset_s += self._sign * _JUMP_S * (since_ms / self._period_ms - 0.5)
        return offset_s, offset_s + self._sign * _JUMP_S * self._code_only_among(jumps)

    def jumps(self) -> list[ClockJump]:
        if not self._runs_free:
            return []
        times_ms = range(self._origin_ms + self._period_ms, self._scenario.stop_ms, self._period_ms)
        code_only = np.diff(self._code_only_among(np.arange(len(times_ms) + 1)))
        jumps = (
            ClockJump(self._scenario.next_epoch_ms(gps_ms), -self._sign, bool(alone))
            for gps_ms, alone in zip(times_ms, code_only, strict=True)
        )
        return [jump for jump in jumps if jump.gps_ms < self._scenario.stop_ms]

    def _code_only_among(self, jumps: Ints) -> Ints:
        """Count how many of the first `jumps` leave the phase alone. With both kinds on, they take turns."""
        if not self._scenario.code_jumps:
            return np.zeros_like(jumps)
        return jumps // 2 if self._scenario.clock_jumps else jumps
