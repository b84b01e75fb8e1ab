"""The API's answers, cut down to what the page draws. Times are GPS time, as the API spells them."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from ionowatch.errors import ApiError
from ionowatch.gnss.satellites import SYSTEM_NAMES
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.tables import Quality
from ionowatch.query.backend import Backend
from ionowatch.v1 import api_pb2 as api

MAX_CHART_VALUES = 100_000  # a day of σφ from 69 satellites
MAX_SUMMARIES = 150_000  # a day of the most stations that can be simulated


async def indices(backend: Backend, settings: str) -> object:
    return plain(await backend.list_indices(api.ListIndicesRequest(settings=settings)))


async def alerts(backend: Backend) -> object:
    """List the active alerts. One of a level also gets its station's present level, if it has a value."""
    found = plain(await backend.list_alerts(api.ListAlertsRequest(active_only=True)))
    of_levels = [each for each in found["alerts"] if each["kind"] == "ALERT_KIND_LEVEL"]
    for index in {each["index"] for each in of_levels} & INDEX_NUMBERS.keys():
        points = (await backend.get_map(api.GetMapRequest(filter=api.Filter(indices=[index])))).points
        values = sorted((point.value for point in points), key=lambda it: it.value)
        levels = {(index, it.station, it.simulated): it.level for it in values}
        for alert in of_levels:
            if level := levels.get((alert["index"], alert["station"], alert["simulated"])):
                alert["present_level"] = level
    return found


async def nights(backend: Backend, settings: str, page_token: str) -> object:
    return plain(await backend.list_nights(api.ListNightsRequest(settings=settings, page_token=page_token)))


async def series(
    backend: Backend, settings: str, index: str, station: str, from_gps: str, to_gps: str
) -> object:
    chosen = api.Filter(indices=[index], stations=[station], settings=settings)
    request, rows = api.StreamSeriesRequest(filter=chosen, from_gps=from_gps, to_gps=to_gps), list[object]()
    async with aclosing(backend.stream_series(request)) as pages:
        async for page in pages:
            rows += map(value_row, page.values)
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
    hours = defaultdict[str, Counter[str]](Counter)
    async for summary in _by_hour(backend, settings, index, from_gps, to_gps):
        hours[summary.start_gps].update(dict(summary.level_counts) or {"": summary.count})
    return hours


async def highest(backend: Backend, settings: str, index: str, from_gps: str, to_gps: str) -> object:
    """The whole network's highest value, for each hour that has any."""
    hours = dict[str, float]()
    async for summary in _by_hour(backend, settings, index, from_gps, to_gps):
        hours[summary.start_gps] = max(summary.max, hours.get(summary.start_gps, summary.max))
    return hours


async def _by_hour(
    backend: Backend, settings: str, index: str, from_gps: str, to_gps: str
) -> AsyncIterator[api.Summary]:
    chosen, count = api.Filter(indices=[index], settings=settings), 0
    request = api.StreamSeriesRequest(filter=chosen, from_gps=from_gps, to_gps=to_gps, period=api.PERIOD_HOUR)
    async with aclosing(backend.stream_series(request)) as pages:
        async for page in pages:
            _check_size(count := count + len(page.summaries), MAX_SUMMARIES)
            for summary in page.summaries:
                yield summary


def _check_size(rows: int, max_rows: int) -> None:
    if rows > max_rows:
        raise ApiError(
            "OUT_OF_RANGE", f"to_gps: the range holds over {max_rows:,} rows. Ask for a shorter one."
        )


def value_row(value: api.Value) -> tuple[str, str, str, float, str, str]:
    rounded = float(f"{value.value:.6g}")
    return value.station, value.satellite, value.start_gps, rounded, value.level, value.settings


def plain(message: Message) -> dict[str, Any]:
    """Convert a message to what JSON can hold, with the names of api.proto."""
    return MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
