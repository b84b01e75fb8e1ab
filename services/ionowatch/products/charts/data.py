"""One station's day, night or other span of time, as its tables and charts see it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ionowatch.gnss.time import SECOND_MS, format_day
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import Index
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.loss import lost_window_ends_ms
from ionowatch.model.results import StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.period import TimeSpan
from ionowatch.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class ChartData:
    """One station's values in the windows that meet a span of time, with its site and settings."""

    site: StationSite
    span: TimeSpan
    settings: Settings
    simulated: bool
    values: Values

    @property
    def date(self) -> date:
        return date.fromisoformat(format_day(self.span.date_ms))

    @property
    def indices(self) -> list[Index]:
        """The indices that have values, with the windows and limits of the settings."""
        present = np.unique(self.values.index)
        return [index for name, index in self.settings.indices.items() if INDEX_NUMBERS[name] in present]

    def rows(self, index: Index) -> Values:
        return self.values[self.values.index == INDEX_NUMBERS[index.name]]

    def windows(self, start_ms: Ints, window_s: int) -> Ints:
        """The number of the window that holds each time, from 0 for the span's first."""
        return start_ms // (SECOND_MS * window_s) - self.span.start_ms // (SECOND_MS * window_s)

    def edges_h(self, window_s: int) -> Floats:
        """The edges of the windows, in the span's hours. The first and last are its own ends."""
        span, window_ms = self.span, SECOND_MS * window_s
        edges_ms = np.arange(span.start_ms // window_ms * window_ms, span.end_ms + window_ms, window_ms)
        return span.hours(edges_ms.clip(span.start_ms, span.end_ms))

    def by_window(self, index: Index, window_s: int = 0) -> Floats:
        """The highest satellite's value in each window, or the sum of a count. NaN for none."""
        window_s, rows = window_s or index.window_s, self.rows(index)
        windows, size = self.windows(rows.start_ms, window_s), len(self.edges_h(window_s)) - 1
        found = np.full(size, np.nan)
        if index.is_count:
            found[windows] = np.bincount(windows, rows.value, size)[windows]
        else:
            np.fmax.at(found, windows, rows.value)
        return found

    def lost(self, index: Index) -> Flags:
        """Which windows look calm or empty only because a satellite was lost. It needs `slips`."""
        slip_index = self.settings.indices["slips"]
        slips = self.rows(slip_index)
        # A slip's own minute is not known, so it stands in each shorter window within that of `slips`.
        steps_ms = np.arange(0, slip_index.window_s, index.window_s) * SECOND_MS
        times_ms = (slips.gps_ms[:, None] - steps_ms).ravel()
        ends_ms = lost_window_ends_ms(
            index, self.rows(index), times_ms, slips.satellite.repeat(len(steps_ms))
        )
        count = len(self.edges_h(index.window_s)) - 1
        return np.isin(np.arange(count), self.windows(ends_ms - 1, index.window_s))

    def path(self, folder: Path, ending: str) -> Path:
        """Build a path like FOLDER/BELE/BELE_2024-01-10_ENDING."""
        name = file_name(self.site.station)
        return folder / name / f"{name}_{self.span.stem}_{ending}"


def file_name(station: str) -> str:
    """Escape a station's name for a path.

    Others may write to a store, so its names could hold a slash or dots.
    """
    return quote(station, safe="").replace(".", "%2E") or "_"
