"""A replica of ingest. It follows the planned streams whose stations lie in its partitions."""

import asyncio
import logging
import math
import tempfile
import time
from pathlib import Path
from typing import NoReturn

from ionowatch.config import Config
from ionowatch.errors import InputError
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter
from ionowatch.pipeline.ingest.ntrip.read_budget import ReadBudget
from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition, latest
from ionowatch.run.cluster.ingest.health import round_s, send_reports
from ionowatch.run.cluster.ingest.kafka_sink import KafkaSink
from ionowatch.run.cluster.ingest.orbits import SharedOrbits
from ionowatch.run.cluster.ingest.send_buffer import SendBuffer
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.wire.plan import KEY, read_plan, write_plan
from ionowatch.run.cluster.wire.saved import read_saved
from ionowatch.sources.streams.follower import Follower
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.orbits import read_orbit_files, refresh_ultra_rapid
from ionowatch.sources.streams.planner import PlanEntry, Planner, split_at_limits
from ionowatch.sources.streams.rtcm_stream import StreamContext
from ionowatch.v1.state_pb2 import SavedStation

# All replicas learn of a change at once. Each closes what it has lost, and opens nothing for this share
# of a session, in which the caster sees the others' connections end.
_GRACE = 0.2

_log = logging.getLogger(__name__)


class IngestService:
    """The role ingest: follows its share of the streams, and sends their epochs to Kafka."""

    def __init__(self, context: RoleContext, config: Config) -> None:
        self._context, self._config = context, config
        self._send_buffer = SendBuffer(context)
        self._orbits = SharedOrbits(
            read_orbit_files(config.orbits.files, _log.warning), context, self._send_buffer
        )
        shared = StreamContext(config, self._orbits, self._sink_of, in_rounds=True)
        self._follower = Follower(shared, ConnectionLimiter(ReadBudget(self._send_buffer.is_crowded)))
        self._plan: list[PlanEntry] | None = None
        self._waiting: list[PlanEntry] = []  # past their account's limit
        self._partitions: set[int] | None = None
        self._saved: dict[str, SavedStation] = {}
        self._tasks = asyncio.TaskGroup()
        self._planner: asyncio.Task[NoReturn] | None = None
        self._changed_s, self._is_finishing = math.inf, False

    async def run(self) -> NoReturn:
        broker, topics, orbits = self._context.broker, self._context.topics, self._config.orbits
        async with self._tasks as tasks:
            tasks.create_task(self._send_buffer.run())
            tasks.create_task(self._send_buffer.formats.follow(lambda: self._partitions or ()))
            tasks.create_task(self._orbits.follow())
            tasks.create_task(self._follow_plan())
            tasks.create_task(self._restore_plan())
            tasks.create_task(self._open_streams())
            tasks.create_task(send_reports(self._context, self._reports))
            tasks.create_task(
                broker.consume(topics.name("ingest"), topics.name("ingest-state"), self._assign, None)
            )
            with tempfile.TemporaryDirectory(prefix="ionowatch-") as folder:
                if orbits.ultra_rapid:
                    tasks.create_task(
                        refresh_ultra_rapid(
                            self._orbits, orbits.ultra_rapid, orbits.refresh_minutes, Path(folder)
                        )
                    )
                try:
                    while True:
                        self._follower.tick()
                        self._send_buffer.tick()
                        await asyncio.sleep(round_s(len(self._follower.streams)))
                finally:
                    self._is_finishing = True

    async def finish(self) -> None:
        self._assign(set())
        self._is_finishing = True
        await self._send_buffer.emptied()

    def not_ready_reason(self) -> str:
        if self._partitions is None:
            return "it is joining its group."
        return "" if self._orbits.is_loaded else "it is loading the ephemerides."

    def measure(self) -> None:
        metrics = self._context.metrics
        metrics.partitions.set(len(self._partitions or ()))
        metrics.buffered.set(self._send_buffer.size_bytes)
        metrics.streams.clear()
        metrics.epoch_age.clear()
        for stream in self._follower.streams:
            metrics.streams.labels(stream.stream.station, stream.condition()[0]).set(1)
            if isinstance(stream, ObservationStream):
                metrics.epoch_age.labels(stream.stream.station).set(stream.diagnosis.silent_s)

    def _assign(self, places: set[TopicPartition]) -> None:
        if not self._is_finishing:
            before, self._partitions = self._partitions or set(), {place.partition for place in places}
            if late := sorted(filter(self._send_buffer.was_late, before - self._partitions)):
                _log.error(
                    "It was cut off from Kafka, and has lost the partitions %s. What it held for them may "
                    "have come after their new owner's epochs, and been left out. Backfill that time.",
                    late,
                )
            _log.info("It has the partitions %s.", sorted(self._partitions))
            self._close_streams()

    async def _follow_plan(self) -> None:
        broker, place = self._context.broker, self._context.topics.place("plan")
        end = (await broker.end_offsets([place]))[place]
        await self._take_plans([each async for messages in broker.read({place: 0}, end) for each in messages])
        async for messages in broker.read({place: end}):
            await self._take_plans(messages)

    async def _take_plans(self, messages: list[BrokerMessage]) -> None:
        letters, plan = DeadLetters(self._context), self._plan or []
        for message in messages:
            try:
                plan = read_plan(message.value, self._config, message.key)
                self._waiting = read_plan(message.value, self._config, waiting=True)
            except InputError as fault:
                letters.add(message, str(fault))
                self._stop_planner()  # it starts again, and publishes what compaction might lose
        self._plan = plan
        self._close_streams()
        await letters.send()

    async def _restore_plan(self) -> NoReturn:
        """Publish the plan again whenever its topic is made anew, or a new replica would follow nothing."""
        broker, topic = self._context.broker, [self._context.topics.name("plan")]
        known = await broker.topic_ids(topic, waiting=True)
        while True:
            await asyncio.sleep(broker.until_look_s)
            if (found := await broker.topic_ids(topic, waiting=True)) != known:
                known = found
                self._stop_planner()

    def _own_streams(self) -> list[PlanEntry]:
        return self._own_of(self._plan or [])

    def _own_of(self, plan: list[PlanEntry]) -> list[PlanEntry]:
        partition_of, own = self._context.topics.partition_of, self._partitions or set()
        return [each for each in plan if partition_of(each.stream.station) in own]

    def _close_streams(self) -> None:
        self._changed_s = time.monotonic()
        for stream in self._follower.keep_only(self._own_streams(), handing_over=True):
            if isinstance(stream, ObservationStream) and isinstance(stream.sink, KafkaSink):
                stream.sink.save()
        if 0 not in (self._partitions or ()):
            self._stop_planner()

    def _stop_planner(self) -> None:
        if self._planner:
            self._planner.cancel()
            self._planner = None

    async def _open_streams(self) -> NoReturn:
        grace_s = _GRACE * self._context.topics.settings.session_s
        while True:
            is_settled = self._changed_s == math.inf  # a change is then still seen within its grace
            await asyncio.sleep(grace_s / (2 if is_settled else 10))
            if self._plan is None or not self._orbits.is_loaded or self._is_finishing:
                continue
            if 0 in (self._partitions or ()) and not self._planner:
                self._planner = self._tasks.create_task(
                    Planner(self._config, self._publish, [*self._plan, *self._waiting]).run()
                )
            if (changed_s := self._changed_s) + grace_s > time.monotonic():
                continue
            due = self._follower.lacking(self._own_streams())
            await self._load({self._context.topics.partition_of(each.stream.station) for each in due})
            if self._changed_s == changed_s:
                self._follower.open(due, self._tasks)
                self._changed_s = math.inf

    async def _publish(self, plan: list[PlanEntry]) -> None:
        """Send the plan to all replicas. The one with partition 0 plans for all."""
        await self._context.broker.send(
            self._context.topics.place("plan"), write_plan(*split_at_limits(plan)), KEY
        )

    def _reports(self) -> dict[str, StreamReport]:
        waiting = {each.stream.station: StreamReport(Reason.WAITING) for each in self._own_of(self._waiting)}
        return waiting | {each.stream.station: each.report() for each in self._follower.stations}

    async def _load(self, partitions: set[int]) -> None:
        for partition in partitions:
            place = self._context.topics.place("ingest-state", partition)
            for station, data in (await latest(self._context.broker, place)).items():
                if saved := read_saved(
                    data, f"the state of {station} in {place.topic}, partition {partition},"
                ):
                    self._saved[station] = saved.station

    def _sink_of(self, station: str) -> KafkaSink:
        saved = self._saved.get(station, SavedStation())
        return KafkaSink(station, saved, self._config, self._context.topics, self._send_buffer)
