"""Turns live results into inserts. `up` and the cluster's store both write through here."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple, cast

import numpy as np
from clickhouse_connect.driver import Client

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Values
from ionowatch.model.day import Results, ResultSource
from ionowatch.model.declare_table import Table
from ionowatch.pipeline.store.rows import (
    INDICES_TABLE,
    STATIONS_TABLE,
    SqlRows,
    SqlTable,
    insert,
    sql_table,
    station_rows,
    table_rows,
    value_rows,
)


class Batch(NamedTuple):
    """A station's values or rows of one table, which wait for the store, or else a day for its own row.

    They become columns of SQL only when those are needed, since they are several times as big.
    """

    source: ResultSource
    rows: Values | Table | int

    @property
    def size(self) -> int:
        return 1 if isinstance(self.rows, int) else len(self.rows)

    @property
    def table(self) -> SqlTable:
        return _table_of(cast(type, type(self.rows)))


# Whose position was last stored, and for which day.
Placed = tuple[ResultSource, int] | None


def live_batches(source: ResultSource, results: Results, placed: Placed) -> tuple[list[Batch], Placed]:
    """The inserts for some results, with the station's own row if its day or its position is new."""
    batches = [Batch(source, rows) for rows in results.tables]
    if len(values := results.values):
        batches.append(Batch(source, values))
        day_ms = (int(values.gps_ms.max()) - 1) // DAY_MS * DAY_MS
        if placed != (source, day_ms):
            placed = source, day_ms
            batches.append(Batch(source, day_ms))
    return batches, placed


def insert_batches(client: Client, batches: Sequence[Batch], versions: Sequence[int]) -> None:
    """Make one insert for each table. The indices come last, so they never lack their station or ROT."""
    by_table = defaultdict[str, list[tuple[Batch, int]]](list)
    for batch, version in zip(batches, versions, strict=True):
        by_table[batch.table.name].append((batch, version))
    for name in sorted(by_table, key=lambda name: (name != STATIONS_TABLE.name, name == INDICES_TABLE.name)):
        own, its_versions = zip(*by_table[name], strict=True)
        runs = groupby(own, lambda batch: (batch.source.settings, batch.source.simulated))
        columns = [rows for _, run in runs for rows in _sql_rows(list(run))]
        insert(client, own[0].table, columns, np.repeat(its_versions, [each.size for each in own]))


@cache
def _table_of(kind: type) -> SqlTable:
    return STATIONS_TABLE if kind is int else INDICES_TABLE if kind is Values else sql_table(kind)


def _sql_rows(batches: list[Batch]) -> list[SqlRows]:
    """Convert batches of one table and one label, all at once."""
    blocks: list[Any] = [each.rows for each in batches]
    if isinstance(blocks[0], int):
        return [
            station_rows(each.station, each.simulated, day_ms, each.position_m)
            for (each, _), day_ms in zip(batches, blocks, strict=True)
        ]
    stations = np.array([each.source.station for each in batches], object).repeat([*map(len, blocks)])
    convert = value_rows if isinstance(blocks[0], Values) else table_rows
    source = batches[0].source
    return [convert(stations, source.settings, source.simulated, type(blocks[0]).join(blocks))]
