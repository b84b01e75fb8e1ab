"""What keograms, sky plots and tracks share: the page, the colour bar, the dots and the satellites' names."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import HOUR_MS
from ionowatch.products.charts.layout import add_axes, add_heading, add_keys, new_page
from ionowatch.products.charts.words import format_span
from ionowatch.products.figures.points import Points, Scene
from ionowatch.products.maps.backdrop import HALO
from ionowatch.products.maps.page import add_colour_bar
from ionowatch.products.style import FAINT, INK, PAGE_WIDTH_IN, DrawingOptions
from ionowatch.support.arrays import Floats

Project = Callable[[Points], tuple[Floats, Floats]]

_BAR_WIDTH_IN, _BELOW_IN, _HEADING_IN = 4.8, 0.9, 0.45
_MAX_VECTOR_DOTS = 5000  # more make a PDF slow to open
_LOST_STYLE: dict[str, Any] = {"ls": "", "marker": "X", "ms": 5, "mfc": INK, "mec": "white", "mew": 0.4}


def new_scene_page(
    scene: Scene, drawing: DrawingOptions, body_in: float, kind: str, note: str, keys: Sequence[Artist]
) -> tuple[Figure, float]:
    """Make a figure with heading, colour bar, keys and footer, and say where its `body_in` of room start."""
    data, quantity = scene.data, scene.quantity
    notes = [" ".join([note, *scene.notes(drawing)])]
    figure, foot_in = new_page(_BELOW_IN + body_in + _HEADING_IN, data, drawing, notes, not quantity.index)
    add_heading(figure, drawing, data.site, format_span(drawing, data.span), f"{kind}: {quantity.title}")
    bar = add_axes(figure, (PAGE_WIDTH_IN - _BAR_WIDTH_IN) / 2 + 0.2, foot_in + 0.58, _BAR_WIDTH_IN, 0.11)
    add_colour_bar(bar, scene.scale(), quantity.label, drawing, quantity.index)
    add_keys(figure, foot_in + 0.1, keys)
    return figure, foot_in + _BELOW_IN


def lost_keys(scene: Scene, drawing: DrawingOptions) -> list[Artist]:
    label = drawing.say("value lost to slips", "sem valor: perda de ciclo")
    return [Line2D([], [], label=label, **_LOST_STYLE)] if len(scene.lost) else []


def draw_dots(axes: Axes, scene: Scene, project: Project) -> None:
    """Draw each value as a dot in its colour, and each lost one as a cross."""
    points, scale = scene.measured, scene.scale()
    (x, y), classes = project(points), scale.classes(points.value)
    is_many = len(points) > _MAX_VECTOR_DOTS
    size = (3.6 if scene.quantity.index else 2.6) * (0.65 if is_many else 1)
    style: dict[str, Any] = {"ms": size, "mew": 0, "rasterized": is_many, "scalex": False, "scaley": False}
    if scale.is_signed:  # its pale middle needs a rim to show on white
        axes.plot(x, y, "o", color=FAINT, zorder=2.5, **style)[0].set_markersize(size + 0.6)
    for number in dict.fromkeys(classes.tolist()):
        chosen = classes == number
        axes.plot(
            x[chosen], y[chosen], "o", color=scale.colours[number], gid=f"dots {number}", zorder=3, **style
        )
    axes.plot(*project(scene.lost), gid="lost", zorder=4, scalex=False, scaley=False, **_LOST_STYLE)


def name_tracks(axes: Axes, scene: Scene, project: Project) -> None:
    """Write each satellite's name at the end of its passes, wherever there is room."""
    points = scene.points[np.lexsort((scene.points.gps_ms, scene.points.satellite))]
    is_last = (np.diff(points.satellite, append=-1) != 0) | (np.diff(points.gps_ms, append=0) > HOUR_MS)
    ends = points[is_last]
    taken: list[Bbox] = [text.get_window_extent() for text in axes.texts]
    for name, x, y in zip(NAMES[ends.satellite].tolist(), *project(ends), strict=True):
        for right, up in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
            text = axes.annotate(name, (x, y), (8 * right, 5 * up), textcoords="offset points", zorder=6)
            text.set(size=6, ha="center", va="center", path_effects=HALO, gid="satellite")
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            text.remove()


def format_names_note(drawing: DrawingOptions) -> str:
    return drawing.say(
        "A satellite's name stands at the end of its pass, where there is room.",
        "O nome do satélite fica no fim da sua passagem, onde há espaço.",
    )
