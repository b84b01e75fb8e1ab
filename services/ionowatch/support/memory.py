"""Decides when freed memory goes back to the system. It does nothing where the C library is not glibc."""

import ctypes
import mmap
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_EVERY_S, _TURNS, _GROWTH_BYTES = 10, 6, 2**24
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them
_MADV_COLD = 20  # as mman.h numbers it, since Linux 5.4
# A library's read-only mapping in smaps, and how much of it differs from the file, in memory and in swap.
_READ_ONLY = re.compile(
    r"^(\w+)-(\w+) r-.p .* /.*\.so[.\d]*\n(?:[A-Z].*\n)*?Anonymous: +(\d+) kB\n(?:[A-Z].*\n)*?Swap: +(\d+)",
    re.MULTILINE,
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

    glibc keeps all that lie below one in use. After a backlog, those are a fifth of a process. Steady work
    needs the same few pages back at once, so a process that has not grown trims only once a minute.
    """
    import asyncio  # which a run over files has no need of

    trim = _of_glibc("malloc_trim")
    release_library_code()
    trimmed_bytes, turn = 0, 0
    while True:
        await asyncio.sleep(_EVERY_S)
        turn = (turn + 1) % _TURNS
        if trim and (not turn or _resident_bytes() > trimmed_bytes + _GROWTH_BYTES):
            trim(0)
            trimmed_bytes = _resident_bytes()


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text("ascii").split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def _unchanged() -> set[tuple[str, str]]:
    """The bounds of the libraries' mappings that are as their files have them."""
    found = _READ_ONLY.findall(Path("/proc/self/smaps").read_text("latin-1"))
    unchanged = {(first, end) for first, end, *changed_kb in found if changed_kb == ["0", "0"]}
    # The loader changes some in every process. A kernel that shows none only mimics Linux, and doesn't count.
    return unchanged if len(unchanged) < len(found) else set()


def _of_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
