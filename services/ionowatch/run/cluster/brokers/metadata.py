"""Asks Kafka for topics' ids and counts of partitions, without making the broker create them.

Only its id tells a topic from a deleted one of the same name. Ids came with version 10 of the Metadata
request (Kafka 2.8), and aiokafka stops at version 5. The layout is that of Kafka's MetadataRequest.json and
MetadataResponse.json.
"""

from collections.abc import Collection
from functools import lru_cache
from io import BytesIO
from typing import Any, NamedTuple

from aiokafka.errors import UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_UUID = ("id_high", Int64), ("id_low", Int64)


class TopicFacts(NamedTuple):
    """A topic as the broker has it."""

    topic_id: str  # empty if the broker has no ids
    partitions: int


class _Response10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _BROKERS = CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
    _PARTITIONS = CompactArray(
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, _NODES) for name in ("replicas", "isr", "offline_replicas")),
        _TAGS,
    )
    _TOPICS = CompactArray(
        ("error_code", Int16),
        ("topic", _TEXT),
        *_UUID,
        ("is_internal", Boolean),
        ("partitions", _PARTITIONS),
        ("authorized_operations", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )

    @classmethod
    def decode(cls, data: BytesIO) -> Any:
        return cls._decoded(data.read())

    @classmethod
    @lru_cache(maxsize=32)
    def _decoded(cls, reply: bytes) -> Any:
        """Keep what a reply says, since the next is mostly the same, and parsing all topics is slow."""
        return super().decode(reply)


class _Request10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Response10
    SCHEMA = Schema(
        ("topics", CompactArray(*_UUID, ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _Describe(Request[MetadataRequest_v4 | _Request10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: Collection[str]) -> None:
        self._topics = list(topics)

    def build(self, version: Any) -> Any:
        if version is _Request10:
            return version([(0, 0, name, {}) for name in self._topics], False, False, False, {})
        return version(self._topics, False)


async def describe_topics(admin: Any, topics: Collection[str]) -> dict[str, TopicFacts]:
    """Describe those of the topics that exist."""
    reply, found = await admin._send_request(_Describe(topics)), {}
    for code, name, *rest in reply.topics:
        if code == UnknownTopicOrPartitionError.errno:
            continue
        if code:
            raise for_code(code)(name)
        if isinstance(reply, _Response10):
            high, low, _, partitions, *_ = rest
            topic_id = f"{high % 2**64:016x}{low % 2**64:016x}" if high or low else ""
        else:
            topic_id, (_, partitions) = "", rest
        found[name] = TopicFacts(topic_id, len(partitions))
    return found
