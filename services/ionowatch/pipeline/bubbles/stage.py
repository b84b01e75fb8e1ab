"""The stage that gives the tables of bubbles, drift and sightlines. It runs beside `index`."""

from typing import Protocol

import numpy as np

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import Detrended
from ionowatch.model.declare_table import NO_TABLES, Table, Tables
from ionowatch.model.settings import Settings
from ionowatch.model.stack import Stack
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

    A window that the input leaves unfinished gives no rows. The search and the drift, which cost the most,
    wait until the epochs are `delay_ms` past its end, and the sightlines a tenth as long. That changes no
    row, and lets many stations take turns.
    """

    def __init__(self, settings: Settings, delay_ms: int = 0) -> None:
        self._sightlines, self._delay_ms = SightlineWindows(settings), delay_ms
        self._delayed: dict[str, WindowPart] = {
            "finder": BubbleFinder(settings),
            "search": SearchLog(),
            "drift": DriftMeter(settings),
        }
        self._waiting = SkySamples.empty()
        self._until_ms = self._searched_ms = 0  # the ends of the last windows that were handed on

    def push(self, block: Detrended, position_m: Position) -> Tables:
        if (np.count_nonzero(block.codes) or np.count_nonzero(block.broken)) and (
            found := SkySamples.of(Stack.of(block))
        ):
            self.add(found.rows)
        return self.close(block.gps_ms.item(-1), position_m) if len(block) else NO_TABLES

    def add(self, samples: SkySamples) -> None:
        self._waiting = SkySamples.join([self._waiting, samples])

    def is_due(self, last_ms: int) -> bool:
        """Whether `close` has work to do at an epoch."""
        until_ms, searched_ms = self._ends_ms(last_ms)
        return until_ms > self._until_ms or searched_ms > self._searched_ms

    def close(self, last_ms: int, position_m: Position) -> Tables:
        """Give the rows that are due at an epoch, whose samples have been added."""
        return self._hand_on(*self._ends_ms(last_ms), position_m)

    def catch_up(self, last_ms: int, position_m: Position) -> Tables:
        """Give the rows that wait for their delay, for when the input ends at that epoch."""
        return self._hand_on(until_ms := last_ms - last_ms % WINDOW_MS, until_ms, position_m)

    def save(self) -> State:
        waiting = self._waiting.merged().to_state()
        ends = {"until_ms": np.array(self._until_ms), "searched_ms": np.array(self._searched_ms)}
        return save_parts(self._delayed) | waiting | ends

    def restore(self, state: State) -> None:
        restore_parts(self._delayed, state)
        self._waiting = SkySamples.of_state(state)
        self._until_ms, self._searched_ms = int(state["until_ms"]), int(state["searched_ms"])

    def _ends_ms(self, last_ms: int) -> tuple[int, int]:
        """The ends of the last windows whose sightlines, and whose search, are due at an epoch."""
        until_ms, searched_ms = last_ms - self._delay_ms // 10, last_ms - self._delay_ms
        return until_ms - until_ms % WINDOW_MS, searched_ms - searched_ms % WINDOW_MS

    def _hand_on(self, until_ms: int, searched_ms: int, position_m: Position) -> Tables:
        if until_ms <= self._until_ms and searched_ms <= self._searched_ms:
            return NO_TABLES
        waiting, found = self._waiting.merged(), list[Table]()
        first, stop, searched = waiting.gps_ms.searchsorted([self._until_ms, until_ms, searched_ms], "right")
        if until_ms > self._until_ms:
            found.append(self._sightlines.push(waiting[first:stop], until_ms, position_m))
            self._until_ms = until_ms
        if searched_ms > self._searched_ms:
            found += [
                part.push(waiting[:searched], searched_ms, position_m) for part in self._delayed.values()
            ]
            waiting, self._searched_ms = waiting[np.arange(searched, len(waiting))], searched_ms
        self._waiting = waiting
        return Tables(found)
