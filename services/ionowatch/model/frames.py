"""The table that notebooks get: NumPy columns by name, with one set of types and one order of rows.

Whether the rows come from a run, from files, from the store or from the API, `join_frames` makes them alike.
"""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import from_datetimes
from ionowatch.model.declare_table import Table
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.support.arrays import Ints

Frame = dict[str, NDArray[Any]]

_TIME = "datetime64[s]"
_TYPES = {"real": "float64", "count": "int64", "word": "str", "time": _TIME}
# Other programs rely on this order. A new column goes at the end.
INDEX_TYPES = {
    **dict.fromkeys(("station", "satellite", "index"), "str"),
    **{"start_gps": _TIME, "window_s": "int64", "value": "float64", "level": "str"},
    **{"samples": "int64", "sampling_s": "float64"},
    **dict.fromkeys(SKY_COLUMNS, "float64"),
    "settings": "str",
}


def column_types(kind: type[Table] | None) -> dict[str, str]:
    """The NumPy type of each column of a declared table, or of the indices if there is no `kind`."""
    if kind is None:
        return INDEX_TYPES
    own = {each.name: _TYPES[each.kind] for each in kind.described()}
    own |= dict.fromkeys(kind.time_columns(), _TIME)
    return {name: own.get(name, "str") for name in kind.header()}


def filed_ms(frame: Frame, kind: type[Table] | None) -> Ints:
    """The time that each row is ordered and found by, which is the start of its window or slot."""
    name, lag_ms = kind.slot_column() if kind else ("start_gps", 0)
    return from_datetimes(frame[name]) - lag_ms


def frame_of(columns: Mapping[str, Any], kind: type[Table] | None) -> Frame:
    """Give columns their types. Times may be text, and None stands for a real with no value."""
    frame = {}
    for name, dtype in column_types(kind).items():
        cells = columns[name]
        if getattr(cells, "dtype", None) == np.float32:  # it stands for the six digits that the files have
            cells = [float(f"{cell:.6g}") for cell in cells.tolist()]
        try:
            frame[name] = np.asarray(cells, dtype)
        except (TypeError, ValueError):
            raise InputError(f"the column {name} has a cell that can't be read as {dtype}.") from None
    return frame


def join_frames(parts: Iterable[Mapping[str, Any]], kind: type[Table] | None) -> Frame:
    """Join frames, with the rows in order of station, time, index, satellite and label."""
    typed = [frame_of(part, kind) for part in chain([dict.fromkeys(column_types(kind), ())], parts)]
    frame = {name: _narrowed(np.concatenate([part.pop(name) for part in typed])) for name in list(typed[0])}
    keys = [frame["station"], filed_ms(frame, kind)]
    keys += [] if kind else [_ranks(frame["index"], INDEX_NUMBERS)]
    keys += [_ranks(frame["satellite"], NUMBERS)] if "satellite" in frame else []
    order = np.lexsort([frame["settings"], *keys[::-1]])
    return {name: frame.pop(name)[order] for name in list(frame)}


def _narrowed(cells: NDArray[Any]) -> NDArray[Any]:
    """Make text as wide as its longest cell, so that the type doesn't depend on rows that were left out."""
    if cells.dtype.kind != "U":
        return cells
    return cells.astype(f"U{np.strings.str_len(cells).max(initial=1)}", copy=False)


def _ranks(names: NDArray[Any], numbers: Mapping[str, int]) -> NDArray[Any]:
    """The number of each name. One of a later release comes last."""
    distinct, places = np.unique(names, return_inverse=True)
    last = max(numbers.values()) + 1
    ranks: NDArray[Any] = np.array([numbers.get(name, last) for name in distinct.tolist()], np.int64)[places]
    return ranks
