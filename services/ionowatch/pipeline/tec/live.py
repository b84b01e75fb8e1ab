"""The stage that gives a live station's provisional TEC, and its indices."""

from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.day import Results
from ionowatch.model.declare_table import Tables
from ionowatch.model.settings import Settings
from ionowatch.model.stack import OnFault, Stack, raise_again
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import NO_CALIBRATION, PROVISIONAL, Tec
from ionowatch.pipeline.tec.provisional import BiasLearner
from ionowatch.pipeline.tec.rows import TecTrend, tec_rows
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.pipeline.tec.windows import TecWindows
from ionowatch.support.arrays import Ints

_NO_VALUES = Values.empty()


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
        if found := self.add_all([self], Stack.of(block), [position_m]):
            tables = Tables([*tables, found.rows])
        return Results(Values.in_order([values, *self._windows.close(block.gps_ms, sliding)]), tables)

    @staticmethod
    def add_all(
        cohort: Sequence["LiveTec"],
        stack: Stack[Detrended],
        positions_m: Sequence[Position],
        on_fault: OnFault = raise_again,
    ) -> Stack[Tec] | None:
        """Take the samples of stations with the same settings, and return their rows of TEC, or None."""
        if not np.count_nonzero(stack.rows.codes):
            return None
        samples = TecSamples.of_stack(stack, mask_deg := cohort[0]._settings.tec_mask)
        samples, taken = samples.where(~samples.rows.is_unfit), dict[int, TecSamples]()
        levelled_tecu, bias_tecu, detrended_tecu = np.full((3, len(samples.rows)), np.nan)
        for member, (each, (start, stop)) in enumerate(zip(cohort, samples.bounds(), strict=True)):
            try:
                if start < stop:
                    own = samples.block(member)
                    levelled_tecu[start:stop], bias_tecu[start:stop] = each._biases.push(
                        own, positions_m[member]
                    )
                    detrended_tecu[start:stop], taken[member] = each._trend.push(own), own
            except Exception as fault:
                on_fault(member, fault)
        is_blank = np.isnan(bias_tecu)
        stec_tecu = np.where(is_blank, levelled_tecu, levelled_tecu - bias_tecu)
        calibration = np.where(is_blank, NO_CALIBRATION, PROVISIONAL)
        rows = tec_rows(samples, stec_tecu, detrended_tecu, calibration, positions_m, mask_deg)
        for member in taken.keys() & rows.having(~np.isnan(rows.rows.vtec_tecu)):
            cohort[member]._windows.add(rows.block(member), taken[member])
        return rows.where(np.isin(rows.owners(), list(taken)))

    def follows_on(self, gps_ms: int) -> bool:
        """Whether no window can have ended between the last epoch and that one."""
        return self._windows.follows_on(gps_ms)

    def values_at(self, gps_ms: Ints) -> Values:
        """The sliding values at epochs that `follows_on`, and whose samples have been added."""
        found = self._windows.close(gps_ms, sliding=True)
        return Values.join(found) if found else _NO_VALUES

    def flush(self) -> Values:
        """Compute the open windows, for when the input ends. The state stays as it is."""
        return Values.in_order([Values.empty(), *self._windows.left_open()])

    def save(self) -> State:
        return save_parts(self._parts())

    def restore(self, state: State) -> None:
        restore_parts(self._parts(), state)

    def _parts(self) -> dict[str, Stateful]:
        return {"biases": self._biases, "trend": self._trend, "windows": self._windows}
