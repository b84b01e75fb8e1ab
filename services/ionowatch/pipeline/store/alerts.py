"""Alerts in the store."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ionowatch.gnss.time import GPS_EPOCH_UNIX_S, SECOND_MS, format_time
from ionowatch.model.store_reader import AlertSearch
from ionowatch.pipeline.store.connection import explaining_faults
from ionowatch.pipeline.store.days import Store
from ionowatch.pipeline.store.rows import SqlTable
from ionowatch.v1 import api_pb2 as api

_NAME, _TIME = "LowCardinality(String)", "DateTime64(3, 'UTC')"
_GPS_EPOCH_UNIX_MS = GPS_EPOCH_UNIX_S * SECOND_MS
_KINDS = {number: name.removeprefix("ALERT_KIND_").lower() for name, number in api.AlertKind.items()}
_KIND_NUMBERS = {name: number for number, name in _KINDS.items()}

ALERTS_TABLE = SqlTable(
    "alerts_raw",
    {"id": "String", "simulated": "Bool"}
    | dict.fromkeys(("rule", "station", "index", "level", "satellite", "kind"), _NAME)
    | {"worst_value": "Nullable(Float64)", "raised_gps": _TIME, "cleared_gps": f"Nullable({_TIME})"},
)
_PLAIN = tuple(ALERTS_TABLE.types)[:-4]
REASONS_TABLE = SqlTable("silence_reasons", {"id": "String", "reason": _NAME, "system": _NAME})
ARRIVALS_TABLE = SqlTable("alert_arrivals", {"id": "String", "arrival_gps": _TIME})


def insert_alerts(store: Store, alerts: Sequence[api.Alert]) -> None:
    """Store alerts. It is safe to repeat, and a raising that comes after its clearing doesn't undo it."""
    rows = [
        [
            *(getattr(alert, name) for name in _PLAIN),
            _KINDS[alert.kind],
            alert.worst_value if alert.HasField("worst_value") else None,
            _unix_ms(alert.raised_gps),
            _unix_ms(alert.cleared_gps) if alert.cleared_gps else None,
            2 if alert.cleared_gps else 1,
        ]
        for alert in alerts
    ]
    if not rows:
        return
    reasons: list[list[Any]] = [[each.id, each.reason, each.system] for each in alerts if each.reason]
    arrivals = [[each.id, _unix_ms(each.arrival_gps)] for each in alerts if each.arrival_gps]
    with explaining_faults(store.address):
        for table, details in ((REASONS_TABLE, reasons), (ARRIVALS_TABLE, arrivals)):
            if details:
                names, types = map(list, zip(*table.types.items(), strict=True))
                store.client.insert(
                    table.name, details, names, column_type_names=types, settings={"async_insert": 0}
                )
        store.client.insert(
            ALERTS_TABLE.name,
            rows,
            [*ALERTS_TABLE.types, "version"],
            column_type_names=[*ALERTS_TABLE.types.values(), "UInt64"],
            settings={"async_insert": 0},
        )


def active_alerts(store: Store) -> list[api.Alert]:
    """Read the alerts that are raised and not cleared, oldest first."""
    with explaining_faults(store.address):
        found = store.client.query(*alerts_query(AlertSearch(active_only=True), (0, ""), 2**32 - 1))
    return [alert_of(row) for row in found.result_rows]


def alerts_query(search: AlertSearch, after: tuple[int, str], max_rows: int) -> tuple[str, dict[str, Any]]:
    """Build the SQL and parameters of a search for alerts. `alert_of` takes its rows."""
    clauses = {
        "(raised_ms, id) > ({after_ms:Int64}, {after_id:String})": True,
        "station IN {stations:Array(String)}": search.stations,
        "rule IN {rules:Array(String)}": search.rules,
        "(cleared_ms IS NULL OR cleared_ms >= {from_ms:Int64})": search.from_ms is not None,
        "raised_ms < {to_ms:Int64}": search.to_ms is not None,
        "cleared_ms IS NULL": search.active_only,
    }
    times = ", ".join(
        f"toUnixTimestamp64Milli({name}_gps) - {_GPS_EPOCH_UNIX_MS} AS {name}_ms"
        for name in ("arrival", "raised", "cleared")
    )
    return (
        f"SELECT {', '.join(_PLAIN)}, kind, worst_value, reason, `system`, {times} "
        f"FROM (SELECT * FROM alerts ANY LEFT JOIN {REASONS_TABLE.name} USING id) AS explained "
        f"ANY LEFT JOIN {ARRIVALS_TABLE.name} USING id "
        f"WHERE {' AND '.join(clause for clause, applies in clauses.items() if applies)} "
        "ORDER BY raised_ms, id LIMIT {max_rows:UInt32}",
        {"stations": list(search.stations), "rules": list(search.rules), "max_rows": max_rows}
        | {"from_ms": search.from_ms, "to_ms": search.to_ms, "after_ms": after[0], "after_id": after[1]},
    )


def alert_of(row: Sequence[Any]) -> api.Alert:
    """Convert a row of `alerts_query` to an alert."""
    *plain, kind, worst_value, reason, system, arrival_ms, raised_ms, cleared_ms = row
    return api.Alert(
        **dict(zip(_PLAIN, plain, strict=True)),
        kind=_KIND_NUMBERS.get(kind),  # type: ignore[arg-type]
        worst_value=worst_value,
        reason=reason or "",
        system=system or "",
        arrival_gps=format_time(arrival_ms) if (arrival_ms or 0) > 0 else "",
        raised_gps=format_time(raised_ms),
        cleared_gps="" if cleared_ms is None else format_time(cleared_ms),
    )


def _unix_ms(time_gps: str) -> int:
    return int(np.datetime64(time_gps, "ms").astype(np.int64))
