"""Plays tapes in a process of its own. Every station sends each epoch at its whole second, all at once."""

import asyncio
import multiprocessing
import time
from collections.abc import AsyncGenerator, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import NamedTuple

from benchmarks.rig.tapes import SYSTEMS, Tape
from ionowatch.cli.limits import allow_many_files
from ionowatch.gnss.time import SECOND_MS
from ionowatch.simulate.caster import Caster, Listing

_STREAMS_A_PORT = 500  # ingest spaces its connections to each caster

_ahead_s = 0  # the tapes' time less Unix time


class Mount(NamedTuple):
    name: str
    tape: Tape
    is_held: bool = False  # whether it sends only during a surge


class Playing(NamedTuple):
    pid: int
    ports: list[int]
    control: Connection

    def start(self, gps_ms: int) -> None:
        """Make that the present, here and at the caster."""
        _set_clock(ahead_s := gps_ms // SECOND_MS - int(time.time()))
        self.control.send(ahead_s)

    def surge(self, is_on: bool) -> None:
        self.control.send(is_on)


def gps_now_s() -> float:
    """The present, in the time of the tapes."""
    return time.time() + _ahead_s


def _set_clock(ahead_s: int) -> None:
    global _ahead_s
    _ahead_s = ahead_s


@contextmanager
def playing(mounts: Sequence[Mount]) -> Iterator[Playing]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_play, args=(mounts, theirs))
    process.start()
    theirs.close()
    try:
        assert process.pid
        yield Playing(process.pid, ours.recv(), ours)
    finally:
        process.kill()
        process.join()


class _Feed:
    """Its first client gets the tape from its start, which carries on the saved windows."""

    def __init__(self, mount: Mount, surge: asyncio.Event) -> None:
        self.listing = Listing(mount.name, "Simulated station", "SIMULATED", {}, SYSTEMS, 2)
        self._mount, self._surge, self._is_first = mount, surge, not mount.is_held

    async def stream(self) -> AsyncGenerator[bytes, None]:
        tape, start_s = self._mount.tape, self._mount.tape.start_ms // SECOND_MS
        at, self._is_first = 0 if self._is_first else int(gps_now_s()) - start_s, False
        yield tape.openings[at // 60]
        while at < len(tape.seconds):
            if self._mount.is_held and not self._surge.is_set():
                await self._surge.wait()
                at = int(gps_now_s()) - start_s
            await asyncio.sleep(start_s + at - gps_now_s())
            stop = max(int(gps_now_s()) - start_s, at) + 1
            yield b"".join(tape.seconds[at:stop])
            at = stop


def _play(mounts: Sequence[Mount], control: Connection) -> None:
    async def serve() -> None:
        surge = asyncio.Event()
        feeds = [_Feed(mount, surge) for mount in mounts]
        async with AsyncExitStack() as stack:
            casters = [
                await stack.enter_async_context(Caster(feeds[first : first + _STREAMS_A_PORT]))
                for first in range(0, len(feeds), _STREAMS_A_PORT)
            ]
            control.send([caster.port for caster in casters])
            _set_clock(await asyncio.to_thread(control.recv))
            while True:  # until the benchmark ends, and the pipe with it
                (surge.set if await asyncio.to_thread(control.recv) else surge.clear)()

    allow_many_files()
    asyncio.run(serve())
