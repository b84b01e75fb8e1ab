"""Reads one station's results for any span of time, out of the GPS days that they are kept in."""

from collections.abc import Callable, Generator, Sequence
from functools import lru_cache
from typing import TypeVar

from ionowatch.errors import InputError
from ionowatch.model.blocks import Values
from ionowatch.model.results import DayKey, ResultReader
from ionowatch.model.tables import Tec
from ionowatch.products.charts.data import ChartData
from ionowatch.products.period import TimeSpan

Rows = TypeVar("Rows", Values, Tec)


class SpanReader:
    """Joins and trims a station's days.

    `values` and `tec` are generators. They yield the fault of each unreadable day, and return the rest.
    """

    def __init__(self, results: ResultReader, station: str, indices: Sequence[str]) -> None:
        self.site = results.site(station)
        self._keys = {key.day_ms: key for key in results.days() if key.station == station}
        # One night shares a day with the next.
        self._read_values = lru_cache(1)(lambda key: results.read(key, indices))
        self._read_tec = lru_cache(1)(lambda key: results.table(key, Tec))

    @property
    def days_ms(self) -> list[int]:
        return list(self._keys)

    @property
    def lon_deg(self) -> float:
        """The longitude of the station's local time, which is GPS time if its place is unknown."""
        return self.site.place_deg[1] if self.site.place_deg else 0

    def values(self, span: TimeSpan) -> Generator[InputError, None, ChartData]:
        values = yield from self._within(span, self._read_values, Values.empty())
        return ChartData(self.site, span, *next(iter(self._keys.values())).method, values)

    def tec(self, span: TimeSpan) -> Generator[InputError, None, Tec]:
        return self._within(span, self._read_tec, Tec.empty())

    def _within(
        self, span: TimeSpan, read: Callable[[DayKey], Rows], none: Rows
    ) -> Generator[InputError, None, Rows]:
        parts = []
        for key in filter(None, map(self._keys.get, span.days_ms)):
            try:
                rows = read(key)
                parts.append(rows[span.meets(rows.start_ms, rows.gps_ms)])
            except InputError as fault:
                yield fault
        return none.join(parts or [none])
