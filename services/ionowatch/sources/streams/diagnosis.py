"""Works out, from what an open stream has lately sent, what keeps it from giving values."""

import logging
import math
import time
from collections import deque
from functools import lru_cache

from ionowatch.config import Config
from ionowatch.gnss.satellites import SYSTEM_NAMES
from ionowatch.model.indices import INDEX_NUMBERS, INDICES, indices_at
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.pipeline.ingest.rtcm.messages import why_unread
from ionowatch.sources.streams.systems import SystemCheck

_MIN_STEPS, _STEPS_TO_JUDGE = 3, 10
_SETTLING_S = 60  # of the filters, before a window starts to fill
_WRONG_TIME_LASTS_S = 5
_DETAILS: dict[str, str] = {
    Reason.WRONG_TIME: "its time tags fit neither the clock nor any orbit, so those epochs are left out.",
    Reason.NO_POSITION: "the stream and the sourcetable give no position. Add one under [stations.{}] in the "
    "settings.",
    Reason.NO_ORBITS: "no satellite has an orbit yet. If that lasts, name a relay under `ephemerides` in the "
    "settings.",
    Reason.WRONG_ORBITS: "its codes contradict the orbits. Check its time tags, and the orbit files.",
    Reason.UNREAD_MESSAGES: "its messages lack what TEC needs. Choose a stream of MSM4 to MSM7.",
    Reason.NO_PAIR: "it has no phases on two frequencies. Choose a stream that has.",
    Reason.OTHER_SYSTEMS: "it sends none of the systems that the settings choose.",
    Reason.TOO_SLOW: "its epochs are too far apart for every chosen index.",
}

_log = logging.getLogger(__name__)


class Diagnosis:
    """One stream's pace, and the faults that ingest can see in it. Its times are monotonic."""

    def __init__(self, station: str, config: Config, silence_s: float) -> None:
        self.systems = SystemCheck(config.settings)
        self.heard_s = -math.inf  # when the last epoch came
        self.is_repeating = False  # whether that epoch had been worked on before
        self._station, self._indices, self._silence_s = station, config.indices, silence_s
        self._started_s, self._mistimed_s = time.monotonic(), -math.inf
        self._steps_s = deque[float](maxlen=_STEPS_TO_JUDGE)  # between its last epochs

    @property
    def silent_s(self) -> float:
        """The time since the last epoch, or else since the stream was started."""
        return time.monotonic() - max(self.heard_s, self._started_s)

    @property
    def timeout_s(self) -> float:
        return self._silence_s + 2 * self._step_s

    @property
    def is_too_slow_for_scintillation(self) -> bool:
        slowest_s = INDICES[INDEX_NUMBERS["sigma_phi"]].slowest_sampling_s
        return len(self._steps_s) == _STEPS_TO_JUDGE and min(self._steps_s) > slowest_s

    def note_step(self, step_s: float) -> None:
        self._steps_s.append(step_s)

    def note_wrong_time(self) -> None:
        """Note that epochs were left out for their time, and log the start of each such run."""
        if not self._is_mistimed:
            _log.warning("%s: %s", self._station, _DETAILS[Reason.WRONG_TIME])
        self._mistimed_s = time.monotonic()

    def report(self, reason: str = "") -> StreamReport:
        """Sum up the stream's faults. A `reason` that the caller knows comes first."""
        systems, step_s = self.systems.reasons(self.timeout_s), min(self._steps_s, default=1.0)
        warm_up_s = _shortest_window_s(self._indices, step_s) + _SETTLING_S
        return StreamReport(reason or self._reason(systems), systems, step_s, warm_up_s, self.silent_s)

    def in_words(self, report: StreamReport) -> str:
        """Give a report's cause and remedy, or else name the systems that have a fault."""
        is_unread = Reason.UNREAD_MESSAGES in (report.reason, *report.systems.values())
        unread = why_unread(self.systems.messages) if is_unread else ""
        if report.reason:
            usual = _DETAILS.get(report.reason, "").format(self._station)
            return unread if unread and report.reason == Reason.UNREAD_MESSAGES else usual
        faults = [f"{SYSTEM_NAMES[letter]}: {why}." for letter, why in report.systems.items() if why]
        return " ".join(filter(None, [*faults, unread[:1].upper() + unread[1:]]))

    @property
    def _step_s(self) -> float:
        return min(self._steps_s[-1], 60) if self._steps_s else 1.0

    @property
    def _is_mistimed(self) -> bool:
        return time.monotonic() - self._mistimed_s < _WRONG_TIME_LASTS_S + 2 * self._step_s

    def _reason(self, systems: dict[str, str]) -> str:
        is_current = time.monotonic() - self.heard_s < self.timeout_s
        if self._is_mistimed and self._mistimed_s > self.heard_s + self._step_s:
            return Reason.WRONG_TIME
        if self.is_repeating and is_current:
            return Reason.REPEATING
        if self.systems.sends_only_others(self.timeout_s):
            return Reason.OTHER_SYSTEMS
        if systems and all(systems.values()):
            return next(reason for reason in Reason if reason in systems.values())
        if not is_current:
            return Reason.NO_EPOCHS
        if len(self._steps_s) >= _MIN_STEPS and not _shortest_window_s(self._indices, min(self._steps_s)):
            return Reason.TOO_SLOW
        return ""


@lru_cache(64)
def _shortest_window_s(names: tuple[str, ...], step_s: float) -> int:
    """The shortest window of those indices that sound data with this step gives, or 0 if it gives none."""
    given = set(names) & set(indices_at(step_s))
    given = given if set(names) == {"slips"} else given - {"slips"}
    return min((INDICES[INDEX_NUMBERS[name]].window_s for name in given), default=0)
