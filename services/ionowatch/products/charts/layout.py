"""Places the parts of a station's figures, in inches, so that days can be laid one over another."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionowatch.model.results import StationSite
from ionowatch.products.charts.day import ChartDay
from ionowatch.products.charts.words import format_place, format_station
from ionowatch.products.style import (
    FAINT,
    PAGE_WIDTH_IN,
    DrawingOptions,
    add_footer,
    footer_lines,
    new_figure,
)

_MARGIN_IN = 0.08
_FOOTER_LINES = 3  # the least that there is room for, so that usual figures have one size


def new_page(
    body_in: float, day: ChartDay, drawing: DrawingOptions, notes: Sequence[str]
) -> tuple[Figure, float]:
    """A figure with its footer and `body_in` of room above that, and the height of the footer."""
    lines = footer_lines(PAGE_WIDTH_IN, drawing, day.settings, day.simulated, notes)
    foot_in = 0.05 + 0.1 * max(len(lines), _FOOTER_LINES)
    figure = new_figure(PAGE_WIDTH_IN, round(foot_in + body_in, 2))
    add_footer(figure, drawing, day.settings, day.simulated, notes)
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
