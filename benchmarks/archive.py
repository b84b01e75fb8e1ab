"""What reprocessing costs: beside peers, with TEC, at 1 Hz, from RTCM, over ten days, and on two cores.

Every run is a process of its own that writes its CSV files. The cost of starting it and of reading the
orbits drops out of the difference between two runs.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.rig import release
from benchmarks.rig.report import MAX_GROWTH, Report, progress, run

OBSERVATIONS = "bele_2024-010/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz"
ORBITS = "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
MAX_MB, MAX_TEC_MB, MAX_FAST_MB, MAX_MEMORY_GROWTH, MIN_GAIN = 300, 350, 500, 1.1, 1.7
MAX_FAST_RATIO = MAX_CAPTURE_RATIO = 0.6
NETWORK = 113  # stations, as in the paper
ROUNDS = 3
MORE, MORE_FOR_PEERS = 12, 3  # station-days. The peers take longer, so fewer stand out of the noise.
DAY_S = 86_400

# Each program takes how often to do its job, the observations and the orbits.
PYTECGG = """
import sys
from pytecgg.parsing import read_rinex_obs
for _ in range(int(sys.argv[1])):
    assert len(read_rinex_obs(sys.argv[2])[0])
"""
PYGNSS_TEC = """
import sys
from gnss_tec import calc_tec_from_rinex
for _ in range(int(sys.argv[1])):
    assert len(calc_tec_from_rinex(sys.argv[2], sys.argv[3]).collect())
"""
# A child's peak memory starts at its parent's, so this process never imports the simulator.
SIMULATE = """
import sys
from datetime import datetime
from ionowatch.simulate import Scenario, write
days, interval_s = map(int, sys.argv[2:])
write(Scenario(datetime(2024, 3, 15), 24 * days, interval_s, stations=1), sys.argv[1])
"""
CAPTURE = """
import sys
from datetime import datetime
from pathlib import Path
from ionowatch.simulate import Scenario, Simulation
from ionowatch.simulate.rtcm.streams import encode
scenario = Scenario(datetime(2024, 3, 15), 6, 1, stations=1, systems="GREC")
Path(sys.argv[1]).write_bytes(encode(Simulation(scenario), "SIM1", scenario.start_ms, scenario.stop_ms))
"""


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float  # of the largest process


def measure(*command: object, environ: Mapping[str, str] = os.environ) -> Cost:
    # An installed package has its bytecode, as the peers do.
    variables = {name: value for name, value in environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile("w+") as said:
        start_s = time.monotonic()
        child = subprocess.Popen(list(map(str, command)), stdout=said, stderr=said, env=variables)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            said.seek(0)
            sys.exit(f"failed: {' '.join(map(str, command))}\n{said.read()}")
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - start_s, usage.ru_maxrss / unit)


def process(
    observations: Sequence[Path],
    orbits: Sequence[Path],
    jobs: int = 1,
    tec: bool = False,
    environ: Mapping[str, str] = os.environ,
) -> Cost:
    """Each file of observations is a station-day."""
    with tempfile.TemporaryDirectory() as out:
        flags = ("--out", out, "--jobs", jobs, *["--tec"] * tec)
        cost = measure(
            sys.executable, "-m", "ionowatch", "process", *observations, *orbits, *flags, environ=environ
        )
        for folder in (Path(out), *[Path(out, "tec")] * tec):
            if (written := len(list(folder.glob("*/????-??-??.csv")))) != len(observations):
                sys.exit(f"failed: {len(observations)} station-days gave {written} CSV files in {folder}")
    return cost


def best(*runs: Callable[[], Cost]) -> list[Cost]:
    """The least time and the most memory of each. They take turns, so that a change of load hits all."""
    rounds = [[each() for each in runs] for _ in range(ROUNDS)]
    return [
        Cost(min(c.cpu_s for c in costs), min(c.wall_s for c in costs), max(c.peak_mb for c in costs))
        for costs in zip(*rounds, strict=True)
    ]


def as_stations(file: Path, count: int, work: Path) -> list[Path]:
    """One file under the names of `count` stations."""
    folder = Path(tempfile.mkdtemp(dir=work))
    first, *others = (folder / f"B{number:03d}{file.name[4:]}" for number in range(count))
    shutil.copyfile(file, first)
    for other in others:
        other.hardlink_to(first)
    return [first, *others]


def simulated(days: int, interval_s: int, work: Path) -> tuple[list[Path], list[Path]]:
    """A station's observations and the precise orbits, with a file of each for a day."""
    folder = Path(tempfile.mkdtemp(dir=work))
    measure(sys.executable, "-c", SIMULATE, folder, days, interval_s)
    return sorted(folder.glob("*_MO.rnx.gz")), sorted(folder.glob("*.SP3.gz"))


def beside_peers(report: Report, args: argparse.Namespace, work: Path) -> None:
    observations, orbits = args.data / OBSERVATIONS, args.data / ORBITS
    files = as_stations(observations, 1 + MORE, work)
    one, many, reader_one, reader_many, tec_one, tec_many = best(
        partial(process, files[:1], [orbits]),
        partial(process, files, [orbits]),
        *(
            partial(measure, python, "-c", program, count, observations, orbits)
            for python, program in ((args.pytecgg, PYTECGG), (args.pygnss_tec, PYGNSS_TEC))
            for count in (1, 1 + MORE_FOR_PEERS)
        ),
    )
    day_s = (many.cpu_s - one.cpu_s) / MORE
    reader_day_s = (reader_many.cpu_s - reader_one.cpu_s) / MORE_FOR_PEERS
    tec_day_s = (tec_many.cpu_s - tec_one.cpu_s) / MORE_FOR_PEERS
    for name, ours_s, reader_s, tec_s, max_ratio, aim in (
        ("CPU for one more station-day", day_s, reader_day_s, tec_day_s, 0.2, 0.1),
        ("CPU for a whole run on one file", one.cpu_s, reader_one.cpu_s, tec_one.cpu_s, 1.5, 1),
    ):
        figure = (
            f"{ours_s:.2f} s, {ours_s / reader_s:.2f} × PyTECGg's {reader_s:.2f} s; pygnss-tec {tec_s:.2f} s"
        )
        report.check(name, figure, f"{max_ratio} ×, aim {aim} ×", ours_s <= max_ratio * reader_s)
    report.at_most("peak memory", many.peak_mb, MAX_MB, "MB")
    report.say("that of PyTECGg and of pygnss-tec", f"{reader_one.peak_mb:.0f} and {tec_one.peak_mb:.0f} MB")


def with_tec(report: Report, args: argparse.Namespace, work: Path) -> None:
    observations, orbits = args.data / OBSERVATIONS, args.data / ORBITS
    files = as_stations(observations, 1 + MORE, work)
    one, many, peer_one, peer_many = best(
        partial(process, files[:1], [orbits], tec=True),
        partial(process, files, [orbits], tec=True),
        *(
            partial(measure, args.pygnss_tec, "-c", PYGNSS_TEC, count, observations, orbits)
            for count in (1, 1 + MORE_FOR_PEERS)
        ),
    )
    day_s, peer_day_s = (many.cpu_s - one.cpu_s) / MORE, (peer_many.cpu_s - peer_one.cpu_s) / MORE_FOR_PEERS
    for name, ours_s, peer_s in (
        ("CPU for one more station-day with --tec", day_s, peer_day_s),
        ("CPU for a whole run on one file with --tec", one.cpu_s, peer_one.cpu_s),
    ):
        figure = f"{ours_s:.2f} s, {ours_s / peer_s:.2f} × pygnss-tec's {peer_s:.2f} s"
        report.check(name, figure, "1 ×", ours_s <= peer_s)
    report.at_most("peak memory with --tec", many.peak_mb, MAX_TEC_MB, "MB")


def at_one_hertz(report: Report, args: argparse.Namespace, work: Path) -> None:
    (slow_file,), orbits = simulated(1, 30, work)
    fast_files, _ = simulated(1, 1, work)
    files = as_stations(slow_file, 1 + MORE, work)
    process(files[:1], orbits, environ=release.environment())  # fills its cache of kernels
    one, many, fast, released = best(
        *(partial(process, each, orbits) for each in (files[:1], files, fast_files)),
        partial(process, fast_files, orbits, environ=release.environment()),
    )
    slow_us = 1e6 * (many.cpu_s - one.cpu_s) / (MORE * DAY_S / 30)
    fast_us = 1e6 * (fast.cpu_s - one.cpu_s) / (DAY_S - DAY_S / 30)
    report.at_most("peak memory for a 1 Hz day", fast.peak_mb, MAX_FAST_MB, "MB")
    check_ratio(report, "its CPU", fast, released, release.RELEASE, MAX_FAST_RATIO)
    figure = f"{fast_us:.0f} and {slow_us:.0f} µs"
    report.check("CPU for an epoch at 1 Hz and at 30 s", figure, "no more", fast_us <= slow_us)


def from_capture(report: Report, args: argparse.Namespace, work: Path) -> None:
    measure(sys.executable, "-c", CAPTURE, capture := work / "SIM1_2024-03-15.rtcm3")
    flags = "-r", "rtcm3", "-tr", "2024/03/15", "00:00:00", "-o", work / "made.obs", "-n", work / "made.nav"
    ours, converted = best(partial(process, [capture], []), partial(measure, "convbin", *flags, capture))
    check_ratio(report, "CPU for six hours of MSM7", ours, converted, "convbin", MAX_CAPTURE_RATIO)


def check_ratio(
    report: Report, name: str, ours: Cost, other: Cost, other_name: str, max_ratio: float
) -> None:
    figure = f"{ours.cpu_s:.1f} s, {ours.cpu_s / other.cpu_s:.2f} × the {other.cpu_s:.1f} s of {other_name}"
    report.check(name, figure, f"{max_ratio} ×", ours.cpu_s <= max_ratio * other.cpu_s)


def over_ten_days(report: Report, args: argparse.Namespace, work: Path) -> None:
    files, orbits = simulated(10, 30, work)
    one, five, ten = best(*(partial(process, files[:days], orbits[:days]) for days in (1, 5, 10)))
    # Start-up is most of a one-day run, and would hide any growth.
    early_s, late_s = (five.cpu_s - one.cpu_s) / 4, (ten.cpu_s - five.cpu_s) / 5
    report.say("CPU for 1 and 10 days", f"{one.cpu_s:.2f} and {ten.cpu_s:.2f} s")
    report.say("CPU for each of days 2-5 and 6-10", f"{early_s:.2f} and {late_s:.2f} s")
    report.at_most("  its growth", late_s / early_s, MAX_GROWTH, "×")
    report.say("peak memory for 1 and 10 days", f"{one.peak_mb:.0f} and {ten.peak_mb:.0f} MB")
    report.at_most("  its growth", ten.peak_mb / one.peak_mb, MAX_MEMORY_GROWTH, "×")


def on_two_cores(report: Report, args: argparse.Namespace, work: Path) -> None:
    files = as_stations(args.data / OBSERVATIONS, NETWORK, work)
    alone, shared = (process(files, [args.data / ORBITS], jobs) for jobs in (1, 2))
    gain = alone.wall_s / shared.wall_s
    figure = f"{alone.wall_s:.1f} and {shared.wall_s:.1f} s, {gain:.2f} × as fast"
    report.check(f"{NETWORK} stations, --jobs 1 and 2", figure, f"{MIN_GAIN} ×", gain >= MIN_GAIN)
    report.say("their CPU", f"{alone.cpu_s:.1f} and {shared.cpu_s:.1f} s")
    report.at_most("their largest process", shared.peak_mb, MAX_MB, "MB")


PARTS = {
    "peers": beside_peers,
    "tec": with_tec,
    "1hz": at_one_hertz,
    "rtcm": from_capture,
    "days": over_ten_days,
    "jobs": on_two_cores,
}


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("pytecgg", type=Path, help="a Python that has PyTECGg")
    parser.add_argument("pygnss_tec", type=Path, help="a Python that has pygnss-tec")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    args = parser.parse_args()

    process([args.data / OBSERVATIONS], [args.data / ORBITS], tec=True)  # fills the cache of kernels
    for part in args.only:
        progress(f"Measuring: {part}.")
        with tempfile.TemporaryDirectory() as work:
            PARTS[part](report, args, Path(work))


if __name__ == "__main__":
    run(main)
