"""Answers ListBubbles and ListDrifts."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.model.declare_table import Table
from ionowatch.model.forecast import stations_near
from ionowatch.model.network_drift import MAX_AGE_MS, StationDrifts, with_neighbours
from ionowatch.model.readings import LabelledStation
from ionowatch.model.store_reader import SeriesKey, StoreReader
from ionowatch.model.tables import Bubbles, Drift
from ionowatch.query import limits, requests
from ionowatch.query.labels import Labels
from ionowatch.query.listings import choose_stations
from ionowatch.query.tables import TablePage, TableSearch
from ionowatch.v1 import api_pb2 as api

_Homes = dict[tuple[str, bool], tuple[float, float]]  # by name, and whether it is simulated


def bubble_search(request: api.ListBubblesRequest) -> TableSearch:
    search = TableSearch.of(Bubbles, request)
    box = requests.box_of("region", request.region) if request.HasField("region") else None
    return search._replace(selection=replace(search.selection, box=box))


def drift_search(request: api.ListDriftsRequest) -> TableSearch:
    search, earlier_ms = TableSearch.of(Drift, request), SECOND_MS * Drift.span_s - 1
    return search._replace(from_ms=search.from_ms - earlier_ms, to_ms=search.to_ms - earlier_ms)


async def list_bubbles(
    request: api.ListBubblesRequest, store: StoreReader, labels: Labels
) -> api.ListBubblesResponse:
    page = await (await bubble_search(request).labelled(labels)).page(store, request)
    rows = await asyncio.to_thread(_fields, page, api.Bubble)
    return api.ListBubblesResponse(bubbles=rows, next_page_token=page.next_token)


async def list_drifts(
    request: api.ListDriftsRequest, store: StoreReader, labels: Labels
) -> api.ListDriftsResponse:
    search, stations = await drift_search(request).labelled(labels), await store.stations()
    if request.HasField("region"):
        inside = {
            each.name for each in choose_stations(stations, (), requests.box_of("region", request.region))
        }
        if not (names := inside.intersection(search.selection.stations or inside)):
            return api.ListDriftsResponse()
        search = search._replace(selection=replace(search.selection, stations=tuple(sorted(names))))
    page = await search.page(store, request)
    if not len(page.rows):
        return api.ListDriftsResponse()

    homes = {(each.name, each.simulated): (each.lat_deg, each.lon_deg) for each in stations}
    near = await asyncio.to_thread(_neighbours, page.sources, homes) if search.selection.stations else ()
    first_ms, last_ms = page.rows.start_ms[[0, -1]].tolist()
    around = replace(search.selection, stations=near), first_ms - MAX_AGE_MS, last_ms + 1
    rows, sources = await store.table(Drift, *around, SeriesKey(0), limits.MOMENT_ROWS)
    if len(rows) == limits.MOMENT_ROWS:  # the page ends where the neighbours' rows do
        page = page.cut(max(int(page.rows.gps_ms.searchsorted(rows.gps_ms[-1])), 1))
    drifts = await asyncio.to_thread(_drifts, page, rows, sources, homes)
    return api.ListDriftsResponse(drifts=drifts, next_page_token=page.next_token)


def _neighbours(sources: Sequence[LabelledStation], homes: _Homes) -> tuple[str, ...]:
    names, positions_m = [name for name, _ in homes], [from_geodetic(*home) for home in homes.values()]
    own = {homes[key] for each in sources if (key := (each.station, each.simulated)) in homes}
    return tuple(sorted({names[at] for home in own for at in stations_near(positions_m, *home)}))


def _drifts(
    page: TablePage, others: Table, sources: list[LabelledStation], homes: _Homes
) -> list[dict[str, Any]]:
    """The fields of a page's rows, each improved with the rows of the same label."""
    found, rows = _fields(page, api.Drift), Drift.join(cast(list[Drift], [page.rows, others]))
    sources = page.sources + sources
    lat_deg, lon_deg = np.array(
        [homes.get((each.station, each.simulated), (math.nan,) * 2) for each in sources]
    ).T
    station = np.unique([each.station for each in sources], return_inverse=True)[1]
    speeds = rows.east_m_per_s.round(1), rows.uncertainty_m_per_s.round(1), rows.tilt_deg
    drifts = StationDrifts(station, *rows.bounds_ms(), lat_deg, lon_deg, *speeds)
    for label in {each.label for each in page.sources}:
        same = np.flatnonzero(np.array([each.label == label for each in sources]) & np.isfinite(lat_deg))
        better, stations = with_neighbours(drifts[same], same < len(found))
        for at, row in enumerate(same[same < len(found)].tolist()):
            found[row] |= {
                "lat_deg": lat_deg[row],
                "lon_deg": lon_deg[row],
                "network_east_m_per_s": round(better.east_m_per_s[at], 1),
                "network_uncertainty_m_per_s": round(better.uncertainty_m_per_s[at], 1),
                "network_stations": int(stations[at]),
            }
    return found


def _fields(page: TablePage, message: type[api.Bubble | api.Drift]) -> list[dict[str, Any]]:
    """Each row's cells that a message has a field for. NaN leaves its field unset."""
    columns = {name: cells.tolist() for name, cells in page.rows.cells().items()}
    columns |= {name: list(map(format_time, cells.tolist())) for name, cells in page.rows.times_ms().items()}
    columns |= {
        "station": [each.station for each in page.sources],
        "satellite": NAMES[page.rows.satellite].tolist(),
        "settings": [each.label for each in page.sources],
        "simulated": [each.simulated for each in page.sources],
    }
    names = [name for name in columns if name in message.DESCRIPTOR.fields_by_name]
    return [
        {
            name: cell
            for name, cell in zip(names, row, strict=True)
            if not (isinstance(cell, float) and math.isnan(cell))
        }
        for row in zip(*(columns[name] for name in names), strict=True)
    ]
