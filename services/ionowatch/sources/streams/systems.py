"""Finds which of the systems that a stream sends can give no values, and why."""

import math
import time
from collections.abc import Collection

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.gnss.signals import FIRST, NO_SIGNAL, ROLE, SECOND
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.flags import ORBIT_REFUSED
from ionowatch.model.settings import Settings
from ionowatch.model.silence import Reason
from ionowatch.pipeline.ingest.rtcm.decoder import Counts
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

# How far a satellite gets. A system gets as far as its best one.
_BELOW_MASK, _NO_PAIR, _NO_ORBIT, _WRONG_ORBIT, _SOUND = range(5)
_REASONS = {
    _NO_PAIR: Reason.NO_PAIR,
    _NO_ORBIT: Reason.NO_ORBITS,
    _WRONG_ORBIT: Reason.WRONG_ORBITS,
    _SOUND: "",
}
_MAX_MISSES = 3  # ticks with messages of a system and none of its rows. An epoch may end in the next tick.


class SystemCheck:
    """Sets the messages that a stream sends of each system against the rows that come of them."""

    def __init__(self, settings: Settings) -> None:
        self._mask_deg = float(settings.mask)
        self._chosen = [number for number, letter in enumerate(SYSTEMS) if letter in settings.systems]
        self._grades = np.full(len(SYSTEMS), _SOUND)
        self._graded_ms = np.zeros(len(SYSTEMS), np.int64)  # each system's last epoch
        self._ticked_ms = self._graded_ms.tolist()
        self._sent, self._read = [0] * len(SYSTEMS), [0] * len(SYSTEMS)  # messages, at the last tick
        self._sent_s = [-math.inf] * len(SYSTEMS)
        self._misses, self._lost_by = [0] * len(SYSTEMS), [""] * len(SYSTEMS)
        self.messages: Collection[int] = ()  # the numbers of those that the stream has sent
        self._bad_tags = [0] * len(SYSTEMS)  # the stream's count, at each system's last rows

    def push(self, block: ObservationsWithGeometry) -> None:
        columns = block.gps_ms, block.satellite, block.signal, block.phase_cycles, block.lock, block.sky_deg
        _grade(*columns, self._mask_deg, self._grades, self._graded_ms)

    def tick(self, counts: Counts, is_flowing: bool) -> None:
        """Note which systems have sent messages since the last call. `is_flowing` says that rows are due."""
        graded_ms, self.messages = self._graded_ms.tolist(), counts.messages
        now_s = time.monotonic()
        for system, (ticked_ms, sent) in enumerate(zip(self._ticked_ms, self._sent, strict=True)):
            has_sent = counts.sent.get(system, 0) != sent
            if graded_ms[system] != ticked_ms or not is_flowing:
                self._misses[system], self._bad_tags[system] = 0, counts.bad_time_tags
            elif has_sent:
                self._misses[system] += 1
                is_mistimed = counts.bad_time_tags > self._bad_tags[system]
                self._lost_by[system] = Reason.WRONG_TIME if is_mistimed else Reason.NO_PAIR
                if counts.read[system] == self._read[system]:
                    self._lost_by[system] = Reason.UNREAD_MESSAGES
            if has_sent:
                self._sent_s[system] = now_s
                self._sent[system], self._read[system] = counts.sent[system], counts.read[system]
        self._ticked_ms = graded_ms

    def sends_only_others(self, within_s: float) -> bool:
        """Whether it has lately sent systems, and none of those that the settings choose."""
        since_s = time.monotonic() - within_s
        return max(self._sent_s) > since_s >= max(self._sent_s[system] for system in self._chosen)

    def reasons(self, within_s: float) -> dict[str, str]:
        """Give the reason of each chosen system that was lately sent and is above the mask, or ""."""
        since_s, grades, found = time.monotonic() - within_s, self._grades.tolist(), {}
        for system in self._chosen:
            if self._sent_s[system] <= since_s:
                continue
            if self._misses[system] >= _MAX_MISSES:
                found[SYSTEMS[system]] = self._lost_by[system]
            elif grades[system] != _BELOW_MASK:
                found[SYSTEMS[system]] = _REASONS[grades[system]]
        return found


@kernel
def _grade(
    gps_ms: Ints,
    satellite: Ints,
    signal: Ints,
    phase_cycles: Floats,
    lock: Ints,
    sky_deg: Floats,
    mask_deg: float,
    grades: Ints,
    graded_ms: Ints,
) -> None:
    """Grade each system by the best of its rows at its last epoch."""
    for row in range(len(gps_ms)):
        has_first = has_second = False
        for column in range(signal.shape[1]):
            if signal[row, column] != NO_SIGNAL and math.isfinite(phase_cycles[row, column]):
                has_first |= ROLE[signal[row, column]] == FIRST
                has_second |= ROLE[signal[row, column]] == SECOND
        if sky_deg[row, ELEVATION] < mask_deg:
            grade = _BELOW_MASK
        elif not (has_first and has_second):
            grade = _NO_PAIR
        elif lock[row, 0] & ORBIT_REFUSED:
            grade = _WRONG_ORBIT
        else:
            grade = _NO_ORBIT if math.isnan(sky_deg[row, ELEVATION]) else _SOUND
        system = satellite[row] // PER_SYSTEM
        if gps_ms[row] != graded_ms[system] or grade > grades[system]:
            grades[system], graded_ms[system] = grade, gps_ms[row]
