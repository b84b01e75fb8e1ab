"""A replica of query. It reads all live values and alerts, and judges its own stations and places."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.model.day import Results
from ionowatch.query.alerts.dispatcher import AlertDispatcher, ForecastPlace
from ionowatch.query.alerts.rules import Alerting
from ionowatch.query.hub import Hub
from ionowatch.query.live_values import LiveValues
from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition, latest
from ionowatch.run.cluster.metrics import age_s
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.wire.alerts import read_alerts, write_alerts
from ionowatch.run.cluster.wire.envelopes import Envelope, read_position, write_part
from ionowatch.run.cluster.wire.health import read_reports
from ionowatch.run.cluster.wire.plan import KEY, read_streams
from ionowatch.run.cluster.wire.saved import read_saved, write_saved
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import SavedWatch
from ionowatch.v1.bus_pb2 import PlannedStream

_log = logging.getLogger(__name__)


class QueryService:
    """The role query: feeds the hub from Kafka, and raises its own partitions' alerts.

    The group on alert-state only says who has which partition. Nothing is read through it.
    """

    def __init__(
        self, context: RoleContext, hub: Hub, alerting: Alerting, forecast: ForecastPlace | None = None
    ) -> None:
        self._context, self._hub = context, hub
        self._dispatcher = AlertDispatcher(alerting, self._save, self._send, forecast)
        self._live = LiveValues(hub, self._dispatcher)
        self._dispatcher.expected, self._dispatcher.owns = self._expected, self._is_own
        self._dispatcher.followed = lambda: set(self._planned or ())
        self._planned: dict[str, PlannedStream] | None = None
        self._assigned: set[int] | None = None
        self._loaded: set[int] = set()
        self._reassigned = asyncio.Event()
        self._next: dict[TopicPartition, int] = {}
        self._lag: dict[TopicPartition, int] = {}
        self._versions_ns: dict[str, int] = {}

    async def run(self) -> NoReturn:
        broker, topics = self._context.broker, self._context.topics
        plan, alerts, values = topics.place("plan"), topics.place("alerts"), topics.places("values")
        health = topics.place("health")
        self._next = await broker.end_offsets([plan, alerts, health, *values])
        if data := (await latest(broker, plan)).get(KEY):
            self._take_plan(BrokerMessage(plan, 0, KEY, data), DeadLetters(self._context))
        self._planned = self._planned or {}
        async with asyncio.TaskGroup() as tasks:
            takers = {plan: self._take_plan, alerts: self._take_alerts, health: self._take_reports}
            tasks.create_task(self._follow(takers))
            tasks.create_task(self._dispatcher.run())
            tasks.create_task(self._load_alert_states())
            tasks.create_task(
                broker.consume(topics.name("query"), topics.name("alert-state"), self._assign, None)
            )
            while True:
                await asyncio.sleep(broker.until_look_s)
                ends = await broker.end_offsets(values)
                self._lag = {place: max(end - self._next[place], 0) for place, end in ends.items()}

    async def finish(self) -> None:
        await self._dispatcher.save()

    def not_ready_reason(self) -> str:
        return "it is joining its group." if self._assigned is None else ""

    def measure(self) -> None:
        metrics = self._context.metrics
        metrics.partitions.set(len(self._loaded))
        for place, lag in self._lag.items():
            metrics.lag.labels(*place).set(lag)
        for station, version_ns in self._versions_ns.items():
            metrics.epoch_age.labels(station).set(age_s(version_ns))
        metrics.silent.clear()
        for labels in self._dispatcher.silences():
            metrics.silent.labels(*labels).set(1)
        states = self._dispatcher.all_states()
        metrics.unposted.set(sum(len(state.saved.unposted) for state in states))

    async def _follow(
        self, takers: Mapping[TopicPartition, Callable[[BrokerMessage, DeadLetters], None]]
    ) -> None:
        of_others = {self._context.topics.place(kind) for kind in ("plan", "alerts")}
        async for messages in self._context.broker.read(dict(self._next)):
            for message in messages:
                letters = DeadLetters(self._context)
                takers.get(message.place, self._take_values)(message, letters)
                self._next[message.place] = message.offset + 1
                # Other roles set aside a bad plan or alert, and one replica is enough for the rest.
                if message.place not in of_others and message.place.partition in self._loaded:
                    await letters.send()
                await asyncio.sleep(0)  # so that a backlog holds up no call

    def _take_plan(self, message: BrokerMessage, letters: DeadLetters) -> None:
        try:
            plan = read_streams(message.value, message.key)
        except InputError as fault:
            return letters.add(message, str(fault))
        before = self._planned or {}
        self._planned = {each.station: each for each in (*plan.streams, *plan.waiting) if not each.is_relay}
        for station in before.keys() - self._planned.keys():
            self._hub.forget(station)
        for each in self._planned.values():
            self._hub.expect(each.station, each.network, read_position(each.position))

    def _take_alerts(self, message: BrokerMessage, letters: DeadLetters) -> None:
        try:
            for alert in read_alerts(message.value):
                self._hub.publish_alert(alert)
        except InputError as fault:
            letters.add(message, str(fault))

    def _take_reports(self, message: BrokerMessage, letters: DeadLetters) -> None:
        try:
            for station, report in read_reports(message.value).items():
                self._live.take_report(station, report)
        except InputError as fault:
            letters.add(message, str(fault))

    def _take_values(self, message: BrokerMessage, letters: DeadLetters) -> None:
        """Publish all of a message's values, and then judge them all, which is quicker than by station."""
        parts = letters.parts_of(message, Results, is_backfill=False)
        is_own = message.place.partition in self._loaded
        sound = [(part, part.content) for part in parts if isinstance(part.content, Results)]

        def judge(part: Envelope, results: Results) -> None:
            self._live.judge(part.origin.source, results, is_own)

        for step in (self._publish, judge):
            due, sound = sound, []
            for part, results in due:
                try:
                    step(part, results)
                    sound.append((part, results))
                except Exception as fault:
                    _log.exception("%s: a fault in ionowatch itself.", part.origin.station)
                    letters.add(message, f"query raised {fault!r}.", part.origin.station, [write_part(part)])
        self._context.metrics.observe_latency(part.version_ns for part in parts)

    def _publish(self, part: Envelope, results: Results) -> None:
        origin = part.origin
        planned = (self._planned or {}).get(origin.station) or PlannedStream()
        self._live.publish(origin.source, results.values, planned.network, planned.is_replay, origin.indices)
        self._versions_ns[origin.station] = part.version_ns

    def _expected(self) -> set[str] | None:
        if self._planned is None or self._context.broker.not_ready_reason:
            return None
        return set(filter(self._is_own, self._planned))

    def _is_own(self, station: str) -> bool:
        return self._context.topics.partition_of(station) in self._loaded

    def _assign(self, places: set[TopicPartition]) -> None:
        self._assigned = {place.partition for place in places}
        _log.info("It has the partitions %s.", sorted(self._assigned))
        self._loaded &= self._assigned
        self._dispatcher.drop_unowned()
        self._reassigned.set()

    async def _load_alert_states(self) -> NoReturn:
        while True:
            await self._reassigned.wait()
            self._reassigned.clear()
            if not (gained := (self._assigned or set()) - self._loaded):
                continue
            # The last owner learns of the change at the same moment, and may be in the midst of a save.
            await asyncio.sleep(self._context.topics.settings.session_s / 10)
            found = {partition: await self._saved_in(partition) for partition in gained}
            if not self._reassigned.is_set():
                self._loaded |= gained
                for key, saved in (pair for each in found.values() for pair in each.items()):
                    self._dispatcher.restore(key, saved)

    async def _saved_in(self, partition: int) -> dict[str, SavedWatch]:
        place, found = self._context.topics.place("alert-state", partition), {}
        for station, data in (await latest(self._context.broker, place)).items():
            name = f"the state of {station} in {place.topic}, partition {partition},"
            saved = read_saved(data, name)
            if saved and saved.HasField("watch") and self._context.topics.partition_of(station) == partition:
                found[station] = saved.watch
            else:
                _log.warning("%s is damaged, so its alerts start afresh.", name)
        return found

    async def _save(self, states: Mapping[str, SavedWatch | None]) -> None:
        topics = self._context.topics
        records = [
            (
                topics.place("alert-state", topics.partition_of(key)),
                write_saved(watch=saved) if saved else b"",
                key,
            )
            for key, saved in states.items()
            if self._is_own(key)
        ]
        await asyncio.gather(
            *(self._context.broker.send(*each) for each in records)
        )  # so they share a request

    async def _send(self, alerts: Sequence[api.Alert]) -> None:
        await self._context.broker.send(self._context.topics.place("alerts"), write_alerts(alerts))
