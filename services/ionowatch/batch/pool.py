"""Runs tasks in worker processes, and passes on what each yields as it comes.

The pools of the standard library return only a task's final result, and give up on all tasks when one
worker dies.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar, cast

from ionowatch.atomic import discard_drafts

Task = TypeVar("Task")
Item = TypeVar("Item")


def spread(
    work: Callable[[Task], Iterator[Item]],
    tasks: Sequence[Task],
    workers: int,
    died: Callable[[Task, int], Item],
) -> Iterator[Item]:
    """`died` makes an item of a task whose worker ended with the given exit code."""
    if min(workers, len(tasks)) <= 1:
        for task in tasks:
            yield from work(task)
        return

    waiting, processes, busy = (
        list(reversed(tasks)),
        dict[Connection, BaseProcess](),
        dict[Connection, Task](),
    )

    def hand_out(pipe: Connection) -> None:
        busy[pipe] = waiting.pop()
        with suppress(OSError):  # reading will show that it died
            pipe.send(busy[pipe])

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pipe, processes[pipe] = _start(work)
                hand_out(pipe)
            for pipe in cast(list[Connection], wait(list(busy))):
                try:
                    item = pipe.recv()
                except (EOFError, OSError):
                    processes[pipe].join()
                    yield died(busy.pop(pipe), processes[pipe].exitcode or 0)
                    continue
                if item is not None:
                    yield item
                elif waiting:
                    hand_out(pipe)
                else:
                    del busy[pipe]
                    pipe.close()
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
    """An exception could be swallowed, or strike while a library holds a lock."""
    discard_drafts()
    os._exit(1)
