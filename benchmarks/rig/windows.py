"""Gives a new cluster full windows, as the saved states of one that has run for 90 minutes.

To send that backlog under every name would take longer than all the rest of a benchmark.
"""

import time
from collections.abc import Sequence

from benchmarks.rig.tapes import RecordedStation, named
from ionowatch.run.cluster.brokers.contract import Broker, BrokerMessage
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.topics import STAGE_INPUTS, Topics
from ionowatch.run.cluster.wire.envelopes import Envelope, in_parts
from ionowatch.run.cluster.wire.saved import FORMAT, write_saved
from ionowatch.v1.state_pb2 import SavedStream

_AGE_NS = 3600 * 10**9


async def fill_windows(
    broker: Broker, topics: Topics, sources: Sequence[RecordedStation], stations: int
) -> None:
    states = [states_of(source, broker, topics) for source in sources]
    for name, number in named(stations):
        for role, saved in states[number].items():
            saved.origin.station = name
            place = topics.place(f"{role}-state", topics.partition_of(name))
            await broker.send(place, write_saved(FORMAT, stream=saved), name)


def states_of(source: RecordedStation, broker: Broker, topics: Topics) -> dict[str, SavedStream]:
    """What each stage would save once it had taken the source's past."""
    first_ns, states = time.time_ns() - _AGE_NS, {}
    parts = [Envelope(source.origin, first_ns + at, rows) for at, rows in enumerate(in_parts(source.past))]
    for role, topic in STAGE_INPUTS.items():
        context, message = RoleContext(role, broker, topics), BrokerMessage(topics.place(topic), 0, "", b"")
        stream = StageStream(source.origin, context, DeadLetters(context))
        outputs = [output for part in parts for output in stream.offer(part, message)]
        parts = [part for _, part in (*outputs, *stream.drain())]
        states[role] = stream.save(0)
    return states
