"""Sends archive files through the cluster, no faster than it takes them."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from google.protobuf.message import DecodeError

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, format_day
from ionowatch.model.biases import Biases
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.day import StationDay
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.run.batch.events import Caution, Failure, Note, Summary
from ionowatch.run.batch.monitors import monitor_days
from ionowatch.run.batch.plan import BatchRequest, Job
from ionowatch.run.batch.station import RunMessage, read_station
from ionowatch.run.batch.tally import Tally
from ionowatch.run.cluster.brokers.contract import Broker, TopicIds
from ionowatch.run.cluster.topics import BACKFILL, STAGE_INPUTS, Topics
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.biases import write_biases
from ionowatch.run.cluster.wire.envelopes import Envelope, StreamHeader, in_parts, write_part
from ionowatch.v1.bus_pb2 import Receipt

# Parts that may be in the cluster at once. This is what keeps a backfill from delaying live data, and
# from filling Kafka's disks.
WINDOW = 8

_REMARK_S, _CHECK_S = 30, 2
_OF_ISMR = "ismr"  # ends the name of the job, so that its receipts are told from those of the observations


class BackfillMessage(NamedTuple):
    """One serialised part of a station's stream, ready to be sent."""

    station: str
    version_ns: int
    batch: bytes
    kind: str = "located"  # of the topic


def backfill_messages(
    job_name: str, request: BatchRequest, orbit_cache: OrbitCache, job: Job
) -> Iterator[BackfillMessage | RunMessage]:
    """Read one station as `process` does up to the editor, and yield its blocks as messages."""
    yield from _monitor_messages(job_name + _OF_ISMR, request, job)
    if not job.recordings:
        return
    origin = StreamHeader(
        job.station,
        job.position_m,
        request.settings,
        request.indices,
        job.simulated,
        job_name,
        request.bubbles,
    )
    tally, version_ns, unsent = Tally(job, request), 0, list(request.read_biases.files)

    def message_of(part: Envelope) -> BackfillMessage:
        nonlocal version_ns
        part = replace(part, version_ns=max(time.time_ns(), version_ns + 1), reset=not version_ns)
        version_ns = part.version_ns
        return BackfillMessage(job.station, version_ns, batch_of([write_part(part)]))

    for item in read_station(request, orbit_cache, job):
        if isinstance(item, ObservationsWithGeometry):
            tally.add_observations(item)
            for piece in in_parts(item):
                due = [
                    file for file in unsent if file.start_ms <= piece.gps_ms[-1] // DAY_MS * DAY_MS + DAY_MS
                ]
                unsent = [file for file in unsent if file not in due]
                biases = Biases(
                    tuple(file for file in due if file.end_ms > piece.gps_ms[0] // DAY_MS * DAY_MS)
                )
                yield message_of(Envelope(origin, 0, piece, biases=write_biases(biases, job.station)))
        else:
            yield item
    yield message_of(Envelope(origin, 0, last=True))
    yield from tally.findings()


def _monitor_messages(
    job_name: str, request: BatchRequest, job: Job
) -> Iterator[BackfillMessage | RunMessage]:
    """Yield the days of a station's ISMR files, which go straight to store."""
    origin = StreamHeader(job.station, job.position_m, request.settings, ("slips",), job=job_name)
    version_ns = 0
    for item in monitor_days(request, job):
        if isinstance(item, StationDay):
            version_ns = max(time.time_ns(), version_ns + 1)
            # store answers the empty part, once it has stored the day before it.
            parts = [write_part(Envelope(origin, version_ns, content)) for content in (item, None)]
            yield BackfillMessage(job.station, version_ns, batch_of(parts), "results")
        elif not isinstance(item, Summary):
            yield item


class Backfill:
    """Sends a backfill's messages, and follows the receipts that the store sends back."""

    def __init__(
        self, name: str, broker: Broker, topics: Topics, timeout_s: float, say: Callable[[RunMessage], None]
    ) -> None:
        self.rows: dict[str, dict[int, int]] = {}  # that are stored, by station and day
        self._name, self._broker, self._topics, self._say = name, broker, topics, say
        self._timeout_s, self._receipts = timeout_s, 0
        self._unconfirmed: dict[str, deque[int]] = defaultdict(deque)  # versions, by station
        self._counts: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)  # of a day's rows, by job
        self._failed: set[str] = set()
        self._expired: dict[str, set[int]] = defaultdict(set)  # days, by station
        self._progress = asyncio.Event()
        self._topic_ids: TopicIds | None = None
        self._listening: asyncio.Task[None] | None = None

    async def send(self, message: BackfillMessage) -> None:
        if message.station not in self._failed:
            await self._while_progressing(self._send(message))

    async def finish(self) -> None:
        """Wait until every day is stored, and report the stations that gave no rows or had expired days."""
        await self._while_progressing(self._until(in_flight=0))
        for station, days in self.rows.items():
            if expired := self._expired.get(station):
                span = f"{format_day(min(expired))} to {format_day(max(expired))}"
                remedy = "To store them, raise keep_days, run `ionowatch setup`, and run this again."
                self._say(Failure(f"{station}: the days {span} are older than the store keeps. {remedy}"))
            elif not any(days.values()) and station not in self._failed:
                self._say(Caution(f"{station}: no window has enough samples, so it gave no rows."))

    async def close(self) -> None:
        if self._listening:
            self._listening.cancel()
            await asyncio.wait([self._listening])

    async def _send(self, message: BackfillMessage) -> None:
        if not self._listening:
            place = self._topics.place(f"{BACKFILL}receipts")
            self._listening = asyncio.create_task(
                self._listen((await self._broker.end_offsets([place]))[place])
            )
        await self._until(in_flight=WINDOW - 1)
        if message.station not in self._failed:
            self.rows.setdefault(message.station, {})
            self._unconfirmed[message.station].append(message.version_ns)
            place = self._topics.place(BACKFILL + message.kind, self._topics.partition_of(message.station))
            await self._broker.send(place, message.batch)

    async def _until(self, in_flight: int) -> None:
        while True:
            self._progress.clear()
            is_reached = sum(map(len, self._unconfirmed.values())) <= in_flight
            await self._check_topics()
            if is_reached:
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(self._progress.wait(), _CHECK_S)

    async def _check_topics(self) -> None:
        """Raise InputError if a topic on the way is made anew, since later receipts would hide the loss."""
        kinds = (*STAGE_INPUTS.values(), "results", "receipts")
        ids = await self._broker.topic_ids(
            [self._topics.name(BACKFILL + kind) for kind in kinds], waiting=True
        )
        self._topic_ids = self._topic_ids or ids
        for topic, topic_id in ids.items():
            if topic_id != self._topic_ids[topic]:
                for days in self.rows.values():
                    days.clear()
                raise InputError(f"the topic {topic} was deleted on the way. Run this again.")

    async def _while_progressing(self, work: Coroutine[None, None, None]) -> None:
        """Await `work` for as long as receipts keep coming, and raise InputError once they have stopped."""
        task, waited_s = asyncio.create_task(work), 0.0
        try:
            while True:
                before, step_s = self._receipts, min(_REMARK_S, self._timeout_s - waited_s)
                if (await asyncio.wait([task], timeout=step_s))[0]:
                    return task.result()
                waited_s = waited_s + step_s if before == self._receipts else 0.0
                cause = (
                    self._broker.not_ready_reason or "check that edit, detrend, index and store are ready."
                )
                if waited_s >= self._timeout_s:
                    raise InputError(
                        f"the cluster has done nothing for {waited_s:g} s: {cause} Then run this again."
                    )
                if waited_s:
                    self._say(Note(f"waiting for the cluster: {cause}"))
        finally:
            task.cancel()

    async def _listen(self, start: int) -> None:
        async for messages in self._broker.read({self._topics.place(f"{BACKFILL}receipts"): start}):
            for message in messages:
                with suppress(DecodeError):
                    if (receipt := Receipt.FromString(message.value)).job.removesuffix(
                        _OF_ISMR
                    ) == self._name:
                        self._note(receipt)

    def _note(self, receipt: Receipt) -> None:
        station, versions = receipt.station, self._unconfirmed[receipt.station]
        if receipt.expired:
            self._expired[station].add(receipt.day_ms)
        elif receipt.day_ms:
            counts = self._counts[station, receipt.day_ms]
            counts[receipt.job] = receipt.rows
            self.rows[station][receipt.day_ms] = sum(counts.values())
        for finding in receipt.findings:
            self._say((Caution if finding.is_fault else Note)(finding.text))
        if receipt.fault and station not in self._failed:
            self._failed.add(station)
            self._say(Failure(f"{station}: {receipt.fault} Its later days are not stored."))
        while versions and (versions[0] <= receipt.version_ns or station in self._failed):
            versions.popleft()
        self._receipts += 1
        self._progress.set()
