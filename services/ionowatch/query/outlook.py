"""Answers GetOutlook: whether a receiver can be trusted at a place.

The place may be where somebody stands. It goes into no log, cache or query: the store is asked for stations.
"""

import asyncio
import math
from collections.abc import Coroutine
from dataclasses import replace
from datetime import tzinfo
from typing import TypeVar, cast
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ionowatch.errors import ApiError
from ionowatch.gnss.geometry import AZIMUTH, ELEVATION
from ionowatch.gnss.satellites import NAMES, SYSTEMS
from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.declare_table import Table
from ionowatch.model.forecast import forecast_place
from ionowatch.model.impact import WINDOW_MS
from ionowatch.model.outlook import (
    HIT_HARM,
    MAX_AGE_MS,
    PlaceImpact,
    PlaceSky,
    StationImpact,
    hazard_at,
    impact_at,
    stations_in_reach,
)
from ionowatch.model.readings import SIMULATED, LabelledStation, LabelledValues, Selection
from ionowatch.model.station_choice import Place
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.model.tables import SatelliteImpact
from ionowatch.model.towns import time_zone_at
from ionowatch.query import limits, requests
from ionowatch.query.forecast_inputs import ForecastInputs
from ionowatch.query.hub import Hub
from ionowatch.query.labels import Labels, settings_of
from ionowatch.query.nights import Nights, disturbed_hours
from ionowatch.v1 import api_pb2 as api

_STORE_TIMEOUT_S = 4  # of a live outlook, which then goes on without the store
_MAX_NEAREST = 4  # stations whose past nights and satellites are read
_AWAY = ("UNAVAILABLE", "DEADLINE_EXCEEDED")

Result = TypeVar("Result")


class Outlooks:
    """Works out one outlook, from the live values and the store."""

    def __init__(
        self, hub: Hub, reader: StoreReader, labels: Labels, inputs: ForecastInputs, nights: Nights
    ) -> None:
        self._hub, self._reader, self._labels, self._inputs = hub, reader, labels, inputs
        self._nights = nights
        self._moment_ms: int | None = None
        self._store_fault: ApiError | None = None

    async def answer(self, request: api.GetOutlookRequest) -> api.GetOutlookResponse:
        place, count = (
            requests.place_of(request),
            request.nights if request.HasField("nights") else limits.USUAL_NIGHTS,
        )
        if count > limits.NIGHTS:
            raise requests.past_limit("nights", f"it can't be {count}. Give up to {limits.NIGHTS}.")
        self._moment_ms = requests.time_of("time_gps", request.time_gps) if request.time_gps else None
        zone = _zone_of(request.time_zone or await asyncio.to_thread(time_zone_at, *place))
        selection = Selection((IMPACT,), requests.labels_of("settings", request.settings))
        labelled = await self._from_store(self._labels.for_store(selection, "settings"), None)
        selection = labelled or self._labels.for_live(selection, "settings")
        stored = await self._from_store(self._inputs.stored_stations(), list[api.Station]())

        answers = []
        for label in selection.labels:  # the real one is first
            homes = {
                it.name: (it.lat_deg, it.lon_deg)
                for it in stored
                if it.simulated == label.endswith(SIMULATED)
            }
            homes |= {it.station: (it.lat_deg, it.lon_deg) for it in self._hub.homes() if it.label == label}
            answers.append(await self._under_label(label, homes, place, count, zone))
            if answers[-1].verdict != api.VERDICT_UNKNOWN:
                break
        found = max(
            answers, key=lambda it: (it.HasField("impact"), bool(it.nights), it.HasField("distance_km"))
        )
        if found.verdict == api.VERDICT_UNKNOWN and self._store_fault and found.reason == "no_station":
            raise self._store_fault  # the store may know one
        if found.verdict != api.VERDICT_UNKNOWN:
            await self._look_ahead(found, place, request.skip_forecast)
        found.time_zone, found.live_only = zone.key, self._store_fault is not None
        return found

    async def _under_label(
        self, label: str, homes: dict[str, Place], place: Place, nights: int, zone: tzinfo
    ) -> api.GetOutlookResponse:
        names = list(homes)
        places, nearest_km = stations_in_reach(*place, np.array(list(homes.values())))
        near = Selection((IMPACT,), (label,), tuple(names[at] for at in places))
        now_ms = self._moment_ms or self._inputs.present_ms(near.stations or names)
        answer = api.GetOutlookResponse(
            time_gps=format_time(now_ms - now_ms % SECOND_MS),
            verdict=api.VERDICT_UNKNOWN,
            ahead=api.VERDICT_UNKNOWN,
            trust=api.TRUST_NONE,
            distance_km=round(nearest_km) if math.isfinite(nearest_km) else None,
            reason="no_data" if places else "no_station",
            settings=label,
            simulated=label.endswith(SIMULATED),
        )
        if not places:
            return answer
        nearest = replace(near, stations=near.stations[:_MAX_NEAREST])
        stations, past = await asyncio.gather(
            self._stations(near, homes, now_ms),
            self._from_store(self._nights.of_place(nearest, now_ms, nights, zone), list[api.Night]()),
        )
        answer.nights.extend(past)
        answer.disturbed_hours.extend(disturbed_hours(past))
        height_km = settings_of(label).shell_height_km
        if found := await asyncio.to_thread(impact_at, *place, now_ms, stations, height_km):
            _describe(found, answer)
        return answer

    async def _stations(self, near: Selection, homes: dict[str, Place], now_ms: int) -> list[StationImpact]:
        """Each station's last `impact` by `now_ms`, stored or sliding, with its last stored satellites."""
        span = now_ms - MAX_AGE_MS - WINDOW_MS, now_ms - WINDOW_MS + 1, SeriesKey(0), limits.MOMENT_ROWS
        values = await self._from_store(self._reader.values(near, *span), LabelledValues.empty())
        if not self._moment_ms:
            live = self._hub.newest(near, (api.STATION_STATE_LIVE, api.STATION_STATE_DELAYED))
            values = LabelledValues.join([values, live])
        last = {values.sources[values.rows.source[at]].station: at for at in values.rows.gps_ms.argsort()}
        nearest = replace(
            near, indices=(), stations=tuple(it for it in near.stations if it in last)[:_MAX_NEAREST]
        )
        rows, sources = cast(Table, SatelliteImpact.empty()), list[LabelledStation]()
        if nearest.stations:
            asking = self._reader.table(SatelliteImpact, nearest, *span)
            rows, sources = await self._from_store(asking, (rows, sources))
        owners, found = np.array([source.station for source in sources], str), []
        for name, at in last.items():
            own = cast(SatelliteImpact, rows[owners == name])
            satellites = own[own.gps_ms == own.gps_ms.max(initial=0)]
            end_ms, impact = int(values.rows.gps_ms[at]), float(values.rows.value[at])
            found.append(StationImpact(name, *homes[name], end_ms, impact, satellites))
        return found

    async def _look_ahead(self, answer: api.GetOutlookResponse, place: Place, skips_forecast: bool) -> None:
        hazard = await asyncio.to_thread(hazard_at, *place, requests.time_of("time_gps", answer.time_gps))
        if hazard == "bubbles" and not skips_forecast:
            await self._from_store(self._add_forecast(answer, place), None)
        if answer.verdict == api.VERDICT_DISTURBED or answer.arrival_gps:
            answer.ahead = api.VERDICT_DISTURBED
        elif not hazard or answer.forecast == api.OUTLOOK_CLEAR:
            answer.ahead = api.VERDICT_CLEAR

    async def _add_forecast(self, answer: api.GetOutlookResponse, place: Place) -> None:
        request = api.GetPlaceForecastRequest(
            lat_deg=place[0], lon_deg=place[1], time_gps=answer.time_gps, settings=answer.settings
        )
        network = await self._inputs.for_request(request, scored=False)
        if not network.has_forecast:
            answer.forecast = api.OUTLOOK_STALE if network.is_stale else api.OUTLOOK_NO_DATA
            return
        found = await asyncio.to_thread(
            forecast_place, network.stations, *place, network.issued_ms, network.settings
        )
        answer.forecast = api.Outlook.Value(f"OUTLOOK_{found.state.upper()}")  # type: ignore[assignment]
        answer.arrival_gps = format_time(found.arrival_ms) if found.arrival_ms else ""

    async def _from_store(self, asking: Coroutine[object, object, Result], otherwise: Result) -> Result:
        """Await the store. A live outlook goes on without one that fails or is slow, and asks it no more."""
        if self._moment_ms:
            return await asking
        if self._store_fault:
            asking.close()
            return otherwise
        try:
            return await asyncio.wait_for(asking, _STORE_TIMEOUT_S)
        except TimeoutError:
            self._store_fault = ApiError("DEADLINE_EXCEEDED", "the store took too long. Try again.")
        except ApiError as fault:
            if fault.code not in _AWAY:
                raise
            self._store_fault = fault
        return otherwise


def _zone_of(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(*requests.names_of("time_zone", [name]))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise requests.invalid(
            "time_zone", f"there is no zone {name!r}. Give one like America/Belem."
        ) from None


def _describe(found: PlaceImpact, answer: api.GetOutlookResponse) -> None:
    index = settings_of(answer.settings).indices[IMPACT]
    answer.impact, answer.level, answer.reason = (
        found.impact,
        str(index.levels_of(np.array(found.impact))),
        "",
    )
    answer.verdict = api.VERDICT_CLEAR if answer.level == index.levels[0] else api.VERDICT_DISTURBED
    answer.trust = api.Trust.Value(f"TRUST_{found.trust.upper()}")  # type: ignore[assignment]
    answer.distance_km, answer.age_s = round(found.distance_km), found.age_ms // SECOND_MS
    answer.stations.extend(found.stations)
    answer.satellites.extend(sorted(_satellites(found.sky), key=lambda it: it.satellite))
    answer.hit_satellites.extend(each.satellite for each in answer.satellites if each.hit)
    for letter in SYSTEMS:
        if hits := [each.hit for each in answer.satellites if each.satellite[0] == letter]:
            answer.systems.add(system=letter, satellites=len(hits), hit=sum(hits))
    answer.hit_systems.extend(each.system for each in answer.systems if each.hit)


def _satellites(sky: PlaceSky) -> list[api.SatelliteOutlook]:
    directions_deg = sky.sky_deg[:, ELEVATION].round(1), sky.sky_deg[:, AZIMUTH].round(1)
    columns = NAMES[sky.satellite], *directions_deg, sky.harm.round(2), sky.is_lost
    return [
        api.SatelliteOutlook(
            satellite=name,
            elevation_deg=elevation,
            azimuth_deg=azimuth,
            harm=harm,
            hit=lost or harm >= HIT_HARM,
            lost=lost,
        )
        for name, elevation, azimuth, harm, lost in zip(*(each.tolist() for each in columns), strict=True)
    ]
