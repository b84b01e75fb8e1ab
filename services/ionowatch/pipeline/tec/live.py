"""The stage that gives a live station's provisional TEC, and its indices."""

from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.day import Results
from ionowatch.model.declare_table import Tables
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import NO_CALIBRATION, PROVISIONAL
from ionowatch.pipeline.tec.provisional import BiasLearner
from ionowatch.pipeline.tec.rows import TecTrend, tec_rows
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.pipeline.tec.windows import TecWindows


class LiveTec:
    """Turns detrended samples into TEC. It keeps the contract of a stage.

    Only one epoch in 30 s has samples, so at 1 Hz most calls do next to nothing.
    """

    def __init__(self, station: str, settings: Settings, indices: Sequence[str]) -> None:
        self._settings = settings
        self._biases, self._trend, self._windows = (
            BiasLearner(station),
            TecTrend(),
            TecWindows(settings, indices),
        )

    def add_to(
        self, results: Results, block: Detrended, position_m: Position, sliding: bool = False
    ) -> Results:
        """Take a block, and add what follows from it to the other results of that block.

        With `sliding`, the windows also end at each epoch.
        """
        values, tables = results
        if np.count_nonzero(block.codes) and len(samples := TecSamples.of(block, self._settings.tec_mask)):
            samples = samples[~samples.is_unfit]
            levelled_tecu, bias_tecu = self._biases.push(samples, position_m)
            is_blank = np.isnan(bias_tecu)
            rows = tec_rows(
                samples,
                np.where(is_blank, levelled_tecu, levelled_tecu - bias_tecu),
                self._trend.push(samples),
                np.where(is_blank, NO_CALIBRATION, PROVISIONAL),
                position_m,
                self._settings.tec_mask,
            )
            self._windows.add(rows, samples)
            tables = Tables([*tables, rows])
        return Results(Values.in_order([values, *self._windows.close(block.gps_ms, sliding)]), tables)

    def flush(self) -> Values:
        """Compute the open windows, for when the input ends. The state stays as it is."""
        return Values.in_order([Values.empty(), *self._windows.left_open()])

    def save(self) -> State:
        return save_parts(self._parts())

    def restore(self, state: State) -> None:
        restore_parts(self._parts(), state)

    def _parts(self) -> dict[str, Stateful]:
        return {"biases": self._biases, "trend": self._trend, "windows": self._windows}
