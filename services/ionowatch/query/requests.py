"""Checks the fields of requests. Each fault names its field."""

import re
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from ionowatch.errors import ApiError, InputError
from ionowatch.gnss.satellites import NUMBERS, SYSTEM_NAMES, SYSTEMS
from ionowatch.model.indices import INDEX_NAMES, INDICES, select_indices
from ionowatch.model.readings import LEVELS, Box, Selection
from ionowatch.model.settings import Settings
from ionowatch.query import limits
from ionowatch.v1 import api_pb2 as api

_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,3})?)?)?", re.ASCII)
_PLAIN = re.compile(r"[\w-]+", re.ASCII)
_GPS_EPOCH = datetime(1980, 1, 6)
_LETTERS = {SYSTEM_NAMES[letter].upper(): letter for letter in SYSTEMS}


def invalid(field: str, problem: str) -> ApiError:
    return ApiError("INVALID_ARGUMENT", f"{field}: {problem}")


def past_limit(field: str, problem: str) -> ApiError:
    return ApiError("OUT_OF_RANGE", f"{field}: {problem}")


def selection_of(given: api.Filter) -> Selection:
    """Validate a filter. The selection has no labels if the filter names none."""
    indices = indices_of("filter.indices", given.indices) or INDEX_NAMES
    systems = {_LETTERS.get(name.upper(), name.upper()) for name in names_of("filter.systems", given.systems)}
    levels = {name.lower() for name in names_of("filter.levels", given.levels)}
    known = {level for index in INDICES if index.name in indices for level in index.levels}
    in_order = ", ".join(level for level in LEVELS if level in known)
    choice = f"Choose from {in_order}." if known else "These indices have none, so leave it empty."
    return Selection(
        indices,
        labels_of("filter.settings", given.settings),
        stations_of("filter.stations", given.stations),
        satellites_of("filter.satellites", given.satellites),
        _among(
            "filter.systems",
            "system",
            systems,
            set(SYSTEMS),
            f"Give one entry for each, from {', '.join(SYSTEMS)}.",
        ),
        _among("filter.levels", "level", levels, known, choice),
        box_of("filter.region", given.region) if given.HasField("region") else None,
    )


def names_of(field: str, given: Sequence[str]) -> tuple[str, ...]:
    if len(given) > limits.LIST_ENTRIES:
        raise past_limit(field, f"it has {len(given)} entries. Give up to {limits.LIST_ENTRIES} in one call.")
    for name in given:
        if len(name) > limits.NAME_CHARACTERS:
            raise past_limit(field, f"an entry is too long. Give up to {limits.NAME_CHARACTERS} characters.")
        if not name.strip() or not name.isprintable():
            raise invalid(field, "an entry is blank or has a control code. Remove it.")
    return tuple(sorted({name.strip() for name in given}))


def stations_of(field: str, given: Sequence[str]) -> tuple[str, ...]:
    """Validate station names, and add each plain one in capitals, so that bele finds BELE too.

    Other names get no second form, which keeps the longest list within ClickHouse's 128 KiB for a parameter.
    """
    names = names_of(field, given)
    return tuple(sorted({*names, *(name.upper() for name in names if _PLAIN.fullmatch(name))}))


def satellites_of(field: str, given: Sequence[str]) -> tuple[str, ...]:
    names = {name.upper() for name in names_of(field, given)}
    return _among(field, "satellite", names, NUMBERS, "Give a system's letter and two digits, like G05.")


def indices_of(field: str, given: Sequence[str]) -> tuple[str, ...]:
    try:
        return select_indices(names_of(field, given)) if given else ()
    except InputError as fault:
        raise invalid(field, str(fault)) from None


def labels_of(field: str, given: str) -> tuple[str, ...]:
    """The label in the spelling that is stored, or none."""
    if len(given) > limits.LABEL_CHARACTERS:
        raise past_limit(field, f"it is too long. Give up to {limits.LABEL_CHARACTERS} characters.")
    if not given.strip():
        return ()
    try:
        settings, simulated = Settings.of_label(" ".join(given.split()))
    except InputError:
        raise invalid(
            field, f"{given[:80]!r} is no label. Give one like 'v1 mask=20', from those of ListIndices."
        ) from None
    return (settings.label(simulated),)


def box_of(field: str, given: api.Region) -> Box:
    box = Box(
        *(
            degrees_of(f"{field}.{name}", getattr(given, name), limit)
            for name, limit in zip(Box._fields, (90, 90, 180, 180), strict=True)
        )
    )
    if box.south_deg >= box.north_deg:
        raise invalid(f"{field}.north_deg", "it is not north of south_deg. Give all four edges.")
    if box.west_deg == box.east_deg:
        raise invalid(f"{field}.east_deg", "it equals west_deg. For all longitudes, give -180 and 180.")
    return box


def degrees_of(field: str, given: float, limit: int) -> float:
    if not -limit <= given <= limit:
        raise invalid(field, f"it can't be {given:g}. Give degrees from -{limit} to {limit}.")
    return given


def place_of(
    request: api.GetConditionsRequest | api.GetPlaceForecastRequest | api.GetOutlookRequest,
) -> tuple[float, float]:
    """Validate a request's latitude and longitude."""
    for field in ("lat_deg", "lon_deg"):
        if not request.HasField(field):
            raise invalid(field, "it is missing. Give the place in degrees.")
    return degrees_of("lat_deg", request.lat_deg, 90), degrees_of("lon_deg", request.lon_deg, 180)


def time_of(field: str, given: str) -> int:
    """Parse a request's GPS time into milliseconds."""
    text = given.strip()
    try:
        moment = datetime.fromisoformat(text) if _TIME.fullmatch(text) else datetime.min
    except ValueError:
        moment = datetime.min
    if not _GPS_EPOCH <= moment < datetime(2100, 1, 1):
        cause = f"it can't be {text[:40]!r}" if text else "it is missing"
        raise invalid(field, f"{cause}. Give GPS time like 2024-01-10T00:05:00, with no zone, from 1980 on.")
    return (moment - _GPS_EPOCH) // timedelta(milliseconds=1)


def check_order(from_ms: int, to_ms: int) -> None:
    if to_ms <= from_ms:
        raise invalid("to_gps", "it is not after from_gps. Give a later time: the range ends before it.")


def page_size_of(given: int, usual: int, limit: int) -> int:
    if given > limit:
        raise past_limit("page_size", f"it can't be {given}. Give up to {limit}, and follow next_page_token.")
    return given or usual


def _among(field: str, kind: str, names: set[str], known: Collection[str], remedy: str) -> tuple[str, ...]:
    for name in sorted(names):
        if name not in known:
            raise invalid(field, f"there is no {kind} {name!r}. {remedy}")
    return tuple(sorted(names))
