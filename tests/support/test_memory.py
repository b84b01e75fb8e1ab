import asyncio
import subprocess
import sys

import pytest

from ionowatch.support import memory

# In a process of its own, since it changes the one that it runs in.
PROGRAM = """
import llvmlite.binding, numpy as np
from ionowatch.support.memory import release_library_code

def code_kb():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("RssFile"))

values, before_kb = np.arange(100_000.0), code_kb()
release_library_code()
print(code_kb() < before_kb / 2, values.sum(), llvmlite.binding.get_process_triple() > "")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has smaps")
def test_released_code_is_no_longer_resident_and_still_runs():
    said = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True)

    assert said.split() == ["True", "4999950000.0", "True"]


def test_the_heap_is_trimmed_when_it_has_grown_and_else_at_every_sixth_look(monkeypatch):
    sizes_mb, looks, trims = [100, 110, 117, 117, 117, 117, 117, 117], [], []

    async def sleep(seconds):
        if len(looks) == len(sizes_mb):
            raise StopAsyncIteration
        looks.append(seconds)

    monkeypatch.setattr(asyncio, "sleep", sleep)
    monkeypatch.setattr(memory, "release_library_code", lambda: None)
    monkeypatch.setattr(memory, "_of_glibc", lambda name: lambda pad: trims.append(len(looks)))
    monkeypatch.setattr(memory, "_resident_bytes", lambda: sizes_mb[len(looks) - 1] * 2**20)
    with pytest.raises(StopAsyncIteration):
        asyncio.run(memory.keep_trimming())

    assert trims == [1, 3, 6]
