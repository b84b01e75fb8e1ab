"""Differential and observable-specific code biases in Bias-SINEX 1.00 (Schaer 2016)."""

import re
from collections import defaultdict
from datetime import date

from ionowatch.gnss.time import DAY_MS, SECOND_MS, date_ms
from ionowatch.model.biases import BiasFile, CodeBias, Owner, site_code
from ionowatch.pipeline.ingest.biases.cursor import Cursor

FIRST_LINE = re.compile(r"%=BIA ")

_TIME = r"(\d{4}|\d\d):(\d{3}):(\d{5})"
_HEADER = re.compile(rf"%=BIA +\S+ +\S+ +\S+ +\S+ +({_TIME}) +({_TIME})")
# The columns are fixed up to the codes. Drafts of the format have shorter times, which move the rest.
_ROW = re.compile(
    r" (?:DSB|DCB|OSB)  (?P<svn>.{4}) (?P<prn>.{3}) (?P<station>.{0,20}?) +"
    r"(?P<first>[CL]\d\w?) +(?P<second>[CL]\d\w? +)?"
    rf"(?P<start>{_TIME}) +(?P<end>{_TIME}) +(?P<unit>\w+) +(?P<value>\S+)(?: .*)?"
)


def read_sinex(cursor: Cursor) -> BiasFile:
    """Read the code biases of a file. Phase biases and those between systems don't bear on TEC."""
    if not (header := _HEADER.match(cursor.take())):
        raise cursor.fault("the first line doesn't say which days the biases are for")
    file_start_ms, file_end_ms = _time_ms(cursor, header[1]), _time_ms(cursor, header[5])
    biases: dict[Owner, list[CodeBias]] = defaultdict(list)
    times_ms: dict[str, int] = {}
    in_solution = False
    while not (line := cursor.take()).startswith("%=ENDBIA"):
        if line[1:].startswith("BIAS/SOLUTION"):
            in_solution = line[0] == "+"
        elif in_solution and not line.startswith(("*", " ISB")):
            if not (row := _ROW.fullmatch(line)):
                raise cursor.fault("the line is not a bias")
            first, second = row["first"], (row["second"] or "").strip()
            if first[0] == "L" or second.startswith("L"):
                continue
            if row["unit"].lower() != "ns":
                raise cursor.fault("the code bias is not in ns")
            for text in row.group("start", "end"):
                times_ms[text] = times_ms.get(text) or _time_ms(cursor, text)
            start_ms, end_ms = times_ms[row["start"]] or file_start_ms, times_ms[row["end"]] or file_end_ms
            satellite = row["prn"].strip() or row["svn"][0].strip()
            station = site_code(row["station"].strip().partition(" ")[0])
            if satellite:
                bias = CodeBias(first[1:], second[1:], cursor.bias_ns(row["value"]), start_ms, end_ms)
                biases[station, satellite].append(bias)
    if not biases:
        raise cursor.fault("the file has no code biases", "Give a file with DSB or OSB lines of codes.")
    listed = [bias for owned in biases.values() for bias in owned]
    start_ms, end_ms = min(bias.start_ms for bias in listed), max(bias.end_ms for bias in listed)
    return BiasFile(cursor.name, "Bias-SINEX", start_ms, end_ms, dict(biases))


def _time_ms(cursor: Cursor, text: str) -> int:
    """Parse YYYY:DDD:SSSSS. All zeros, which leave the time open, give 0."""
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return 0
    year += 0 if year > 99 else 1900 if year > 50 else 2000
    if year < 1980 or day > 366 or second > 86_400:
        raise cursor.fault(f"the time can't be {text}")
    return date_ms(date(year, 1, 1)) + (day - 1) * DAY_MS + second * SECOND_MS
