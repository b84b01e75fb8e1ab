"""Carries the stations' states over to another prefix, which may have another count of partitions."""

from collections.abc import AsyncIterator
from dataclasses import replace

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import Broker, TopicPartition, latest
from ionowatch.run.cluster.stages.checkpoints import BOOKMARK
from ionowatch.run.cluster.topics import LIVE, STAGE_INPUTS, Topics
from ionowatch.run.cluster.wire.saved import read_saved

_REMEDY = "Stop ingest, wait until the lag is 0, stop the other roles cleanly, and run this again."


async def move_from(prefix: str, broker: Broker, new: Topics) -> int:
    """Copy the states and ephemerides from `prefix` to the new topics, and return how many were copied.

    It changes nothing under `prefix`, and overwrites nothing.
    """
    if prefix == new.settings.prefix:
        raise InputError(f"--from-prefix and prefix are both {prefix}. Set prefix to a new name.")
    partitions = (await broker.topics()).get(f"{prefix}.located")
    if not partitions:
        raise InputError(f"there are no topics with the prefix {prefix}. Check --from-prefix.")
    old = Topics(replace(new.settings, prefix=prefix, partitions=partitions))
    await _check_drained(broker, old)

    copied, present = 0, dict[TopicPartition, set[str]]()
    async for place, key, value in _values(broker, old, new):
        if place not in present:
            present[place] = set(await latest(broker, place))
        if key not in present[place]:
            await broker.send(place, value, key)
            copied += 1
    return copied


async def _check_drained(broker: Broker, old: Topics) -> None:
    done = await broker.committed(old.name(f"{LIVE}store"), old.places("results"))
    done |= await broker.committed(old.name("alert-store"), [old.place("alerts")])
    for role, kind in STAGE_INPUTS.items():
        for source, state in zip(old.places(kind), old.places(f"{role}-state"), strict=True):
            saved = read_saved(
                (await latest(broker, state)).get(BOOKMARK, b""), f"the bookmark in {state.topic}"
            )
            done[source] = saved.bookmark.next_offset if saved else 0
    for place, end in sorted((await broker.end_offsets(done)).items()):
        if done[place] < end:
            raise InputError(f"{place.topic} still has work in partition {place.partition}. {_REMEDY}")


async def _values(
    broker: Broker, old: Topics, new: Topics
) -> AsyncIterator[tuple[TopicPartition, str, bytes]]:
    for key, value in (await latest(broker, old.place("ephemerides"))).items():
        yield new.place("ephemerides"), key, value
    for kind in (f"{role}-state" for role in ("ingest", "alert", *STAGE_INPUTS)):
        for place in old.places(kind):
            for station, value in (await latest(broker, place)).items():
                if station != BOOKMARK and (
                    saved := read_saved(value, f"the state of {station} in {place.topic}")
                ):
                    if saved.HasField("stream"):
                        saved.stream.next_offset, saved.stream.input_id = 0, ""
                    yield new.place(kind, new.partition_of(station)), station, saved.SerializeToString()
