"""Differential code biases in the Bernese format, as CODE publishes them for a month or for 30 days."""

import calendar
import re
from collections import defaultdict
from datetime import date

from ionowatch.gnss.time import DAY_MS, date_ms
from ionowatch.model.biases import BiasFile, CodeBias, Owner, site_code
from ionowatch.pipeline.ingest.biases.cursor import Cursor

FIRST_LINE = re.compile(r".{0,60}\bDCB (?:SOLUTION|VALUES|RESULTS)\b|DIFFERENTIAL \(\w\d-\w\d\) CODE BIASES")

# The RINEX 3 codes of RINEX 2's names. C2 is any of GPS's civil signals on L2.
CODES = {
    "G": {"P1": ["1W"], "P2": ["2W"], "C1": ["1C"], "C2": ["2C", "2L", "2S", "2X"]},
    "R": {"P1": ["1P"], "P2": ["2P"], "C1": ["1C"], "C2": ["2C"]},
}

_MONTH = re.compile(r"YEAR (\d{4}), MONTH (\d\d)|YEAR-MONTH (\d\d)-(\d\d)")
_DAYS = re.compile(r"(?:(\d{1,3})-DAY .*ENDING|FOR) D(?:AY )?(\d{1,3}), (?:YEAR )?(\d{4})")
_PAIR = re.compile(r"DIFFERENTIAL \(([PC][12])-([PC][12])\) CODE BIASES")
_ROW = re.compile(r"([A-Z])(\d\d)? +(?:(\w{4,9})(?: +\w{1,9})? +)?(\S+[.,]\d{3,}) +\S+[.,]\d{3,}(?: .*)?")
_HEADINGS = ("---", "***", "PRN / STATION")


def read_dcb(cursor: Cursor) -> BiasFile:
    """Read a DCB file, whose title tells when it holds."""
    start_ms, end_ms = _span_ms(cursor, cursor.take())
    biases: dict[Owner, list[CodeBias]] = defaultdict(list)
    pair = None
    while (line := cursor.peek()) is not None:
        if not line:
            cursor.lines.take()
        elif found := _PAIR.match(line):
            pair = found
            cursor.take()
        elif FIRST_LINE.match(line):
            break  # the title of a file that was joined to this one
        elif not (line := cursor.take()).startswith(_HEADINGS):
            if not (pair and (row := _ROW.fullmatch(line)) and (row[2] or row[3])):
                raise cursor.fault("the line is not a bias of P1, P2, C1 or C2")
            system, prn, station, value = row.groups("")
            if codes := CODES.get(system):
                biases[site_code(station), system + prn] += [
                    CodeBias(first, second, cursor.bias_ns(value), start_ms, end_ms)
                    for first in codes[pair[1]]
                    for second in codes[pair[2]]
                ]
    if not biases:
        raise cursor.fault("the file ends before its first bias")
    return BiasFile(cursor.name, "DCB", start_ms, end_ms, dict(biases))


def _span_ms(cursor: Cursor, title: str) -> tuple[int, int]:
    try:
        if found := _MONTH.search(title):
            year, month = (int(part) for part in found.groups() if part)
            year += 0 if year > 99 else 1900 if year >= 80 else 2000
            start_ms = date_ms(date(year, month, 1))
            return start_ms, start_ms + calendar.monthrange(year, month)[1] * DAY_MS
        if found := _DAYS.search(title):
            end_ms = date_ms(date(int(found[3]), 1, 1)) + int(found[2]) * DAY_MS
            return end_ms - int(found[1] or 1) * DAY_MS, end_ms
    except ValueError:
        pass
    raise cursor.fault(
        "the title doesn't say which days the biases are for",
        "Give one of CODE's monthly files, whose title has 'YEAR 2020, MONTH 10'.",
    )
