"""CPU and memory for one more station-day, against PyTECGg only reading the same file.

The 30 s BELE day is copied under other station names, so the cost of starting Python and of reading the
orbits drops out of the difference. The simulator supplies consecutive days for the check on memory.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

OBSERVATIONS = "bele_2024-010/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz"
ORBITS = "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
MORE = 8
MOST_MB = 500
MOST_GROWTH = 1.1

PEER = """
import sys
from pytecgg.parsing import read_rinex_obs
for _ in range(int(sys.argv[2])):
    read_rinex_obs(sys.argv[1])
"""


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def measure(*command: object, runs: int = 3) -> Cost:
    """The least CPU and the most memory of some runs."""
    costs = []
    for _ in range(runs):
        child = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"failed: {' '.join(map(str, command))}")
        unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit))
    return Cost(min(cost.cpu_s for cost in costs), max(cost.peak_mb for cost in costs))


def process(*paths: Path) -> Cost:
    costs = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as out:
            costs.append(
                measure(
                    sys.executable, "-m", "ionowatch", "process", *paths, "--out", out, "--jobs", 1, runs=1
                )
            )
    return Cost(min(cost.cpu_s for cost in costs), max(cost.peak_mb for cost in costs))


def simulated_days(work: Path, days: int) -> Path:
    folder = work / f"{days}-days"
    flags = ("--stations", 1, "--hours", 24 * days, "--interval", 30)
    measure(sys.executable, "-m", "ionowatch", "simulate", "--out", folder, *flags, runs=1)
    return folder


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("peer", type=Path, help="a Python that has PyTECGg")
    args = parser.parse_args()
    observations, orbits = args.data / OBSERVATIONS, args.data / ORBITS

    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        copies = [work / f"B{number:03d}{observations.name[4:]}" for number in range(MORE)]
        for copy in copies:
            shutil.copyfile(observations, copy)
        process(observations, orbits)  # fills the cache of kernels
        one, many = process(observations, orbits), process(observations, orbits, *copies)
        few_days, many_days = (process(simulated_days(work, days)) for days in (2, 12))
    peer_one, peer_many = (measure(args.peer, "-c", PEER, observations, count) for count in (1, 1 + MORE))

    ours_s, peer_s = (many.cpu_s - one.cpu_s) / MORE, (peer_many.cpu_s - peer_one.cpu_s) / MORE
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"one more station-day  {ours_s:.2f} s of CPU; PyTECGg {peer_s:.2f} s ({ours_s / peer_s:.2f} ×)")
    print(f"a whole run on one    {one.cpu_s:.2f} s of CPU; PyTECGg {peer_one.cpu_s:.2f} s")
    print(f"peak memory           {many.peak_mb:.0f} MB; PyTECGg {peer_one.peak_mb:.0f} MB")
    print(f"2 and 12 days         {few_days.peak_mb:.0f} and {many_days.peak_mb:.0f} MB (simulated)")
    met = ours_s <= peer_s and many.peak_mb < MOST_MB and many_days.peak_mb < MOST_GROWTH * few_days.peak_mb
    print("targets met" if met else "TARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
