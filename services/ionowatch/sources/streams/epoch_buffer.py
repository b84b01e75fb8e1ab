"""Epochs that wait to be worked on: for a position, or for the rest of a backlog."""

import asyncio
from collections import deque
from collections.abc import Callable

from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Observations

_MAX_ROWS = 20_000  # ten minutes of four systems at 1 Hz
_BACKLOG_MS = 3 * SECOND_MS
_GATHER_S, _GATHERED_ROWS = 1.0, 1200


class EpochBuffer:
    """Holds a station's epochs, and calls `on_ready` when they should be worked on."""

    def __init__(self, on_ready: Callable[[], None], in_rounds: bool = False) -> None:
        """Make an empty buffer.

        With `in_rounds`, it calls `on_ready` in the loop's next turn, once all streams have been decoded.
        """
        self._on_ready, self._in_rounds = on_ready, in_rounds
        self._blocks: deque[Observations] = deque()
        self._rows = 0
        self._gathering: asyncio.Handle | None = None

    def __bool__(self) -> bool:
        return bool(self._blocks)

    @property
    def span_ms(self) -> int:
        return int(self._blocks[-1].gps_ms[-1] - self._blocks[0].gps_ms[0]) if self._blocks else 0

    def ends_after(self, block: Observations) -> bool:
        """Whether the block doesn't follow those that are held, since the stream's time went back."""
        return bool(self._blocks) and bool(self._blocks[-1].gps_ms[-1] >= block.gps_ms[0])

    def add(self, block: Observations) -> None:
        """Add a block, and gather a backlog for up to a second. One that goes back replaces those held.

        A backlog comes in many chunks, and is several times cheaper in few blocks.
        """
        if self.ends_after(block):
            self.take()
        self._blocks.append(block)
        self._rows += len(block)
        is_backlog = self._gathering or block.gps_ms.item(-1) - block.gps_ms.item(0) >= _BACKLOG_MS
        if not is_backlog and self._in_rounds:
            self._gathering = asyncio.get_running_loop().call_soon(self._ready)
        elif not is_backlog or self._rows >= _GATHERED_ROWS:
            self._ready()
        elif not self._gathering:
            self._gathering = asyncio.get_running_loop().call_later(_GATHER_S, self._ready)

    def take(self) -> Observations:
        block, self._rows = Observations.join(list(self._blocks)), 0
        self._blocks.clear()
        return block

    def _ready(self) -> None:
        if self._gathering:
            self._gathering.cancel()
            self._gathering = None
        self._on_ready()
        while len(self._blocks) > 1 and self._rows > _MAX_ROWS:
            self._rows -= len(self._blocks.popleft())
