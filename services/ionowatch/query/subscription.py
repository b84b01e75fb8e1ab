"""One subscriber's backlog of serialised messages."""

import asyncio
import time
from collections import deque
from contextlib import suppress

from ionowatch.errors import ApiError
from ionowatch.query import limits


class SubscriberQueue:
    """One subscriber's waiting messages.

    Putting never waits. A subscriber that falls behind is cut off, and its backlog is freed there and then.
    """

    def __init__(self) -> None:
        self.backlog_bytes = 0
        self.end: ApiError | None = None
        self._backlog: deque[tuple[float, bytes]] = deque()
        self._news = asyncio.Event()

    def put(self, message: bytes) -> None:
        if self.end:
            return
        now_s = time.monotonic()
        self._backlog.append((now_s, message))
        self.backlog_bytes += len(message)
        self._news.set()
        if self.backlog_bytes > limits.BACKLOG_BYTES:
            self.cut_off(f"over {limits.BACKLOG_BYTES / 2**20:g} MiB were waiting for it")
        elif now_s - self._backlog[0][0] > limits.BACKLOG_S:
            self.cut_off(f"it was over {limits.BACKLOG_S:g} s behind")

    def cut_off(self, cause: str) -> None:
        message = f"this subscriber is too slow: {cause}. Subscribe again, and read faster or filter more."
        self.close(ApiError("RESOURCE_EXHAUSTED", message))

    def close(self, reason: ApiError) -> None:
        self.end, self.backlog_bytes = self.end or reason, 0
        self._backlog.clear()
        self._news.set()

    async def next(self) -> bytes:
        """The next message, or an empty one after a quiet spell."""
        if not self._backlog and not self.end:
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(limits.HEARTBEAT_S):
                    await self._news.wait()
        if self.end:
            raise self.end
        message = self._backlog.popleft()[1] if self._backlog else b""
        self.backlog_bytes -= len(message)
        return message
