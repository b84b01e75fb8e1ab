"""The one thread that talks to ClickHouse and saves state, so that neither holds up a stream."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ionowatch.errors import InputError
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.connection import explaining_faults
from ionowatch.pipeline.store.live import Batch, insert_batches

Result = TypeVar("Result")

MAX_ROWS = 1_000_000  # that may wait for the store: over an hour of 130 stations
_BATCH_ROWS = 20_000  # each takes about a kilobyte on its way
_PERIOD_S = 2.0
_TIMEOUT_S = 15.0  # for one insert, before the store is said to hang

_log = logging.getLogger(__name__)


class Writer:
    """Inserts rows and saves state in a background thread.

    A save runs only once the rows put before it are stored, so no state is ahead of the store.
    """

    def __init__(self, store: Store) -> None:
        self.stored_rows = self.dropped_rows = self.waiting_rows = 0
        self._store, self._version, self._refusal = store, 0, ""
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._batches: deque[Batch] = deque()
        self._in_hand: list[Batch] = []  # those of the insert that is under way, or that failed
        self._inserting_since_s: float | None = None
        self._put = self._done = 0  # batches so far
        self._saves: dict[str, tuple[int, Callable[[], None]]] = {}
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str:
        return f"{self._store.address}: it doesn't answer." if self._hangs() else self._refusal

    def put(self, batch: Batch) -> None:
        with self._lock:
            self._batches.append(batch)
            self._put, self.waiting_rows = self._put + 1, self.waiting_rows + batch.size
            while self.waiting_rows > MAX_ROWS and self._batches:
                if not self.dropped_rows:
                    _log.error(
                        "Over %d rows are waiting for the store, so the oldest are being dropped.", MAX_ROWS
                    )
                self.dropped_rows += self._settle([self._batches.popleft()])

    def save(self, name: str, action: Callable[[], None], needs_store: bool = True) -> None:
        """Queue an action to run once the rows put so far are stored.

        It replaces any save of that name that is still waiting.
        """
        with self._lock:
            self._saves[name] = self._put * needs_store, action

    def ask(self, name: str, action: Callable[[Store], Result]) -> Future[Result]:
        """Run an action in the writer's thread, which has the connection.

        It replaces any of that name that still waits.
        """
        answer: Future[Result] = Future()

        def run() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(action(self._store))
                except Exception as fault:
                    answer.set_exception(fault)

        self.save(name, run, needs_store=False)
        return answer

    def close(self) -> None:
        """Store what is waiting, if the store answers."""
        self._closing.set()
        while self._thread.is_alive() and not self._hangs():
            self._thread.join(0.1)

    def _hangs(self) -> bool:
        since_s = self._inserting_since_s
        return since_s is not None and time.monotonic() - since_s > _TIMEOUT_S

    def _run(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_PERIOD_S)
            self._run_saves()
            while self._store_some():
                self._run_saves()
            self._run_saves()

    def _store_some(self) -> bool:
        """Insert some of the waiting rows, and return whether to go on at once."""
        with self._lock:
            size = sum(batch.size for batch in self._in_hand)
            while self._batches and size < _BATCH_ROWS:
                self._in_hand.append(self._batches.popleft())
                size += self._in_hand[-1].size
        if not self._in_hand:
            return False
        # A window that was stored while it was open must give way to its later self.
        self._version, self._inserting_since_s = max(time.time_ns(), self._version + 1), time.monotonic()
        try:
            with explaining_faults(self._store.address):
                insert_batches(self._store.client, self._in_hand, [self._version] * len(self._in_hand))
        except Exception as fault:
            if not isinstance(fault, InputError) and not self._refusal:
                _log.exception("A fault in ionowatch itself, as it stored rows.")
            self._refusal = str(fault)
            return False
        finally:
            self._inserting_since_s = None
        with self._lock:
            self.stored_rows += self._settle(self._in_hand)
        self._refusal, self._in_hand = "", []
        return size >= _BATCH_ROWS or self._closing.is_set()

    def _settle(self, batches: list[Batch]) -> int:
        size = sum(batch.size for batch in batches)
        self._done, self.waiting_rows = self._done + len(batches), self.waiting_rows - size
        return size

    def _run_saves(self) -> None:
        with self._lock:
            # Once rows are being dropped, waiting would only let the journals fill the disk.
            losing = bool(self._refusal) and self.waiting_rows > 0.9 * MAX_ROWS
            due = [name for name, (after, _) in self._saves.items() if after <= self._done or losing]
            actions = [self._saves.pop(name)[1] for name in due]
        for name, action in zip(due, actions, strict=True):
            try:
                action()
            except OSError as fault:
                _log.error("%s can't be saved: %s. Check the disk.", name, fault)
