"""The worker of `index` for a live stream: its sliding values, and the results that are stored."""

import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.day import Results
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.declare_table import NO_TABLES, Tables
from ionowatch.model.indices import INDEX_NUMBERS, TEC_INDICES, select_indices
from ionowatch.model.quality import FindingLog
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.stack import OnFault, Stack
from ionowatch.model.stage import State, restore_parts, save_parts
from ionowatch.model.tables import Quality, SatelliteImpact, Tec
from ionowatch.pipeline.bubbles.samples import SkySamples
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.pipeline.index.stage import Indexer, split_backlog
from ionowatch.pipeline.tec.live import LiveTec
from ionowatch.run.cluster.metrics import age_s
from ionowatch.run.cluster.stages.outputs import Chores, Output
from ionowatch.run.cluster.wire.envelopes import Bundle, Envelope, StreamHeader
from ionowatch.support.arrays import Flags

STALE_S = 30  # sliding values of older epochs are no news, and would only slow the catching up
# The stations spread their search for bubbles, or it would hold up all values. But each turn costs the store
# an insert for each table, so they are few. They keep clear of the rows of a whole or half minute.
_TURNS_MS = range(15_000, 240_000, 10_000)
_MAX_CHORES = 10  # of a station, so that a replica with no time to spare still stores its results
_NO_VALUES = Values.empty()
_COHORT_ROWS = 1600  # about 50 stations, whose samples still fit in the processor's cache


class _Rest(NamedTuple):
    """What is left to do with a cohort's epochs, once their sliding values are out."""

    epochs: Bundle
    last_ms: int
    sky: Stack[SkySamples] | None
    tec: Stack[Tec] | None
    stored: Stack[Values] | None


class LiveIndex:
    """Runs the Indexer, live TEC and the search for bubbles on a stream."""

    def __init__(self, origin: StreamHeader) -> None:
        self._indexer = Indexer(origin.settings, select_indices([*origin.indices, IMPACT]), LIVE)
        self._tec = LiveTec(origin.station, origin.settings, TEC_INDICES)
        turn = (zlib.crc32(origin.station.encode()) >> 16) % len(_TURNS_MS)  # apart from its partition
        self._bubbles = BubbleStage(origin.settings, _TURNS_MS[turn])
        self._findings = FindingLog(origin.station)
        self.chores = Chores()

    def take(self, part: Envelope) -> Iterator[Output]:
        values, tables, rows, origin = _NO_VALUES, NO_TABLES, part.content, part.origin
        if isinstance(rows, Detrended):
            is_news = age_s(part.version_ns) < STALE_S
            pieces = split_backlog(rows) if is_news else [(rows, False)]
            found = [self._results(piece, origin, sliding) for piece, sliding in pieces]
            values, tables = Values.join([each.values for each in found]), self._indexer.tables(rows)
            if is_news:
                yield "values", _holding(part, values, Tables([tables[Quality]]) if tables else NO_TABLES)
            values = values.archived()
            tec_rows = (rows for each in found for rows in each.tables)
            tables = Tables([*tables, *tec_rows, *self._bubbles.push(rows, origin.position_m)])
        if part.silent:
            values = Values.join([values, Values.in_order([self._indexer.flush(), self._tec.flush()])])
            delayed = self._bubbles.catch_up(self._indexer.closed_ms, origin.position_m)
            tables = Tables([*tables, *self._indexer.open_tables(), *delayed])
        if len(values) or tables:
            yield self._stored(part, values, tables)

    @classmethod
    def take_all(cls, workers: Sequence["LiveIndex"], epochs: Bundle, on_fault: OnFault) -> Iterator[Output]:
        cohorts = cls._cohorts(workers, epochs)
        alone = cohorts.pop(None, [])
        for members in cohorts.values():
            cohort, own = [workers[each] for each in members], epochs.select(members)
            try:
                values = cls._index(cohort, own.stack)
            except Exception:  # each then works alone, and only the one at fault raises it again
                alone += members
            else:
                yield from cls._finish(cohort, own, values, partial(_of_cohort, on_fault, members))
        for member in alone:
            try:
                while chores := workers[member].chores:
                    yield from chores.popleft()()
                yield from workers[member].take(epochs.part(member))
            except Exception as fault:
                on_fault(member, fault)

    def save(self) -> State:
        return self._indexer.save() | save_parts({"tec": self._tec, "bubbles": self._bubbles})

    def restore(self, state: State) -> None:
        self._indexer.restore(state)
        restore_parts({"tec": self._tec, "bubbles": self._bubbles}, state)

    @staticmethod
    def _cohorts(workers: Sequence["LiveIndex"], epochs: Bundle) -> dict[Hashable, list[int]]:
        """Group the members that have the same settings and epochs. Those under None must go alone."""
        cohorts, stack = defaultdict[Hashable, list[int]](list), epochs.stack
        marks = zip(workers, epochs.origins, *stack.spans_ms(), stack.bounds(), strict=True)
        for member, (worker, origin, first_ms, last_ms, (start, stop)) in enumerate(marks):
            key = (not origin.tec or worker._tec.follows_on(last_ms)) and worker._indexer.cohort_key(last_ms)
            times = first_ms if first_ms == last_ms else frozenset(stack.rows.gps_ms[start:stop].tolist())
            cohorts[(key, times, origin.indices) if key else None].append(member)
        return cohorts

    @staticmethod
    def _index(cohort: list["LiveIndex"], stack: Stack[Detrended]) -> Stack[Values]:
        indexers, pieces = [each._indexer for each in cohort], -(-len(stack.rows) // _COHORT_ROWS)
        step = -(-len(cohort) // pieces)
        groups = [range(len(cohort))[first : first + step] for first in range(0, len(cohort), step)]
        return Stack.join(
            [
                Indexer.push_all(indexers[each.start : each.stop], stack.select(each), sliding=True)
                for each in groups
            ]
        )

    @staticmethod
    def _finish(
        cohort: list["LiveIndex"], epochs: Bundle, values: Stack[Values], on_fault: OnFault
    ) -> Iterator[Output]:
        """Yield a cohort's sliding values with those of TEC, and put off what is to be stored."""
        stack, origin, tec = epochs.stack, epochs.origins[0], None
        gps_ms, sky = stack.block(0).gps_ms, SkySamples.of(stack)
        if origin.tec:
            positions_m = [each.position_m for each in epochs.origins]
            tec = LiveTec.add_all([each._tec for each in cohort], stack, positions_m, on_fault)
            if any(of_tec := [each._tec.values_at(gps_ms) for each in cohort]):
                values = Stack.merge([values, Stack.of(*of_tec)])
        yield (
            "values",
            epochs.holding(values if IMPACT in origin.indices else values.where(_is_not_impact(values.rows))),
        )

        last_ms = gps_ms.item(-1)
        rest = _Rest(
            epochs,
            last_ms,
            sky,
            tec,
            None if last_ms % MINUTE_MS else values.where(values.rows.is_archived()),
        )
        for member, worker in enumerate(cohort):
            try:
                if tec or rest.stored or worker.chores or worker._bubbles.is_due(last_ms):
                    worker.chores.append(partial(worker._keep, rest, member))
                else:
                    yield from worker._keep(rest, member)
                if len(worker.chores) > _MAX_CHORES:
                    yield from worker.chores.popleft()()
            except Exception as fault:
                on_fault(member, fault)

    def _keep(self, rest: _Rest, member: int) -> Iterator[Output]:
        """Count a member's epochs, look for bubbles, and yield what is to be stored."""
        (epochs, last_ms, sky, tec, stored), stack = rest, rest.epochs.stack
        own = self._indexer.tables(stack.rows, stack.starts[member], stack.starts[member + 1])
        if sky and sky.starts[member] < sky.starts[member + 1]:
            self._bubbles.add(sky.block(member))
        of_bubbles = self._bubbles.close(last_ms, epochs.origins[member].position_m)
        if own is NO_TABLES and of_bubbles is NO_TABLES and not (tec or stored):
            return
        if len(own[Quality]):
            yield "values", _holding(epochs.shell(member), _NO_VALUES, Tables([own[Quality]]))
        tables = Tables([*own, *of_bubbles, *([tec.block(member)] if tec else [])])
        if len(archived := stored.block(member) if stored else _NO_VALUES) or tables:
            yield self._stored(epochs.shell(member), archived, tables)

    def _results(self, piece: Detrended, origin: StreamHeader, sliding: bool) -> Results:
        results = Results(self._indexer.push(piece, sliding))
        return self._tec.add_to(results, piece, origin.position_m, sliding) if origin.tec else results

    def _stored(self, part: Envelope, values: Values, tables: Tables) -> Output:
        self._findings.take(tables)
        return "results", _holding(part, values, tables)


def _holding(part: Envelope, values: Values, tables: Tables) -> Envelope:
    """Put live results in an envelope. `impact` is always worked out, so that it can come and go."""
    if IMPACT not in part.origin.indices:
        values = values[_is_not_impact(values)]
        tables = Tables(rows for rows in tables if not isinstance(rows, SatelliteImpact))
    return part.holding(Results(values, tables))


def _of_cohort(on_fault: OnFault, members: list[int], at: int, fault: Exception) -> None:
    on_fault(members[at], fault)


def _is_not_impact(values: Values) -> Flags:
    is_other: Flags = values.index != INDEX_NUMBERS[IMPACT]
    return is_other
