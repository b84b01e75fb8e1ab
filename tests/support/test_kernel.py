"""Kernels are kept between runs. Each run is a process, since numba sets itself up once in each."""

import os
import subprocess
import sys

KERNELS = """
import numpy as np
from ionowatch.support.kernel import kernel

@kernel
def mean(values):
    return (values + 1).mean()  # which allocates, and so needs the runtime

@kernel
def twice_mean(values):
    return 2 * mean(values)
"""

RUN = """
import sys
import numpy as np
import kernels
from ionowatch.support.kernel import on_first_compile

on_first_compile(lambda: print("compiling"))
for name in sys.argv[1:]:
    print(getattr(kernels, name)(np.array([9.0, 1.0, 4.0, 6.0])))
print("with compiler" if "numba.cpython.heapq" in sys.modules else "without compiler")
"""


def run(folder, *names):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", RUN, *names]
    return subprocess.check_output(command, cwd=folder, env=variables, text=True).splitlines()


def test_a_kept_kernel_runs_without_the_compiler_and_can_be_called_by_a_new_one(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    assert run(tmp_path, "mean") == ["compiling", "6.0", "with compiler"]
    assert run(tmp_path, "mean") == ["6.0", "without compiler"]
    assert run(tmp_path, "mean", "twice_mean") == ["6.0", "compiling", "12.0", "with compiler"]
    assert run(tmp_path, "twice_mean") == ["12.0", "without compiler"]
