"""Places the axes, headings and legends of a station's figures, in inches, so that days can be overlaid."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ionowatch.model.declare_index import Index
from ionowatch.model.results import StationSite
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import NIGHT_COLOUR
from ionowatch.products.charts.panel import (
    LINE_STYLES,
    OFF_SCALE_STYLE,
    has_bars,
    highest_shown,
    level_lines,
)
from ionowatch.products.charts.words import format_place, format_station, format_value
from ionowatch.products.style import (
    FAINT,
    LEVEL_COLOURS,
    LOST_COLOUR,
    NO_DATA,
    PAGE_WIDTH_IN,
    DrawingOptions,
    add_footer,
    footer_lines,
    new_figure,
)

_MARGIN_IN = 0.08
_FOOTER_LINES = 3  # the least that there is room for, so that usual figures have one size

_COMPACT = {
    "handlelength": 1.6,
    "handletextpad": 0.5,
    "columnspacing": 1.6,
    "borderaxespad": 0,
    "borderpad": 0,
}
_ROW_IN = 0.15


def new_page(
    body_in: float, data: ChartData, drawing: DrawingOptions, notes: Sequence[str], of_tec: bool = False
) -> tuple[Figure, float]:
    """A figure with its footer and `body_in` of room above that, and the height of the footer."""
    lines = footer_lines(PAGE_WIDTH_IN, drawing, data.settings, data.simulated, notes, of_tec)
    foot_in = 0.05 + 0.1 * max(len(lines), _FOOTER_LINES)
    figure = new_figure(PAGE_WIDTH_IN, round(foot_in + body_in, 2))
    add_footer(figure, drawing, data.settings, data.simulated, notes, of_tec)
    return figure, foot_in


def add_axes(
    figure: Figure, left_in: float, bottom_in: float, width_in: float, height_in: float, polar: bool = False
) -> Axes:
    across_in, up_in = figure.get_size_inches()
    box = (left_in / across_in, bottom_in / up_in, width_in / across_in, height_in / up_in)
    return figure.add_axes(box, polar=polar)


def add_heading(figure: Figure, drawing: DrawingOptions, site: StationSite, when: str, what: str) -> None:
    """Add two lines that name the station at the top left, and the subject at the top right."""
    width_in, height_in = figure.get_size_inches()
    x, first, second = _MARGIN_IN / width_in, 1 - 0.19 / height_in, 1 - 0.34 / height_in
    name = figure.text(x, first, f"{format_station(site)} · {when}", size=9.5, weight="bold")
    figure.text(x, second, format_place(drawing, site), size=7.5, color=FAINT)
    subject = figure.text(1 - x, first, what, size=9, ha="right")
    room = subject.get_window_extent().x0 - 3 * _MARGIN_IN * figure.dpi
    name.set_fontsize(9.5 * min(1, room / name.get_window_extent().width))  # a marker's name can be long


def add_keys(figure: Figure, top_in: float, *rows: Sequence[Artist]) -> None:
    """Add centred rows of legend keys. The middle of the first is at `top_in`."""
    for place, row in enumerate(filter(None, rows)):
        anchor = (0.53, (top_in - place * _ROW_IN) / figure.get_figheight())
        figure.legend(handles=row, loc="center", bbox_to_anchor=anchor, ncols=len(row), **_COMPACT)


def level_keys(index: Index, drawing: DrawingOptions) -> list[Artist]:
    """Make a legend key for each level, like `low ≤ 0.05`, `moderate ≤ 0.2` and `strong > 0.2`."""
    keys: list[Artist] = []
    bounds = [f"≤ {drawing.number(limit)}" for limit in index.limits]
    bounds += [f"> {drawing.number(limit)}" for limit in index.limits[-1:]]
    for level, bound in zip(index.levels, bounds, strict=True):
        label, colour = f"{drawing.level(level)} {bound}", LEVEL_COLOURS[level]
        if has_bars(index):
            keys.append(Patch(facecolor=colour, label=label))
        else:
            keys.append(Line2D([], [], ls="", marker="o", ms=4, mew=0, color=colour, label=label))
    return keys


def line_keys(index: Index, drawing: DrawingOptions) -> list[Artist]:
    keys: list[Artist] = []
    for name, level in zip(level_lines(index), index.levels[1:][-2:], strict=True):
        label = drawing.say(f"start of {level}", f"início do nível {drawing.level(level)}")
        keys.append(Line2D([], [], label=label, **LINE_STYLES[name]))
    return keys


def mark_keys(data: ChartData, indices: list[Index], drawing: DrawingOptions) -> list[Artist]:
    """Make the legend keys for off-scale values, missing data and night, where the picture has them."""
    keys: list[Artist] = []
    heights = {index: data.by_window(index) for index in indices if not index.is_count}
    peaks = [
        peak for index, each in heights.items() if (peak := np.fmax.reduce(each)) > highest_shown(index, each)
    ]
    if peaks:
        label = drawing.say("off the scale", "fora da escala")
        if len(indices) == 1:
            label += f", {drawing.say('up to', 'até')} {format_value(drawing, float(peaks[0]))}"
        keys.append(Line2D([], [], label=label, **OFF_SCALE_STYLE))
    if any(np.isnan(each).any() for each in heights.values()):
        keys.append(Patch(facecolor=NO_DATA, label=drawing.say("no data", "sem dados")))
    if any(data.lost(index).any() for index in heights):
        keys.append(Patch(facecolor=LOST_COLOUR, label=drawing.say("signal lost", "sinal perdido")))
    if data.site.place_deg is not None:
        keys.append(night_key(drawing))
    return keys


def night_key(drawing: DrawingOptions) -> Artist:
    return Line2D(
        [], [], color=NIGHT_COLOUR, lw=3.6, solid_capstyle="butt", label=drawing.say("night", "noite")
    )
