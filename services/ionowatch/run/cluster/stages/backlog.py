"""Joins each stream's parts in many bundles, without cutting any of them out first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ionowatch.model.blocks import Block
from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.wire.envelopes import PART_ROWS, Bundle, Envelope, StreamHeader


class Member(NamedTuple):
    """A part of a bundle, with the times and the places of its rows."""

    origin: StreamHeader
    version_ns: int
    run_ns: int
    reset: bool
    first_ms: int
    last_ms: int
    start: int
    stop: int


def members_of(bundle: Bundle) -> Iterator[Member]:
    starts = bundle.stack.starts
    return map(Member._make, zip(*bundle[:4], *bundle.stack.spans_ms(), starts[:-1], starts[1:], strict=True))


@dataclass(slots=True)
class _Run:
    """Parts of one stream that follow each other."""

    stream: StageStream
    message: BrokerMessage  # of the first
    last: Member
    newest_ns: int  # of all that the stream has had
    is_open: bool
    size: int = 0
    bounds: list[tuple[int, int]] = field(default_factory=list)  # among all the rows

    def leads_to(self, member: Member) -> bool:
        last = self.last
        return (
            self.is_open
            and member.origin is last.origin
            and member.run_ns == last.run_ns
            and member.version_ns > last.version_ns
            and member.first_ms > last.last_ms
            and not member.reset
            and self.size + member.stop - member.start <= PART_ROWS
        )


class Backlog:
    """Holds the parts that don't go with a cohort, and gives them to each stream in as few as it can."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._lasts: dict[StageStream, _Run] = {}
        self._blocks: list[Any] = []
        self._before = 0  # the rows of all blocks but the last

    def __contains__(self, stream: StageStream) -> bool:
        return stream in self._lasts

    def add(self, stream: StageStream, member: Member, rows: Block, message: BrokerMessage) -> None:
        """Queue a member of the bundle that has those rows."""
        if not self._blocks or rows is not self._blocks[-1]:
            self._before += len(self._blocks[-1]) if self._blocks else 0
            self._blocks.append(rows)
        if not ((run := self._lasts.get(stream)) and run.leads_to(member)):
            newest_ns = run.newest_ns if run else stream.version_ns
            # The stream must see by itself a part that is a repeat, is empty, or starts afresh.
            is_open = member.version_ns > newest_ns and member.start < member.stop and not member.reset
            run = self._lasts[stream] = _Run(stream, message, member, newest_ns, is_open)
            self._runs.append(run)
        run.last, run.newest_ns = member, max(run.newest_ns, member.version_ns)
        run.size += member.stop - member.start
        run.bounds.append((self._before + member.start, self._before + member.stop))

    def parts(self) -> Iterator[tuple[StageStream, Envelope, BrokerMessage]]:
        if not self._runs:
            return
        starts, stops = np.array([each for run in self._runs for each in run.bounds]).T
        ends = (sizes := stops - starts).cumsum()
        rows = type(self._blocks[0]).join(self._blocks)[np.arange(ends[-1]) + (stops - ends).repeat(sizes)]
        blocks = rows.cut([0, *accumulate(run.size for run in self._runs)])
        for run, block in zip(self._runs, blocks, strict=True):
            origin, version_ns, run_ns, reset, *_ = run.last
            yield run.stream, Envelope(origin, version_ns, block, run_ns, reset), run.message
