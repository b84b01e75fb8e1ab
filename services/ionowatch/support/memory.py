"""Decides when freed memory goes back to the system. It does nothing where the C library is not glibc."""

import ctypes
import mmap
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_EVERY_S = 10
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them
_MADV_COLD = 20  # as mman.h numbers it, since Linux 5.4
# A library's mapping in smaps that is read-only, and whose pages are all as the file has them.
_UNCHANGED = re.compile(
    r"^(\w+)-(\w+) r-.p .* /.*\.so[.\d]*\n(?:[A-Z].*\n)*?Anonymous: +0 kB\n(?:[A-Z].*\n)*?Swap: +0 kB$", re.M
)


def keep_freed_memory() -> None:
    """Keep it for the next block of rows, which would otherwise have to fault each page in again."""
    if tune := _of_glibc("mallopt"):
        tune(_TRIM_THRESHOLD, 2**28)
        tune(_MMAP_THRESHOLD, 2**25)


def release_library_code() -> None:
    """Unmap the libraries' code, and mark it as the first to reclaim. What is used again comes back.

    Most of ClickHouse's and LLVM's runs only at the start, and would count as in use ever after.
    """
    if advise := _of_glibc("madvise"):
        with suppress(OSError):
            # Twice, since a library that another thread is loading has its data in such a mapping at first.
            for first, end in _unchanged() & _unchanged():
                span = ctypes.c_void_p(int(first, 16)), ctypes.c_size_t(int(end, 16) - int(first, 16))
                advise(*span, _MADV_COLD)
                advise(*span, mmap.MADV_DONTNEED)


async def keep_trimming() -> NoReturn:
    """Release the code that only the start needed, and now and then the free pages of the heap.

    glibc keeps all that lie below one in use. After a backlog, those are a fifth of a process.
    """
    import asyncio  # which a run over files has no need of

    trim = _of_glibc("malloc_trim")
    release_library_code()
    while True:
        await asyncio.sleep(_EVERY_S)
        if trim:
            trim(0)


def _unchanged() -> set[tuple[str, str]]:
    return set(_UNCHANGED.findall(Path("/proc/self/smaps").read_text("latin-1")))


def _of_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
