"""Writes a station's day over what earlier runs stored, by the rule in model/rerun.py."""

import logging
import time
from typing import Self

import numpy as np
from clickhouse_connect.driver import Client

from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, SECOND_MS, format_day
from ionowatch.model.day import StationDay
from ionowatch.model.indices import INDEX_NAMES, INDEX_NUMBERS
from ionowatch.model.rerun import MergeMasks, WindowKeys, gives_table, merge_table, merge_values, positions_in
from ionowatch.model.tables import TABLES
from ionowatch.pipeline.store.address import URL_ONLY, FolderAddress, ServerAddress, StoreAccess, parse_dsn
from ionowatch.pipeline.store.catalog import Catalog, read_catalog
from ionowatch.pipeline.store.connection import MARKER, connect, explaining_faults
from ionowatch.pipeline.store.retention import RETAINED, Ttl
from ionowatch.pipeline.store.rows import (
    INDICES_TABLE,
    STATIONS_TABLE,
    SqlRows,
    SqlTable,
    insert,
    select,
    sql_table,
    station_rows,
    table_of,
    table_rows,
    value_rows,
)
from ionowatch.pipeline.store.schema import Behind, is_replicated, migrate, missing, require_current
from ionowatch.support.arrays import Flags, Ints

_log = logging.getLogger(__name__)


class Store:
    """An open database with an up-to-date schema. `client` has it as its default database."""

    def __init__(self, client: Client, address: FolderAddress | ServerAddress) -> None:
        self.client = client
        self.address = address
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *fault: object) -> None:
        self.close()

    def close(self) -> None:
        self.client.close()

    def write_day(self, day: StationDay) -> bool:
        """Merge a station's day into the store.

        Each table gets at most one insert. The indices come last, so they never lack their ROT.

        Returns whether the indices are kept, which they are not if the day is older than the retention.
        """
        source = (day.station, day.settings, day.simulated)
        with explaining_faults(self.address):
            if len(day.values) or len(day.tables):
                self._write_station(day)
            catalog = read_catalog(self.client, self.address.database)  # set-up may have changed a TTL
            for kind in TABLES.values():
                if gives_table(day, kind) and self._keeps(catalog, table := sql_table(kind), day):
                    old, version = _read_day(self.client, table, day)
                    before, after = table_of(kind, old), day.tables[kind]
                    keys = WindowKeys.of_table(before).keys(), WindowKeys.of_table(after).keys()
                    changes = _changes(old, table_rows(*source, after), *keys, merge_table(before, day))
                    insert(self.client, table, changes, version)
            if is_kept := self._keeps(catalog, INDICES_TABLE, day):
                old, version = _read_day(self.client, INDICES_TABLE, day)
                windows = _windows(old)
                keys = windows.keys(), WindowKeys.of_values(day.values).keys()
                changes = _changes(old, value_rows(*source, day.values), *keys, merge_values(windows, day))
                insert(self.client, INDICES_TABLE, changes, version)
        return is_kept

    def _keeps(self, catalog: Catalog, table: SqlTable, day: StationDay) -> bool:
        """Whether the table's retention covers the day, with one warning if not.

        ClickHouse would accept an expired day, and then delete it without a word.
        """
        ttl = Ttl.of_table(catalog, table.name)
        if not ttl.has_expired(day.day_ms, time.time()):
            return True
        if table.name not in self._warned:
            self._warned.add(table.name)
            _log.warning(
                "%s: %s keeps its rows %s, so it gets none for %s or any other day that old. "
                "To store them, raise %s, run `ionowatch setup`, and run this again.",
                *(self.address, table.name, ttl, format_day(day.day_ms), RETAINED[table.name]),
            )
        return False

    def _write_station(self, day: StationDay) -> None:
        stored = self.client.query(
            "SELECT x_m, y_m, z_m, version FROM stations_raw FINAL "
            "WHERE station = {station:String} AND simulated = {simulated:Bool} AND day_gps = {day:Date}",
            {"station": day.station, "simulated": day.simulated, "day": format_day(day.day_ms)},
        ).result_rows
        *position_m, version = stored[0] if stored else (0,)
        if position_m != list(day.position_m):
            rows = station_rows(day.station, day.simulated, day.day_ms, day.position_m)
            insert(self.client, STATIONS_TABLE, [rows], _version_after(version))


def open_store(dsn: str, access: StoreAccess = URL_ONLY, migrating: bool = True) -> Store:
    """Open a folder or a server's database. If `migrating`, create or update the schema.

    Otherwise nothing is changed, and SELECT is the only right needed. Nor is a replicated store ever
    changed here: that is for set_up_store, which is told the cluster.
    """
    address = parse_dsn(dsn, access)
    with explaining_faults(address):
        if not migrating and isinstance(address, FolderAddress) and not (address.path / MARKER).exists():
            raise missing(address)
    client = connect(address)
    try:
        with explaining_faults(address):
            if migrating and not is_replicated(read_catalog(client, address.database)):
                migrate(client, address)
            else:
                require_current(client, address)
    except BaseException:
        client.close()
        raise
    return Store(client, address)


def open_existing(dsn: str, access: StoreAccess) -> Store:
    """Open a store for reading. This creates none, but brings that of an earlier release up to date."""
    try:
        return open_store(dsn, access, migrating=False)
    except Behind:
        return open_store(dsn, access)


def _changes(old: SqlRows, new: SqlRows, old_keys: Ints, new_keys: Ints, masks: MergeMasks) -> list[SqlRows]:
    """The rows that change, and a tombstone for each that goes."""
    before = positions_in(new_keys, old_keys)
    stored = before >= 0
    unchanged = stored.copy()
    unchanged[stored] = _equal_rows(select(new, stored), select(old, before[stored]))
    gone = select(old, ~masks.keep & ~np.isin(old_keys, new_keys))
    gone["deleted"] = np.ones_like(gone["deleted"])
    return [select(new, masks.take & ~unchanged), gone]


def _version_after(stored: int) -> int:
    """Choose a row version above `stored`.

    The clock orders writers that can't see each other, but it may be behind that of an earlier writer.
    """
    return max(time.time_ns(), stored + 1)


def _read_day(client: Client, table: SqlTable, day: StationDay) -> tuple[SqlRows, int]:
    """Read a day's current rows, and choose a version that beats them all.

    FINAL would hide the tombstones, whose versions must be beaten too.
    """
    table, by_index = SqlTable(table.name, table.types | {"version": "UInt64"}), "index" in table.types
    first_s = day.day_ms // SECOND_MS + GPS_EPOCH_UNIX_S
    found = client.query(
        f"SELECT {table.selected()} FROM {table.name} "
        "WHERE settings = {settings:String} AND station = {station:String} "
        "AND start_gps >= toDateTime64({first_s:UInt32}, 0, 'UTC') "
        "AND start_gps < toDateTime64({end_s:UInt32}, 0, 'UTC') "
        + ("AND index IN {indices:Array(String)} " if by_index else "")
        + f"ORDER BY version DESC LIMIT 1 BY start_gps, satellite{', index' if by_index else ''}",
        {
            "settings": day.label,
            "station": day.station,
            "first_s": first_s,
            "end_s": first_s + DAY_MS // SECOND_MS,
            "indices": list(INDEX_NAMES),
        },
    )
    rows = table.rows_of(found.result_columns)
    return select(rows, rows["deleted"] == 0), _version_after(int(rows["version"].max(initial=0)))


def _windows(rows: SqlRows) -> WindowKeys:
    start_ms = (rows["start_gps"] - GPS_EPOCH_UNIX_S) * SECOND_MS
    satellite = np.array([NUMBERS[name] for name in rows["satellite"]], np.int64)
    index = np.array([INDEX_NUMBERS[name] for name in rows["index"]], np.int64)
    return WindowKeys(start_ms + SECOND_MS * rows["window_s"], satellite, start_ms, index, rows["samples"])


def _equal_rows(one: SqlRows, other: SqlRows) -> Flags:
    equal = np.ones(len(one["station"]), bool)
    for name, column in one.items():
        both_null = np.isnan(column) & np.isnan(other[name]) if column.dtype.kind == "f" else False
        equal &= (column == other[name]) | both_null
    return equal
