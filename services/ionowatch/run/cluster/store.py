"""A replica of store. Offsets are committed only once ClickHouse has confirmed the rows."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn, TypeVar

from clickhouse_connect.driver.exceptions import ClickHouseError, DataError

from ionowatch.errors import InputError
from ionowatch.model.day import Results, StationDay
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.alerts import insert_alerts
from ionowatch.pipeline.store.connection import explaining_faults
from ionowatch.pipeline.store.live import Batch, Placed, insert_batches, live_batches
from ionowatch.pipeline.store.rows import (
    STATIONS_TABLE,
)
from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicPartition
from ionowatch.run.cluster.delay import Delay
from ionowatch.run.cluster.losses import last_epoch_ms
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.store_input import StoreInput
from ionowatch.run.cluster.topics import BACKFILL, LANE_LABELS, LIVE
from ionowatch.run.cluster.wire.alerts import read_alerts
from ionowatch.run.cluster.wire.envelopes import Envelope, write_part
from ionowatch.support.background import in_background
from ionowatch.v1.bus_pb2 import Receipt

Result = TypeVar("Result")

_PERIOD_S = 1.0  # between inserts of live rows, so that ClickHouse gets few parts to merge
_FULL_BYTES = 2**20  # a batch of this size shows a backlog, which gets no pause
_TIMEOUT_S = 15.0

_log = logging.getLogger(__name__)


class _Link:
    """A connection to ClickHouse. Each action is tried until it succeeds, or its rows are refused."""

    def __init__(self, connect: Callable[[], Store]) -> None:
        self._connect, self._fault = connect, "it has not reached ClickHouse yet."
        self._store: Store | None = None
        self._busy_since_s: float | None = None
        self._lock = asyncio.Lock()

    @property
    def not_ready_reason(self) -> str:
        hangs = self._busy_since_s is not None and time.monotonic() > self._busy_since_s + _TIMEOUT_S
        return self._fault or ("ClickHouse doesn't answer." if hangs else "")

    async def retry(self, action: Callable[[Store], Result]) -> Result:
        async with self._lock:
            wait_s = 0.25
            while True:
                self._busy_since_s = time.monotonic()
                try:
                    result = await in_background(partial(self._try, action))
                except InputError as fault:
                    self._fault = str(fault)
                else:
                    self._fault = ""
                    return result
                finally:
                    self._busy_since_s = None
                await asyncio.sleep(wait_s := min(2 * wait_s, 4))

    def _try(self, action: Callable[[Store], Result]) -> Result:
        store = self._store = self._store or self._connect()
        with explaining_faults(store.address):
            try:
                return action(store)
            except ClickHouseError as fault:
                if isinstance(fault, DataError) or "Too many partitions for single INSERT" in str(fault):
                    raise ValueError(str(fault)[:200]) from None
                raise


class StoreService:
    """The role store: writes results and alerts to ClickHouse.

    Each lane has its own group and its own connection, so live rows never wait behind a backfill.
    """

    def __init__(self, context: RoleContext, connect: Callable[[], Store]) -> None:
        self._context = context
        self._links = {lane: _Link(connect) for lane in (LIVE, BACKFILL)}
        self._lanes = {
            LIVE: StoreInput(context, "store", "results", Results, self._take_live),
            BACKFILL: StoreInput(
                context, f"{BACKFILL}store", f"{BACKFILL}results", None, self._take_backfill
            ),
        }
        self._inputs = [
            *self._lanes.values(),
            StoreInput(context, "alert-store", "alerts", None, self._take_alerts),
        ]
        self._lag: dict[TopicPartition, int] = {}
        self._delay = Delay(context.broker)
        self._placed: dict[str, Placed] = {}  # by station
        self._inserted_s = 0.0

    async def run(self) -> NoReturn:
        async with asyncio.TaskGroup() as tasks:
            for each in self._inputs:
                tasks.create_task(each.run())
            for lane in self._lanes:
                tasks.create_task(self._watch_store(lane))
            await self._watch_lag()

    async def finish(self) -> None:
        """Save the bookmarks. What is not committed is taken again, and adds no row."""
        for each in self._inputs:
            await each.save(everything=True)

    def not_ready_reason(self) -> str:
        joining = "it is joining its group." if any(e.places is None for e in self._lanes.values()) else ""
        return self._links[LIVE].not_ready_reason or self._links[BACKFILL].not_ready_reason or joining

    def measure(self) -> None:
        metrics = self._context.metrics
        metrics.partitions.set(len(self._lanes[LIVE].places or ()))
        metrics.lag.clear()
        for place, lag in self._lag.items():
            metrics.lag.labels(*place).set(lag)
        for lane, each in self._lanes.items():
            metrics.delay.labels(LANE_LABELS[lane]).set(self._delay.longest_s(each.places or ()))

    async def _watch_store(self, lane: str) -> NoReturn:
        while True:
            await self._links[lane].retry(lambda store: store.client.command("SELECT 1"))
            await self._until_look()

    async def _until_look(self) -> None:
        await asyncio.sleep(
            min(self._context.topics.settings.checkpoint_s, self._context.broker.until_look_s)
        )

    async def _watch_lag(self) -> NoReturn:
        broker = self._context.broker
        while True:
            await self._until_look()
            done: dict[TopicPartition, int] = {}
            for each in self._lanes.values():
                done |= await broker.committed(each.group, each.places or ())
            starts, ends = await broker.start_offsets(done), await broker.end_offsets(done)
            done = {place: max(offset, starts[place]) for place, offset in done.items()}
            self._lag = {place: max(ends[place] - offset, 0) for place, offset in done.items()}
            await self._delay.look(done, ends)

    async def _take_live(self, messages: list[BrokerMessage]) -> dict[TopicPartition, int]:
        """Store live rows, and return the GPS time of the last part in each partition."""
        letters, metrics = DeadLetters(self._context), self._context.metrics
        found = [
            (each, part) for each in messages for part in letters.parts_of(each, Results, is_backfill=False)
        ]
        parts = [part for _, part in found]
        if await self._store(parts):
            for message, part in found:  # only the one at fault is set aside
                if reason := await self._store([part]):
                    letters.add(message, reason, part.origin.station, [write_part(part)])
        await letters.send()
        metrics.observe_latency(part.version_ns for part in parts)
        if sum(len(each.value) for each in messages) < _FULL_BYTES:
            await asyncio.sleep(self._inserted_s + _PERIOD_S - time.monotonic())
        self._inserted_s = time.monotonic()
        lasts = {message.place: part for message, part in found}
        return {place: last_epoch_ms(part) for place, part in lasts.items()}

    async def _store(self, parts: Sequence[Envelope]) -> str:
        """Store live parts. Returns the reason if the rows are at fault, so that no wait would help."""
        try:
            rows = await self._links[LIVE].retry(partial(self._insert, parts))
        except Exception as fault:
            return f"store raised {fault!r}."
        self._context.metrics.stored.labels("live").inc(rows)
        return ""

    def _insert(self, parts: Sequence[Envelope], store: Store) -> int:
        """Insert the parts' rows, and return their number.

        A row's version is that of its part, so a replay neither adds a row nor undoes a later one.
        """
        batches, versions, placed = list[Batch](), list[int](), dict(self._placed)
        for part in parts:
            if isinstance(part.content, Results):
                origin = part.origin
                found, placed[origin.station] = live_batches(
                    origin.source, part.content, placed.get(origin.station)
                )
                batches += found
                versions += [part.version_ns] * len(found)
        insert_batches(store.client, batches, versions)
        self._placed = placed
        return sum(batch.size for batch in batches if batch.table is not STATIONS_TABLE)

    async def _take_alerts(self, messages: list[BrokerMessage]) -> None:
        letters = DeadLetters(self._context)
        for message in messages:
            try:
                await self._links[LIVE].retry(partial(insert_alerts, alerts=read_alerts(message.value)))
            except (InputError, ValueError) as fault:
                letters.add(message, str(fault))
        await letters.send()

    async def _take_backfill(self, messages: list[BrokerMessage]) -> None:
        context, letters = self._context, DeadLetters(self._context)
        for message in messages:
            for part in letters.parts_of(message, StationDay, is_backfill=True):
                origin = part.origin
                receipt = Receipt(job=origin.job, station=origin.station, fault=part.fault)
                if isinstance(day := part.content, StationDay):
                    try:
                        await self._write_day(day, receipt)
                    except Exception as fault:
                        _log.exception("%s: a fault in ionowatch itself.", origin.key)
                        receipt.fault = f"store raised {fault!r}."
                        letters.add(message, receipt.fault, origin.station, [write_part(part)])
                else:
                    receipt.version_ns = part.version_ns
                await context.broker.send(
                    context.topics.place(f"{BACKFILL}receipts"), receipt.SerializeToString()
                )
        await letters.send()

    async def _write_day(self, day: StationDay, receipt: Receipt) -> None:
        receipt.day_ms = day.day_ms
        for finding in day.findings:
            receipt.findings.add(**finding._asdict())
        if not await self._links[BACKFILL].retry(lambda store: store.write_day(day)):
            receipt.expired = True
            return
        receipt.rows = len(day.values)
        self._context.metrics.stored.labels("backfill").inc(len(day.values) + len(day.tables))
