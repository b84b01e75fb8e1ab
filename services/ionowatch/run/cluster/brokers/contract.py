"""The interface that a broker implements.

tests/run/cluster/test_bus.py holds Kafka and the one in memory to it.
"""

from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Mapping, Sequence
from typing import NamedTuple, NoReturn, Protocol

MAX_BYTES = 64 * 2**20  # of a message. Only a state or a backfill's day comes near it.
RECORD_BYTES = 998_000  # what fits in one record under Kafka's default limit, or a hosted one of 1 MB


class TopicPartition(NamedTuple):
    """One partition of a topic."""

    topic: str
    partition: int


class BrokerMessage(NamedTuple):
    """A message, with its partition and offset."""

    place: TopicPartition
    offset: int
    key: str
    value: bytes  # empty where a key is deleted
    topic_id: str = ""


class Topic(NamedTuple):
    """A topic as it is to be set up."""

    name: str
    partitions: int
    config: Mapping[str, str]  # in Kafka's words


TopicIds = dict[str, str]  # by name. An id is empty where the broker is too old to have any.
OnAssigned = Callable[[set[TopicPartition]], None]  # gets all that this member has now, and must not block
OnMessages = Callable[[list[BrokerMessage]], Awaitable[None]]


class Broker(Protocol):
    """A message broker. While it or a topic is away, every call waits. Any call can be cancelled.

    A big message takes up several offsets, and has the last of them.
    """

    @property
    def until_look_s(self) -> float:
        """The time until idle tasks should look at their topics. All look at once, to share a request."""

    @property
    def not_ready_reason(self) -> str:
        """The reason why the broker can't be reached, for as long as that lasts."""

    async def topics(self, names: Collection[str] | None = None) -> dict[str, int]:
        """Count the partitions of each topic that exists, or of those that are named."""

    async def topic_ids(self, topics: Collection[str], waiting: bool = False) -> TopicIds:
        """Identify topics, so that one made anew can be told from the last. It is cheap to call often.

        It leaves out those that are missing or short of partitions, or else is `waiting` for them.
        """

    async def ensure_topics(self, topics: Sequence[Topic]) -> list[str]:
        """Create the missing topics and partitions, update the config, and return lines that say so."""

    async def send(self, place: TopicPartition, value: bytes, key: str = "") -> None:
        """Send a message, and return once it is safe.

        It may be there twice. To keep an order, await each in turn.
        """

    async def end_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """The offset that the next message of each partition will get."""

    async def start_offsets(self, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """The first offset of each partition that has not expired."""

    async def written_ms(self, starts: Mapping[TopicPartition, int]) -> dict[TopicPartition, int]:
        """The Unix time at which the first record that is kept from each offset on was written, if any is."""

    def read(
        self, starts: Mapping[TopicPartition, int], stop: int | None = None
    ) -> AsyncGenerator[list[BrokerMessage], None]:
        """The messages that are kept from those offsets on. With `stop`, it ends before that offset.

        A topic that is made anew is read from its start, or with `stop` ends the reading.
        """

    async def consume(
        self, group: str, topic: str, on_assigned: OnAssigned, on_messages: OnMessages | None
    ) -> NoReturn:
        """Share a topic's partitions with a group. Messages are committed once `on_messages` returns."""

    async def run_agent(
        self, group: str, topics: Sequence[str], on_assigned: OnAssigned, on_messages: OnMessages
    ) -> NoReturn:
        """Share topics' partitions with a group through faust, which may skip or repeat messages.

        Its commits serve only to show lag.
        """

    async def committed(self, group: str, places: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """A group's committed offset in each partition, or 0 where there is none for this topic id."""

    async def close(self) -> None: ...


async def latest(broker: Broker, place: TopicPartition) -> dict[str, bytes]:
    """The last value of each key in a compacted partition."""
    while True:
        ids, values, start = await broker.topic_ids([place.topic], waiting=True), dict[str, bytes](), 0
        # A value may be compacted away in favour of one that is written while this reads.
        while start < (stop := (await broker.end_offsets([place]))[place]):
            async for messages in broker.read({place: start}, stop):
                values |= {message.key: message.value for message in messages}
            start = stop
        if await broker.topic_ids([place.topic]) == ids:
            return {key: value for key, value in values.items() if value}
