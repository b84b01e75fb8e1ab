"""Answers ExplainEmpty: why another call gave nothing.

Every token may see every station, so a reason tells nothing that the other calls would not.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ionowatch.errors import ApiError
from ionowatch.gnss.time import DAY_MS, SECOND_MS, format_time
from ionowatch.model.absence import MAX_NAMED, format_days, format_names, nearest_days, no_such, other_labels
from ionowatch.model.declare_table import Table
from ionowatch.model.readings import Selection
from ionowatch.model.store_reader import AlertSearch, StoreReader
from ionowatch.model.tables import BubbleSearch
from ionowatch.query import limits, requests
from ionowatch.query.bubbles import bubble_search, drift_search
from ionowatch.query.conditions import Question
from ionowatch.query.forecast_inputs import ForecastInputs, ForecastRequest
from ionowatch.query.hub import Hub
from ionowatch.query.labels import Labels, settings_of
from ionowatch.query.maps import map_selection
from ionowatch.query.series import SeriesPager
from ionowatch.query.tables import TableSearch, table_search
from ionowatch.v1 import api_pb2 as api

_ALL_TIME = 0, 120 * 365 * DAY_MS
_MAPPED = api.STATION_STATE_LIVE, api.STATION_STATE_DELAYED


class _Sought(NamedTuple):
    """The rows that a call asked for."""

    selection: Selection
    kind: type[Table] | None = None  # None for the indices
    place: str = ""  # a condition that the selection doesn't hold, in words

    def broad(self) -> Selection:
        """The selection with only its indices, labels and stations."""
        return Selection(self.selection.indices, self.selection.labels, self.selection.stations)

    def narrowing(self) -> str:
        """The conditions that `broad` leaves out, in words."""
        lists = {name: getattr(self.selection, name) for name in ("satellites", "systems", "levels")}
        words = [f"with the {name} {format_names(given)}" for name, given in lists.items() if given]
        return " and ".join(filter(None, [*words, "in that region" * bool(self.selection.box), self.place]))

    def __str__(self) -> str:
        what = (
            f"rows of {self.kind.name}" if self.kind else f"values of {format_names(self.selection.indices)}"
        )
        return what + f" for {format_names(self.selection.stations)}" * bool(self.selection.stations)


class Explainer:
    """Finds the reasons for an empty answer, with a few small queries."""

    def __init__(self, hub: Hub, reader: StoreReader, labels: Labels, inputs: ForecastInputs) -> None:
        self._hub, self._reader, self._labels, self._inputs = hub, reader, labels, inputs

    async def explain(self, request: api.ExplainEmptyRequest) -> api.ExplainEmptyResponse:
        """Give the reasons that are found in time."""
        answer = api.ExplainEmptyResponse()
        try:
            async with asyncio.timeout(limits.EXPLAINING_S):
                async for reason in self._reasons(request):
                    answer.reasons.append(reason)
        except TimeoutError:
            answer.reasons.append("Nothing matches, and the store was too slow to tell more.")
        return answer

    async def _reasons(self, request: api.ExplainEmptyRequest) -> AsyncIterator[str]:
        match request.WhichOneof("call"):
            case "list_stations":
                reasons = self._of_stations(request.list_stations)
            case "get_series":
                series = SeriesPager.of(request.get_series)
                reasons = self._of_range(_Sought(series.selection), series.from_ms, series.to_ms)
            case "get_table":
                reasons = self._of_table(table_search(request.get_table))
            case "list_bubbles":
                reasons = self._of_bubbles(bubble_search(request.list_bubbles))
            case "list_drifts":
                place = "in that region" * request.list_drifts.HasField("region")
                reasons = self._of_bubbles(drift_search(request.list_drifts), place)
            case "get_station_forecast" | "get_place_forecast" | "get_forecast_map" as call:
                reasons = self._of_forecast(getattr(request, call))
            case "get_map":
                reasons = self._of_moment(_Sought(map_selection(request.get_map)), request.get_map.time_gps)
            case "get_conditions":
                question = Question.of(request.get_conditions)
                place = f"within {question.radius_km:g} km of that place"
                sought = _Sought(Selection(question.indices, question.labels), place=place)
                reasons = self._of_moment(sought, request.get_conditions.time_gps, [api.STATION_STATE_LIVE])
            case "list_nights":
                stations = requests.stations_of("stations", request.list_nights.stations)
                reasons = self._of_nights(stations)
            case "list_alerts":
                reasons = self._of_alerts(request.list_alerts)
            case "subscribe_values":
                selection = requests.selection_of(request.subscribe_values.filter)
                reasons = self._of_subscription(selection)
            case "subscribe_alerts":
                stations = requests.stations_of("stations", request.subscribe_alerts.stations)
                reasons = self._of_subscription(Selection((), stations=stations))
            case _:
                raise requests.invalid("call", "it is missing. Give the request that had an empty answer.")
        async for reason in reasons:
            yield reason

    async def _of_stations(self, request: api.ListStationsRequest) -> AsyncIterator[str]:
        if not await self._station_names():
            yield "The server has no stations yet, live or stored."
            return
        networks = {each.network for each in self._hub.stations()} - {""}
        asked = requests.names_of("networks", request.networks)
        known = {network.casefold() for network in networks}
        unknown = [name for name in asked if name.casefold() not in known]
        for name in unknown[:MAX_NAMED]:
            yield f"{no_such('network', name, networks)} A station has one only while it is followed live."
        if request.HasField("region") and (not asked or len(unknown) < len(asked)):
            yield "None of the stations lies in that region. Its edges are south, north, west and east."

    async def _of_nights(self, stations: Sequence[str]) -> AsyncIterator[str]:
        for reason in _unknown_stations(stations, await self._station_names()):
            yield reason
            return
        yield "No day is stored yet" + f" for {format_names(stations)}" * bool(stations) + "."

    def _of_table(self, search: TableSearch, place: str = "") -> AsyncIterator[str]:
        return self._of_range(_Sought(search.selection, search.kind, place), search.from_ms, search.to_ms)

    async def _of_bubbles(self, search: TableSearch, place: str = "") -> AsyncIterator[str]:
        """Tell a sky with no bubbles from one that nobody searched."""
        async for reason in self._of_table(search, place):
            yield reason
        _, selection, from_ms, to_ms = await search.labelled(self._labels)
        if await self._reader.some_label(BubbleSearch, _Sought(selection).broad(), from_ms, to_ms):
            yield "Bubbles were looked for in that range. The table bubble_search says when."
        else:
            yield "None were looked for in it. That takes a low latitude, night, and for files --bubbles."

    async def _of_forecast(self, request: ForecastRequest) -> AsyncIterator[str]:
        if isinstance(request, api.GetStationForecastRequest):
            asked = requests.stations_of("station", [request.station])
            for reason in _unknown_stations(asked, await self._station_names()):
                yield reason
                return
        found = await self._inputs.for_request(request)
        if not found.issued_ms:
            yield "No station within reach has data from the hours before then. Files need --bubbles."
        elif found.is_stale:
            yield f"The data within reach ends at {format_time(found.issued_ms)}, which is too long ago."
        else:
            yield f"Nothing that was measured by {format_time(found.issued_ms)} will be there in 30 minutes."

    async def _of_moment(
        self, sought: _Sought, time_gps: str, states: Collection[api.StationState] = _MAPPED
    ) -> AsyncIterator[str]:
        if time_gps:
            moment_ms = requests.time_of("time_gps", time_gps)
            selection = await self._labels.for_store(sought.selection, "settings")
            indices = settings_of(selection.labels[0]).indices
            window_ms = SECOND_MS * max(indices[name].window_s for name in selection.indices)
            reasons = self._of_range(sought, moment_ms - moment_ms % window_ms, moment_ms + 1, "at that time")
        else:
            reasons = self._of_now(sought, states)
        async for reason in reasons:
            yield reason

    async def _of_range(
        self, sought: _Sought, from_ms: int, to_ms: int, when: str = "in that range"
    ) -> AsyncIterator[str]:
        await self._labels.refresh()
        known = await self._station_names()
        selection = await self._labels.for_store(sought.selection, "settings")
        for reason in _unknown_stations(selection.stations, known):
            yield reason
        stations = tuple(name for name in selection.stations if name in known)
        if selection.stations and not stations:
            return
        sought = sought._replace(selection=replace(selection, stations=stations))
        if await self._reader.some_label(sought.kind, sought.broad(), from_ms, to_ms):
            lack = f"but none {sought.narrowing()}" if sought.narrowing() else "which may have only just come"
            yield f"There are {sought} {when}, {lack}."
        elif others := await self._other_labels(sought, from_ms, to_ms):
            yield other_labels(selection.labels[0], others, f"{sought} {when}")
        else:
            yield f"There are no {sought} {when}."
            async for reason in self._other_times(sought, from_ms, to_ms):
                yield reason

    async def _other_times(self, sought: _Sought, from_ms: int, to_ms: int) -> AsyncIterator[str]:
        """Name the days that have such rows. Only the nearest are read, however long the store's record."""
        on_record = await self._reader.station_days(sought.selection.stations)
        near = nearest_days(on_record, from_ms, to_ms, limits.EXPLAINED_DAYS)
        has_rows = partial(self._reader.some_label, sought.kind, sought.broad())
        if not await has_rows(*_ALL_TIME):
            others = await self._other_labels(sought, *_ALL_TIME)
            label = sought.selection.labels[0]
            yield (
                other_labels(label, others, "some at other times")
                if others
                else "None are stored for any day."
            )
        elif days := [day for day in near if await has_rows(day, day + DAY_MS)]:
            yield f"The {'nearest ' * (len(near) < len(on_record))}days that have some: {format_days(days)}."
            if (day := from_ms - from_ms % DAY_MS) in days:
                first, last = map(
                    format_time, await self._reader.span(sought.kind, sought.broad(), day, day + DAY_MS)
                )
                yield f"On that day, the first starts at {first} and the last at {last}."
        else:
            yield f"Nor are there any on the {len(near)} nearest days on record, but there are further off."

    async def _other_labels(self, sought: _Sought, from_ms: int, to_ms: int) -> list[str]:
        left, found = self._labels.stored - set(sought.selection.labels), list[str]()
        while left and len(found) < MAX_NAMED:
            selection = replace(sought.broad(), labels=tuple(sorted(left)))
            if not (label := await self._reader.some_label(sought.kind, selection, from_ms, to_ms)):
                break
            found.append(label)
            left.remove(label)
        return found

    async def _of_now(self, sought: _Sought, states: Collection[api.StationState]) -> AsyncIterator[str]:
        async for reason in self._unfollowed(sought.selection.stations):
            yield reason
        asked = sought.selection.stations
        followed = [each for each in self._hub.stations() if not asked or each.name in asked]
        if not followed:
            if not asked:
                yield "The server follows no station live. For stored data, ask for a past time."
            return
        selection = self._labels.for_live(sought.selection, "settings")
        sought = sought._replace(
            selection=replace(selection, stations=tuple(each.name for each in followed if asked))
        )
        of_any_label = self._hub.newest(replace(sought.broad(), labels=()), states)
        labels = {of_any_label.sources[source].label for source in set(of_any_label.rows.source.tolist())}
        if labels.intersection(selection.labels):
            yield f"There are live {sought}, but none {sought.narrowing() or 'with a known position'}."
        elif labels:
            yield other_labels(selection.labels[0], labels, f"live {sought}")
        else:
            counts = Counter(api.StationState.Name(each.state) for each in followed)
            listed = ", ".join(
                f"{count} {name.removeprefix('STATION_STATE_')}" for name, count in counts.items()
            )
            yield f"There are no live {sought} now. The stations: {listed.lower().replace('_', ' ')}."

    async def _of_subscription(self, selection: Selection) -> AsyncIterator[str]:
        """Say what would keep a subscription silent. A quiet sky is no such reason."""
        async for reason in self._unfollowed(selection.stations):
            yield reason
        if selection.labels and (live := self._hub.labels()) and live.isdisjoint(selection.labels):
            yield other_labels(selection.labels[0], live, "live values")

    async def _of_alerts(self, request: api.ListAlertsRequest) -> AsyncIterator[str]:
        stations = requests.stations_of("stations", request.stations)
        for reason in _unknown_stations(stations, await self._station_names() if stations else ()):
            yield reason
        for rule in requests.names_of("rules", request.rules)[:MAX_NAMED]:
            if not await self._reader.alerts(AlertSearch(rules=(rule,)), (0, ""), 1):
                yield f"No stored alert has the rule {rule!r}."
        if first := await self._reader.alerts(AlertSearch(stations), (0, ""), 1):
            lack = "No such alert is active." if request.active_only else "No stored alert matches."
            yield f"{lack} The first on record was raised at {first[0].raised_gps}."
        else:
            yield f"No alert{' of those stations' * bool(stations)} is stored. Only live data raises them."

    async def _unfollowed(self, asked: Sequence[str]) -> AsyncIterator[str]:
        if not (missing := _absent(asked, {each.name for each in self._hub.stations()})):
            return
        try:
            known = await asyncio.wait_for(self._station_names(), limits.EXPLAINING_S / 2)
        except (ApiError, TimeoutError):  # live calls go on while the store is away
            yield f"Not followed live: {format_names(missing)}."
            return
        for reason in _unknown_stations(missing, known):
            yield reason
        if archived := [name for name in missing if name in known]:
            yield f"Not followed live, but stored: {format_names(archived)}. Ask for a past time."

    async def _station_names(self) -> set[str]:
        return {each.name for each in (*await self._reader.stations(), *self._hub.stations())}


def _absent(asked: Sequence[str], known: Collection[str]) -> list[str]:
    """The names that are not known. A validated list has both bele and BELE, which count as one."""
    found = {name.upper() for name in asked if name in known}
    forms = {name.upper(): name for name in sorted(asked, reverse=True)}
    return sorted(name for capitals, name in forms.items() if capitals not in found)


def _unknown_stations(asked: Sequence[str], known: Collection[str]) -> Iterator[str]:
    unknown = _absent(asked, known)
    yield from (no_such("station", name, known) for name in unknown[:MAX_NAMED])
    if rest := unknown[MAX_NAMED:]:
        yield f"Nor are these known: {format_names(rest)}."
