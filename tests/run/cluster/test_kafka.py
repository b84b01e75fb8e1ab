"""Habits of Kafka and its clients that the code works around."""

import asyncio
from types import SimpleNamespace

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest_v4

from ionowatch.config.cluster import ClusterSettings
from ionowatch.run.cluster.brokers import kafka, metadata
from ionowatch.run.cluster.brokers.agents import FETCH_WAIT_MS
from ionowatch.run.cluster.brokers.contract import TopicPartition
from ionowatch.run.cluster.brokers.kafka import KafkaBroker


def test_commits_are_asked_for_again_while_a_restarted_broker_loads_them(monkeypatch):
    answers = [
        SimpleNamespace(error_code=14, topics=[]),  # COORDINATOR_LOAD_IN_PROGRESS
        SimpleNamespace(error_code=0, topics=[("results", [(0, 7, "", 0), (1, -1, "", 0)])]),
    ]

    async def nothing(*given):
        return 1

    async def ids(*given, **options):
        return {"results": "0a"}

    async def answer(*given):
        return answers.pop(0)

    for name in ("start", "close", "find_coordinator"):
        monkeypatch.setattr(AIOKafkaAdminClient, name, nothing)
    monkeypatch.setattr(AIOKafkaAdminClient, "_send_request", answer)
    monkeypatch.setattr(KafkaBroker, "topic_ids", ids)

    async def ask():
        return await KafkaBroker(ClusterSettings()).committed("store", places)

    places = [TopicPartition("results", 0), TopicPartition("results", 1)]
    assert asyncio.run(ask()) == {places[0]: 7, places[1]: 0}


@pytest.mark.cluster
def test_a_broker_with_no_topic_ids_still_tells_of_partitions_and_creates_nothing(on_kafka, monkeypatch):
    monkeypatch.setattr(metadata._Describe, "_CLASSES", (MetadataRequest_v4,))

    async def test(bus):
        arcs, absent = bus.topics.name("arcs"), bus.topics.name("absent")
        assert await bus.broker.topic_ids([arcs], waiting=True) == {arcs: ""}
        assert await bus.broker.topics([arcs, absent]) == {arcs: 2}
        assert absent not in await bus.broker.topics()

    on_kafka(test)


@pytest.mark.cluster
def test_a_stage_lets_the_broker_hold_an_empty_fetch_only_briefly(on_kafka, monkeypatch):
    waits_ms, send = asyncio.Queue(), AIOKafkaClient.send

    async def test(bus):
        loop = asyncio.get_running_loop()

        def noting(client, node, request, **options):
            if isinstance(request, FetchRequest):
                loop.call_soon_threadsafe(waits_ms.put_nowait, request._max_wait_ms)
            return send(client, node, request, **options)

        monkeypatch.setattr(AIOKafkaClient, "send", noting)
        agent = asyncio.create_task(
            bus.broker.run_agent(bus.topics.name("edit"), [bus.topics.name("located")], len, None)
        )
        try:
            assert await asyncio.wait_for(waits_ms.get(), 60) == FETCH_WAIT_MS
        finally:
            agent.cancel()
            await asyncio.wait([agent])

    on_kafka(test)


@pytest.mark.cluster
def test_a_role_keeps_its_partitions_if_its_group_hears_of_a_deletion_first(on_kafka, monkeypatch):
    async def test(bus):
        arcs, assigned = bus.topics.name("arcs"), []

        async def membership(ids, assign, take):
            await assign(set(bus.topics.places("arcs")))
            await bus.operator.delete(arcs)

            async def is_gone():
                return arcs not in await bus.broker.topics()

            await bus.until(is_gone)
            await assign(set())

        await bus.broker.topic_ids([arcs], waiting=True)
        monkeypatch.setattr(kafka, "_FACTS_S", 600)
        await bus.broker._while_unchanged([arcs], membership, assigned.append, None)
        assert assigned == [set(bus.topics.places("arcs"))]

    on_kafka(test)
