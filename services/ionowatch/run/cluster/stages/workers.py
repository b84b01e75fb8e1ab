"""The workers that run each role's stage on one stream's parts.

The science is that of the stages which they wrap.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.biases import Biases
from ionowatch.model.blocks import Arcs, Detrended, ObservationsWithGeometry, Values
from ionowatch.model.day import Results, StationDay
from ionowatch.model.declare_index import IMPACT
from ionowatch.model.declare_table import NO_TABLES, Tables
from ionowatch.model.indices import INDEX_NUMBERS, TEC_INDICES, select_indices
from ionowatch.model.quality import FindingLog
from ionowatch.model.ring_buffer import ARCHIVED, LIVE, Cadence
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import Quality, SatelliteImpact
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.index.stage import Indexer, is_backlog, split_backlog
from ionowatch.pipeline.tec.live import LiveTec
from ionowatch.run.batch.days import DayCollector
from ionowatch.run.cluster.metrics import Metrics, age_s
from ionowatch.run.cluster.wire.biases import read_biases, write_biases
from ionowatch.run.cluster.wire.envelopes import Content, Envelope, StreamHeader
from ionowatch.run.pipeline import PipelineOutput

Output = tuple[str, Envelope]  # with the kind of topic that it is for

MAX_DAY_ROWS = 600_000  # so that a day fits in a message
_STALE_S = 60  # sliding values of older epochs are no news, and would only slow the catching up
_TURNS_MS = 60_000  # over which the stations spread their search for bubbles, or it would hold up all values
_NO_VALUES = Values.empty()
_COHORT_ROWS = 800  # about 20 stations, whose samples still fit in the cache of a core


class Worker(Stateful, Protocol):
    """One stream's stage, which takes parts and yields parts."""

    def take(self, part: Envelope) -> Iterator[Output]:
        """Process a part, and yield its output. Its rows, if it has any, are all later than those before."""


class Edit:
    """Runs the Editor on one stream, and counts its live slips."""

    def __init__(self, origin: StreamHeader, metrics: Metrics) -> None:
        self._editor, self._metrics = Editor(origin.settings), metrics
        self.save, self.restore = self._editor.save, self._editor.restore

    def take(self, part: Envelope) -> Iterator[Output]:
        if isinstance(part.content, ObservationsWithGeometry):
            arcs, origin = self._editor.push(part.content), part.origin
            if np.count_nonzero(arcs.broken) and not origin.job:
                slips = np.count_nonzero(arcs.broken & (arcs.sky_deg[:, ELEVATION] >= origin.settings.mask))
                self._metrics.slips.labels(origin.station).inc(int(slips))
            part = part.holding(arcs)
        yield "arcs", part


class Detrend:
    """Runs the Detrender on one stream."""

    def __init__(self, origin: StreamHeader, metrics: Metrics) -> None:
        self._detrender = Detrender(origin.settings, _cadence(origin))
        self.save, self.restore = self._detrender.save, self._detrender.restore

    def take(self, part: Envelope) -> Iterator[Output]:
        if isinstance(part.content, Arcs):
            part = part.holding(self._detrender.push(part.content))
        yield "detrended", part


class LiveIndex:
    """Runs the Indexer, live TEC and the search for bubbles on a stream, for sliding and stored results."""

    def __init__(self, origin: StreamHeader) -> None:
        self._indexer = Indexer(origin.settings, select_indices([*origin.indices, IMPACT]), _cadence(origin))
        self._tec = LiveTec(origin.station, origin.settings, TEC_INDICES)
        self._bubbles = BubbleStage(origin.settings, zlib.crc32(origin.station.encode()) % _TURNS_MS)
        self._findings = FindingLog(origin.station)
        self._ahead: Values | None = None  # of the part that it is about to take

    @staticmethod
    def work_ahead(jobs: Iterable[tuple["LiveIndex", Envelope]]) -> None:
        """Index the parts that some workers are about to take, in cohorts of those with the same epochs."""
        cohorts = defaultdict[Hashable, list[tuple[LiveIndex, Detrended]]](list)
        for worker, part in jobs:
            rows = part.content
            if isinstance(rows, Detrended) and age_s(part.version_ns) < _STALE_S and not is_backlog(rows):
                cohorts[worker._indexer.cohort_key(rows)].append((worker, rows))
        cohorts.pop(None, None)
        for cohort in cohorts.values():
            size = max(_COHORT_ROWS // len(cohort[0][1]), 1)
            for first in range(0, len(cohort), size):
                workers, blocks = zip(*cohort[first : first + size], strict=True)
                with suppress(Exception):  # each then works alone, and only the one at fault raises it again
                    found = Indexer.push_all([each._indexer for each in workers], blocks, sliding=True)
                    for worker, values in zip(workers, found, strict=True):
                        worker._ahead = values

    def take(self, part: Envelope) -> Iterator[Output]:
        values, tables, rows, origin = _NO_VALUES, NO_TABLES, part.content, part.origin
        if isinstance(rows, Detrended):
            ahead, self._ahead = self._ahead, None
            is_news = ahead is not None or age_s(part.version_ns) < _STALE_S
            if ahead is not None:
                values, tec_rows = self._with_tec(ahead, rows, origin, sliding=True)
            else:
                pieces = split_backlog(rows) if is_news else [(rows, False)]
                found = [
                    self._with_tec(self._indexer.push(*each), each[0], origin, each[1]) for each in pieces
                ]
                values = Values.join([each.values for each in found])
                tec_rows = Tables(rows for each in found for rows in each.tables)
            tables = self._indexer.tables(rows)
            if is_news:
                yield "values", _holding(part, values, Tables([tables[Quality]]) if tables else NO_TABLES)
            values = values.archived() if values.has_minute() else _NO_VALUES
            if (bubbles := self._bubbles.push(rows, origin.position_m)) or tec_rows:
                tables = Tables([*tables, *tec_rows, *bubbles])
        if part.silent:
            values = Values.join([values, Values.in_order([self._indexer.flush(), self._tec.flush()])])
            tables = Tables(
                [*tables, *self._indexer.open_tables(), *self._bubbles.catch_up(origin.position_m)]
            )
        if len(values) or tables:
            self._findings.take(tables)
            yield "results", _holding(part, values, tables)

    def save(self) -> State:
        return self._indexer.save() | save_parts({"tec": self._tec, "bubbles": self._bubbles})

    def restore(self, state: State) -> None:
        self._indexer.restore(state)
        restore_parts({"tec": self._tec, "bubbles": self._bubbles}, state)

    def _with_tec(self, values: Values, piece: Detrended, origin: StreamHeader, sliding: bool) -> Results:
        results = Results(values)
        return self._tec.add_to(results, piece, origin.position_m, sliding) if origin.tec else results


class BackfillIndex:
    """Runs the Indexer on a backfill's stream.

    It hands on whole days, as `process` does, so that store can apply the same rule for reruns.
    """

    def __init__(self, origin: StreamHeader) -> None:
        self._indexer = Indexer(origin.settings, origin.indices, _cadence(origin))
        self._station = origin.station
        self._days = DayCollector(
            origin.station,
            origin.position_m,
            origin.simulated,
            origin.settings,
            origin.indices,
            bubbles=origin.bubbles,
        )

    def take(self, part: Envelope) -> Iterator[Output]:
        days: list[StationDay] = []
        if part.biases:
            self._days.biases += read_biases(part.biases)
            part = replace(part, biases=b"")
        if isinstance(rows := part.content, Detrended):
            values = self._indexer.push(rows)
            days += self._days.add(PipelineOutput(rows, self._indexer.tables(rows), values))
        if self._days.rows > MAX_DAY_ROWS:
            raise OverflowError(
                f"a day has over {MAX_DAY_ROWS:,} rows. Use fewer indices, or `process --store`"
            )
        if part.last:
            days += self._days.finish(self._indexer.flush(), self._indexer.open_tables())
        for day in days:
            later = (file for file in self._days.biases.files if file.end_ms > day.day_ms + DAY_MS)
            self._days.biases = Biases(tuple(later))
            yield "results", replace(part, content=day, last=False)
        yield "results", part.holding(None)  # store sends a receipt for it

    def save(self) -> State:
        biases = np.frombuffer(write_biases(self._days.biases, self._station), np.uint8)
        return self._indexer.save() | save_parts({"days": self._days}) | {"biases": biases}

    def restore(self, state: State) -> None:
        self._indexer.restore(state)
        restore_parts({"days": self._days}, state)
        self._days.biases = read_biases(state["biases"].tobytes())


def _holding(part: Envelope, values: Values, tables: Tables) -> Envelope:
    """Put live results in an envelope. `impact` is always worked out, so that it can come and go."""
    if IMPACT not in part.origin.indices:
        values = values[values.index != INDEX_NUMBERS[IMPACT]]
        tables = Tables(rows for rows in tables if not isinstance(rows, SatelliteImpact))
    return part.holding(Results(values, tables))


def _index(origin: StreamHeader, metrics: Metrics) -> Worker:
    return BackfillIndex(origin) if origin.job else LiveIndex(origin)


def _cadence(origin: StreamHeader) -> Cadence:
    return ARCHIVED if origin.job else LIVE


MakeWorker = Callable[[StreamHeader, Metrics], Worker]

# What each role takes, what makes its workers, and the topic that it hands on to.
ROLES: dict[str, tuple[type[Content], MakeWorker, str]] = {
    "edit": (ObservationsWithGeometry, Edit, "arcs"),
    "detrend": (Arcs, Detrend, "detrended"),
    "index": (Detrended, _index, "results"),
}
