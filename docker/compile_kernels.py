"""Fills numba's cache while the image is built, by working on made-up data in every format.

It fails if that leaves a kernel uncompiled. Give a new kernel some work here, or in the rehearsal.
"""

import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

import ionowatch
from ionowatch.cli.main import main
from ionowatch.products.maps.grid import Grid
from ionowatch.query.rehearsal import load_kernels
from ionowatch.run.precompile import precompile
from ionowatch.simulate import Scenario, Simulation, encode, write
from ionowatch.simulate.rtcm.streams import MESSAGES
from ionowatch.support.kernel import Kernel
from ionowatch.support.transpose import transposed

_SCENARIO = Scenario(hours=0.1, interval_s=1, stations=1)

# The simulator writes no Compact RINEX.
_COMPACT = """\
3.0                 COMPACT RINEX FORMAT                    CRINEX VERS   / TYPE
ionowatch                                                   CRINEX PROG / DATE
     3.05           OBSERVATION DATA    G                   RINEX VERSION / TYPE
MADE                                                        MARKER NAME
G    2 L1C L2W                                              SYS / # / OBS TYPES
                                                            END OF HEADER
> 2024 03 15 21 00  0.0000000  0  1      G01

3&100000000000 3&80000000000
"""


def run(*arguments: object) -> None:
    if status := main([str(each) for each in arguments]):
        sys.exit(status)


def work_in(folder: Path) -> None:
    precompile()
    load_kernels()
    transposed(np.zeros((8, 8), np.uint8))
    Grid(0, 2, 0, 2, cell_deg=1).spread(np.ones(2), np.ones(2), np.ones(2), reach_km=100)

    write(_SCENARIO, folder / "rinex")
    run("process", folder / "rinex", "--out", folder / "out", "--jobs", 1)

    (folder / "made.crx").write_text(_COMPACT, encoding="ascii")
    run("inspect", folder / "made.crx")

    for messages in MESSAGES:
        capture = folder / f"{messages}.rtcm3"
        capture.write_bytes(encode(Simulation(_SCENARIO), "SIM1", messages=messages))
        run("process", capture, "--date", _SCENARIO.start.date(), "--out", folder / "out", "--jobs", 1)


def kernels() -> set[Kernel]:
    names = (found.name for found in pkgutil.walk_packages(ionowatch.__path__, "ionowatch."))
    modules = [importlib.import_module(name) for name in names if name != "ionowatch.__main__"]
    return {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}


def with_callees(functions: list[Any]) -> set[Any]:
    """Add all that some functions name, however indirectly. A kernel is compiled into those that call it."""
    reached = set()
    while functions:
        reached.add(function := functions.pop())
        named = (function.__globals__.get(name) for name in function.__code__.co_names)
        callees = (getattr(each, "__wrapped__", each) for each in named)
        functions += [each for each in callees if isinstance(each, FunctionType) and each not in reached]
    return reached


if __name__ == "__main__":
    found = kernels()
    with tempfile.TemporaryDirectory() as scratch:
        work_in(Path(scratch))
    compiled = with_callees([each.function for each in found if each.compiled.signatures])
    idle = {each.function for each in found} - compiled
    if names := sorted(f"{each.__module__}.{each.__name__}" for each in idle):
        sys.exit(f"Nothing in {__file__} calls {', '.join(names)}.")
    print(f"All {len(found)} kernels are compiled.")
