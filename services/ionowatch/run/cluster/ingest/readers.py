"""Finds out in which format the stages of a partition can all be written to.

During an upgrade, a stage of the first release may still read it. But that release stops at a state of a
later format. So once the three stages have each saved one, none of its replicas reads the partition again.
"""

import asyncio
import logging
from collections.abc import Callable, Collection
from typing import NoReturn

from ionowatch.errors import InputError
from ionowatch.run.cluster.brokers.contract import TopicPartition
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.topics import STAGE_INPUTS
from ionowatch.run.cluster.wire.batches import APART, STACKED
from ionowatch.run.cluster.wire.saved import FORMAT, read_saved

_LOOK_S = 1.0

_log = logging.getLogger(__name__)


class ReaderFormats:
    """Tells the format for each partition's epochs. The stages hand on the format that they get."""

    def __init__(self, context: RoleContext) -> None:
        self._context = context
        self._upgraded: set[TopicPartition] = set()
        self._seen_ends: dict[TopicPartition, int] = {}
        self._stacked: set[int] = set()

    def of(self, partition: int) -> int:
        return STACKED if partition in self._stacked else APART

    async def follow(self, partitions_of: Callable[[], Collection[int]]) -> NoReturn:
        """Keep looking at the partitions that it is asked for, until each one's stages are upgraded."""
        while True:
            for partition in set(partitions_of()) - self._stacked:
                places = {self._context.topics.place(f"{role}-state", partition) for role in STAGE_INPUTS}
                for place, end in (await self._context.broker.end_offsets(places - self._upgraded)).items():
                    if end != self._seen_ends.get(place, 0) and await self._ends_upgraded(place, end):
                        self._upgraded.add(place)
                    self._seen_ends[place] = end
                if places <= self._upgraded:
                    self._stacked.add(partition)
                    _log.debug("The epochs of partition %d go in stacks.", partition)
            await asyncio.sleep(_LOOK_S)

    async def _ends_upgraded(self, place: TopicPartition, end: int) -> bool:
        """Whether the last record is of this format. It is nearly always a bookmark, which is small."""
        read = self._context.broker.read({place: max(end - 1, 0)}, end)
        for message in [message async for messages in read for message in messages]:
            try:
                return bool((saved := read_saved(message.value, place.topic)) and saved.format == FORMAT)
            except InputError:  # of a later release, which reads all that this one writes
                return True
        return False
