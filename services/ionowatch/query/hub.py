"""Takes live values and alerts, keeps each station's newest epoch, and passes them on to subscribers."""

import asyncio
import time
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ionowatch.gnss.geometry import Position, rounded_sky_deg
from ionowatch.gnss.time import from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS
from ionowatch.model.readings import LEVELS, LabelledRows, LabelledStation, LabelledValues, Selection
from ionowatch.model.settings import Settings
from ionowatch.query.alerts.rules import SILENT_AFTER_S
from ionowatch.query.live_station import ABSENCES, LiveStation
from ionowatch.query.matching import Matcher
from ionowatch.query.silence import SilenceWatch
from ionowatch.query.subscribers import Subscribers
from ionowatch.support.arrays import Ints
from ionowatch.v1 import api_pb2 as api

_GATHER_S = 0.1  # filters then run once for many stations
_GATHER_ROWS = 20_000
_REMEMBERED_ALERTS = 10_000


class Hub:
    """Keeps each station's newest live values, and passes values and alerts on to subscribers.

    Call it only in the event loop. No method waits, and none keeps more than one block of a station.
    """

    def __init__(self, stale_s: float = 30.0) -> None:
        self.subscribers = Subscribers()
        self.silent_after_s = SILENT_AFTER_S
        self._stale_s = stale_s
        self._stations: dict[str, LiveStation] = {}
        self._sources: list[LabelledStation] = []
        self._numbers: dict[tuple[str, str], int] = {}
        self._methods: dict[str, Settings] = {}  # by label
        self._gathered: list[tuple[int, Values]] = []
        self._gathered_rows = 0
        self._timer: asyncio.TimerHandle | None = None
        self._cleared: dict[str, bool] = {}  # by an alert's id

    def expect(self, station: str, network: str, position_m: Position | None, is_known: bool = False) -> None:
        """List a station before it has sent anything. A position that came with its values stays.

        One that `is_known` from an earlier run is stale until it sends, and any other is waited for.
        """
        followed = self._followed(station, network)
        if followed.settings is None:
            followed.move(position_m)
        if is_known:
            followed.awaited_until_s = -np.inf

    def forget(self, station: str) -> None:
        """Stop listing a station that is followed no longer."""
        self._stations.pop(station, None)

    def watch_of(self, station: str) -> SilenceWatch | None:
        return followed.watch if (followed := self._stations.get(station)) else None

    def publish(
        self,
        station: str,
        values: Values,
        *,
        position_m: Position | None,
        settings: Settings,
        simulated: bool,
        network: str = "",
        replay: bool = False,
        indices: Collection[str] = INDEX_NAMES,
    ) -> None:
        """Take a station's sliding values. With none, it counts as heard and warming up.

        Epochs no later than its last are dropped. A station that is simulated, or a `replay` on purpose, is
        live whatever its time. Any other is delayed while its time is behind the clock.
        """
        followed = self._followed(station, network)
        changed = followed.simulated != simulated or (
            followed.settings is not settings and followed.settings != settings
        )
        if changed:
            followed.last_ms, followed.latest, followed.valued_s = 0, Values.empty(), -np.inf
        followed.settings, followed.simulated, followed.own_clock = settings, simulated, simulated or replay
        followed.indices = indices
        if followed.move(position_m) or changed:
            self._register(followed, settings)
        news = followed.take(values, time.monotonic(), time.time())
        if news is not None and self.subscribers.wants_values:
            self._gathered.append((followed.source, news))
            self._gathered_rows += len(news)
            if self._gathered_rows >= _GATHER_ROWS:
                self._send()
            elif not self._timer:
                self._timer = asyncio.get_running_loop().call_later(_GATHER_S, self._send)

    def publish_alert(self, alert: api.Alert) -> None:
        """Send an alert to its subscribers.

        A raising or clearing that has been sent is not sent again, nor a raising after its clearing.
        """
        cleared = bool(alert.cleared_gps)
        if self._cleared.get(alert.id) in (True, cleared):
            return
        self._cleared[alert.id] = cleared
        if len(self._cleared) > _REMEMBERED_ALERTS:
            del self._cleared[next(iter(self._cleared))]
        self.subscribers.send_alert(alert)

    def labels(self) -> set[str]:
        return {each.label for each in self.homes()}

    def stations(self, names: Collection[str] | None = None) -> list[api.Station]:
        """Describe the stations that are followed, or only the named ones."""
        return [followed.described(state) for followed, state in self._states(names)]

    def homes(self) -> list[LabelledStation]:
        """The label and the position of each station that has sent anything."""
        return [self._sources[each.source] for each in self._stations.values() if each.settings]

    def newest(self, selection: Selection, states: Collection[api.StationState]) -> LabelledValues:
        """The matching values of the last epoch of each station that is live or delayed, as `states` says."""
        matcher = Matcher(selection)
        found = self._found(
            [
                (followed.source, followed.latest)
                for followed, state in self._states(selection.stations or None)
                if state in states and matcher.wants(self._sources[followed.source])
            ],
            selection.indices,
        )
        return found.only(matcher.matches(found, found.places_deg))

    def absence(self, selection: Selection) -> tuple[str, float]:
        """Why the stations that send give no value of a selection's index, and how soon they will."""
        now_s, unheard = time.monotonic(), (api.STATION_STATE_WAITING, api.STATION_STATE_STALE)
        found = [
            followed.absence(selection.indices[0], now_s)
            for followed, state in self._states(selection.stations or None)
            if state not in unheard and followed.settings
        ]
        return min(found, key=lambda each: (ABSENCES.index(each[0]), each[1]), default=("", 0))

    def _followed(self, station: str, network: str) -> LiveStation:
        if not (followed := self._stations.get(station)):
            watch = SilenceWatch(self.silent_after_s, time.monotonic)
            followed = LiveStation(station, watch, time.monotonic() + self.silent_after_s)
            self._stations[station] = followed
        followed.network = network or followed.network
        return followed

    def _register(self, followed: LiveStation, settings: Settings) -> None:
        source = LabelledStation(followed.name, settings.label(followed.simulated), *followed.place_deg)
        followed.source = self._numbers.setdefault(source[:2], len(self._sources))
        self._sources[followed.source : followed.source + 1] = [source]
        self._methods[source.label] = settings

    def _states(self, names: Collection[str] | None) -> list[tuple[LiveStation, api.StationState]]:
        stale_s, now = min(self._stale_s, self.silent_after_s), (time.monotonic(), from_unix_s(time.time()))
        chosen = sorted(self._stations if names is None else self._stations.keys() & names)
        return [(each, each.state(stale_s, *now)) for each in map(self._stations.__getitem__, chosen)]

    def _send(self) -> None:
        if self._timer:
            self._timer.cancel()
        gathered, self._gathered, self._gathered_rows, self._timer = self._gathered, [], 0, None
        self.subscribers.send_values(self._found(gathered))

    def _found(self, blocks: Sequence[tuple[int, Values]], indices: Sequence[str] = ()) -> LabelledValues:
        if not blocks:
            return LabelledValues.empty()
        numbers, parts = zip(*blocks, strict=True)
        values, owner = Values.join(parts), np.arange(len(parts)).repeat([len(part) for part in parts])
        if indices:
            chosen = np.isin(values.index, [INDEX_NUMBERS[name] for name in indices])
            values, owner = values[chosen], owner[chosen]
        level: Ints = np.zeros(len(values), np.int64)
        labels = [self._sources[number].label for number in numbers]
        for label in set(labels):
            ranked = _levels(self._methods[label], values)
            level = (
                ranked if len(set(labels)) == 1 else np.where(np.equal(labels, label)[owner], ranked, level)
            )
        rounded = replace(values, sky_deg=rounded_sky_deg(values.sky_deg))
        return LabelledValues(
            LabelledRows(**vars(rounded), level=level, source=np.take(numbers, owner)), self._sources
        )


def _levels(settings: Settings, values: Values) -> Ints:
    """The place in LEVELS of each value's level."""
    widest = max(len(index.levels) for index in settings.indices.values())
    limits, levels = (
        np.full((widest - 1, len(INDEX_NAMES)), np.inf),
        np.zeros((len(INDEX_NAMES), widest), np.int64),
    )
    for name, index in settings.indices.items():
        limits[: len(index.limits), INDEX_NUMBERS[name]] = index.limits
        levels[INDEX_NUMBERS[name], : len(index.levels)] = [LEVELS.index(each) for each in index.levels]
    places = widest * values.index
    for limit in limits:
        places += values.value > limit.take(values.index)
    return levels.take(places)
