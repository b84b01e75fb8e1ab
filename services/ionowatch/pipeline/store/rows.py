"""Turns blocks into the columns of the tables, and inserts them in batches. Nothing here reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from clickhouse_connect.driver import Client
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS, Position, rounded_sky_deg, to_geodetic
from ionowatch.gnss.satellites import NAMES, NUMBERS
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import Column, Table, TableT
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Flags, Ints

Stations = str | NDArray[np.object_]  # one name for all rows, or one for each
SqlRows = dict[str, NDArray[Any]]  # by column. Times are seconds from 1970, and NaN stands for NULL.


@dataclass(frozen=True)
class SqlTable:
    """A table's name and column types in ClickHouse."""

    name: str
    types: dict[str, str]  # of all columns but the version. Stating them saves a query for each insert.

    def selected(self) -> str:
        """The columns for a SELECT whose answer `rows_of` takes."""
        formats = {_TIME: "toInt64(`{}`)", _TIME_MS: "toUnixTimestamp64Milli(`{}`)"}
        return ", ".join(
            formats.get(kind, "ifNull(`{}`, nan)" if "Null" in kind else "`{}`").format(name)
            for name, kind in self.types.items()
        )

    def rows_of(self, columns: Sequence[Sequence[Any]]) -> SqlRows:
        """Convert the answer to a SELECT of `selected` into arrays by column."""
        return {
            name: np.array(cells, object if "String" in kind else np.float64 if "Float" in kind else np.int64)
            for (name, kind), cells in zip(self.types.items(), columns or [[]] * len(self.types), strict=True)
        }


_NAME, _TIME, _TIME_MS = "LowCardinality(String)", "DateTime64(0, 'UTC')", "DateTime64(3, 'UTC')"
_NAMES = NAMES.astype(object)
_PLACED = {"station": _NAME, "satellite": _NAME, "start_gps": _TIME, "settings": _NAME, "deleted": "UInt8"}

INDICES_TABLE = SqlTable(
    "indices_raw",
    _PLACED
    | dict.fromkeys(SKY_COLUMNS, "Nullable(Float64)")
    | {"index": _NAME, "window_s": "UInt16", "value": "Float64", "level": _NAME}
    | {"samples": "UInt32", "sampling_s": "Float64"},
)
STATIONS_TABLE = SqlTable(
    "stations_raw",
    {"station": "String", "simulated": "Bool", "day_gps": "Date"}
    | dict.fromkeys(("x_m", "y_m", "z_m", "lat_deg", "lon_deg"), "Float64"),
)


def sql_table(kind: type[Table]) -> SqlTable:
    return SqlTable(f"{kind.name}_raw", _PLACED | {each.name: _sql_type(each) for each in kind.described()})


def creating(kind: type[Table]) -> dict[str, str]:
    """The statements that make a declared table and the view of its current rows, by their names.

    A row is labelled by its start like any window, so that a day never lies in two partitions.
    """
    table = sql_table(kind)
    columns = ", ".join(
        f"`{name}` {sql} CODEC({'Delta, ' * (name == 'start_gps')}ZSTD(1))"
        for name, sql in (table.types | {"version": "UInt64"}).items()
    )
    slot, times = f"{table.name}.start_gps", {kind.time_column: "start_gps"}
    if kind.anchor:
        end = f"addSeconds({slot}, {kind.span_s if kind.anchor == 'end' else 'duration_s'})"
        start = f"subtractSeconds({end}, duration_s)" if kind.anchor == "end" else "start_gps"
        times = {"start_gps": start, "end_gps": end}
    shown = ", ".join(
        f"`{name}`" if times.get(name, name) == name else f"{times[name]} AS `{name}`"
        for name in kind.header()
    )
    return {
        table.name: f"CREATE TABLE IF NOT EXISTS {table.name} ({columns}) "
        "ENGINE = ReplacingMergeTree(version, deleted) PARTITION BY toYYYYMM(start_gps) "
        "ORDER BY (settings, toStartOfHour(start_gps), station, start_gps, satellite) "
        "SETTINGS index_granularity = 1024",
        kind.name: f"CREATE VIEW IF NOT EXISTS {kind.name} AS SELECT {shown} FROM {table.name} FINAL",
    }


def value_rows(station: Stations, settings: Settings, simulated: bool, values: Values) -> SqlRows:
    return _placed(station, settings.label(simulated), values.start_ms, values.satellite) | {
        **dict(zip(SKY_COLUMNS, rounded_sky_deg(values.sky_deg).T, strict=True)),
        "index": np.array(INDEX_NAMES, object)[values.index],
        "window_s": values.window_s,
        "value": values.value,
        "level": values.levels(settings),
        "samples": values.samples,
        "sampling_s": values.sampling_s,
    }


def table_rows(station: Stations, settings: Settings, simulated: bool, rows: Table) -> SqlRows:
    cells = rows.cells()
    for each in rows.described():
        if each.kind == "time":
            cells[each.name] = cells[each.name] + SECOND_MS * GPS_EPOCH_UNIX_S
        elif each.kind == "real" and each.single:  # so that it equals what is read back
            cells[each.name] = cells[each.name].astype(np.float32)
    return _placed(station, settings.label(simulated), rows.start_ms, rows.satellite) | cells


def table_of(kind: type[TableT], rows: SqlRows) -> TableT:
    """Convert stored rows back into a declared table. This is the inverse of `table_rows`."""
    start_ms = (rows["start_gps"] - GPS_EPOCH_UNIX_S) * SECOND_MS
    satellite = np.array([NUMBERS[name] for name in rows["satellite"]], np.int64)
    times = [each.name for each in kind.described() if each.kind == "time"]
    return kind.of_cells(
        start_ms, satellite, rows | {name: rows[name] - SECOND_MS * GPS_EPOCH_UNIX_S for name in times}
    )


def station_rows(station: str, simulated: bool, day_ms: int, position_m: Position) -> SqlRows:
    day = (day_ms + SECOND_MS * GPS_EPOCH_UNIX_S) // DAY_MS
    cells = (station, simulated, day, *map(float, position_m), *to_geodetic(position_m))
    return {name: np.array([cell]) for name, cell in zip(STATIONS_TABLE.types, cells, strict=True)}


def select(rows: SqlRows, chosen: Flags | Ints) -> SqlRows:
    return {name: column[chosen] for name, column in rows.items()}


def insert(client: Client, table: SqlTable, batch: Sequence[SqlRows], version: int | Ints) -> None:
    """Insert rows of any stations at once. Of rows with one key, the views show the highest version.

    `version` is one for all rows, or one for each.
    Up to a million rows of one month become one part, which appears whole or not at all.
    """
    size, given = sum(len(rows["station"]) for rows in batch), np.asarray(version, np.uint64)
    if not (versions := (given.reshape(size) if given.ndim else given.repeat(size)).tolist()):
        return
    data = [
        _cells(np.concatenate([rows[name] for rows in batch]), kind) for name, kind in table.types.items()
    ]
    client.insert(
        table.name,
        data := [*data, versions],
        [*table.types, "version"],
        # The server makes the dictionaries of names much sooner.
        column_type_names=[*("String" if kind == _NAME else kind for kind in table.types.values()), "UInt64"],
        column_oriented=True,
        settings={"async_insert": 0},  # the batch is complete, so waiting for more would only delay it
    )
    for column in data:
        column.clear()  # the client keeps them in a cycle, until the next collection of garbage


def _sql_type(column: Column) -> str:
    if column.kind != "real":
        return {"count": "Int64", "word": _NAME, "time": _TIME_MS}[column.kind]
    real = "Float32" if column.single else "Float64"
    return f"Nullable({real})" if column.nullable else real


def _placed(station: Stations, label: str, start_ms: Ints, satellite: Ints) -> SqlRows:
    return {
        "station": np.broadcast_to(np.asarray(station, object), len(satellite)),
        "satellite": _NAMES[satellite],
        "start_gps": start_ms // SECOND_MS + GPS_EPOCH_UNIX_S,
        "settings": np.array([label], object).repeat(len(satellite)),
        "deleted": np.zeros(len(satellite), np.uint8),
    }


def _cells(column: NDArray[Any], kind: str) -> list[Any]:
    cells: list[Any] = column.tolist()
    if kind.startswith("Nullable"):
        for row in np.flatnonzero(np.isnan(column)).tolist():
            cells[row] = None
    return cells
