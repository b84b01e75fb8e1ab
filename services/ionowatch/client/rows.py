"""Messages as plain dicts. In a message, a missing pierce point would read as latitude 0."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

Row = dict[str, Any]


def row_of(message: Any) -> Row:
    """Convert a message to a dict.

    An optional field that is unset gives None, and an enum a word like no_data.
    """
    row: Row = {}
    for name, optional, plain in _fields(message.DESCRIPTOR):
        if optional and not message.HasField(name):
            row[name] = None
        else:
            row[name] = plain(getattr(message, name)) if plain else getattr(message, name)
    return row


def table_rows_of(page: Any) -> Iterator[Row]:
    """The rows of a GetTableResponse, with a key for each column, and None for no value."""
    for row in page.rows:
        own = {each.name: row.texts.get(each.name, row.numbers.get(each.name)) for each in page.columns}
        own |= {each.name: int(own[each.name]) for each in page.columns if each.kind == "count"}
        place = {"station": row.station, "satellite": row.satellite, "start_gps": row.start_gps}
        yield place | own | {"settings": row.settings, "simulated": row.simulated}


@cache
def _fields(descriptor: Any) -> list[tuple[str, bool, Callable[[Any], Any] | None]]:
    return [(field.name, field.has_presence, _converter(field)) for field in descriptor.fields]


def _converter(field: Any) -> Callable[[Any], Any] | None:
    if field.enum_type:
        prefix = field.enum_type.values_by_number[0].name.removesuffix("UNSPECIFIED")
        words = {each.number: each.name.removeprefix(prefix).lower() for each in field.enum_type.values}
        return lambda number: words.get(number, "unspecified")  # a newer server may know more
    if not field.message_type:
        return list if field.is_repeated else None
    if field.message_type.GetOptions().map_entry:
        return lambda entries: dict(sorted(entries.items()))
    return (lambda messages: list(map(row_of, messages))) if field.is_repeated else row_of
