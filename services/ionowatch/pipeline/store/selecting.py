"""The SQL of a series. What a request says reaches ClickHouse only as parameters."""

from collections.abc import Sequence
from typing import Any

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, HOUR_MS, SECOND_MS
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.indices import INDICES
from ionowatch.model.readings import SIMULATED, Box, Selection
from ionowatch.model.store_reader import SeriesKey
from ionowatch.pipeline.store.rows import SqlTable

Query = tuple[str, dict[str, Any]]

_START_S = f"toInt64(start_gps) - {GPS_EPOCH_UNIX_S}"
_AFTER = "({after_s:Int64}, {station:String}, {index:String}, {satellite:String}, {label:String})"
_HOUR_S, _MAX_NAMED_HOURS = 3600, 240
_PER_STATION = {index.name for index in INDICES if index.per_station}


def sole_names(selection: Selection) -> dict[str, str]:
    """The columns for which a selection names only one entry, with that entry."""
    named = {"station": selection.stations, "index": selection.indices, "settings": selection.labels}
    return {column: names[0] for column, names in named.items() if len(names) == 1}


def values_query(
    columns: Sequence[str], selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int
) -> Query:
    """Select each window's start in GPS seconds, and those columns."""
    selected = ", ".join(f"ifNull({name}, nan)" if name in SKY_COLUMNS else name for name in columns)
    key, sole = ("start_s", "station", "index", "satellite", "settings"), sole_names(selection)
    order = ", ".join(name for name in key if name not in sole)
    parameters = _parameters(selection, max(from_ms, after.start_ms), to_ms, after, max_rows)
    resumed = f"AND (start_s > {{after_s:Int64}} OR ({', '.join(key)}) > {_AFTER})" if any(after[1:]) else ""
    return (
        f"SELECT {_START_S} AS start_s, {selected} "
        f"{_source(selection, parameters)} {resumed} ORDER BY {order} LIMIT {{max_rows:UInt32}}",
        parameters,
    )


def summaries_query(
    selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int, period_s: int
) -> Query:
    order = "start_s, station, index, settings"
    parameters = _parameters(selection, from_ms, to_ms, after, max_rows) | {"period_s": period_s}
    return (
        f"SELECT intDiv({_START_S}, {{period_s:Int64}}) * {{period_s:Int64}} AS {order}, "
        "count(), min(value), avg(value), max(value), argMax(toString(level), value), "
        f"sumMap(map(toString(level), toUInt32(1))) {_source(selection, parameters)} "
        f"GROUP BY {order} HAVING (start_s, station, index, '', settings) > {_AFTER} "
        f"ORDER BY {order} LIMIT {{max_rows:UInt32}}",
        parameters,
    )


def table_query(
    table: SqlTable, selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int
) -> Query:
    parameters = _parameters(selection, max(from_ms, after.start_ms), to_ms, after, max_rows)
    return (
        f"SELECT {table.selected()} {_source(selection, parameters, table.name)} "
        f"AND ({_START_S}, station, '', satellite, settings) > {_AFTER} "
        "ORDER BY start_gps, station, satellite, settings LIMIT {max_rows:UInt32}",
        parameters,
    )


def label_query(table: SqlTable, selection: Selection, from_ms: int, to_ms: int) -> Query:
    parameters = _parameters(selection, from_ms, to_ms, SeriesKey(0), 1)
    return f"SELECT settings {_source(selection, parameters, table.name)} LIMIT 1", parameters


def span_query(table: SqlTable, selection: Selection, from_ms: int, to_ms: int) -> Query:
    parameters = _parameters(selection, from_ms, to_ms, SeriesKey(0), 0)
    return (
        f"SELECT min({_START_S}) * {SECOND_MS}, max({_START_S}) * {SECOND_MS} "
        f"{_source(selection, parameters, table.name)}",
        parameters,
    )


def station_days_query(stations: Sequence[str]) -> Query:
    return (
        f"SELECT DISTINCT toInt64(day_gps) * {DAY_MS} - {GPS_EPOCH_UNIX_S * SECOND_MS} FROM stations_raw"
        + " WHERE station IN {stations:Array(String)}" * bool(stations),
        {"stations": list(stations)},
    )


def impact_hours_query(label: str, day_ms: int) -> Query:
    selection = Selection((IMPACT,), (label,))
    parameters = _parameters(selection, day_ms, day_ms + DAY_MS, SeriesKey(0), 0)
    return (
        f"SELECT station, intDiv({_START_S}, {_HOUR_S}) * {HOUR_MS} AS start_ms, count(), "
        "countIf(level != 'low'), countIf(level = 'strong'), max(value), "
        f"argMax({_START_S}, value) * {SECOND_MS} "
        f"{_source(selection, parameters)} GROUP BY start_ms, station",
        parameters,
    )


def _source(selection: Selection, parameters: dict[str, Any], table: str = "indices_raw") -> str:
    """Build the FROM and WHERE clauses of a selection.

    Only columns of the key may be tested before FINAL: the others differ between a row's versions.
    """
    of_key = {
        _among("settings", "labels", selection.labels): True,
        _among("index", "indices", selection.indices): selection.indices,
        "start_gps >= toDateTime64({from_s:Int64}, 0, 'UTC')": True,
        "start_gps < toDateTime64({to_s:Int64}, 0, 'UTC')": True,
        "toStartOfHour(start_gps) IN {hours_s:Array(DateTime('UTC'))}": parameters["hours_s"],
        _among("station", "stations", selection.stations): selection.stations,
        "satellite IN {satellites:Array(String)}": selection.satellites,
        "left(satellite, 1) IN {systems:Array(String)}": selection.systems,
    }
    others = ["deleted = 0", *(["level IN {levels:Array(String)}"] if selection.levels else [])]
    if box := selection.box:
        inside = _inside(box, "ipp_lat_deg", "ipp_lon_deg")
        if _PER_STATION.intersection(selection.indices):
            homes = f"SELECT station, simulated FROM stations WHERE {_inside(box, 'lat_deg', 'lon_deg')}"
            inside += f" OR satellite = '' AND (station, endsWith(settings, '{SIMULATED}')) IN ({homes})"
        others.append(f"({inside})")
    before = " AND ".join(clause for clause, applies in of_key.items() if applies)
    return f"FROM {table} FINAL PREWHERE {before} WHERE {' AND '.join(others)}"


def _among(column: str, parameter: str, names: Sequence[str]) -> str:
    """Test a column against a parameter's names. ClickHouse finds one in its key sooner than a set."""
    listed = f"{{{parameter}:Array(String)}}"
    return f"{column} = {listed}[1]" if len(names) == 1 else f"{column} IN {listed}"


def _inside(box: Box, lat: str, lon: str) -> str:
    joined = "OR" if box.west_deg > box.east_deg else "AND"
    return (
        f"{lat} >= {{south_deg:Float64}} AND {lat} <= {{north_deg:Float64}} "
        f"AND ({lon} >= {{west_deg:Float64}} {joined} {lon} <= {{east_deg:Float64}})"
    )


def _parameters(
    selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int
) -> dict[str, Any]:
    from_s, to_s = (GPS_EPOCH_UNIX_S - -gps_ms // SECOND_MS for gps_ms in (from_ms, to_ms))
    # Told only a range, ClickHouse also reads each granule in which the hour changes, whatever its stations.
    hours_s = range(from_s - from_s % _HOUR_S, to_s, _HOUR_S)
    names_hours = selection.stations and len(hours_s) <= _MAX_NAMED_HOURS and from_s >= 0 and to_s < 2**32
    return {
        "hours_s": list(hours_s) if names_hours else [],
        **{name: list(given) for name, given in vars(selection).items() if given and name != "box"},
        **(selection.box._asdict() if selection.box else {}),
        "from_s": from_s,
        "to_s": to_s,
        "after_s": after.start_ms // SECOND_MS,
        **dict(zip(("station", "index", "satellite", "label"), after[1:], strict=True)),
        "max_rows": max_rows,
    }
