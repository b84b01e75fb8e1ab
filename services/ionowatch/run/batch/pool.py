"""Runs tasks in worker processes, and passes on what each yields as it comes.

The pools of the standard library return only a task's final result, and give up on all tasks when one
worker dies.
"""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar, cast

from ionowatch.support.atomic import discard_drafts

_TICK_S = 0.05

Task = TypeVar("Task")
Item = TypeVar("Item")


def run_in_workers(
    work: Callable[[Task], Iterator[Item]],
    tasks: Sequence[Task],
    workers: int,
    died: Callable[[Task, int], Item],
) -> Generator[Item, None, None]:
    """Run `work` on each task in worker processes, and yield its items as they come.

    `died` makes an item of a task whose worker ended with the given exit code.
    """
    with closing(spread_as_they_come(work, iter(tasks), min(workers, len(tasks)), died)) as items:
        yield from (item for item in items if item is not None)


def spread_as_they_come(
    work: Callable[[Task], Iterator[Item]],
    arrivals: Iterator[Task | None],
    workers: int,
    died: Callable[[Task, int], Item],
) -> Generator[Item | None, None, None]:
    """Run `work` on tasks as they arrive, and yield its items.

    `arrivals` gives None while it has no task yet. None among the items is a chance to show progress.
    """
    if workers > 1:
        yield from _in_processes(work, arrivals, workers, died)
        return
    for task in arrivals:
        if task is None:
            time.sleep(_TICK_S)
        else:
            yield from work(task)
        yield None


def _in_processes(
    work: Callable[[Task], Iterator[Item]],
    arrivals: Iterator[Task | None],
    workers: int,
    died: Callable[[Task, int], Item],
) -> Iterator[Item | None]:
    processes, busy, idle = dict[Connection, BaseProcess](), dict[Connection, Task](), list[Connection]()

    def hand_out() -> bool:
        """Give tasks to free workers, and return whether more may come."""
        while len(busy) < workers:
            try:
                if (task := next(arrivals)) is None:
                    break
            except StopIteration:
                while idle:
                    idle.pop().close()
                return False
            if idle:
                pipe = idle.pop()
            else:
                pipe, processes[pipe] = _start(work)
            busy[pipe] = task
            with suppress(OSError):  # reading will show that it died
                pipe.send(task)
        return True

    try:
        while hand_out() or busy:
            if not busy:
                time.sleep(_TICK_S)
            for pipe in cast(list[Connection], wait(list(busy), _TICK_S if busy else 0)):
                try:
                    item = pipe.recv()
                except (EOFError, OSError):
                    processes[pipe].join()
                    yield died(busy.pop(pipe), processes[pipe].exitcode or 0)
                    continue
                if item is None:
                    del busy[pipe]
                    idle.append(pipe)
                else:
                    yield item
            yield None
    finally:
        for pipe in busy:
            processes[pipe].terminate()
        for pipe, process in processes.items():
            pipe.close()
            process.join()


def _start(work: Callable[[Any], Iterator[Any]]) -> tuple[Connection, BaseProcess]:
    # The embedded ClickHouse has threads, which a fork would break.
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(work, theirs), daemon=True)
    # Ctrl-C is for the parent alone, and a child inherits that it is ignored.
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process.start()
    finally:
        signal.signal(signal.SIGINT, before)
    theirs.close()
    return ours, process


def _serve(work: Callable[[Any], Iterator[Any]], pipe: Connection) -> None:
    signal.signal(signal.SIGTERM, _quit)
    with suppress(EOFError, ConnectionError):
        while True:
            for item in work(pipe.recv()):
                pipe.send(item)
            pipe.send(None)


def _quit(*_: object) -> None:
    """Discard drafts, and end the worker at once.

    An exception could be swallowed, or strike while a library holds a lock.
    """
    discard_drafts()
    os._exit(1)
