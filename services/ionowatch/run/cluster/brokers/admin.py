"""Creates Kafka's topics, and keeps their config as ionowatch needs it."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from aiokafka.admin import NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import BrokerResponseError, InvalidPartitionsError, TopicAlreadyExistsError, for_code

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import Topic

_SET_ON_THE_TOPIC = 1  # of the sources of a config, in Kafka's protocol
_LIMIT = "max.message.bytes"


async def count_partitions(admin: Any) -> dict[str, int]:
    """Count each topic's partitions.

    It asks for all topics, since naming one would make some brokers create it.
    """
    described = await admin.describe_topics()
    return {topic["topic"]: len(topic["partitions"]) for topic in described if not topic["error_code"]}


async def provide_topics(admin: Any, topics: Sequence[Topic], replication: int) -> list[str]:
    known = await count_partitions(admin)
    missing = [topic for topic in topics if topic.name not in known]
    created = await _create(admin, missing, replication)
    present = [topic for topic in topics if f"created {topic.name}" not in created]
    # One that another setup has just made may be unknown to the broker that answers, for a moment.
    while any(topic.name not in known for topic in present):
        await asyncio.sleep(0.2)
        known = await count_partitions(admin)
    return [*created, *await _add_partitions(admin, present, known), *await _update(admin, present)]


async def max_message_bytes(admin: Any, topic: str) -> int | None:
    """Ask for the limit that is in force on a topic. Returns None if the broker won't say."""
    asked = ConfigResource(ConfigResourceType.TOPIC, topic, {_LIMIT: None})
    for reply in await admin.describe_configs([asked]):
        for *_, entries in reply.resources:
            for key, value, *_ in entries:
                if key == _LIMIT and value:
                    return int(value)
    return None


async def _create(admin: Any, topics: list[Topic], replication: int) -> list[str]:
    if not topics:
        return []
    copies = replication or min(len((await admin.describe_cluster())["brokers"]), 3)
    # With three copies, a message is safe once two have it, and one broker can be away.
    safe = {"min.insync.replicas": str(max(copies - 1, 1))}
    reply = await admin.create_topics(
        [
            NewTopic(each.name, each.partitions, copies, topic_configs={**each.config, **safe})
            for each in topics
        ]
    )
    for name, code, reason in reply.topic_errors:
        if code != TopicAlreadyExistsError.errno:  # another setup was quicker
            _check(name, code, reason)
    return [f"created {name}" for name, code, _ in reply.topic_errors if not code]


async def _add_partitions(admin: Any, topics: list[Topic], counts: Mapping[str, int]) -> list[str]:
    """Fill up the topics that are short of partitions, as one is that the broker has made by itself."""
    done = []
    for name, partitions, _ in topics:
        if counts[name] < partitions:
            try:
                await admin.create_partitions({name: NewPartitions(partitions)})
            except InvalidPartitionsError:  # another setup was quicker
                continue
            except BrokerResponseError as fault:
                _check(name, fault.errno, str(fault))
            done.append(f"added partitions to {name}")
    return done


async def _update(admin: Any, topics: list[Topic]) -> list[str]:
    if not topics:
        return []
    replies = await admin.describe_configs(
        [ConfigResource(ConfigResourceType.TOPIC, each.name) for each in topics]
    )
    found = dict(_own_configs(replies))
    # The request replaces a topic's whole config, so it must repeat what an operator has set there.
    changed = [
        ConfigResource(ConfigResourceType.TOPIC, name, {**found[name], **config})
        for name, _, config in topics
        if not found[name].items() >= config.items()
    ]
    for reply in await admin.alter_configs(changed) if changed else ():
        for code, reason, _, name in reply.resources:
            _check(name, code, reason)
    return [f"updated {resource.name}" for resource in changed]


def _own_configs(replies: Any) -> Iterator[tuple[str, dict[str, str]]]:
    for reply in replies:
        for code, reason, _, name, entries in reply.resources:
            _check(name, code, reason)
            yield name, {key: value for key, value, _, source, *_ in entries if source == _SET_ON_THE_TOPIC}


def _check(topic: str, code: int, reason: str | None) -> None:
    if code and for_code(code).retriable:
        raise for_code(code)(reason)
    if code:
        raise InputError(
            f"Kafka refused to set up {topic}: {reason or for_code(code).message} "
            "Check replication, and the account's right to create and alter topics."
        )
