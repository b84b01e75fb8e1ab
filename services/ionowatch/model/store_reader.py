"""The interface through which the API reads the store.

Times are GPS milliseconds, and a range leaves out its end.
"""

from collections.abc import Sequence
from contextvars import ContextVar
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ionowatch.model.declare_table import Table
from ionowatch.model.readings import LabelledStation, LabelledValues, Selection
from ionowatch.support.arrays import Floats, Ints
from ionowatch.v1 import api_pb2 as api

# Whose call the running task answers, so that the store can share its queries fairly.
CALLER: ContextVar[str] = ContextVar("caller", default="")


class SeriesKey(NamedTuple):
    """The sort key of a row in a series. A key with only a time comes before every row of that time."""

    start_ms: int
    station: str = ""
    index_name: str = ""
    satellite: str = ""
    label: str = ""


class AlertSearch(NamedTuple):
    """A filter of stored alerts. A field that is left out narrows nothing."""

    stations: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()
    from_ms: int | None = None
    to_ms: int | None = None
    active_only: bool = False


class ImpactHours(NamedTuple):
    """Columns with a row for each station and hour that has `impact`. The three counts are of windows."""

    station: NDArray[np.str_]
    start_ms: Ints
    measured: Ints
    disturbed: Ints
    strong: Ints
    peak: Floats  # the highest value, and the start of its window
    peak_ms: Ints


class StoreReader(Protocol):
    """The API's queries of the store.

    Each call raises ApiError if the store fails, and stops its query if it is cancelled.
    """

    async def labels(self) -> list[str]:
        """List the labels of the settings that have stored values."""

    async def stations(self) -> list[api.Station]:
        """List the stored stations, with name, position, `simulated` and the stored days."""

    async def values(
        self,
        selection: Selection,
        from_ms: int,
        to_ms: int,
        after: SeriesKey,
        max_rows: int,
        is_brief: bool = False,
    ) -> LabelledValues:
        """The first rows after a key, in order. Their sources have no position.

        Brief ones are quicker to read. They lack their samples, sampling, elevation and azimuth.
        """

    async def summaries(
        self, selection: Selection, from_ms: int, to_ms: int, after: SeriesKey, max_rows: int, period_s: int
    ) -> list[api.Summary]:
        """The first summaries of values over periods of `period_s` after a key, in order."""

    async def table(
        self,
        kind: type[Table],
        selection: Selection,
        from_ms: int,
        to_ms: int,
        after: SeriesKey,
        max_rows: int,
    ) -> tuple[Table, list[LabelledStation]]:
        """The first rows of a declared table after a key, in order, and the source of each."""

    async def some_label(
        self, kind: type[Table] | None, selection: Selection, from_ms: int, to_ms: int
    ) -> str:
        """The label of any one matching row, or "" if there is none. With no `kind`, it is of the indices."""

    async def span(
        self, kind: type[Table] | None, selection: Selection, from_ms: int, to_ms: int
    ) -> tuple[int, int]:
        """The starts of the first and the last matching row, where there are any."""

    async def station_days(self, stations: Sequence[str]) -> list[int]:
        """The days on which any of these stations, or else any at all, has had rows under any label."""

    async def impact_hours(self, label: str, day_ms: int) -> ImpactHours:
        """Sum up one day's `impact` of all stations."""

    async def alerts(self, search: AlertSearch, after: tuple[int, str], max_rows: int) -> list[api.Alert]:
        """The first matching alerts after `after`, in order of the time of raising and then the id."""

    async def close(self) -> None: ...
