"""One quantity along the lines of sight, as keograms, sky plots and tracks show it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Block
from ionowatch.model.declare_index import Index
from ionowatch.model.indices import computed
from ionowatch.model.results import StationSite
from ionowatch.model.tables import CALIBRATIONS, Tec
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.words import format_calibrations
from ionowatch.products.maps.colours import Scale, scale_of, signed_scale
from ionowatch.products.maps.samples import calibrated
from ionowatch.products.style import DrawingOptions
from ionowatch.support.arrays import Floats, Ints

VERTICAL_TEC, DETRENDED_TEC = "vtec", "dtec"

_MIN_DETRENDED_TECU = 2.0  # the least reach of the scale, so that noise doesn't look like waves


@dataclass(frozen=True)
class Points(Block):
    """Values at the middle of their windows, in any order. NaN is a satellite that slipped and left none."""

    value: Floats
    sky_deg: Floats
    calibration: Ints


@dataclass(frozen=True)
class Quantity:
    """What the points hold."""

    name: str  # as files have it
    title: str
    label: str  # with the unit
    window_s: int
    index: Index | None = None  # None for TEC


@dataclass(frozen=True)
class Scene:
    """The points of one quantity, from one station or several."""

    data: ChartData  # gives the heading, the span and the settings
    sites: Sequence[StationSite]
    quantity: Quantity
    points: Points

    @property
    def measured(self) -> Points:
        """The points with a value, with those farthest from zero last, to be drawn on top."""
        points = self.points[np.isfinite(self.points.value)]
        return points[np.argsort(np.abs(points.value), kind="stable")]

    @property
    def lost(self) -> Points:
        return self.points[np.isnan(self.points.value)]

    def scale(self) -> Scale:
        """Choose the colours. An index with levels has those of its maps."""
        sizes = np.abs(self.measured.value) if len(self.measured) else np.zeros(1)
        if self.quantity.name == DETRENDED_TEC:
            return signed_scale(max(float(np.percentile(sizes, 95)), _MIN_DETRENDED_TECU))
        index = self.quantity.index or self.data.settings.indices[VERTICAL_TEC]
        return scale_of(index, float(np.percentile(sizes, 99.9)))

    def notes(self, drawing: DrawingOptions) -> list[str]:
        notes = []
        if self.quantity.name == VERTICAL_TEC:
            names = (CALIBRATIONS[each] for each in np.unique(self.points.calibration))
            notes.append(format_calibrations(drawing, names))
        if len(self.sites) > 1:
            stations = " ".join(site.station for site in self.sites)
            notes.append(f"{drawing.say('Stations', 'Estações')}: {stations}.")
        return notes


def chosen_index(data: ChartData, drawing: DrawingOptions) -> Index:
    """The index that figures show: ROTI, unless --index names other indices of satellites and not that.

    A station that has only ISMR shows the first of its receiver's indices.
    """
    indices, present = data.settings.indices, [each.name for each in data.indices]
    names = present if present and not computed(present) else ("roti", *drawing.indices)
    named = (indices[name] for name in names if name in drawing.indices)
    return next((each for each in named if not (each.per_station or each.is_count)), indices["roti"])


def points_of(data: ChartData, tec: Tec, drawing: DrawingOptions) -> Iterator[tuple[Quantity, Points]]:
    """Yield each quantity that has points. Vertical TEC has only the calibrated rows."""
    index = chosen_index(data, drawing)
    if len(points := index_points(data, index)) and len(data.rows(index)):
        yield (
            Quantity(index.name, drawing.symbol(index), drawing.quantity(index), index.window_s, index),
            points,
        )
    vertical, detrended = calibrated(tec), tec[np.isfinite(tec.detrended_tec_tecu)]
    for name, titles, rows, values in (
        (VERTICAL_TEC, ("Vertical TEC", "TEC vertical"), vertical, vertical.vtec_tecu),
        (DETRENDED_TEC, ("Detrended TEC", "TEC sem tendência"), detrended, detrended.detrended_tec_tecu),
    ):
        if len(rows):
            quantity = Quantity(name, title := drawing.say(*titles), f"{title} (TECU)", Tec.span_s)
            yield quantity, Points(rows.start_ms, rows.satellite, values, rows.sky_deg, rows.calibration)


def index_points(data: ChartData, index: Index) -> Points:
    """An index's values, and the slips of the satellites that have none in the same window."""
    slip_index = data.settings.indices["slips"]
    own, slips = data.rows(index), data.rows(slip_index)
    step_ms = SECOND_MS * max(index.window_s, slip_index.window_s)
    own_links, slip_links = (
        each.start_ms // step_ms * SATELLITE_LIMIT + each.satellite for each in (own, slips)
    )
    rows = own.join([own, slips[~np.isin(slip_links, own_links)]])
    values = np.where(np.arange(len(rows)) < len(own), rows.value, np.nan)
    points = Points(
        (rows.start_ms + rows.gps_ms) // 2, rows.satellite, values, rows.sky_deg, 0 * rows.satellite
    )
    return points[np.isfinite(rows.sky_deg.sum(axis=1))]
