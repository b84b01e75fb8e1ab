"""The parts of streams that pass between services."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np
from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Arcs, Detrended, ObservationsWithGeometry, Values
from ionowatch.model.day import Results, ResultSource, StationDay
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.indices import (
    RECEIVER_INDICES,
    TEC_INDICES,
    asks_for_tec,
    of_first_release,
    select_indices,
)
from ionowatch.model.quality import Finding
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.run.cluster.wire.columns import LATEST_MS, read_block, read_results, write_block, write_results
from ionowatch.v1 import bus_pb2

PART_ROWS = 4000  # a few milliseconds of work for a stage


Content = ObservationsWithGeometry | Arcs | Detrended | Results | StationDay

_FIELDS = {
    ObservationsWithGeometry: "located",
    Arcs: "arcs",
    Detrended: "detrended",
    Results: "results",
    StationDay: "day",
}
_MARKS = attrgetter("origin", "version_ns", "run_ns", "reset")
_KINDS: dict[str, Any] = {name: kind for kind, name in _FIELDS.items()}


@dataclass(frozen=True)
class StreamHeader:
    """The station, settings and job of the stream that a part belongs to."""

    station: str
    position_m: Position
    settings: Settings
    indices: tuple[str, ...]
    simulated: bool = False
    job: str = ""  # of a backfill
    bubbles: bool = False  # whether a backfill looks for them, as a live stream always does

    @cached_property
    def key(self) -> str:
        return f"{self.station}/{self.job}" if self.job else self.station

    @cached_property
    def source(self) -> ResultSource:
        return ResultSource(self.station, self.settings, self.simulated, self.position_m)

    @cached_property
    def recipe(self) -> tuple[str, tuple[str, ...]]:
        """The settings label and the indices. Windows can't carry on through a change in them.

        TEC and `impact` are no part of it, so that they can come and go with no harm to the other indices.
        """
        return self.settings.label(self.simulated), of_first_release(self.indices)

    @cached_property
    def tec(self) -> bool:
        return asks_for_tec(self.indices)

    @cached_property
    def message(self) -> bus_pb2.Origin:
        label, indices = self.recipe
        position = write_position(self.position_m)
        return bus_pb2.Origin(
            station=self.station,
            job=self.job,
            settings=label,
            indices=indices,
            position=position,
            tec=self.tec,
            impact=IMPACT in self.indices,
            bubbles=self.bubbles,
        )

    @cached_property
    def serialised(self) -> bytes:
        return self.message.SerializeToString()


@dataclass(slots=True)
class Envelope:
    """One part of a stream, with its header and version. Part in bus.proto explains the fields.

    Nobody changes one once it is handed on. It is not frozen, since that is several times as slow to build.
    """

    origin: StreamHeader
    version_ns: int
    content: Content | None = None
    run_ns: int = 0
    reset: bool = False  # `afresh` in the message
    silent: bool = False
    last: bool = False
    fault: str = ""
    biases: bytes = b""  # only `index` reads them

    def holding(self, content: Content | None) -> "Envelope":
        """Copy the envelope with other content.

        It spares each live epoch the walk through the fields that `dataclasses.replace` makes.
        """
        marks = self.run_ns, self.reset, self.silent, self.last, self.fault, self.biases
        return Envelope(self.origin, self.version_ns, content, *marks)


class Bundle(NamedTuple):
    """Live parts that have only rows, of one kind, with all of those in one stack."""

    origins: Sequence[StreamHeader]
    versions_ns: Sequence[int]
    runs_ns: Sequence[int]
    resets: Sequence[bool]
    stack: Stack[Any]

    @classmethod
    def of(cls, parts: Sequence[Envelope]) -> Self:
        origins, versions_ns, runs_ns, resets = zip(*map(_MARKS, parts), strict=True)
        blocks: list[Any] = [
            each.content.values if isinstance(each.content, Results) else each.content for each in parts
        ]
        return cls(origins, versions_ns, runs_ns, resets, Stack.of(*blocks))

    def holding(self, stack: Stack[Any]) -> Self:
        return self._replace(stack=stack)

    def select(self, members: Sequence[int]) -> Self:
        """Keep some members, which must be given in order."""
        if len(members) == len(self.origins):
            return self
        fields: list[Any] = [*([each[at] for at in members] for each in self[:4]), self.stack.select(members)]
        return type(self)(*fields)

    def rounds(self) -> Iterator[Self]:
        """Split it so that no stream has two parts in one bundle. Each stream's stay in order."""
        keys, rounds, counts = [origin.key for origin in self.origins], defaultdict(list), Counter[str]()
        if len(set(keys)) == len(keys):
            yield self
            return
        for member, key in enumerate(keys):
            rounds[counts[key]].append(member)
            counts[key] += 1
        yield from map(self.select, rounds.values())

    def shell(self, member: int) -> Envelope:
        """A member's part, less its rows."""
        return Envelope(
            self.origins[member], self.versions_ns[member], None, self.runs_ns[member], self.resets[member]
        )

    def part(self, member: int) -> Envelope:
        part, rows = self.shell(member), self.stack.block(member)
        part.content = Results(rows) if isinstance(rows, Values) else rows
        return part


class BadEnvelope(InputError):
    """A part that can't be used, with its bytes. `shell` is the part less its content, if it is legible."""

    def __init__(self, reason: str, data: bytes = b"", shell: Envelope | None = None) -> None:
        super().__init__(reason)
        self.data, self.shell = data, shell


def in_parts(block: ObservationsWithGeometry) -> Iterator[ObservationsWithGeometry]:
    """Split a block into pieces of whole epochs, each small enough for a part."""
    if (size := len(gps_ms := block.gps_ms)) > PART_ROWS:
        yield from block.cut([*np.unique(gps_ms.searchsorted(gps_ms[::PART_ROWS])), size])
    elif size:
        yield block


def write_part(part: Envelope) -> bytes:
    message, content = bus_pb2.Part(), part.content
    message.origin.CopyFrom(part.origin.message)
    message.version_ns, message.run_ns, message.fault = part.version_ns, part.run_ns, part.fault
    message.afresh, message.silent, message.last = part.reset, part.silent, part.last
    if part.biases:
        message.biases = part.biases
    if isinstance(content, StationDay):
        spans = [bus_pb2.Span(first_ms=first_ms, last_ms=last_ms) for first_ms, last_ms in content.spans]
        message.day.CopyFrom(
            bus_pb2.Day(
                day_ms=content.day_ms,
                indices=of_first_release(content.indices),
                spans=spans,
                systems=content.systems,
            )
        )
        message.day.tec, message.day.bubbles = asks_for_tec(content.indices), content.bubbles
        message.day.impact = IMPACT in content.indices
        message.day.receiver_indices.extend(name for name in content.indices if name in RECEIVER_INDICES)
        message.day.findings.extend(bus_pb2.Finding(**each._asdict()) for each in content.findings)
    if isinstance(content, Results | StationDay):
        results = message.results if isinstance(content, Results) else message.day.results
        write_results(content.values, content.tables, results)
    elif content is not None:
        write_block(content, getattr(message, _FIELDS[type(content)]))
    return message.SerializeToString()


def read_part(data: bytes, kind: type[Content]) -> Envelope:
    """Parse and check a part. Raises BadEnvelope, also if it holds anything but `kind`."""
    try:
        message = bus_pb2.Part.FromString(data)
        origin = read_origin(message.origin)
    except DecodeError:
        raise BadEnvelope("it is not a Part of ionowatch.v1.", data) from None
    except InputError as fault:
        raise BadEnvelope(str(fault), data) from None
    marks = message.run_ns, message.afresh, message.silent, message.last, message.fault, message.biases
    try:
        if field := message.WhichOneof("content"):
            check_kind(field, kind)
        return Envelope(
            origin, message.version_ns, _read_content(message, field, origin) if field else None, *marks
        )
    except InputError as fault:
        raise BadEnvelope(str(fault), data, Envelope(origin, message.version_ns, None, *marks)) from None


def check_kind(field: str, kind: type[Content]) -> None:
    if _KINDS[field] is not kind:
        raise InputError(f"it holds {field}, where {_FIELDS[kind]} belongs.")


def write_position(position_m: Position) -> bus_pb2.Position:
    return bus_pb2.Position(x_m=position_m[0], y_m=position_m[1], z_m=position_m[2])


def read_position(message: bus_pb2.Position) -> Position | None:
    position_m = message.x_m, message.y_m, message.z_m
    return position_m if is_on_earth(position_m) else None


def read_origin(message: bus_pb2.Origin) -> StreamHeader:
    return parse_origin(message.SerializeToString())


@lru_cache(maxsize=50_000)
def parse_origin(data: bytes) -> StreamHeader:
    """Parse and check a serialised Origin. The same bytes give the same object, which is quick to compare."""
    if len(data) > 4096:
        raise InputError("its origin is over 4 KiB.")
    try:
        message = bus_pb2.Origin.FromString(data)
    except DecodeError:
        raise InputError("its origin is not an Origin of ionowatch.v1.") from None
    if not message.station or safe_station_name(message.station) != message.station:
        raise InputError(f"its station can't be {message.station[:40]!r}.")
    if message.job and not (message.job.isascii() and message.job.isalnum() and len(message.job) <= 32):
        raise InputError(f"its job can't be {message.job[:40]!r}.")
    if not (position_m := read_position(message.position)):
        raise InputError("its position is not on the Earth's surface.")
    settings, simulated = Settings.of_label(message.settings)
    indices = select_indices([*message.indices, *TEC_INDICES * message.tec, *[IMPACT] * message.impact])
    return StreamHeader(
        message.station, position_m, settings, indices, simulated, message.job, message.bubbles
    )


def _read_content(message: bus_pb2.Part, field: str, origin: StreamHeader) -> Content:
    if field == "results":
        return read_results(message.results)
    if field != "day":
        block: Content = read_block(_KINDS[field], getattr(message, field))
        return block
    day, results = message.day, read_results(message.day.results)
    spans = tuple((span.first_ms, span.last_ms) for span in day.spans)
    if day.day_ms % DAY_MS or not 0 <= day.day_ms < LATEST_MS or not set(day.systems) <= set(SYSTEMS):
        raise InputError("its day or its systems can't be.")
    if any(
        ((rows.gps_ms - 1) // DAY_MS * DAY_MS != day.day_ms).any()
        for rows in (results.values, *results.tables)
    ):
        raise InputError("it has rows of another day.")
    names = [*day.indices, *TEC_INDICES * day.tec, *[IMPACT] * day.impact, *day.receiver_indices]
    indices = select_indices(names) if names else ()
    findings = tuple(Finding(each.kind, each.text, each.is_fault) for each in day.findings)
    source = origin.station, origin.position_m, day.day_ms, origin.settings, origin.simulated
    return StationDay(*source, indices, spans, *results, day.systems, findings, day.bubbles)
