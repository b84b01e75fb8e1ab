"""Turns live results into inserts. `up` and the cluster's store both write through here."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from clickhouse_connect.driver import Client

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.day import Results, ResultSource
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
    """Rows that wait for one table."""

    table: SqlTable
    size: int
    rows: Callable[[], SqlRows]  # made only when they are needed, since they are several times as big


# Whose position was last stored, and for which day.
Placed = tuple[ResultSource, int] | None


def live_batches(source: ResultSource, results: Results, placed: Placed) -> tuple[list[Batch], Placed]:
    """The inserts for some results, with the station's own row if its day or its position is new."""
    station, settings, simulated, position_m = source
    batches = [
        Batch(sql_table(type(rows)), len(rows), partial(table_rows, station, settings, simulated, rows))
        for rows in results.tables
    ]
    if len(values := results.values):
        batches.append(
            Batch(INDICES_TABLE, len(values), partial(value_rows, station, settings, simulated, values))
        )
        day_ms = (int(values.gps_ms.max()) - 1) // DAY_MS * DAY_MS
        if placed != (source, day_ms):
            placed = source, day_ms
            batches.append(
                Batch(STATIONS_TABLE, 1, partial(station_rows, station, simulated, day_ms, position_m))
            )
    return batches, placed


def insert_batches(client: Client, batches: Sequence[Batch], versions: Sequence[int]) -> None:
    """Make one insert for each table. The indices come last, so they never lack their station or ROT."""
    tables = {batch.table.name: batch.table for batch in batches}
    for name in sorted(tables, key=lambda name: (name != STATIONS_TABLE.name, name == INDICES_TABLE.name)):
        places = [place for place, batch in enumerate(batches) if batch.table.name == name]
        insert(client, tables[name], [batches[at].rows() for at in places], [versions[at] for at in places])
