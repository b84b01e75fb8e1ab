"""Stations that are worked on together get what each would get alone."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from ionowatch.config.cluster import ClusterSettings
from ionowatch.model.blocks import Values
from ionowatch.model.day import Results
from ionowatch.model.declare_table import Tables
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.pipeline.detrend import rot
from ionowatch.pipeline.edit import stage as edit
from ionowatch.pipeline.index import irregularity
from ionowatch.pipeline.index.stage import Indexer
from ionowatch.pipeline.tec.provisional import BiasLearner
from ionowatch.run.cluster.brokers.contract import BrokerMessage
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages.inbox import Arrivals
from ionowatch.run.cluster.stages.partition import Partition, Turns
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.topics import LIVE, STAGE_INPUTS, Topics
from ionowatch.run.cluster.wire.batches import APART, STACKED, read_batch, write_batches
from ionowatch.v1.bus_pb2 import DeadLetter
from tests.run.cluster.rig import part_of, station
from tests.runs import assert_same_rows

NAMES = ("ONE", "OTHER", "FEW")
TOPICS = Topics(ClusterSettings(partitions=1))


class Sent(dict):
    """Stands in for the broker, and keeps the messages by their kind of topic."""

    async def send(self, place, value, key=""):
        self.setdefault(place.topic.split(".", 1)[1], []).append(BrokerMessage(place, 0, key, value))


@pytest.fixture(scope="module")
def skies():
    """Three stations with unlike satellites. The last has a gap, and one of its satellites slips."""
    one, other = station("SIM1")[1], station("SIM2")[1]
    seconds = (other.gps_ms - other.gps_ms[0]) // 1000
    few = other[(other.satellite % 2 == 0) & ((seconds < 700) | (seconds > 770))]
    few = replace(
        few, lock=few.lock | (few.gps_ms % 97_000 == 0)[:, None] & (few.satellite % 6 == 0)[:, None]
    )
    return one, other, few


@pytest.fixture(autouse=True)
def known_biases(monkeypatch):
    """Live TEC takes hours to learn them, and gives no vtec till then."""
    push = BiasLearner.push
    monkeypatch.setattr(BiasLearner, "push", lambda *given: ((found := push(*given)[0]), 0 * found - 60))


@pytest.fixture(autouse=True)
def never_stale(monkeypatch):
    """Or the parts would go stale while a first run compiles the kernels."""
    for limit in ("live_index.STALE_S", "partition._FRESH_S"):
        monkeypatch.setattr(f"ionowatch.run.cluster.stages.{limit}", 3600)


def worked(skies, span_s, format_number, parts_at_once=1):
    """Run the three stages, with the first 11 minutes as a backlog. Gives all that they have sent."""
    origins = [replace(station("SIM1")[0], station=name) for name in NAMES]
    start_ms, sent = skies[0].gps_ms[0] + 660_000, Sent()
    stages = {
        role: Partition(LIVE, 0, RoleContext(role, sent, TOPICS), Arrivals(), Turns())
        for role in STAGE_INPUTS
    }
    ends_ms = [0, *range(start_ms, start_ms + 270_001, 1000 * span_s)]

    async def work():
        for first in range(1, len(ends_ms), parts_at_once):
            parts = [
                part_of(origin, rows)
                for at in range(first, min(first + parts_at_once, len(ends_ms)))
                for origin, sky in zip(origins, skies, strict=True)
                if (rows := sky[(sky.gps_ms > ends_ms[at - 1]) & (sky.gps_ms <= ends_ms[at])])
            ]
            for batch in write_batches(parts, format_number):
                await sent.send(TOPICS.place("located"), batch)
            for role, kind in STAGE_INPUTS.items():
                await stages[role]._send(list(stages[role]._work(sent.pop(kind, []))))
            if first % 7 == 0:  # so some chores are put off for as long as they can be
                await stages["index"]._do_chores(until_news=False)
        await stages["index"]._do_chores(until_news=False)

    asyncio.run(work())
    return sent


def results_of(sent, kind, name):
    parts = [part for each in sent[kind] for part in read_batch(each.value, Results).parts]
    own = [part.content for part in parts if part.origin.station == name]
    return Results(Values.join([each.values for each in own]), Tables(t for each in own for t in each.tables))


def assert_same(found, wanted, names=NAMES):
    for kind in ("values", "results"):
        for name in names:
            ours, theirs = results_of(found, kind, name), results_of(wanted, kind, name)
            assert_same_rows(ours.values, theirs.values)
            for table, other in zip(ours.tables, theirs.tables, strict=True):
                assert_same_rows(table, other)


@pytest.mark.parametrize("span_s", [1, 3])
def test_a_stack_gives_each_member_its_own_results(skies, span_s, monkeypatch):
    alone, sizes, push_all = worked(skies, span_s, APART), [], Indexer.push_all
    counted = staticmethod(
        lambda cohort, *rest, **more: sizes.append(len(cohort)) or push_all(cohort, *rest, **more)
    )
    monkeypatch.setattr(Indexer, "push_all", counted)
    assert_same(together := worked(skies, span_s, STACKED), alone)
    assert sizes.count(3) > 150 // span_s and 2 in sizes and "dead-letters" not in together
    assert set(np.take(INDEX_NAMES, results_of(together, "values", "FEW").values.index)) == set(
        computed(INDEX_NAMES)
    )
    assert {"quality", "rot", "tec"} <= {each.name for each in results_of(together, "results", "FEW").tables}


def test_a_station_may_have_several_parts_in_one_stack(skies):
    found, wanted = worked(skies, 1, STACKED, parts_at_once=4), worked(skies, 1, APART)
    for name in NAMES:
        assert_same_rows(*(results_of(each, "results", name).values for each in (found, wanted)))


@pytest.mark.parametrize("repeats", [False, True])
def test_a_replay_of_many_stacks_is_joined_and_stores_the_same(skies, monkeypatch, repeats):
    wanted, work, sizes = worked(skies, 1, APART), Partition._work, []
    offer = StageStream.offer

    def replay(partition, messages):
        half = len(messages) // 2
        return work(partition, messages[:half] + messages[half - 3 * repeats :])

    monkeypatch.setattr("ionowatch.run.cluster.stages.partition._FRESH_S", 0)
    monkeypatch.setattr("ionowatch.run.cluster.wire.batches._STACK_ROWS", 60)
    monkeypatch.setattr(Partition, "_work", replay)
    monkeypatch.setattr(
        StageStream, "offer", lambda *given: sizes.append(len(given[1].content or ())) or offer(*given)
    )
    found = worked(skies, 1, STACKED, parts_at_once=40)

    assert "dead-letters" not in found and np.median(sizes) > 100
    for name in NAMES:
        ours, theirs = results_of(found, "results", name), results_of(wanted, "results", name)
        assert_same_rows(ours.values, theirs.values)
        for table, other in zip(ours.tables, theirs.tables, strict=True):
            assert_same_rows(table, other)


def test_after_a_fault_in_a_cohort_each_member_works_alone_and_loses_nothing(skies, monkeypatch):
    alone, gather = worked(skies, 1, APART), irregularity._gather

    def fails_in_company(member, *rest):
        assert not member
        gather(member, *rest)

    monkeypatch.setattr(irregularity, "_gather", fails_in_company)
    assert_same(worked(skies, 1, STACKED), alone)


@pytest.mark.parametrize(("module", "name", "start"), [(edit, "_edit", 4), (rot, "_fill_rates", 7)])
def test_a_fault_of_one_member_costs_the_others_nothing(skies, monkeypatch, module, name, start):
    alone, work, raised = worked(skies, 1, APART), getattr(module, name), []

    def fails_once(*given):
        if given[start] and not raised:  # for the second member of a stack
            raised.append(name)
            raise ZeroDivisionError("a bug")
        return work(*given)

    monkeypatch.setattr(module, name, fails_once)
    assert_same(sent := worked(skies, 1, STACKED), alone, ["ONE", "FEW"])
    (letter,) = (DeadLetter.FromString(each.value) for each in sent["dead-letters"])
    assert letter.station == "OTHER" and letter.reason.endswith("raised ZeroDivisionError('a bug').")
    assert (
        results_of(sent, "values", "OTHER").values.gps_ms[-1]
        == results_of(alone, "values", "ONE").values.gps_ms[-1]
    )


def test_a_station_is_not_saved_while_it_has_chores_whose_rows_a_crash_would_lose(skies, monkeypatch):
    do_chores, put_off = Partition._do_chores, []

    async def save_first(partition, until_news):
        sent, streams = partition._context.broker, partition.checkpoints.streams
        if busy := {name for name, each in streams.items() if each.has_chores}:
            await partition.checkpoints.save(0, everything=True)
            assert not busy & {each.key for each in sent.pop("index-state", [])}
            await do_chores(partition, until_news)
            await partition.checkpoints.save(0, everything=True)
            assert busy <= {each.key for each in sent.pop("index-state")}
            put_off.append(busy)

    monkeypatch.setattr(Partition, "_do_chores", save_first)
    worked(skies, 1, STACKED)
    assert len(put_off) > 5
