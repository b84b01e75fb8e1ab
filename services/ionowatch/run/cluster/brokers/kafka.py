"""Apache Kafka, through aiokafka. After any fault a client is thrown away, and a new one tries again."""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NoReturn, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRebalanceListener, errors, structs
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.access import client_options, explain
from ionowatch.run.cluster.brokers.admin import count_partitions, provide_topics
from ionowatch.run.cluster.brokers.contract import (
    MAX_BYTES,
    BrokerMessage,
    OnAssigned,
    OnMessages,
    Topic,
    TopicPartition,
)

Result = TypeVar("Result")

_FAULTS = (errors.KafkaError, OSError)  # the last includes TimeoutError
_ASK_S, _SEND_S = 5.0, 20.0  # for an answer, before Kafka is said to be away
_RETRY_S = 0.5
_FETCH_BYTES = 4 * 2**20

_log = logging.getLogger(__name__)


class _Client:
    """An aiokafka client that many tasks share. It is made at its first use, and again after a fault."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._lock = make, asyncio.Lock()
        self._client: Any = None

    async def call(self, action: Callable[[Any], Awaitable[Result]], timeout_s: float) -> Result:
        async with self._lock:
            if self._client is None:
                self._client = await _started(self._make())
        client = self._client
        try:
            async with asyncio.timeout(timeout_s):
                return await action(client)
        except _FAULTS:
            if client is self._client:
                await self.close()
            raise

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await _stop(client)


class KafkaBroker:
    """The Broker on Apache Kafka."""

    def __init__(self, settings: ClusterSettings) -> None:
        self._settings, self._options = settings, client_options(settings)
        self._faults: dict[object, str] = {}  # by the call that is trying again
        options = self._options | {"client_id": "ionowatch", "retry_backoff_ms": 250}
        # Idempotence also makes it wait for all replicas that are in step.
        sending = {"enable_idempotence": True, "max_request_size": MAX_BYTES}
        self._consumer = partial(
            AIOKafkaConsumer,
            **options,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_bytes=_FETCH_BYTES,
            max_partition_fetch_bytes=_FETCH_BYTES,  # a replay is cheaper in long blocks
        )
        self._producer = _Client(partial(AIOKafkaProducer, **options, **sending))
        self._admin = _Client(partial(AIOKafkaAdminClient, **options))
        self._prober = _Client(self._consumer)

    @property
    def not_ready_reason(self) -> str:
        return next(iter(self._faults.values()), "")

    async def topics(self) -> dict[str, int]:
        return await self._retry(lambda: self._admin.call(count_partitions, _ASK_S))

    async def ensure_topics(self, topics: Sequence[Topic]) -> list[str]:
        provide = partial(provide_topics, topics=topics, replication=self._settings.replication)
        return await self._retry(lambda: self._admin.call(provide, 3 * _SEND_S))

    async def send(self, place: TopicPartition, value: bytes, key: str = "") -> None:
        async def send(producer: Any) -> None:
            try:
                await producer.send_and_wait(
                    place.topic, value or None, key.encode() or None, place.partition
                )
            except errors.MessageSizeTooLargeError:
                raise InputError(
                    f"{place.topic} refuses a message of {len(value):,} bytes. "
                    f"Its max.message.bytes should be {MAX_BYTES:,}, as `ionowatch setup` leaves it."
                ) from None

        await self._retry(lambda: self._producer.call(send, _SEND_S))

    async def end_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        asked = [structs.TopicPartition(*place) for place in places]
        found = await self._retry(lambda: self._prober.call(lambda client: client.end_offsets(asked), _ASK_S))
        return {TopicPartition(*place): offset for place, offset in found.items()}

    async def read(
        self, starts: Mapping[TopicPartition, int], stop: int | None = None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        offsets = {structs.TopicPartition(*place): offset for place, offset in starts.items()}

        def is_done() -> bool:
            return stop is not None and min(offsets.values()) >= stop

        while not is_done():
            async with self._attempt(self._consumer(fetch_max_wait_ms=100 if stop else 250)) as consumer:
                if not consumer:
                    continue
                consumer.assign(list(offsets))
                for place, offset in offsets.items():
                    consumer.seek(place, offset)
                while not is_done():
                    found = _messages(await consumer.getmany(timeout_ms=200 if stop else 10_000))
                    offsets |= {place: await consumer.position(place) for place in offsets}
                    if messages := [each for each in found if stop is None or each.offset < stop]:
                        yield messages

    async def consume(
        self, group: str, topic: str, on_assigned: OnAssigned, on_messages: OnMessages | None
    ) -> NoReturn:
        while True:
            member = self._consumer(
                group_id=group,
                session_timeout_ms=int(1000 * self._settings.session_s),
                heartbeat_interval_ms=int(1000 * min(self._settings.session_s / 4, 1)),
                max_poll_interval_ms=2**31 - 1,  # ClickHouse may be away for any time
                partition_assignment_strategy=[StickyPartitionAssignor],
            )
            member.subscribe([topic], listener=_Listener(on_assigned))
            async with self._attempt(member, timeout_s=None) as consumer:
                while consumer:
                    messages = _messages(await consumer.getmany(timeout_ms=10_000))
                    if messages and on_messages:
                        await on_messages(messages)
                        offsets = {structs.TopicPartition(*each.place): each.offset + 1 for each in messages}
                        # After a rebalance, whoever has the partition takes these messages again.
                        with suppress(errors.CommitFailedError, errors.IllegalStateError):
                            await consumer.commit(offsets)

    async def run_agent(
        self, group: str, topics: Sequence[str], on_assigned: OnAssigned, on_messages: OnMessages
    ) -> NoReturn:
        from ionowatch.run.cluster.brokers.agents import (
            run_faust,  # the other roles have no need to load faust
        )

        while True:
            fault = await run_faust(self._settings, self._options, group, topics, on_assigned, on_messages)
            _log.warning("faust stopped (%r), and starts again.", fault)
            await asyncio.sleep(_RETRY_S)
            await self.topics()

    async def committed(self, group: str, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        asked = [structs.TopicPartition(*each) for each in places]

        async def ask(admin: Any) -> Any:
            marks = await admin.list_consumer_group_offsets(group, partitions=asked)
            if not marks.keys() >= set(asked):  # aiokafka passes over an error that is for the whole answer
                raise errors.KafkaError("it has not loaded the group's offsets yet")
            return marks

        found = await self._retry(lambda: self._admin.call(ask, _ASK_S))
        return {TopicPartition(*place): max(mark.offset, 0) for place, mark in found.items()}

    async def close(self) -> None:
        await asyncio.gather(self._producer.close(), self._admin.close(), self._prober.close())

    async def _retry(self, call: Callable[[], Awaitable[Result]]) -> Result:
        try:
            while True:
                try:
                    return await call()
                except _FAULTS as fault:
                    self._faults[call] = explain(self._settings, fault)
                await asyncio.sleep(_RETRY_S)
        finally:
            self._faults.pop(call, None)

    @asynccontextmanager
    async def _attempt(self, consumer: Any, timeout_s: float | None = _ASK_S) -> AsyncIterator[Any]:
        """Gives the consumer once it has started, or else None. A fault of Kafka's ends the block quietly."""
        try:
            try:
                await _started(consumer, timeout_s)
            except _FAULTS as fault:
                await self._pause(fault)
                yield None
                return
            try:
                yield consumer
            except errors.KafkaError as fault:
                await self._pause(fault)
        finally:
            await _stop(consumer)

    async def _pause(self, fault: Exception) -> None:
        self._faults[fault] = explain(self._settings, fault)
        # It stands for longer than the pause, so that a lasting fault shows without a break.
        asyncio.get_running_loop().call_later(4 * _RETRY_S, self._faults.pop, fault, None)
        await asyncio.sleep(_RETRY_S)


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, on_assigned: OnAssigned) -> None:
        self._on_assigned = on_assigned

    def on_partitions_revoked(self, revoked: object) -> None:
        """Do nothing, since every rebalance revokes all, and then gives most of it back."""

    def on_partitions_assigned(self, assigned: Collection[tuple[str, int]]) -> None:
        self._on_assigned({TopicPartition(*place) for place in assigned})


def _messages(fetched: Mapping[Any, list[Any]]) -> list[BrokerMessage]:
    return [
        BrokerMessage(
            TopicPartition(*place),
            record.offset,
            (record.key or b"").decode(errors="replace"),
            record.value or b"",
        )
        for place, records in fetched.items()
        for record in records
    ]


async def _started(client: Any, timeout_s: float | None = _ASK_S) -> Any:
    try:
        async with asyncio.timeout(timeout_s):
            await client.start()
    except BaseException:
        await _stop(client)
        raise
    return client


async def _stop(client: Any) -> None:
    """Stop a client, waiting 2 s at most.

    One that can't reach Kafka would wait for ever to flush, or to leave its group.
    """
    stopping = asyncio.ensure_future(
        client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop()
    )
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=2)
    stopping.cancel()
