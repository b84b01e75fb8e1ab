"""One moment of the page's map: its stations and values, and why it may have none."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ionowatch.gnss.time import format_time, from_unix_s
from ionowatch.model.geography import subsolar_point_deg
from ionowatch.model.indices import INDEX_NUMBERS, INDICES, RECEIVER_INDICES
from ionowatch.model.tables import Quality
from ionowatch.query.backend import Backend
from ionowatch.query.requests import time_of
from ionowatch.query.web.answers import value_row
from ionowatch.v1 import api_pb2 as api

_STATES = {number: name.removeprefix("STATION_STATE_").lower() for name, number in api.StationState.items()}


class Situation(NamedTuple):
    """What the process that serves the page knows of itself."""

    warming_up: bool = False
    follows_streams: bool = False  # even if none of them is known yet
    plays_last_evening: bool = False


async def frame(
    backend: Backend, settings: str, index: str, time_gps: str, situation: Callable[[], Situation]
) -> object:
    """Gather all that the map shows of a moment, or of the present if `time_gps` is empty."""

    async def map_of(name: str) -> api.GetMapResponse:
        chosen = api.Filter(indices=[name], settings=settings)
        return await backend.get_map(api.GetMapRequest(filter=chosen, time_gps=time_gps))

    # The list may wait for a store that hangs, and live values must not grow old meanwhile.
    listed = await backend.list_stations(api.ListStationsRequest())
    found = await map_of(index)
    declared = INDICES[INDEX_NUMBERS[index]]
    slips = () if declared.per_station or declared.is_count else (await map_of("slips")).points
    if index in RECEIVER_INDICES and not found.points:
        found.reason, found.expected_in_s = "of_receiver", 0
    needs_tracked = not found.reason and index != "roti" and (declared.is_count or not found.points)
    tracked = (await map_of("roti")).points if needs_tracked else ()
    if time_gps and tracked and not found.points and not declared.is_count:
        is_slow = min(each.value.sampling_s for each in tracked) > declared.slowest_sampling_s
        found.reason = "too_slow" if is_slow else "not_stored"
    unbroken = (
        await _unbroken(backend, settings, time_gps, tracked, found.points) if declared.is_count else []
    )

    present = max((station.last_epoch_gps for station in listed.stations), default="")
    now_gps = format_time(from_unix_s(time.time()))
    moment = found.time_gps or present or now_gps
    return situation()._asdict() | {
        "time_gps": moment[:19],
        "present_gps": present[:19],
        "clock_gps": now_gps[:19],
        "sun_deg": subsolar_point_deg(datetime.fromisoformat(moment)),
        "store_away": listed.live_only,
        "stations": list(map(_station, listed.stations)),
        "points": list(map(_point, found.points)),
        "unbroken": list(map(_point, unbroken)),
        "lost": _lost(index, found.points, slips),
        "reason": found.reason,
        "expected_in_s": found.expected_in_s,
    }


async def _unbroken(
    backend: Backend,
    settings: str,
    time_gps: str,
    tracked: Sequence[api.MapPoint],
    slips: Sequence[api.MapPoint],
) -> list[api.MapPoint]:
    """Give a count of 0 to the satellites that have ROTI and no slip, since none is stored for them.

    A station whose run left out the index has slips only in its quality report, and gets no zeros.
    """
    uncounted = set[str]()
    if time_gps and tracked:
        start_ms = time_of("time_gps", time_gps) // (1000 * Quality.span_s) * 1000 * Quality.span_s
        span: dict[str, Any] = {"from_gps": format_time(start_ms), "to_gps": format_time(start_ms + 1000)}
        rows = (
            await backend.get_table(api.GetTableRequest(table=Quality.name, settings=settings, **span))
        ).rows
        uncounted = {row.station for row in rows if row.numbers["slips"]} - {it.value.station for it in slips}
    broken = {(it.value.station, it.value.satellite) for it in slips}
    found = [
        it
        for it in tracked
        if it.value.station not in uncounted and (it.value.station, it.value.satellite) not in broken
    ]
    for point in found:
        point.value.value, point.value.level = 0, ""
    return found


def _lost(index: str, points: Sequence[api.MapPoint], slips: Sequence[api.MapPoint]) -> list[object]:
    """List the satellites that slipped and have no value left, with their pierce points.

    A station with no value at all may not give this index, unless it is ROTI.
    """
    measured = {(it.value.station, it.value.satellite) for it in points}
    stations = {station for station, _ in measured}
    return [
        (*link, round(it.lon_deg, 3), round(it.lat_deg, 3))
        for it in slips
        if (link := (it.value.station, it.value.satellite)) not in measured
        and (index == "roti" or it.value.station in stations)
    ]


def _point(point: api.MapPoint) -> tuple[object, ...]:
    return *value_row(point.value), round(point.lon_deg, 3), round(point.lat_deg, 3)


def _station(station: api.Station) -> dict[str, Any]:
    is_placed = station.HasField("lat_deg")
    return {
        "name": station.name,
        "network": station.network,
        "lon": round(station.lon_deg, 3) if is_placed else None,
        "lat": round(station.lat_deg, 3) if is_placed else None,
        "state": _STATES[station.state],
        "simulated": station.simulated,
        "silent_s": round(station.silent_s),
        "reason": station.reason,
        "silent_systems": dict(station.silent_systems),
        "first_day_gps": station.first_day_gps,
        "last_day_gps": station.last_day_gps,
    }
