"""The store as tables, charts and maps read it. What a user says reaches ClickHouse only as parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, SECOND_MS, format_day
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import Table, TableT
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.results import DayKey, ResultFilter, StationSite
from ionowatch.pipeline.store.connection import explaining_faults
from ionowatch.pipeline.store.days import Store
from ionowatch.pipeline.store.rows import INDICES_TABLE, sql_table, table_of

_START_MS = f"(toInt64(start_gps) - {GPS_EPOCH_UNIX_S}) * {SECOND_MS}"
_DAY_MS = f"(toInt64(day_gps) * {DAY_MS} - {GPS_EPOCH_UNIX_S * SECOND_MS})"
_IN_DAYS = (
    "start_gps >= toDateTime64({from_s:Int64}, 0, 'UTC') AND start_gps < toDateTime64({to_s:Int64}, 0, 'UTC')"
)


class StoreResults:
    """A ResultReader over the store. It holds an open connection, so it stays in this process."""

    def __init__(self, store: Store, keys: Sequence[DayKey]) -> None:
        self._store = store
        self._keys = sorted(keys)
        self._last = {key.station: key for key in self._keys}

    def days(self) -> list[DayKey]:
        return list(self._keys)

    def site(self, station: str) -> StationSite:
        """Look up a station's position on the last of its days, or on the stored day nearest to that."""
        key = self._last[station]
        found = _columns(
            self._store,
            "SELECT lat_deg, lon_deg FROM stations_raw FINAL "
            "WHERE station = {station:String} AND simulated = {simulated:Bool} "
            "ORDER BY abs(day_gps - {day:Date}) LIMIT 1",
            {"station": station, "simulated": key.method[1], "day": format_day(key.day_ms)},
        )
        return StationSite(station, "", (found[0][0], found[1][0]) if found else None)

    def read(self, key: DayKey, indices: Sequence[str]) -> Values:
        sky = ", ".join(f"ifNull({name}, nan)" for name in SKY_COLUMNS)
        found = _columns(
            self._store,
            f"SELECT {_START_MS}, satellite, index, window_s, value, samples, sampling_s, {sky} "
            "FROM indices_raw FINAL PREWHERE settings = {label:String} AND station = {station:String} "
            f"AND index IN {{indices:Array(String)}} AND {_IN_DAYS} WHERE deleted = 0",
            {"label": key.label, "station": key.station, "indices": list(indices)}
            | _bounds(key.day_ms, key.day_ms),
        )
        if not found:
            return Values.empty()
        start_ms, satellite, index, window_s, value, samples, sampling_s, *sky_deg = found
        values = Values(
            np.asarray(start_ms, np.int64) + SECOND_MS * np.asarray(window_s, np.int64),
            np.array([NUMBERS[name] for name in satellite], np.int64),
            np.array([INDEX_NUMBERS[name] for name in index], np.int64),
            np.asarray(window_s, np.int64),
            np.array([float(f"{one:.6g}") for one in value]),
            np.asarray(samples, np.int64),
            np.asarray(sampling_s, np.float64),
            np.column_stack([np.asarray(column, np.float64) for column in sky_deg]),
        )
        return values[np.lexsort((values.satellite, values.index, values.gps_ms))]

    def table(self, key: DayKey, kind: type[TableT]) -> TableT:
        table = sql_table(kind)
        found = _columns(
            self._store,
            f"SELECT {table.selected()} FROM {table.name} FINAL PREWHERE settings = {{label:String}} "
            f"AND station = {{station:String}} AND {_IN_DAYS} WHERE deleted = 0",
            {"label": key.label, "station": key.station} | _bounds(key.day_ms, key.day_ms),
        )
        rows = table_of(kind, table.rows_of(found))
        return rows[np.lexsort((rows.satellite, rows.gps_ms))]


def find_days(store: Store, wanted: ResultFilter, kind: type[Table] | None = None) -> list[DayKey]:
    """List the stations, days and labels that have rows of a table, or else of the indices."""
    found = _columns(
        store,
        f"SELECT DISTINCT station, intDiv({_START_MS}, {DAY_MS}) * {DAY_MS}, settings "
        f"FROM {(sql_table(kind) if kind else INDICES_TABLE).name} FINAL PREWHERE {_IN_DAYS} "
        + ("AND station IN {stations:Array(String)} " if wanted.stations else "")
        + "WHERE deleted = 0",
        {"stations": list(wanted.stations)} | _bounds(wanted.first_day_ms, wanted.last_day_ms),
    )
    return sorted(DayKey(*row) for row in zip(*found, strict=True))


def find_record(store: Store) -> list[tuple[str, int]]:
    """List each station's days, which the small table of stations has."""
    return list(
        zip(*_columns(store, f"SELECT DISTINCT station, {_DAY_MS} FROM stations_raw", {}), strict=True)
    )


def find_spans(store: Store) -> dict[str, tuple[int, int]]:
    """Each station's first and last day, which the small table of stations has."""
    query = f"SELECT station, min{_DAY_MS}, max{_DAY_MS} FROM stations_raw GROUP BY station"
    return {name: (first, last) for name, first, last in zip(*_columns(store, query, {}), strict=True)}


def _bounds(first_day_ms: int, last_day_ms: int) -> dict[str, Any]:
    return {
        "from_s": GPS_EPOCH_UNIX_S + first_day_ms // SECOND_MS,
        "to_s": GPS_EPOCH_UNIX_S + (last_day_ms + DAY_MS) // SECOND_MS,
    }


def _columns(store: Store, query: str, parameters: dict[str, Any]) -> Sequence[Sequence[Any]]:
    """Run a query and return its columns, or an empty list if there are no rows."""
    with explaining_faults(store.address):
        found = store.client.query(query, parameters).result_columns
    return found if found and len(found[0]) else []
