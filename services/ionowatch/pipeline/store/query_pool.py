"""Runs the API's queries beside the event loop, a few at a time, and stops those that nobody waits for."""

import asyncio
import logging
import threading
import uuid
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, cast

from ionowatch.errors import ApiError, InputError
from ionowatch.model.store_reader import CALLER
from ionowatch.pipeline.store.address import FolderAddress
from ionowatch.pipeline.store.connection import explaining_faults
from ionowatch.pipeline.store.days import Store
from ionowatch.support.background import in_background

MAX_AT_ONCE = 4
LONGEST_S = 25  # ClickHouse enforces this one
TIMEOUT_S = 30
_STOPPING_S = 10

Columns = Sequence[Sequence[Any]]
Hints = Mapping[str, Any]  # settings that only make a query quicker, and are left out where they are refused

_log = logging.getLogger(__name__)


class FairPlaces:
    """A semaphore that first serves whoever holds fewest places, and keeps the last for one with none."""

    def __init__(self, count: int) -> None:
        self._count, self._held = count, Counter[str]()
        self._waiting: list[tuple[str, asyncio.Future[None]]] = []

    async def acquire(self, caller: str) -> None:
        self._waiting.append((caller, turn := asyncio.get_running_loop().create_future()))
        self._grant()
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self.release(caller)
            raise

    def release(self, caller: str) -> None:
        self._held -= Counter([caller])
        self._grant()

    def _grant(self) -> None:
        self._waiting = [each for each in self._waiting if not each[1].done()]
        while self._waiting:
            caller, turn = first = min(self._waiting, key=lambda each: self._held[each[0]])
            if self._held.total() + bool(self._held[caller]) >= self._count:
                return
            self._waiting.remove(first)
            self._held[caller] += 1
            turn.set_result(None)


class QueryPool:
    """A pool of clients for the API's queries.

    Each query has a client to itself: one of the embedded engine's runs only one query at a time.
    """

    def __init__(self, connect: Callable[[], Store]) -> None:
        self.fault = ""  # of the last query, for the operator
        self._connect, self._idle, self._lock = connect, list[Store](), threading.Lock()
        self._places, self._stopping = FairPlaces(MAX_AT_ONCE), set[asyncio.Task[None]]()
        self._closed = False

    async def read(self, query: str, parameters: Mapping[str, Any], hints: Hints | None = None) -> Columns:
        """The columns of the result, or none if it has no rows."""
        try:
            async with asyncio.timeout(TIMEOUT_S):
                columns = await self._read(query, dict(parameters), hints or {})
        except TimeoutError:
            self._note(f"The store gave no answer in {TIMEOUT_S} s.")
        except InputError as fault:
            if "Code: 159." in str(fault):  # its name, TIMEOUT_EXCEEDED, may be cut off the end
                raise ApiError(
                    "DEADLINE_EXCEEDED", f"the query took over {LONGEST_S} s. Narrow the filter or the range."
                ) from None
            self._note(str(fault))
        else:
            self._note("")
            return columns
        # The cause names our servers, so it goes only to the log.
        raise ApiError("UNAVAILABLE", "the store can't be read now. Try again later. Live values go on.")

    async def close(self) -> None:
        await asyncio.gather(*self._stopping)
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
        for store in idle:
            store.close()

    async def _read(self, query: str, parameters: dict[str, Any], hints: Hints) -> Columns:
        await self._places.acquire(caller := CALLER.get())
        name, unwanted = str(uuid.uuid4()), threading.Event()
        run = partial(self._run, query, parameters, hints, name, unwanted)
        running = asyncio.create_task(in_background(run))
        try:
            await asyncio.wait([running])
        except asyncio.CancelledError:
            unwanted.set()
            self._stopping.add(stopping := asyncio.create_task(self._stop(running, name, caller)))
            stopping.add_done_callback(self._stopping.discard)
            raise
        self._places.release(caller)
        return running.result()

    def _run(
        self, query: str, parameters: dict[str, Any], hints: Hints, name: str, unwanted: threading.Event
    ) -> Columns:
        with self._borrowed() as store:
            if unwanted.is_set():
                return []
            # Packing a reply takes longer than sending it over a local network.
            settings = {"query_id": name} | _allowed(
                store, log_comment=name, max_execution_time=LONGEST_S, enable_http_compression=0, **hints
            )
            found = store.client.query(query, parameters, settings, column_oriented=True)
            with found.column_block_stream as blocks:
                columns = [_joined(parts) for parts in zip(*blocks, strict=True)]
            return columns if columns and len(columns[0]) else []

    async def _stop(self, running: asyncio.Task[Columns], name: str, caller: str) -> None:
        """Kill a query repeatedly until it ends, since it may not have reached ClickHouse yet."""
        try:
            async with asyncio.timeout(_STOPPING_S):
                while not running.done():
                    with suppress(InputError):
                        await in_background(partial(self._kill, name))
                    await asyncio.wait([running], timeout=0.2)
        except TimeoutError:
            _log.warning("A query that nobody waits for has not stopped in %d s.", _STOPPING_S)
        finally:
            self._places.release(caller)
            if not running.cancel():
                running.exception()  # nobody wants it, and asyncio would log it

    def _kill(self, name: str) -> None:
        with self._borrowed() as store:
            if isinstance(store.address, FolderAddress):  # the embedded engine chooses its own query ids
                store.client.query("KILL QUERY WHERE Settings['log_comment'] = {name:String}", {"name": name})
            elif replacing := _allowed(store, replace_running_query=1):  # this needs no grant
                store.client.query("SELECT 1", settings={"query_id": name} | replacing)
            else:
                store.client.query("KILL QUERY WHERE query_id = {name:String}", {"name": name})

    @contextmanager
    def _borrowed(self) -> Iterator[Store]:
        with self._lock:
            idle = self._idle.pop() if self._idle else None
        store = idle or self._connect()
        try:
            with explaining_faults(store.address):
                yield store
        finally:
            with self._lock:
                if not (closed := self._closed):
                    self._idle.append(store)
            if closed:
                store.close()

    def _note(self, fault: str) -> None:
        if fault and not self.fault:
            _log.error("Queries fail: %s", fault)
        elif self.fault and not fault:
            _log.info("The store answers queries again.")
        self.fault = fault


def _joined(parts: Sequence[Sequence[Any]]) -> Sequence[Any]:
    """Join the blocks of one column. Numbers stay packed, so that numpy can take them whole."""
    column: Any = array(parts[0].typecode) if isinstance(parts[0], array) else []
    for part in parts:
        column.extend(part)
    return cast(Sequence[Any], column)


def _allowed(store: Store, **settings: Any) -> dict[str, Any]:
    """Keep the settings that the account may change. Its profile may forbid some, or all."""
    known = store.client.server_settings
    return {name: value for name, value in settings.items() if name in known and not known[name].readonly}
