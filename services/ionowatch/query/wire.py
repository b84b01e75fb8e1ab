"""Writes whole columns in protobuf's wire format. Building a message for each row takes ten times as long.

Serialised messages that are joined parse as one message with the fields of all. So each distinct entry of
a field is serialised once, and the rows are then put together from those pieces.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import format_times
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.readings import LEVELS, LabelledStation, LabelledValues
from ionowatch.support.arrays import Floats, Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import read_word, write_word
from ionowatch.v1 import api_pb2 as api

_FIXED_64, _DELIMITED = 1, 2
_WORD = 8  # bytes, which are copied at once. So every text has that many to spare at its end.
_COUNTED = 2**14
_FIRST_FIELD = 1  # the list of values or points, in each response that has one


class Encoded(NamedTuple):
    """Serialised rows. The bytes of each row lie in `text`. Rows may share them."""

    text: Text
    starts: Ints
    sizes: Ints

    def joined(self, rows: slice | Ints = slice(None)) -> bytes:
        starts, stops = self.starts[rows], self.starts[rows] + self.sizes[rows]
        if not len(starts):
            return b""
        firsts = np.flatnonzero(starts[1:] != stops[:-1]) + 1  # rows that follow each other are copied as one
        starts, stops = starts[np.append(0, firsts)], stops[np.append(firsts - 1, -1)]
        if len(starts) == 1:
            return self.text[starts[0] : stops[0]].tobytes()
        found = np.empty((stops - starts).sum(), np.uint8)
        _join(self.text, starts, stops, found)
        return found.tobytes()

    @property
    def widest(self) -> int:
        return int(self.sizes.max(initial=1))


class _Field(NamedTuple):
    """One or more fields, as protobuf serialises each of their distinct entries, and each row's entry."""

    texts: Sequence[bytes]
    places: Ints


def encode_values(found: LabelledValues) -> Encoded:
    """Serialise values, so that any of the rows, joined, are a response with those values."""
    rows, sources, value = found.rows, found.sources, api.Value

    distinct_ms, places = _distinct(rows.start_ms)
    fields = [
        _each_kind(rows.source, lambda number: _of_source(sources[number])),
        _each_kind(rows.satellite, lambda number: _field("satellite", str(NAMES[number]))),
        _each_kind(rows.index, lambda number: _field("index", INDEX_NAMES[number])),
        _Field([value(start_gps=text).SerializeToString() for text in format_times(distinct_ms)], places),
        _each_kind(rows.window_s, lambda window_s: _field("window_s", window_s)),
        _each_kind(rows.level, lambda number: _field("level", LEVELS[number])),
        _each_kind(rows.samples, lambda samples: _field("samples", samples)),
    ]
    numbers = [value.DESCRIPTOR.fields_by_name[name].number for name in ("value", "sampling_s", *SKY_COLUMNS)]
    return _nested(
        _FIRST_FIELD, fields, numbers, np.column_stack([rows.value, rows.sampling_s, rows.sky_deg])
    )


def encode_points(found: LabelledValues, lat_deg: Floats, lon_deg: Floats) -> Encoded:
    """Serialise the points of a map, so that any of the rows, joined, are a response with those points."""
    point, (text, starts, sizes) = api.MapPoint, encode_values(found)
    text[starts] = _tag(point.VALUE_FIELD_NUMBER, _DELIMITED)
    numbers, places = [point.LAT_DEG_FIELD_NUMBER, point.LON_DEG_FIELD_NUMBER], np.arange(len(starts))[None]
    return _written(
        _FIRST_FIELD, Encoded(text, starts, sizes), places, numbers, np.column_stack([lat_deg, lon_deg])
    )


@lru_cache(maxsize=4096)
def _field(name: str, entry: Any) -> bytes:
    return api.Value(**{name: entry}).SerializeToString()


def _of_source(source: LabelledStation) -> bytes:
    return _of_station(source.station, source.label, source.simulated)


@lru_cache(maxsize=32_768)
def _of_station(station: str, label: str, simulated: bool) -> bytes:
    return api.Value(station=station, settings=label, simulated=simulated).SerializeToString()


def _each_kind(column: Ints, text_of: Callable[[int], bytes]) -> _Field:
    distinct, places = _distinct(column)
    return _Field([text_of(entry) for entry in distinct.tolist()], places)


def _distinct(column: Ints) -> tuple[Ints, Ints]:
    """The entries, and each row's place among them. `np.unique` would sort all the rows."""
    if len(column) and column.min() >= 0 and column.max() < _COUNTED:
        is_there = np.bincount(column) > 0
        return is_there.nonzero()[0], (is_there.cumsum() - 1).take(column)
    begins = np.ones(len(column), bool)
    begins[1:] = column[1:] != column[:-1]
    distinct, places = np.unique(column[begins], return_inverse=True)
    return distinct, places.take(begins.cumsum() - 1)


def _nested(number: int, fields: Sequence[_Field], numbers: Sequence[int], reals: Floats) -> Encoded:
    texts, places = list[bytes](), np.empty((len(fields), len(reals)), np.int64)
    for field, own in zip(fields, places, strict=True):
        np.add(field.places, len(texts), out=own)
        texts += field.texts
    sizes = np.array([len(text) for text in texts], np.int64)
    pieces = Encoded(
        np.frombuffer(bytearray().join([*texts, bytes(_WORD)]), np.uint8), sizes.cumsum() - sizes, sizes
    )
    return _written(number, pieces, places, numbers, reals)


def _written(number: int, pieces: Encoded, places: Ints, numbers: Sequence[int], reals: Floats) -> Encoded:
    """Serialise each row as the field `number`: the pieces that `places` names, and its reals but NaN."""
    tags, reals = np.array([_tag(each, _FIXED_64) for each in numbers]), np.ascontiguousarray(reals, "<f8")
    return Encoded(*_write(_tag(number, _DELIMITED), *pieces, places, tags, reals, reals.view(np.int64)))


@kernel
def _write(
    tag: int, pieces: Text, firsts: Ints, lengths: Ints, places: Ints, tags: Ints, reals: Floats, bits: Ints
) -> tuple[Text, Ints, Ints]:
    starts, sizes, total = np.empty(len(reals), np.int64), np.empty(len(reals), np.int64), 0
    for row in range(len(reals)):
        size = 0
        for field in range(len(places)):
            size += lengths[places[field, row]]
        for field in range(len(tags)):
            size += 9 * (not math.isnan(reals[row, field]))
        sizes[row], total = size, total + size + 4  # a tag, and a varint of up to 2 MiB
    text, at = np.empty(total + _WORD, np.uint8), 0
    for row in range(len(reals)):
        starts[row], text[at], size = at, tag, sizes[row]
        while size > 0x7F:
            at += 1
            text[at], size = size & 0x7F | 0x80, size >> 7
        text[at + 1], at = size, at + 2
        for field in range(len(places)):
            first, length = firsts[places[field, row]], lengths[places[field, row]]
            for byte in range(0, length, _WORD):  # what it writes too far is overwritten next
                write_word(text, at + byte, read_word(pieces, first + byte))
            at += length
        for field in range(len(tags)):
            if not math.isnan(reals[row, field]):
                text[at] = tags[field]
                write_word(text, at + 1, bits[row, field])
                at += 1 + _WORD
        sizes[row] = at - starts[row]
    return text, starts, sizes


@kernel
def _join(text: Text, starts: Ints, stops: Ints, into: Text) -> None:
    place = np.uint64(0)
    for run in range(len(starts)):
        start, size = np.uint64(starts[run]), np.uint64(stops[run] - starts[run])
        for at in range(size):
            into[place + at] = text[start + at]
        place += size


def _tag(number: int, wire_type: int) -> int:
    assert number < 16, "a higher field's tag takes two bytes"
    return number << 3 | wire_type
