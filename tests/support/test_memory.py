import subprocess
import sys

import pytest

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
