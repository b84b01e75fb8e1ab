"""One place under its rule for bubbles. It has no clock, and does no input or output."""

import numpy as np

from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, SECOND_MS, format_time, from_datetimes
from ionowatch.query.alerts.rules import PlaceRule
from ionowatch.query.alerts.state import AlertState
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import SavedWatch, Standing

PLACE_PREFIX = "place:"  # with a rule's name, the key of a saved state. No station's name is like it
UNKNOWN_AFTER_S = 1800.0  # by then the last forecast has run out
_NO_ANSWER = "no_answer"  # stands as the outlook when the call for a forecast fails

_KNOWN = (api.OUTLOOK_CLEAR, api.OUTLOOK_EXPECTED, api.OUTLOOK_OVERHEAD)
_ISSUED_EVERY_MS = 5 * MINUTE_MS


class PlaceAlertState(AlertState):
    """Applies a rule to the forecasts for its place. Without a rule, it only clears what was saved."""

    def __init__(self, key: str, rule: PlaceRule | None, saved: SavedWatch | None, now_ms: int) -> None:
        super().__init__(key, saved)
        self._rule, self._unknown_s = rule, 0.0
        if any(not rule or each.fingerprint != rule.fingerprint for each in self.saved.standings.values()):
            self._end_all()
        if not rule:
            self._end_lack(now_ms)

    def take(
        self, forecast: api.GetPlaceForecastResponse | None, passed_s: float, now_ms: int, tells_of_lack: bool
    ) -> None:
        """Judge the present forecast, or None if there was no answer, `passed_s` after the last one.

        An unknown outlook never clears a bubble's alert. If it lasts, it raises an alert of its own.
        """
        assert self._rule
        if forecast and forecast.outlook in _KNOWN:
            self._unknown_s = 0.0
            self._end_lack(now_ms)
            self._judge(self._rule, forecast)
            return
        self._unknown_s += passed_s
        if not tells_of_lack:
            self._end_lack(now_ms)
        elif self._unknown_s >= UNKNOWN_AFTER_S and not self.silences():
            reason = api.Outlook.Name(forecast.outlook).removeprefix("OUTLOOK_") if forecast else _NO_ANSWER
            alert = self.saved.silence
            alert.rule, alert.kind, alert.reason = self._rule.name, api.ALERT_KIND_NO_FORECAST, reason.lower()
            alert.simulated = self.saved.simulated or bool(forecast and forecast.issue.simulated)
            self._raise(alert, now_ms)

    def adopt(self, active: api.Alert, now_ms: int) -> None:
        """Carry on an alert that is active in the store, if the state that knew of it is lost.

        It is cleared instead if another has taken its place.
        """
        assert self._rule
        saved, raised_ms = self.saved, _gps_ms(active.raised_gps)
        if self._knows(active):
            return
        if active.kind == api.ALERT_KIND_BUBBLE and not saved.standings:
            standing = Standing(fingerprint=self._rule.fingerprint, alert=active, judged_ms=raised_ms)
            saved.standings[self._rule.name].CopyFrom(standing)
            saved.last_ms, saved.simulated = max(saved.last_ms, raised_ms), active.simulated
        elif active.kind == api.ALERT_KIND_NO_FORECAST and not self.silences():
            saved.silence.CopyFrom(active)
        else:
            self._clear(active, now_ms)
        self.is_changed = True

    def _judge(self, rule: PlaceRule, forecast: api.GetPlaceForecastResponse) -> None:
        """Judge a known outlook. One issue comes many times, and may change as late stations are stored."""
        saved, issued_ms = self.saved, _gps_ms(forecast.issue.issued_gps)
        if saved.last_ms - issued_ms > HOUR_MS or forecast.issue.simulated != saved.simulated:
            self._end_all()
            saved.last_ms, saved.simulated, self.is_changed = 0, forecast.issue.simulated, True
        if issued_ms < saved.last_ms:
            return
        saved.last_ms, standing = issued_ms, saved.standings.get(rule.name)
        if forecast.outlook == api.OUTLOOK_CLEAR:
            if standing:
                self._wait_to_clear(rule, standing, issued_ms)
            return

        arrival_ms = issued_ms if forecast.outlook == api.OUTLOOK_OVERHEAD else _gps_ms(forecast.arrival_gps)
        is_due = arrival_ms - issued_ms <= rule.within_min * MINUTE_MS
        if is_due and standing and issued_ms - standing.judged_ms > HOUR_MS:
            self._end(rule.name, issued_ms)  # after so long without a forecast, this is another bubble
        if not is_due and rule.name not in saved.standings:
            return
        standing = saved.standings[rule.name]
        alert = standing.alert
        if roti := [step.roti for step in forecast.steps if step.HasField("roti")]:
            alert.worst_value = max(alert.worst_value, *roti)
        if is_due or issued_ms - standing.judged_ms <= HOUR_MS:
            standing.judged_ms = issued_ms
        if standing.since_ms:
            standing.since_ms, self.is_changed = 0, True
        if not alert.id:
            standing.fingerprint = rule.fingerprint
            alert.rule, alert.kind, alert.index = rule.name, api.ALERT_KIND_BUBBLE, "roti"
            alert.arrival_gps = format_time(arrival_ms)
            alert.simulated = saved.simulated
            self._raise(alert, issued_ms)

    def _wait_to_clear(self, rule: PlaceRule, standing: Standing, issued_ms: int) -> None:
        """Clear the alert once every forecast for `clear_s` has been clear."""
        if issued_ms <= _gps_ms(standing.alert.raised_gps):
            return
        if not standing.since_ms or issued_ms - standing.judged_ms > _ISSUED_EVERY_MS:
            standing.since_ms, self.is_changed = issued_ms, True
        standing.judged_ms = issued_ms
        if issued_ms - standing.since_ms >= rule.clear_s * SECOND_MS:
            self._end(rule.name, issued_ms)

    def _end_lack(self, now_ms: int) -> None:
        if self.silences():
            self._clear(self.saved.silence, now_ms)
            self.saved.ClearField("silence")


def _gps_ms(time_gps: str) -> int:
    return int(from_datetimes(np.array(time_gps, "datetime64[ms]")))
