"""One `ionowatch up` on 130 four-system MSM7 stations at 1 Hz, with full windows. It needs Linux."""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.rig.meters import usage
from benchmarks.rig.report import Report, progress, run
from ionowatch.gnss.time import from_datetimes, from_unix_s
from ionowatch.run.standalone.demo import local_caster

MAX_CORES, MAX_MB, MAX_GROWTH, MAX_LAG_S = 0.5, 700, 1.05, 10
_SAMPLE_S = 5

CONFIG = """
[orbits]
ultra_rapid = false

[[casters]]
url = "{address}"
mountpoints = {mountpoints}
most_bytes_per_s = 1e9
"""


class Sample(NamedTuple):
    wall_s: float
    cpu_s: float
    resident_mb: float
    peak_mb: float
    own_mb: float  # without the libraries' code, which the system can take back
    lag_s: float  # of the station that is furthest behind. status.json itself is up to 6 s old.
    status: dict[str, Any]


def sample(pid: int, folder: Path, stations: int) -> Sample:
    memory = dict(line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    resident_mb, peak_mb, own_mb = (
        int(memory[key].split()[0]) * 1024 / 1e6 for key in ("VmRSS", "VmHWM", "RssAnon")
    )
    path, lag_s = folder / "ionowatch-state/status.json", np.inf
    status = json.loads(path.read_text()) if path.exists() else {"streams": []}
    if len(times := [stream["last_gps"] for stream in status["streams"] if stream["last_gps"]]) == stations:
        lag_s = (from_unix_s(time.time()) - from_datetimes(np.array(times, "datetime64[ms]")).min()) / 1000
    return Sample(time.monotonic(), usage(pid).cpu_s, resident_mb, peak_mb, own_mb, lag_s, status)


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=130)
    parser.add_argument("--minutes", type=float, default=10, help="measured, after the windows are full")
    args = parser.parse_args()

    flags = ("--stations", args.stations, "--distinct", 8, "--systems", "GREC", "--backlog", 5400)
    with tempfile.TemporaryDirectory() as name, local_caster(*flags) as caster:
        folder = Path(name)
        (folder / "up.toml").write_text(CONFIG.format(address=caster.address, mountpoints='["S*"]'))
        command = [sys.executable, "-m", "ionowatch", "up", "--config", str(folder / "up.toml")]
        with (folder / "log").open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as up:
            try:
                started_s = time.monotonic()
                while (first := sample(up.pid, folder, args.stations)).lag_s > MAX_LAG_S:
                    if up.poll() is not None or first.wall_s > started_s + 1200:
                        sys.exit(f"it never caught up:\n{(folder / 'log').read_text()[-3000:]}")
                    time.sleep(_SAMPLE_S)
                progress("The windows are full.")
                samples = [first]
                while samples[-1].wall_s < first.wall_s + 60 * args.minutes:
                    time.sleep(_SAMPLE_S)
                    samples.append(sample(up.pid, folder, args.stations))
            finally:
                up.send_signal(signal.SIGINT)

    last, third = samples[-1], len(samples) // 3
    cores = (last.cpu_s - first.cpu_s) / (last.wall_s - first.wall_s)
    early_mb, late_mb = (
        np.median([s.resident_mb for s in part]) for part in (samples[:third], samples[-third:])
    )
    lag_s, streams = max(s.lag_s for s in samples), last.status["streams"]
    full = sum("fp_station" in stream["worst"] and "sigma_phi" in stream["worst"] for stream in streams)
    rows = last.status["rows"]["stored"] - first.status["rows"]["stored"]
    report.say("90 minutes of backlog", f"{first.wall_s - started_s:.0f} s")
    report.say("load", f"{args.stations} stations, and {rows:,} rows in {args.minutes:g} minutes")
    report.at_most("stations that lack Fp or σφ", args.stations - full, 0)
    report.at_most("rows dropped", last.status["rows"]["dropped"], 0)
    report.at_most("CPU", cores, MAX_CORES, "cores")
    report.at_most("peak memory", last.peak_mb, MAX_MB, "MB")
    report.say("memory in the first and the last third", f"{early_mb:.0f} and {late_mb:.0f} MB")
    report.at_most("  its growth", late_mb / early_mb, MAX_GROWTH, "×")
    report.say("memory at the end, without libraries' code", f"{last.own_mb:.0f} MB")
    report.at_most("oldest epoch in status.json", lag_s, MAX_LAG_S, "s")


if __name__ == "__main__":
    run(main)
