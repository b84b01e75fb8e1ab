"""The workers that run each role's stage on one stream's parts.

The science is that of the stages which they wrap.
"""

from collections.abc import Callable, Iterator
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
from ionowatch.pipeline.index.stage import Indexer, split_backlog
from ionowatch.pipeline.tec.live import LiveTec
from ionowatch.run.batch.days import DayCollector
from ionowatch.run.cluster.metrics import Metrics, age_s
from ionowatch.run.cluster.wire.biases import read_biases, write_biases
from ionowatch.run.cluster.wire.envelopes import Content, Envelope, StreamHeader
from ionowatch.run.pipeline import PipelineOutput

Output = tuple[str, Envelope]  # with the kind of topic that it is for

MAX_DAY_ROWS = 600_000  # so that a day fits in a message
_STALE_S = 60  # sliding values of older epochs are no news, and would only slow the catching up
_NO_VALUES = Values.empty()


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
            if arcs.broken.any() and not origin.job:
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
        self._bubbles = BubbleStage(origin.settings)
        self._findings = FindingLog(origin.station)

    def take(self, part: Envelope) -> Iterator[Output]:
        values, tables, rows = _NO_VALUES, NO_TABLES, part.content
        if isinstance(rows, Detrended):
            is_news = age_s(part.version_ns) < _STALE_S
            pieces = split_backlog(rows) if is_news else [(rows, False)]
            results = [self._push(piece, part.origin, sliding) for piece, sliding in pieces]
            values = Values.join([each.values for each in results])
            tables = self._indexer.tables(rows)
            if is_news:
                yield "values", _holding(part, values, Tables([tables[Quality]]))
            values = values.archived()
            tec_rows = [rows for each in results for rows in each.tables]
            if others := [*tec_rows, *self._bubbles.push(rows, part.origin.position_m)]:
                tables = Tables([*tables, *others])
        if part.silent:
            values = Values.join([values, Values.in_order([self._indexer.flush(), self._tec.flush()])])
            tables = Tables([*tables, *self._indexer.open_tables()])
        if len(values) or len(tables):
            self._findings.take(tables)
            yield "results", _holding(part, values, tables)

    def save(self) -> State:
        return self._indexer.save() | save_parts({"tec": self._tec, "bubbles": self._bubbles})

    def restore(self, state: State) -> None:
        self._indexer.restore(state)
        restore_parts({"tec": self._tec, "bubbles": self._bubbles}, state)

    def _push(self, piece: Detrended, origin: StreamHeader, sliding: bool) -> Results:
        results = Results(self._indexer.push(piece, sliding))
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
