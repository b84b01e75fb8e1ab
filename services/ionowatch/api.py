"""ionowatch for notebooks and scripts."""

import datetime
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError, InputWarning
from ionowatch.gnss.time import parse_day
from ionowatch.model.blocks import Values
from ionowatch.model.day import StationDay
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.indices import indices_for_files
from ionowatch.model.settings import Settings
from ionowatch.products.csv.columns import COLUMNS, columns
from ionowatch.run.batch.events import Caution, Failure, Note
from ionowatch.run.batch.plan import BatchRequest, parse_position, parse_stations
from ionowatch.run.batch.runner import run

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def process(
    paths: Paths,
    *,
    orbits: Paths | None = None,
    index: str | Iterable[str] = "all",
    station: str | Iterable[str] | None = None,
    position: Iterable[float] | None = None,
    date: str | datetime.date | None = None,
    **settings: Any,
) -> dict[str, NDArray[Any]]:
    """Compute indices from files and folders, as `ionowatch process` does, and write nothing.

    The result has the columns of the CSV files, and `pandas.DataFrame` takes it as it is. `settings` are
    named like the flags: `mask=20, systems="GE", rot_trend="none"`.

    InputError is raised if a fault leaves no rows at all. Otherwise each fault is an InputWarning.
    """
    request = BatchRequest(
        _paths(paths),
        Settings.of(settings),
        _paths(orbits or ()),
        indices_for_files(index, tec=False),
        () if station is None else parse_stations(station),
        None if position is None else parse_position(position),
        None if date is None else parse_day(date),
        hand_over=True,
    )
    if not request.paths:
        raise InputError("no file was given. Give a file or a folder, or a list of them.")
    nothing = StationDay("", (0, 0, 0), 0, request.settings, False, (), (), Values.empty(), NO_TABLES)
    tables, messages = [columns(nothing)], []
    for event in run(request):
        if isinstance(event, StationDay):
            tables.append(columns(event))
        elif isinstance(event, Note | Caution | Failure):
            messages.append(event)

    table = {name: np.concatenate([part[name] for part in tables]) for name in COLUMNS}
    failures = [message.text for message in messages if isinstance(message, Failure)]
    if failures and not len(table["value"]):
        raise InputError("\n".join(failures))
    for message in messages:
        if not isinstance(message, Note) or not len(table["value"]):
            warnings.warn(message.text, InputWarning, stacklevel=2)
    return table


def _paths(given: Paths) -> tuple[Path, ...]:
    return tuple(
        Path(path).expanduser() for path in ([given] if isinstance(given, str | os.PathLike) else given)
    )
