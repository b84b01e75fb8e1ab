"""The API's answers, cut down to what the page draws. Times are GPS time, as the API spells them."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import aclosing
from datetime import datetime
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from ionowatch.errors import ApiError
from ionowatch.gnss.satellites import SYSTEM_NAMES
from ionowatch.gnss.time import format_time, from_unix_s
from ionowatch.model.geography import subsolar_point_deg
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.model.tables import Quality
from ionowatch.query.backend import Backend
from ionowatch.v1 import api_pb2 as api

MAX_CHART_VALUES = 100_000  # a day of σφ from 69 satellites
MAX_SUMMARIES = 150_000  # a day of the most stations that can be simulated

_STATES = {number: name.removeprefix("STATION_STATE_").lower() for name, number in api.StationState.items()}


async def indices(backend: Backend, settings: str) -> object:
    return _plain(await backend.list_indices(api.ListIndicesRequest(settings=settings)))


async def alerts(backend: Backend) -> object:
    return _plain(await backend.list_alerts(api.ListAlertsRequest(active_only=True)))


async def frame(
    backend: Backend, settings: str, index: str, time_gps: str, is_warming_up: Callable[[], bool]
) -> object:
    """Gather all that the map shows of a moment, or of the present if `time_gps` is empty."""

    async def map_of(name: str) -> api.GetMapResponse:
        chosen = api.Filter(indices=[name], settings=settings)
        return await backend.get_map(api.GetMapRequest(filter=chosen, time_gps=time_gps))

    # The list may wait for a store that hangs, and live values must not grow old meanwhile.
    listed = await backend.list_stations(api.ListStationsRequest())
    found = await map_of(index)
    slips = () if INDICES[INDEX_NUMBERS[index]].per_station else (await map_of("slips")).points
    present = max((station.last_epoch_gps for station in listed.stations), default="")
    moment = found.time_gps or present or format_time(from_unix_s(time.time()))
    return {
        "time_gps": moment[:19],
        "present_gps": present[:19],
        "sun_deg": subsolar_point_deg(datetime.fromisoformat(moment)),
        "warming_up": is_warming_up(),
        "store_away": listed.live_only,
        "stations": list(map(_station, listed.stations)),
        "points": [(*_row(it.value), round(it.lon_deg, 3), round(it.lat_deg, 3)) for it in found.points],
        "lost": _lost(index, found.points, slips),
    }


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


async def series(
    backend: Backend, settings: str, index: str, station: str, from_gps: str, to_gps: str
) -> object:
    chosen = api.Filter(indices=[index], stations=[station], settings=settings)
    request, rows = api.StreamSeriesRequest(filter=chosen, from_gps=from_gps, to_gps=to_gps), list[object]()
    async with aclosing(backend.stream_series(request)) as pages:
        async for page in pages:
            rows += map(_row, page.values)
            _check_size(len(rows), MAX_CHART_VALUES)
    return rows


async def quality(backend: Backend, settings: str, station: str, from_gps: str, to_gps: str) -> object:
    """A station's quality report over a night, or nothing if the store has none."""
    asked: dict[str, Any] = {
        "stations": [station],
        "settings": settings,
        "from_gps": from_gps,
        "to_gps": to_gps,
    }
    windows, hours = [
        (await backend.get_table(api.GetTableRequest(table=name, **asked))).rows
        for name in ("quality", "tracking")
    ]
    if not windows:
        return None
    counts, pairs = Counter[str](), dict[str, set[str]]()
    for row in windows:
        counts.update({name: int(count) for name, count in row.numbers.items()})
    for row in hours:
        if row.numbers["samples"]:
            pairs.setdefault(row.satellite[0], set()).add(
                f"{row.texts['first_signal']}+{row.texts['second_signal']}"
            )
    verdicts = Counter(f"{check} {word}" for row in windows for check, word in row.texts.items())
    return {
        "counts": counts,
        "signals": {SYSTEM_NAMES[letter]: sorted(each) for letter, each in pairs.items()},
        "minutes": {verdict: count * Quality.span_s // 60 for verdict, count in verdicts.items()},
    }


async def activity(backend: Backend, settings: str, index: str, from_gps: str, to_gps: str) -> object:
    """Count the whole network's values at each level, for each hour that has any."""
    chosen = api.Filter(indices=[index], settings=settings)
    request = api.StreamSeriesRequest(filter=chosen, from_gps=from_gps, to_gps=to_gps, period=api.PERIOD_HOUR)
    hours, summaries = defaultdict[str, Counter[str]](Counter), 0
    async with aclosing(backend.stream_series(request)) as pages:
        async for page in pages:
            _check_size(summaries := summaries + len(page.summaries), MAX_SUMMARIES)
            for summary in page.summaries:
                hours[summary.start_gps].update(dict(summary.level_counts) or {"": summary.count})
    return hours


def _check_size(rows: int, max_rows: int) -> None:
    if rows > max_rows:
        raise ApiError(
            "OUT_OF_RANGE", f"to_gps: the range holds over {max_rows:,} rows. Ask for a shorter one."
        )


def _row(value: api.Value) -> tuple[str, str, str, float, str, str]:
    rounded = float(f"{value.value:.6g}")
    return value.station, value.satellite, value.start_gps, rounded, value.level, value.settings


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
        "last_day_gps": station.last_day_gps,
    }


def _plain(message: Message) -> dict[str, Any]:
    return MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
