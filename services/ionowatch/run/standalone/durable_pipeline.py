"""A station's stages, with a memory on disk that outlives the process."""

import logging
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import ObservationsWithGeometry, Values
from ionowatch.model.day import Results, ResultSource
from ionowatch.model.declare_table import NO_TABLES, Tables
from ionowatch.model.indices import INDEX_NUMBERS, asks_for_tec, of_first_release
from ionowatch.model.quality import FindingLog
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, restore_parts, save_parts, upgrade_state
from ionowatch.model.tables import Quality
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.pipeline.index.stage import split_backlog
from ionowatch.pipeline.store.live import Placed, live_batches
from ionowatch.pipeline.store.writer import Writer
from ionowatch.pipeline.tec.live import LiveTec
from ionowatch.run.pipeline import Pipeline
from ionowatch.run.standalone.journal import Journal
from ionowatch.run.standalone.snapshots import read_snapshot, spool_snapshot, write_snapshot
from ionowatch.support.arrays import Ints

_JOURNAL_BYTES = 2 * 2**20  # about six minutes of four systems at 1 Hz

_log = logging.getLogger(__name__)


class DurablePipeline:
    """Runs a live station's stages and stores the results, so that a crash loses nothing.

    Each block goes into a journal before it is worked on, and now and then a snapshot is taken.

    After a crash the journal is run again. That gives the same rows, which the store takes only once.
    """

    def __init__(
        self,
        station: str,
        settings: Settings,
        indices: Sequence[str],
        folder: Path,
        writer: Writer,
        on_values: Callable[[str, Values], None] = lambda station, values: None,
    ) -> None:
        self.last_ms = 0
        self.position_m: Position | None = None
        self.simulated, self.unsaved_epochs = False, 0
        self.channels: Ints | None = None
        self.latest = Values.empty()  # the sliding values of the last epochs
        self.latest_tables = NO_TABLES  # the last rows that had a quality window
        self._on_values, self._channels_path = on_values, folder / "channels.npz"
        self._station, self._settings, self._indices, self._writer = station, settings, indices, writer
        # TEC and impact come and go with no harm to the other windows.
        self._recipe = " ".join([settings.label(), *of_first_release(indices)])
        folder.mkdir(parents=True, exist_ok=True)
        self._snapshot, self._journal = folder / "snapshot.npz", Journal(folder)
        self._pipeline, self._tec = Pipeline(settings, indices, LIVE), LiveTec(station, settings, indices)
        self._bubbles, self._gives_tec = BubbleStage(settings), asks_for_tec(indices)
        self._placed: Placed = None
        self._disk_failed, self._findings = False, FindingLog(station)
        # Stations start together, but should not all be saved together.
        self._snapshot_at_bytes = _JOURNAL_BYTES + zlib.crc32(station.encode()) % _JOURNAL_BYTES

    def recover(self) -> None:
        self.channels = (read_snapshot(self._channels_path) or {}).get("channels")
        state = read_snapshot(self._snapshot)
        if state is None or str(state["recipe"]) != self._recipe:
            if state is not None:
                self._close_earlier_windows(state)
            return self._journal.drop(self._journal.turn())
        self._restore(state)

    def _restore(self, state: State) -> None:
        state = upgrade_state(state, self._stages_state())
        self._pipeline.restore(state)
        restore_parts({"tec": self._tec, "bubbles": self._bubbles}, state)
        self.last_ms, self.simulated = int(state["last_ms"]), bool(state["simulated"])
        x, y, z = state["position_m"].tolist()
        self.position_m = x, y, z
        for block in self._journal.blocks():
            self._work(block[block.gps_ms > self.last_ms], sliding=False)

    def start(self, position_m: Position, simulated: bool) -> None:
        self._pipeline = Pipeline(self._settings, self._indices, LIVE)
        self._tec = LiveTec(self._station, self._settings, self._indices)
        self._bubbles = BubbleStage(self._settings)
        self.last_ms, self.position_m, self.simulated = 0, position_m, simulated
        self._writer.save(self._station, lambda: None)  # cancels a snapshot of the old windows
        try:
            self._spooled()()  # a journal is of no use without it
        except OSError as fault:
            self._report_disk(fault)

    def move(self, position_m: Position) -> None:
        self.position_m = position_m

    def push(self, block: ObservationsWithGeometry) -> None:
        """Store the archived windows, and pass them on with the sliding ones."""
        try:
            self._journal.append(block)
        except OSError as fault:
            self._forget_saved()
            self.unsaved_epochs += len(np.unique(block.gps_ms))
            self._report_disk(fault)
        self.latest = Values.join([self._work(part, sliding) for part, sliding in split_backlog(block)])
        if self._journal.size_bytes > self._snapshot_at_bytes:
            self._snapshot_at_bytes = _JOURNAL_BYTES
            self._take_snapshot()
        self._on_values(self._station, self.latest)

    def keep_channels(self, channels: Ints) -> None:
        action = partial(write_snapshot, self._channels_path, {"channels": channels})
        self._writer.save(str(self._channels_path), action, needs_store=False)

    def flush(self) -> None:
        if self.position_m:
            self._store(self._open_results())
            self._take_snapshot()

    def _work(self, block: ObservationsWithGeometry, sliding: bool) -> Values:
        step = self._pipeline.push(block, sliding)
        results = Results(step.values, step.tables)
        if self._gives_tec and self.position_m:
            results = self._tec.add_to(results, step.detrended, self.position_m, sliding)
        if self.position_m and len(found := self._bubbles.push(step.detrended, self.position_m)):
            results = Results(results.values, Tables([*results.tables, *found]))
        if len(block):
            self.last_ms = int(block.gps_ms[-1])
            self._store(Results(results.values.archived(), results.tables))
        return results.values

    def _open_results(self) -> Results:
        return Results(
            Values.in_order([self._pipeline.flush(), self._tec.flush()]), self._pipeline.open_tables()
        )

    def _store(self, results: Results) -> None:
        self._findings.take(results.tables)
        self.latest_tables = results.tables if len(results.tables[Quality]) else self.latest_tables
        if self.position_m and (len(results.values) or len(results.tables)):
            source = ResultSource(self._station, self._settings, self.simulated, self.position_m)
            batches, self._placed = live_batches(source, results, self._placed)
            for batch in batches:
                self._writer.put(batch)

    def _forget_saved(self) -> None:
        """Delete the saved state, since a replay across a hole would replace stored rows by poorer ones.

        The first block that can be written again brings a new snapshot.
        """
        self._writer.save(self._station, lambda: None)
        with suppress(OSError):
            self._snapshot.unlink(missing_ok=True)
            self._journal.drop(self._journal.turn())
        self._snapshot_at_bytes = 0

    def _close_earlier_windows(self, state: State) -> None:
        """Store the windows that were open under other settings, with their own label."""
        label, indices = list[str](), list[str]()
        for word in str(state["recipe"]).split():
            (indices if word in INDEX_NUMBERS else label).append(word)
        settings, _ = Settings.of_label(" ".join(label))
        earlier = DurablePipeline(
            self._station,
            settings,
            [*indices, *(name for name in self._indices if not of_first_release([name]))],
            self._snapshot.parent,
            self._writer,
        )
        earlier._restore(state)
        earlier._store(earlier._open_results())
        _log.warning(
            "%s: the settings have changed, so its windows start afresh. Its earlier rows have the label %r.",
            self._station,
            settings.label(earlier.simulated),
        )

    def _take_snapshot(self) -> None:
        try:
            self._writer.save(self._station, self._spooled())
        except OSError as fault:
            self._report_disk(fault)

    def _spooled(self) -> Callable[[], None]:
        """Give the function that saves the present state, and drops the journal that led to it."""
        journal_mark, write = self._journal.turn(), spool_snapshot(self._snapshot, self._state())

        def save() -> None:
            write()
            self._journal.drop(journal_mark)

        return save

    def _state(self) -> State:
        own = {
            "recipe": self._recipe,
            "last_ms": self.last_ms,
            "position_m": self.position_m,
            "simulated": self.simulated,
        }
        return self._stages_state() | {name: np.array(value) for name, value in own.items()}

    def _stages_state(self) -> State:
        return self._pipeline.save() | save_parts({"tec": self._tec, "bubbles": self._bubbles})

    def _report_disk(self, fault: OSError) -> None:
        if not self._disk_failed:
            _log.error(
                "%s: its state can't be saved: %s. It goes on, but won't survive a restart.",
                self._station,
                fault,
            )
        self._disk_failed = True
