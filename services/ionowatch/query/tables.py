"""Answers GetTable: pages of the stored results that are not indices."""

import asyncio
import math

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import format_time
from ionowatch.model.declare_table import Column, Table
from ionowatch.model.readings import SIMULATED, LabelledStation, Selection
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.model.tables import table_named
from ionowatch.query import limits, requests
from ionowatch.query.labels import Labels
from ionowatch.query.pagination import key_of, page_token
from ionowatch.v1 import api_pb2 as api

_END = Column("end_gps", "time", "The end of the time that the row covers")


def table_search(request: api.GetTableRequest) -> tuple[type[Table], Selection, int, int]:
    """Validate a request, and give its table, selection and range."""
    try:
        kind = table_named(request.table)
    except InputError as fault:
        raise requests.invalid("table", str(fault)) from None
    from_ms, to_ms = (
        requests.time_of("from_gps", request.from_gps),
        requests.time_of("to_gps", request.to_gps),
    )
    requests.check_order(from_ms, to_ms)
    selection = Selection(
        (),
        requests.labels_of("settings", request.settings),
        requests.stations_of("stations", request.stations),
        requests.satellites_of("satellites", request.satellites),
    )
    return kind, selection, from_ms, to_ms


async def read_table(
    request: api.GetTableRequest, store: StoreReader, labels: Labels
) -> api.GetTableResponse:
    kind, selection, from_ms, to_ms = table_search(request)
    size = requests.page_size_of(request.page_size, limits.PAGE_TABLE_ROWS, limits.PAGE_TABLE_ROWS)
    selection = await labels.for_store(selection, "settings")
    asked = kind.name, selection, from_ms, to_ms
    after = SeriesKey(*key_of(request.page_token, asked, 4)) if request.page_token else SeriesKey(0)
    rows, sources = await store.table(kind, selection, from_ms, to_ms, after, size + 1)
    page = await asyncio.to_thread(_page, rows[:size], sources[:size])
    if len(rows) > size:
        last = page.rows[-1]
        key = SeriesKey(int(rows.start_ms[size - 1]), last.station, "", last.satellite, last.settings)
        page.next_page_token = page_token(asked, key)
    return page


def _page(rows: Table, sources: list[LabelledStation]) -> api.GetTableResponse:
    page = api.GetTableResponse(span_s=rows.span_s, time_column=rows.time_column)
    starts_ms, ends_ms = rows.bounds_ms()
    for source, satellite, start_ms in zip(sources, NAMES[rows.satellite], starts_ms.tolist(), strict=True):
        page.rows.add(
            station=source.station,
            satellite=satellite,
            start_gps=format_time(start_ms),
            settings=source.label,
            simulated=source.label.endswith(SIMULATED),
        )
    ends = [(_END, ends_ms)] if rows.anchor else []
    for column, cells in [*ends, *zip(rows.described(), rows.cells().values(), strict=True)]:
        page.columns.add(name=column.name, kind=column.kind, unit=column.unit, meaning=column.meaning)
        is_single = column.kind == "real" and column.decimals is None
        for row, cell in zip(page.rows, cells.tolist(), strict=True):
            if column.kind in ("word", "time"):
                row.texts[column.name] = format_time(cell) if column.kind == "time" else cell
            elif not math.isnan(cell):
                row.numbers[column.name] = float(f"{cell:.6g}") if is_single else cell
    return page
