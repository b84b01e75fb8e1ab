"""The stage that gives the tables of bubbles, drift and sightlines. It runs beside `index`."""

from typing import Protocol

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import Detrended
from ionowatch.model.declare_table import NO_TABLES, Table, Tables
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.pipeline.bubbles.drift import DriftMeter
from ionowatch.pipeline.bubbles.finder import BubbleFinder, SearchLog
from ionowatch.pipeline.bubbles.samples import WINDOW_MS, SkySamples
from ionowatch.pipeline.bubbles.sightlines import SightlineWindows


class WindowPart(Stateful, Protocol):
    """Turns whole 5-minute windows of a station's samples into the rows of one table."""

    def push(self, samples: SkySamples, until_ms: int, position_m: Position) -> Table:
        """Take the samples since the last call, up to and including `until_ms`, the end of a window.

        They may be none, or those of many windows. The rows must not depend on how many come at once.
        """


class BubbleStage:
    """Hands each window that has ended to its parts. It keeps the contract of a stage.

    A window that the input leaves unfinished gives no rows.
    """

    def __init__(self, settings: Settings) -> None:
        self._parts: dict[str, WindowPart] = {
            "sightlines": SightlineWindows(settings),
            "finder": BubbleFinder(settings),
            "search": SearchLog(),
            "drift": DriftMeter(settings),
        }
        self._waiting, self._until_ms = [SkySamples.empty()], 0

    def push(self, block: Detrended, position_m: Position) -> Tables:
        if np.count_nonzero(block.codes) or np.count_nonzero(block.broken):
            self._waiting.append(SkySamples.of(block))
        if not len(block) or (until_ms := block.gps_ms.item(-1) // WINDOW_MS * WINDOW_MS) <= self._until_ms:
            return NO_TABLES
        waiting = SkySamples.join(self._waiting).merged()
        count = int(waiting.gps_ms.searchsorted(until_ms, "right"))
        self._waiting, self._until_ms = [waiting[np.arange(count, len(waiting))]], until_ms
        return Tables([part.push(waiting[:count], until_ms, position_m) for part in self._parts.values()])

    def save(self) -> State:
        waiting = SkySamples.join(self._waiting).merged().to_state()
        return save_parts(self._parts) | waiting | {"until_ms": np.array(self._until_ms)}

    def restore(self, state: State) -> None:
        restore_parts(self._parts, state)
        self._waiting, self._until_ms = [SkySamples.of_state(state)], int(state["until_ms"])
