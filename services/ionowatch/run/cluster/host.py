"""Runs a role: checks the topics, answers probes, and stops it cleanly."""

import asyncio
import gc
import logging
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NoReturn

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import TopicIds
from ionowatch.run.cluster.service import RoleContext, Service
from ionowatch.run.cluster.topics import explain_missing
from ionowatch.support.background import in_background
from ionowatch.support.memory import keep_freed_memory, keep_trimming

FINISH_S = 20  # within the 30 s that Kubernetes allows by default

_STARTING, _STOPPING = "it is starting.", "it is stopping."

_log = logging.getLogger(__name__)


class ServiceHost:
    """Runs one role, and answers its probes."""

    def __init__(
        self,
        context: RoleContext,
        service: Service,
        prepare: Callable[[], None] = lambda: None,
        needs_kafka: bool = True,
    ) -> None:
        """Host a service. `prepare` may block, and runs before the role joins its group."""
        self._needs_kafka = needs_kafka
        self._context, self._service, self._prepare = context, service, prepare
        self._phase, self._topic_fault = _STARTING, ""

    def not_ready_reason(self) -> str:
        """The reason why the role is not ready, or "" if it is."""
        return self._kafka_fault() or self._phase or self._service.not_ready_reason()

    def is_ready(self) -> bool:
        """Whether /readyz says ready.

        A role that can serve without Kafka stays ready, or an outage would take all replicas out at once.
        """
        can_serve = self._kafka_fault() and not self._needs_kafka and self._phase != _STOPPING
        return bool(can_serve) or not self.not_ready_reason()

    async def run(self, stop: asyncio.Event) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                working, telling = tasks.create_task(self._work()), tasks.create_task(self._log_readiness())
                await stop.wait()
                telling.cancel()
                has_started, self._phase = not self._phase, _STOPPING
                try:
                    await asyncio.wait_for(self._service.finish(), FINISH_S if has_started else 1)
                except TimeoutError:
                    _log.warning("Kafka didn't take its last messages in time.")
                working.cancel()
        except* InputError as faults:
            fault: BaseException = faults
            while isinstance(fault, BaseExceptionGroup):
                fault = fault.exceptions[0]
            raise fault from None
        finally:
            await self._context.broker.close()

    @asynccontextmanager
    async def probes(self, host: str, port: int) -> AsyncIterator[int]:
        """Serves /healthz, /readyz and /metrics. Gives the port."""
        app = web.Application()
        app.add_routes(
            [
                web.get("/healthz", self._alive),
                web.get("/readyz", self._ready),
                web.get("/metrics", self._metrics),
            ]
        )
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port).start()
            except OSError as fault:
                cause = os.strerror(fault.errno) if fault.errno and fault.errno > 0 else fault.strerror
                raise InputError(
                    f"can't listen on {host} port {port}: {cause}. Pass another --probes."
                ) from None
            yield runner.addresses[0][1]
        finally:
            await runner.cleanup()

    async def _work(self) -> NoReturn:
        broker, topics = self._context.broker, self._context.topics
        while missing := topics.missing(found := await broker.topics()):
            self._phase = explain_missing(missing[0], found)
            await asyncio.sleep(1)
        self._phase = "it is loading its kernels."
        await in_background(self._prepare)
        gc.freeze()  # or each full collection would stop the role to go through all that it has imported
        keep_freed_memory()
        self._phase = ""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._service.run())
            tasks.create_task(keep_trimming())
            await self._watch_topics()

    async def _watch_topics(self) -> NoReturn:
        """Keep looking at all the topics, since an idle service would miss neither one of them nor Kafka."""
        broker, topics = self._context.broker, self._context.topics
        names, known = [topic.name for topic in topics.all()], TopicIds()
        while True:
            found = await broker.topics(names)
            try:
                missing = topics.missing(found)
                self._topic_fault = explain_missing(missing[0], found) if missing else ""
            except InputError as fault:
                self._topic_fault = str(fault)
            for name, topic_id in (await broker.topic_ids(names)).items():
                if known.get(name, topic_id) != topic_id:
                    _log.warning(
                        "The topic %s has been made anew. `ionowatch setup` gives it its config.", name
                    )
                known[name] = topic_id
            await asyncio.sleep(broker.until_look_s)

    def _kafka_fault(self) -> str:
        return self._context.broker.not_ready_reason or self._topic_fault

    async def _log_readiness(self) -> NoReturn:
        told = self.not_ready_reason()
        while True:
            await asyncio.sleep(0.25 if told else 1)
            if (not_ready_reason := self.not_ready_reason()) != told:
                is_routine = not not_ready_reason or not_ready_reason.startswith("it is ")
                state = "Ready, but" if self.is_ready() else "Not ready:"
                level = logging.INFO if is_routine else logging.WARNING
                _log.log(level, "%s", f"{state} {not_ready_reason}" if not_ready_reason else "Ready.")
                told = not_ready_reason

    async def _alive(self, request: web.Request) -> web.Response:
        """Answer /healthz. Only a stuck loop fails it, since a restart would not bring Kafka back."""
        return web.Response(text="alive\n")

    async def _ready(self, request: web.Request) -> web.Response:
        return web.Response(
            text=f"{self.not_ready_reason() or 'ready'}\n", status=200 if self.is_ready() else 503
        )

    async def _metrics(self, request: web.Request) -> web.Response:
        metrics = self._context.metrics
        metrics.ready.set(self.is_ready())
        self._service.measure()
        return web.Response(
            body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        )
