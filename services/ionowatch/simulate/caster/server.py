"""The caster: one task for each client, which takes from its feed only as fast as the client reads."""

import asyncio
import hmac
import ipaddress
import os
import socket
from collections.abc import Iterable
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Self

from ionowatch.errors import InputError
from ionowatch.simulate.caster import protocol
from ionowatch.simulate.caster.feed import Feed

_LARGEST_REQUEST_BYTES = 8192
_BUFFER_BYTES = 64 * 1024  # for each client, in the process and again in the kernel
_WAITING_CLIENTS = 1024
_LINGER_S = 1.0


@dataclass(frozen=True)
class Account:
    """The login that a caster asks for, and its limit of streams."""

    user: str
    password: str = field(repr=False)
    streams: int | None = None  # how many may be open at once

    def __post_init__(self) -> None:
        if not self.user or ":" in self.user:
            raise InputError(f"the user can't be {self.user!r}: give a name with no colon.")
        if self.streams is not None and self.streams < 1:
            raise InputError(f"the limit of streams can't be {self.streams}: give 1 or more.")


class Caster:
    """An Ntrip caster that serves while it is entered with `async with`.

    Port 0 takes a free one, which `port` then gives.

    A client is dropped when it takes `patience_s` to make its request, or to make room for more data.
    """

    def __init__(
        self,
        feeds: Iterable[Feed],
        port: int = 0,
        account: Account | None = None,
        host: str = "127.0.0.1",
        patience_s: float = 120.0,
    ) -> None:
        _check_address(host, port)
        self.host, self.port = host, port
        self.streams = 0  # how many are open
        self._account, self._patience_s = account, patience_s
        self._clients: set[asyncio.Task[None]] = set()
        self._feeds: dict[str, Feed] = {}
        for feed in feeds:
            if self._feeds.setdefault(feed.listing.name, feed) is not feed:
                raise InputError(f"two mountpoints are named {feed.listing.name}. Rename one of them.")

    async def __aenter__(self) -> Self:
        try:
            self._server = await asyncio.start_server(
                self._accept, self.host, self.port, limit=_LARGEST_REQUEST_BYTES, backlog=_WAITING_CLIENTS
            )
        except OSError as fault:
            cause = os.strerror(fault.errno or 0)
            remedy = "Give another port, or 0 for any free one."
            raise InputError(f"can't listen on {self.host} port {self.port}: {cause}. {remedy}") from None
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *fault: object) -> None:
        self._server.close()
        for client in self._clients:
            client.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)
        await self._server.wait_closed()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if not self._server.is_serving():
            writer.transport.abort()
            return
        client = asyncio.create_task(self._serve(reader, writer))
        self._clients.add(client)
        client.add_done_callback(self._clients.discard)
        client.add_done_callback(lambda _: writer.transport.abort())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):  # the client has gone, or has run out of time
            async with asyncio.timeout(self._patience_s):
                request = await _read_request(reader)
            if request is None:
                reason = f"Send an Ntrip request of at most {_LARGEST_REQUEST_BYTES} bytes."
                await self._finish(reader, writer, protocol.refusal(2, HTTPStatus.BAD_REQUEST, reason))
            elif reply := self._reply_without_stream(request):
                await self._finish(reader, writer, reply)
            else:
                await self._stream(reader, writer, request)

    def _reply_without_stream(self, request: protocol.Request) -> bytes | None:
        version, account = request.version, self._account
        if request.method != "GET":
            return protocol.refusal(version, HTTPStatus.NOT_IMPLEMENTED, "This caster takes only GET.")
        if request.mountpoint not in self._feeds:
            if request.mountpoint and version == 2:
                return protocol.refusal(
                    version, HTTPStatus.NOT_FOUND, "No such mountpoint. GET / lists them."
                )
            lines = [feed.listing.line(protected=account is not None) for feed in self._feeds.values()]
            return protocol.sourcetable(version, lines)
        if account is None:
            return None
        if not hmac.compare_digest(request.credentials, os.fsencode(f"{account.user}:{account.password}")):
            return protocol.refusal(version, HTTPStatus.UNAUTHORIZED, "Wrong user or password.")
        if account.streams is not None and self.streams >= account.streams:
            reason = f"Too many connections: this account's limit of streams is {account.streams}."
            return protocol.refusal(version, HTTPStatus.TOO_MANY_REQUESTS, reason)
        return None

    async def _finish(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, reply: bytes) -> None:
        writer.transport.set_write_buffer_limits(0)
        await self._send(writer, reply)
        writer.write_eof()
        # Closing with input unread would reset the connection, and could cost the client the reply.
        async with asyncio.timeout(_LINGER_S):
            await _until_closed(reader)

    async def _stream(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, request: protocol.Request
    ) -> None:
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        writer.transport.set_write_buffer_limits(_BUFFER_BYTES)
        self.streams += 1
        try:
            async with asyncio.TaskGroup() as tasks:
                playing = tasks.create_task(self._play(writer, request))
                await _until_closed(reader)
                playing.cancel()
        except* OSError:
            pass  # as in _serve
        finally:
            self.streams -= 1

    async def _play(self, writer: asyncio.StreamWriter, request: protocol.Request) -> None:
        await self._send(writer, protocol.stream_head(request.version))
        async with aclosing(self._feeds[request.mountpoint].stream()) as pieces:
            async for piece in pieces:
                await self._send(writer, protocol.stream_piece(request.version, piece))

    async def _send(self, writer: asyncio.StreamWriter, data: bytes) -> None:
        writer.write(data)
        if writer.transport.get_write_buffer_size() or writer.is_closing():
            async with asyncio.timeout(self._patience_s):
                await writer.drain()


async def _read_request(reader: asyncio.StreamReader) -> protocol.Request | None:
    lines: list[str] = []
    size = 0
    while size <= _LARGEST_REQUEST_BYTES:
        try:
            line = await reader.readuntil(b"\n")
        except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            break
        if not line.strip():
            return protocol.parse_request(lines)
        lines.append(line.decode("latin-1"))
        size += len(line)
    return None


async def _until_closed(reader: asyncio.StreamReader) -> None:
    """Discard a client's input until it closes.

    A client may keep sending its position, which is of no use here.
    """
    while await reader.read(_LARGEST_REQUEST_BYTES):
        pass


def _check_address(host: str, port: int) -> None:
    try:
        loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = False
    if not loopback:
        raise InputError(f"the caster can't listen on {host!r}: give a loopback address, like 127.0.0.1.")
    if not 0 <= port <= 65535:
        raise InputError(f"the port can't be {port}: give 1 to 65535, or 0 for any free one.")
