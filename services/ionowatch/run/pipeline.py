"""One station's stages, joined by direct calls."""

from collections.abc import Sequence
from typing import NamedTuple

from ionowatch.model.blocks import Detrended, ObservationsWithGeometry, Values
from ionowatch.model.declare_table import Tables
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.ring_buffer import ARCHIVED, Cadence
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.pipeline.detrend.stage import Detrender
from ionowatch.pipeline.edit.stage import Editor
from ionowatch.pipeline.index.stage import Indexer


class PipelineOutput(NamedTuple):
    """The detrended samples, table rows and index values that one block gives."""

    detrended: Detrended
    tables: Tables
    values: Values


class Pipeline:
    """One station's edit, detrend and index stages."""

    def __init__(
        self, settings: Settings, indices: Sequence[str] = INDEX_NAMES, cadence: Cadence = ARCHIVED
    ) -> None:
        self._editor = Editor(settings)
        self._detrender = Detrender(settings, cadence)
        self._indexer = Indexer(settings, indices, cadence)

    def push(self, block: ObservationsWithGeometry, sliding: bool = False) -> PipelineOutput:
        detrended = self._detrender.push(self._editor.push(block))
        values = self._indexer.push(detrended, sliding)
        return PipelineOutput(detrended, self._indexer.tables(detrended), values)

    def flush(self) -> Values:
        return self._indexer.flush()

    def open_tables(self) -> Tables:
        return self._indexer.open_tables()

    def save(self) -> State:
        return save_parts(self._stages())

    def restore(self, state: State) -> None:
        restore_parts(self._stages(), state)

    def _stages(self) -> dict[str, Stateful]:
        return {"edit": self._editor, "detrend": self._detrender, "index": self._indexer}
