"""A file as lines of bytes, the same however an editor or a transfer has saved it."""

import codecs
import itertools
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any, Self

import numpy as np

from ionowatch.pipeline.ingest.decompress import DamagedArchive
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.support.arrays import Ints, Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import SPAN, count_ones, places_of, trailing_zeros

Warn = Callable[[str], None]

_LONGEST_LINE = 2**16
_CHUNKS_ON_TRUST = 2  # which is all that a look at a file takes
_CHUNKS_AT_ONCE = 4  # after those, since the stages take long blocks sooner
_MAX_WARNINGS = 5  # for each document
_BLANK, _END = b" \n"


class Lines:
    """A cursor over a buffer of whole lines. Line `i` is text[starts[i] : starts[i + 1] − 1]."""

    def __init__(self, source: InputFile, warn: Warn) -> None:
        self.source = source
        self.text: Text = np.empty(0, np.uint8)
        self.starts: Ints = np.zeros(1, np.int64)
        self.at = 0  # the next line to be read
        self.ended = False  # whether the buffer reaches the end of the document
        self.unterminated = False  # whether the last line had no line end
        self.damage = ""  # why the packing ended the document early
        self._warn, self._warnings, self._passed, self._rest = warn, 0, 0, b""
        self._chunk_count, self._read_bytes = itertools.count(), 0
        self._packed = source.chunks()
        self._chunks = _from_utf16(self._packed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, fault: object, trace: TracebackType | None) -> None:
        self._packed.close()

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, line: int) -> str:
        raw = self.text[self.starts[line] : self.starts[line + 1] - 1].tobytes()
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("latin-1")

    def number(self, line: int) -> int:
        """The number that an editor shows for a line of the buffer."""
        return self._passed + line + 1

    def warn(self, number: int, message: str) -> None:
        self._warnings += 1
        if self._warnings <= _MAX_WARNINGS:
            self._warn(f"{self.source}, line {number}: {message}")
        elif self._warnings == _MAX_WARNINGS + 1:
            self._warn(f"{self.source}: there are more faults, from line {number} on.")

    def warn_of_end(self, cause: str) -> None:
        """Warn that the file ends early, for this cause or because its compression is damaged."""
        self._warn(
            f"{self.source}, line {self.number(len(self) - self.unterminated)}: {self.damage or cause}. "
            "What comes before is used. Fetch the file again for the rest."
        )

    def peek(self) -> str | None:
        """Return the next line without consuming it, or None at the end."""
        while self.at >= len(self):
            if not self.more():
                return None
        return self[self.at]

    def take(self) -> str | None:
        """Consume and return the next line, or None at the end."""
        line = self.peek()
        self.at += line is not None
        return line

    def more(self) -> bool:
        """Drop the lines that were read, and add some. False if the end had been reached."""
        if self.ended:
            return False
        if (count := next(self._chunk_count)) >= _CHUNKS_ON_TRUST:
            self.source.refuse_expansion(self._read_bytes)
        self._passed += self.at
        texts: list[Any] = [self.text[self.starts[self.at] :]]
        for _ in range(_CHUNKS_AT_ONCE if count >= _CHUNKS_ON_TRUST else 1):
            texts += () if self.ended else self._next_lines()
        self._hold(b"".join(texts))
        self.at = 0
        return True

    def replace_end(self, dropped_bytes: int, added: bytes) -> None:
        self._hold(self.text[: len(self.text) - dropped_bytes].tobytes() + added)

    def grid(self, width: int) -> Text:
        """The unread lines as rows of one width, padded with blanks."""
        return _grid(self.text, self.starts[self.at :], width)

    def _hold(self, text: bytes) -> None:
        self.text = np.frombuffer(text, np.uint8)
        self.starts = _line_starts(self.text)

    def _next_lines(self) -> list[bytes | memoryview]:
        """The next whole lines, in pieces that are yet to be joined."""
        try:
            chunk = next(self._chunks)
        except StopIteration:
            rest = self._rest.rstrip(b"\x1a\0")
            self.ended, self.unterminated = True, bool(rest) and not rest.endswith(b"\r")
            return [_plain(rest + b"\n")] if rest else []
        except DamagedArchive as damage:
            self.ended, self.damage = True, str(damage)
            return []
        self._read_bytes += len(chunk)
        if (cut := chunk.rfind(b"\n") + 1) and _is_plain(self._rest) and _is_plain(chunk):
            before, self._rest = self._rest, chunk[cut : cut + _LONGEST_LINE]
            return [before, memoryview(chunk)[:cut]]
        data = self._rest + chunk
        # A CR at the very end may be the first part of a CRLF.
        cut = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -2) + 1
        self._rest = data[cut : cut + _LONGEST_LINE]
        return [_plain(data[:cut])]


def _is_plain(text: bytes) -> bool:
    return not any(letter in text for letter in (b"\r", codecs.BOM_UTF8[:1], b"\x1a", b"\t"))


def _plain(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for mark in (codecs.BOM_UTF8, b"\x1a"):  # joined files carry them in the middle too
        if mark[:1] in text:
            text = text.replace(mark, b"")
    return text.expandtabs() if b"\t" in text else text


def _from_utf16(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Convert UTF-16 to UTF-8, and pass anything else through.

    Windows PowerShell's `>` and Notepad's "Unicode" write UTF-16.
    """
    decoder = None
    for count, chunk in enumerate(chunks):
        if not count and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            decoder = codecs.getincrementaldecoder("utf-16")("replace")
        yield decoder.decode(chunk).encode() if decoder else chunk


@kernel
def _line_starts(text: Text) -> Ints:
    whole, size = len(text) - len(text) % SPAN, 1
    for at in range(0, whole, SPAN):
        size += count_ones(places_of(text, at, _END))
    starts, size = np.empty(size + SPAN, np.int64), 1
    starts[0] = 0
    for at in range(0, whole, SPAN):
        ends = places_of(text, at, _END)
        # Most spans have at most two. Writing two in any case spares a branch that is often missed.
        starts[size], rest = at + 1 + trailing_zeros(ends), ends & ends - 1
        starts[size + 1], rest = at + 1 + trailing_zeros(rest), rest & rest - 1
        for more in range(2, count_ones(ends)):
            starts[size + more], rest = at + 1 + trailing_zeros(rest), rest & rest - 1
        size += count_ones(ends)
    for at in range(whole, len(text)):
        starts[size], size = at + 1, size + (text[at] == _END)
    return starts[:size]


@kernel
def _grid(text: Text, starts: Ints, width: int) -> Text:
    grid = np.full((len(starts) - 1, width), _BLANK, np.uint8)
    for row in range(len(grid)):
        for column in range(min(width, starts[row + 1] - 1 - starts[row])):
            grid[row, column] = text[starts[row] + column]
    return grid
