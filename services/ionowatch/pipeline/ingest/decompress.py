"""gzip, bzip2 and compress as streams, which give all that comes before any damage."""

import bz2
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Any

import ncompress
from zlib_ng import zlib_ng as zlib  # the same interface, and twice as fast

Chunks = Generator[bytes, None, None]

CHUNK_BYTES = 512 * 1024
_FIRST_BYTES = 128 * 1024  # which is all that a look at a file takes
_SALVAGE_BYTES = 64  # zlib keeps nothing of a call that fails, so that call is repeated in steps


class DamagedArchive(Exception):
    """The compressed data is broken, so what came out last may be wrong."""


class CutShort(DamagedArchive):
    """The compressed data ends early. What came out is sound."""


class WrongChecksum(DamagedArchive):
    """The data unpacked to its end, but its checksum is wrong, and nothing says where the damage is."""

    def __init__(self) -> None:
        super().__init__("the checksum of the compressed data is wrong")


def decompressor(head: bytes) -> Callable[[Iterator[bytes]], Chunks] | None:
    """The function that unpacks data which starts with `head`, if it is compressed."""
    if head.startswith(b"\x1f\x8b"):
        return lambda chunks: _members(chunks, b"\x1f\x8b", lambda: _Inflater(16 + zlib.MAX_WBITS))
    if head.startswith(b"BZh"):
        return lambda chunks: _members(chunks, b"BZh", bz2.BZ2Decompressor)
    return _uncompress if head.startswith(b"\x1f\x9d") else None


def inflate(chunks: Iterator[bytes]) -> Chunks:
    """Decompress bare deflate data, as in a zip."""
    yield from _member(chunks, b"", _Inflater(-zlib.MAX_WBITS))


def _members(chunks: Iterator[bytes], magic: bytes, start: Callable[[], Any]) -> Chunks:
    """Decompress concatenated files as one stream. Padding after the last is ignored, as gzip itself does."""
    rest = next(chunks)
    while rest.startswith(magic):
        rest = yield from _member(chunks, rest, start())
        rest = rest.lstrip(b"\0")
        while len(rest) < len(magic) and (more := next(chunks, b"")):
            rest = (rest + more).lstrip(b"\0")


def _member(chunks: Iterator[bytes], packed: bytes, engine: Any) -> Generator[bytes, None, bytes]:
    limit = _FIRST_BYTES
    while not engine.eof:
        if engine.needs_input and not packed and not (packed := next(chunks, b"")):
            raise CutShort("the compressed data ends early")
        try:
            plain = engine.decompress(packed, limit)
        except (zlib.error, OSError) as fault:
            if str(fault).endswith(("incorrect data check", "incorrect length check")):
                raise WrongChecksum from None
            raise DamagedArchive(f"the compressed data is damaged ({fault})") from None
        packed, limit = b"", CHUNK_BYTES
        if plain:
            yield plain
    return bytes(engine.unused_data)


class _Inflater:
    """zlib with the interface of bz2's decompressor."""

    def __init__(self, window_bits: int) -> None:
        self._engine = zlib.decompressobj(window_bits)
        self._fault: zlib.error | None = None
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, packed: bytes, limit: int) -> bytes:
        if self._fault:
            raise self._fault
        packed, before = self._engine.unconsumed_tail + packed, self._engine.copy()
        try:
            plain: bytes = self._engine.decompress(packed, limit)
        except zlib.error as fault:
            self._fault, self.needs_input, plain = fault, False, b""
            with suppress(zlib.error):
                for start in range(0, len(packed), _SALVAGE_BYTES):
                    plain += before.decompress(packed[start : start + _SALVAGE_BYTES])
            return plain
        self.needs_input = len(plain) < limit and not self._engine.unconsumed_tail
        self.eof, self.unused_data = self._engine.eof, self._engine.unused_data
        return plain


def _uncompress(chunks: Iterator[bytes]) -> Chunks:
    """Decompress a .Z stream.

    ncompress runs to the end in one call, so it gets a thread that waits for its reader.
    """
    pipe = _Pipe(chunks)
    thread = threading.Thread(target=pipe.run, daemon=True)
    thread.start()
    try:
        while isinstance(item := pipe.results.get(), bytes):
            pipe.turns.put(None)
            yield item
        if item:
            raise item
    finally:
        pipe.abandoned = True
        pipe.turns.put(None)
        thread.join()


class _Pipe:
    """The two files that ncompress reads and writes. No exception may cross its C++ code."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        # Ctrl-C can leave a Queue locked, but not a SimpleQueue.
        self.results: queue.SimpleQueue[bytes | Exception | None] = queue.SimpleQueue()
        self.turns: queue.SimpleQueue[None] = queue.SimpleQueue()
        self.abandoned = False
        self._chunks, self._packed, self._plain = chunks, memoryview(b""), bytearray()
        self._fault: Exception | None = None

    def run(self) -> None:
        try:
            ncompress.decompress(self, self)
        except Exception as fault:
            self._fault = self._fault or DamagedArchive(f"the compressed data is damaged ({fault})")
        self._hand_over()
        self.results.put(self._fault)

    def read(self, size: int) -> bytes:
        try:
            self._packed = self._packed or memoryview(next(self._chunks, b""))
        except Exception as fault:
            self._fault = fault
        piece, self._packed = self._packed[:size], self._packed[size:]
        return b"" if self.abandoned else bytes(piece)

    def write(self, plain: bytes) -> int:
        self._plain += plain
        if len(self._plain) >= CHUNK_BYTES:
            self._hand_over()
        return len(plain)

    def _hand_over(self) -> None:
        if self._plain and not self.abandoned:
            self.results.put(bytes(self._plain))
            self.turns.get()
        self._plain.clear()
