"""The RTCM 3 frame: a preamble, a length, fields packed bit by bit, and a CRC."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ionowatch.gnss.crc import crc24q
from ionowatch.support.arrays import Floats, Ints, Text
from ionowatch.support.kernel import kernel

Field = tuple[int, int]  # a width in bits, and a value
# A width in bits, and a value for all rows, for each row, or for each row and signal.
FieldColumn = tuple[int, int | Ints]

_PREAMBLE = 0xD3
_HEAD_BYTES = _CRC_BYTES = 3


def frame(fields: Sequence[Field]) -> bytes:
    """Pack one message into a frame. A negative value is written in two's complement."""
    packed = length = 0
    for bits, value in fields:
        packed, length = packed << bits | int(value) & ((1 << bits) - 1), length + bits
    payload = (packed << -length % 8).to_bytes((length + 7) // 8)
    data = bytes([_PREAMBLE]) + len(payload).to_bytes(2) + payload
    return data + crc24q(np.frombuffer(data, np.uint8).copy()).to_bytes(_CRC_BYTES)


def frames(
    header: Sequence[FieldColumn], body: Sequence[Sequence[FieldColumn]], firsts: Ints, stops: Ints
) -> list[bytes]:
    """Pack many messages of one layout into frames.

    `header` has a row for each message, which then takes the rows of `body` from its first to its stop. Each
    group of columns in `body` is written for all of those rows before the next group begins.
    """
    if not len(firsts):
        return []
    head, head_bits = _table(header, len(firsts))
    rows, row_bits = _table([column for group in body for column in group], int(stops[-1]))
    groups = np.cumsum([0, *(sum(_width(values) for _, values in group) for group in body)])
    sizes = (head_bits.sum() + (stops - firsts) * row_bits.sum() + 7) // 8 + _HEAD_BYTES + _CRC_BYTES
    edges = np.concatenate([[0], np.cumsum(sizes)])
    out = np.zeros(edges[-1], np.uint8)
    _pack(head, head_bits, rows, row_bits, groups, firsts, stops, edges, out)
    data = out.tobytes()
    return [data[start:stop] for start, stop in pairwise(edges.tolist())]


def signed(steps: Floats, bits: int) -> FieldColumn:
    """Round values into a signed field.

    NaN, or one that doesn't fit, gets the lowest number, which means invalid.
    """
    rounded, invalid = np.rint(steps), -(1 << (bits - 1))
    return bits, np.where(abs(rounded) < -invalid, rounded, invalid).astype(np.int64)


def unsigned(steps: Floats, bits: int) -> FieldColumn:
    """Round values into an unsigned field, held within its range. NaN gives 0."""
    return bits, np.clip(np.rint(np.nan_to_num(steps)), 0, (1 << bits) - 1).astype(np.int64)


def payloads(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the offset and the payload of each frame with a good CRC."""
    text, start = np.frombuffer(data, np.uint8).copy(), data.find(_PREAMBLE)
    while start >= 0:
        stop = start + _HEAD_BYTES + (int.from_bytes(data[start + 1 : start + 3]) & 0x3FF) + _CRC_BYTES
        good = stop <= len(data) and not crc24q(text[start:stop])
        if good:
            yield start, data[start + _HEAD_BYTES : stop - _CRC_BYTES]
        start = data.find(_PREAMBLE, stop if good else start + 1)


def _width(values: int | Ints) -> int:
    return values.shape[1] if isinstance(values, np.ndarray) and values.ndim == 2 else 1


def _table(columns: Sequence[FieldColumn], rows: int) -> tuple[Ints, Ints]:
    bits = [width for width, values in columns for _ in range(_width(values))]
    table, at = np.empty((len(bits), rows), np.int64), 0
    for _, values in columns:
        table[at : at + _width(values)] = values.T[..., :rows] if isinstance(values, np.ndarray) else values
        at += _width(values)
    return table, np.array(bits)


@kernel
def _pack(
    head: Ints,
    head_bits: Ints,
    rows: Ints,
    row_bits: Ints,
    groups: Ints,
    firsts: Ints,
    stops: Ints,
    edges: Ints,
    out: Text,
) -> None:
    for message in range(len(firsts)):
        start, crc_at = edges[message], edges[message + 1] - _CRC_BYTES
        bit = _put(out, 8 * start, 8 * _HEAD_BYTES, _PREAMBLE << 16 | (crc_at - start - _HEAD_BYTES))
        for column in range(len(head_bits)):
            bit = _put(out, bit, head_bits[column], head[column, message])
        for group in range(len(groups) - 1):
            for row in range(firsts[message], stops[message]):
                for column in range(groups[group], groups[group + 1]):
                    bit = _put(out, bit, row_bits[column], rows[column, row])
        _put(out, 8 * crc_at, 8 * _CRC_BYTES, crc24q(out[start:crc_at]))


@kernel
def _put(out: Text, bit: int, bits: int, value: int) -> int:
    while bits:
        room = 8 - (bit & 7)
        taken = min(bits, room)
        bits -= taken
        out[bit >> 3] |= ((value >> bits) & ((1 << taken) - 1)) << (room - taken)
        bit += taken
    return bit
