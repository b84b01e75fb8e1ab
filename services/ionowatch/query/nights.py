"""The stored nights and their disturbed hours: of the whole network, and of one place."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, HOUR_MS, SECOND_MS, format_day, format_time
from ionowatch.model.impact import WINDOW_MS
from ionowatch.model.readings import SIMULATED, Selection
from ionowatch.model.store_reader import ImpactHours, StoreReader
from ionowatch.query import limits, requests
from ionowatch.query.labels import Labels
from ionowatch.query.pagination import key_of, page_token
from ionowatch.support.arrays import Flags, Ints
from ionowatch.v1 import api_pb2 as api

_LEVELS = ("low", "moderate", "strong")
_WINDOW_MIN = WINDOW_MS // 60_000
_HOLDS_WINDOWS = 3
_NOON_MS = DAY_MS // 2
_KEPT_DAYS = 80
_KEPT_S_PER_STATION, _MAX_KEPT_S = 1, 600  # a small store's day is cheap to read again


class Nights:
    """Sums up `impact` by the night. It keeps the whole network's hours of the days that were last read."""

    def __init__(self, reader: StoreReader, labels: Labels) -> None:
        self._reader, self._labels = reader, labels
        self._kept: dict[tuple[str, int], tuple[float, ImpactHours]] = {}  # with their expiry

    async def of_network(self, request: api.ListNightsRequest) -> api.ListNightsResponse:
        stations = requests.stations_of("stations", request.stations)
        selection = Selection((), requests.labels_of("settings", request.settings), stations)
        size = requests.page_size_of(request.page_size, limits.USUAL_NIGHTS, limits.NIGHTS)
        selection = await self._labels.for_store(selection, "settings")
        (before_ms,) = key_of(request.page_token, selection, 0) if request.page_token else (2**42,)

        # A GPS day holds the end of one night and the start of the next, wherever its station is.
        stored_ms, stored = set(await self._reader.station_days(stations)), await self._reader.stations()
        dates_ms = sorted({date for day in stored_ms for date in (day - DAY_MS, day) if date < before_ms})[
            ::-1
        ]
        listed_ms, nights, rated_ms = dates_ms[:size], [], set[int]()
        days_ms = {day for date in listed_ms for day in (date, date + DAY_MS)} & stored_ms
        for label in selection.labels:
            lons_deg = {it.name: it.lon_deg for it in stored if it.simulated == label.endswith(SIMULATED)}
            names = [name for name in stations or lons_deg if name in lons_deg]
            hours = await self._hours(label, days_ms if names else (), names)
            solar_ms = hours.start_ms + HOUR_MS * np.array(
                [round(lons_deg[it] / 15) for it in hours.station], int
            )
            date_ms = (solar_ms - _NOON_MS) // DAY_MS * DAY_MS
            for each in set(date_ms.tolist()).intersection(listed_ms):
                nights.append(
                    _network_night(each, label, _rows(hours, date_ms == each), solar_ms[date_ms == each])
                )
            rated_ms.update(date_ms.tolist(), (hours.start_ms // DAY_MS * DAY_MS).tolist())
        nights += [
            api.Night(date=format_day(day)) for day in listed_ms if day in stored_ms and day not in rated_ms
        ]
        return api.ListNightsResponse(
            nights=sorted(nights, key=lambda night: night.date, reverse=True),
            next_page_token=page_token(selection, [listed_ms[-1]]) if len(dates_ms) > size else "",
        )

    async def of_place(self, near: Selection, until_ms: int, count: int, zone: tzinfo) -> list[api.Night]:
        """The last stored nights of a place, the newest first. `near` has its stations, the nearest first."""
        if not count:
            return []
        (label,), stored_ms = near.labels, await self._reader.station_days(near.stations)
        days_ms = sorted(day_ms for day_ms in stored_ms if day_ms < until_ms)[-count - 1 :]
        hours = await self._hours(label, days_ms, near.stations)
        hours = _rows(hours, hours.start_ms + HOUR_MS <= until_ms)
        rank = np.array([near.stations.index(name) for name in hours.station.tolist()], int)
        order = np.lexsort((rank, hours.start_ms))
        nearest = _rows(hours, order[np.unique(hours.start_ms[order], return_index=True)[1]])
        nights = defaultdict[str, list[tuple[api.NightHour, str]]](list)
        for station, start_ms, *counts in zip(*(column.tolist() for column in nearest[:5]), strict=True):
            # GPS time is taken for UTC, so that an hour starts on the hour and not 18 s before it.
            local = datetime.fromtimestamp(GPS_EPOCH_UNIX_S + start_ms // SECOND_MS, zone)
            date = (local - timedelta(hours=12)).date().isoformat()
            nights[date].append((_hour(f"{local:%H:%M}", *counts), station))
        return [
            _night(date, label, [hour for hour, _ in own], len({station for _, station in own}))
            for date, own in sorted(nights.items(), reverse=True)[:count]
        ]

    async def _hours(self, label: str, days_ms: Iterable[int], stations: Sequence[str]) -> ImpactHours:
        """Gather some stations' hours of some days."""
        parts = [ImpactHours(np.empty(0, str), *[np.empty(0, int)] * 6)]
        for day_ms in sorted(days_ms):
            expiry_s, day = self._kept.get((label, day_ms), (0, None))
            if day is None or expiry_s < time.monotonic():
                day = await self._reader.impact_hours(label, day_ms)
                expiry_s = time.monotonic() + min(
                    _KEPT_S_PER_STATION * len(np.unique(day.station)), _MAX_KEPT_S
                )
                self._kept.pop((label, day_ms), None)
                self._kept = dict(list(self._kept.items())[1 - _KEPT_DAYS :]) | {
                    (label, day_ms): (expiry_s, day)
                }
            parts.append(_rows(day, np.isin(day.station, stations)))
        return ImpactHours(*map(np.concatenate, zip(*parts, strict=True)))


def disturbed_hours(nights: Iterable[api.Night]) -> list[str]:
    """The local hours that were disturbed on any of the nights, from noon to noon."""
    times = {hour.local_time for night in nights for hour in night.hours if hour.level != _LEVELS[0]}
    return sorted(times, key=lambda start: (start < "12", start))


def _rows(hours: ImpactHours, chosen: Flags | Ints) -> ImpactHours:
    return ImpactHours._make(column[chosen] for column in hours)


def _network_night(date_ms: int, label: str, rows: ImpactHours, solar_ms: Ints) -> api.Night:
    hours = [
        _hour(
            f"{start_ms // HOUR_MS % 24:02}:00",
            *(int(counts[solar_ms == start_ms].max()) for counts in rows[2:5]),
        )
        for start_ms in np.unique(solar_ms)
    ]
    night, worst = _night(format_day(date_ms), label, hours, len(np.unique(rows.station))), rows.peak.argmax()
    night.peak_impact, night.peak_station = float(rows.peak[worst]), str(rows.station[worst])
    night.peak_gps = format_time(rows.peak_ms[worst])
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
