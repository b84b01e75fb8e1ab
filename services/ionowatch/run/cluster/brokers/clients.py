"""Starts, shares and stops aiokafka's clients, none of which may hang on a Kafka that is away."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

Result = TypeVar("Result")

FAULTS = (KafkaError, OSError)  # the last includes TimeoutError
_UNREAD_S = 5.0
ASK_S = 5.0  # for an answer, before Kafka is said to be away


class SharedClient:
    """An aiokafka client that many tasks share. It is made at its first use, and again after a fault."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._lock = make, asyncio.Lock()
        self._client: Any = None

    async def call(self, action: Callable[[Any], Awaitable[Result]], timeout_s: float) -> Result:
        async with self._lock:
            if self._client is None:
                self._client = await start_client(self._make())
        client = self._client
        try:
            async with asyncio.timeout(timeout_s):
                return await action(client)
        except FAULTS:
            if client is self._client:
                await self.close()
            raise

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await stop_client(client)


async def start_client(client: Any, timeout_s: float | None = ASK_S) -> Any:
    try:
        async with asyncio.timeout(timeout_s):
            await client.start()
    except BaseException:
        await stop_client(client)
        raise
    return client


def fetch_all_together(consumer: Any) -> None:
    """Keep a started consumer from fetching while any partition's last messages are unread.

    After 0.1 s aiokafka would ask for the other partitions alone. If those are idle, the busy ones then get
    nothing for as long as the broker holds that fetch.
    """
    consumer._fetcher._prefetch_backoff = _UNREAD_S


async def stop_client(client: Any) -> None:
    """Stop a client, waiting 2 s at most.

    One that can't reach Kafka would wait for ever to flush, or to leave its group.
    """
    stopping = asyncio.ensure_future(
        client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop()
    )
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=2)
    stopping.cancel()
