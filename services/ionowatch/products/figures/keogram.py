"""Keograms: a quantity by time and the pierce point's latitude, and by time and its longitude."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ionowatch.gnss.geometry import IPP_LAT, IPP_LON
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.loss import is_calm
from ionowatch.products.charts.hours import draw_local_time, mark_hours, name_hours
from ionowatch.products.charts.layout import add_axes, night_key
from ionowatch.products.charts.words import format_window
from ionowatch.products.figures.frame import new_scene_page
from ionowatch.products.figures.points import Scene
from ionowatch.products.maps.backdrop import format_latitude, format_longitude
from ionowatch.products.maps.colours import round_up, to_bytes
from ionowatch.products.style import INK, LOST_COLOUR, NO_DATA, PAGE_WIDTH_IN, DrawingOptions
from ionowatch.support.arrays import Floats

_CELLS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200)
_MAX_COLUMNS, _MAX_ROWS = 400, 50
_MIN_CELL_DEG = 0.25
_PANEL_IN, _GAP_IN = 1.9, 0.1
_STATION_STYLE: dict[str, Any] = {"color": INK, "linewidth": 0.5, "linestyle": (0, (3, 3))}


def keogram(scene: Scene, drawing: DrawingOptions) -> Figure:
    data, sky_deg = scene.data, scene.points.sky_deg
    length_s = (data.span.end_ms - data.span.start_ms) / SECOND_MS
    fitting = (
        each for each in _CELLS_S if not each % scene.quantity.window_s and length_s <= each * _MAX_COLUMNS
    )
    cell_s = next(fitting, _CELLS_S[-1])
    # Longitudes are counted from the station's, so that the date line cuts no track.
    home_deg = data.site.place_deg or tuple(sky_deg[0, [IPP_LAT, IPP_LON]])
    lat_deg, lon_deg = sky_deg[:, IPP_LAT], sky_deg[:, IPP_LON]
    lon_deg = lon_deg + 360 * np.round((home_deg[1] - lon_deg) / 360)
    cell_deg = round_up(max(_MIN_CELL_DEG, float(np.ptp([lat_deg, lon_deg], axis=1).max()) / _MAX_ROWS))

    note = _meaning(scene, f"{format_window(cell_s)} × {drawing.number(cell_deg)}°", drawing)
    kind = drawing.say("Keogram", "Keograma")
    figure, bottom_in = new_scene_page(scene, drawing, 2 * _PANEL_IN + 0.9, kind, note, _keys(scene, drawing))
    upper, lower = (
        add_axes(
            figure, 0.78, bottom_in + 0.45 + place * (_PANEL_IN + _GAP_IN), PAGE_WIDTH_IN - 1.0, _PANEL_IN
        )
        for place in (1, 0)
    )
    for axes, places_deg, home, gid in (
        (upper, lat_deg, home_deg[0], "lat"),
        (lower, lon_deg, home_deg[1], "lon"),
    ):
        _paint(axes, scene, places_deg, cell_s, cell_deg)
        axes.set(gid=gid, facecolor=NO_DATA)
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        mark_hours(axes, data.span, drawing)
        if len(scene.sites) == 1 and data.site.place_deg:
            axes.axhline(home, **_STATION_STYLE)
    upper.yaxis.set_major_formatter(lambda value, _: format_latitude(value))
    lower.yaxis.set_major_formatter(lambda value, _: format_longitude(value, drawing))
    upper.set_ylabel(drawing.say("Latitude of the pierce point", "Latitude do ponto ionosférico"))
    lower.set_ylabel(drawing.say("Longitude of the pierce point", "Longitude do ponto ionosférico"))
    figure.align_ylabels()
    upper.tick_params(labelbottom=False)
    draw_local_time(upper, data.span, data.site.place_deg, drawing)
    name_hours(lower, data.span, drawing)
    return figure


def _paint(axes: Axes, scene: Scene, places_deg: Floats, cell_s: int, cell_deg: float) -> None:
    """Fill each cell that has points, with an index's largest value or TEC's mean."""
    data, points, index, scale = scene.data, scene.points, scene.quantity.index, scene.scale()
    edges_h = data.edges_h(cell_s)
    first, last = math.floor(places_deg.min() / cell_deg) - 1, math.floor(places_deg.max() / cell_deg) + 1
    shape = (last - first + 1, len(edges_h) - 1)
    rows = np.floor(places_deg / cell_deg).astype(int) - first
    cells = rows * shape[1] + data.windows(points.gps_ms, cell_s).clip(0, shape[1] - 1)
    values = np.full(shape[0] * shape[1], np.nan)
    if index:
        np.fmax.at(values, cells, points.value)
    else:
        values[cells] = np.bincount(cells, points.value)[cells] / np.bincount(cells)[cells]
    classes = scale.classes(values)
    if index:
        lost = cells[np.isnan(points.value)]
        classes[lost[is_calm(index, values[lost])]] = -2
    colours = to_bytes([*scale.colours, LOST_COLOUR, NO_DATA])[classes].reshape(*shape, 4)
    edges_deg = cell_deg * np.arange(first, last + 2)
    axes.pcolormesh(edges_h, edges_deg, colours, rasterized=True, gid="cells")


def _meaning(scene: Scene, cell: str, drawing: DrawingOptions) -> str:
    if scene.quantity.index:
        return drawing.say(
            f"Colour: the largest value in each cell of {cell}.",
            f"Cor: maior valor em cada célula de {cell}.",
        )
    return drawing.say(f"Colour: the mean in each cell of {cell}.", f"Cor: média em cada célula de {cell}.")


def _keys(scene: Scene, drawing: DrawingOptions) -> list[Artist]:
    keys: list[Artist] = [Patch(facecolor=NO_DATA, label=drawing.say("no data", "sem dados"))]
    if len(scene.lost):
        keys.append(Patch(facecolor=LOST_COLOUR, label=drawing.say("signal lost", "sinal perdido")))
    if scene.data.site.place_deg:
        if len(scene.sites) == 1:
            keys.append(Line2D([], [], label=drawing.say("station", "estação"), **_STATION_STYLE))
        keys.append(night_key(drawing))
    return keys
