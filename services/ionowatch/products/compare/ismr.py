"""A Septentrio receiver's ISMR file: a row for each satellite and minute, stamped with the minute's end."""

import math
import re

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import SECOND_MS, WEEK_MS
from ionowatch.products.compare.series import ReferenceSeries
from ionowatch.products.compare.table import parse_number

_S4, _S4_NOISE, _PHI60 = 7, 8, 13  # columns, from 0
_ROW = re.compile(
    r'^[ "]*\d{3,4}[ "]*([,;\t])[ "]*\d{1,6}(?:[.,]0+)?[ "]*\1[ "]*\d{1,3}[ "]*(?:\1(?:(?!\1).)*+){11}', re.M
)

# The first and last SVID of each run, its system, and what is taken off. From the SBF reference guide.
_RUNS = (
    *((1, 37, "G", 0), (38, 61, "R", 37), (63, 68, "R", 38), (71, 106, "E", 70)),
    *((141, 180, "C", 140), (181, 190, "J", 180), (223, 245, "C", 182)),
)
_SATELLITES = {
    svid: NUMBERS[f"{system}{svid - less:02d}"]
    for first, last, system, less in _RUNS
    for svid in range(first, last + 1)
}


def is_ismr(text: str) -> bool:
    return bool(_ROW.search(text[:20_000]))


def read_ismr(text: str, wants_s4: bool) -> ReferenceSeries:
    """Phi60 of the first signal, or its S4 less the part that is noise."""
    first = _ROW.search(text)
    assert first
    before, lines, rows = text.count("\n", 0, first.start()), text[first.start() :].split("\n"), []
    for line_number, line in enumerate(lines, before + 1):
        cells = [cell.strip(' "') for cell in line.split(first[1], _PHI60 + 1)]
        is_cut_short = line_number == before + len(lines) and len(cells) <= _PHI60 + 1
        if is_cut_short or not any(cells):
            continue
        try:
            week, second, svid, s4, noise, phi60 = (
                parse_number(cells[at]) for at in (0, 1, 2, _S4, _S4_NOISE, _PHI60)
            )
            if not (0 <= week < 10_000 and 0 <= second * SECOND_MS <= WEEK_MS):
                raise ValueError
        except (ValueError, IndexError):
            raise InputError(f"line {line_number} is not a row of ISMR. Mend or remove it.") from None
        value = math.sqrt(max(s4 * s4 - noise * noise, 0)) if wants_s4 else phi60
        if svid in _SATELLITES and math.isfinite(value):
            rows.append((round(week * WEEK_MS + second * SECOND_MS), _SATELLITES[int(svid)], value))
    if not rows:
        raise InputError(f"it has no {'S4' if wants_s4 else 'Phi60'} of a satellite that gives indices.")
    gps_ms, satellite, values = map(np.array, zip(*rows, strict=True))
    name, unit, twin = ("S4", "", "s4") if wants_s4 else ("Phi60", "rad", "sigma_phi")
    return ReferenceSeries(name, gps_ms, values, satellite, unit, twin)
