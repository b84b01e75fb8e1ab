"""Writes all of one station's tables and charts, holding few days at a time."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_day
from ionowatch.model.results import ResultReader
from ionowatch.products.charts.data import ChartData, file_name
from ionowatch.products.charts.nights import Nights
from ionowatch.products.charts.spans import SpanReader
from ionowatch.products.charts.table import table_text
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import DrawingOptions, save_drawn, writing

MIN_ACTIVITY_DAYS = 2


def draw_station(
    results: ResultReader, drawing: DrawingOptions, station: str, tables: bool, plots: bool
) -> Iterator[Path | str | InputError]:
    """Write one station's tables and charts.

    Yields each file, and the fault of each day that can't be read. Any other fault is raised.
    """
    reader, period = SpanReader(results, station, drawing.indices), drawing.period
    by_night: dict[str, Nights] = {}
    for day_ms in filter(period.touches, reader.days_ms):
        day = yield from reader.values(TimeSpan.of_day(day_ms))
        if tables:
            yield from _tables(day, drawing)
        if plots and period.cut == "day":
            yield from _charts(day, drawing)
        if plots and period.cut != "range":
            for index in (index for index in day.indices if not index.is_count):
                by_night.setdefault(index.name, Nights(index, reader.lon_deg)).add(day)
    for nights in by_night.values():
        if len(nights.days) >= MIN_ACTIVITY_DAYS:
            yield from _activity(nights, day, drawing)
    if plots and period.cut != "day":
        for span in period.spans(reader.days_ms, reader.lon_deg):
            yield from _charts((yield from reader.values(span)), drawing)


def _tables(day: ChartData, drawing: DrawingOptions) -> Iterator[Path]:
    for index in day.indices:
        path = day.path(drawing.out / "tables", f"{index.name}.txt")
        with writing(path) as stream:
            stream.write(table_text(day, index, drawing).encode())
        yield path


def _charts(data: ChartData, drawing: DrawingOptions) -> Iterator[Path]:
    from ionowatch.products.charts.chart import day_chart  # here, since tables do without matplotlib
    from ionowatch.products.charts.summary import summary_page

    for index in data.indices:
        stem = data.path(drawing.out / "plots", index.name)
        yield from save_drawn(partial(day_chart, data, index, drawing), stem, drawing)
    if data.indices:
        stem = data.path(drawing.out / "summaries", "summary")
        yield from save_drawn(partial(summary_page, data, drawing), stem, drawing)


def _activity(nights: Nights, last: ChartData, drawing: DrawingOptions) -> list[Path]:
    from ionowatch.products.charts.activity import activity_chart

    station = file_name(last.site.station)
    name = f"{station}_{format_day(nights.days[0])}_{format_day(nights.days[-1])}_{nights.index.name}"
    stem = drawing.out / "activity" / station / name
    return save_drawn(partial(activity_chart, nights, last, drawing), stem, drawing)
