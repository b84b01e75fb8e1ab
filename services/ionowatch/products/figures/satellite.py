"""One satellite's TEC, ROT, ROTI and elevation, stacked on one time axis."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.tables import CALIBRATIONS, NO_CALIBRATION, Tec
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import draw_local_time, mark_hours, name_hours, shade
from ionowatch.products.charts.layout import (
    add_axes,
    add_heading,
    add_keys,
    level_keys,
    line_keys,
    mark_keys,
    new_page,
)
from ionowatch.products.charts.panel import draw_panel
from ionowatch.products.charts.words import format_calibrations, format_span
from ionowatch.products.figures.points import chosen_index
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import FAINT, INK, NO_DATA, PAGE_WIDTH_IN, DrawingOptions, localise
from ionowatch.support.arrays import Flags, Floats

MIN_ROT_TECU_PER_MIN = 0.5  # the least reach of the axis, so that a quiet pass looks quiet
LINE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "solid_capstyle": "round"}

_VERTICAL: dict[str, Any] = LINE | {"color": "#0072b2"}
_UNCALIBRATED: dict[str, Any] = LINE | {"color": "#d55e00", "linestyle": (0, (2, 1.5))}
_NEW_ARC: dict[str, Any] = {"ls": "", "marker": "o", "ms": 2.6, "mfc": "white", "mec": "#7b3294", "mew": 0.7}
_HEIGHTS_IN, _GAP_IN, _BELOW_IN, _ABOVE_IN = (1.75, 1.15, 1.15, 0.55), 0.1, 0.95, 0.75
_MIN_RANGE_TECU = 10.0


def satellite_figure(data: ChartData, tec: Tec, drawing: DrawingOptions) -> Figure:
    """Draw a satellite's series. `data` and `tec` hold only its rows, and `tec` has some."""
    index, span = chosen_index(data, drawing), data.span
    body_in = _BELOW_IN + sum(_HEIGHTS_IN) + 3 * _GAP_IN + _ABOVE_IN
    figure, foot_in = new_page(body_in, data, drawing, [_meaning(data, tec, drawing)], of_tec=True)
    tops_in = foot_in + body_in - _ABOVE_IN - np.cumsum([0, *_HEIGHTS_IN[:-1]]) - _GAP_IN * np.arange(4)
    panels = [
        add_axes(figure, 0.72, top_in - height_in, PAGE_WIDTH_IN - 0.94, height_in)
        for top_in, height_in in zip(tops_in.tolist(), _HEIGHTS_IN, strict=True)
    ]
    of_tec, of_rot, of_index, of_elevation = panels
    tec_keys = _draw_tec(of_tec, data, tec, drawing)
    _draw_series(of_rot, data, tec, tec.rot_tecu_per_min, "rot", drawing)
    reach = 1.1 * max(np.fmax.reduce(np.abs(tec.rot_tecu_per_min), initial=0), MIN_ROT_TECU_PER_MIN)
    of_rot.axhline(0, color=FAINT, linewidth=0.4, zorder=1)
    of_rot.set(ylim=(-reach, reach), ylabel="ROT (TECU/min)")
    draw_panel(of_index, data, index, drawing, headroom=1.15, ticks=5)
    of_index.set_ylabel(drawing.quantity(index))
    _draw_series(of_elevation, data, tec, tec.sky_deg[:, ELEVATION], "elevation", drawing)
    of_elevation.set(ylim=(0, 90), yticks=(0, 30, 60), ylabel="Elev. (°)")
    label = drawing.say(f"mask of {drawing.symbol(index)}", f"máscara de {drawing.symbol(index)}")
    tec_keys.append(of_elevation.axhline(data.settings.mask, label=label, color=FAINT, lw=0.6, ls=":"))

    for letter, axes in zip("abcd", panels, strict=True):
        axes.annotate(
            f"({letter})", (0, 1), (3, -3), "axes fraction", "offset points", va="top", size=7.5, zorder=9
        )
        axes.tick_params(labelbottom=axes is of_elevation)
    figure.align_ylabels()
    draw_local_time(of_tec, span, data.site.place_deg, drawing)
    name_hours(of_elevation, span, drawing)
    what = f"{NAMES[tec.satellite[0]]}: TEC, ROT {drawing.say('and', 'e')} {drawing.symbol(index)}"
    add_heading(figure, drawing, data.site, format_span(drawing, span), what)
    marks = mark_keys(data, [index], drawing)
    if not any(key.get_label() == (label := drawing.say("no data", "sem dados")) for key in marks):
        marks.append(Patch(facecolor=NO_DATA, label=label))
    add_keys(figure, foot_in + 0.42, tec_keys, level_keys(index, drawing) + line_keys(index, drawing), marks)
    return figure


def broken_line(span: TimeSpan, tec: Tec, values: Floats) -> tuple[Floats, Floats]:
    """The hours and values of one satellite's line, with NaN wherever its arc or its calibration ends.

    Each point comes twice, so that one with no neighbour still shows.
    """
    breaks = 2 * np.flatnonzero(_is_new(tec) | (np.diff(tec.calibration, prepend=-1) != 0))
    hours = span.hours(tec.start_ms).repeat(2) + np.tile([0, 1e-4], len(tec))
    return np.insert(hours, breaks, np.nan), np.insert(values.repeat(2), breaks, np.nan)


def covered(data: ChartData, tec: Tec, values: Floats) -> tuple[Floats, Flags]:
    """The edges of the span's windows at the rows' own step, and which of those windows have a value."""
    step_s = _step_ms(tec) // SECOND_MS
    edges_h = data.edges_h(step_s)
    return edges_h, np.isin(
        np.arange(len(edges_h) - 1), data.windows(tec.start_ms[np.isfinite(values)], step_s)
    )


def _step_ms(tec: Tec) -> int:
    """The step of one satellite's rows: 30 s, or a minute if the data is that slow."""
    return SECOND_MS * Tec.span_s * (1 if (tec.start_ms % (2 * SECOND_MS * Tec.span_s)).any() else 2)


def _is_new(tec: Tec) -> Flags:
    """Which of a satellite's rows start an arc, or follow a gap."""
    follows_gap: Flags = np.diff(tec.start_ms, prepend=0) > _step_ms(tec)
    return follows_gap | np.not_equal(np.diff(tec.arc, prepend=-1), 0)


def _draw_series(
    axes: Axes, data: ChartData, tec: Tec, values: Floats, gid: str, drawing: DrawingOptions
) -> None:
    _add_gaps(axes, data, tec, values, drawing)
    axes.plot(*broken_line(data.span, tec, values), gid=gid, **LINE)


def _add_gaps(axes: Axes, data: ChartData, tec: Tec, values: Floats, drawing: DrawingOptions) -> None:
    edges_h, has_value = covered(data, tec, values)
    shade(axes, edges_h, ~has_value, NO_DATA, "no data")
    mark_hours(axes, data.span, drawing)
    localise(axes.yaxis, drawing)


def _draw_tec(axes: Axes, data: ChartData, tec: Tec, drawing: DrawingOptions) -> list[Artist]:
    """Draw slant and vertical TEC, and return their keys."""
    _add_gaps(axes, data, tec, tec.stec_tecu, drawing)
    is_raw, say = tec.calibration == NO_CALIBRATION, drawing.say
    keys: list[Artist] = []
    for gid, label, values, style in (
        ("slant", say("slant TEC", "TEC inclinado"), np.where(is_raw, np.nan, tec.stec_tecu), LINE),
        ("vertical", say("vertical TEC", "TEC vertical"), np.where(is_raw, np.nan, tec.vtec_tecu), _VERTICAL),
        (
            "uncalibrated",
            say("slant TEC with an unknown offset", "TEC inclinado com desvio desconhecido"),
            np.where(is_raw, tec.stec_tecu, np.nan),
            _UNCALIBRATED,
        ),
    ):
        if np.isfinite(values).any():
            keys += axes.plot(*broken_line(data.span, tec, values), gid=gid, label=label, **style)
    if len(starts := np.flatnonzero(np.diff(tec.arc)) + 1):
        axes.plot(data.span.hours(tec.start_ms[starts]), tec.stec_tecu[starts], gid="new arc", **_NEW_ARC)
        keys.append(Line2D([], [], label=say("start of a new arc", "início de um novo arco"), **_NEW_ARC))
    both = np.append(tec.stec_tecu, tec.vtec_tecu[~is_raw])
    low, high = float(np.nanmin(both)), float(np.nanmax(both))
    margin = max(0.08 * (high - low), (_MIN_RANGE_TECU - high + low) / 2)
    axes.set(ylim=(low - margin, high + margin), ylabel="TEC (TECU)")
    return keys


def _meaning(data: ChartData, tec: Tec, drawing: DrawingOptions) -> str:
    signals = ", ".join(dict.fromkeys(tec.cells()["signals"].tolist()))
    return f"{drawing.say('Signals', 'Sinais')}: {signals}. {format_method(data, tec, drawing)}"


def format_method(data: ChartData, tec: Tec, drawing: DrawingOptions) -> str:
    """Say how the rows were calibrated, and that the index has a mask of its own."""
    symbol, mask = drawing.symbol(chosen_index(data, drawing)), drawing.number(data.settings.mask)
    calibrations = format_calibrations(drawing, (CALIBRATIONS[each] for each in np.unique(tec.calibration)))
    return f"{calibrations} " + drawing.say(
        f"ROT is over one minute. {symbol} is given above {mask}°.",
        f"ROT em um minuto. {symbol} só acima de {mask}°.",
    )
