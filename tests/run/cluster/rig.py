"""Services as tasks of one event loop, on Kafka or on the broker in memory."""

import asyncio
import itertools
import time
from contextlib import asynccontextmanager
from functools import cache

from ionowatch.model.blocks import Values
from ionowatch.model.day import Results
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Rot
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.run.cluster.brokers.contract import latest
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages.checkpoints import BOOKMARK
from ionowatch.run.cluster.stages.role import StageService
from ionowatch.run.cluster.topics import STAGE_INPUTS
from ionowatch.run.cluster.wire.batches import STACKED, batch_of, read_batch, write_batches
from ionowatch.run.cluster.wire.envelopes import Envelope, StreamHeader, write_part
from ionowatch.run.pipeline import Pipeline
from ionowatch.v1.bus_pb2 import DeadLetter
from ionowatch.v1.state_pb2 import SavedState
from tests.run.cluster.kafka_server import KafkaOperator
from tests.run.cluster.memory_broker import MemoryBroker
from tests.run.standalone.rig import sent, simulation
from tests.runs import locate
from tests.waiting import until

STAGES = tuple(STAGE_INPUTS)
STATIONS = ("SIM1", "SIM2")

_count = itertools.count()  # the clock may not tick between two parts


@cache
def station(name):
    """Its origin, and 16 minutes of bubbles at 1 Hz through midnight."""
    decoder = RtcmDecoder(simulation().scenario.start_ms)
    decoded = decoder.feed(sent(0, 16, name))
    origin = StreamHeader(name, decoder.position_m, Settings(), computed(INDEX_NAMES))
    return origin, locate(decoded.observations, decoder.position_m, decoded.orbits)


def part_of(origin, rows=None, **marks):
    return Envelope(origin, time.time_ns() + next(_count), rows, **marks)


def parts_of(name, span_s=30):
    origin, with_geometry = station(name)
    return [
        *(part_of(origin, rows) for rows in with_geometry.split(1000 * span_s)),
        part_of(origin, silent=True),
    ]


def rows_of(name, results):
    """As a dict that is in no order, with NaN spelled so that it equals itself."""
    values, rot = (
        [repr(row) for row in zip(*(c.tolist() for c in each.columns()), strict=True)]
        for each in (results.values, results.tables[Rot])
    )
    keys = zip(results.values.gps_ms, results.values.satellite, results.values.index, strict=True)
    minutes = zip(results.tables[Rot].gps_ms, results.tables[Rot].satellite, strict=True)
    return {
        (name, *key): row for key, row in (*zip(keys, values, strict=True), *zip(minutes, rot, strict=True))
    }


def directly(name, with_geometry, settings=None):
    pipeline = Pipeline(settings or Settings(), cadence=LIVE)
    step = pipeline.push(with_geometry)
    return rows_of(name, Results(Values.join([step.values, pipeline.flush()]), step.tables))


@cache
def expected(*names):
    return {key: row for name in names for key, row in directly(name, station(name)[1]).items()}


class Running:
    def __init__(self, context, service):
        self.context, self.service = context, service
        self.task = asyncio.create_task(service.run())

    def metric(self, name, **labels):
        self.service.measure()
        return self.context.metrics.registry.get_sample_value(f"ionowatch_{name}", labels)


class Bus:
    def __init__(self, topics, connect):
        self.topics, self.broker, self.connect = topics, connect(), connect
        self.running = []
        self.operator = (
            self.broker if isinstance(self.broker, MemoryBroker) else KafkaOperator(topics.settings)
        )

    async def ensure_topics(self):
        await self.broker.ensure_topics(self.topics.all())
        while self.topics.missing(await self.broker.topics()):
            await asyncio.sleep(0.05)

    def start(self, role, make=StageService):
        context = RoleContext(role, self.connect(), self.topics)
        self.running.append(Running(context, make(context)))
        return self.running[-1]

    def start_stages(self):
        return {role: self.start(role) for role in STAGES}

    async def crash(self, running):
        """It saves nothing."""
        self.running.remove(running)
        running.task.cancel()
        await asyncio.wait([running.task])
        await running.context.broker.close()

    async def stop(self, running):
        await running.service.finish()
        await self.crash(running)

    async def drain_and_stop(self, storing=True):
        """Stop each stage once it has saved all its input. `storing` commits the results as store would."""

        async def has_saved_all(role):
            ends = await self.broker.end_offsets(self.topics.places(STAGE_INPUTS[role]))
            states = [await latest(self.broker, place) for place in self.topics.places(f"{role}-state")]
            marks = [SavedState.FromString(each.get(BOOKMARK, b"")).bookmark.next_offset for each in states]
            return marks == [ends[place] for place in sorted(ends)]

        for role in STAGES:
            await self.until(lambda role=role: has_saved_all(role))
            for each in [each for each in self.running if each.context.role == role]:
                await self.until(lambda each=each: not each.service.not_ready_reason())
                await self.stop(each)
        if storing:
            group, topic = self.topics.name("store"), self.topics.name("results")
            member = asyncio.create_task(self.broker.consume(group, topic, len, lambda _: asyncio.sleep(0)))
            await self.until(self.is_stored)
            member.cancel()
            await asyncio.wait([member])

    async def is_stored(self):
        places = self.topics.places("results")
        return await self.broker.committed(
            self.topics.name("store"), places
        ) == await self.broker.end_offsets(places)

    async def send(self, *parts, kind="located"):
        """In one message, which is a stack if one can hold them. Bytes go as they are."""
        first = next(part for part in parts if isinstance(part, Envelope))
        place = self.topics.place(kind, self.topics.partition_of(first.origin.station))
        batches = [] if bytes in map(type, parts) else list(write_batches(parts, STACKED))
        if len(batches) != 1:
            batches = [batch_of(each if isinstance(each, bytes) else write_part(each) for each in parts)]
        await self.broker.send(place, *batches)

    async def messages(self, kind):
        count = next(each.partitions for each in self.topics.all() if each.name == self.topics.name(kind))
        ends = await self.broker.end_offsets(self.topics.places(kind)[:count])
        return [
            each
            for place, end in ends.items()
            async for some in self.broker.read({place: 0}, end)
            for each in some
        ]

    async def parts(self, kind, content=Results):
        return [part for each in await self.messages(kind) for part in read_batch(each.value, content).parts]

    async def rows(self):
        """What a query would see: of each row, the highest version."""
        parts = sorted(await self.parts("results"), key=lambda part: part.version_ns)
        return {key: row for part in parts for key, row in rows_of(part.origin.station, part.content).items()}

    async def letters(self):
        return [DeadLetter.FromString(each.value) for each in await self.messages("dead-letters")]

    async def saved(self, role, name):
        return await latest(self.broker, self.topics.place(f"{role}-state", self.topics.partition_of(name)))

    async def until(self, condition, timeout_s=60):
        def unless_crashed():
            for each in self.running:
                assert not each.task.done(), each.task.exception()
            return condition()

        await until(unless_crashed, timeout_s)

    async def gives(self, rows):
        async def are_there():
            return await self.rows() == rows

        await self.until(are_there)


@asynccontextmanager
async def opened(topics, connect):
    bus = Bus(topics, connect)
    await bus.ensure_topics()
    try:
        yield bus
    finally:
        await asyncio.gather(*map(bus.crash, list(bus.running)))
        await bus.broker.close()
