"""The messages between services: batches of parts, each part apart or all in one stack.

A stack holds the rows of all its parts in one compressed block, which is written, read and checked at once.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np
from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.model.blocks import Arcs, Block, Detrended, ObservationsWithGeometry, Values
from ionowatch.model.day import Results
from ionowatch.model.stack import Stack
from ionowatch.run.cluster.wire.columns import check_block, read_columns, write_block
from ionowatch.run.cluster.wire.envelopes import (
    BadEnvelope,
    Bundle,
    Content,
    Envelope,
    check_kind,
    parse_origin,
    read_part,
    write_part,
)
from ionowatch.run.cluster.wire.packing import compress, decompress
from ionowatch.v1 import bus_pb2

APART, STACKED = 1, 2  # the formats. The first release reads only the first.
BATCH_BYTES = 2**19  # a batch takes no more parts once it is this big

_STACK_ROWS = 8000  # nor does a stack once it has so many, which take about as much
_FIELDS = {ObservationsWithGeometry: "located", Arcs: "arcs", Detrended: "detrended", Values: "values"}
_BLOCKS: dict[str, Any] = {name: kind for kind, name in _FIELDS.items()}


class Batch(NamedTuple):
    """The parts of a message: in a bundle if they are stacked and sound, or else apart, with their faults."""

    format: int
    apart: Sequence[Envelope | BadEnvelope] = ()
    bundle: Bundle | None = None

    @property
    def parts(self) -> Sequence[Any]:
        return [*map(self.bundle.part, range(len(self.bundle.origins)))] if self.bundle else self.apart


def write_batches(parts: Iterable[Envelope | Bundle], format_number: int) -> Iterator[bytes]:
    """Serialise parts of one kind, in order. In the format STACKED, those that have only rows are stacked."""
    for way, group in groupby(parts, lambda part: _way_of(part, format_number)):
        run: Iterable[Any] = group
        if way is Bundle:
            yield from map(_stack_of, run)
        elif way is Stack:
            groups = _grouped(((part, len(_rows(part))) for part in run), _STACK_ROWS)
            yield from (_stack_of(Bundle.of(each)) for each in groups)
        else:
            yield from map(
                batch_of, _grouped(((each, len(each)) for each in map(write_part, run)), BATCH_BYTES)
            )


def batch_of(parts: Iterable[bytes]) -> bytes:
    """Make one batch of the parts that `write_part` made."""
    return bus_pb2.Batch(format=APART, parts=parts).SerializeToString()


def read_batch(message: bytes, kind: type[Content]) -> Batch:
    """Parse and check a message whose parts should hold `kind`. Raises InputError if it is no batch."""
    try:
        batch = bus_pb2.Batch.FromString(message)
    except DecodeError:
        batch = bus_pb2.Batch()
    if not batch.format:
        raise InputError("it is not a Batch of ionowatch.v1.")
    if batch.format > STACKED:
        raise InputError(
            f"it has format {batch.format}, and this release reads up to {STACKED}. Upgrade this role."
        )
    if batch.format == STACKED:
        return _unstacked(batch.stack, kind)
    return Batch(APART, [_part_or_fault(data, kind) for data in batch.parts])


def _way_of(part: Envelope | Bundle, format_number: int) -> type:
    if isinstance(part, Bundle):
        return Bundle
    content = part.content
    is_rows = isinstance(content, Block) or (isinstance(content, Results) and not content.tables)
    is_plain = is_rows and not (part.silent or part.origin.job or part.last or part.fault or part.biases)
    return Stack if is_plain and format_number == STACKED else Envelope


def _rows(part: Envelope) -> Any:
    return part.content.values if isinstance(part.content, Results) else part.content


def _grouped(sized: Iterable[tuple[Any, int]], full_size: int) -> Iterator[list[Any]]:
    group, total = [], 0
    for item, size in sized:
        group.append(item)
        if (total := total + size) >= full_size:
            yield group
            group, total = [], 0
    if group:
        yield group


def _stack_of(bundle: Bundle) -> bytes:
    stack = bus_pb2.Stack(
        origins=[origin.serialised for origin in bundle.origins],
        version_ns=bundle.versions_ns,
        run_ns=bundle.runs_ns,
        afresh=bundle.resets,
        rows=[stop - start for start, stop in bundle.stack.bounds()],
    )
    write_block(bundle.stack.rows, getattr(stack, _FIELDS[type(bundle.stack.rows)]), in_planes=True)
    return bus_pb2.Batch(format=STACKED, stack=compress(stack.SerializeToString())).SerializeToString()


def _part_or_fault(data: bytes, kind: type[Content]) -> Envelope | BadEnvelope:
    try:
        return read_part(data, kind)
    except BadEnvelope as fault:
        return fault


def _unstacked(data: bytes, kind: type[Content]) -> Batch:
    try:
        stack = bus_pb2.Stack.FromString(decompress(data))
    except DecodeError:
        stack = bus_pb2.Stack()
    if not (field := stack.WhichOneof("content")):
        raise InputError("it has no Stack of ionowatch.v1.")
    check_kind("results" if field == "values" else field, kind)
    block = read_columns(_BLOCKS[field], getattr(stack, field), in_planes=True)
    starts = [0, *accumulate(stack.rows)]
    marks = stack.origins, stack.version_ns, stack.run_ns, stack.afresh
    if starts[-1] != len(block) or any(len(each) != len(stack.rows) for each in marks):
        raise InputError("its parts don't fit its rows.")
    origins, *others = (each[:] for each in marks)
    with suppress(InputError):
        check_block(block, np.array(starts))
        return Batch(
            STACKED, bundle=Bundle._make([[*map(parse_origin, origins)], *others, Stack(block, starts)])
        )

    parts: list[Envelope | BadEnvelope] = []  # each is checked, so that only those at fault are lost
    for rows, origin, version_ns, run_ns, reset in zip(block.cut(starts), *marks, strict=True):
        try:
            header = parse_origin(origin)
        except InputError as fault:
            parts.append(BadEnvelope(str(fault)))
            continue
        part = Envelope(header, version_ns, Results(rows) if kind is Results else rows, run_ns, reset)
        parts.append(_part_or_fault(write_part(part), kind))
    return Batch(STACKED, parts)
