"""One request to a caster, within limits of time and rate.

The body goes from the socket to its taker in a plain callback, so a read costs no task. The loop reads each
socket once in a turn, so a flood can't hold up the other streams. A single epoch is taken in the next turn:
the processor is quicker at the same short step for many streams than at all the steps for each.
"""

import asyncio
import functools
import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import cast

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position
from ionowatch.pipeline.ingest.ntrip import faults, wire
from ionowatch.pipeline.ingest.ntrip.caster import NtripAccount, NtripCaster
from ionowatch.pipeline.ingest.ntrip.faults import NtripError, Unanswered
from ionowatch.pipeline.ingest.ntrip.read_budget import READ_BYTES, ReadBudget
from ionowatch.support.tls import client_context

GGA_EVERY_S = 10.0

_EPOCH_BYTES = 4096
_MAX_SOURCETABLE_BYTES = 8 * 2**20  # 40,000 mountpoints
_SOURCETABLE_SILENCES = 3  # the time for a whole sourcetable
_RESPITE_S = 0.5  # after a big read, while the process is crowded. It still lets 16 KiB a second through.
_LAST_LINE = b"\nENDSOURCETABLE"


@functools.cache  # loading the system's authorities holds up the loop for tens of milliseconds
def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return client_context(ca_file)
    except InputError as fault:
        raise NtripError(str(fault)) from None


class NtripConnection(asyncio.BufferedProtocol):
    """A request for the sourcetable, or for a stream if there is a mountpoint."""

    def __init__(
        self,
        caster: NtripCaster,
        account: NtripAccount | None,
        mountpoint: str = "",
        on_stream: Callable[[], None] = lambda: None,
        on_data: Callable[[bytes], bool] = lambda _: False,
        read_budget: ReadBudget | None = None,
        gga_m: Position | None = None,
    ) -> None:
        self._caster, self._mountpoint, self._gga_m = caster, mountpoint, gga_m
        self._on_stream, self._on_data, self._read_budget = on_stream, on_data, read_budget or ReadBudget()
        self._request, self._reply = (
            wire.request(caster, account, mountpoint, gga_m),
            wire.ReplyParser(account),
        )
        self._unread = b""  # it waits for its turn
        self._table = bytearray(b"\n")
        self._streaming = False
        self._over = asyncio.Event()
        self._fault: Exception | None = None
        self._first_good_s: float | None = None
        self._alive_s = self._read_s = monotonic()
        self._heard_s = 0.0  # when the stream last brought anything, good or not
        self._allowed_bytes = self._burst_bytes = caster.most_bytes_per_s * caster.burst_s

    @property
    def was_steady(self) -> bool:
        """Whether good data flowed for long enough to show that the caster is well."""
        lasted = (
            self._first_good_s is not None and self._alive_s - self._first_good_s >= self._caster.steady_s
        )
        return lasted and self._allowed_bytes >= 0

    async def run(self) -> bytes:
        """Make the request, and return the sourcetable if that is the answer.

        A stream can only end in an exception.
        """
        transport = await self._connect()
        try:
            self._alive_s = monotonic()
            transport.write(self._request)
            while not self._over.is_set():
                if (left_s := self._alive_s + self._timeout_s() - monotonic()) <= 0:
                    raise self._of_silence()
                with suppress(TimeoutError):
                    async with asyncio.timeout(left_s):
                        await self._over.wait()
        finally:
            self._over.set()
            transport.abort()
        if self._fault:
            raise self._fault
        return bytes(self._table)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._read_budget.buffer

    def buffer_updated(self, nbytes: int) -> None:
        is_waiting = bool(self._unread)
        self._unread += self._read_budget.buffer[:nbytes]
        if not is_waiting and nbytes > _EPOCH_BYTES and self._read_budget.has_time():
            return self._work()
        if not is_waiting:
            self._read_budget.wait(self._work)
        if is_waiting or nbytes > _EPOCH_BYTES:  # to pause for a single epoch would cost more than it saves
            self._transport.pause_reading()

    def _work(self) -> None:
        data, self._unread = self._unread, b""
        if data and not self._over.is_set():
            try:
                self._take(data)
            except Exception as fault:  # the loop would only log it
                self._finish(fault)
        if len(data) > READ_BYTES // 2 and self._read_budget.is_crowded():
            self._transport.pause_reading()
            asyncio.get_running_loop().call_later(_RESPITE_S, self._resume)
        else:
            self._resume()

    def _resume(self) -> None:
        if not (self._over.is_set() or self._transport.is_closing() or self._transport.is_reading()):
            self._transport.resume_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._unread:
            self._work()
        if not self._over.is_set():
            try:
                self._reply.last_words()
                self._finish(self._of_closing())
            except NtripError as fault:
                self._finish(fault)

    async def _connect(self) -> asyncio.Transport:
        caster = self._caster
        context = tls_context(caster.ca_file) if caster.tls else None
        try:
            async with asyncio.timeout(caster.silence_s):
                loop = asyncio.get_running_loop()
                transport, _ = await loop.create_connection(
                    lambda: self, caster.host, caster.port, ssl=context
                )
        except OSError as fault:
            raise faults.of_connecting(fault, caster) from None
        return transport

    def _take(self, data: bytes) -> None:
        reply = self._reply
        body = reply.feed(data)
        if not reply.accepted:
            return
        if reply.is_sourcetable or not self._mountpoint:
            self._take_table(body)
        elif reply.is_web_page:
            raise self._of_closing()
        else:
            self._take_stream(body, len(data))
        if reply.broken:
            raise NtripError("the caster's chunked reply is garbled. If that lasts, set version = 1.")
        if reply.ended:
            self._finish(self._of_closing())

    def _take_stream(self, body: bytes, read_bytes: int) -> None:
        now_s, rate = monotonic(), self._caster.most_bytes_per_s
        if not self._streaming:
            self._streaming, self._alive_s = True, now_s
            self._send_gga()
            self._on_stream()
        earned_bytes = (now_s - self._read_s) * rate
        self._allowed_bytes = min(self._allowed_bytes + earned_bytes, self._burst_bytes) - read_bytes
        self._read_s = now_s
        if self._allowed_bytes < 0:
            raise NtripError(
                f"the stream is faster than {rate:,.0f} bytes a second. "
                "If it is meant to be, raise most_bytes_per_s."
            )
        if body:
            self._heard_s = now_s
            if self._on_data(body):
                self._alive_s = now_s
                if self._first_good_s is None:
                    self._first_good_s = now_s

    def _send_gga(self) -> None:
        if self._gga_m and not self._over.is_set() and not self._transport.is_closing():
            if not self._transport.get_write_buffer_size():
                self._transport.write(f"{wire.gga(self._gga_m)}\r\n".encode())
            asyncio.get_running_loop().call_later(GGA_EVERY_S, self._send_gga)

    def _take_table(self, body: bytes) -> None:
        self._table += body
        if _LAST_LINE in self._table[-len(body) - len(_LAST_LINE) :]:
            self._finish(None)
        elif len(self._table) > _MAX_SOURCETABLE_BYTES:
            raise NtripError(
                f"the sourcetable goes on past {_MAX_SOURCETABLE_BYTES // 2**20} MiB. "
                "Check that this host and port are an Ntrip caster's."
            )

    def _finish(self, fault: Exception | None) -> None:
        if not self._over.is_set():
            self._fault = fault
            self._over.set()

    def _timeout_s(self) -> float:
        is_table = self._reply.accepted and not self._streaming
        return self._caster.silence_s * (_SOURCETABLE_SILENCES if is_table else 1)

    def _of_silence(self) -> NtripError:
        span = f"{self._timeout_s():g} s"
        if not self._reply.accepted:
            return NtripError(
                f"the caster gave no answer in {span}. Check the port, and whether it needs https://."
            )
        if not self._streaming:
            return NtripError(f"the sourcetable did not come whole in {span}. Try again, or raise silence_s.")
        if self._heard_s > self._alive_s:
            return NtripError(f"the stream held no RTCM 3 for {span}. Choose a mountpoint in that format.")
        if not self._heard_s and not self._gga_m:
            return NtripError(
                f"the stream was silent for {span}, from its start. If the caster waits for a position, set "
                "gga = true. If the epochs are further apart, raise silence_s. Else tell the operator."
            )
        return NtripError(
            f"the stream was silent for {span}. If its epochs are further apart, raise silence_s. "
            "Else, if that lasts, tell the station's operator."
        )

    def _of_closing(self) -> NtripError:
        if not self._reply.accepted:
            return Unanswered(
                "the caster hung up without an answer. "
                "Check the port, whether it needs https://, and that the caster hasn't barred this address."
            )
        if self._streaming:
            return NtripError(
                "the caster closed the stream. If that keeps happening, check the account's limit of streams."
            )
        if self._reply.is_web_page:
            return NtripError("the answer is a web page. Check the port: a caster's is usually 2101.")
        return NtripError("the sourcetable is cut short. Try again, and check that this is a caster's port.")
