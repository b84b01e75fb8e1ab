"""Maps of vertical TEC, and the biases that come with them, in IONEX 1.0 and 1.1 (Schaer et al. 1998)."""

import re
from collections import defaultdict
from datetime import date

import numpy as np

from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, date_ms, to_gps_ms
from ionowatch.model.biases import BiasFile, CodeBias, Owner, site_code
from ionowatch.model.tec_maps import TecMaps
from ionowatch.pipeline.ingest.biases.cursor import Cursor
from ionowatch.pipeline.ingest.biases.dcb import CODES
from ionowatch.support.arrays import Floats

FIRST_LINE = re.compile(r".{60}IONEX VERSION / TYPE")
MAX_NODES = 20_000_000  # a day of global maps at 5 minutes and 1° has 19 million

_NO_VALUE = 9999
_VALUE_WIDTH, _VALUES_IN_LINE = 5, 16
_SYSTEMS = {"GPS": "G", "GLONASS": "R", "GALILEO": "E", "BEIDOU": "C", "QZSS": "J"}
# CODE names the codes in comments. Without one, the format means P1-P2.
_REFERENCE = re.compile(r"Reference observables for (\w+)[^:(]*(?:\((\w)\))? *: *C(\d\w)-C(\d\w)")
_SATELLITE_BIAS = re.compile(r" *([A-Z]?) ?(\d\d?) +(\S+)")
_STATION_BIAS = re.compile(r" *(?:([A-Z]) +)?(\w{4,9}) +(?:\w+ +)?(\S+[.,]\S+)")

Header = dict[str, str]


def read_ionex(cursor: Cursor) -> BiasFile:
    """Read the TEC maps and the biases of a file. Its maps of RMS and height are passed over."""
    header, listed = _read_header(cursor)
    maps = _read_maps(cursor, header)
    # Older files have their maps at 01:00 to 23:00, and biases hold for whole days.
    start_ms = int(maps.gps_ms[0]) // DAY_MS * DAY_MS
    end_ms = max(-(-(int(maps.gps_ms[-1]) - MINUTE_MS) // DAY_MS) * DAY_MS, start_ms + DAY_MS)
    biases: dict[Owner, list[CodeBias]] = defaultdict(list)
    for owner, first, second, ns in listed:
        biases[owner].append(CodeBias(first, second, ns, start_ms, end_ms))
    return BiasFile(cursor.name, "IONEX", start_ms, end_ms, dict(biases), maps)


def _read_header(cursor: Cursor) -> tuple[Header, list[tuple[Owner, str, str, float]]]:
    header, listed = {"EXPONENT": "-1"}, []
    pairs = {("", system): (codes["P1"][0], codes["P2"][0]) for system, codes in CODES.items()}
    while (label := (line := cursor.take())[60:].strip()) != "END OF HEADER":
        header[label] = text = line[:60]
        if label == "COMMENT" and (found := _REFERENCE.match(text)):
            owner = (site_code(found[1]), found[2]) if found[2] else ("", _SYSTEMS.get(found[1].upper(), ""))
            pairs[owner] = found[3], found[4]
        elif label in ("PRN / BIAS / RMS", "STATION / BIAS / RMS"):
            of_station = label.startswith("STATION")
            if not (found := (_STATION_BIAS if of_station else _SATELLITE_BIAS).match(text)):
                raise cursor.fault("the line is not a bias")
            system = found[1] or "G"
            owner = (site_code(found[2]), system) if of_station else ("", system + found[2].zfill(2))
            if pair := pairs.get(owner) or pairs.get(("", system)):
                listed.append((owner, *pair, cursor.bias_ns(found[3])))
    for label in ("# OF MAPS IN FILE", "HGT1 / HGT2 / DHGT", "LAT1 / LAT2 / DLAT", "LON1 / LON2 / DLON"):
        if label not in header:
            raise cursor.fault(f"the header has no line {label}")
    return header, listed


def _read_maps(cursor: Cursor, header: Header) -> TecMaps:
    lowest_km, highest_km, _ = _three(cursor, header["HGT1 / HGT2 / DHGT"])
    if lowest_km != highest_km:
        raise cursor.fault("the maps are three-dimensional", "Give maps of one shell, such as CODE's.")
    lat_deg, lon_deg = (
        _axis(cursor, header["LAT1 / LAT2 / DLAT"]),
        _axis(cursor, header["LON1 / LON2 / DLON"]),
    )
    count = int(cursor.number(header["# OF MAPS IN FILE"][:6]))
    if max(count, 1) * len(lat_deg) * len(lon_deg) > MAX_NODES:
        raise cursor.fault(f"the maps have over {MAX_NODES:,} values", "Split the file by day.")
    unit_tecu, times_ms, maps = _unit_tecu(cursor, header["EXPONENT"]), [], list[Floats]()
    while (label := cursor.take()[60:].strip()) != "END OF FILE":
        if label == "START OF TEC MAP":
            times_ms.append(_epoch_ms(cursor, cursor.take()))
            if len(times_ms) > 1 and times_ms[-1] <= times_ms[-2]:
                raise cursor.fault("the map is not later than the one before")
            tecu, unit_tecu = _read_map(cursor, lat_deg, len(lon_deg), unit_tecu)
            maps.append(tecu)
        if len(maps) > count or (label.startswith("END OF") and cursor.lines.peek() is None):
            break  # some writers leave out END OF FILE
    if len(maps) != count or not maps:
        raise cursor.fault(f"the header promises {count} maps, and the file has {len(maps)}")
    rows, columns = np.argsort(lat_deg), np.argsort(lon_deg)
    gps_ms = to_gps_ms(np.array(times_ms), "UTC")
    return TecMaps(gps_ms, lat_deg[rows], lon_deg[columns], np.array(maps)[:, rows][:, :, columns], lowest_km)


def _read_map(cursor: Cursor, lat_deg: Floats, width: int, unit_tecu: float) -> tuple[Floats, float]:
    """Read one map. An EXPONENT line in it holds from there on, so the last unit is returned too."""
    tecu = np.full((len(lat_deg), width), np.nan, np.float32)
    while (label := (line := cursor.take())[60:].strip()) != "END OF TEC MAP":
        if label == "EXPONENT":
            unit_tecu = _unit_tecu(cursor, line)
            continue
        if not label.startswith("LAT/LON1/LON2"):
            raise cursor.fault("the map is damaged")
        row = round((cursor.number(line[2:8]) - lat_deg[0]) / (lat_deg[1] - lat_deg[0]))
        text = "".join(cursor.take() for _ in range(0, width, _VALUES_IN_LINE))
        try:
            values = np.frombuffer(text.encode(), f"S{_VALUE_WIDTH}").astype(np.int64)
        except ValueError:
            values = np.empty(0, np.int64)
        if len(values) != width or not 0 <= row < len(lat_deg):
            raise cursor.fault("the map is damaged")
        tecu[row] = np.where(values == _NO_VALUE, np.nan, values * unit_tecu)
    return tecu, unit_tecu


def _three(cursor: Cursor, text: str) -> list[float]:
    return [cursor.number(text[start : start + 6]) for start in (2, 8, 14)]


def _axis(cursor: Cursor, text: str) -> Floats:
    first, last, step = _three(cursor, text)
    if abs(step) < 0.01 or not 0.999 < (last - first) / step < 36_001:
        raise cursor.fault(f"the header's grid can't run from {first:g}° to {last:g}° by {step:g}°")
    return first + step * np.arange(round((last - first) / step) + 1)


def _unit_tecu(cursor: Cursor, text: str) -> float:
    if abs(exponent := cursor.number(text[:6])) > 9:
        raise cursor.fault(f"the exponent can't be {exponent:g}")
    return float(10.0**exponent)


def _epoch_ms(cursor: Cursor, line: str) -> int:
    """Parse the time of a map. Some centres write the day's end as hour 24."""
    year, month, day, hour, minute, second = (int(cursor.number(line[at : at + 6])) for at in range(0, 36, 6))
    try:
        return date_ms(date(year, month, day)) + hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS
    except (ValueError, OverflowError):
        raise cursor.fault("the map has no valid date") from None
