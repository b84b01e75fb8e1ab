"""A station's nights: sunset and sunrise, and its values by night and local time."""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.declare_index import Index
from ionowatch.model.geography import subsolar_point_deg
from ionowatch.products.charts.data import ChartData
from ionowatch.support.arrays import Floats

SHORTEST_CELL_S = 300  # a shorter one would be thinner than a pixel, and a peak could go unseen
LONGEST_BLANK = 31  # nights. A longer gap is left out, or it would squeeze the data to nothing.

_HORIZON_DEG = -0.833  # of the Sun's centre as its upper limb sets, with refraction


class NightGrid(NamedTuple):
    """One index's values, with a column for each night and a row for each local time."""

    evenings_ms: list[int | None]  # the local date of each column, or None where a gap is left out
    edges_h: Floats  # of the rows, in local time, from about 12 to about 36
    values: Floats  # by row and column, with NaN for none


class Nights:
    """Gathers one index's values by night.

    A night runs from noon to noon, so that midnight doesn't cut a bubble in two.
    """

    def __init__(self, index: Index, lon_deg: float) -> None:
        self.index = index
        self.cell_s = max(index.window_s, SHORTEST_CELL_S)
        self.days: list[int] = []
        cell_h, self._cells = self.cell_s / 3600, 86400 // self.cell_s
        # The cells stay the windows themselves, so a night starts at the edge that is nearest to noon.
        self._noon = round((12 - lon_deg / 15) / cell_h)
        self._edges_h = (self._noon + np.arange(self._cells + 1)) * cell_h + lon_deg / 15
        self._columns: dict[int, Floats] = {}

    def add(self, data: ChartData) -> None:
        """Add a GPS day."""
        self.days.append(day_ms := data.span.date_ms)
        values = data.by_window(self.index, self.cell_s)
        cells = np.flatnonzero(~np.isnan(values))
        later, rows = np.divmod(cells - self._noon, self._cells)
        for days in np.unique(later).tolist():
            column = self._columns.setdefault(day_ms + days * DAY_MS, np.full(self._cells, np.nan))
            column[rows[later == days]] = values[cells[later == days]]

    def grid(self) -> NightGrid:
        first_ms, *others_ms = sorted(self._columns)
        evenings_ms: list[int | None] = [first_ms]
        for before_ms, evening_ms in zip([first_ms, *others_ms], others_ms, strict=False):
            between_ms = range(before_ms + DAY_MS, evening_ms, DAY_MS)
            evenings_ms += [*(between_ms if len(between_ms) <= LONGEST_BLANK else [None]), evening_ms]
        blank = np.full(self._cells, np.nan)
        columns = [blank if ms is None else self._columns.get(ms, blank) for ms in evenings_ms]
        return NightGrid(evenings_ms, self._edges_h, np.column_stack(columns))


def night_h(place_deg: tuple[float, float], day_ms: int) -> tuple[float, float]:
    """Sunset on that day and the next sunrise, in hours of mean local time from the day's start.

    They are equal under the midnight Sun, and 24 h apart in the polar night.
    """
    lat_deg, lon_deg = place_deg
    midnight = datetime(1980, 1, 7) + timedelta(milliseconds=day_ms, hours=-lon_deg / 15)
    sun_lon_deg, sun_lat_deg = subsolar_point_deg(midnight)
    lowest_h = 24 + ((sun_lon_deg - lon_deg) % 360 - 180) / 15
    lat, sun_lat, horizon = map(math.radians, (lat_deg, sun_lat_deg, _HORIZON_DEG))
    cosine = (math.sin(lat) * math.sin(sun_lat) - math.sin(horizon)) / (math.cos(lat) * math.cos(sun_lat))
    half_h = math.degrees(math.acos(min(max(cosine, -1), 1))) / 15
    return lowest_h - half_h, lowest_h + half_h
