"""The workers that run each role's stage on one stream's parts.

The science is that of the stages which they wrap.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.biases import Biases
from ionowatch.model.blocks import Arcs, Detrended, ObservationsWithGeometry
from ionowatch.model.day import StationDay
from ionowatch.model.ring_buffer import ARCHIVED, LIVE, Cadence
from ionowatch.model.stack import OnFault
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.index.stage import Indexer
from ionowatch.run.batch.days import DayCollector
from ionowatch.run.cluster.metrics import Metrics
from ionowatch.run.cluster.stages.live_index import LiveIndex
from ionowatch.run.cluster.stages.outputs import Chores, Output
from ionowatch.run.cluster.wire.biases import read_biases, write_biases
from ionowatch.run.cluster.wire.envelopes import Bundle, Content, Envelope, StreamHeader
from ionowatch.run.pipeline import PipelineOutput

MAX_DAY_ROWS = 600_000  # so that a day fits in a message
_NO_CHORES = Chores(maxlen=0)


class Worker(Stateful, Protocol):
    """One stream's stage, which takes parts and yields parts."""

    chores: Chores

    def take(self, part: Envelope) -> Iterator[Output]:
        """Process a part, and yield its output. Its rows, if it has any, are all later than those before."""


class LiveWorker(Worker, Protocol):
    """A worker of a live stream."""

    @classmethod
    def take_all(cls, workers: Sequence[Self], epochs: Bundle, on_fault: OnFault) -> Iterator[Output]:
        """Do what `take` does, for the next epochs of each of several streams, at a fraction of the cost."""


class Edit:
    """Runs the Editor on one stream, and counts its live slips."""

    def __init__(self, origin: StreamHeader, metrics: Metrics) -> None:
        self._editor, self._metrics = Editor(origin.settings), metrics
        self.chores = _NO_CHORES
        self.save, self.restore = self._editor.save, self._editor.restore

    def take(self, part: Envelope) -> Iterator[Output]:
        if isinstance(part.content, ObservationsWithGeometry):
            arcs = self._editor.push(part.content)
            if np.count_nonzero(arcs.broken) and not part.origin.job:
                self._count_slips(part.origin, arcs)
            part = part.holding(arcs)
        yield "arcs", part

    @classmethod
    def take_all(cls, workers: Sequence[Self], epochs: Bundle, on_fault: OnFault) -> Iterator[Output]:
        arcs = Editor.push_all([each._editor for each in workers], epochs.stack, on_fault)
        for member in arcs.having(arcs.rows.broken):
            workers[member]._count_slips(epochs.origins[member], arcs.block(member))
        yield "arcs", epochs.holding(arcs)

    def _count_slips(self, origin: StreamHeader, arcs: Arcs) -> None:
        slips = np.count_nonzero(arcs.broken & (arcs.sky_deg[:, ELEVATION] >= origin.settings.mask))
        self._metrics.slips.labels(origin.station).inc(int(slips))


class Detrend:
    """Runs the Detrender on one stream."""

    def __init__(self, origin: StreamHeader, metrics: Metrics) -> None:
        self._detrender = Detrender(origin.settings, _cadence(origin))
        self.chores = _NO_CHORES
        self.save, self.restore = self._detrender.save, self._detrender.restore

    def take(self, part: Envelope) -> Iterator[Output]:
        if isinstance(part.content, Arcs):
            part = part.holding(self._detrender.push(part.content))
        yield "detrended", part

    @classmethod
    def take_all(cls, workers: Sequence[Self], epochs: Bundle, on_fault: OnFault) -> Iterator[Output]:
        detrenders = [each._detrender for each in workers]
        yield "detrended", epochs.holding(Detrender.push_all(detrenders, epochs.stack, on_fault))


class BackfillIndex:
    """Runs the Indexer on a backfill's stream.

    It hands on whole days, as `process` does, so that store can apply the same rule for reruns.
    """

    def __init__(self, origin: StreamHeader) -> None:
        self._indexer = Indexer(origin.settings, origin.indices, _cadence(origin))
        self._station, self.chores = origin.station, _NO_CHORES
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
