"""How often a station has bubbles, by local time and by month."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, format_day
from ionowatch.model.habitat import DUSK_H, MORNING_H
from ionowatch.model.results import DayKey, ResultReader, StationSite
from ionowatch.model.tables import Bubbles, BubbleSearch
from ionowatch.products.charts.data import file_name
from ionowatch.products.charts.layout import add_axes, add_heading, add_keys
from ionowatch.products.charts.words import month_names
from ionowatch.products.style import (
    FIGURES,
    INK,
    NO_DATA,
    PAGE_WIDTH_IN,
    DrawingOptions,
    add_footer,
    new_figure,
    save_drawn,
)
from ionowatch.support.arrays import Flags, Floats, Ints

_CELL_MS = 30 * MINUTE_MS
_CELLS = round((MORNING_H + 24 - DUSK_H) * HOUR_MS / _CELL_MS)
_MIN_WINDOWS = 3  # of a cell's six, for it to count as searched


class Occurrence(NamedTuple):
    """Which half hours from dusk on were searched, and which of those had a bubble, by night."""

    evenings_ms: Ints
    searched: Flags
    seen: Flags

    @classmethod
    def of(cls, searches: BubbleSearch, bubbles: Bubbles, lon_deg: float) -> "Occurrence":
        """A bubble counts in every half hour of the station's local time that it touches."""
        shift_ms = round((lon_deg / 15 - DUSK_H) * HOUR_MS)
        cells, windows = np.unique((searches.start_ms + shift_ms) // _CELL_MS, return_counts=True)
        cells = cells[windows >= _MIN_WINDOWS]
        cells = cells[cells % (DAY_MS // _CELL_MS) < _CELLS]
        evenings_ms = np.unique(cells * _CELL_MS // DAY_MS) * DAY_MS
        every = evenings_ms[:, None] // _CELL_MS + np.arange(_CELLS)
        starts, ends = (np.sort(each + shift_ms) for each in bubbles.bounds_ms())
        touching = starts.searchsorted((every + 1) * _CELL_MS) - ends.searchsorted(every * _CELL_MS, "right")
        searched = np.isin(every, cells)
        return cls(evenings_ms, searched, searched & (touching > 0))

    def by_month(self, flags: Flags) -> Floats:
        """Count the nights with each flag, for each month of the year."""
        months = np.array([int(format_day(each)[5:7]) - 1 for each in self.evenings_ms.tolist()], int)
        counts = np.zeros((12, *flags.shape[1:]))
        np.add.at(counts, months, flags)
        return counts


def draw_occurrence(
    results: ResultReader, drawing: DrawingOptions, station: str
) -> Iterator[Path | str | InputError]:
    """Draw one chart of all of a station's days."""
    keys, site = [key for key in results.days() if key.station == station], results.site(station)
    searches, bubbles = [BubbleSearch.empty()], [Bubbles.empty()]
    for key in keys:
        try:
            bubbles.append(results.table(key, Bubbles))
            searches.append(results.table(key, BubbleSearch))
        except InputError as fault:
            yield fault
    lon_deg = site.place_deg[1] if site.place_deg else 0
    found = Occurrence.of(BubbleSearch.join(searches), Bubbles.join(bubbles), lon_deg)
    if len(found.evenings_ms):
        name = file_name(station)
        stem = drawing.out / "figures" / name / f"{name}_occurrence"
        yield from save_drawn(partial(occurrence_figure, found, site, keys[0], drawing), stem, drawing)
    elif set(drawing.figures) != set(FIGURES):
        yield f"{station} was never searched for bubbles. That takes a low latitude, night and --bubbles."


@np.errstate(invalid="ignore")
def occurrence_figure(found: Occurrence, site: StationSite, key: DayKey, drawing: DrawingOptions) -> Figure:
    figure, say = new_figure(PAGE_WIDTH_IN, 5.2), drawing.say
    note = say(
        "The share of searched nights with a bubble on any satellite. A night has its evening's month.",
        "Fração das noites observadas com bolha em algum satélite. A noite pertence ao mês do seu início.",
    )
    add_footer(figure, drawing, *key.method, [note])
    days = " – ".join(dict.fromkeys(map(drawing.date, found.evenings_ms[[0, -1]].tolist())))
    add_heading(figure, drawing, site, days, say("Occurrence of bubbles", "Ocorrência de bolhas"))
    add_keys(figure, 0.42, [Patch(facecolor=NO_DATA, label=say("no data", "sem dados"))])
    width_in, share = PAGE_WIDTH_IN - 2.75, say("% of nights", "% das noites")
    cells, hours = add_axes(figure, 0.65, 0.95, width_in, 2.7), add_axes(figure, 0.65, 3.77, width_in, 0.9)
    months = add_axes(figure, 0.8 + width_in, 0.95, 1.2, 2.7)

    edges_h = DUSK_H + np.arange(_CELLS + 1) * _CELL_MS / HOUR_MS
    percent = 100 * found.by_month(found.seen) / found.by_month(found.searched)
    mesh = cells.pcolormesh(
        edges_h, np.arange(13) - 0.5, percent, cmap="YlOrRd", vmin=0, vmax=100, gid="cells"
    )
    cells.set(facecolor=NO_DATA, xlabel=say("Local solar time (h)", "Hora solar local (h)"))
    cells.set_yticks(range(12), month_names(drawing))
    figure.colorbar(
        mesh, add_axes(figure, 0.8 + width_in, 4.1, 1.2, 0.1), orientation="horizontal", label=share
    )

    by_hour = 100 * found.seen.sum(axis=0) / found.searched.sum(axis=0)
    hours.bar(edges_h[:-1], by_hour, np.diff(edges_h), align="edge", color=INK, gid="hours")
    for edge_h, next_h in zip(edges_h[:-1][np.isnan(by_hour)], edges_h[1:][np.isnan(by_hour)], strict=True):
        hours.axvspan(edge_h, next_h, color=NO_DATA, linewidth=0)
    hours.set(ylim=(0, 100), ylabel=share, xlim=cells.get_xlim())
    ticks_h = np.arange(DUSK_H, edges_h[-1] + 1, 2)
    cells.set_xticks(ticks_h, [f"{each % 24:02.0f}" for each in ticks_h])
    hours.set_xticks(ticks_h, [])

    _draw_months(months, found, drawing)
    months.set(xlim=(0, 100), xlabel=share)
    for axes in (cells, months):
        axes.set_ylim(11.5, -0.5)
    return figure


def _draw_months(axes: Axes, found: Occurrence, drawing: DrawingOptions) -> None:
    nights = found.by_month(found.searched.max(axis=1))
    axes.barh(range(12), 100 * found.by_month(found.seen.max(axis=1)) / nights, 0.8, color=INK, gid="months")
    for month in np.flatnonzero(nights == 0).tolist():
        axes.axhspan(month - 0.5, month + 0.5, color=NO_DATA, linewidth=0)
    axes.set_yticks(range(12), [f"{count:.0f}" for count in nights])
    axes.yaxis.tick_right()
    axes.yaxis.set_label_position("right")
    axes.set_ylabel(drawing.say("Nights searched", "Noites observadas"))
