"""ionowatch for notebooks and scripts."""

import datetime
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ionowatch.errors import ApiError, InputError, InputWarning
from ionowatch.gnss.time import parse_day
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import Table
from ionowatch.model.frames import Frame, join_frames
from ionowatch.model.indices import TEC_INDICES, indices_for_files, select_indices
from ionowatch.model.settings import Settings, parse_label
from ionowatch.model.tables import TABLES, Tec, table_named
from ionowatch.products.csv.columns import columns, table_columns
from ionowatch.run.batch.events import Caution, Failure, Note
from ionowatch.run.batch.plan import BatchRequest, parse_position, parse_stations
from ionowatch.run.batch.runner import run
from ionowatch.sources.results import ResultSearch, read_results

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def process(
    paths: Paths,
    *,
    orbits: Paths | None = None,
    biases: Paths | None = None,
    index: str | Iterable[str] = "all",
    station: str | Iterable[str] | None = None,
    position: Iterable[float] | None = None,
    date: str | datetime.date | None = None,
    **settings: Any,
) -> dict[str, NDArray[Any]]:
    """Compute indices from files and folders, as `ionowatch process` does, and write nothing.

    The result has the columns of the CSV files, and `pandas.DataFrame` takes it as it is. `settings` are
    named like the flags: `mask=20, systems="GE", rot_trend="none"`. `biases` are as for `tec`, and add
    the index `vtec`.

    InputError is raised if a fault leaves no rows at all. Otherwise each fault is an InputWarning.
    """
    indices = indices_for_files(index, tec=bool(biases))
    return _computed(_request(paths, orbits, biases, indices, station, position, date, settings), None)


def tec(
    paths: Paths,
    *,
    orbits: Paths | None = None,
    biases: Paths | None = None,
    station: str | Iterable[str] | None = None,
    position: Iterable[float] | None = None,
    date: str | datetime.date | None = None,
    **settings: Any,
) -> dict[str, NDArray[Any]]:
    """Compute each satellite's TEC and ROT, as `ionowatch process --tec` does, and write nothing.

    The result has the columns of the CSV files of TEC. `biases` are IONEX, Bias-SINEX or DCB files. The other
    arguments, the errors and the warnings are those of `process`. A doubt of the calibration warns too.
    """
    return _computed(_request(paths, orbits, biases, TEC_INDICES, station, position, date, settings), Tec)


def bubbles(
    paths: Paths,
    *,
    table: str = "bubbles",
    orbits: Paths | None = None,
    station: str | Iterable[str] | None = None,
    position: Iterable[float] | None = None,
    date: str | datetime.date | None = None,
    **settings: Any,
) -> dict[str, NDArray[Any]]:
    """List the plasma bubbles, as `ionowatch process --bubbles` does, and write nothing.

    The result has the columns of the CSV files of bubbles, or with `table="drift"` those of their drift. The
    other arguments, the errors and the warnings are those of `process`.
    """
    if not (kind := table_named(table)).of_bubbles:
        names = ", ".join(name for name, each in TABLES.items() if each.of_bubbles)
        raise InputError(f"the table can't be {table!r}: choose from {names}.")
    request = _request(paths, orbits, None, ("roti",), station, position, date, settings)
    return _computed(replace(request, bubbles=True), kind)


def read(
    source: str | os.PathLike[str],
    *,
    table: str | None = None,
    index: str | Iterable[str] | None = None,
    station: str | Iterable[str] | None = None,
    from_gps: str | datetime.date | None = None,
    to_gps: str | datetime.date | None = None,
    settings: str | None = None,
) -> dict[str, NDArray[Any]]:
    """Read earlier results, as the table that `process` gives.

    `source` is a folder that `ionowatch process` wrote, a folder or a file of its Parquet, the folder of an
    embedded store, or the URL of a ClickHouse server. `table` names a table other than the indices, like
    `tec`. The rows start at or after `from_gps`, and before `to_gps`. `settings` is a label, like `mask=20`.

    If there are no such rows, an InputWarning says why. InputError is raised if the source can't be read.
    """
    if table is not None and index is not None:
        raise InputError("give either index or table: only the indices' own table has an index.")
    search = ResultSearch(
        None if table is None else table_named(table),
        select_indices("all" if index is None else index),
        () if station is None else tuple(dict.fromkeys(parse_stations(station))),
        *_range_ms(from_gps, to_gps),
        parse_label(settings, "settings") if settings else "",
    )
    frame, caution = read_results(os.fspath(source), search)
    if caution:
        warnings.warn(caution, InputWarning, stacklevel=2)
    return frame


def _request(
    paths: Paths,
    orbits: Paths | None,
    biases: Paths | None,
    indices: tuple[str, ...],
    station: str | Iterable[str] | None,
    position: Iterable[float] | None,
    date: str | datetime.date | None,
    settings: dict[str, Any],
) -> BatchRequest:
    request = BatchRequest(
        _paths(paths),
        Settings.of(settings),
        _paths(orbits or ()),
        indices,
        () if station is None else parse_stations(station),
        None if position is None else parse_position(position),
        None if date is None else parse_day(date),
        hand_over=True,
        biases=_paths(biases or ()),
    )
    if not request.paths:
        raise InputError("no file was given. Give a file or a folder, or a list of them.")
    return request


def _computed(request: BatchRequest, kind: type[Table] | None) -> Frame:
    """Run a request, and give the rows of one table, or of the indices if there is no `kind`."""
    parts, messages, findings = [], [], set[str]()
    for event in run(request):
        if isinstance(event, StationDay):
            parts.append(
                table_columns(event.station, event.label, event.tables[kind]) if kind else columns(event)
            )
            findings.update(each.text for each in event.findings)
        elif isinstance(event, Note | Caution | Failure):
            messages.append(event)

    frame = join_frames(parts, kind)
    is_empty = not len(frame["station"])
    failures = [message.text for message in messages if isinstance(message, Failure)]
    if failures and is_empty:
        raise InputError("\n".join(failures))
    for message in messages:
        if not isinstance(message, Note) or is_empty or message.text in findings:
            warnings.warn(message.text, InputWarning, stacklevel=3)
    return frame


def _range_ms(from_gps: str | datetime.date | None, to_gps: str | datetime.date | None) -> tuple[int, int]:
    """Read a range as the API does, so that the client takes the same."""
    from ionowatch.client.conversion import time_of
    from ionowatch.query import requests

    try:
        from_ms = requests.time_of("from_gps", time_of(from_gps or "1980-01-06"))
        to_ms = requests.time_of("to_gps", time_of(to_gps or "2099-12-31"))
        requests.check_order(from_ms, to_ms)
    except ApiError as fault:
        raise InputError(fault.message) from None
    return from_ms, to_ms


def _paths(given: Paths) -> tuple[Path, ...]:
    return tuple(
        Path(path).expanduser() for path in ([given] if isinstance(given, str | os.PathLike) else given)
    )
