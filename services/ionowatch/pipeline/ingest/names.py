"""Names of stations. They become folders and cells of a CSV, so they are made of plain characters."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 32
_SHORT_FILE_NAME = re.compile(r"([A-Z0-9]{4})\d{3}(?:[A-X0-9](?:\d\d)?\.\d\d[OD]|\d\.ZIP$)")
# As a receiver names it, PRU1305C.11_.ismr, and as CHAIN does, arcc11305c.ismr.
_ISMR_NAME = re.compile(r"([A-Z0-9]{4})(?:\d{3}|[_-]\d{4}).*\.ISMR")
_LONG_FILE_NAME = re.compile(r"([A-Z0-9]{4})\d\d[A-Z]{3}_[RSU]_\d{11}_")
_LONG_CODE = re.compile(r"([A-Z0-9]{4})\d\d[A-Z]{3}$")
_DAY = re.compile(r"_\d{4}-\d\d-\d\d$")  # as `up` records a stream
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)$")


def safe_station_name(text: str) -> str:
    """Reduce text to capitals, digits, _ and -, starting with a capital or a digit.

    The name is empty if `text` has neither.
    """
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().upper()
    name = re.sub(r"[^A-Z0-9-]+", "_", letters).strip("_-")[:_LONGEST]
    return f"{name}_" if _WINDOWS_DEVICE.match(name) else name


def is_recorded(file_name: str) -> bool:
    """Whether a file is named like a daily recording of a stream."""
    return bool(_DAY.search(file_name.partition(".")[0])) and ".rtcm3" in file_name


def station_name(file_names: Iterable[str], marker: str) -> str:
    """Name a station by the code in the first standard file name, else the marker, else the file's name."""
    names = [name.upper() for name in file_names]
    for name in names:
        if standard := _SHORT_FILE_NAME.match(name) or _LONG_FILE_NAME.match(name) or _ISMR_NAME.match(name):
            if standard[1].isdecimal() and safe_station_name(marker) and standard[1] not in marker:
                break  # a date like 20240110.24o only looks like a standard name
            return safe_station_name(standard[1])
    if long_code := _LONG_CODE.match(marker.upper()):
        return safe_station_name(long_code[1])
    return (
        safe_station_name(marker) or safe_station_name(_DAY.sub("", names[0].partition(".")[0])) or "UNNAMED"
    )
