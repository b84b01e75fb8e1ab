"""The page around a map: its layout in inches, colour bar, legend and captions."""

from collections.abc import Set
from datetime import date
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from ionowatch.gnss.time import DAY_MS, MINUTE_MS, format_day
from ionowatch.model.declare_index import Index
from ionowatch.products.maps.backdrop import EQUATOR, LAND, SEA, format_longitude
from ionowatch.products.maps.colours import Scale
from ionowatch.products.maps.grid import reach_km
from ionowatch.products.maps.inventory import Atlas
from ionowatch.products.maps.marks import Marks
from ionowatch.products.maps.region import Region
from ionowatch.products.maps.samples import LOST, SIGHTED, step_s
from ionowatch.products.style import DPI, FAINT, INK, PAGE_WIDTH_IN, DrawingOptions, add_footer, new_figure

_NARROW_PAGE = 5.5  # 140 mm, a column and a half
_WIDE_SHAPE = 0.65  # height over width, below which a map takes two columns
_TALLEST_MAP = 5.0
_MARGIN, _HEADINGS, _FOOTER_LINE = 0.52, 0.47, 0.1
_BAR_WIDTH, _BAR_HEIGHT = 4.3, 0.11
_LEGEND_UP, _BAR_UP, _MAP_UP = 0.16, 0.68, 1.22  # from the footer

_WIDEST_LOCAL_DEG = 120  # a wider map has no local time to speak of


class Page:
    """A map's figure, with the places of its map, colour bar, legend and titles."""

    def __init__(self, atlas: Atlas, note: str, of_tec: bool) -> None:
        left, right, bottom, top = atlas.region.box
        shape = atlas.region.aspect * (top - bottom) / (right - left)
        width = PAGE_WIDTH_IN if shape < _WIDE_SHAPE else _NARROW_PAGE
        map_height = min((width - 2 * _MARGIN) * shape, _TALLEST_MAP)

        trial = new_figure(width, 1)
        add_footer(trial, atlas.drawing, atlas.settings, atlas.simulated, [note], of_tec)
        footer = _FOOTER_LINE * (len(trial.texts[0].get_text().splitlines()) + 1)
        # Video needs an even number of pixels, and matplotlib rounds down.
        height = (2 * round((footer + _MAP_UP + map_height + _HEADINGS) * DPI / 2) + 0.01) / DPI

        def centred(up: float, across: float, tall: float) -> tuple[float, float, float, float]:
            return (1 - across / width) / 2, (footer + up) / height, across / width, tall / height

        self.figure = figure = new_figure(width, height)
        add_footer(figure, atlas.drawing, atlas.settings, atlas.simulated, [note], of_tec)
        self.map = figure.add_axes(centred(_MAP_UP, map_height / shape, map_height))
        self.bar = figure.add_axes(centred(_BAR_UP, _BAR_WIDTH, _BAR_HEIGHT))
        self.legend_at = (0.5, (footer + _LEGEND_UP) / height)
        self.title = figure.text(0.5, 1 - 0.2 / height, "", size=9.5, weight="bold", ha="center")
        # It changes at each step.
        self.subtitle = figure.text(0.5, 1 - 0.38 / height, "", ha="center", animated=True)


def add_colour_bar(
    axes: Axes, scale: Scale, label: str, drawing: DrawingOptions, index: Index | None
) -> None:
    """Draw the colour bar, with the levels of `index` if it has any.

    Each class is as wide as the next. The last has no upper limit, and ends in a point.
    """
    last = len(scale.limits)
    for place, colour in enumerate(scale.colours):
        end = [(place + 0.7, 0), (place + 1, 0.5), (place + 0.7, 1)]
        start = [(0.3, 1), (0, 0.5), (0.3, 0)] if scale.is_signed and not place else [(place, 1), (place, 0)]
        corners = [*start, *(end if place == last else [(place + 1, 0), (place + 1, 1)])]
        axes.add_patch(Polygon(corners, fc=colour, ec=INK, lw=0.4, clip_on=False))
    axes.set(xlim=(0, last + 1), ylim=(0, 1), yticks=[], frame_on=False)
    names = [drawing.number(limit) for limit in (0, *scale.limits)]
    axes.set_xticks(range(scale.is_signed, last + 1), names[scale.is_signed :])
    axes.tick_params(length=2, pad=2)
    axes.set_xlabel(label, labelpad=2)
    if index and index.levels:
        edges = [0, *(last - scale.limits[::-1].index(limit) for limit in index.limits), last + 1]
        for level, (low, high) in zip(index.levels, pairwise(edges), strict=True):
            axes.text((low + high) / 2, 1.2, drawing.level(level), size=6.5, ha="center", va="bottom")
        axes.vlines(edges[1:-1], 0, 2.1, INK, linewidth=0.7, clip_on=False)


def add_legend(
    page: Page,
    marks: Marks,
    index: Index,
    kinds: Set[int],
    equator_year: int | None,
    drawing: DrawingOptions,
) -> None:
    say = drawing.say
    entries: dict[str, Any] = {  # a tuple of artists is drawn side by side
        say("Station", "Estação"): _sample_of(marks.reporting),
        say("Station with no value", "Estação sem valor"): _sample_of(marks.silent),
    }
    if SIGHTED in kinds or not index.per_station:
        point = marks.sighted if index.per_station else marks.points[1]
        entries[say("Pierce point", "Ponto ionosférico")] = _sample_of(point)
    if LOST in kinds:
        entries[say("Value lost to slips", "Sem valor: perda de ciclo")] = _sample_of(marks.lost)
    # Slips are written only where there are any.
    blank = ("No slip, or no data", "Sem perdas ou sem dados") if index.is_count else None
    entries[say(*(blank or ("No data", "Sem dados")))] = tuple(
        Patch(facecolor=colour, edgecolor=FAINT, linewidth=0.4) for colour in (LAND, SEA)
    )
    if equator_year:
        equator = f"{say('Magnetic equator', 'Equador magnético')} (IGRF, {equator_year})"
        entries[equator] = Line2D([], [], **EQUATOR)
    page.figure.legend(
        list(entries.values()),
        list(entries),
        loc="center",
        bbox_to_anchor=page.legend_at,
        ncols=3 if len(entries) > 4 else 4,
        columnspacing=1.5,
        handletextpad=0.5,
        handler_map={tuple: HandlerTuple(None, 0)},
    )


def format_note(index: Index, shows_equator: bool, drawing: DrawingOptions) -> str:
    note = _format_method(index, drawing)
    if not shows_equator:
        note += drawing.say(
            " The magnetic equator is off the map.", " O equador magnético fica fora do mapa."
        )
    return note


def _format_method(index: Index, drawing: DrawingOptions) -> str:
    km = f"{reach_km(index):g} km"
    if index.per_station:
        return drawing.say(
            f"Shading: distance-weighted mean of the stations within {km}.",
            f"Cores: média das estações a até {km}, ponderada pela distância.",
        )
    shading = drawing.say(
        f"Shading: distance-weighted mean of the points within {km}.",
        f"Cores: média dos pontos a até {km}, ponderada pela distância.",
    )
    if step_s(index) == index.window_s:
        return shading
    return shading + drawing.say(
        " A point is a satellite's highest minute.", " Cada ponto é o maior minuto de um satélite."
    )


def format_step(start_ms: int, index: Index, region: Region, drawing: DrawingOptions) -> str:
    """Format a step's time like `2024-03-15 (day 075), 23:00–23:05 GPS time · 19:40 local time at 50°W`."""
    minute = start_ms % DAY_MS // MINUTE_MS
    day = f"{drawing.say('day', 'dia')} {date.fromisoformat(format_day(start_ms)):%j}"
    span = f"{_clock(minute)}–{_clock(minute + step_s(index) // 60)}"
    when = f"{drawing.date(start_ms)} ({day}), {span} {drawing.say('GPS time', 'tempo GPS')}"
    if region.grid.east_deg - region.grid.west_deg > _WIDEST_LOCAL_DEG:
        return when
    lon_deg = 5 * round(region.middle_deg / 5)
    local = _clock((minute + 4 * lon_deg) % (24 * 60))
    where = f"{drawing.say('local time at', 'hora local em')} {format_longitude(lon_deg, drawing)}"
    return f"{when} · {local} {where}"


def _clock(minute: int) -> str:
    return f"{minute // 60:02d}:{minute % 60:02d}"


def _sample_of(line: Line2D) -> Line2D:
    """Copy a mark for the legend, large enough to read however small the marks are."""
    sample = Line2D([], [])
    sample.update_from(line)
    sample.set_markersize(1.2 * line.get_markersize())
    return sample
