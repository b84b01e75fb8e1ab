"""Writes whole columns in protobuf's wire format. Building a message for each row takes ten times as long.

Serialised messages that are joined parse as one message with the fields of all. So each field is written
for all rows at once, and the rows are then put together from those pieces.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from google.protobuf.message import Message

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import format_times
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.readings import LEVELS, LabelledValues
from ionowatch.support.arrays import Floats, Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.v1 import api_pb2 as api

_FIXED_64, _DELIMITED = 1, 2
_DOUBLE = np.dtype([("tag", "u1"), ("value", "<f8")])
_COUNTED = 2**14
_FIRST_FIELD = 1  # the list of values or points, in each response that has one


class Encoded(NamedTuple):
    """Serialised rows. The bytes of each row lie in `text`. Rows may share them."""

    text: Text
    starts: Ints
    sizes: Ints

    def joined(self, rows: slice | Ints = slice(None)) -> bytes:
        starts, sizes = (np.ascontiguousarray(column[rows]) for column in (self.starts, self.sizes))
        found = np.empty(sizes.sum(), np.uint8)
        _copy(self.text, starts, sizes, found, sizes.cumsum() - sizes)
        return found.tobytes()

    @property
    def widest(self) -> int:
        return int(self.sizes.max(initial=1))


def encode_values(found: LabelledValues) -> Encoded:
    """Serialise values, so that any of the rows, joined, are a response with those values."""
    return _nested(_FIRST_FIELD, list(_value_fields(found)))


def encode_points(found: LabelledValues, lat_deg: Floats, lon_deg: Floats) -> Encoded:
    """Serialise the points of a map, so that any of the rows, joined, are a response with those points."""
    point = api.MapPoint
    value = _nested(point.VALUE_FIELD_NUMBER, list(_value_fields(found)))
    place = [_doubles(point.LAT_DEG_FIELD_NUMBER, lat_deg), _doubles(point.LON_DEG_FIELD_NUMBER, lon_deg)]
    return _nested(_FIRST_FIELD, [*place, value])


def _value_fields(found: LabelledValues) -> Iterator[Encoded]:
    rows, sources, value = found.rows, found.sources, api.Value

    def of_source(number: int) -> Message:
        source = sources[number]
        return value(station=source.station, settings=source.label, simulated=source.simulated)

    yield _each_kind(rows.source, of_source)
    yield _each_kind(rows.satellite, lambda number: value(satellite=str(NAMES[number])))
    yield _each_kind(rows.index, lambda number: value(index=INDEX_NAMES[number]))
    yield _times(value.START_GPS_FIELD_NUMBER, rows.start_ms)
    yield _each_kind(rows.window_s, lambda window_s: value(window_s=window_s))
    yield _each_kind(rows.level, lambda number: value(level=LEVELS[number]))
    yield _each_kind(rows.samples, lambda samples: value(samples=samples))
    reals = {"value": rows.value, "sampling_s": rows.sampling_s}
    for name, column in (reals | dict(zip(SKY_COLUMNS, rows.sky_deg.T, strict=True))).items():
        yield _doubles(value.DESCRIPTOR.fields_by_name[name].number, column)


def _each_kind(column: Ints, message_of: Callable[[int], Message]) -> Encoded:
    """Encode a column by having protobuf itself serialise each distinct entry."""
    distinct, places = _distinct(column)
    return _spread([message_of(entry).SerializeToString() for entry in distinct.tolist()], places)


def _times(number: int, gps_ms: Ints) -> Encoded:
    distinct, places = _distinct(gps_ms)
    tag = _tag(number, _DELIMITED)
    return _spread([b"%c%c%b" % (tag, len(text), text.encode()) for text in format_times(distinct)], places)


def _distinct(column: Ints) -> tuple[Ints, Ints]:
    """The entries, and each row's place among them. `np.unique` would sort all the rows."""
    if len(column) and column.min() >= 0 and column.max() < _COUNTED:
        is_there = np.bincount(column) > 0
        return is_there.nonzero()[0], (is_there.cumsum() - 1).take(column)
    begins = np.ones(len(column), bool)
    begins[1:] = column[1:] != column[:-1]
    distinct, places = np.unique(column[begins], return_inverse=True)
    return distinct, places.take(begins.cumsum() - 1)


def _spread(texts: Sequence[bytes], places: Ints) -> Encoded:
    sizes = np.array([len(text) for text in texts], np.int64)
    text = np.frombuffer(bytearray().join(texts), np.uint8)
    return Encoded(text, (sizes.cumsum() - sizes).take(places), sizes.take(places))


def _doubles(number: int, column: Floats) -> Encoded:
    """Encode a column as a double field. NaN leaves the field unset."""
    cells = np.empty(len(column), _DOUBLE)
    cells["tag"], cells["value"] = _tag(number, _FIXED_64), column
    size = _DOUBLE.itemsize
    return Encoded(cells.view(np.uint8), size * np.arange(len(column)), size * ~np.isnan(column))


def _nested(number: int, fields: Sequence[Encoded]) -> Encoded:
    body_sizes = np.sum([field.sizes for field in fields], axis=0)
    head = _heads(number, body_sizes)
    sizes = head.sizes + body_sizes
    starts, text = sizes.cumsum() - sizes, np.empty(sizes.sum(), np.uint8)
    places = starts.copy()
    for field in (head, *fields):
        _copy(*field, text, places)
    return Encoded(text, starts, sizes)


def _heads(number: int, body_sizes: Ints) -> Encoded:
    """The tag, and a varint of up to 2 MiB."""
    cells, sizes = np.empty((len(body_sizes), 4), np.uint8), np.full(len(body_sizes), 2)
    cells[:, 0] = _tag(number, _DELIMITED)
    for place in (1, 2, 3):
        more = body_sizes > 0x7F
        cells[:, place] = body_sizes & 0x7F | more << 7
        sizes, body_sizes = sizes + more, body_sizes >> 7
    return Encoded(cells.ravel(), 4 * np.arange(len(cells)), sizes)


@kernel
def _copy(text: Text, starts: Ints, sizes: Ints, into: Text, places: Ints) -> None:
    """Write each row at its place, and move that place past it."""
    for row in range(len(starts)):
        start, place = np.uint64(starts[row]), np.uint64(places[row])  # which spares the test for a sign
        for at in range(np.uint64(sizes[row])):
            into[place + at] = text[start + at]
        places[row] += sizes[row]


def _tag(number: int, wire_type: int) -> int:
    assert number < 16, "a higher field's tag takes two bytes"
    return number << 3 | wire_type
