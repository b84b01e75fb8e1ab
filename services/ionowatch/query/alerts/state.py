"""What the alert states of a station and of a place share: raising, clearing, and noting what to save."""

import hashlib
import json
from copy import deepcopy

from ionowatch.gnss.time import format_time
from ionowatch.model.silence import WHOLE_STATION
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import SavedWatch


class AlertState:
    """The alerts of one station or place, which are saved under `key`.

    `events` gathers its raisings and clearings. `is_changed` says that `saved` should be saved at once.
    """

    def __init__(self, key: str, saved: SavedWatch | None) -> None:
        self.key, self.saved = key, saved or SavedWatch()
        self.events: list[api.Alert] = []
        self.is_changed = False

    @property
    def is_idle(self) -> bool:
        """Whether it has no alert, none on its way, and no event to deliver."""
        return not (self.events or self.saved.unsent or self.saved.unposted or self._standing_alerts())

    def silences(self) -> dict[str, api.Alert]:
        """The active alerts of silence, by system."""
        own = {WHOLE_STATION: self.saved.silence} if self.saved.HasField("silence") else {}
        return own | dict(self.saved.system_silences) if self.saved.system_silences else own

    def _standing_alerts(self) -> list[api.Alert]:
        return [*(each.alert for each in self.saved.standings.values()), *self.silences().values()]

    def _knows(self, alert: api.Alert) -> bool:
        return any(
            each.id == alert.id for each in (*self._standing_alerts(), *self.saved.unsent, *self.events)
        )

    def _raise(self, alert: api.Alert, gps_ms: int) -> None:
        alert.raised_gps = format_time(gps_ms)
        # A place has two kinds of alert under one rule, and no station.
        rule, subject = f"{alert.rule} {alert.system}".strip(), alert.station or f"kind {alert.kind}"
        alert.id = alert_id(rule, subject, alert.raised_gps, alert.simulated)
        self.events.append(deepcopy(alert))
        self.is_changed = True

    def _clear(self, alert: api.Alert, gps_ms: int) -> None:
        alert.cleared_gps = max(format_time(gps_ms), alert.raised_gps)
        self.events.append(deepcopy(alert))
        self.is_changed = True

    def _end(self, rule: str, gps_ms: int) -> None:
        if (alert := self.saved.standings[rule].alert).id:
            self._clear(alert, gps_ms)
        del self.saved.standings[rule]
        self.is_changed = True

    def _end_all(self) -> None:
        for rule in sorted(self.saved.standings):
            self._end(rule, self.saved.last_ms)


def alert_id(rule: str, station: str, raised_gps: str, simulated: bool = False) -> str:
    """Hash an alert's rule, station and time into an id that is the same on every replica and replay."""
    return hashlib.sha256(json.dumps([rule, station, raised_gps, simulated]).encode()).hexdigest()[:32]
