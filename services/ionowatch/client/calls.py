"""The calls of api.proto, as methods."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Self, Unpack

from ionowatch.client.connection import Connection
from ionowatch.client.conversion import (
    Filter,
    Names,
    Region,
    Row,
    Time,
    filter_of,
    forecast_of,
    frame_of_rows,
    names_of,
    period_of,
    region_of,
    row_of,
    table_rows_of,
    time_of,
)
from ionowatch.client.subscription import Subscription
from ionowatch.errors import ApiError, InputError, InputWarning, printable
from ionowatch.support.tls import File
from ionowatch.v1 import api_pb2 as api

if TYPE_CHECKING:
    from ionowatch.model.frames import Frame

# The field of ExplainEmptyRequest for each kind of request.
_EXPLAINED = {field.message_type: field.name for field in api.ExplainEmptyRequest.DESCRIPTOR.fields}
_UNKNOWN = {
    "no_station": "No station is near enough to that place.",
    "no_data": "The stations near that place have no `impact` from the 15 minutes before then.",
}


class Client:
    """A client of the gRPC API.

    Rows are dicts with the fields of api.proto, and times are GPS time. Threads may share a client.

    TLS is on if a file is given or the address is beyond loopback, unless `tls` says otherwise. A call that
    is refused or fails raises ApiError, and an argument that can't be sent raises InputError. An empty answer
    comes with an InputWarning that says why.
    """

    def __init__(
        self,
        address: str = "127.0.0.1",
        *,
        token: str = "",
        tls: bool | None = None,
        ca_file: File = None,
        cert_file: File = None,
        key_file: File = None,
        timeout_s: float = 60,
    ) -> None:
        self._connection = Connection(address, token, tls, (ca_file, cert_file, key_file), timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *fault: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def stations(self, *, networks: Names = (), region: Region | None = None) -> list[Row]:
        """List the stations with their state. If the store is away, it gives an InputWarning."""
        request = api.ListStationsRequest(networks=names_of(networks), region=region_of(region))
        answer = self._connection.ask("ListStations", request)
        if answer.live_only:
            _warn("the store is away, so only live stations are listed.")
        elif not answer.stations:
            self._explain(request)
        return list(map(row_of, answer.stations))

    def indices(self, *, settings: str = "") -> list[Row]:
        """List the indices with their units, windows and levels."""
        answer = self._connection.ask("ListIndices", api.ListIndicesRequest(settings=settings))
        return [row_of(index) | {"settings": answer.settings} for index in answer.indices]

    def labels(self) -> list[str]:
        """List the settings labels that have data. Each can be given as `settings`."""
        labels = list(self._connection.ask("ListIndices", api.ListIndicesRequest()).known_settings)
        if not labels:
            _warn("No station has given live values yet, and the store is empty or away.")
        return labels

    def series(self, indices: Names, from_gps: Time, to_gps: Time, **where: Unpack[Filter]) -> Iterator[Row]:
        """The stored windows that start in the range, which ends before `to_gps`."""
        return self._pages(
            "GetSeries",
            _series_request(indices, from_gps, to_gps, where),
            lambda page: map(row_of, page.values),
        )

    def summaries(
        self, indices: Names, from_gps: Time, to_gps: Time, period: str, **where: Unpack[Filter]
    ) -> Iterator[Row]:
        """Summarise the stored values of each station and index by the `hour` or the `day`."""
        request = _series_request(indices, from_gps, to_gps, where)
        request.period = period_of(period)
        return self._pages("GetSeries", request, lambda page: map(row_of, page.summaries))

    def table(
        self,
        name: str,
        from_gps: Time,
        to_gps: Time,
        *,
        stations: Names = (),
        satellites: Names = (),
        settings: str = "",
    ) -> Iterator[Row]:
        """The stored rows of a result that is not an index, like `rot`, with the columns of its CSV files."""
        where = filter_of((), {"stations": stations, "satellites": satellites})
        request = api.GetTableRequest(
            table=name,
            from_gps=time_of(from_gps),
            to_gps=time_of(to_gps),
            stations=where.stations,
            satellites=where.satellites,
            settings=settings,
        )
        return self._pages("GetTable", request, table_rows_of)

    def read(self, indices: Names, from_gps: Time, to_gps: Time, **where: Unpack[Filter]) -> "Frame":
        """The rows of `series` as the table that `ionowatch.process` gives."""
        return frame_of_rows(self.series(indices, from_gps, to_gps, **where), None)

    def read_table(
        self,
        name: str,
        from_gps: Time,
        to_gps: Time,
        *,
        stations: Names = (),
        satellites: Names = (),
        settings: str = "",
    ) -> "Frame":
        """The rows of `table` as the table that `ionowatch.read` gives, or `ionowatch.tec`."""
        rows = self.table(name, from_gps, to_gps, stations=stations, satellites=satellites, settings=settings)
        return frame_of_rows(rows, name)

    def map(self, index: str, *, time_gps: Time = None, **where: Unpack[Filter]) -> list[Row]:
        """Values with their lat_deg and lon_deg, now or at a past moment."""
        request = api.GetMapRequest(filter=filter_of(index, where), time_gps=time_of(time_gps))
        if not (points := self._connection.ask("GetMap", request).points):
            self._explain(request)
        return [
            {"lat_deg": point.lat_deg, "lon_deg": point.lon_deg} | row_of(point.value) for point in points
        ]

    def grid(
        self, index: str, grid_deg: float, *, time_gps: Time = None, **where: Unpack[Filter]
    ) -> list[Row]:
        """The cells that have values, each with its four edges."""
        if not grid_deg:  # the server would send points, and the grid would seem empty
            raise InputError("grid_deg can't be 0: give the side of a cell, like 2.")
        request = api.GetMapRequest(
            filter=filter_of(index, where), time_gps=time_of(time_gps), grid_deg=grid_deg
        )
        answer = self._connection.ask("GetMap", request)
        if not answer.cells:
            self._explain(request)
        return [
            {"time_gps": answer.time_gps, **cell.pop("region"), **cell} for cell in map(row_of, answer.cells)
        ]

    def conditions(
        self,
        lat_deg: float,
        lon_deg: float,
        radius_km: float,
        *,
        time_gps: Time = None,
        indices: Names = (),
        settings: str = "",
    ) -> Row:
        """Say how disturbed the ionosphere is around a place.

        Its `condition` is no_data, calm, signals_lost, moderate or strong.
        """
        request = api.GetConditionsRequest(
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            radius_km=radius_km,
            time_gps=time_of(time_gps),
            indices=names_of(indices),
            settings=settings,
        )
        answer = self._connection.ask("GetConditions", request)
        if answer.condition == api.CONDITION_NO_DATA:
            self._explain(request)
        return row_of(answer)

    def outlook(
        self,
        lat_deg: float,
        lon_deg: float,
        *,
        time_gps: Time = None,
        time_zone: str = "",
        nights: int | None = None,
        forecast: bool = True,
        settings: str = "",
    ) -> Row:
        """Say whether a receiver can be trusted at a place, now and for the next 30 minutes.

        Its `verdict` and `ahead` are clear, disturbed or unknown. An unknown verdict comes with a warning.
        """
        if nights is not None and not 0 <= nights < 2**32:
            raise InputError(f"the nights can't be {nights}: give a count, like 7.")
        request = api.GetOutlookRequest(
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            time_gps=time_of(time_gps),
            time_zone=time_zone,
            nights=nights,
            skip_forecast=not forecast,
            settings=settings,
        )
        answer = row_of(self._connection.ask("GetOutlook", request))
        if answer["verdict"] == "unknown":
            _warn(_UNKNOWN.get(answer["reason"], "The outlook is unknown."))
        if answer["live_only"]:
            _warn("the store is away, so the satellites, the forecast and the past nights are missing.")
        return answer

    def nights(self, *, stations: Names = (), settings: str = "") -> Iterator[Row]:
        """The stored nights, the newest first, each with how disturbed it was."""
        request = api.ListNightsRequest(stations=names_of(stations), settings=settings)
        return self._pages("ListNights", request, lambda page: map(row_of, page.nights))

    def bubbles(
        self,
        from_gps: Time,
        to_gps: Time,
        *,
        stations: Names = (),
        satellites: Names = (),
        region: Region | None = None,
        settings: str = "",
    ) -> Iterator[Row]:
        """The plasma bubbles that start in the range, one for each station and satellite that saw it."""
        request = api.ListBubblesRequest(
            from_gps=time_of(from_gps),
            to_gps=time_of(to_gps),
            stations=names_of(stations),
            satellites=names_of(satellites),
            region=region_of(region),
            settings=settings,
        )
        return self._pages("ListBubbles", request, lambda page: map(row_of, page.bubbles))

    def drifts(
        self,
        from_gps: Time,
        to_gps: Time,
        *,
        stations: Names = (),
        region: Region | None = None,
        settings: str = "",
    ) -> Iterator[Row]:
        """The bubbles' speed and tilt, from each measurement that ends in the range."""
        request = api.ListDriftsRequest(
            from_gps=time_of(from_gps),
            to_gps=time_of(to_gps),
            stations=names_of(stations),
            region=region_of(region),
            settings=settings,
        )
        return self._pages("ListDrifts", request, lambda page: map(row_of, page.drifts))

    def station_forecast(self, station: str, *, time_gps: Time = None, settings: str = "") -> Row:
        """Forecast the ROTI of a station's `satellites` for 30 minutes, from now or from a past moment."""
        request = api.GetStationForecastRequest(
            station=station, time_gps=time_of(time_gps), settings=settings
        )
        answer = self._connection.ask("GetStationForecast", request)
        if not answer.satellites:
            self._explain(request)
        return forecast_of(answer)

    def place_forecast(
        self, lat_deg: float, lon_deg: float, *, time_gps: Time = None, settings: str = ""
    ) -> Row:
        """Say whether a bubble is expected over a place within 30 minutes, and when.

        Its `outlook` is clear, expected or overhead, or else no_data, stale, nothing_upstream or no_drift.
        """
        request = api.GetPlaceForecastRequest(
            lat_deg=lat_deg, lon_deg=lon_deg, time_gps=time_of(time_gps), settings=settings
        )
        answer = self._connection.ask("GetPlaceForecast", request)
        if not answer.steps:
            self._explain(request)
        return forecast_of(answer)

    def forecast_map(
        self, grid_deg: float = 1, *, region: Region | None = None, time_gps: Time = None, settings: str = ""
    ) -> Row:
        """Forecast ROTI for 30 minutes, in the `cells` that a measurement reaches."""
        request = api.GetForecastMapRequest(
            grid_deg=grid_deg, region=region_of(region), time_gps=time_of(time_gps), settings=settings
        )
        answer = self._connection.ask("GetForecastMap", request)
        forecast = forecast_of(answer)
        forecast["cells"] = [
            {"start_gps": frame["start_gps"], "lat_deg": lat_deg, "lon_deg": lon_deg, "roti": roti}
            for frame in forecast.pop("frames")
            for lat_deg, lon_deg, roti in zip(frame["lat_deg"], frame["lon_deg"], frame["roti"], strict=True)
        ]
        if not forecast["cells"]:
            self._explain(request)
        return forecast

    def alerts(
        self,
        from_gps: Time = None,
        to_gps: Time = None,
        *,
        stations: Names = (),
        rules: Names = (),
        active_only: bool = False,
    ) -> Iterator[Row]:
        """The stored alerts that were active at some time in the range, oldest first."""
        request = api.ListAlertsRequest(
            stations=names_of(stations),
            rules=names_of(rules),
            from_gps=time_of(from_gps),
            to_gps=time_of(to_gps),
            active_only=active_only,
        )
        return self._pages("ListAlerts", request, lambda page: map(row_of, page.alerts))

    def subscribe_values(self, indices: Names, **where: Unpack[Filter]) -> Subscription:
        """Follow the live values of some indices."""
        request = api.SubscribeValuesRequest(filter=filter_of(indices, where))
        return self._subscribe("SubscribeValues", request, "values")

    def subscribe_alerts(self, *, stations: Names = (), rules: Names = ()) -> Subscription:
        """Follow alerts as they are raised and cleared."""
        request = api.SubscribeAlertsRequest(stations=names_of(stations), rules=names_of(rules))
        return self._subscribe("SubscribeAlerts", request, "alerts")

    def _subscribe(self, method: str, request: Any, field: str) -> Subscription:
        """Subscribe, and warn of whatever would keep the subscription silent."""
        subscription = Subscription(self._connection, method, request, field)
        try:
            self._explain(request, otherwise="")
        except BaseException:  # a warning can be turned into an error
            subscription.close()
            raise
        return subscription

    def _explain(
        self, request: Any, otherwise: str = "Nothing matches, and the server did not say why."
    ) -> None:
        """Ask why a call gave nothing, and warn with the reasons. An older server has none."""
        reasons, asking = "", api.ExplainEmptyRequest(**{_EXPLAINED[request.DESCRIPTOR]: request})
        with suppress(ApiError):
            reasons = " ".join(self._connection.ask("ExplainEmpty", asking).reasons)
        if reasons or otherwise:
            _warn(printable(reasons or otherwise))

    def _pages(self, method: str, request: Any, rows_of: Callable[[Any], Iterable[Row]]) -> Iterator[Row]:
        """Iterate over the rows of all pages.

        The first page is fetched at once, so that a refusal comes where the call stands.
        """

        def fetch(token: str, has_rows: bool) -> tuple[list[Row], str]:
            request.page_token = token
            page = self._connection.ask(method, request)
            found = list(rows_of(page))
            if not (has_rows or found or page.next_page_token):
                self._explain(request)
            return found, page.next_page_token

        def rows(found: list[Row], token: str) -> Iterator[Row]:
            yield from found
            has_rows = bool(found)
            while token:
                found, token = fetch(token, has_rows)
                has_rows |= bool(found)
                yield from found

        return rows(*fetch("", False))


def _warn(message: str) -> None:
    """Give an InputWarning that points at the caller's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("ionowatch."), frames)
    warnings.warn(message, InputWarning, stacklevel=1 + len(list(ours)))


def _series_request(indices: Names, from_gps: Time, to_gps: Time, where: Filter) -> api.GetSeriesRequest:
    return api.GetSeriesRequest(
        filter=filter_of(indices, where), from_gps=time_of(from_gps), to_gps=time_of(to_gps)
    )
