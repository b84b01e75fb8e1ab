"""Runs a benchmark, prints its figures last, and says whether they meet their targets.

It imports nothing big, since a child's peak memory starts at its parent's.
"""

import os
import platform
import re
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

MAX_GROWTH = 1.3  # of the cost for each unit, at ten times the size

_STARTED_S = time.monotonic()


def progress(message: str) -> None:
    print(f"{time.monotonic() - _STARTED_S:4.0f} s  {message}", file=sys.stderr, flush=True)


class Report:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.is_met = True

    def say(self, name: str, figure: str) -> None:
        self.lines.append(f"{name:44} {figure}")

    def check(self, name: str, figure: str, target: str, is_met: object) -> None:
        self.say(name, f"{figure} (target {target}){'' if is_met else '  MISSED'}")
        self.is_met &= bool(is_met)

    def at_most(self, name: str, found: float, limit: float, unit: str = "") -> None:
        shown = f"{found:,.0f}" if isinstance(found, int) or found >= 100 else f"{found:.2f}"
        self.check(name, f"{shown} {unit}".strip(), f"{limit:,g}", found <= limit)


def run(benchmark: Callable[[Report], None]) -> NoReturn:
    """SIGTERM unwinds it as Ctrl-C does, which ends all that it has started."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    benchmark(report := Report())
    progress("Done.")
    print(_machine(), *report.lines, "targets met" if report.is_met else "TARGET MISSED", sep="\n")
    sys.exit(0 if report.is_met else 1)


def _machine() -> str:
    name, cores = platform.machine(), os.cpu_count()
    if sys.platform == "linux":
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        name, cores = model[1] if model else name, len(os.sched_getaffinity(0))
    return f"{name}, {cores} cores, Python {platform.python_version()}"
