"""A station's day as the columns that the CSV and the notebook API share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.bus.day import StationDay
from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import to_datetimes
from ionowatch.indices import INDEX_NAMES, INDEX_NUMBERS

# Other programs rely on this order. A new column goes at the end.
COLUMNS = (
    *("station", "satellite", "index", "start_gps", "window_s", "value", "level", "samples", "sampling_s"),
    *SKY_COLUMNS,
    "settings",
)
SKY_DECIMALS = 3  # about 100 m at the pierce point


def columns(day: StationDay) -> dict[str, NDArray[Any]]:
    """COLUMNS, with the rows in order of start, index and satellite."""
    values = day.values[np.lexsort((day.values.satellite, day.values.index, day.values.start_ms))]
    level = np.full(len(values), "", object)
    for name, index in day.settings.indices.items():
        rows = values.index == INDEX_NUMBERS[name]
        level[rows] = index.levels_of(values.value[rows])
    sky_deg = values.sky_deg.astype(np.float64).round(SKY_DECIMALS) + 0.0  # adding zero turns -0 into 0
    return {
        "station": np.full(len(values), day.station),
        "satellite": NAMES[values.satellite],
        "index": np.array(INDEX_NAMES)[values.index],
        "start_gps": to_datetimes(values.start_ms),
        "window_s": values.window_s,
        "value": values.value,
        "level": level.astype(str),
        "samples": values.samples,
        "sampling_s": values.sampling_s,
        **dict(zip(SKY_COLUMNS, sky_deg.T, strict=True)),
        "settings": np.full(len(values), day.label),
    }
