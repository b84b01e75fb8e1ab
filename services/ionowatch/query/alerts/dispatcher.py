"""Keeps the alert states of the stations and places that one process answers for.

An event is saved before it is told, and forgotten only once it is confirmed. So a crash loses none, and what
it makes anyone hear twice has the same id.
"""

import asyncio
import difflib
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import NoReturn

from ionowatch.errors import ApiError, InputError
from ionowatch.gnss.time import from_unix_s
from ionowatch.query.alerts.place_state import PLACE_PREFIX, PlaceAlertState
from ionowatch.query.alerts.rules import Alerting, PlaceRule
from ionowatch.query.alerts.state import AlertState
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.query.alerts.webhook import WebhookError, body_of, post
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import SavedWatch

Save = Callable[[Mapping[str, SavedWatch | None]], Awaitable[None]]  # by key. None deletes.
Send = Callable[[Sequence[api.Alert]], Awaitable[None]]  # to subscribers and the store. May raise InputError.
ForecastPlace = Callable[[api.GetPlaceForecastRequest], Awaitable[api.GetPlaceForecastResponse]]

MAX_WAITING = 1000  # events of one station, for the store and for the webhook
RETIRE_S = 60.0
FIRST_WAIT_S, LONGEST_WAIT_S = 1.0, 60.0
_TICK_S, _STATES_A_TICK = 0.2, 100  # more stations are looked at less often, down to once a second
_FORECAST_EVERY_S = 10.0
_SAVE_EVERY_S = 20.0  # less than the shortest window, so that a restart leaves no hole in a run

_log = logging.getLogger(__name__)


class AlertDispatcher:
    """Keeps the alert state of each station and place, saves it, and delivers its events.

    `expected` are the stations that should be sending, or None while that can't be known.

    `followed` adds those that other processes answer for. `owns` tells by its key whether a place is this
    process's to judge, which it does by asking `forecast`.
    """

    def __init__(
        self, alerting: Alerting, save: Save, send: Send, forecast: ForecastPlace | None = None
    ) -> None:
        self.states: dict[str, StationAlertState] = {}
        self.places: dict[str, PlaceAlertState] = {}
        self.owns: Callable[[str], bool] = lambda key: True
        self._place_rules = {PLACE_PREFIX + rule.name: rule for rule in alerting.place_rules}
        self._forecast = forecast
        self.expected: Callable[[], set[str] | None] = lambda: None
        self.followed: Callable[[], set[str] | None] = lambda: self.expected()
        self._strangers: set[tuple[str, str]] = set()  # that have been warned of, with their rules
        self._alerting, self._save, self._send = alerting, save, send
        self._saving = asyncio.Lock()
        self._queued = (
            0  # counts the times that events may have come to wait, which spares a look at all states
        )

    def state_of(self, station: str, saved: SavedWatch | None = None) -> StationAlertState:
        """Return a station's alert state. A new one starts from `saved`."""
        if station not in self.states:
            self.states[station] = StationAlertState(station, self._alerting.rules, saved, self.overdue_s)
            self._queued += 1
        return self.states[station]

    def place_of(self, key: str, saved: SavedWatch | None = None) -> PlaceAlertState:
        """Return a place's alert state. A new one starts from `saved`."""
        if key not in self.places:
            self.places[key] = PlaceAlertState(key, self._place_rules.get(key), saved, _now_ms())
            self._queued += 1
        return self.places[key]

    def restore(self, key: str, saved: SavedWatch) -> None:
        """Take up the saved state of a station or a place."""
        (self.place_of if key.startswith(PLACE_PREFIX) else self.state_of)(key, saved)

    def all_states(self) -> list[AlertState]:
        return [*self.states.values(), *self.places.values()]

    def drop_unowned(self) -> None:
        """Leave to another process, unsaved, the stations and places that are no longer this one's."""
        self.states = {key: state for key, state in self.states.items() if self.owns(key)}
        self.places = {key: state for key, state in self.places.items() if self.owns(key)}

    def settle_stray(self, active: api.Alert) -> bool:
        """Clear or carry on an alert that is active in the store, and return whether it is judged here."""
        if state := self.states.get(active.station):
            state.disown(active, _now_ms())
        elif not active.station and (key := PLACE_PREFIX + active.rule) in self._place_rules:
            self.place_of(key).adopt(active, _now_ms())
        else:
            return False
        return True

    @property
    def overdue_s(self) -> float:
        return self._alerting.settings.overdue_s

    def silences(self) -> Iterator[tuple[str, str, str]]:
        """Yield the station, system and present reason of each silence that is overdue or has an alert."""
        expected = self.expected()
        for station, state in self.states.items():
            if expected is None or station in expected:
                raised = {system: alert.reason for system, alert in state.silences().items()}
                reasons = state.watch.reasons()
                for system, reason in (raised | state.watch.overdue()).items():
                    yield station, system, reasons.get(system, reason)

    async def run(self) -> NoReturn:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_sending())
            tasks.create_task(self._keep_posting())
            if self._forecast:
                tasks.create_task(self._keep_forecasting(self._forecast))
            saved_s = ticked_s = time.monotonic()
            while True:
                await asyncio.sleep(tick_s := _TICK_S * min(max(len(self.states) / _STATES_A_TICK, 1), 5))
                # Time in which this process stood still is not the stations' silence.
                self._tick(min(time.monotonic() - ticked_s, 5 * tick_s))
                if is_due := (ticked_s := time.monotonic()) > saved_s + _SAVE_EVERY_S:
                    saved_s = ticked_s
                    self._warn_of_strangers()  # not at the start, when sourcetables are still to come
                await self.save(with_runs=is_due)

    async def save(self, with_runs: bool = True) -> None:
        """Save the states that have changed, and queue their events.

        `with_runs` includes the states that have only gone on as they were.
        """
        async with self._saving:
            due = {
                state: len(state.events)
                for state in self.all_states()
                if state.is_changed or (with_runs and state.saved.standings)
            }
            snapshots = {}
            for state in due:
                snapshots[state.key], state.is_changed = deepcopy(state.saved), False
                self._queue(snapshots[state.key], state.events)
            try:
                if snapshots:
                    await self._save(snapshots)
            except BaseException:
                for state in due:
                    state.is_changed = True
                raise
            for state, count in due.items():
                events, state.events = state.events[:count], state.events[count:]
                for alert in events:
                    _log.warning("Alert %s: %s.", alert.rule, body_of(alert)["text"])
                if self._queue(state.saved, events):
                    _log.error("%s: over %d alerts wait, so the oldest is dropped.", state.key, MAX_WAITING)
            await self._forget_retired()

    def _tick(self, passed_s: float) -> None:
        if (expected := self.expected()) is None:
            return
        now_ms, silent_after_s = _now_ms(), self._alerting.settings.silent_after_s
        for station in expected - self.states.keys():
            self.state_of(station)
        for state in self.states.values():
            state.watched_s += passed_s
            if state.station not in expected:
                if state.watch.quiet_s > RETIRE_S:
                    state.retire(now_ms)
            elif silent_after_s:
                state.judge_silence(now_ms)
            else:
                state.end_silences(now_ms)

    async def _keep_forecasting(self, forecast: ForecastPlace) -> NoReturn:
        asked_s = time.monotonic()
        while True:
            # Time in which this process stood still is not time without a forecast.
            passed_s, asked_s = min(time.monotonic() - asked_s, 6 * _FORECAST_EVERY_S), time.monotonic()
            for key, rule in self._place_rules.items():
                if self.owns(key):
                    answer = await _ask(forecast, rule)
                    if self.owns(key):  # still
                        tells_of_lack = bool(self._alerting.settings.silent_after_s)
                        self.place_of(key).take(answer, passed_s, _now_ms(), tells_of_lack)
            await asyncio.sleep(_FORECAST_EVERY_S)

    def _warn_of_strangers(self) -> None:
        """Warn once of each name in a rule that fits no followed station.

        A mistyped name would otherwise pass for a station that is always calm.
        """
        if not (followed := self.followed()):
            return
        for rule in self._alerting.rules:
            for name in rule.strangers(followed):
                if (rule.name, name) not in self._strangers:
                    self._strangers.add((rule.name, name))
                    nearest = difflib.get_close_matches(name[:64].upper(), followed, 1, cutoff=0)[0]
                    text = "[alerts.rules.%s]: no station that is followed fits %r. The nearest is %s."
                    _log.warning(text, rule.name, name[:64], nearest)

    async def _forget_retired(self) -> None:
        if removed := [
            key for key, each in self.places.items() if each.is_idle and key not in self._place_rules
        ]:
            for key in removed:
                del self.places[key]
            await self._save(dict.fromkeys(removed))
        quiet = {name for name, state in self.states.items() if state.watch.quiet_s > RETIRE_S}
        if not quiet or (expected := self.expected()) is None:
            return
        if retired := [name for name in quiet - expected if self.states[name].is_idle]:
            for station in retired:
                del self.states[station]
            await self._save(dict.fromkeys(retired))

    def _queue(self, saved: SavedWatch, events: Sequence[api.Alert]) -> bool:
        """Queue events for the store and the webhook, and return whether any had to be dropped."""
        self._queued += bool(events)
        saved.unsent.extend(events)
        saved.unposted.extend(events)
        if not self._alerting.settings.webhook_url:
            del saved.unposted[:]
        is_over = max(len(saved.unsent), len(saved.unposted)) > MAX_WAITING
        del saved.unsent[:-MAX_WAITING], saved.unposted[:-MAX_WAITING]
        return is_over

    async def _keep_sending(self) -> NoReturn:
        told, emptied = "", -1
        while True:
            await asyncio.sleep(FIRST_WAIT_S if told else _TICK_S / 2)
            if emptied == self._queued:
                continue
            due = [(state, deepcopy(each)) for state in self.all_states() for each in state.saved.unsent]
            emptied = emptied if due else self._queued
            try:
                if due:
                    await self._send([alert for _, alert in due])
            except InputError as fault:
                if told != (told := str(fault)):
                    _log.error("%s Alerts are kept meanwhile.", fault)
                continue
            told = ""
            for state, alert in due:
                if state.saved.unsent[:1] == [alert]:
                    del state.saved.unsent[0]
                    state.is_changed = True

    async def _keep_posting(self) -> None:
        url, wait_s, emptied = self._alerting.settings.webhook_url, 0.0, -1
        while url:
            await asyncio.sleep(wait_s)
            states = [] if emptied == self._queued else self.all_states()
            if not (waiting := [(each.saved.unposted[0], each) for each in states if each.saved.unposted]):
                emptied = self._queued
                await asyncio.sleep(_TICK_S / 2)
                wait_s = 0.0
                continue
            alert, state = min(waiting, key=lambda pair: pair[0].cleared_gps or pair[0].raised_gps)
            try:
                await post(url, self._alerting.webhook_secret, alert := deepcopy(alert))
            except WebhookError as fault:
                if not fault.is_final:
                    wait_s = min(2 * wait_s or FIRST_WAIT_S, LONGEST_WAIT_S)
                    _log.warning("%s The next try is in %g s.", fault, wait_s)
                    continue
                _log.error("%s It won't get the alert %s.", fault, alert.id)
            wait_s = 0.0
            if state.saved.unposted[:1] == [alert]:
                del state.saved.unposted[0]
                state.is_changed = True
                await self.save(with_runs=False)  # or a crash would have it posted again


async def _ask(forecast: ForecastPlace, rule: PlaceRule) -> api.GetPlaceForecastResponse | None:
    """Ask for the forecast at a rule's place, and give None if the call fails."""
    try:
        return await forecast(api.GetPlaceForecastRequest(lat_deg=rule.lat_deg, lon_deg=rule.lon_deg))
    except ApiError:
        return None
    except Exception:  # the stations' alerts must go on
        _log.exception("[alerts.rules.%s]: a fault in ionowatch itself.", rule.name)
        return None


def _now_ms() -> int:
    return from_unix_s(time.time())
