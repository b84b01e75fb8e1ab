"""A quick reader for CSV that is still as ionowatch wrote it. saved.py reads the rest, and names faults."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, SECOND_MS, format_day, from_datetimes
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.results import DayKey
from ionowatch.products.csv.columns import COLUMNS
from ionowatch.support.arrays import Ints

_HEADER = ",".join(COLUMNS)
# Each text has room for more than is right, so that a wrong one can't be cut down to a right one.
_TYPES = {"satellite": "S8", "index": "S24", "start_gps": "S20", "window_s": "i8", "samples": "i8"}
_TYPES |= dict.fromkeys(("station", "level", "settings"), "S1")  # these are not taken from the table
_ROW = np.dtype([(name, _TYPES.get(name, "f8")) for name in COLUMNS])


def read_unedited(content: bytes, key: DayKey, indices: Sequence[str]) -> Values | None:
    """The rows of some indices, in the file's order. None unless all of them are plainly those of `key`."""
    if not content.isascii() or any(mark in content for mark in (b'"', b"\r", b"\0", b"nan")):
        return None
    header, *lines = content.decode().split("\n")
    lines = [line for line in lines if line]
    first, last, wanted = f"{key.station},", f",{key.label}", set(indices)
    if header != _HEADER or not all(line.startswith(first) and line.endswith(last) for line in lines):
        return None
    try:
        if not (lines := [line for line in lines if line.split(",", 3)[2] in wanted]):
            return Values.empty()
        filled = "\n".join(lines).replace(",,", ",nan,").replace(",,", ",nan,")  # numpy takes no blank number
        return _values(np.loadtxt(filled.split("\n"), _ROW, None, ",", ndmin=1), key.day_ms)
    except (ValueError, KeyError, IndexError):
        return None


def _values(rows: NDArray[Any], day_ms: int) -> Values | None:
    starts, window_s, samples = rows["start_gps"], rows["window_s"], rows["samples"]
    is_of_day = np.char.startswith(starts, f"{format_day(day_ms)}T".encode()) & (
        np.char.str_len(starts) == 19
    )
    are_counts = (np.minimum(window_s, samples) >= 0) & (np.maximum(window_s, samples) < DAY_MS)
    if not (is_of_day & (np.char.count(starts, b":") == 2) & are_counts & np.isfinite(rows["value"])).all():
        return None
    return Values(
        from_datetimes(starts) + SECOND_MS * window_s,
        _numbers(rows["satellite"], NUMBERS | {"nan": NUMBERS[""]}),
        _numbers(rows["index"], INDEX_NUMBERS),
        window_s,
        rows["value"],
        samples,
        rows["sampling_s"],
        np.column_stack([rows[name] for name in SKY_COLUMNS]),
    )


def _numbers(names: NDArray[np.bytes_], number_of: Mapping[str, int]) -> Ints:
    distinct, places = np.unique(names, return_inverse=True)
    return np.array([number_of[name.decode()] for name in distinct.tolist()], np.int64)[places]
