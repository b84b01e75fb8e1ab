"""Apache Kafka, through aiokafka. After any fault a client is thrown away, and a new one tries again."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NoReturn, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRebalanceListener, errors, structs
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from ionowatch.config.cluster import ClusterSettings
from ionowatch.run.cluster.brokers.access import client_options, explain
from ionowatch.run.cluster.brokers.admin import count_partitions, max_message_bytes, provide_topics
from ionowatch.run.cluster.brokers.clients import (
    ASK_S,
    FAULTS,
    SharedClient,
    fetch_all_together,
    start_client,
    stop_client,
)
from ionowatch.run.cluster.brokers.contract import (
    MAX_BYTES,
    BrokerMessage,
    OnMessages,
    Topic,
    TopicIds,
    TopicPartition,
)
from ionowatch.run.cluster.brokers.metadata import TopicFacts, describe_topics
from ionowatch.run.cluster.brokers.records import WATCH_S, AwaitAssigned, RecordBroker, RecordTooBig
from ionowatch.run.cluster.topics import Topics, explain_missing

Result = TypeVar("Result")

_SEND_S = 20.0  # for a confirmation, before Kafka is said to be away
_RETRY_S = 0.5
_LONGEST_WATCH_S = 5.0  # readiness and the lag are no fresher than this, however long a session is
_FETCH_BYTES = 4 * 2**20
_DEFAULT_LIMIT_BYTES = 1_000_000
# For so long a topic counts as unchanged. None is deleted, made and filled up to a reader's offset in less.
_FACTS_S = 0.25

_log = logging.getLogger(__name__)


class KafkaBroker(RecordBroker):
    """The Broker on Apache Kafka."""

    def __init__(self, settings: ClusterSettings) -> None:
        super().__init__()
        self._watch_s = min(max(settings.session_s / 2, WATCH_S), _LONGEST_WATCH_S)
        self._settings, self._options = settings, client_options(settings)
        self._faults: dict[object, str] = {}  # by the call that is trying again
        self._needed = {topic.name: topic.partitions for topic in Topics(settings).all()}
        self._facts: dict[str, TopicFacts | None] = {}
        self._described_s: dict[str, float] = {}
        self._describing = asyncio.Lock()
        options = self._options | {"client_id": "ionowatch", "retry_backoff_ms": 250}
        # Idempotence also makes it wait for all replicas that are in step.
        sending = {"enable_idempotence": True, "max_request_size": 2 * MAX_BYTES}
        self._consumer = partial(
            AIOKafkaConsumer,
            **options,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_bytes=_FETCH_BYTES,
            max_partition_fetch_bytes=_FETCH_BYTES,  # a replay is cheaper in long blocks
        )
        self._producer = SharedClient(partial(AIOKafkaProducer, **options, **sending))
        self._admin = SharedClient(partial(AIOKafkaAdminClient, **options))
        self._prober = SharedClient(self._consumer)

    @property
    def not_ready_reason(self) -> str:
        return next(iter(self._faults.values()), "")

    async def topics(self, names: Collection[str] | None = None) -> dict[str, int]:
        if names is None:
            return await self._retry(lambda: self._admin.call(count_partitions, ASK_S))
        return {name: facts.partitions for name, facts in (await self._describe(names)).items()}

    async def topic_ids(self, topics: Collection[str], waiting: bool = False) -> TopicIds:
        this_call = object()
        try:
            while True:
                found = await self._describe(topics)
                ids = {name: facts.topic_id for name, facts in found.items() if self._was_usable(name)}
                if not (waiting and (lacking := sorted(set(topics) - ids.keys()))):
                    return ids
                counts = {name: facts.partitions for name, facts in found.items()}
                self._faults[this_call] = explain_missing(lacking[0], counts)
                await asyncio.sleep(WATCH_S)
        finally:
            self._faults.pop(this_call, None)

    async def ensure_topics(self, topics: Sequence[Topic]) -> list[str]:
        provide = partial(provide_topics, topics=topics, replication=self._settings.replication)
        return await self._retry(lambda: self._admin.call(provide, 3 * _SEND_S))

    async def end_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return await self._offsets(AIOKafkaConsumer.end_offsets, places)

    async def start_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return await self._offsets(AIOKafkaConsumer.beginning_offsets, places)

    async def written_ms(self, starts: Mapping[TopicPartition, int]) -> dict[TopicPartition, int]:
        firsts, ends = await self.start_offsets(starts), await self.end_offsets(starts)
        offsets = {place: max(offset, firsts[place]) for place, offset in starts.items()}
        due = {structs.TopicPartition(*place): at for place, at in offsets.items() if at < ends[place]}
        found: dict[TopicPartition, int] = {}
        if due:
            # The broker always gives one record, however small a fetch is.
            async with self._attempt(
                self._consumer(max_partition_fetch_bytes=1, fetch_max_wait_ms=10)
            ) as one:
                if one:
                    one.assign(list(due))
                    for place, offset in due.items():
                        one.seek(place, offset)
                while one and len(found) < len(due) and (fetched := await one.getmany(timeout_ms=5000)):
                    found |= {TopicPartition(*place): some[0].timestamp for place, some in fetched.items()}
                    one.pause(*fetched)
        return found

    async def committed(self, group: str, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        ids = await self.topic_ids({place.topic for place in places}, waiting=True)
        return {
            place: max(mark.offset, 0) if mark.metadata in ("", None, ids[place.topic]) else 0
            for place, mark in (await self._commits(group, places)).items()
        }

    async def close(self) -> None:
        await asyncio.gather(self._producer.close(), self._admin.close(), self._prober.close())

    async def _max_message_bytes(self, topic: str) -> int:
        ask = partial(max_message_bytes, topic=topic)
        return await self._retry(lambda: self._admin.call(ask, ASK_S), [topic]) or _DEFAULT_LIMIT_BYTES

    async def _append(self, place: TopicPartition, value: bytes, key: str) -> int:
        async def send(producer: Any) -> int:
            if place.partition not in await producer.partitions_for(place.topic):
                raise errors.UnknownTopicOrPartitionError(f"{place.topic} has no partition {place.partition}")
            sent = await producer.send_and_wait(
                place.topic, value or None, key.encode() or None, place.partition
            )
            return int(sent.offset)

        async def attempt() -> int:
            try:
                return await self._producer.call(send, _SEND_S)
            except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
                raise RecordTooBig from None

        return await self._retry(attempt, [place.topic])

    async def _fetch(
        self, starts: Mapping[TopicPartition, int], stop: int | None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        offsets = {structs.TopicPartition(*place): offset for place, offset in starts.items()}

        def is_done() -> bool:
            return stop is not None and min(offsets.values()) >= stop

        while not is_done():
            wait_ms = 100 if stop else int(1000 * self._watch_s)  # a fetch ends as soon as there is news
            async with self._attempt(self._consumer(fetch_max_wait_ms=wait_ms)) as consumer:
                if consumer:
                    fetch_all_together(consumer)
                    consumer.assign(list(offsets))
                    for place, offset in offsets.items():
                        consumer.seek(place, offset)
                while consumer and not is_done():
                    timeout_ms = 200 if stop else math.ceil(1000 * self.until_look_s)
                    found = _records(await consumer.getmany(timeout_ms=timeout_ms))
                    offsets |= {structs.TopicPartition(*each.place): each.offset + 1 for each in found}
                    if stop is not None:  # what is left before it may have expired or been compacted away
                        with suppress(TimeoutError):
                            async with asyncio.timeout(WATCH_S):
                                offsets |= {place: await consumer.position(place) for place in offsets}
                    yield [each for each in found if stop is None or each.offset < stop]
            if not is_done():
                yield []

    async def _consume(
        self, group: str, is_reading: bool, ids: TopicIds, on_assigned: AwaitAssigned, on_records: OnMessages
    ) -> NoReturn:
        """Consume in a group. A commit names its topic's id, since it may land after a deletion.

        Members that only share out partitions must all hear of a change within a second.
        """
        pulse_ms = int(1000 * self._settings.session_s / 4)
        while True:
            member = self._consumer(
                group_id=group,
                session_timeout_ms=int(1000 * self._settings.session_s),
                heartbeat_interval_ms=pulse_ms if is_reading else min(pulse_ms, 1000),
                fetch_max_wait_ms=pulse_ms,
                max_poll_interval_ms=2**31 - 1,  # ClickHouse may be away for any time
                partition_assignment_strategy=[StickyPartitionAssignor],
            )
            listener = _Listener(on_assigned, None if is_reading else member.pause)
            member.subscribe(list(ids), listener=listener)
            async with self._attempt(member, timeout_s=None) as consumer:
                while consumer:
                    fetch_all_together(consumer)
                    fetched = await consumer.getmany(timeout_ms=math.ceil(1000 * self.until_look_s))
                    if not is_reading:
                        continue
                    gained, listener.gained = listener.gained, set()
                    for place, mark in (await self._commits(group, gained)).items():
                        if mark.metadata not in ("", None, ids[place.topic]):
                            consumer.seek(structs.TopicPartition(*place), 0)
                            fetched.pop(place, None)
                    if records := _records(fetched):
                        await on_records(records)
                        marks = {
                            structs.TopicPartition(*each.place): (each.offset + 1, ids[each.place.topic])
                            for each in records
                        }
                        # After a rebalance, whoever has the partition takes these messages again.
                        with suppress(errors.CommitFailedError, errors.IllegalStateError):
                            await consumer.commit(marks)

    async def _run_agent(
        self, group: str, ids: TopicIds, on_assigned: AwaitAssigned, on_records: OnMessages
    ) -> NoReturn:
        from ionowatch.run.cluster.brokers.agents import (
            run_faust,  # the other roles have no need to load faust
        )

        while True:
            fault = await run_faust(self._settings, self._options, group, list(ids), on_assigned, on_records)
            _log.warning("faust stopped (%r), and starts again.", fault)
            await asyncio.sleep(_RETRY_S)
            await self.topic_ids(ids, waiting=True)

    async def _refresh_ids(self, topics: Collection[str]) -> None:
        await self._describe(topics, is_fresh=True)

    async def _describe(self, topics: Collection[str], is_fresh: bool = False) -> dict[str, TopicFacts]:
        """Describe those of the topics that exist, as they were at most _FACTS_S ago, or else now."""
        since_s = time.monotonic() - (0 if is_fresh else _FACTS_S)

        def stale() -> list[str]:
            return [name for name in topics if self._described_s.get(name, -math.inf) < since_s]

        if stale():
            async with self._describing:
                if names := stale():
                    ask, asked_s = partial(describe_topics, topics=names), time.monotonic()
                    found = await self._retry(lambda: self._admin.call(ask, ASK_S))
                    self._facts |= {name: found.get(name) for name in names}
                    self._described_s |= dict.fromkeys(names, asked_s)
        return {name: facts for name in topics if (facts := self._facts[name])}

    def _was_usable(self, topic: str) -> bool:
        """Whether a topic was there with all its partitions when it was last described."""
        facts = self._facts.get(topic)
        return facts is not None and facts.partitions >= self._needed.get(topic, 1)

    async def _offsets(self, ask: Any, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        asked, topics = [structs.TopicPartition(*place) for place in places], {each.topic for each in places}
        found = await self._retry(lambda: self._prober.call(lambda one: ask(one, asked), ASK_S), topics)
        return {TopicPartition(*place): offset for place, offset in found.items()}

    async def _commits(self, group: str, places: Collection[TopicPartition]) -> dict[TopicPartition, Any]:
        asked = [structs.TopicPartition(*each) for each in places]

        async def ask(admin: Any) -> Any:
            marks = await admin.list_consumer_group_offsets(group, partitions=asked)
            if not marks.keys() >= set(asked):  # aiokafka passes over an error that is for the whole answer
                raise errors.KafkaError("it has not loaded the group's offsets yet")
            return marks

        found = await self._retry(lambda: self._admin.call(ask, ASK_S)) if asked else {}
        return {TopicPartition(*place): mark for place, mark in found.items()}

    async def _retry(self, call: Callable[[], Awaitable[Result]], topics: Collection[str] = ()) -> Result:
        """Make a call until it succeeds, and only while the topics that it needs are there."""
        try:
            while True:
                if not all(map(self._was_usable, topics)):
                    self._faults.pop(call, None)  # the topic is the better reason
                    await self.topic_ids(topics, waiting=True)
                try:
                    return await call()
                except FAULTS as fault:
                    self._faults[call] = explain(self._settings, fault)
                await asyncio.sleep(_RETRY_S)
                await self._describe(topics)
        finally:
            self._faults.pop(call, None)

    @asynccontextmanager
    async def _attempt(self, consumer: Any, timeout_s: float | None = ASK_S) -> AsyncIterator[Any]:
        """Gives the consumer once it has started, or else None. A fault of Kafka's ends the block quietly."""
        try:
            try:
                await start_client(consumer, timeout_s)
            except FAULTS as fault:
                await self._pause(fault)
                yield None
                return
            try:
                yield consumer
            except errors.KafkaError as fault:
                await self._pause(fault)
        finally:
            await stop_client(consumer)

    async def _pause(self, fault: Exception) -> None:
        self._faults[fault] = explain(self._settings, fault)
        # It stands for longer than the pause, so that a lasting fault shows without a break.
        asyncio.get_running_loop().call_later(4 * _RETRY_S, self._faults.pop, fault, None)
        await asyncio.sleep(_RETRY_S)


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, on_assigned: AwaitAssigned, pause: Callable[..., None] | None) -> None:
        self.gained: set[TopicPartition] = set()  # whose commits have yet to be checked
        self._on_assigned, self._pause = on_assigned, pause

    def on_partitions_revoked(self, revoked: object) -> None:
        """Do nothing, since every rebalance revokes all, and then gives most of it back."""

    async def on_partitions_assigned(self, assigned: Collection[tuple[str, int]]) -> None:
        if self._pause:
            self._pause(*assigned)
        self.gained = {TopicPartition(*place) for place in assigned}
        await self._on_assigned(set(self.gained))


def _records(fetched: Mapping[Any, list[Any]]) -> list[BrokerMessage]:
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
