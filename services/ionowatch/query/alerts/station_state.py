"""One station under the rules. It has no clock, and does no input or output."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionowatch.gnss.geometry import IPP_LAT, IPP_LON, Position, to_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import HOUR_MS, SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.query.alerts.rules import SILENCE, SILENT_AFTER_S, Rule
from ionowatch.query.alerts.state import AlertState
from ionowatch.query.silence import SilenceWatch
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import kernel
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import SavedWatch, Standing

_SYSTEM_OF = NAMES.astype("U1")
_EVERYWHERE: Flags = np.empty(0, bool)
_SLIPS = INDEX_NUMBERS["slips"]


class StationAlertState(AlertState):
    """Applies the alert rules to one station's values.

    Its caller adds to `watched_s` the time in which values could have come.
    """

    def __init__(
        self,
        station: str,
        rules: Sequence[Rule],
        saved: SavedWatch | None = None,
        silent_after_s: float = SILENT_AFTER_S,
    ) -> None:
        super().__init__(station, saved)
        self.station, self.watched_s = station, 0.0
        self.watch = SilenceWatch(silent_after_s, lambda: self.watched_s)
        self._rules = [rule for rule in rules if rule.covers(station)]
        fingerprints = {rule.name: rule.fingerprint for rule in self._rules}
        for name, standing in sorted(self.saved.standings.items()):
            if fingerprints.get(name) != standing.fingerprint:
                self._end(name, self.saved.last_ms)

    def take(
        self, values: Values, position_m: Position, settings: Settings, simulated: bool, now_ms: int
    ) -> None:
        """Apply the rules to the station's next sliding values.

        With none it only counts as heard, and epochs that it has had are left out.
        """
        saved, last_ms = self.saved, values.gps_ms.item(-1) if len(values) else 0
        went_back = last_ms and saved.last_ms - last_ms > HOUR_MS  # further than any replay
        if went_back or simulated != saved.simulated:
            self._end_all()
            saved.last_ms, saved.simulated, self.is_changed = 0, simulated, True
        if 0 < last_ms <= saved.last_ms:
            return
        self.watch.take_epoch(values)
        self._end_silences(now_ms, only_over=True)
        if not last_ms:
            return
        news = values if values.gps_ms.item(0) > saved.last_ms else values[values.gps_ms > saved.last_ms]
        for rule in self._rules:
            for gps_ms, worst, is_lost in _judged_epochs(rule, news, position_m, settings):
                if is_lost:
                    self._note_loss(rule, gps_ms)
                else:
                    self._judge(rule, gps_ms, worst, settings.indices[rule.index].window_s * SECOND_MS)
        saved.last_ms = last_ms

    def judge_silence(self, now_ms: int) -> None:
        """Raise and clear alerts of silence. The other alerts stay as they are, since no data is not calm."""
        if self.saved.HasField("silence") and not self.saved.system_silences:
            return  # only an epoch can change that, and `take` sees to it
        self._end_silences(now_ms, only_over=True)
        for system, reason in self.watch.overdue().items():
            if not (alert := self.saved.system_silences[system] if system else self.saved.silence).id:
                alert.CopyFrom(self._alert(SILENCE, api.ALERT_KIND_SILENCE))
                alert.system, alert.reason = system, reason
                self._raise(alert, now_ms)

    def end_silences(self, now_ms: int) -> None:
        self._end_silences(now_ms, only_over=False)

    def retire(self, now_ms: int) -> None:
        """Clear everything, for a station that is followed no longer."""
        self._end_all()
        self.end_silences(now_ms)

    def disown(self, active: api.Alert, now_ms: int) -> None:
        """Clear an alert that is active in the store, if the state that knew of it is lost."""
        if not self._knows(active):
            self._clear(active, now_ms)

    def _end_silences(self, now_ms: int, only_over: bool) -> None:
        for system, alert in self.silences().items():
            if not only_over or self.watch.is_over(system, alert.reason):
                self._clear(alert, now_ms)
                if system:
                    del self.saved.system_silences[system]
                else:
                    self.saved.ClearField("silence")

    def _note_loss(self, rule: Rule, gps_ms: int) -> None:
        """While a lost satellite may hide the level, a hold goes on, and the wait to clear starts again."""
        if standing := self.saved.standings.get(rule.name):
            standing.judged_ms = gps_ms
            if standing.alert.id and standing.since_ms:
                standing.since_ms, self.is_changed = 0, True

    def _judge(self, rule: Rule, gps_ms: int, worst: tuple[float, str] | None, window_ms: int) -> None:
        standings = self.saved.standings
        if (standing := standings.get(rule.name)) and gps_ms - standing.judged_ms > window_ms:
            standing.since_ms = 0  # the two windows leave a hole between them
        if standing and not standing.alert.id and not (worst and standing.since_ms):
            self._end(rule.name, gps_ms)
        if rule.name not in standings:
            if not worst:
                return
            alert = self._alert(rule.name, api.ALERT_KIND_LEVEL, rule.index, rule.level)
            standings[rule.name].CopyFrom(Standing(fingerprint=rule.fingerprint, alert=alert))

        standing = standings[rule.name]
        alert, standing.judged_ms = standing.alert, gps_ms
        if worst and worst[0] > alert.worst_value:
            alert.worst_value, alert.satellite = worst
        since_ms = 0 if alert.id and worst else standing.since_ms or gps_ms
        if since_ms != standing.since_ms:
            standing.since_ms, self.is_changed = since_ms, True
        # This time, unlike that of the epoch, is the same for a replica that missed a few.
        due_ms = since_ms + round(SECOND_MS * (rule.clear_s if alert.id else rule.hold_s))
        if since_ms and gps_ms >= due_ms:
            if alert.id:
                self._end(rule.name, due_ms)
            else:
                standing.since_ms = 0
                self._raise(alert, due_ms)

    def _alert(self, rule: str, kind: api.AlertKind, index: str = "", level: str = "") -> api.Alert:
        return api.Alert(
            rule=rule,
            kind=kind,
            station=self.station,
            index=index,
            level=level,
            simulated=self.saved.simulated,
        )


def _judged_epochs(
    rule: Rule, values: Values, position_m: Position, settings: Settings
) -> Iterator[tuple[int, tuple[float, str] | None, bool]]:
    """Yield each epoch that can be judged, with its worst value and satellite if it meets the rule.

    The last item says that it may only seem not to, since satellites that slipped have no value.
    """
    index, number = settings.indices[rule.index], INDEX_NUMBERS[rule.index]
    if rule.systems:
        values = values[np.isin(_SYSTEM_OF[values.satellite], rule.systems)]
    inside = _EVERYWHERE
    if rule.region and index.per_station:
        inside = rule.region.holds(*np.array(to_geodetic(position_m))[:, None]).repeat(len(values))
    elif rule.region:
        inside = rule.region.holds(values.sky_deg[:, IPP_LAT], values.sky_deg[:, IPP_LON])
    columns = values.gps_ms, values.index, values.satellite, values.value, inside
    limit, row = float(index.limits[index.levels.index(rule.level) - 1]), 0
    while row < len(values.gps_ms):
        row, counted, meeting, lost, worst = _count_epoch(*columns, row, number, not index.per_station, limit)
        if meeting >= rule.least_satellites:
            found = values.value.item(worst), str(NAMES[values.satellite.item(worst)])
            yield values.gps_ms.item(worst), found, False
        elif (is_lost := meeting + lost >= rule.least_satellites) or counted >= rule.least_satellites:
            yield values.gps_ms.item(row - 1), None, is_lost


@kernel
def _count_epoch(
    gps_ms: Ints,
    index: Ints,
    satellite: Ints,
    value: Floats,
    inside: Flags,
    start: int,
    number: int,
    counts_slips: bool,
    limit: float,
) -> tuple[int, int, int, int, int]:
    """Count an epoch's satellites that have the index, that pass the limit, and that slipped and lack it.

    Those come after the row that follows the epoch, and before that of the worst. No `inside` stands for all.
    """
    stop, counted, meeting, lost, worst = start, 0, 0, 0, -1
    while stop < len(gps_ms) and gps_ms[stop] == gps_ms[start]:
        stop += 1
    for row in range(start, stop):
        is_inside = not len(inside) or inside[row]
        if index[row] == number:
            counted += 1
            if is_inside and value[row] > limit:
                meeting, worst = meeting + 1, row if worst < 0 or value[row] > value[worst] else worst
        elif counts_slips and index[row] == _SLIPS and is_inside:
            lost += 1
            for other in range(start, stop):
                lost -= index[other] == number and satellite[other] == satellite[row]
    return stop, counted, meeting, lost, worst
