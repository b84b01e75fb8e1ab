"""The network behind benchmarks/query.py: the simulator's stations and orbits, with made-up values."""

import sys
import time
from datetime import datetime
from functools import partial
from itertools import cycle

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS, Position, rounded_sky_deg, sky_deg
from ionowatch.gnss.satellites import NAMES, STATION
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.impact import WINDOW_MS
from ionowatch.model.indices import INDEX_NUMBERS, INDICES, RECEIVER_INDICES
from ionowatch.model.settings import Settings
from ionowatch.model.tables import SatelliteImpact
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.rows import (
    INDICES_TABLE,
    STATIONS_TABLE,
    insert,
    sql_table,
    station_rows,
    table_rows,
    value_rows,
)
from ionowatch.simulate import Scenario, Simulation
from ionowatch.simulate.ionosphere import SHELL_HEIGHT_KM
from ionowatch.simulate.stations import place_stations, station_codes
from ionowatch.support.arrays import Floats, Ints

_COMPUTED = [each for each in INDICES if each.name not in RECEIVER_INDICES]
SCENARIO = Scenario(datetime(2024, 3, 10), 24, stations=130, systems="GREC")
POSITIONS_M: dict[str, Position] = {
    code: station.position_m for code, station in place_stations(SCENARIO.stations, SCENARIO.seed).items()
}

_SKY_TYPES = {"station": "UInt16", "minute": "UInt16", "satellite": "UInt16"}
_SKY_TYPES |= dict.fromkeys(SKY_COLUMNS, "Float64")
# The sky comes back 4 minutes earlier each day. Values have a long tail, and are tenfold in the bubbles
# that cross a third of the sky from 23:00 to 05:00. Their six digits are noise, which doesn't compress.
_DAY = f"""
INSERT INTO indices_raw
WITH (minute + 1440 - 4 * {{day:UInt16}} % 1440) % 1440 AS moved,
    (moved >= 1380 OR moved < 300) AND (sky.ipp_lon_deg + 360 - moved / 20) % 6 < 2 AS in_bubble,
    {{windows_s:Array(UInt16)}}[number + 1] AS window,
    {{of_station:Array(Bool)}}[number + 1] AS own,
    {{limits:Array(Array(Float64))}}[number + 1] AS limits,
    cityHash64(sky.station, minute, sky.satellite, number, {{day:UInt16}}) % 1000003 / 1000003 AS chance,
    {{names:Array(String)}}[number + 1] AS name,
    if(empty(limits), 0.05, limits[1]) * if(in_bubble, 4, 0.4) * sqrt((chance + 1e-3) / (1 - chance)) AS raw,
    exp10(5 - floor(log10(raw))) AS scale,
    if(name = 'slips', 1, round(raw * scale) / scale) AS made
SELECT
    {{stations:Array(String)}}[sky.station + 1], {{satellites:Array(String)}}[sky.satellite + 1], name,
    toDateTime64({{first_s:UInt32}} + 86400 * {{day:UInt16}} + 60 * moved, 0, 'UTC'), window, made,
    {{levels:Array(Array(String))}}[number + 1][1 + (made > limits[1]) + (made > limits[2])
        + (length(limits) > 2) * ((made > limits[3]) + (made > limits[4]))],
    if(window = 60, 60, window / 60), 1, {", ".join(f"if(own, NULL, sky.{name})" for name in SKY_COLUMNS)},
    {{label:String}}, toUnixTimestamp64Nano(now64(9)) + moved * 60000000000, 0
FROM sky CROSS JOIN numbers({len(_COMPUTED)}) AS indices
WHERE 60 * moved % window = 0 AND own = (sky.satellite = {STATION}) AND (name != 'slips' OR chance < 0.01)
SETTINGS min_insert_block_size_rows = 20000000, min_insert_block_size_bytes = 8000000000
"""


def fill(store: Store, stations: int, days: int) -> None:
    """Add whole days until there are that many. Past those of POSITIONS_M, the stations' places repeat."""
    client, settings = store.client, Settings()
    positions_m = dict(zip(station_codes(stations), cycle(POSITIONS_M.values())))
    if stored_days(store) >= days:
        return
    # With no merges, every run on a folder reads the same parts, and none competes with the queries.
    client.command("ALTER TABLE indices_raw MODIFY SETTING max_bytes_to_merge_at_max_space_in_pool = 1")
    _store_sky(store, stations)
    parameters = {
        "stations": list(positions_m),
        "satellites": NAMES.tolist(),
        "names": [index.name for index in _COMPUTED],
        "windows_s": [index.window_s for index in _COMPUTED],
        "of_station": [index.per_station for index in _COMPUTED],
        "limits": [list(index.limits) for index in _COMPUTED],
        "levels": [list(index.levels) for index in _COMPUTED],
        "label": settings.label(),
        "first_s": SCENARIO.start_ms // SECOND_MS + GPS_EPOCH_UNIX_S,
    }
    for day in range(stored_days(store), days):
        day_ms = SCENARIO.start_ms + day * DAY_MS
        homes = [station_rows(code, False, day_ms, position_m) for code, position_m in positions_m.items()]
        insert(client, STATIONS_TABLE, homes, time.time_ns())
        client.command(_DAY, parameters | {"day": day})
        print(f"Stored {stored_rows(store):,} rows.", file=sys.stderr, flush=True)
    client.command("DROP TABLE sky")


def fill_outlooks(store: Store, stations: int, days: int) -> dict[str, Position]:
    """Store `impact` of a larger network for some days, and its satellites for the last three hours."""
    positions_m = {code: it.position_m for code, it in place_stations(stations, SCENARIO.seed).items()}
    simulation, chance, label = Simulation(SCENARIO), np.random.default_rng(0), (Settings(), False)
    ends_ms = SCENARIO.start_ms + WINDOW_MS * np.arange(1, days * DAY_MS // WINDOW_MS + 1)
    satellite, end_ms = (each.ravel() for each in np.meshgrid(simulation.satellites, ends_ms[-36:]))
    satellites_m = simulation.orbits.positions_m(satellite, end_ms - (days - 1) * DAY_MS)
    each = partial(np.full, len(ends_ms))
    homes, values, skies = [], [], []
    for code, position_m in positions_m.items():
        homes += [
            station_rows(code, False, SCENARIO.start_ms + day * DAY_MS, position_m) for day in range(days)
        ]
        impact, nowhere = chance.exponential(4, len(ends_ms)).round(3), np.full((len(ends_ms), 4), np.nan)
        rows = Values(
            ends_ms,
            each(STATION),
            each(INDEX_NUMBERS["impact"]),
            each(300),
            impact,
            each(30),
            each(1.0),
            nowhere,
        )
        values.append(value_rows(code, *label, rows))
        sky, harm = sky_deg(position_m, satellites_m, SHELL_HEIGHT_KM), chance.random(len(end_ms)) ** 8
        skies.append(
            table_rows(code, *label, SatelliteImpact(end_ms, satellite, sky, harm, harm)[sky[:, 0] >= 10])
        )
    for table, parts in (
        (STATIONS_TABLE, homes),
        (INDICES_TABLE, values),
        (sql_table(SatelliteImpact), skies),
    ):
        insert(store.client, table, parts, time.time_ns())
    return positions_m


def stored_rows(store: Store) -> int:
    return _number(store, "SELECT count() FROM indices_raw")


def stored_days(store: Store) -> int:
    query = "SELECT uniqExact(toDate(start_gps)) FROM indices_raw WHERE index = 'fp_station'"
    return _number(store, query)


def live_epoch(stations: int) -> dict[str, Values]:
    """What each station gives in one second, with every index but the rare slips. Their skies repeat."""
    chance, epoch = np.random.default_rng(0), {}
    for code, (_, satellite, sky) in zip(station_codes(stations), cycle(_skies(1))):
        index, row = np.array(
            [
                (number, row)
                for number, each in enumerate(_COMPUTED)
                for row in np.flatnonzero((satellite == STATION) == each.per_station)
                if each.name != "slips"
            ]
        ).T
        window_s, ones = np.array([each.window_s for each in _COMPUTED])[index], np.ones(len(row))
        value = chance.lognormal(-3.5, 1, len(row)).round(6)
        epoch[code] = Values(0 * row, satellite[row], index, window_s, value, window_s, ones, sky[row])
    return epoch


def _store_sky(store: Store, stations: int) -> None:
    columns = ", ".join(f"{name} {kind}" for name, kind in _SKY_TYPES.items())
    store.client.command(f"CREATE OR REPLACE TABLE sky ({columns}) ENGINE = Memory")
    for station, (minute, satellite, sky) in enumerate(_skies(DAY_MS // MINUTE_MS)):
        store.client.insert(
            "sky",
            [each.tolist() for each in (np.full(len(minute), station), minute, satellite, *sky.T)],
            list(_SKY_TYPES),
            column_type_names=list(_SKY_TYPES.values()),
            column_oriented=True,
            settings={"async_insert": 0},
        )
    copy = f"station + {len(POSITIONS_M)} * (number + 1)"
    store.client.command(
        f"INSERT INTO sky SELECT {copy}, sky.* EXCEPT station "
        f"FROM sky CROSS JOIN numbers({stations // len(POSITIONS_M)}) AS copies WHERE {copy} < {stations}"
    )


def _skies(minutes: int) -> list[tuple[Ints, Ints, Floats]]:
    """For each station, a row for each minute and satellite above the mask, or for the station itself."""
    simulation, skies = Simulation(SCENARIO), []
    minute, satellite = (each.ravel() for each in np.meshgrid(np.arange(minutes), simulation.satellites))
    satellites_m = simulation.orbits.positions_m(satellite, SCENARIO.start_ms + MINUTE_MS * minute)
    for position_m in POSITIONS_M.values():
        sky = sky_deg(position_m, satellites_m, SHELL_HEIGHT_KM)
        seen = sky[:, 0] >= Settings().mask
        skies.append(
            (
                np.append(np.arange(minutes), minute[seen]),
                np.append(np.full(minutes, STATION), satellite[seen]),
                np.vstack([np.full((minutes, len(SKY_COLUMNS)), np.nan), rounded_sky_deg(sky[seen])]),
            )
        )
    return skies


def _number(store: Store, query: str) -> int:
    return int(store.client.query(query).result_rows[0][0])
