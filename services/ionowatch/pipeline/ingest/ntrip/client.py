"""Fetches a sourcetable, and follows a stream through every failure."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from enum import StrEnum
from time import monotonic
from typing import NoReturn, Protocol

from ionowatch.gnss.geometry import Position
from ionowatch.pipeline.ingest.ntrip import faults
from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster, check_mountpoint
from ionowatch.pipeline.ingest.ntrip.connection import NtripConnection
from ionowatch.pipeline.ingest.ntrip.faults import NotFound, NtripError, NtripLoginRefused, Unanswered
from ionowatch.pipeline.ingest.ntrip.limiter import ConnectionLimiter
from ionowatch.pipeline.ingest.ntrip.sourcetable import Mountpoint, parse_sourcetable

_LISTING_LASTS_S = 600


class StreamState(StrEnum):
    """The state of a stream's connection."""

    WAITING = "waiting"  # for a slot, or for its turn after a refused login
    CONNECTING = "connecting"
    STREAMING = "streaming"
    BACKING_OFF = "backing off"


class Sink(Protocol):
    """The receiver of a stream's bytes and changes of state.

    Its methods are called in the event loop, and must not block. What they raise ends `follow_stream`.
    """

    def connected(self) -> None:
        """Note that a new connection begins, so that what is left of a frame from the last one is void."""

    def data(self, chunk: bytes) -> bool:
        """Takes up to 64 KiB, cut anywhere. True if that completed a good frame."""

    def state(self, state: StreamState, detail: str) -> None:
        """Note a change of state.

        `detail` is the cause and the remedy when waiting or backing off, and else empty.
        """


async def fetch_sourcetable(
    caster: NtripCaster, account: NtripAccount | None = None, limiter: ConnectionLimiter | None = None
) -> list[Mountpoint]:
    """Fetch a caster's mountpoints, or raise NtripError.

    It never waits for a slot, since streams may hold theirs for ever.

    With no slot free, or soon after a refused login, it asks without the account, as most casters allow.
    """
    limiter = limiter or ConnectionLimiter()
    login = limiter.login(caster, account)
    used = None if limiter.is_full(account) or not login.is_due() else account
    try:
        async with limiter.slot(used):
            try:
                table = await _ask(caster, used, limiter)
            except Unanswered:
                if caster.version == 1:
                    raise
                table = await _ask(replace(caster, version=1), used, limiter)
    except NtripLoginRefused as fault:
        if used == account:
            login.refused("", str(fault))
            raise
        raise NtripError(
            login.refusal
            or "the sourcetable needs a login, and all of the account's streams are in use. "
            "Name the mountpoints in full, or choose fewer."
        ) from None
    return _listed(table, caster, limiter)


async def follow_stream(
    caster: NtripCaster,
    account: NtripAccount | None,
    mountpoint: str,
    limiter: ConnectionLimiter,
    sink: Sink,
    gga_m: Position | None = None,
) -> NoReturn:
    """Pass a mountpoint's bytes to `sink`, and reconnect after every failure, until cancelled.

    With `gga_m`, the caster is sent that position for as long as the stream is open.
    """
    check_mountpoint(mountpoint)
    login = limiter.login(caster, account)

    def on_stream() -> None:
        login.accepted(mountpoint)
        sink.connected()
        sink.state(StreamState.STREAMING, "")

    wait_s, version = 0.0, caster.version
    while True:
        fault: NtripError
        async with limiter.stream(
            caster, account, mountpoint, lambda why: sink.state(StreamState.WAITING, why)
        ):
            sink.state(StreamState.CONNECTING, "")
            connection = NtripConnection(
                replace(caster, version=version),
                account,
                mountpoint,
                on_stream,
                sink.data,
                limiter.read_budget,
                gga_m,
            )
            try:
                # Version 1 answers an unknown mountpoint with its sourcetable.
                _listed(await connection.run(), caster, limiter)
                fault = NotFound()
            except NtripError as raised:
                fault = raised
        if isinstance(fault, NtripLoginRefused):
            login.refused(mountpoint, str(fault))
        elif isinstance(fault, NotFound):
            fault = faults.of_mountpoint(mountpoint, await _names(caster, account, limiter))
        if isinstance(fault, Unanswered) and caster.version == 2:
            version = 1 if version == 2 else 2
        elif not connection.was_steady:
            version = caster.version
        wait_s = caster.wait_after_s(0 if connection.was_steady else wait_s)
        sink.state(StreamState.BACKING_OFF, f"{fault} The next try is in {wait_s:g} s.")
        await asyncio.sleep(wait_s)


async def _ask(caster: NtripCaster, account: NtripAccount | None, limiter: ConnectionLimiter) -> bytes:
    await limiter.pace(caster)
    return await NtripConnection(caster, account).run()


def _listed(table: bytes, caster: NtripCaster, limiter: ConnectionLimiter) -> list[Mountpoint]:
    mountpoints = parse_sourcetable(table)
    limiter.listing(caster).note(tuple(mountpoint.name for mountpoint in mountpoints))
    return mountpoints


async def _names(
    caster: NtripCaster, account: NtripAccount | None, limiter: ConnectionLimiter
) -> tuple[str, ...]:
    """List the caster's mountpoints, from a cache.

    However many streams are unknown, they share one request.
    """
    listing = limiter.listing(caster)
    async with listing.fetching:
        if monotonic() - listing.seen_s > _LISTING_LASTS_S:
            listing.note(listing.names)
            with suppress(NtripError):
                await fetch_sourcetable(caster, account, limiter)
    return listing.names
