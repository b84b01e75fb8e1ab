"""Nameless temporary copies of zips and tars that lie inside other packing.

A bundle's members are read out of order, and several times each. Without a copy that lasts, each reading
would unpack the whole bundle again.
"""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import IO, cast

from ionowatch.pipeline.ingest.decompress import CutShort

_MAX_KEPT = 4
_IN_MEMORY_BYTES = 4 * 2**20
_LONGEST_READ = 32 * 2**20  # a zip's directory, or the header of a tar, that claims more is damaged


class _Spool:
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115, closed with its last reader
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)
        with suppress(CutShort):  # the member that is cut says so
            for chunk in chunks:
                self.file.write(chunk)
        self.file.flush()


class _View(io.RawIOBase):
    """One reader's own place in a file that others may read too."""

    def __init__(self, file: IO[bytes], spool: _Spool | None = None) -> None:
        self._file, self._spool, self._at = file, spool, 0
        self._lock = spool.lock if spool else threading.Lock()

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            self._file.seek(self._at)
            self._at = self._file.seek(offset, whence)
        return self._at

    def read(self, size: int = -1) -> bytes:
        with self._lock:
            self._file.seek(self._at)
            data = self._file.read(size if 0 <= size < _LONGEST_READ else _LONGEST_READ)
        self._at += len(data)
        return data


_kept: dict[Hashable, _Spool] = {}  # the last used is last
_keeping = threading.Lock()


def spooled(key: Hashable, chunks: Iterable[bytes]) -> IO[bytes]:
    """Open the copy that has this key, making it from `chunks` if there is none."""
    key = os.getpid(), key  # a child process would share its parent's place in the file
    spool = _kept.get(key) or _Spool(chunks)
    with _keeping:
        _kept.pop(key, None)
        _kept[key] = spool
        while len(_kept) > _MAX_KEPT:
            del _kept[next(iter(_kept))]
    return cast(IO[bytes], _View(spool.file, spool))


def with_short_reads(file: IO[bytes]) -> IO[bytes]:
    """Wrap a file, so that no size which a header claims can fill the memory."""
    return cast(IO[bytes], _View(file))


def drop_spools() -> None:
    """Give back the disk space of the copies that nobody is reading."""
    with _keeping:
        _kept.clear()
