"""Compiles the kernels before any stream is open. Compiling would stall them all for half a minute."""

import asyncio
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numba

from ionowatch.run.rehearsal import REHEARSALS
from ionowatch.support.kernel import on_first_compile


class _Abandoned(BaseException):
    """Ends a cancelled compilation.

    It is not an Exception, which numba would take for a fault in the kernel.
    """


async def precompile_in_background() -> None:
    """Compile the kernels in a thread.

    A cancel ends it at the compiler's next pass, since exiting during one can crash.
    """
    cancelled = threading.Event()

    class Brake(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            if cancelled.is_set():
                raise _Abandoned

        def on_end(self, event: object) -> None:
            pass

    def work() -> None:
        with suppress(_Abandoned), numba.core.event.install_listener("numba:run_pass", Brake()):
            precompile()

    try:
        await asyncio.to_thread(work)
    finally:
        cancelled.set()


def precompile(*roles: str) -> None:
    """Compile or load the kernels of some roles, or else of all."""
    for role in roles or REHEARSALS:
        for rehearse in REHEARSALS[role]:
            rehearse()


@contextmanager
def second_compiler() -> Iterator[None]:
    """Once this process starts to compile, have another fill the cache from the other end."""

    def start() -> None:
        if (os.cpu_count() or 1) > 1:
            with suppress(OSError):  # then this one compiles them all
                command, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                helpers.enter_context(helper)
                helpers.callback(helper.kill)

    with ExitStack() as helpers:
        on_first_compile(start)
        yield


if __name__ == "__main__":
    gc.disable()  # it ends soon
    for backwards in reversed([each for own in REHEARSALS.values() for each in own]):
        backwards()
