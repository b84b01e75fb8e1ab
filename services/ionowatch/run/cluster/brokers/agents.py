"""A faust agent that shares a stage's partitions with its replicas, and hands over their messages.

faust commits an event whose agent raised, or whose output was not sent. So nothing here relies on its
commits, its tables or its producer: stages/partition.py keeps its own place, and reads what faust skips.
"""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from typing import Any

import faust
from faust.transport.drivers import aiokafka as driver

from ionowatch.config.cluster import ClusterSettings
from ionowatch.run.cluster.brokers.clients import fetch_all_together
from ionowatch.run.cluster.brokers.contract import BrokerMessage, OnMessages, TopicPartition
from ionowatch.run.cluster.brokers.records import AwaitAssigned

FETCH_WAIT_MS = 1100  # just over the step of live data, so that each of its fetches brings some

_STOP_S, _LOOK_S = 5, 2

for _name in ("faust", "mode"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)  # an idle topic is an error to it


class _Thread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    def _create_worker_consumer(self, transport: object) -> object:
        """Make a consumer whose empty fetches end sooner. faust has no setting for that, and takes 1.5 s."""
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = FETCH_WAIT_MS
        return consumer

    async def _fetch_records(self, consumer: Any, *arguments: Any, **keywords: Any) -> Any:
        fetch_all_together(consumer)
        return await super()._fetch_records(consumer, *arguments, **keywords)

    async def seek_to_committed(self) -> Mapping[Any, int | None]:
        """Seek to the commits, but pass over one that lies beyond the end.

        That is from a deleted topic of the same name, and faust would drop all messages up to it.
        """
        consumer = self._ensure_consumer()

        async def seek() -> Mapping[Any, int | None]:
            offsets: dict[Any, int | None] = await consumer.seek_to_committed()
            for place, end in (await consumer.end_offsets(list(offsets))).items():
                if (offsets[place] or 0) > end:
                    consumer.seek(place, 0)
                    offsets[place] = None
            return offsets

        found: Mapping[Any, int | None] = await self.call_thread(seek)
        return found


class _Consumer(driver.Consumer):  # type: ignore[misc]
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)


class _Transport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer


class _App(faust.App):  # type: ignore[misc]
    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False
        enable_web = False
        enable_sensors = False

    def on_init_dependencies(self) -> Any:
        """Start without faust's monitor, which would time every message for nobody."""
        dependencies = super().on_init_dependencies()
        self.sensors.remove(self.monitor)
        return dependencies

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Create nothing, since the app has no tables and may run on a read-only file system."""


async def run_faust(
    settings: ClusterSettings,
    options: Mapping[str, Any],
    group: str,
    topics: Sequence[str],
    on_assigned: AwaitAssigned,
    on_messages: OnMessages,
) -> BaseException | None:
    """Run a faust agent until cancelled. If faust gives up, return why."""
    app = _App(
        group,
        loop=asyncio.get_running_loop(),
        broker=[f"kafka://{address}" for address in settings.kafka.split(",")],
        broker_credentials=_credentials(options),
        broker_client_id="ionowatch",
        broker_session_timeout=settings.session_s,
        broker_request_timeout=max(settings.session_s, 90),
        broker_heartbeat_interval=settings.session_s / 4,
        broker_max_poll_interval=2**31 // 1000 - 1,
        broker_max_poll_records=50,
        stream_buffer_maxsize=16,
        stream_wait_empty=False,
        stream_recovery_delay=0,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )

    async def stage(stream: Any) -> None:
        async for event in stream.events():
            found = event.message
            place = TopicPartition(found.topic, found.partition)
            await on_messages([BrokerMessage(place, found.offset, "", found.value or b"")])

    async def assigned(app: object, places: set[Any], **_: object) -> None:
        await on_assigned({TopicPartition(*place) for place in places})

    app.agent(app.topic(*topics, key_serializer="raw", value_serializer="raw"))(stage)
    app.on_partitions_assigned.connect(assigned)
    starting: asyncio.Future[None] = asyncio.ensure_future(app.start())
    try:
        while not app.should_stop:
            if starting.done() and (fault := starting.exception()):
                return fault
            await asyncio.sleep(_LOOK_S)
        reason: BaseException | None = app.crash_reason
        return reason
    finally:
        starting.cancel()
        stopping = asyncio.ensure_future(app.stop())
        await asyncio.wait([stopping], timeout=_STOP_S)
        stopping.cancel()


def _credentials(options: Mapping[str, Any]) -> Any:
    context = options["ssl_context"]
    if "sasl_mechanism" not in options:
        return faust.SSLCredentials(context) if context else None
    return faust.SASLCredentials(
        username=options["sasl_plain_username"],
        password=options["sasl_plain_password"],
        mechanism=options["sasl_mechanism"],
        ssl_context=context,
    )
