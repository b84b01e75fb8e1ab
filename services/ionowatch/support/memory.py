"""Hands freed memory back to the system."""

import asyncio
import ctypes
import sys
from typing import NoReturn

_EVERY_S = 10


async def keep_trimming() -> NoReturn:
    """Release the free pages of the heap now and then. glibc keeps all that lie below one in use.

    After a backlog or the loading of states, those are a fifth of a process.
    """
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    while True:
        await asyncio.sleep(_EVERY_S)
        if trim:
            trim(0)
