"""Gives a new cluster full windows, as the saved states of one that has run for 90 minutes.

To send that backlog under every name would take longer than all the rest of a benchmark.
"""

import time
from collections.abc import Mapping
from typing import cast

from ionowatch.config.cluster import ClusterSettings
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.run.cluster.brokers.contract import Broker, BrokerMessage
from ionowatch.run.cluster.service import DeadLetters, RoleContext
from ionowatch.run.cluster.stages.stream import StageStream
from ionowatch.run.cluster.topics import STAGE_INPUTS, Topics
from ionowatch.run.cluster.wire.envelopes import Envelope, StreamHeader, in_parts
from ionowatch.run.cluster.wire.saved import FORMAT, write_saved
from ionowatch.v1.state_pb2 import SavedStream

_AGE_NS = 3600 * 10**9


async def fill_windows(broker: Broker, topics: Topics, stations: Mapping[str, Mapping[str, bytes]]) -> None:
    """Save under each station's name the states that `states_of` gave."""
    for name, states in stations.items():
        for role, data in states.items():
            saved = SavedStream.FromString(data)
            saved.origin.station = name
            place = topics.place(f"{role}-state", topics.partition_of(name))
            await broker.send(place, write_saved(FORMAT, stream=saved), name)


def states_of(origin: StreamHeader, past: ObservationsWithGeometry) -> dict[str, bytes]:
    """What each stage would save once it had taken those rows."""
    first_ns, states, topics = time.time_ns() - _AGE_NS, {}, Topics(ClusterSettings())
    parts = [Envelope(origin, first_ns + at, rows) for at, rows in enumerate(in_parts(past))]
    for role, topic in STAGE_INPUTS.items():
        context = RoleContext(role, cast(Broker, None), topics)  # nothing is sent
        stream = StageStream(origin, context, DeadLetters(context))
        message = BrokerMessage(topics.place(topic), 0, "", b"")
        outputs = [output for part in parts for output in stream.offer(part, message)]
        parts = [part for _, part in (*outputs, *stream.drain()) if isinstance(part, Envelope)]
        states[role] = stream.save(0).SerializeToString()
    return states
