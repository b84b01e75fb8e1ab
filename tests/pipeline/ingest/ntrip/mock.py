"""A scripted caster on loopback, and a sink that remembers."""

import asyncio
import contextlib
import re
import time

from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter, NtripCaster, StreamState, follow_stream
from tests.waiting import until

ICY = b"ICY 200 OK\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n"
REFUSAL = b"HTTP/1.1 401 Unauthorized\r\n\r\n"
FRAME = b"\xd3\x00\x13" + bytes(range(22))


def record(
    name, messages="1006(10),1077(1)", form="RTCM 3.2", carrier=2, lat=-22.12, lon=-51.41, nmea=0, solution=0
):
    return (
        f"STR;{name};Town;{form};{messages};{carrier};GPS+GLO;NET;BRA;{lat};{lon};"
        f"{nmea};{solution};X;none;B;N;1;\r\n"
    )


def table(*records):
    return ("".join(records) + "ENDSOURCETABLE\r\n").encode()


TABLE = b"SOURCETABLE 200 OK\r\n\r\n" + table(record("PPTE0"), record("PPTE1", "1004(1)"), record("BELE0"))


def chunk(body):
    return b"%x\r\n%s\r\n" % (len(body), body)


class Client:
    """The caster's side of one connection."""

    def __init__(self, request, reader, writer):
        self.request, self.mountpoint = request, request.split()[1][1:].decode()
        self.at_s = time.monotonic()
        self._reader, self._writer = reader, writer

    async def send(self, data):
        self._writer.write(data)
        await self._writer.drain()
        await asyncio.sleep(0)

    async def line(self):
        return await self._reader.readline()

    async def stall(self):
        await self._reader.read()

    async def stream(self, head=ICY, data=FRAME):
        await self.send(head)
        while not self._reader.at_eof():
            await self.send(data)
            await asyncio.sleep(0.005)


def answering(reply):
    return lambda client: client.send(reply)


class MockCaster:
    def __init__(self, script, port=0, tls=None):
        self.script, self.port, self.clients = script, port, []
        self._tls, self._tasks = tls, set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port, ssl=self._tls)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await cancel(*self._tasks)

    def caster(self, **changes):
        quick = {"first_wait_s": 0.01, "longest_wait_s": 0.04, "spacing_s": 0, "tls": bool(self._tls)}
        return NtripCaster("mock", "127.0.0.1", self.port, **quick | changes)

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        ends = (OSError, asyncio.IncompleteReadError, asyncio.CancelledError)
        with contextlib.suppress(*ends), contextlib.closing(writer):
            self.clients.append(client := Client(await reader.readuntil(b"\r\n\r\n"), reader, writer))
            await self.script(client)


class Memory:
    def __init__(self):
        self.connections, self.chunks, self.states = 0, [], []

    def connected(self):
        self.connections += 1

    def data(self, chunk):
        self.chunks.append(chunk)
        return b"\xd3" in chunk

    def state(self, state, detail):
        self.states.append((state, detail))

    @property
    def body(self):
        return b"".join(self.chunks)

    @property
    def now(self):
        return self.states[-1][0] if self.states else None

    @property
    def faults(self):
        return [detail for state, detail in self.states if state == StreamState.BACKING_OFF]

    @property
    def waits_s(self):
        return [float(re.search(r"try is in (\S+) s", fault)[1]) for fault in self.faults]


async def cancel(*tasks):
    for task in tasks:
        task.cancel()
    for outcome in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(outcome, Exception):
            raise outcome


@contextlib.asynccontextmanager
async def following(caster, *mountpoints, account=None, limiter=None, gga_m=None):
    limiter, sinks = limiter or ConnectionLimiter(), [Memory() for _ in mountpoints]
    pairs = zip(mountpoints, sinks, strict=True)
    tasks = [
        asyncio.create_task(follow_stream(caster, account, name, limiter, sink, gga_m))
        for name, sink in pairs
    ]
    try:
        yield sinks
    finally:
        await cancel(*tasks)


async def watch(script, enough=lambda sink: sink.faults, mountpoint="PPTE0", account=None, **changes):
    """Follows one stream until there is enough to judge, which by default is its first fault."""
    async with (
        MockCaster(script) as server,
        following(server.caster(**changes), mountpoint, account=account) as (sink,),
    ):
        await until(lambda: enough(sink))
    return sink, server
