"""Writes all of one station's tables and charts, holding one day at a time."""

from collections.abc import Iterator
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_day
from ionowatch.model.results import ResultReader
from ionowatch.products.charts.day import ChartDay, file_name
from ionowatch.products.charts.nights import Nights
from ionowatch.products.charts.table import table_text
from ionowatch.products.style import DrawingOptions, save_png, styled, writing

MIN_ACTIVITY_DAYS = 2


def draw_station(
    results: ResultReader, drawing: DrawingOptions, station: str, tables: bool, plots: bool
) -> Iterator[Path | str | InputError]:
    """Write one station's tables and charts.

    Yields each file, and the fault of each day that can't be read. Any other fault is raised.
    """
    site = results.site(station)
    by_night: dict[str, Nights] = {}
    day = None
    for key in (key for key in results.days() if key.station == station):
        try:
            day = ChartDay(site, key.day_ms, *key.method, results.read(key, drawing.indices))
        except InputError as fault:
            yield fault
            continue
        if tables:
            yield from _tables(day, drawing)
        if plots and day.indices:
            yield from _charts(day, drawing)
            lon_deg = site.place_deg[1] if site.place_deg else 0
            for index in (index for index in day.indices if not index.is_count):
                by_night.setdefault(index.name, Nights(index, lon_deg)).add(day)
    for nights in by_night.values():
        if day and len(nights.days) >= MIN_ACTIVITY_DAYS:
            yield _activity(nights, day, drawing)


def _tables(day: ChartDay, drawing: DrawingOptions) -> Iterator[Path]:
    for index in day.indices:
        path = day.path(drawing.out / "tables", f"{index.name}.txt")
        with writing(path) as stream:
            stream.write(table_text(day, index, drawing).encode())
        yield path


def _charts(day: ChartDay, drawing: DrawingOptions) -> Iterator[Path]:
    from ionowatch.products.charts.chart import day_chart  # here, since tables do without matplotlib
    from ionowatch.products.charts.summary import summary_page

    for index in day.indices:
        with styled():
            path = save_png(
                day_chart(day, index, drawing), day.path(drawing.out / "plots", f"{index.name}.png")
            )
        yield path
    with styled():
        path = save_png(summary_page(day, drawing), day.path(drawing.out / "summaries", "summary.png"))
    yield path


def _activity(nights: Nights, last: ChartDay, drawing: DrawingOptions) -> Path:
    from ionowatch.products.charts.activity import activity_chart

    station = file_name(last.site.station)
    name = f"{station}_{format_day(nights.days[0])}_{format_day(nights.days[-1])}_{nights.index.name}.png"
    with styled():
        return save_png(activity_chart(nights, last, drawing), drawing.out / "activity" / station / name)
