"""Runs tasks in threads that never hold up the end of the program."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Task], Result], tasks: Sequence[Task], count: int, stopped: threading.Event, wait_s: float
) -> Iterator[tuple[Task, Result] | None]:
    """Run tasks in threads, and yield their results as they come, or None after each `wait_s` without one.

    The threads are daemons, unlike an executor's, so that Ctrl-C doesn't wait for a silent server.
    """
    waiting = deque(tasks)
    done: SimpleQueue[tuple[Task, Result] | BaseException] = SimpleQueue()

    def serve() -> None:
        while not stopped.is_set():
            try:
                task = waiting.popleft()
            except IndexError:
                return
            try:
                done.put((task, work(task)))
            except BaseException as fault:
                done.put(fault)

    for _ in range(min(count, len(tasks))):
        threading.Thread(target=serve, daemon=True).start()
    left = len(tasks)
    while left:
        outcome = None
        with suppress(Empty):
            outcome, left = done.get(timeout=wait_s), left - 1
        if isinstance(outcome, BaseException):
            raise outcome
        yield outcome
