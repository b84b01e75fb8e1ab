"""The fixed parts of a run's maps: land, outlines, meridians and parallels, and the magnetic equator."""

from collections.abc import Iterator
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke

from ionowatch.model.geography import Detail, Layer, magnetic_equator, outlines
from ionowatch.products.maps.region import Region
from ionowatch.products.style import FAINT, INK, NO_DATA, DrawingOptions
from ionowatch.support.arrays import Flags, Floats

SEA, LAND = "#ffffff", NO_DATA
EQUATOR: dict[str, Any] = {"color": "#007a4d", "linewidth": 1.1, "linestyle": (0, (5, 2))}
HALO: list[Any] = [withStroke(linewidth=1.6, foreground="white")]  # keeps a name legible on any colour

_WIDTHS: dict[Layer, float] = {"land": 0.45, "countries": 0.35, "states": 0.15}
_FINE_DEG, _STATES_DEG = 30, 90  # the widest maps with fine outlines, and with states
_TICKS_DEG = (1, 2, 5, 10, 15, 20, 30, 60)


def add_ground(axes: Axes, region: Region, drawing: DrawingOptions) -> None:
    """Draw the sea, land, lakes and ticks, which lie under the values."""
    axes.set(xlim=region.box[:2], ylim=region.box[2:], facecolor=SEA)
    fills: dict[Layer, str] = {"land": LAND, "lakes": SEA}
    for layer, colour in fills.items():
        rings = [points for _, points in _shapes(region, layer)]
        axes.add_collection(
            PolyCollection(rings, facecolors=colour, linewidths=0, antialiaseds=False, rasterized=True), False
        )
    if region.pole:
        axes.set(xticks=[], yticks=[])
        return
    lons_deg, lats_deg = _ticks(*region.box[:2]), _ticks(*region.box[2:])
    axes.set_xticks(lons_deg, [format_longitude(each, drawing) for each in lons_deg])
    axes.set_yticks(lats_deg, [format_latitude(each) for each in lats_deg])


def add_lines(axes: Axes, region: Region, drawing: DrawingOptions) -> list[Artist]:
    """Draw and return the frame, outlines and graticule, which lie over the values."""
    lines: list[Artist] = [*axes.spines.values()]
    for layer, width in _WIDTHS.items():
        if layer != "states" or region.width_deg <= _STATES_DEG:
            paths = [_without_cuts(*shape) for shape in _shapes(region, layer)]
            lines.append(axes.add_collection(LineCollection(paths, colors=INK, linewidths=width), False))
    return lines + _add_graticule(axes, region, drawing)


def equator_on(region: Region, year: int, height_km: float) -> tuple[Floats, Floats] | None:
    """The x and y of the magnetic equator, unless it passes outside the map."""
    if region.pole:
        return None
    lon_deg, lat_deg = magnetic_equator(year, height_km)[:-1].T
    x = np.linspace(region.box[0], region.box[1], 361)
    y = np.interp(x, lon_deg, lat_deg, period=360)
    return (x, y) if region.holds(x, y).any() else None


def format_longitude(lon_deg: float, drawing: DrawingOptions) -> str:
    east_deg = round(lon_deg + 180) % 360 - 180
    side = drawing.say("E", "L") if east_deg > 0 else drawing.say("W", "O")
    return f"{abs(east_deg)}°{side if east_deg % 180 else ''}"


def format_latitude(lat_deg: float) -> str:
    return f"{abs(lat_deg):.0f}°{'N' if lat_deg > 0 else 'S' if lat_deg else ''}"


def _ticks(low_deg: float, high_deg: float, max_ticks: int = 7) -> Floats:
    step_deg = next((each for each in _TICKS_DEG if (high_deg - low_deg) / each <= max_ticks), _TICKS_DEG[-1])
    return np.arange(np.ceil(low_deg / step_deg), np.floor(high_deg / step_deg) + 1) * step_deg


def _shapes(region: Region, layer: Layer) -> Iterator[tuple[Floats, Floats]]:
    """The outlines that may show, each as it is on the Earth and as it is on the map."""
    detail: Detail = "fine" if region.width_deg <= _FINE_DEG else "coarse"
    shapes, corners = _outlines(layer, detail)
    if region.pole:
        for shape in compress(shapes, (region.pole * corners[:, :, 1]).max(axis=1) > 0):
            points = np.column_stack(region.project(shape[:, 1], shape[:, 0]))
            if _may_show(region, points.min(axis=0), points.max(axis=0)):
                yield shape, points
        return
    for turn in np.array([(-360, 0), (0, 0), (360, 0)]):
        for shape in compress(shapes, _may_show(region, corners[:, 0] + turn, corners[:, 1] + turn)):
            yield shape, shape + turn


@cache
def _outlines(layer: Layer, detail: Detail) -> tuple[list[Floats], Floats]:
    """A layer's shapes, and the lowest and the highest corner of each."""
    shapes = outlines(layer, detail)
    points, starts = np.concatenate(shapes), np.cumsum([0, *map(len, shapes[:-1])])
    return shapes, np.stack(
        [np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)], axis=1
    )


def _may_show(region: Region, lowest: Floats, highest: Floats) -> Flags:
    left, right, bottom, top = region.box
    return np.asarray(((highest >= (left, bottom)) & (lowest <= (right, top))).all(axis=-1))


def _without_cuts(shape: Floats, points: Floats) -> Floats:
    """Break an outline where its edge is only a cut.

    Land is cut open along 180°, and Antarctica along 0° and at the pole too. Those edges are no coast.
    """
    lon_deg, lat_deg = shape.T
    on_cut = (np.abs(lon_deg) == 180) | ((lon_deg == 0) & (lat_deg < -60)) | (lat_deg == -90)
    return np.insert(points, np.flatnonzero(on_cut[1:] & on_cut[:-1]) + 1, np.nan, axis=0)


def _add_graticule(axes: Axes, region: Region, drawing: DrawingOptions) -> list[Artist]:
    style: dict[str, Any] = {"color": FAINT, "linewidth": 0.25, "linestyle": (0, (2, 6))}
    if not region.pole:
        meridians = [axes.axvline(x, **style) for x in axes.get_xticks()]
        return [*meridians, *(axes.axhline(y, **style) for y in axes.get_yticks())]

    left, right, bottom, top = region.box
    along = np.linspace(0, 1, 1000)
    artists: list[Artist] = []
    # A meridian is named where it leaves the map, and a parallel inside it.
    for lon_deg in range(-180, 180, 30 if region.width_deg > _FINE_DEG else 15):
        x, y = region.project(region.pole * (85 - 85 * along), np.full(len(along), float(lon_deg)))
        artists += axes.plot(x, y, **style)
        if len(inside := np.flatnonzero(region.holds(x, y))):
            last = min(inside[-1] + 1, len(along) - 1)
            _name_at_edge(axes, region, x[last], y[last], format_longitude(lon_deg, drawing))
    for lat_deg in region.pole * np.arange(10.0, 90, 10 if region.width_deg > _FINE_DEG else 5):
        x, y = region.project(np.full(len(along), lat_deg), region.middle_deg + 360 * along)
        artists += axes.plot(x, y, **style)
        inner = (left + 1.5 < x) & (x < right - 1.5) & (bottom + 1 < y) & (y < top - 1)
        if inner.any():
            first = inner.argmax()
            name = format_latitude(lat_deg)
            artists.append(axes.text(x[first], y[first], name, size=6.5, ha="center", path_effects=HALO))
    return artists


def _name_at_edge(axes: Axes, region: Region, x: float, y: float, name: str) -> None:
    """Write a name at the map's edge, for a point just outside it. The top is taken by the title."""
    left, right, bottom, top = region.box
    if y < top:
        appearance: dict[str, Any] = {"xytext": (0, -3), "ha": "center", "va": "top"}
        if y >= bottom:
            appearance = {
                "xytext": (-3 if x < left else 3, 0),
                "ha": "right" if x < left else "left",
                "va": "center",
            }
        at = (min(max(x, left), right), max(y, bottom))
        axes.annotate(name, at, textcoords="offset points", size=7.5, annotation_clip=False, **appearance)
