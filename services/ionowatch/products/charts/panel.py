"""One index against the hours of a day. A chart has one such panel, and a summary page several.

Each artist has a `gid` that says what it shows.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.markers import TICKDOWN
from matplotlib.ticker import MaxNLocator

from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.declare_index import IRREGULARITY, Index
from ionowatch.products.charts.day import ChartDay
from ionowatch.products.charts.nights import night_h
from ionowatch.products.charts.words import name_gps_time, name_local_time
from ionowatch.products.style import (
    GREEN_LINE,
    INK,
    LEVEL_COLOURS,
    LOST_COLOUR,
    NO_DATA,
    RED_LINE,
    DrawingOptions,
)
from ionowatch.support.arrays import Flags, Floats, Ints

NIGHT_COLOUR = "#27304f"
OFF_SCALE_STYLE: dict[str, Any] = {"ls": "", "marker": "^", "ms": 4.5, "mew": 0.5, "mfc": "white", "mec": INK}
LINE_STYLES: dict[str, dict[str, Any]] = {
    "green line": {"color": GREEN_LINE, "linestyle": (0, (5, 2)), "linewidth": 0.8},
    "red line": {"color": RED_LINE, "linestyle": "-", "linewidth": 0.8},
}

_HOURS = range(0, 25, 3)
_NIGHT_STRIP_IN = 0.05


def has_bars(index: Index) -> bool:
    return IRREGULARITY in index.groups


def level_lines(index: Index) -> dict[str, float]:
    """The limit at which each threshold line is drawn.

    As in the paper, moderate begins at the green line and strong at the red one.
    """
    return dict(zip(list(LINE_STYLES)[-len(index.limits) :], index.limits[-2:], strict=False))


def draw_panel(
    axes: Axes, day: ChartDay, index: Index, drawing: DrawingOptions, headroom: float = 1.08, ticks: int = 7
) -> None:
    heights = day.by_window(index)
    edges_h, top = np.linspace(0, 24, len(heights) + 1), highest_shown(index, heights)
    if not index.is_count:
        from_h, to_h = edges_h[_runs(np.isnan(heights))].T
        _boxes(axes, from_h, to_h, 1, NO_DATA, "no data", zorder=0, transform=axes.get_xaxis_transform())
    if np.any(lost := day.lost(index)):
        from_h, to_h = edges_h[_runs(lost)].T
        _boxes(
            axes,
            from_h,
            to_h,
            1,
            LOST_COLOUR,
            "signal lost",
            zorder=0.5,
            transform=axes.get_xaxis_transform(),
        )
    if has_bars(index):
        _bars(axes, index, edges_h, heights, top)
    else:
        _dots(axes, day, index, top)
    if np.any(beyond := heights > top):
        middle_h = edges_h[:-1][beyond] + edges_h[1] / 2
        axes.plot(middle_h, np.full(len(middle_h), top), gid="off the scale", zorder=5, **OFF_SCALE_STYLE)
    for name, limit in level_lines(index).items():
        axes.axhline(limit, gid=name, zorder=4, **LINE_STYLES[name])

    axes.set(xlim=(0, 24), ylim=(0, headroom * top))
    axes.set_xticks(_HOURS, [f"{hour:02d}" for hour in _HOURS])
    _mark_values(axes, MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=index.is_count), drawing)


def name_hours(axes: Axes, drawing: DrawingOptions) -> None:
    # As minor ticks, these would take a fifth of a chart's time.
    style: dict[str, Any] = {"markersize": 2, "markeredgewidth": 0.4, "color": INK, "clip_on": False}
    axes.plot(range(25), [0] * 25, ls="", marker=TICKDOWN, transform=axes.get_xaxis_transform(), **style)
    axes.set_xlabel(name_gps_time(drawing))


def draw_local_time(axes: Axes, day: ChartDay, drawing: DrawingOptions) -> None:
    """Draw a strip above the panel that is dark at night, with the hours of mean solar time."""
    if day.site.place_deg is None:
        return
    ahead_h = day.site.place_deg[1] / 15
    strip = axes.inset_axes((0, 1, 1, _NIGHT_STRIP_IN * axes.figure.dpi / axes.bbox.height), gid="local time")
    nights_h = [night_h(day.site.place_deg, day.day_ms + days * DAY_MS) for days in (-1, 0, 1)]
    dusk_h, dawn_h = np.clip(np.array(nights_h).T + np.array([-24, 0, 24]) - ahead_h, 0, 24)
    _boxes(strip, dusk_h[dawn_h > dusk_h], dawn_h[dawn_h > dusk_h], 1, NIGHT_COLOUR, "night")
    local_h = [hour for hour in range(-12, 37, 3) if 0 <= hour - ahead_h <= 24]
    strip.set_xticks([hour - ahead_h for hour in local_h], [f"{hour % 24:02d}" for hour in local_h])
    strip.set(xlim=(0, 24), ylim=(0, 1), yticks=[])
    strip.xaxis.tick_top()
    strip.xaxis.set_label_position("top")
    strip.set_xlabel(name_local_time(drawing))


def by_level(index: Index, values: Floats) -> Iterator[tuple[str, Flags]]:
    """Yield each level, and which of the values have it. An index without levels has one, with no name."""
    levels = index.levels_of(values)
    for level in index.levels or ("",):
        yield level, (levels == level) & ~np.isnan(values)


def _mark_values(axes: Axes, locator: MaxNLocator, drawing: DrawingOptions) -> None:
    """Label the ticks of the value axis, all with the same decimals and the language's mark."""
    top = axes.get_ylim()[1]
    ticks = np.asarray(locator.tick_values(0, top))
    decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-9))
    shown = ticks[(ticks >= 0) & (ticks <= top)]
    axes.set_yticks(shown, [drawing.number(tick, f".{decimals}f") for tick in shown])


def _bars(axes: Axes, index: Index, edges_h: Floats, heights: Floats, top: float) -> None:
    margin_h = 0.08 * edges_h[1] if index.window_s > 300 else 0  # a gap between thin bars would shimmer
    for level, chosen in by_level(index, heights):
        left_h, right_h = edges_h[:-1][chosen] + margin_h, edges_h[1:][chosen] - margin_h
        shown = np.minimum(heights[chosen], top)
        _boxes(axes, left_h, right_h, shown, LEVEL_COLOURS[level], f"bars {level}".strip())


def _dots(axes: Axes, day: ChartDay, index: Index, top: float) -> None:
    rows = day.rows(index)
    rows = rows[rows.value <= top]
    middle_h = ((rows.start_ms + rows.gps_ms) / 2 - day.day_ms) / HOUR_MS
    for level, chosen in by_level(index, rows.value):
        style: dict[str, Any] = {"markersize": 1.8, "markeredgewidth": 0, "color": LEVEL_COLOURS[level]}
        axes.plot(middle_h[chosen], rows.value[chosen], "o", gid=f"dots {level}".strip(), **style)


def _boxes(
    axes: Axes, left: Floats, right: Floats, top: Floats | float, colour: str, gid: str, **style: Any
) -> None:
    """Draw rectangles as one collection, since a patch for each bar takes many times as long."""
    left, right, top, bottom = np.broadcast_arrays(left, right, top, 0.0)
    corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]]).transpose(2, 0, 1)
    boxes = PolyCollection(list(corners), facecolor=colour, linewidth=0, antialiased=False, gid=gid)
    boxes.update(style)
    axes.add_collection(boxes, autolim=False)


def _runs(flags: Flags) -> Ints:
    """The first place of each run of True, and the place after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def highest_shown(index: Index, heights: Floats) -> float:
    """The top of the value axis: the peak, unless that stands far above both the ceiling and the rest.

    A quiet day must look quiet, so the axis reaches past the red line, or else a tenth of the ceiling.
    """
    ceiling = index.ceiling
    min_top = 1.25 * index.limits[-1] if index.limits else (ceiling or 0) / 10
    max_top = np.inf if ceiling is None or index.is_count else ceiling
    peak, usual = map(float, np.nanpercentile(heights, [100, 95], method="lower"))
    return max(min_top, min(peak, max(max_top, 2 * usual))) or 1.0


def colour_range(index: Index, values: Floats) -> tuple[float, float]:
    """The ends of a logarithmic scale. They don't depend on the values, so stations and seasons compare."""
    top = index.ceiling or float(np.nanmax(values)) or 1.0
    limits = [limit for limit in index.limits if limit > 0]
    return min([top / 250, *(limit / 2 for limit in limits)]), max([top, *(2 * limit for limit in limits)])
