"""One partition of one lane: work, have the output confirmed, and only then save the state."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import aclosing
from itertools import chain

from ionowatch.model.blocks import Block
from ionowatch.pipeline.index.stage import NEWS_MS
from ionowatch.run.cluster.brokers.contract import BrokerMessage, TopicIds
from ionowatch.run.cluster.losses import Losses
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.backlog import Backlog, members_of
from ionowatch.run.cluster.stages.checkpoints import Checkpoints
from ionowatch.run.cluster.stages.inbox import Arrivals, Inbox
from ionowatch.run.cluster.stages.outputs import Output
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.stages.workers import ROLES
from ionowatch.run.cluster.topics import BACKFILL, STAGE_INPUTS
from ionowatch.run.cluster.wire.batches import APART, write_batches
from ionowatch.run.cluster.wire.envelopes import Bundle, Envelope

_GIVE_WAY_S = 0.002  # after each message of a backfill and each spell, in which live data gets its turns
_SPELL_S = 0.004  # of chores
_LONG_SPELL_S, _LONGEST_SPELL_S = 0.05, 0.5  # of a backlog
_BRIEF_BYTES = 2**20  # of input that is worked on with no pause
_FRESH_S = NEWS_MS // 1000  # older parts make a backlog with those that follow


class Turns:
    """The work at which a replica's partitions take turns."""

    def __init__(self) -> None:
        self.background, self.backlog, self.loading = asyncio.Lock(), asyncio.Lock(), asyncio.Semaphore(2)


class Partition:
    """Runs a stage on one partition of one lane."""

    def __init__(
        self, lane: str, number: int, context: RoleContext, arrivals: Arrivals, turns: Turns
    ) -> None:
        self.lane, self.is_loaded = lane, False
        self._number, self._context, self._turns = number, context, turns
        self._input = context.topics.place(lane + STAGE_INPUTS[context.role], number)
        self._state = context.topics.place(f"{lane}{context.role}-state", number)
        self._letters, self._losses = (
            DeadLetters(context),
            Losses(self._input, context, ROLES[context.role][0]),
        )
        self._arrivals, self._is_closed = arrivals, False
        self.checkpoints = Checkpoints(self._state, context, self._letters)
        self.inbox = Inbox(self._input, context, arrivals, self.checkpoints.streams)
        self._ids: TopicIds = {}  # of the input and the states, as they were loaded
        self._done_offset = self._replay_end = 0
        self._with_chores: dict[StageStream, None] = {}  # the longest waiting first
        self._format = APART  # of the last batch, in which it hands on
        self._loading_since_s = time.monotonic()

    @property
    def first_unhandled(self) -> int:
        """The offset of the first message that no replica has handled, as far as this one can tell."""
        return max(self._done_offset, self._replay_end)

    @property
    def recovering_s(self) -> float:
        """For how long it has been loading, or replaying what an earlier owner had handled."""
        is_recovering = self._ids and (not self.is_loaded or self._done_offset < self._replay_end)
        return time.monotonic() - self._loading_since_s if is_recovering else 0.0

    def close(self) -> None:
        """Make `run` save every state and end."""
        self._is_closed = True
        self.inbox.close()

    async def check_topics(self) -> None:
        """Make `run` save every state and load again if the input or the states' topic has been deleted."""
        ids, inbox = self._ids, self.inbox
        if ids and await self._context.broker.topic_ids(ids) != ids:
            inbox.close()

    async def run(self) -> None:
        """Process the partition until it is closed and every state is saved."""
        unread = 0
        while True:
            await self._load()
            if self.checkpoints.is_input_new:
                self._context.metrics.expired.inc(unread)
                self._losses.note_new_topic(self._last_ms())
            await self._work_through_inbox()
            self.inbox.close()
            await self._do_chores(until_news=False)
            ids = await self._context.broker.topic_ids([self._state.topic])
            if ids.get(self._state.topic) != self._ids[self._state.topic]:
                self.checkpoints.mark_all_unsaved()
            await self.checkpoints.save(self.inbox.next_offset, everything=True)
            if self._is_closed:
                return
            self.is_loaded, self._ids = False, {}
            unread = max(self.inbox.end_offset - self.inbox.next_offset, 0)
            self.checkpoints = Checkpoints(self._state, self._context, self._letters)
            self.inbox = Inbox(self._input, self._context, self._arrivals, self.checkpoints.streams)

    async def _load(self) -> None:
        broker, place = self._context.broker, self._input
        self._ids = await broker.topic_ids([place.topic, self._state.topic], waiting=True)
        self._loading_since_s, self.inbox.topic_id = time.monotonic(), self._ids[place.topic]
        committed = await broker.committed(self._context.topics.name(self._context.role), [place])
        end = (await broker.end_offsets([place]))[place]
        async with self._turns.loading:  # or the states of all partitions would be in memory twice
            self._done_offset = await self.checkpoints.load(self._ids[place.topic], end)
        self.inbox.next_offset = self._done_offset
        self._replay_end = committed[place] if committed[place] <= end else 0
        self.is_loaded = True

    async def _work_through_inbox(self) -> None:
        async with aclosing(self.inbox.turns(self._check_gap)) as turns:
            async for messages in turns:
                if self.lane == BACKFILL:
                    for message in messages:
                        async with self._turns.background:
                            outputs = list(self._work([message]))
                            await asyncio.sleep(_GIVE_WAY_S)
                        await self._send(outputs)
                        self._done_offset = message.offset + 1
                else:
                    await self._send(await self._work_live(messages))
                    await self._do_chores(until_news=True)
                self._done_offset = self.inbox.next_offset
                await self.checkpoints.save(self.inbox.next_offset, has_news=self._has_live_news)

    def _has_live_news(self) -> bool:
        return self.lane != BACKFILL and self.inbox.has_news

    async def _work_live(self, messages: list[BrokerMessage]) -> list[Output]:
        """Work on a backlog in spells, one partition at a time, or probes and the others' news would wait."""
        if sum(len(message.value) for message in messages) <= _BRIEF_BYTES:
            return list(self._work(messages))
        async with self._turns.backlog:
            outputs, until_s = [], 0.0
            for output in self._work(messages):
                outputs.append(output)
                if (paused_s := time.monotonic()) > until_s:
                    await asyncio.sleep(_GIVE_WAY_S)
                    now_s = time.monotonic()  # it takes as long as the others did, or it would starve
                    until_s = now_s + min(max(now_s - paused_s, _LONG_SPELL_S), _LONGEST_SPELL_S)
            await asyncio.sleep(_GIVE_WAY_S)  # old epochs may give no output at all
        return outputs

    async def _check_gap(self, start: int, stop: int, after: BrokerMessage | None) -> None:
        await self._losses.check_gap(start, stop, self._last_ms(), after)

    def _last_ms(self) -> int:
        """The GPS time up to which it has all its stations' data, or 0. A state can be two saves old."""
        newest_ms = max((stream.last_ms for stream in self.checkpoints.streams.values()), default=0)
        return max(newest_ms - int(2000 * self._context.topics.settings.checkpoint_s), 0)

    def _work(self, messages: list[BrokerMessage]) -> Iterator[Output]:
        kind, backlog, touched = ROLES[self._context.role][0], Backlog(), dict[StageStream, None]()

        def offer(parts: Iterable[tuple[StageStream, Envelope, BrokerMessage]]) -> Iterator[Output]:
            for stream, part, message in parts:
                touched[stream] = None
                yield from stream.offer(part, message)

        for message in messages:
            batch = self._letters.read(message, kind, self.lane == BACKFILL)
            self._format = batch.format or self._format
            for bundle in batch.bundle.rounds() if batch.bundle else ():
                if steady := self._sort(bundle, message, backlog):
                    epochs = bundle.select([*steady])
                    yield from StageStream.work_together([*steady.values()], epochs, message)
                    self._with_chores |= {each: None for each in steady.values() if each.has_chores}
            if not batch.bundle:
                yield from offer(chain(backlog.parts(), self._due(batch.parts, message)))
                backlog = Backlog()
        yield from offer(backlog.parts())
        for stream in touched:
            yield from stream.drain()

    def _due(
        self, parts: Sequence[Envelope], message: BrokerMessage
    ) -> Iterator[tuple[StageStream, Envelope, BrokerMessage]]:
        for part in parts:
            rows = len(part.content) if isinstance(part.content, Block) else 0
            if stream := self.checkpoints.stream_for(part.origin, message.offset, rows):
                yield stream, part, message

    def _sort(self, bundle: Bundle, message: BrokerMessage, backlog: Backlog) -> dict[int, StageStream]:
        """Find the members that only bring their stream's next epochs, and queue the others that are due.

        A backlog is cheaper when each stream's parts are joined, so it counts among the others.
        """
        steady, stream_for, fresh_ns = {}, self.checkpoints.stream_for, time.time_ns() - _FRESH_S * 10**9
        for at, member in enumerate(members_of(bundle)):
            origin, version_ns, run_ns, reset, first_ms, last_ms, start, stop = member
            if stream := stream_for(origin, message.offset, stop - start):
                is_news = last_ms - first_ms <= NEWS_MS and version_ns > fresh_ns and not reset
                if (
                    is_news
                    and stream not in backlog
                    and stream.steps_to(origin, version_ns, run_ns, first_ms, last_ms)
                ):
                    steady[at] = stream
                else:
                    backlog.add(stream, member, bundle.stack.rows, message)
        return steady

    async def _do_chores(self, until_news: bool) -> None:
        """Do what the streams have put off, in short spells between which live epochs go first."""
        outputs: list[Output] = []
        while self._with_chores and not (until_news and self.inbox.has_news):
            async with self._turns.background:
                until_s = time.monotonic() + _SPELL_S
                while (
                    self._with_chores
                    and time.monotonic() < until_s
                    and not (until_news and self._arrivals.is_busy)
                ):
                    del self._with_chores[oldest := next(iter(self._with_chores))]
                    outputs += oldest.do_chores()
                await asyncio.sleep(_GIVE_WAY_S)
        await self._send(outputs)

    async def _send(self, outputs: list[Output]) -> None:
        by_topic = defaultdict[str, list[Envelope | Bundle]](list)
        for kind, part in outputs:
            by_topic[kind].append(part)
        for kind, parts in by_topic.items():
            # Results come twice a minute, and store may be of an older release than all the stages.
            for batch in write_batches(parts, APART if kind == "results" else self._format):
                await self._context.broker.send(
                    self._context.topics.place(self.lane + kind, self._number), batch
                )
        await self._letters.send()
        if self.lane != BACKFILL and outputs:
            self._context.metrics.observe_latency(
                version_ns
                for kind, parts in by_topic.items()
                if kind != "results"
                for part in parts
                for version_ns in (part.versions_ns if isinstance(part, Bundle) else [part.version_ns])
            )
