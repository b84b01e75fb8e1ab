"""Reads the other instrument's files, whichever kind they are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.products.compare.ismr import is_ismr, read_ismr
from ionowatch.products.compare.series import MAX_BYTES, ReferenceSeries
from ionowatch.products.compare.table import TableOptions, read_table
from ionowatch.support.text_files import read_text


def read_series(paths: Sequence[Path], reading: TableOptions, wants_s4: bool) -> ReferenceSeries:
    """Read ISMR or CSV files into one series, in order of time.

    A row that stands in several files counts once.
    """
    parts: list[ReferenceSeries] = []
    for path in paths:
        try:
            text = read_text(path, MAX_BYTES)
            parts.append(read_ismr(text, wants_s4) if is_ismr(text) else read_table(text, reading))
            if (parts[-1].name, parts[-1].unit) != (parts[0].name, parts[0].unit):
                raise InputError(f"it gives {parts[-1].name!r}, and {paths[0]} gives {parts[0].name!r}.")
        except InputError as fault:
            raise InputError(f"{path}: {fault}") from None
    rows = [
        np.column_stack(
            [each.gps_ms, each.gps_ms * 0 if each.satellite is None else each.satellite, each.value]
        )
        for each in parts
    ]
    gps_ms, satellite, value = np.unique(np.concatenate(rows), axis=0).T
    by_satellite = None if parts[0].satellite is None else satellite.astype(np.int64)
    return parts[0]._replace(gps_ms=gps_ms.astype(np.int64), satellite=by_satellite, value=value)
