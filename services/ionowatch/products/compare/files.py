"""Reads the other instrument's files, whichever kind they are."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from ionowatch.errors import InputError
from ionowatch.model.ismr import CLOCK_NOISE, is_ismr, parse_ismr
from ionowatch.products.compare.series import MAX_BYTES, ReferenceSeries
from ionowatch.products.compare.table import TableOptions, read_table
from ionowatch.support.text_files import read_text

Texts = Callable[[Path], Iterable[str]]


def plain_texts(path: Path) -> list[str]:
    return [read_text(path, MAX_BYTES)]


def read_series(
    paths: Sequence[Path], reading: TableOptions, wants_s4: bool, texts_of: Texts = plain_texts
) -> ReferenceSeries:
    """Read ISMR or CSV files into one series, in order of time.

    A row that stands in several files counts once. `texts_of` gives the text of each document in a file.
    """
    parts, warnings = list[ReferenceSeries](), list[str]()
    for path in paths:
        try:
            for text in texts_of(path):
                parts.append(part := _of_ismr(text, wants_s4) if is_ismr(text) else read_table(text, reading))
                warnings += [f"{path}: {warning}" for warning in part.warnings]
                if (part.name, part.unit) != (parts[0].name, parts[0].unit):
                    raise InputError(f"it gives {part.name!r}, and {paths[0]} gives {parts[0].name!r}.")
                if (part.satellite is None) != (parts[0].satellite is None):
                    raise InputError(f"only one of it and {paths[0]} has a column of satellites.")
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
    return parts[0]._replace(
        gps_ms=gps_ms.astype(np.int64), satellite=by_satellite, value=value, warnings=tuple(warnings)
    )


def _of_ismr(text: str, wants_s4: bool) -> ReferenceSeries:
    """Phi60 of the first signal, or its S4 less the part that is noise."""
    rows, bad_lines = parse_ismr(text)
    if bad_lines:
        raise InputError(f"line {bad_lines[0]} is not a row of ISMR. Mend or remove it.")
    name, unit, twin, values = (
        ("S4", "", "s4", rows.s4) if wants_s4 else ("Phi60", "rad", "sigma_phi", rows.phi60_rad)
    )
    if not (kept := ~np.isnan(values)).any():
        raise InputError(f"it has no {name} of a satellite that gives indices.")
    is_clock = not wants_s4 and 2 * np.count_nonzero(rows.has_clock_noise() & kept) > np.count_nonzero(kept)
    return ReferenceSeries(
        name,
        rows.gps_ms[kept],
        values[kept],
        rows.satellite[kept],
        unit,
        twin,
        (CLOCK_NOISE,) * bool(is_clock),
    )
