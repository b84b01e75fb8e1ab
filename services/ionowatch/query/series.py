"""A time series, page by page."""

import time
from dataclasses import dataclass

from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.readings import LabelledValues, Selection
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.query import limits
from ionowatch.query.labels import settings_of
from ionowatch.query.requests import check_order, invalid, past_limit, selection_of, time_of
from ionowatch.query.wire import encode_values
from ionowatch.v1 import api_pb2 as api

_PERIODS_MS = {api.PERIOD_UNSPECIFIED: 0, api.PERIOD_HOUR: HOUR_MS, api.PERIOD_DAY: DAY_MS}
_ENCODED_ROWS = 4000  # at a time, so that the work stays in the cache
_ROW_BYTES = 180  # at most, without the station's name and the label
_USUAL_STATIONS, _USUAL_SATELLITES = 100, 10
_SUMMARISED_ROWS = 20_000_000  # by one query, roughly


@dataclass(frozen=True)
class SeriesPager:
    """A validated request for a series: its selection, range and period."""

    selection: Selection
    from_ms: int
    to_ms: int
    period_ms: int

    @classmethod
    def of(cls, request: api.GetSeriesRequest | api.StreamSeriesRequest) -> "SeriesPager":
        selection = selection_of(request.filter)
        from_ms, to_ms = time_of("from_gps", request.from_gps), time_of("to_gps", request.to_gps)
        check_order(from_ms, to_ms)
        if request.period not in _PERIODS_MS:
            raise invalid(
                "period", f"there is none numbered {request.period}. Give PERIOD_HOUR or PERIOD_DAY."
            )
        kind, days = ("summaries", limits.SUMMARY_DAYS) if request.period else ("values", limits.VALUES_DAYS)
        if to_ms - from_ms > days * DAY_MS:
            raise past_limit("to_gps", f"a range of {kind} can have up to {days} days. Split it.")
        return cls(selection, from_ms, to_ms, _PERIODS_MS[request.period])


async def read_page(
    reader: StoreReader, series: SeriesPager, after: SeriesKey, size: int
) -> tuple[bytes, SeriesKey | None]:
    """A serialised response, with the key to go on from unless the range has ended.

    ClickHouse sorts all that it is asked for. So the range is read in growing slices, or each page would
    cost as much as the whole series.
    """
    page, step_ms = bytearray(), series.period_ms or MINUTE_MS
    row_bytes = _ROW_BYTES + limits.NAME_CHARACTERS + max(map(len, series.selection.labels))
    room = min(size, limits.MESSAGE_BYTES // row_bytes) if series.period_ms else size
    span_ms, until_s = _first_span_ms(series, size), time.monotonic() + limits.PAGE_SEARCH_S
    while (from_ms := max(series.from_ms, after.start_ms)) < series.to_ms:
        to_ms = min(-(-(from_ms + span_ms) // step_ms) * step_ms, series.to_ms)
        read = _add_summaries if series.period_ms else _add_values
        taken, last, more = await read(page, reader, series, (from_ms, to_ms, after, room))
        if more:
            return bytes(page), last
        room, after, span_ms = room - taken, SeriesKey(to_ms), span_ms * 4
        if to_ms == series.to_ms:
            break
        if time.monotonic() > until_s:
            return bytes(page), after
    return bytes(page), None


Slice = tuple[
    int, int, SeriesKey, int
]  # its range, the key before it, and the rows that the page still takes


async def _add_values(
    page: bytearray, reader: StoreReader, series: SeriesPager, piece: Slice
) -> tuple[int, SeriesKey, bool]:
    """Add a slice's values to the page.

    Returns how many it added, the last key, and whether the slice has more.
    """
    from_ms, to_ms, after, room = piece
    found = await reader.values(series.selection, from_ms, to_ms, after, room + 1)
    taken, wanted = 0, min(room, len(found.rows))
    while taken < wanted:
        rows = found.rows[taken : min(wanted, taken + _ENCODED_ROWS)]
        encoded = encode_values(LabelledValues(rows, found.sources))
        fitting = max(0, min(len(rows), (limits.MESSAGE_BYTES - len(page)) // encoded.widest))
        page += encoded.joined(slice(fitting))
        taken += fitting
        if fitting < len(rows):
            break
    return taken, _key_of(found, taken - 1) if taken else after, taken < len(found.rows)


async def _add_summaries(
    page: bytearray, reader: StoreReader, series: SeriesPager, piece: Slice
) -> tuple[int, SeriesKey, bool]:
    from_ms, to_ms, after, room = piece
    period_s = series.period_ms // SECOND_MS
    found = await reader.summaries(series.selection, from_ms, to_ms, after, room + 1, period_s)
    page += api.GetSeriesResponse(summaries=(taken := found[:room])).SerializeToString()
    if taken:
        last = taken[-1]
        after = SeriesKey(time_of("start_gps", last.start_gps), last.station, last.index, "", last.settings)
    return len(taken), after, len(found) > room


def _key_of(found: LabelledValues, row: int) -> SeriesKey:
    rows = found.rows
    station, label, *_ = found.sources[rows.source[row]]
    satellite = str(NAMES[rows.satellite[row]])
    return SeriesKey(int(rows.start_ms[row]), station, INDEX_NAMES[rows.index[row]], satellite, label)


def _first_span_ms(series: SeriesPager, size: int) -> int:
    """A guess at the time that fills a page."""
    selection, indices = series.selection, settings_of(series.selection.labels[0]).indices
    stations = len(selection.stations) or _USUAL_STATIONS
    rows_per_s = stations * sum(
        (1 if indices[name].per_station else _USUAL_SATELLITES) / indices[name].window_s
        for name in selection.indices
    )
    if not series.period_ms:
        return int(2 * size / rows_per_s * SECOND_MS) + 1
    periods = size / stations / len(selection.indices) + 1
    return int(min(periods * series.period_ms, _SUMMARISED_ROWS / rows_per_s * SECOND_MS))
