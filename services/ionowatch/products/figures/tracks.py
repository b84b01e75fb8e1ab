"""The tracks of the pierce points on a map."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ionowatch.gnss.geometry import IPP_LAT, IPP_LON
from ionowatch.model.magnetic import IGRF_YEARS
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.products.charts.layout import add_axes
from ionowatch.products.figures.frame import (
    draw_dots,
    format_names_note,
    lost_keys,
    name_tracks,
    new_scene_page,
)
from ionowatch.products.figures.points import Points, Scene
from ionowatch.products.maps.backdrop import EQUATOR, add_ground, add_lines, equator_on
from ionowatch.products.maps.grid import POINT_REACH_KM
from ionowatch.products.maps.marks import Marks
from ionowatch.products.maps.region import Footprint, Region
from ionowatch.products.style import INK, PAGE_WIDTH_IN, DrawingOptions
from ionowatch.support.arrays import Floats

_WIDEST_IN, _TALLEST_IN = 5.9, 5.2


def track_map(scene: Scene, drawing: DrawingOptions) -> Figure:
    region, year = _region(scene), min(scene.data.date.year, IGRF_YEARS[-1])
    equator = equator_on(
        region, year, scene.data.settings.shell_height_km if scene.quantity.index else TEC_SHELL_KM
    )
    left, right, bottom, top = region.box
    shape = region.aspect * (top - bottom) / (right - left)
    height_in = min(_WIDEST_IN * shape, _TALLEST_IN)

    station = drawing.say("station", "estação")
    keys: list[Artist] = [Line2D([], [], ls="", marker="^", ms=6, mew=0, color=INK, label=station)]
    if equator:
        label = f"{drawing.say('magnetic equator', 'equador magnético')} (IGRF, {year})"
        keys.append(Line2D([], [], label=label, **EQUATOR))
    note = drawing.say(
        "Dots: pierce points. No dot: no data.", "Pontos: pontos ionosféricos. Sem ponto: sem dados."
    )
    if is_one_station := len(scene.sites) == 1:
        note += f" {format_names_note(drawing)}"
    kind = drawing.say("Tracks", "Trajetórias")
    figure, bottom_in = new_scene_page(
        scene, drawing, height_in + 0.3, kind, note, keys + lost_keys(scene, drawing)
    )
    axes = add_axes(
        figure, (PAGE_WIDTH_IN - height_in / shape) / 2 + 0.2, bottom_in + 0.25, height_in / shape, height_in
    )

    def project(points: Points) -> tuple[Floats, Floats]:
        return region.project(points.sky_deg[:, IPP_LAT], points.sky_deg[:, IPP_LON])

    add_ground(axes, region, drawing)
    add_lines(axes, region, drawing)
    if equator:
        axes.plot(*equator, **EQUATOR)
    draw_dots(axes, scene, project)
    Marks(axes, region, scene.sites, scene.scale(), per_station=False).fix_stations()
    if is_one_station:
        name_tracks(axes, scene, project)
    return figure


def _region(scene: Scene) -> Region:
    footprint = Footprint()
    places_deg = np.array([site.place_deg for site in scene.sites if site.place_deg], float).reshape(-1, 2)
    for lat_deg, lon_deg in (places_deg.T, scene.points.sky_deg[:, [IPP_LAT, IPP_LON]].T):
        footprint.add(lat_deg, lon_deg, POINT_REACH_KM / 2)
    return footprint.region()
