"""Reads from the store what a forecast is made from, and finds its time of issue."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.time import SECOND_MS, from_unix_s
from ionowatch.model.declare_table import TableT
from ionowatch.model.forecast import HISTORY_MS, MEMORY_MS, SCORE_SPAN_MS, StationRows, stations_near
from ionowatch.model.readings import Selection
from ionowatch.model.settings import Settings
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.model.tables import Drift, Sightlines
from ionowatch.query import limits, requests
from ionowatch.query.hub import Hub
from ionowatch.query.labels import Labels, settings_of
from ionowatch.query.listings import choose_stations
from ionowatch.v1 import api_pb2 as api

ForecastRequest = api.GetStationForecastRequest | api.GetPlaceForecastRequest | api.GetForecastMapRequest
_Choice = Callable[[list[api.Station]], list[api.Station]]

_STALE_MS = SECOND_MS * limits.STALE_FORECAST_S
_LISTED_S = 5.0  # for which the list of stored stations is kept
_MARGIN_DEG = 12.0  # around a region: stations whose pierce points may drift into it


class Network(NamedTuple):
    """The stations of one label that have rows. For a place or a station, the nearest is first."""

    stations: list[StationRows]
    label: str
    issued_ms: int = 0  # with no rows
    is_stale: bool = False

    @property
    def settings(self) -> Settings:
        return settings_of(self.label)

    @property
    def has_forecast(self) -> bool:
        return bool(self.issued_ms) and not self.is_stale


class ForecastInputs:
    """Fetches the rows around a station, a place or a region. A forecast keeps no state of its own."""

    def __init__(self, hub: Hub, reader: StoreReader, labels: Labels) -> None:
        self._hub, self._reader, self._labels = hub, reader, labels
        self._stored: list[api.Station] = []
        self._listed_s = -math.inf

    async def stored_stations(self) -> list[api.Station]:
        """List the stored stations, as they were up to a few seconds ago. The caller must not change them."""
        if not self._stored or time.monotonic() - self._listed_s > _LISTED_S:
            self._stored, self._listed_s = await self._reader.stations(), time.monotonic()
        return self._stored

    async def for_request(self, request: ForecastRequest, scored: bool = True) -> Network:
        """Validate a request, and fetch its rows. Those of a map are too few for a score."""
        choose, span_ms = _choice_of(request)
        moment_ms = requests.time_of("time_gps", request.time_gps) if request.time_gps else None
        selection = Selection((), requests.labels_of("settings", request.settings))
        labels = (await self._labels.for_store(selection, "settings")).labels
        stored, found = await self.stored_stations(), Network([], labels[0])
        for label in labels:  # the real one is first
            is_simulated = Settings.of_label(label)[1]
            if stations := choose([each for each in stored if each.simulated == is_simulated]):
                until_ms = moment_ms or self.present_ms([each.name for each in stations])
                own = stations[0].name if isinstance(request, api.GetStationForecastRequest) else ""
                network = await self._read(stations, label, until_ms, span_ms * scored, own)
                if network.has_forecast:
                    return network
                found = found if found.issued_ms or not network.issued_ms else network
        return found

    def present_ms(self, names: Sequence[str]) -> int:
        """The time now, by the stations' clock. That of a simulation or a replay isn't the wall's."""
        return max(
            (
                requests.time_of("last_epoch_gps", each.last_epoch_gps) + round(SECOND_MS * each.silent_s)
                for each in self._hub.stations(names)
                if each.last_epoch_gps and each.state != api.STATION_STATE_DELAYED
            ),
            default=from_unix_s(time.time()),
        )

    async def _read(
        self, stations: list[api.Station], label: str, until_ms: int, span_ms: int, own: str
    ) -> Network:
        """Read the stations' sightlines and drift up to `until_ms`, and find the last time of issue.

        With an `own` station, only its rows set that time.
        """
        selection = Selection((), (label,), tuple(each.name for each in stations))
        from_ms = until_ms - span_ms - _STALE_MS
        sightlines, drifts = await asyncio.gather(
            self._by_station(Sightlines, selection, from_ms - MEMORY_MS, until_ms),
            self._by_station(Drift, selection, from_ms - HISTORY_MS, until_ms),
        )
        rows = [
            StationRows(
                name,
                from_geodetic(each.lat_deg, each.lon_deg),
                sightlines[name],
                drifts.get(name, Drift.empty()),
            )
            for each in stations
            if (name := each.name) in sightlines
        ]
        # A window with no ROTI, as of a receiver that slips all the time, is no data.
        measured = (
            each.sightlines[np.isfinite(each.sightlines.roti)] for each in rows if own in ("", each.station)
        )
        issued_ms = max((int(each.gps_ms[-1]) for each in measured if len(each)), default=0)
        return Network(rows, label, issued_ms, bool(issued_ms) and until_ms - issued_ms > _STALE_MS)

    async def _by_station(
        self, kind: type[TableT], selection: Selection, from_ms: int, until_ms: int
    ) -> dict[str, TableT]:
        """Read a table's rows that had ended by `until_ms`, and group them by station."""
        to_ms = until_ms - SECOND_MS * kind.span_s + 1
        rows, sources = await self._reader.table(
            kind, selection, from_ms, to_ms, SeriesKey(0), limits.FORECAST_ROWS + 1
        )
        if len(rows) > limits.FORECAST_ROWS:
            raise requests.past_limit(
                "region", f"it holds over {limits.FORECAST_ROWS} rows. Give a smaller area."
            )
        places = defaultdict(list)
        for at, source in enumerate(sources):
            places[source.station].append(at)
        return {name: cast(TableT, rows[np.array(own)].latest()) for name, own in places.items()}


def _choice_of(request: ForecastRequest) -> tuple[_Choice, int]:
    """How a request chooses its stations, and how far back its forecasts are made again for the score."""
    if isinstance(request, api.GetPlaceForecastRequest):
        place = requests.place_of(request)
        return lambda stations: _near(stations, *place), SCORE_SPAN_MS
    if isinstance(request, api.GetForecastMapRequest):
        box = (
            requests.box_of("region", request.region).widened(_MARGIN_DEG)
            if request.HasField("region")
            else None
        )
        return lambda stations: choose_stations(stations, (), box), 0
    names = requests.stations_of("station", [request.station])

    def around_it(stations: list[api.Station]) -> list[api.Station]:
        if not (own := next((each for each in stations if each.name in names), None)):
            return []
        return _near([own, *(each for each in stations if each is not own)], own.lat_deg, own.lon_deg)

    return around_it, SCORE_SPAN_MS


def _near(stations: list[api.Station], lat_deg: float, lon_deg: float) -> list[api.Station]:
    positions_m = [from_geodetic(each.lat_deg, each.lon_deg) for each in stations]
    return [stations[at] for at in stations_near(positions_m, lat_deg, lon_deg)]
