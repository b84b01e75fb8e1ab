"""Turns blocks into the columns of the tables, and inserts them in batches. Nothing here reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from clickhouse_connect.driver import Client
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS, Position, rounded_sky_deg, to_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import Rot, Values
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.support.arrays import Flags, Floats, Ints

Rows = dict[str, NDArray[Any]]  # by column. Times are seconds from 1970, and NaN stands for NULL.


@dataclass(frozen=True)
class SqlTable:
    name: str
    types: dict[str, str]  # of all columns but the version. Stating them saves a query for each insert.


_NAME, _TIME = "LowCardinality(String)", "DateTime64(0, 'UTC')"
_PLACED = {"station": _NAME, "satellite": _NAME, "start_gps": _TIME, "settings": _NAME, "deleted": "UInt8"}
_PLACED |= dict.fromkeys(SKY_COLUMNS, "Nullable(Float64)")

INDICES_TABLE = SqlTable(
    "indices_raw",
    _PLACED
    | {"index": _NAME, "window_s": "UInt16", "value": "Float64", "level": _NAME}
    | {"samples": "UInt32", "sampling_s": "Float64"},
)
ROT_TABLE = SqlTable(
    "rot_raw", _PLACED | {"rot_tecu_per_min": "Float32", "detrended_rot_tecu_per_min": "Nullable(Float32)"}
)
STATIONS_TABLE = SqlTable(
    "stations_raw",
    {"station": "String", "simulated": "Bool", "day_gps": "Date"}
    | dict.fromkeys(("x_m", "y_m", "z_m", "lat_deg", "lon_deg"), "Float64"),
)


def value_rows(station: str, settings: Settings, simulated: bool, values: Values) -> Rows:
    return _placed(station, settings.label(simulated), values.start_ms, values.satellite, values.sky_deg) | {
        "index": np.array(INDEX_NAMES, object)[values.index],
        "window_s": values.window_s,
        "value": values.value,
        "level": values.levels(settings),
        "samples": values.samples,
        "sampling_s": values.sampling_s,
    }


def rot_rows(station: str, settings: Settings, simulated: bool, rot: Rot) -> Rows:
    return _placed(station, settings.label(simulated), rot.gps_ms - MINUTE_MS, rot.satellite, rot.sky_deg) | {
        "rot_tecu_per_min": rot.rot_tecu_per_min.astype(np.float32),
        "detrended_rot_tecu_per_min": rot.detrended_rot_tecu_per_min.astype(np.float32),
    }


def station_rows(station: str, simulated: bool, day_ms: int, position_m: Position) -> Rows:
    day = (day_ms + SECOND_MS * GPS_EPOCH_UNIX_S) // DAY_MS
    cells = (station, simulated, day, *map(float, position_m), *to_geodetic(position_m))
    return {name: np.array([cell]) for name, cell in zip(STATIONS_TABLE.types, cells, strict=True)}


def select(rows: Rows, chosen: Flags | Ints) -> Rows:
    return {name: column[chosen] for name, column in rows.items()}


def insert(client: Client, table: SqlTable, batch: Sequence[Rows], version: int | Sequence[int]) -> None:
    """Insert rows of any stations at once. Of rows with one key, the views show the highest version.

    `version` is one for all rows, or one for each Rows of the batch.
    Up to a million rows of one month become one part, which appears whole or not at all.
    """
    each = [version] * len(batch) if isinstance(version, int | np.integer) else version
    versions: list[int] = []
    for rows, its_version in zip(batch, each, strict=True):
        versions += [int(its_version)] * len(rows["station"])
    if not versions:
        return
    data = [
        _cells(np.concatenate([rows[name] for rows in batch]), kind) for name, kind in table.types.items()
    ]
    client.insert(
        table.name,
        [*data, versions],
        [*table.types, "version"],
        column_type_names=[*table.types.values(), "UInt64"],
        column_oriented=True,
        settings={"async_insert": 0},  # the batch is complete, so waiting for more would only delay it
    )


def _placed(station: str, label: str, start_ms: Ints, satellite: Ints, sky_deg: Floats) -> Rows:
    return {
        "station": np.array([station], object).repeat(len(satellite)),
        "satellite": NAMES.astype(object)[satellite],
        "start_gps": start_ms // SECOND_MS + GPS_EPOCH_UNIX_S,
        "settings": np.array([label], object).repeat(len(satellite)),
        "deleted": np.zeros(len(satellite), np.uint8),
        **dict(zip(SKY_COLUMNS, rounded_sky_deg(sky_deg).T, strict=True)),
    }


def _cells(column: NDArray[Any], kind: str) -> list[Any]:
    cells: list[Any] = column.tolist()
    if kind.startswith("Nullable"):
        for row in np.flatnonzero(np.isnan(column)).tolist():
            cells[row] = None
    return cells
