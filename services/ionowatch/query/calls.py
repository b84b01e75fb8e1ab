"""The calls of api.proto, whatever carries them. backend.py states their contract."""

import asyncio
import math
from collections.abc import AsyncGenerator, Awaitable
from contextlib import AbstractContextManager, aclosing, suppress
from dataclasses import replace
from typing import TypeVar

from ionowatch.errors import ApiError
from ionowatch.gnss.time import format_time
from ionowatch.model.settings import Settings
from ionowatch.model.store_reader import AlertSearch, SeriesKey, StoreReader
from ionowatch.query import limits, requests
from ionowatch.query.access import AccessControl
from ionowatch.query.bubbles import list_bubbles, list_drifts
from ionowatch.query.conditions import Question, judge
from ionowatch.query.empty_answers import Explainer
from ionowatch.query.forecast_inputs import ForecastInputs
from ionowatch.query.forecasts import forecast_map, place_forecast, station_forecast
from ionowatch.query.hub import Hub
from ionowatch.query.labels import Labels, settings_of
from ionowatch.query.listings import choose_stations, describe_indices, homes_deg, merge_stations
from ionowatch.query.maps import draw, map_selection
from ionowatch.query.moments import stored_moment
from ionowatch.query.nights import Nights
from ionowatch.query.outlook import Outlooks
from ionowatch.query.pagination import key_of, page_token
from ionowatch.query.series import SeriesPager, read_page
from ionowatch.query.subscribers import SubscriberQueue
from ionowatch.query.tables import read_table
from ionowatch.v1 import api_pb2 as api

_LISTING_TIMEOUT_S = 5
_LABEL_FIELD = "filter.settings"

Result = TypeVar("Result")


class Calls:
    """Answers each call from the live values and the store. It is the Backend of the page too."""

    def __init__(self, access: AccessControl, hub: Hub, reader: StoreReader, method: Settings) -> None:
        self.tls, self.needs_token, self.grpc_address = access.page_tls, access.page_needs_token, ""
        self._access, self._hub, self._reader, self._labels = access, hub, reader, Labels(method, hub, reader)
        self._inputs, self._nights = ForecastInputs(hub, reader, self._labels), Nights(reader, self._labels)

    def admit(self, token: str, peer: str) -> str:
        return self._access.admit(token, peer, self.needs_token)

    async def list_stations(self, request: api.ListStationsRequest) -> api.ListStationsResponse:
        networks = requests.names_of("networks", request.networks)
        box = requests.box_of("region", request.region) if request.HasField("region") else None
        stored = await _if_it_answers(self._reader.stations())
        stations = choose_stations(merge_stations(self._hub.stations(), stored or []), networks, box)
        return api.ListStationsResponse(stations=stations, live_only=stored is None)

    async def list_indices(self, request: api.ListIndicesRequest) -> api.ListIndicesResponse:
        named = requests.labels_of("settings", request.settings)
        await _if_it_answers(self._labels.refresh())
        known, label = self._labels.known(), self._labels.own
        with suppress(ApiError):  # this is the call that tells which labels there are to choose from
            label = named[0] if named else self._labels.method("settings", known)
        indices = describe_indices(settings_of(label))
        return api.ListIndicesResponse(indices=indices, settings=label, known_settings=sorted(known))

    async def get_series(self, request: api.GetSeriesRequest) -> api.GetSeriesResponse:
        series = SeriesPager.of(request)
        size = requests.page_size_of(request.page_size, limits.USUAL_PAGE_ROWS, limits.PAGE_ROWS)
        labelled = await self._labelled(series)
        after = SeriesKey(*key_of(request.page_token, labelled, 4)) if request.page_token else SeriesKey(0)
        message, last = await read_page(self._reader, labelled, after, size)
        page = api.GetSeriesResponse.FromString(message)
        page.next_page_token = page_token(labelled, last) if last else ""
        return page

    async def serialised_series(
        self, request: api.StreamSeriesRequest, partner: str
    ) -> AsyncGenerator[bytes, None]:
        """Stream a series as serialised messages.

        A slow reader holds one message, and nothing in the database.
        """
        series = SeriesPager.of(request)
        with self._access.stream(partner) as check_token:
            series, after = await self._labelled(series), SeriesKey(0)
            while True:
                # The two responses give their lists the same numbers.
                message, last = await read_page(self._reader, series, after, limits.STREAM_ROWS)
                check_token()
                if message:
                    yield message
                if not last:
                    return
                after = last

    async def stream_series(
        self, request: api.StreamSeriesRequest, partner: str = ""
    ) -> AsyncGenerator[api.StreamSeriesResponse, None]:
        async with aclosing(self.serialised_series(request, partner)) as messages:
            async for message in messages:
                yield api.StreamSeriesResponse.FromString(message)

    async def get_map(self, request: api.GetMapRequest) -> api.GetMapResponse:
        selection = map_selection(request)
        if request.time_gps:
            moment_ms = requests.time_of("time_gps", request.time_gps)
            selection = await self._labels.for_store(selection, _LABEL_FIELD)
            is_grid = bool(request.grid_deg)
            found = await stored_moment(self._reader, selection, moment_ms, "filter.region", is_brief=is_grid)
            return draw(found, request.grid_deg, format_time(moment_ms))
        states = api.STATION_STATE_LIVE, api.STATION_STATE_DELAYED
        found = self._hub.newest(self._labels.for_live(selection, _LABEL_FIELD), states)
        if len(found.rows):
            return draw(found, request.grid_deg, format_time(found.rows.gps_ms.max()))
        reason, left_s = self._hub.absence(selection)
        return api.GetMapResponse(reason=reason, expected_in_s=math.ceil(left_s))

    async def get_conditions(self, request: api.GetConditionsRequest) -> api.GetConditionsResponse:
        question = Question.of(request)
        if request.time_gps:
            moment_ms = requests.time_of("time_gps", request.time_gps)
            selection = await self._labels.for_store(question.selection(), "settings")
            answer = judge(question, await stored_moment(self._reader, selection, moment_ms, "radius_km"))
            answer.time_gps = format_time(moment_ms)
            return answer
        selection = self._labels.for_live(question.selection(), "settings")
        answer = judge(question, self._hub.newest(selection, [api.STATION_STATE_LIVE]))
        missing = [each for each in self._hub.stations() if each.state != api.STATION_STATE_LIVE]
        near = question.reaches(*homes_deg(missing))
        answer.missing_stations.extend(
            each.name for each, within in zip(missing, near, strict=True) if within
        )
        return answer

    def serialised_values(
        self, request: api.SubscribeValuesRequest, partner: str
    ) -> AsyncGenerator[bytes, None]:
        return self._messages(self._hub.subscribers.values(requests.selection_of(request.filter)), partner)

    def serialised_alerts(
        self, request: api.SubscribeAlertsRequest, partner: str
    ) -> AsyncGenerator[bytes, None]:
        return self._messages(self._hub.subscribers.alerts(_named_alerts(request)), partner)

    async def subscribe_values(
        self, request: api.SubscribeValuesRequest, partner: str = ""
    ) -> AsyncGenerator[api.SubscribeValuesResponse, None]:
        async with aclosing(self.serialised_values(request, partner)) as messages:
            async for message in messages:
                yield api.SubscribeValuesResponse.FromString(message)

    async def subscribe_alerts(
        self, request: api.SubscribeAlertsRequest, partner: str = ""
    ) -> AsyncGenerator[api.SubscribeAlertsResponse, None]:
        async with aclosing(self.serialised_alerts(request, partner)) as messages:
            async for message in messages:
                yield api.SubscribeAlertsResponse.FromString(message)

    async def list_alerts(self, request: api.ListAlertsRequest) -> api.ListAlertsResponse:
        from_ms = requests.time_of("from_gps", request.from_gps) if request.from_gps else None
        to_ms = requests.time_of("to_gps", request.to_gps) if request.to_gps else None
        if from_ms is not None and to_ms is not None:
            requests.check_order(from_ms, to_ms)
        search = _named_alerts(request)._replace(
            from_ms=from_ms, to_ms=to_ms, active_only=request.active_only
        )
        size = requests.page_size_of(request.page_size, limits.PAGE_ALERTS, limits.PAGE_ALERTS)
        after_ms, after_id = key_of(request.page_token, search, 1) if request.page_token else (0, "")
        alerts = await self._reader.alerts(search, (after_ms, after_id), size + 1)
        page = api.ListAlertsResponse(alerts=alerts[:size])
        if len(alerts) > size:
            last = page.alerts[-1]
            page.next_page_token = page_token(
                search, [requests.time_of("raised_gps", last.raised_gps), last.id]
            )
        return page

    async def get_table(self, request: api.GetTableRequest) -> api.GetTableResponse:
        return await read_table(request, self._reader, self._labels)

    async def list_bubbles(self, request: api.ListBubblesRequest) -> api.ListBubblesResponse:
        return await list_bubbles(request, self._reader, self._labels)

    async def list_drifts(self, request: api.ListDriftsRequest) -> api.ListDriftsResponse:
        return await list_drifts(request, self._reader, self._labels)

    async def get_station_forecast(
        self, request: api.GetStationForecastRequest
    ) -> api.GetStationForecastResponse:
        return await station_forecast(request, self._inputs)

    async def get_place_forecast(self, request: api.GetPlaceForecastRequest) -> api.GetPlaceForecastResponse:
        return await place_forecast(request, self._inputs)

    async def get_forecast_map(self, request: api.GetForecastMapRequest) -> api.GetForecastMapResponse:
        return await forecast_map(request, self._inputs)

    async def get_outlook(self, request: api.GetOutlookRequest) -> api.GetOutlookResponse:
        return await Outlooks(self._hub, self._reader, self._labels, self._inputs, self._nights).answer(
            request
        )

    async def list_nights(self, request: api.ListNightsRequest) -> api.ListNightsResponse:
        return await self._nights.of_network(request)

    async def explain_empty(self, request: api.ExplainEmptyRequest) -> api.ExplainEmptyResponse:
        return await Explainer(self._hub, self._reader, self._labels, self._inputs).explain(request)

    async def _labelled(self, series: SeriesPager) -> SeriesPager:
        return replace(series, selection=await self._labels.for_store(series.selection, _LABEL_FIELD))

    async def _messages(
        self, joining: AbstractContextManager[SubscriberQueue], partner: str
    ) -> AsyncGenerator[bytes, None]:
        with self._access.stream(partner) as check_token, joining as subscription:
            yield b""
            while True:
                message = await subscription.next()
                check_token()
                yield message


def _named_alerts(request: api.SubscribeAlertsRequest | api.ListAlertsRequest) -> AlertSearch:
    stations = requests.stations_of("stations", request.stations)
    return AlertSearch(stations, requests.names_of("rules", request.rules))


async def _if_it_answers(asking: Awaitable[Result]) -> Result | None:
    """Await the store, or return None if it fails or is slow. The lists are of use without it."""
    with suppress(ApiError, TimeoutError):
        return await asyncio.wait_for(asking, _LISTING_TIMEOUT_S)
    return None
