"""A station's day as the columns that the CSV and the notebook API share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS, rounded_sky_deg
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import to_datetimes
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Table
from ionowatch.model.frames import INDEX_TYPES
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.results import DayKey
from ionowatch.model.settings import Settings

COLUMNS = tuple(INDEX_TYPES)


def day_frame(key: DayKey, rows: Values | Table) -> dict[str, NDArray[Any]]:
    """Convert what a ResultReader gives to the columns of its CSV files."""
    if isinstance(rows, Table):
        return table_columns(key.station, key.label, rows)
    return _value_columns(key.station, *key.method, rows)


def table_columns(station: str, label: str, rows: Table) -> dict[str, NDArray[Any]]:
    """Convert a declared table's rows to the columns of its CSV files."""
    cells = rows.cells()
    for each in rows.described():
        if each.kind in ("word", "time"):
            cells[each.name] = (to_datetimes if each.kind == "time" else _texts)(cells[each.name])
    cells |= {name: to_datetimes(times_ms) for name, times_ms in rows.times_ms().items()}
    cells["station"], cells["settings"] = np.full(len(rows), station), np.full(len(rows), label)
    cells["satellite"] = NAMES[rows.satellite]
    return {name: cells[name] for name in rows.header()}


def _texts(words: NDArray[Any]) -> NDArray[Any]:
    return words.astype(str)


def columns(day: StationDay) -> dict[str, NDArray[Any]]:
    """Convert a day's values to COLUMNS, with the rows in order of start, index and satellite."""
    return _value_columns(day.station, day.settings, day.simulated, day.values)


def in_file_order(values: Values) -> Values:
    return values[np.lexsort((values.satellite, values.index, values.start_ms))]


def _value_columns(
    station: str, settings: Settings, simulated: bool, values: Values
) -> dict[str, NDArray[Any]]:
    values = in_file_order(values)
    return {
        "station": np.full(len(values), station),
        "satellite": NAMES[values.satellite],
        "index": np.array(INDEX_NAMES)[values.index],
        "start_gps": to_datetimes(values.start_ms),
        "window_s": values.window_s,
        "value": values.value,
        "level": values.levels(settings).astype(str),
        "samples": values.samples,
        "sampling_s": values.sampling_s,
        **dict(zip(SKY_COLUMNS, rounded_sky_deg(values.sky_deg).T, strict=True)),
        "settings": np.full(len(values), settings.label(simulated)),
    }
