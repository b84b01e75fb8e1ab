"""Saved state as the messages of state.proto."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from ionowatch import __version__
from ionowatch.errors import InputError
from ionowatch.model.stage import State, upgrade_state
from ionowatch.run.cluster.wire.packing import compress, decompress, from_planes, to_planes
from ionowatch.v1.state_pb2 import Array, SavedState

# A change to what any stage saves needs a new number, and a way up from the old.
FORMAT = 2

_PACKED_BYTES = 512  # a smaller array is not worth compressing


def write_saved(format_number: int = 1, **content: Any) -> bytes:
    """Serialise a state. Only the stages need a format above 1, so other roles can share with older ones."""
    return SavedState(format=format_number, release=__version__, **content).SerializeToString()


def read_saved(data: bytes, name: str) -> SavedState | None:
    """Parse a saved state, or return None if it is damaged. `name` says where it was found."""
    try:
        saved = SavedState.FromString(data)
    except DecodeError:
        return None
    if saved.format > FORMAT:
        raise InputError(
            f"{name} was saved in format {saved.format} by ionowatch {saved.release[:30]!r}, and this "
            f"release ({__version__}) reads up to format {FORMAT}. Run that release or a later one."
        )
    return saved if saved.format else None


def write_arrays(state: State) -> Iterator[Array]:
    for name, array in state.items():
        for field in array.dtype.names or [""]:
            cells = array[field] if field else array
            cells = cells.astype(cells.dtype.newbyteorder("<"), copy=False)
            full_name = f"{name}/{field}" if field else name
            data = {"cells": cells.tobytes()} if cells.nbytes < _PACKED_BYTES else {"packed": _packed(cells)}
            yield Array(name=full_name, type=cells.dtype.str, shape=cells.shape, **data)


def read_arrays(arrays: Iterable[Array], blank: State, format_number: int = FORMAT) -> State:
    """Rebuild a stage's state from saved arrays.

    `blank` is what a new stage saves. Raises ValueError if they are not of its kind.
    """
    found: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    for array in arrays:
        name, _, field = array.name.partition("/")
        if array.type not in ("<f8", "<f4", "<i8", "<u2", "|u1", "|b1"):
            raise ValueError(f"{array.name} has the type {array.type[:20]!r}")
        if array.packed:
            cells = _unpacked(array)
        else:
            cells = np.frombuffer(array.cells, array.type).reshape(tuple(array.shape)).copy()
        found[name][field] = cells.astype(cells.dtype.newbyteorder("="), copy=False)
    state = {name: fields[""] for name, fields in found.items() if "" in fields}
    for name, fields in found.items():
        if name in blank and "" not in fields:
            kinds = [(field, cells.dtype, cells.shape[1:]) for field, cells in fields.items()]
            state[name] = np.empty(len(next(iter(fields.values()))), kinds)
            for field, cells in fields.items():
                state[name][field] = cells
    if format_number < FORMAT:
        state = upgrade_state(state, blank)
    for name, like in blank.items():
        if name not in state or (state[name].dtype, state[name].ndim) != (like.dtype, like.ndim):
            raise ValueError(f"{name} is missing, or of another type")
    return state


def _packed(cells: NDArray[Any]) -> bytes:
    """Compress the steps along the first axis, which is mostly time."""
    bits = np.ascontiguousarray(cells).view(f"<u{cells.itemsize}")
    steps = bits.copy()
    steps[1:] -= bits[:-1]
    return compress(to_planes(steps.ravel().view(_plane_type(steps.nbytes, steps.dtype))))


def _unpacked(array: Array) -> NDArray[Any]:
    data, unsigned = decompress(array.packed), np.dtype(f"<u{np.dtype(array.type).itemsize}")
    kind = _plane_type(len(data), unsigned)
    steps = from_planes(data, kind, (max(len(data) // kind.itemsize, 1),))
    steps = steps.view(unsigned).reshape(tuple(array.shape))
    return steps.cumsum(0, unsigned, steps).view(array.type)


def _plane_type(size_bytes: int, unsigned: np.dtype[Any]) -> np.dtype[Any]:
    """Take singles in pairs where they fit, since eight planes are made several times as fast as four."""
    return np.dtype("<u8") if unsigned.itemsize == 4 and not size_bytes % 8 else unsigned
