"""The paths of a layout, with their placeholders and wildcards."""

import re
from datetime import date

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, WEEK_MS, date_ms

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_STATIONS = ("station", "STATION")
_KNOWN = ("year", "yy", "doy", "month", "day", "week", "dow", "hour", *_STATIONS)
_OPEN = {"*": ".*", "?": ".", "{hour}": r"\d\d"}
_MAX_STARS = 3  # in one name, or matching gets slow
# It makes one name on any system, is not hidden like the cache's own files, and can't end an FTP command.
_SAFE_NAME = re.compile(r"\w(?:[\w.+=,@()~ -]{0,198}[\w)])?", re.ASCII)


def is_safe(name: str) -> bool:
    return bool(_SAFE_NAME.fullmatch(name))


def check(template: str, of_stations: bool) -> None:
    used = set(_PLACEHOLDER.findall(template))
    if unknown := sorted(used - set(_KNOWN)):
        raise InputError(f"there is no {{{unknown[0][:20]}}}. Use {', '.join(f'{{{n}}}' for n in _KNOWN)}.")
    for part in template.split("/"):
        if not is_safe(re.sub(r"[*?]", "x", _PLACEHOLDER.sub("x", part))) or part.count("*") > _MAX_STARS:
            raise InputError(
                "give a path below base, like {year}/{doy}/{station}{doy}1.zip: plain letters, "
                f"no / in front, no .., and up to {_MAX_STARS} * in a name."
            )
    has_year = bool(used & {"year", "yy"})
    if not (has_year and ("doy" in used or {"month", "day"} <= used)) and not {"week", "dow"} <= used:
        raise InputError("a path must tell the day: {year} and {doy}, {year} {month} {day}, or {week} {dow}.")
    if of_stations and used.isdisjoint(_STATIONS):
        raise InputError("a path needs {station}, or {STATION} for capitals.")
    if not of_stations and is_open(template.replace("{hour}", "")):
        raise InputError("a path of orbits or biases names one file, so it can't have *, ? or {station}.")


def on_day(template: str, day: date) -> str:
    start_ms = date_ms(day)
    values = {
        "year": f"{day:%Y}",
        "yy": f"{day:%y}",
        "doy": f"{day:%j}",
        "month": f"{day:%m}",
        "day": f"{day:%d}",
        "week": f"{start_ms // WEEK_MS:04d}",
        "dow": str(start_ms % WEEK_MS // DAY_MS),
    }
    return _PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), template)


def of_station(template: str, station: str) -> str:
    return template.replace("{station}", station.lower()).replace("{STATION}", station)


def is_open(template: str) -> bool:
    """Whether it takes a listing to know what it names."""
    return any(mark in template for mark in (*_OPEN, "{station}", "{STATION}"))


def station_in(name: str, part: str, station: str) -> str | None:
    """Return the station that `name` gives, or the one known from its folder.

    Returns None if `name` doesn't fit this part of a path.
    """
    pattern, code = "", f"(?P<code>{station or '[a-z0-9]{4}'})"
    for piece in re.split(r"(\{\w+\}|[*?])", part):
        if piece.lower() == "{station}":
            pattern, code = pattern + code, "(?P=code)"
        else:
            pattern += _OPEN.get(piece) or re.escape(piece)
    found = re.fullmatch(pattern, name, re.ASCII | re.IGNORECASE)
    return found.groupdict().get("code", station).upper() if found else None
