"""The chart of a station's activity by date and local time."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator

from ionowatch.model.declare_index import Index
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.layout import add_axes, add_heading, add_keys, new_page
from ionowatch.products.charts.nights import LONGEST_BLANK, NightGrid, Nights, night_h
from ionowatch.products.charts.panel import LINE_STYLES, colour_range, level_lines
from ionowatch.products.charts.words import format_window, name_gps_time, name_local_time
from ionowatch.products.style import INK, NO_DATA, DrawingOptions, localise

_BELOW_IN, _AXES_IN, _ABOVE_IN = 0.7, 2.7, 0.5
_MAX_DATES = 7
_SHADES = (("#cde8f8", "#3f9fdc"), ("#f7d560", "#e68a00"), ("#d93a25", "#2b0508"))  # low, moderate, strong
_SUN_STYLE: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": (0, (3, 2))}


def activity_chart(nights: Nights, last: ChartData, drawing: DrawingOptions) -> Figure:
    """Draw a station's activity by date and local time.

    `last` is any of the days, and gives the station and the settings.
    """
    index, grid, place_deg = nights.index, nights.grid(), last.site.place_deg
    body_in = _BELOW_IN + _AXES_IN + _ABOVE_IN
    figure, foot_in = new_page(body_in, last, drawing, [_meaning(nights, grid, drawing)])
    axes = add_axes(figure, 0.62, foot_in + _BELOW_IN, 5.35, _AXES_IN)
    scale = LogNorm(*colour_range(index, grid.values))
    image = axes.imshow(
        np.maximum(grid.values, 1e-12),  # on a logarithmic scale, 0 would read as no data
        _colours(index, scale).with_extremes(bad=NO_DATA),
        scale,
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(-0.5, len(grid.evenings_ms) - 0.5, grid.edges_h[0], grid.edges_h[-1]),
    )
    hours = [hour for hour in range(12, 37, 3) if grid.edges_h[0] <= hour <= grid.edges_h[-1]]
    axes.set_yticks(hours, [f"{hour % 24:02d}" for hour in hours])
    _name_dates(axes, grid, drawing)
    _add_colour_bar(add_axes(figure, 6.1, foot_in + _BELOW_IN, 0.13, _AXES_IN), image, index, drawing)

    keys: list[Patch | Line2D] = [Patch(facecolor=NO_DATA, label=drawing.say("no data", "sem dados"))]
    if place_deg is None:
        axes.set_ylabel(name_gps_time(drawing))
    else:
        axes.set_ylabel(name_local_time(drawing))
        _draw_sun(axes, grid, place_deg)
        label = drawing.say("sunset and sunrise", "pôr e nascer do Sol")
        keys.append(Line2D([], [], label=label, **_SUN_STYLE))
    add_keys(figure, foot_in + 0.14, keys)

    when = drawing.say(" to ", " a ").join(map(drawing.date, (nights.days[0], nights.days[-1])))
    add_heading(figure, drawing, last.site, when, drawing.title(index))
    return figure


def _colours(index: Index, scale: LogNorm) -> Colormap:
    """Build a colour map whose hue changes at the green and the red line, as in the bars of a day."""
    if not index.limits:
        return colormaps["YlGnBu"]
    stops = [0, *(float(scale(max(limit, scale.vmin or 0))) for limit in index.limits[-2:]), 1]
    shades = [pair for level, ends in enumerate(_SHADES) for pair in zip(stops[level:], ends, strict=False)]
    return LinearSegmentedColormap.from_list("levels", shades, 2048)


def _name_dates(axes: Axes, grid: NightGrid, drawing: DrawingOptions) -> None:
    dated = [(column, ms) for column, ms in enumerate(grid.evenings_ms) if ms is not None]
    columns, evenings_ms = zip(*dated[:: math.ceil(len(grid.evenings_ms) / _MAX_DATES)], strict=True)
    axes.set_xticks(columns, [drawing.date(ms) for ms in evenings_ms], size=7)
    if len(dated) <= 100:
        axes.set_xticks([column for column, _ in dated], minor=True)
    axes.set_xlabel(drawing.say("Date on which the night begins", "Data em que a noite começa"))
    for column in (column for column, ms in enumerate(grid.evenings_ms) if ms is None):
        style: dict[str, Any] = {"facecolor": "white", "edgecolor": INK, "hatch": "///", "linewidth": 0.4}
        axes.axvspan(column - 0.5, column + 0.5, gid="left out", **style)


def _draw_sun(axes: Axes, grid: NightGrid, place_deg: tuple[float, float]) -> None:
    nights_h = np.array([(np.nan,) * 2 if ms is None else night_h(place_deg, ms) for ms in grid.evenings_ms])
    nights_h[np.isin(np.round(np.diff(nights_h)[:, 0], 6), (0, 24))] = np.nan  # it neither sets nor rises
    sides = (np.arange(len(nights_h))[:, None] + (-0.5, 0.5)).ravel()
    halo = [withStroke(linewidth=1.5, foreground="white")]
    for name, hours in zip(("sunset", "sunrise"), nights_h.T, strict=True):
        axes.plot(
            sides, hours.repeat(2), gid=name, path_effects=halo, scalex=False, scaley=False, **_SUN_STYLE
        )


def _add_colour_bar(axes: Axes, image: AxesImage, index: Index, drawing: DrawingOptions) -> None:
    bar = axes.figure.colorbar(image, axes, extend="both", ticks=LogLocator(subs=(1, 2, 5)))
    bar.minorticks_off()
    bar.set_label(drawing.quantity(index))
    localise(axes.yaxis, drawing)
    halo = [withStroke(linewidth=2.6, foreground="white")]
    for name, limit in level_lines(index).items():
        axes.axhline(limit, gid=name, color=LINE_STYLES[name]["color"], linewidth=1.4, path_effects=halo)


def _meaning(nights: Nights, grid: NightGrid, drawing: DrawingOptions) -> str:
    cell = format_window(nights.cell_s)
    text = drawing.say(f"Colour: the largest value in each {cell}.", f"Cor: maior valor a cada {cell}.")
    if nights.index.limits:
        text += drawing.say(
            " Moderate begins at the scale's green line, and strong at its red one.",
            " O nível moderado começa na linha verde da escala, e o forte na vermelha.",
        )
    if None in grid.evenings_ms:
        text += drawing.say(
            f" Hatched: over {LONGEST_BLANK} nights with no data, left out.",
            f" Hachura: mais de {LONGEST_BLANK} noites sem dados, omitidas.",
        )
    return text
