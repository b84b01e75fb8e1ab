"""The store as the API reads it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import SECOND_MS, format_time
from ionowatch.model.declare_table import Table
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.readings import (
    LEVELS,
    SIMULATED,
    LabelledRows,
    LabelledStation,
    LabelledValues,
    Selection,
)
from ionowatch.model.store_reader import AlertSearch, ImpactHours, SeriesKey
from ionowatch.pipeline.store.alerts import alert_of, alerts_query
from ionowatch.pipeline.store.days import Store
from ionowatch.pipeline.store.query_pool import QueryPool
from ionowatch.pipeline.store.rows import INDICES_TABLE, SqlTable, sql_table, table_of
from ionowatch.pipeline.store.selecting import (
    impact_hours_query,
    label_query,
    sole_names,
    span_query,
    station_days_query,
    summaries_query,
    table_query,
    values_query,
)
from ionowatch.support.arrays import Ints
from ionowatch.v1 import api_pb2 as api

_MAX_LABELS = 100
_LEVEL_NUMBERS = {name: number for number, name in enumerate(LEVELS)}
_VALUE_COLUMNS = (
    *("station", "index", "satellite", "settings", "level", "window_s", "value", "samples", "sampling_s"),
    *SKY_COLUMNS,
)
_DETAILS = {"samples": 0, "sampling_s": np.nan, "elevation_deg": np.nan, "azimuth_deg": np.nan}
# Splitting the parts pays only where FINAL has many rows to merge. For a page of values, it adds reads.
_FEW_ROWS = {
    "split_parts_ranges_into_intersecting_and_non_intersecting_final": 0,
    "split_intersecting_parts_ranges_into_layers_final": 0,
    "merge_tree_coarse_index_granularity": 2,  # a station's rows lie in few granules, far apart
}
_STATION_FIELDS = ("name", "simulated", "lat_deg", "lon_deg", "first_day_gps", "last_day_gps")


class ClickHouseReader:
    """Answers the API's questions from ClickHouse, as a StoreReader.

    `connect` is called in a thread whenever a client is needed, and may raise InputError.
    """

    def __init__(self, connect: Callable[[], Store]) -> None:
        self.readers = QueryPool(connect)

    async def labels(self) -> list[str]:
        """List the stored labels.

        The key begins with the label, so going from one to the next reads a granule of each part.
        """
        query = "SELECT settings FROM indices_raw WHERE settings > {last:String} ORDER BY settings LIMIT 1"
        labels = [""]
        while len(labels) <= _MAX_LABELS and (found := await self.readers.read(query, {"last": labels[-1]})):
            labels.append(found[0][0])
        return labels[1:]

    async def stations(self) -> list[api.Station]:
        found = await self.readers.read(
            "SELECT station, simulated, lat_deg, lon_deg, toString(first_day_gps), toString(last_day_gps) "
            "FROM stations",
            {},
        )
        rows = zip(*found, strict=True)
        return [api.Station(**dict(zip(_STATION_FIELDS, row, strict=True))) for row in rows]

    async def values(
        self,
        selection: Selection,
        from_ms: int,
        to_ms: int,
        after: SeriesKey,
        max_rows: int,
        is_brief: bool = False,
    ) -> LabelledValues:
        sole, left_out = sole_names(selection), _DETAILS if is_brief else {}
        names = [name for name in _VALUE_COLUMNS if name not in sole and name not in left_out]
        query = values_query(names, selection, from_ms, to_ms, after, max_rows)
        if not (found := await self.readers.read(*query, _FEW_ROWS)):
            return LabelledValues.empty()
        start_s, *others = found
        columns: dict[str, Any] = dict(zip(names, others, strict=True))
        columns |= {name: [entry] * len(start_s) for name, entry in sole.items()}
        columns |= {name: np.full(len(start_s), blank) for name, blank in left_out.items()}
        sources, source = _sources(columns["station"], columns["settings"])
        window_s = np.array(columns["window_s"], np.int64)
        rows = LabelledRows(
            SECOND_MS * (np.asarray(start_s, np.int64) + window_s),
            _numbers(columns["satellite"], NUMBERS),
            _numbers(columns["index"], INDEX_NUMBERS),
            window_s,
            np.asarray(columns["value"], np.float64),
            np.asarray(columns["samples"], np.int64),
            np.asarray(columns["sampling_s"], np.float64),
            np.column_stack([np.asarray(columns[name], np.float64) for name in SKY_COLUMNS]),
            _numbers(columns["level"], _LEVEL_NUMBERS),
            source,
        )
        return LabelledValues(rows, sources)

    async def summaries(
        self, selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int, period_s: int
    ) -> list[api.Summary]:
        found = await self.readers.read(
            *summaries_query(selection, from_ms, to_ms, after, max_rows, period_s)
        )
        rows = zip(*found, strict=True)
        return [
            api.Summary(
                station=station,
                index=index,
                start_gps=format_time(start_s * SECOND_MS),
                period_s=period_s,
                count=count,
                min=low,
                mean=float(f"{mean:.6g}"),  # the last digits depend on the order of the sum
                max=high,
                level=level,
                level_counts={name: number for name, number in levels.items() if name},
                settings=label,
                simulated=label.endswith(SIMULATED),
            )
            for start_s, station, index, label, count, low, mean, high, level, levels in rows
        ]

    async def table(
        self,
        kind: type[Table],
        selection: Selection,
        from_ms: int,
        to_ms: int,
        after: SeriesKey,
        max_rows: int,
    ) -> tuple[Table, list[LabelledStation]]:
        table = sql_table(kind)
        rows = table.rows_of(
            await self.readers.read(*table_query(table, selection, from_ms, to_ms, after, max_rows))
        )
        return table_of(kind, rows), list(map(LabelledStation, rows["station"], rows["settings"]))

    async def some_label(
        self, kind: type[Table] | None, selection: Selection, from_ms: int, to_ms: int
    ) -> str:
        found = await self.readers.read(*label_query(_sql_table(kind), selection, from_ms, to_ms))
        return found[0][0] if found else ""

    async def span(
        self, kind: type[Table] | None, selection: Selection, from_ms: int, to_ms: int
    ) -> tuple[int, int]:
        found = await self.readers.read(*span_query(_sql_table(kind), selection, from_ms, to_ms))
        return found[0][0], found[1][0]

    async def station_days(self, stations: Sequence[str]) -> list[int]:
        found = await self.readers.read(*station_days_query(stations))
        return list(found[0]) if found else []

    async def impact_hours(self, label: str, day_ms: int) -> ImpactHours:
        kinds: tuple[Any, ...] = str, np.int64, np.int16, np.int16, np.int16, float, np.int64
        found = await self.readers.read(*impact_hours_query(label, day_ms)) or [[]] * len(kinds)
        return ImpactHours(*map(np.array, found, kinds))

    async def alerts(self, search: AlertSearch, after: tuple[int, str], max_rows: int) -> list[api.Alert]:
        found = await self.readers.read(*alerts_query(search, after, max_rows))
        return [alert_of(row) for row in zip(*found, strict=True)]

    async def close(self) -> None:
        await self.readers.close()


def _sql_table(kind: type[Table] | None) -> SqlTable:
    return sql_table(kind) if kind else INDICES_TABLE


def _sources(station: Sequence[str], label: Sequence[str]) -> tuple[list[LabelledStation], Ints]:
    """The distinct pairs, and each row's place among them."""
    if _is_uniform(station) and _is_uniform(label):
        return [LabelledStation(station[0], label[0])], np.zeros(len(station), np.int64)
    stations, labels = ({name: at for at, name in enumerate(sorted(set(each)))} for each in (station, label))
    pairs = _numbers(station, stations) * len(labels) + _numbers(label, labels)
    _, firsts, places = np.unique(pairs, return_index=True, return_inverse=True)
    return [LabelledStation(station[row], label[row]) for row in firsts], places


def _numbers(names: Sequence[str], numbers: Mapping[str, int]) -> Ints:
    if _is_uniform(names):
        return np.full(len(names), numbers[names[0]])
    return np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))


def _is_uniform(names: Sequence[str]) -> bool:
    """Whether all names are the same.

    Most series are of one station and index. Counting is much quicker than looking each up.
    """
    return names[0] == names[-1] and names.count(names[0]) == len(names)
