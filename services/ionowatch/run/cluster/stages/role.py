"""A replica of edit, detrend or index, which works on the partitions that its group gives it."""

import asyncio
import logging
from typing import NoReturn

from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition
from ionowatch.run.cluster.delay import Delay
from ionowatch.run.cluster.metrics import age_s
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.stages.inbox import Arrivals
from ionowatch.run.cluster.stages.partition import Partition, Turns
from ionowatch.run.cluster.topics import BACKFILL, LANE_LABELS, LIVE, STAGE_INPUTS

_LOOK_S = 2  # between two looks at where the input ends, while any of it is unread

_log = logging.getLogger(__name__)


class StageService:
    """The role edit, detrend or index: runs a Partition for each that its group assigns."""

    def __init__(self, context: RoleContext) -> None:
        self._context = context
        self._lanes = {
            context.topics.name(lane + STAGE_INPUTS[context.role]): lane for lane in (LIVE, BACKFILL)
        }
        self._owned: dict[TopicPartition, tuple[Partition, asyncio.Task[None]]] = {}
        self._tasks, self._turns = asyncio.TaskGroup(), Turns()
        self._arrivals, self._delay = Arrivals(), Delay(context.broker)
        self._has_joined = self._is_finishing = False

    async def run(self) -> NoReturn:
        broker, group = self._context.broker, self._context.topics.name(self._context.role)
        async with self._tasks:
            self._tasks.create_task(broker.run_agent(group, list(self._lanes), self._assign, self._offer))
            self._tasks.create_task(self._watch_topics())
            try:
                await self._watch_ends()
            finally:
                self._is_finishing = True

    async def finish(self) -> None:
        self._is_finishing = True
        for partition, _ in self._owned.values():
            partition.close()
        if self._owned:
            await asyncio.wait([task for _, task in self._owned.values()])

    def not_ready_reason(self) -> str:
        if not self._has_joined:
            return "it is joining its group."
        loading = sum(not partition.is_loaded for partition, _ in self._owned.values())
        return f"it is loading the state of {loading} partitions." if loading else ""

    def measure(self) -> None:
        metrics = self._context.metrics
        metrics.lag.clear()
        metrics.epoch_age.clear()
        metrics.partitions.set(sum(partition.lane == LIVE for partition, _ in self._owned.values()))
        for place, (partition, _) in self._owned.items():
            if partition.is_loaded:
                metrics.lag.labels(*place).set(
                    max(partition.inbox.end_offset - partition.inbox.next_offset, 0)
                )
            for stream in partition.checkpoints.streams.values() if partition.lane == LIVE else ():
                metrics.epoch_age.labels(stream.origin.station).set(age_s(stream.version_ns))
        for lane, label in LANE_LABELS.items():
            own = {
                place: partition for place, (partition, _) in self._owned.items() if partition.lane == lane
            }
            waits_s = self._delay.longest_s(own), *(each.recovering_s for each in own.values())
            metrics.delay.labels(label).set(max(waits_s))

    async def _watch_ends(self) -> NoReturn:
        while True:
            loaded = {place: (each, each.inbox) for place, (each, _) in self._owned.items() if each.is_loaded}
            ends = await self._context.broker.end_offsets(loaded)
            for place, (_, inbox) in loaded.items():
                inbox.note_end(ends[place])
            await self._delay.look({place: each.first_unhandled for place, (each, _) in loaded.items()}, ends)
            is_abreast = len(loaded) == len(self._owned) > 0 and all(
                inbox.next_offset >= ends[place] for place, (_, inbox) in loaded.items()
            )
            pause_s = self._context.broker.until_look_s if is_abreast else _LOOK_S
            await asyncio.sleep(min(self._context.topics.settings.checkpoint_s, pause_s))

    async def _watch_topics(self) -> NoReturn:
        while True:
            await asyncio.sleep(self._context.broker.until_look_s)
            for partition, _ in list(self._owned.values()):
                await partition.check_topics()

    def _assign(self, places: set[TopicPartition]) -> None:
        if self._is_finishing:
            return
        places = {place for place in places if place.partition < self._context.topics.settings.partitions}
        for place in self._owned.keys() - places:
            partition, task = self._owned.pop(place)
            partition.close()
            task.cancel()  # its new owner is already loading, so a last save would come too late
        for place in places - self._owned.keys():
            lane = self._lanes[place.topic]
            partition = Partition(lane, place.partition, self._context, self._arrivals, self._turns)
            self._owned[place] = partition, self._tasks.create_task(partition.run())
        self._has_joined = True
        numbers = sorted(place.partition for place in places if self._lanes[place.topic] == LIVE)
        _log.info("It has the partitions %s.", numbers)

    async def _offer(self, messages: list[BrokerMessage]) -> None:
        for message in messages:
            if message.place in self._owned:
                partition = self._owned[message.place][0]
                await partition.inbox.offer(message, waiting=partition.lane == LIVE)
