"""A sky plot: where in a station's sky each value was measured."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ionowatch.gnss.geometry import AZIMUTH, ELEVATION
from ionowatch.products.charts.layout import add_axes
from ionowatch.products.charts.sky import draw_sky_grid
from ionowatch.products.figures.frame import (
    draw_dots,
    format_names_note,
    lost_keys,
    name_tracks,
    new_scene_page,
)
from ionowatch.products.figures.points import Points, Scene
from ionowatch.products.style import FAINT, NO_DATA, PAGE_WIDTH_IN, DrawingOptions
from ionowatch.support.arrays import Floats

_SIDE_IN = 4.6


def sky_plot(scene: Scene, drawing: DrawingOptions) -> Figure:
    settings = scene.data.settings
    mask_deg = settings.mask if scene.quantity.index else settings.tec_mask
    note = drawing.say("Rings: elevation. ", "Círculos: elevação. ") + format_names_note(drawing)
    below = Patch(facecolor=NO_DATA, label=drawing.say("below the mask", "abaixo da máscara"))
    blank = Patch(
        facecolor="white", edgecolor=FAINT, linewidth=0.4, label=drawing.say("no data", "sem dados")
    )
    keys = [below, blank, *lost_keys(scene, drawing)]
    kind = drawing.say("Sky plot", "Mapa do céu")
    figure, bottom_in = new_scene_page(scene, drawing, _SIDE_IN + 0.4, kind, note, keys)
    axes = add_axes(
        figure, (PAGE_WIDTH_IN - _SIDE_IN) / 2 + 0.2, bottom_in + 0.25, _SIDE_IN, _SIDE_IN, polar=True
    )
    axes.fill_between(
        np.linspace(0, 2 * np.pi, 181), 90 - mask_deg, 90, color=NO_DATA, linewidth=0, gid="mask"
    )
    draw_sky_grid(axes, 0, drawing, 7)
    draw_dots(axes, scene, _project)
    name_tracks(axes, scene, _project)
    return figure


def _project(points: Points) -> tuple[Floats, Floats]:
    return np.radians(points.sky_deg[:, AZIMUTH]), 90 - points.sky_deg[:, ELEVATION]
