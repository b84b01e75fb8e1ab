"""Decides when freed memory goes back to the system. It does nothing where the C library is not glibc."""

import ctypes
import sys
from typing import Any, NoReturn

_EVERY_S = 10
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def keep_freed_memory() -> None:
    """Keep it for the next block of a file, which would otherwise have to fault each page in again."""
    if tune := _of_glibc("mallopt"):
        tune(_TRIM_THRESHOLD, 2**28)
        tune(_MMAP_THRESHOLD, 2**25)


async def keep_trimming() -> NoReturn:
    """Release the free pages of the heap now and then. glibc keeps all that lie below one in use.

    After a backlog or the loading of states, those are a fifth of a process.
    """
    import asyncio  # which a run over files has no need of

    trim = _of_glibc("malloc_trim")
    while True:
        await asyncio.sleep(_EVERY_S)
        if trim:
            trim(0)


def _of_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
