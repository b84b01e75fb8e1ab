"""One page for a station's span: every index, where in the sky it was disturbed, and for how long."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.declare_index import IRREGULARITY, Index
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import draw_local_time, name_hours
from ionowatch.products.charts.layout import add_axes, add_heading, add_keys, line_keys, mark_keys, new_page
from ionowatch.products.charts.panel import by_level, draw_panel
from ionowatch.products.charts.sky import draw_sky_grid
from ionowatch.products.charts.words import (
    format_clock,
    format_sampling,
    format_short_date,
    format_span,
    format_value,
)
from ionowatch.products.style import (
    FAINT,
    LEVEL_COLOURS,
    LOST_COLOUR,
    NO_DATA,
    PAGE_WIDTH_IN,
    DrawingOptions,
    localise,
)

_LEFT_IN, _WIDTH_IN = 0.92, PAGE_WIDTH_IN - 1.07
_TOP_IN, _KEYS_IN, _HOURS_IN, _LEVELS_IN = 0.75, 0.45, 0.45, 1.95
_PANELS_IN, _TALLEST_IN, _GAP_IN = 5.85, 1.3, 0.07  # which keeps the page to 250 mm
_TITLES = {
    "day": ("Summary of the day", "Resumo do dia"),
    "night": ("Summary of the night", "Resumo da noite"),
    "range": ("Summary", "Resumo"),
}


def summary_page(data: ChartData, drawing: DrawingOptions) -> Figure:
    indices = sorted(data.indices, key=lambda index: (index.is_count, IRREGULARITY not in index.groups))
    graded = [index for index in indices if index.levels]
    pitch_in = min(_TALLEST_IN, _PANELS_IN / len(indices))
    below_in = _KEYS_IN + _HOURS_IN + (_LEVELS_IN if graded else 0)
    meaning = drawing.say(
        "Bars and hours: the largest value in each window (for slips, the sum). Dots: every satellite.",
        "Barras e horas: maior valor de cada janela (para perdas, a soma). Pontos: cada satélite.",
    )
    notes = [meaning, f"{format_sampling(drawing, data.values)}."]
    figure, foot_in = new_page(below_in + len(indices) * pitch_in - _GAP_IN + _TOP_IN, data, drawing, notes)
    letters = (f"({letter})" for letter in ascii_lowercase)

    for place, index in enumerate(indices):
        bottom_in = foot_in + below_in + (len(indices) - 1 - place) * pitch_in
        axes = add_axes(figure, _LEFT_IN, bottom_in, _WIDTH_IN, pitch_in - _GAP_IN)
        _index_panel(axes, data, index, drawing, next(letters))
        if index is indices[0]:
            draw_local_time(axes, data.span, data.site.place_deg, drawing)
        if index is indices[-1]:
            name_hours(axes, data.span, drawing)
        else:
            axes.tick_params(labelbottom=False)
    if graded:
        sky = next((index for index in graded if not index.per_station), None)
        axes = add_axes(figure, _LEFT_IN, foot_in + _KEYS_IN + 0.4, 3.9 if sky else _WIDTH_IN, 1.3)
        _hours_by_level(axes, data, graded, drawing, next(letters))
        if sky:
            axes = add_axes(figure, 5.33, foot_in + _KEYS_IN + 0.16, 1.42, 1.42, polar=True)
            _sky(axes, data, sky, drawing, next(letters))

    what = drawing.say(*_TITLES[data.span.cut])
    add_heading(figure, drawing, data.site, format_span(drawing, data.span), what)
    _add_legend(figure, foot_in + 0.33, data, graded, drawing)
    return figure


def _index_panel(axes: Axes, data: ChartData, index: Index, drawing: DrawingOptions, letter: str) -> None:
    height_in = axes.bbox.height / axes.figure.dpi
    headroom = height_in / (height_in - 0.17)  # for a line of text
    draw_panel(axes, data, index, drawing, headroom, ticks=4 if height_in < 1 else 6)
    axes.set_gid(index.name)
    axes.tick_params("y", labelsize=6.5)
    margin: dict[str, Any] = {"x": (0.08 - _LEFT_IN) / _WIDTH_IN, "transform": axes.transAxes}
    axes.text(y=0.56, s=drawing.symbol(index).partition(" ")[0], size=7.5, **margin)
    unit = drawing.unit(index).replace(" ", "\n")
    axes.text(y=0.56 - 0.04 / height_in, s=f"({unit})" if unit else "", size=5.5, va="top", **margin)
    y = 1 - 0.03 / height_in
    style: dict[str, Any] = {"transform": axes.transAxes, "size": 6.5, "va": "top"}
    axes.text(0.005, y, f"{letter} {drawing.title(index)}", **style)
    axes.text(0.995, y, _extreme(data, index, drawing), ha="right", color=FAINT, gid="extreme", **style)


def _extreme(data: ChartData, index: Index, drawing: DrawingOptions) -> str:
    """Describe the peak, like `peak 4.21 at 01:35, G14`, or a count's total.

    The time is the start of the window.
    """
    rows = data.rows(index)
    if index.is_count:
        return f"total {drawing.number(rows.value.sum())}"
    row = np.argmax(rows.value)
    value = format_value(drawing, rows.value[row])
    at = format_clock(rows.start_ms[row])
    if data.span.end_ms - data.span.start_ms > DAY_MS:
        at += f" ({format_short_date(drawing, rows.start_ms[row])})"
    peak = drawing.say(f"peak {value} at {at}", f"pico de {value} às {at}")
    return peak if index.per_station else f"{peak}, {NAMES[rows.satellite[row]]}"


def _hours_by_level(
    axes: Axes, data: ChartData, indices: list[Index], drawing: DrawingOptions, letter: str
) -> None:
    thickness = min(0.72, 0.2 * len(indices))
    whole_h = (data.span.end_ms - data.span.start_ms) / HOUR_MS
    for place, index in enumerate(indices):
        left_h, lost, lengths_h = 0.0, data.lost(index), np.diff(data.edges_h(index.window_s))
        for level, chosen in reversed(list(by_level(index, np.where(lost, np.nan, data.by_window(index))))):
            hours = float(lengths_h[chosen].sum())
            axes.barh(
                place, hours, thickness, left_h, color=LEVEL_COLOURS[level], gid=f"{index.name} {level}"
            )
            if hours >= 0.054 * whole_h:
                ink = "white" if level in ("strong", "weak") else "black"
                label = drawing.number(round(hours, 1))
                axes.text(
                    left_h + hours / 2, place, label, size=6, color=ink, ha="center", va="center_baseline"
                )
            left_h += hours
        if lost_h := float(lengths_h[lost].sum()):
            axes.barh(place, lost_h, thickness, left_h, color=LOST_COLOUR, gid=f"{index.name} signal lost")
        left_h += lost_h
        axes.barh(place, whole_h - left_h, thickness, left_h, color=NO_DATA, gid=f"{index.name} no data")
    axes.set_yticks(range(len(indices)), [drawing.symbol(index) for index in indices])
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 5, 6, 10]))
    axes.set(xlim=(0, whole_h), ylim=(len(indices) - 0.5, -0.5), gid="hours")
    axes.tick_params("y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    localise(axes.xaxis, drawing)
    axes.set_xlabel(drawing.say("Duration (h)", "Duração (h)"))
    title = drawing.say("Time at each level", "Tempo em cada nível")
    axes.set_title(f"{letter} {title}", size=7.5, loc="left", y=1)


def _sky(axes: Axes, data: ChartData, index: Index, drawing: DrawingOptions, letter: str) -> None:
    rows = data.rows(index)
    elevation_deg, azimuth_deg = rows.sky_deg[:, 0], rows.sky_deg[:, 1]
    for level, chosen in by_level(index, rows.value):
        style: dict[str, Any] = {"markersize": 1.7, "markeredgewidth": 0, "color": LEVEL_COLOURS[level]}
        axes.plot(np.radians(azimuth_deg[chosen]), 90 - elevation_deg[chosen], "o", gid=level, **style)
    draw_sky_grid(axes, data.settings.mask, drawing, 5.5)
    title = drawing.say("by azimuth and elevation", "por azimute e elevação")
    axes.set_title(f"{letter} {drawing.symbol(index)} {title}", size=7.5, y=1.085)


def _add_legend(
    figure: Figure, top_in: float, data: ChartData, graded: list[Index], drawing: DrawingOptions
) -> None:
    by_colour: dict[str, list[str]] = {}
    for level, colour in LEVEL_COLOURS.items():
        if any(level in index.levels for index in graded):
            by_colour.setdefault(colour, []).append(drawing.level(level))
    colours = [Patch(facecolor=colour, label=" / ".join(levels)) for colour, levels in by_colour.items()]
    lines = line_keys(graded[0], drawing) if graded else []
    add_keys(figure, top_in, colours, lines + mark_keys(data, data.indices, drawing))
