"""The blocks that a station has taken since its last snapshot, so that a killed process loses none.

A journal is a run of numbered files. A record is a header and then the columns of an
ObservationsWithGeometry.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ionowatch.model.blocks import ObservationsWithGeometry

_HEADER = struct.Struct("<III")  # rows, signals in a row, and the CRC-32 of the columns
_SIGNALS = -1
_COLUMNS: dict[str, tuple[str, tuple[int, ...]]] = {
    "gps_ms": ("<i8", ()),
    "satellite": ("<i8", ()),
    "channel": ("i1", ()),
    "signal": ("u1", (_SIGNALS,)),
    "phase_cycles": ("<f8", (_SIGNALS,)),
    "code_m": ("<f8", (_SIGNALS,)),
    "cn0_dbhz": ("<f8", (_SIGNALS,)),
    "lock": ("u1", (_SIGNALS,)),
    "sky_deg": ("<f8", (4,)),
    "range_m_per_s2": ("<f8", ()),
}


class Journal:
    """An append-only log of one station's blocks."""

    def __init__(self, folder: Path) -> None:
        self.size_bytes = 0  # of the file that is being written
        self._folder = folder
        self._file: BinaryIO | None = None
        self._number = max(map(_number, self._files()), default=0)

    def append(self, block: ObservationsWithGeometry) -> None:
        """Append a block. The system has the bytes when this returns, though the disk may not."""
        body = b"".join(
            np.asarray(getattr(block, name), kind).tobytes() for name, (kind, _) in _COLUMNS.items()
        )
        self.size_bytes += len(body)
        if not self._file:
            self._number += 1
            self._file = (self._folder / f"{self._number}.journal").open("ab", buffering=0)
        self._file.write(_HEADER.pack(*block.signal.shape, zlib.crc32(body)) + body)

    def turn(self) -> int:
        """End the present file. Returns a mark for all that has been written."""
        if self._file:
            self._file.close()
        self._file, self.size_bytes = None, 0
        return self._number

    def drop(self, mark: int) -> None:
        for path in self._files():
            if _number(path) <= mark:
                path.unlink(missing_ok=True)

    def blocks(self) -> Iterator[ObservationsWithGeometry]:
        """Yield a block for each file, up to any record that is cut short or damaged."""
        for path in self._files():
            if records := list(_records(memoryview(path.read_bytes()))):
                yield ObservationsWithGeometry.join(records)

    def _files(self) -> list[Path]:
        return sorted((path for path in self._folder.glob("*.journal") if path.stem.isdecimal()), key=_number)


def _number(path: Path) -> int:
    return int(path.stem)


def _records(content: memoryview) -> Iterator[ObservationsWithGeometry]:
    while len(content) > _HEADER.size:
        rows, signals, crc = _HEADER.unpack_from(content)
        shapes = [(rows, *(signals if n == _SIGNALS else n for n in more)) for _, more in _COLUMNS.values()]
        kinds = [np.dtype(kind) for kind, _ in _COLUMNS.values()]
        sizes = [kind.itemsize * math.prod(shape) for kind, shape in zip(kinds, shapes, strict=True)]
        body, content = content[_HEADER.size :][: sum(sizes)], content[_HEADER.size + sum(sizes) :]
        if not rows or len(body) < sum(sizes) or zlib.crc32(body) != crc:
            return
        columns = []
        for kind, shape, size in zip(kinds, shapes, sizes, strict=True):
            columns.append(np.frombuffer(body[:size], kind).reshape(shape).copy())
            body = body[size:]
        yield ObservationsWithGeometry(**dict(zip(_COLUMNS, columns, strict=True)))
