"""The chart of one station and index over a day or another span, after Figure 7 of Pereira and Camargo."""

from matplotlib.figure import Figure

from ionowatch.model.declare_index import TEC, Index
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.hours import draw_local_time, name_hours
from ionowatch.products.charts.layout import (
    add_axes,
    add_heading,
    add_keys,
    level_keys,
    line_keys,
    mark_keys,
    new_page,
)
from ionowatch.products.charts.panel import draw_panel, has_bars
from ionowatch.products.charts.words import format_sampling, format_span, format_window
from ionowatch.products.style import PAGE_WIDTH_IN, DrawingOptions


def day_chart(data: ChartData, index: Index, drawing: DrawingOptions) -> Figure:
    note = f"{_meaning(index, drawing)} {format_sampling(drawing, data.rows(index))}."
    figure, foot_in = new_page(3.55, data, drawing, [note], TEC in index.groups)
    axes = add_axes(figure, 0.68, foot_in + 0.8, PAGE_WIDTH_IN - 0.83, 2.0)
    draw_panel(axes, data, index, drawing)
    draw_local_time(axes, data.span, data.site.place_deg, drawing)
    name_hours(axes, data.span, drawing)
    axes.set_ylabel(drawing.quantity(index))

    add_heading(figure, drawing, data.site, format_span(drawing, data.span), drawing.title(index))
    marks = line_keys(index, drawing) + mark_keys(data, [index], drawing)
    add_keys(figure, foot_in + 0.28, level_keys(index, drawing), marks)
    return figure


def _meaning(index: Index, drawing: DrawingOptions) -> str:
    window = format_window(index.window_s)
    if index.is_count:
        return drawing.say(
            f"Bars: the sum over satellites in each {window}. No bar: none, or no data.",
            f"Barras: soma dos satélites a cada {window}. Sem barra: nenhuma, ou sem dados.",
        )
    if index.per_station:
        marks = drawing.say("Bars", "Barras") if has_bars(index) else drawing.say("Dots", "Pontos")
        return drawing.say(
            f"{marks}: the station's value in each {window}.", f"{marks}: valor da estação a cada {window}."
        )
    if has_bars(index):
        return drawing.say(
            f"Bars: the largest of the satellites' values in each {window}.",
            f"Barras: maior valor entre os satélites a cada {window}.",
        )
    return drawing.say(
        f"Dots: each satellite's value in each {window}.", f"Pontos: valor de cada satélite a cada {window}."
    )
