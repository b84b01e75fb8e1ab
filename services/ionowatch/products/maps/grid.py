"""Values at scattered places, spread over cells of latitude and longitude."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionowatch.model.declare_index import TEC, Index
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

EARTH_KM = 6371.0
POINT_REACH_KM = 150.0  # about the width of a bubble, so that two stay apart
STATION_REACH_KM = 400.0  # about as far as a station's pierce points lie above a mask of 35°
REACH_SIGMAS = 3


def reach_km(index: Index) -> float:
    """How far a value is spread. TEC is smooth enough to take the longer reach."""
    return STATION_REACH_KM if index.per_station or TEC in index.groups else POINT_REACH_KM


class GriddedValues(NamedTuple):
    """Gridded values: the mean, the highest and the count in each cell.

    Rows run north and columns east. A cell with no value within reach has NaN, and a count of 0.
    """

    mean: Floats
    highest: Floats
    values: Ints  # how many


@dataclass(frozen=True)
class Grid:
    """A regular grid of latitude and longitude."""

    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float  # over 180 across the date line
    cell_deg: float

    @property
    def lat_deg(self) -> Floats:
        return np.arange(self.south_deg + self.cell_deg / 2, self.north_deg, self.cell_deg)

    @property
    def lon_deg(self) -> Floats:
        return np.arange(self.west_deg + self.cell_deg / 2, self.east_deg, self.cell_deg)

    def cells(self, lat_deg: Floats, lon_deg: Floats) -> Ints:
        """The place of each point in a flattened field, or -1 outside the grid."""
        row = np.floor((lat_deg - self.south_deg) / self.cell_deg).astype(np.int32)
        column = np.floor((lon_deg - self.west_deg) % 360 / self.cell_deg).astype(np.int32)
        width = len(self.lon_deg)
        return np.where((row >= 0) & (row < len(self.lat_deg)) & (column < width), row * width + column, -1)

    def spread(self, lat_deg: Floats, lon_deg: Floats, values: Floats, reach_km: float) -> GriddedValues:
        """The mean of the values within reach of each cell's centre, weighted by a Gaussian of distance."""
        rows, columns, lat, lon = (
            np.radians(degrees, dtype=float) for degrees in (self.lat_deg, self.lon_deg, lat_deg, lon_deg)
        )
        return GriddedValues(*_spread(rows, columns, lat, lon, np.array(values, float), reach_km / EARTH_KM))


@kernel
def _spread(
    rows: Floats, columns: Floats, lat: Floats, lon: Floats, values: Floats, reach: float
) -> tuple[Floats, Floats, Ints]:
    """Angles are in radians. Great circles make the date line and the poles like any other place."""
    shape = (len(rows), len(columns))
    total, weights, counts = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int32)
    highest = np.full(shape, np.nan)
    cosines, sines, min_cosine = np.cos(columns), np.sin(columns), math.cos(reach)
    for point in range(len(values)):
        value, apart = values[point], cosines * math.cos(lon[point]) + sines * math.sin(lon[point])
        # A circle that holds no pole spans only so many meridians.
        width = math.sin(reach) / math.cos(lat[point])
        near = np.flatnonzero(apart >= (math.sqrt(1 - width**2) if 0 < width < 1 else -2))
        first, last = np.searchsorted(rows, lat[point] - reach), np.searchsorted(rows, lat[point] + reach)
        for row in range(first, last):
            along = math.sin(rows[row]) * math.sin(lat[point])
            across = math.cos(rows[row]) * math.cos(lat[point])
            for column in near:
                cosine = along + across * apart[column]
                if cosine >= min_cosine:
                    weight = math.exp(-0.5 * (REACH_SIGMAS * math.acos(min(cosine, 1.0)) / reach) ** 2)
                    total[row, column] += weight * value
                    weights[row, column] += weight
                    counts[row, column] += 1
                    if not value <= highest[row, column]:
                        highest[row, column] = value
    # Rounding must not lift a mean over the limit of a level that its values only touch.
    return np.minimum(total / weights, highest), highest, counts
