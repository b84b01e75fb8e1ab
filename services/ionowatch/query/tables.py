"""Answers GetTable: pages of the stored results that are not indices."""

import asyncio
import math
from typing import NamedTuple, Self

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

TableRequest = api.GetTableRequest | api.ListBubblesRequest | api.ListDriftsRequest

_END = Column("end_gps", "time", "The end of the time that the row covers")


class TableSearch(NamedTuple):
    """The rows of a table that a call asks for, by the starts of their slots."""

    kind: type[Table]
    selection: Selection
    from_ms: int
    to_ms: int

    @classmethod
    def of(cls, kind: type[Table], request: TableRequest) -> Self:
        """Validate the fields that the calls for tables share."""
        from_ms = requests.time_of("from_gps", request.from_gps)
        to_ms = requests.time_of("to_gps", request.to_gps)
        requests.check_order(from_ms, to_ms)
        selection = Selection(
            (),
            requests.labels_of("settings", request.settings),
            requests.stations_of("stations", request.stations),
            requests.satellites_of("satellites", getattr(request, "satellites", ())),
        )
        return cls(kind, selection, from_ms, to_ms)

    async def labelled(self, labels: Labels) -> Self:
        return self._replace(selection=await labels.for_store(self.selection, "settings"))

    async def page(self, store: StoreReader, request: TableRequest) -> "TablePage":
        size = requests.page_size_of(request.page_size, limits.PAGE_TABLE_ROWS, limits.PAGE_TABLE_ROWS)
        asked = self.kind.name, *self[1:]
        after = SeriesKey(*key_of(request.page_token, asked, 4)) if request.page_token else SeriesKey(0)
        return TablePage(*await store.table(*self, after, size + 1), asked).cut(size)


class TablePage(NamedTuple):
    """Some rows, the source of each, and the token for those after them."""

    rows: Table
    sources: list[LabelledStation]
    asked: object
    next_token: str = ""

    def cut(self, size: int) -> Self:
        if len(self.rows) <= size:
            return self
        rows, last = self.rows[:size], self.sources[size - 1]
        key = SeriesKey(int(rows.start_ms[-1]), last.station, "", NAMES[rows.satellite[-1]], last.label)
        return type(self)(rows, self.sources[:size], self.asked, page_token(self.asked, key))


def table_search(request: api.GetTableRequest) -> TableSearch:
    try:
        kind = table_named(request.table)
    except InputError as fault:
        raise requests.invalid("table", str(fault)) from None
    return TableSearch.of(kind, request)


async def read_table(
    request: api.GetTableRequest, store: StoreReader, labels: Labels
) -> api.GetTableResponse:
    found = await (await table_search(request).labelled(labels)).page(store, request)
    page = await asyncio.to_thread(_page, found.rows, found.sources)
    page.next_page_token = found.next_token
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
