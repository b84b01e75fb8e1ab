"""The stored nights and their disturbed hours: of the whole network, and of one place."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, HOUR_MS, SECOND_MS, format_day, format_time
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.impact import WINDOW_MS
from ionowatch.model.readings import SIMULATED, Selection
from ionowatch.model.store_reader import NightHourRow, SeriesKey, StoreReader
from ionowatch.query import limits, requests
from ionowatch.query.labels import Labels
from ionowatch.query.pagination import key_of, page_token
from ionowatch.v1 import api_pb2 as api

_LEVELS = ("low", "moderate", "strong")
_WINDOW_MIN = WINDOW_MS // 60_000
_HOLDS_WINDOWS = 3
_NOON_MS = DAY_MS // 2


async def list_nights(
    request: api.ListNightsRequest, reader: StoreReader, labels: Labels
) -> api.ListNightsResponse:
    stations = requests.stations_of("stations", request.stations)
    selection = Selection((IMPACT,), requests.labels_of("settings", request.settings), stations)
    size = requests.page_size_of(request.page_size, limits.USUAL_NIGHTS, limits.NIGHTS)
    selection = await labels.for_store(selection, "settings")
    (before_ms,) = key_of(request.page_token, selection, 0) if request.page_token else (2**42,)

    # A GPS day holds the end of one night and the start of the next, wherever its station is.
    days_ms = set(await reader.station_days(stations))
    dates_ms = sorted(
        {date for day in days_ms for date in (day - DAY_MS, day) if date < before_ms}, reverse=True
    )
    listed_ms = dates_ms[:size]
    found = await asyncio.gather(*(reader.night_hours(selection, *span) for span in _spans(listed_ms, 2)))
    hours = defaultdict[int, dict[str, list[NightHourRow]]](lambda: defaultdict(list))
    for hour in (hour for part in found for hour in part):
        hours[(hour.solar_ms - _NOON_MS) // DAY_MS * DAY_MS][hour.label].append(hour)
    rated_ms = {hour.peak_ms // DAY_MS * DAY_MS for part in found for hour in part}

    page = api.ListNightsResponse()
    for date_ms in listed_ms:
        page.nights.extend(
            _network_night(date_ms, label, own) for label, own in sorted(hours[date_ms].items())
        )
        if date_ms in days_ms and date_ms not in rated_ms and not hours[date_ms]:
            page.nights.add(date=format_day(date_ms))
    if len(dates_ms) > size:
        page.next_page_token = page_token(selection, [listed_ms[-1]])
    return page


async def nights_at(
    reader: StoreReader, near: Selection, until_ms: int, count: int, zone: tzinfo
) -> list[api.Night]:
    """The last stored nights of a place, the newest first. `near` has its stations, the nearest first."""
    if not count:
        return []
    days_ms = sorted(day_ms for day_ms in await reader.station_days(near.stations) if day_ms < until_ms)
    selection, max_rows = replace(near, indices=(IMPACT,)), 24 * (count + 1) * len(near.stations)
    found = await asyncio.gather(
        *(
            reader.summaries(
                selection, from_ms, min(to_ms, until_ms - WINDOW_MS + 1), SeriesKey(0), max_rows, 3600
            )
            for from_ms, to_ms in _spans(days_ms[-count - 1 :], 1)
        )
    )
    summaries = sorted(
        (each for part in found for each in part), key=lambda it: -near.stations.index(it.station)
    )
    hours = defaultdict[str, list[tuple[api.NightHour, str]]](list)
    for start_gps, hour in sorted({each.start_gps: each for each in summaries}.items()):
        # GPS time is taken for UTC, so that an hour starts on the hour and not 18 s before it.
        unix_s = GPS_EPOCH_UNIX_S + requests.time_of("start_gps", start_gps) // SECOND_MS
        local, strong = datetime.fromtimestamp(unix_s, zone), hour.level_counts.get("strong", 0)
        disturbed = strong + hour.level_counts.get("moderate", 0)
        date = (local - timedelta(hours=12)).date().isoformat()
        hours[date].append((_hour(f"{local:%H:%M}", hour.count, disturbed, strong), hour.station))
    return [
        _night(date, near.labels[0], [hour for hour, _ in own], len({station for _, station in own}))
        for date, own in sorted(hours.items(), reverse=True)[:count]
    ]


def disturbed_hours(nights: Iterable[api.Night]) -> list[str]:
    """The local hours that were disturbed on any of the nights, from noon to noon."""
    times = {hour.local_time for night in nights for hour in night.hours if hour.level != _LEVELS[0]}
    return sorted(times, key=lambda time: (time < "12", time))


def _network_night(date_ms: int, label: str, rows: Sequence[NightHourRow]) -> api.Night:
    hours = [
        _hour(f"{row.solar_ms // HOUR_MS % 24:02}:00", row.measured, row.disturbed, row.strong)
        for row in rows
    ]
    night = _night(format_day(date_ms), label, hours, len({name for row in rows for name in row.stations}))
    worst = max(rows, key=lambda row: row.peak)
    night.peak_impact, night.peak_station, night.peak_gps = (
        worst.peak,
        worst.peak_station,
        format_time(worst.peak_ms),
    )
    return night


def _night(date: str, label: str, hours: Sequence[api.NightHour], stations: int) -> api.Night:
    return api.Night(
        date=date,
        level=max((hour.level for hour in hours), key=_LEVELS.index),
        measured_min=sum(hour.measured_min for hour in hours),
        disturbed_min=sum(hour.disturbed_min for hour in hours),
        stations=stations,
        hours=hours,
        settings=label,
        simulated=label.endswith(SIMULATED),
    )


def _hour(local_time: str, measured: int, disturbed: int, strong: int) -> api.NightHour:
    """Describe an hour from its counts of windows."""
    needed = min(_HOLDS_WINDOWS, measured / 2)
    return api.NightHour(
        local_time=local_time,
        level=_LEVELS[(disturbed >= needed) + (strong >= needed)],
        measured_min=_WINDOW_MIN * measured,
        disturbed_min=_WINDOW_MIN * disturbed,
    )


def _spans(starts_ms: Iterable[int], days: int) -> list[tuple[int, int]]:
    """Merge the stretches of so many days from each start into as few ranges as hold them."""
    spans: list[tuple[int, int]] = []
    for start_ms in sorted(starts_ms):
        from_ms = spans.pop()[0] if spans and start_ms <= spans[-1][1] else start_ms
        spans.append((from_ms, start_ms + days * DAY_MS))
    return spans
