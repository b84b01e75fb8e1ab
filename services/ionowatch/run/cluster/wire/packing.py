"""Compresses columns of numbers with no loss.

Numbers that are alike share their high bytes. So the first bytes of all come first, then the second bytes,
and so on, and zstd finds long runs where it would otherwise find none.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import MAX_BYTES
from ionowatch.support.arrays import Text

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_UNPACKED_BYTES = 2 * MAX_BYTES

_LEVEL = -1  # which leaves alone the bytes that it finds no match for. They are noise here.


def to_planes(column: NDArray[Any]) -> bytes:
    """Serialise a column as the first byte of every row, then the second byte of every row, and so on."""
    return _transposer()(np.ascontiguousarray(column).reshape(len(column), -1).view(np.uint8)).tobytes()


def from_planes(data: bytes, kind: np.dtype[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Undo `to_planes`. Raises ValueError if the bytes don't fill that shape."""
    planes = np.frombuffer(data, np.uint8).reshape(-1, shape[0])
    return _transposer()(planes).view(kind).reshape(shape)


@cache
def _transposer() -> Callable[[Text], Text]:
    from ionowatch.support.transpose import transposed  # store reads no planes, and so loads no numba

    return transposed


def compress(data: bytes) -> bytes:
    return zstd.compress(data, _LEVEL)


def decompress(data: bytes) -> bytes:
    """Undo `compress`. Raises InputError for other bytes, and past MAX_UNPACKED_BYTES."""
    decompressor = zstd.ZstdDecompressor()
    try:
        if (zstd.get_frame_info(data).decompressed_size or 0) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB.")
        found = decompressor.decompress(data, MAX_UNPACKED_BYTES)
    except zstd.ZstdError:
        found = b""
    if not decompressor.eof:
        raise InputError("its compressed bytes are damaged.")
    return found
