"""Works out whether a followed station and its systems give values, and why not."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ionowatch.gnss.satellites import PER_SYSTEM, STATION, SYSTEMS
from ionowatch.model.blocks import Values
from ionowatch.model.silence import REPORT_EVERY_S, WHOLE_STATION, WITHOUT_EPOCHS, Reason, StreamReport
from ionowatch.support.arrays import Ints
from ionowatch.support.kernel import kernel

MISSED_EPOCHS = 3  # in a row, before a slow stream counts as stopped
_REPORT_LASTS_S = 3 * REPORT_EVERY_S
_STAGES_TAKE_S = 10  # an epoch that ingest had this long before is overdue
_UNSENT_AFTER_S = 60
_GAP_S = 30
_SYSTEMS_OF_BITS = [
    [each for at, each in enumerate(SYSTEMS) if bits >> at & 1] for bits in range(2 ** len(SYSTEMS))
]
_NO_REPORT = StreamReport(Reason.NO_INGEST)


@dataclass(slots=True)
class _Times:
    """When things last happened to a station, or to one of its systems."""

    expected_s: float  # since when values are due
    sound_s: float  # since when it has had no known fault
    listed_s: float  # the last report that did not show it to be gone
    valued_s: float = -math.inf


class SilenceWatch:
    """Sets one station's values against what ingest reports of its stream. `clock` gives seconds."""

    def __init__(self, silent_after_s: float, clock: Callable[[], float]) -> None:
        self.heard_s = -math.inf  # when an epoch last came out of the stages
        self.finding = ""  # a reason from its last quality window
        self._silent_after_s, self._clock = silent_after_s, clock
        self._times: dict[str, _Times] = {}
        self._station = self._times_of(WHOLE_STATION)
        self._reported_s, self._has_report = self._station.expected_s, False
        self._note(StreamReport())

    @property
    def quiet_s(self) -> float:
        """The time since the last epoch, or else since the station was first expected."""
        return self._clock() - max(self.heard_s, self._station.expected_s)

    def take_report(self, report: StreamReport) -> None:
        now_s = self._clock()
        is_unbroken = now_s - self._reported_s < _REPORT_LASTS_S and not self._report.reason
        self._reported_s, self._has_report = now_s, True
        self._note(report)
        for system, reason in {WHOLE_STATION: report.reason, **report.systems}.items():
            times = self._times_of(system)
            if system and now_s - times.listed_s > _UNSENT_AFTER_S and is_unbroken:
                times.expected_s = times.sound_s = now_s
            times.listed_s, times.sound_s = now_s, now_s if reason else times.sound_s
        if report.reason or not is_unbroken:  # a stream in trouble doesn't show which systems it has
            for times in self._times.values():
                times.listed_s = now_s

    def take_epoch(self, values: Values) -> None:
        """Note an epoch that has come out of the stages, and its values.

        A long window gives values for minutes after its samples have ended. Those don't hide a known fault.
        """
        now_s = self._clock()
        if now_s - self.heard_s > self._gap_s:
            for times in self._times.values():
                times.sound_s = now_s
        self.heard_s, report = now_s, self._current(now_s)
        if not len(values) or (report.reason and report.reason not in WITHOUT_EPOCHS):
            return
        self._station.valued_s = now_s
        # With no index of satellites, the station's own stand for all of its systems.
        for system in _SYSTEMS_OF_BITS[_system_bits(values.satellite)] or report.systems:
            if not report.systems.get(system):
                (self._times.get(system) or self._times_of(system)).valued_s = now_s

    def overdue(self) -> dict[str, str]:
        """Give the reason of each system that has had no values for silent_after_s, and is not warming up.

        If the whole station has had none, only its own reason is given.
        """
        since_s = self._clock() - self._silent_after_s
        if min([times.valued_s for times in self._times.values()]) >= since_s:
            return {}
        found = self._reasons(self._silent_after_s, is_start_excused=True)
        return {system: reason for system, reason in found.items() if reason != Reason.WARMING_UP}

    def reasons(self) -> dict[str, str]:
        """Give the reason of each system that has no values now, or else that of the whole station."""
        return self._reasons(self._gap_s, is_start_excused=False)

    def is_over(self, system: str, reason: str) -> bool:
        """Whether a silence has ended: there are values again, or the system is no longer sent.

        Epochs are enough for a station that lacked them, while it has yet to give its first values.
        """
        now_s, times = self._clock(), self._times_of(system)
        if now_s - times.valued_s <= self._gap_s:
            return True
        if system:
            return self._reported_s - times.listed_s > _UNSENT_AFTER_S
        lacked_epochs = not reason or reason in WITHOUT_EPOCHS
        return lacked_epochs and times.valued_s == -math.inf and now_s - self.heard_s <= self._gap_s

    def _note(self, report: StreamReport) -> None:
        self._report = report
        self._gap_s = min(self._silent_after_s, max(_GAP_S, MISSED_EPOCHS * report.step_s))

    def _times_of(self, system: str) -> _Times:
        if not (times := self._times.get(system)):
            times = self._times[system] = _Times(*[self._clock()] * 3)
        return times

    def _current(self, now_s: float) -> StreamReport:
        return self._report if now_s - self._reported_s < _REPORT_LASTS_S else _NO_REPORT

    def _reasons(self, after_s: float, is_start_excused: bool) -> dict[str, str]:
        now_s = self._clock()

        def is_silent(times: _Times) -> bool:
            is_excused = is_start_excused and now_s - times.expected_s <= after_s
            return now_s - times.valued_s > after_s and not is_excused

        report = self._current(now_s)
        if is_silent(self._station):
            return {WHOLE_STATION: self._station_reason(report, now_s)}
        if now_s - self.heard_s > self._gap_s or self._station.valued_s == -math.inf:
            return {}
        # Systems that stop with the station do so within an epoch or so of it. They are not silent alone.
        return {
            system: reason or self._lack_of_samples(times, now_s)
            for system, reason in report.systems.items()
            if is_silent(times := self._times[system])
            and self._station.valued_s - times.valued_s > after_s / 2
        }

    def _station_reason(self, report: StreamReport, now_s: float) -> str:
        if now_s - self.heard_s <= self._gap_s:
            is_current = report.reason and report.reason not in WITHOUT_EPOCHS
            return report.reason if is_current else self._lack_of_samples(self._station, now_s)
        if report.reason in WITHOUT_EPOCHS:
            return report.reason
        ingested_s = self._reported_s - report.epoch_age_s
        is_stalled = ingested_s > max(self.heard_s, self._station.expected_s) + _STAGES_TAKE_S
        return Reason.STALLED if self._has_report and is_stalled else Reason.NO_EPOCHS

    def _lack_of_samples(self, times: _Times, now_s: float) -> str:
        """Name the reason why epochs in which ingest found no fault give no values."""
        is_warming_up = now_s - times.sound_s < self._report.warm_up_s
        return self.finding or (Reason.WARMING_UP if is_warming_up else Reason.TOO_FEW_SAMPLES)


@kernel
def _system_bits(satellite: Ints) -> int:
    """Set a bit for each system that has a satellite among these."""
    bits = 0
    for number in satellite:
        bits |= 0 if number == STATION else 1 << number // PER_SYSTEM
    return bits
