"""One index against the hours of a span. A chart has one such panel, and a summary page several.

Each artist has a `gid` that says what it shows.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ionowatch.model.declare_index import IRREGULARITY, Index
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import add_boxes, mark_hours, shade
from ionowatch.products.style import (
    GREEN_LINE,
    INK,
    LEVEL_COLOURS,
    LOST_COLOUR,
    NO_DATA,
    RED_LINE,
    DrawingOptions,
)
from ionowatch.support.arrays import Flags, Floats

OFF_SCALE_STYLE: dict[str, Any] = {"ls": "", "marker": "^", "ms": 4.5, "mew": 0.5, "mfc": "white", "mec": INK}
LINE_STYLES: dict[str, dict[str, Any]] = {
    "green line": {"color": GREEN_LINE, "linestyle": (0, (5, 2)), "linewidth": 0.8},
    "red line": {"color": RED_LINE, "linestyle": "-", "linewidth": 0.8},
}


def has_bars(index: Index) -> bool:
    return IRREGULARITY in index.groups


def level_lines(index: Index) -> dict[str, float]:
    """The limit at which each threshold line is drawn.

    As in the paper, moderate begins at the green line and strong at the red one.
    """
    return dict(zip(list(LINE_STYLES)[-len(index.limits) :], index.limits[-2:], strict=False))


def draw_panel(
    axes: Axes, data: ChartData, index: Index, drawing: DrawingOptions, headroom: float = 1.08, ticks: int = 7
) -> None:
    heights, edges_h = data.by_window(index), data.edges_h(index.window_s)
    top = highest_shown(index, heights)
    if not index.is_count:
        shade(axes, edges_h, np.isnan(heights), NO_DATA, "no data")
    if np.any(lost := data.lost(index)):
        shade(axes, edges_h, lost, LOST_COLOUR, "signal lost", zorder=0.5)
    if has_bars(index):
        _bars(axes, index, edges_h, heights, top)
    else:
        _dots(axes, data, index, top)
    if np.any(beyond := heights > top):
        middle_h = (edges_h[:-1] + edges_h[1:])[beyond] / 2
        axes.plot(middle_h, np.full(len(middle_h), top), gid="off the scale", zorder=5, **OFF_SCALE_STYLE)
    for name, limit in level_lines(index).items():
        axes.axhline(limit, gid=name, zorder=4, **LINE_STYLES[name])

    # A receiver's biases can put its TEC below zero.
    axes.set_ylim(headroom * float(data.rows(index).value.min(initial=0)), headroom * top)
    mark_hours(axes, data.span, drawing)
    _mark_values(axes, MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=index.is_count), drawing)


def by_level(index: Index, values: Floats) -> Iterator[tuple[str, Flags]]:
    """Yield each level, and which of the values have it. An index without levels has one, with no name."""
    levels = index.levels_of(values)
    for level in index.levels or ("",):
        yield level, (levels == level) & ~np.isnan(values)


def _mark_values(axes: Axes, locator: MaxNLocator, drawing: DrawingOptions) -> None:
    """Label the ticks of the value axis, all with the same decimals and the language's mark."""
    bottom, top = axes.get_ylim()
    ticks = np.asarray(locator.tick_values(bottom, top))
    decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-9))
    shown = ticks[(ticks >= bottom) & (ticks <= top)]
    axes.set_yticks(shown, [drawing.number(tick, f".{decimals}f") for tick in shown])


def _bars(axes: Axes, index: Index, edges_h: Floats, heights: Floats, top: float) -> None:
    margin_h = 0.08 * np.diff(edges_h) * (index.window_s > 300)  # a gap between thin bars would shimmer
    left_h, right_h = edges_h[:-1] + margin_h, edges_h[1:] - margin_h
    # A bar under a pixel wide could fall between two, and its peak go unseen.
    outline = 72 / axes.figure.dpi * (0.84 * axes.bbox.width < len(heights))
    for level, chosen in by_level(index, heights):
        colour, shown = LEVEL_COLOURS[level], np.minimum(heights[chosen], top)
        style: dict[str, Any] = {"linewidth": outline, "edgecolor": colour}
        add_boxes(axes, left_h[chosen], right_h[chosen], shown, colour, f"bars {level}".strip(), **style)


def _dots(axes: Axes, data: ChartData, index: Index, top: float) -> None:
    rows = data.rows(index)
    rows = rows[rows.value <= top]
    middle_h = data.span.hours((rows.start_ms + rows.gps_ms) // 2)
    for level, chosen in by_level(index, rows.value):
        style: dict[str, Any] = {"markersize": 1.8, "markeredgewidth": 0, "color": LEVEL_COLOURS[level]}
        axes.plot(middle_h[chosen], rows.value[chosen], "o", gid=f"dots {level}".strip(), **style)


def highest_shown(index: Index, heights: Floats) -> float:
    """The top of the value axis: the peak, unless that stands far above both the ceiling and the rest.

    A quiet day must look quiet, so the axis reaches past the red line, or else a tenth of the ceiling.
    """
    ceiling = index.ceiling
    min_top = 1.25 * index.limits[-1] if index.limits else (ceiling or 0) / 10
    max_top = np.inf if ceiling is None or index.is_count else ceiling
    if np.isnan(heights).all():
        return min_top or 1.0
    peak, usual = map(float, np.nanpercentile(heights, [100, 95], method="lower"))
    return max(min_top, min(peak, max(max_top, 2 * usual))) or 1.0


def colour_range(index: Index, values: Floats) -> tuple[float, float]:
    """The ends of a logarithmic scale. They don't depend on the values, so stations and seasons compare."""
    top = index.ceiling or float(np.nanmax(values)) or 1.0
    limits = [limit for limit in index.limits if limit > 0]
    return min([top / 250, *(limit / 2 for limit in limits)]), max([top, *(2 * limit for limit in limits)])
