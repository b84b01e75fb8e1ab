"""The TEC, ROT and ROTI of all of a system's satellites, with a row for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ionowatch.gnss.satellites import NAMES, format_systems, systems_of
from ionowatch.model.declare_index import Index
from ionowatch.model.tables import NO_CALIBRATION, Tec
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import add_boxes, mark_hours, name_hours, runs_of
from ionowatch.products.charts.layout import add_axes, add_heading, add_keys, new_page
from ionowatch.products.charts.panel import by_level, highest_shown
from ionowatch.products.charts.words import format_span
from ionowatch.products.figures.points import chosen_index
from ionowatch.products.figures.satellite import (
    LINE,
    MIN_ROT_TECU_PER_MIN,
    broken_line,
    covered,
    format_method,
)
from ionowatch.products.maps.colours import round_up
from ionowatch.products.style import FAINT, LEVEL_COLOURS, LOST_COLOUR, NO_DATA, DrawingOptions
from ionowatch.support.arrays import Floats

_ROWS_IN, _TALLEST_ROW_IN, _BELOW_IN, _ABOVE_IN = 7.6, 0.55, 0.65, 0.8  # which keeps the page to 250 mm
_LEFT_IN, _COLUMN_IN, _GAP_IN = 0.42, 1.88, 0.4
_THIN_LINE: dict[str, Any] = LINE | {"linewidth": 0.55}
_MAX_STEPS = 4
_MIN_ROW_TECU = 10.0


def stack_figure(data: ChartData, tec: Tec, drawing: DrawingOptions) -> Figure:
    """Draw the satellites that `tec` has. Each column has one scale for all of them."""
    satellites, index = np.unique(tec.satellite)[::-1], chosen_index(data, drawing)
    passes = [tec[tec.satellite == satellite] for satellite in satellites]
    height_in = min(_ROWS_IN, _TALLEST_ROW_IN * len(passes))
    body_in = _BELOW_IN + height_in + _ABOVE_IN
    figure, foot_in = new_page(body_in, data, drawing, [_meaning(data, tec, drawing)], of_tec=True)
    columns = [
        add_axes(
            figure, _LEFT_IN + place * (_COLUMN_IN + _GAP_IN), foot_in + _BELOW_IN, _COLUMN_IN, height_in
        )
        for place in range(3)
    ]
    # Vertical TEC needs a calibration, and one column must not mix it with slant TEC.
    is_vertical = np.mean(tec.calibration != NO_CALIBRATION) > 0.5
    levels = [_centred(rows.vtec_tecu if is_vertical else rows.stec_tecu) for rows in passes]
    row_tecu = round_up(2 * np.fmax.reduce(np.concatenate(levels), initial=_MIN_ROW_TECU / 2))
    _draw_lines(columns[0], data, passes, [each / row_tecu for each in levels])
    usual_rot = np.percentile(np.nan_to_num(np.abs(tec.rot_tecu_per_min)), 99.5)
    row_rot = round_up(2 * max(MIN_ROT_TECU_PER_MIN, float(usual_rot)))
    _draw_lines(columns[1], data, passes, [rows.rot_tecu_per_min / row_rot for rows in passes])
    own = [replace(data, values=data.values[data.values.satellite == satellite]) for satellite in satellites]
    row_index = round_up(highest_shown(index, data.by_window(index)))
    keys = _draw_bars(columns[2], own, index, row_index, drawing)

    names = (
        drawing.say("Vertical TEC", "TEC vertical")
        if is_vertical
        else drawing.say("Slant TEC", "TEC inclinado")
    )
    scales = ((row_tecu, "TECU"), (row_rot, "TECU/min"), (row_index, drawing.unit(index)))
    for axes, letter, name, (height, unit) in zip(
        columns, "abc", (names, "ROT", drawing.symbol(index)), scales, strict=True
    ):
        row = f"{drawing.say('one row', 'uma faixa')} = {drawing.number(height)} {unit}"
        axes.set_title(f"({letter}) {name}\n{row}", size=7.5)
        axes.set(ylim=(0, len(passes)), facecolor=NO_DATA)
        axes.hlines(range(1, len(passes)), *data.span.limits_h, FAINT, linewidth=0.2, zorder=1.5)
        axes.set_yticks(
            np.arange(len(passes)) + 0.5, NAMES[satellites].tolist(), size=6.5 if axes is columns[0] else 5.5
        )
        axes.tick_params("y", length=0, pad=2)
        mark_hours(axes, data.span, drawing, _MAX_STEPS)
        name_hours(axes, data.span, drawing, _MAX_STEPS)
    add_heading(
        figure, drawing, data.site, format_span(drawing, data.span), format_systems(systems_of(satellites))
    )
    add_keys(
        figure, foot_in + 0.12, [*keys, Patch(facecolor=NO_DATA, label=drawing.say("no data", "sem dados"))]
    )
    return figure


def _centred(values: Floats) -> Floats:
    """Take away the middle of the values' range."""
    return values - float(np.fmin.reduce(values) + np.fmax.reduce(values)) / 2


def _draw_lines(axes: Axes, data: ChartData, passes: Sequence[Tec], heights: Sequence[Floats]) -> None:
    """Draw each satellite's line about the middle of its row. `heights` are in rows."""
    for row, (rows, height) in enumerate(zip(passes, heights, strict=True)):
        edges_h, has_value = covered(data, rows, height)
        _fill(axes, edges_h[runs_of(has_value)], row, 1, "white", "data")
        gid = f"line {NAMES[rows.satellite[0]]}"
        axes.plot(*broken_line(data.span, rows, row + 0.5 + height), gid=gid, **_THIN_LINE)


def _draw_bars(
    axes: Axes, own: Sequence[ChartData], index: Index, row_height: float, drawing: DrawingOptions
) -> list[Artist]:
    """Draw each satellite's index as bars, and return their keys."""
    keys = {
        level: Patch(facecolor=LEVEL_COLOURS[level], label=drawing.level(level)) for level in index.levels
    }
    for row, data in enumerate(own):
        values, edges_h = data.by_window(index), data.edges_h(index.window_s)
        windows_h = np.column_stack([edges_h[:-1], edges_h[1:]])
        _fill(axes, edges_h[runs_of(np.isfinite(values))], row, 1, "white", "data")
        if (lost := data.lost(index)).any():
            _fill(axes, windows_h[lost], row, 1, LOST_COLOUR, "signal lost")
            keys["lost"] = Patch(facecolor=LOST_COLOUR, label=drawing.say("signal lost", "sinal perdido"))
        for level, chosen in by_level(index, values):
            heights = np.clip(values[chosen] / row_height, 0.04, 1)  # a calm bar still shows
            _fill(axes, windows_h[chosen], row, heights, LEVEL_COLOURS[level], f"bars {level}")
    return list(keys.values())


def _fill(axes: Axes, ends_h: Floats, row: int, heights: Floats | float, colour: str, gid: str) -> None:
    add_boxes(axes, ends_h[:, 0], ends_h[:, 1], row + heights, colour, gid, bottom=row)


def _meaning(data: ChartData, tec: Tec, drawing: DrawingOptions) -> str:
    rows = drawing.say(
        "Each satellite's TEC is centred in its row, and ROT is zero at the middle.",
        "O TEC de cada satélite é centrado na sua faixa, e o ROT é zero no meio.",
    )
    return f"{rows} {format_method(data, tec, drawing)}"
