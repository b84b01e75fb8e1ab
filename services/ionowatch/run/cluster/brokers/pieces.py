"""Cuts a message that is too big for one Kafka record into pieces, and joins them again.

The last piece stands for the message: it has the message's key, and its offset is the message's. So a message
whose sender died half way never appears, and the value that it was to replace still stands.
"""

import secrets
from collections.abc import Iterator

from google.protobuf.message import DecodeError

from ionowatch.run.cluster.brokers.contract import MAX_BYTES
from ionowatch.v1.records_pb2 import Piece

_MARK = b"\0piece"  # no protobuf message begins with a zero
_KEY_PREFIX = "piece/"  # no station's name has small letters


def cut(value: bytes, piece_bytes: int) -> Iterator[Piece]:
    """Cut a value into pieces of at most `piece_bytes`, under a new id."""
    message_id, starts = secrets.token_hex(8), range(0, len(value), piece_bytes)
    for number, start in enumerate(starts):
        data = value[start : start + piece_bytes]
        yield Piece(message_id=message_id, number=number, count=len(starts), data=data)


def write_piece(piece: Piece) -> bytes:
    return _MARK + piece.SerializeToString()


def read_piece(value: bytes) -> Piece | None:
    """Parse a record's value, or return None if it is no piece."""
    if not value.startswith(_MARK):
        return None
    try:
        piece = Piece.FromString(value[len(_MARK) :])
    except DecodeError:
        return None
    return piece if piece.number < piece.count and piece.first_offset >= 0 else None


def key_of_piece(piece: Piece, key: str) -> str:
    """Make a key for a piece other than the last, so that compaction keeps it. It is "" if `key` is."""
    return key and f"{_KEY_PREFIX}{piece.message_id}/{piece.number}/{key}"


def key_of_message(record_key: str) -> str:
    """Undo `key_of_piece`. Returns "" for any other key."""
    return record_key.split("/", 3)[-1] if record_key.startswith(_KEY_PREFIX) else ""


class Assembly:
    """The pieces of one message that a reader has so far."""

    def __init__(self, piece: Piece) -> None:
        self.message_id, self._count = piece.message_id, piece.count
        self._data: dict[int, bytes] = {}
        self._size_bytes = 0

    def add(self, piece: Piece) -> None:
        """Keep a piece, unless it is a repeat, is of another message, or would exceed MAX_BYTES."""
        is_own = (piece.message_id, piece.count) == (self.message_id, self._count)
        if is_own and piece.number not in self._data and self._size_bytes + len(piece.data) <= MAX_BYTES:
            self._data[piece.number] = piece.data
            self._size_bytes += len(piece.data)

    @property
    def is_whole(self) -> bool:
        return len(self._data) == self._count

    def joined(self) -> bytes:
        return b"".join(self._data[number] for number in range(self._count))
