"""Shares the event loop between the streams and everything else.

The loop reads every socket that has data in one turn, which takes seconds when thousands have. A message to
Kafka, a heartbeat or a probe needs several turns, and would starve.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic

READ_BYTES = 16 * 1024  # at a time from a stream, unless the budget says otherwise

_SHARE_S, _CROWDED_SHARE_S = 0.1, 0.005  # of each turn, for the streams


class ReadBudget:
    """Limits the time that streams get in each turn of the event loop.

    `is_crowded` tells whether what the streams have given is piling up.
    """

    def __init__(self, is_crowded: Callable[[], bool] = lambda: False, read_bytes: int = READ_BYTES) -> None:
        self.is_crowded = is_crowded
        self.buffer = memoryview(bytearray(read_bytes))  # for all streams, since each read is copied at once
        self._until_s: float | None = None  # the end of this turn's share, once a stream has begun on it
        self._waiting: deque[Callable[[], None]] = deque()

    def has_time(self) -> bool:
        """Whether a stream may work now. If not, it should `wait`."""
        if self._until_s is None:
            self._begin()
            return True
        return not self._waiting and monotonic() < self._until_s

    def wait(self, work: Callable[[], None]) -> None:
        """Queue work for a later turn of the loop. Queued work is called in order."""
        if self._until_s is None:
            self._begin()
        self._waiting.append(work)

    def _begin(self) -> float:
        self._until_s = monotonic() + (_CROWDED_SHARE_S if self.is_crowded() else _SHARE_S)
        asyncio.get_running_loop().call_soon(self._next_turn)
        return self._until_s

    def _next_turn(self) -> None:
        self._until_s = None
        if self._waiting:
            until_s = self._begin()
            self._waiting.popleft()()
            while self._waiting and monotonic() < until_s:
                self._waiting.popleft()()
