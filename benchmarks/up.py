"""One `ionowatch up` on 130 four-system MSM7 stations at 1 Hz, with full windows. It needs Linux."""

import argparse
import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ionowatch.gnss.time import from_datetimes, from_unix_s
from ionowatch.live.demo import local_caster

MOST_CORES, MOST_MB, MOST_GROWTH, MOST_LAG_S = 0.5, 1000, 1.05, 10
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
    lag_s: float  # of the station that is furthest behind. status.json itself is up to 6 s old.
    status: dict[str, Any]


def sample(pid: int, folder: Path, stations: int) -> Sample:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    memory = dict(line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    resident_mb, peak_mb = (int(memory[key].split()[0]) * 1024 / 1e6 for key in ("VmRSS", "VmHWM"))
    path, lag_s = folder / "ionowatch-state/status.json", np.inf
    status = json.loads(path.read_text()) if path.exists() else {"streams": []}
    if len(times := [stream["last_gps"] for stream in status["streams"] if stream["last_gps"]]) == stations:
        lag_s = (from_unix_s(time.time()) - from_datetimes(np.array(times, "datetime64[ms]")).min()) / 1000
    cpu_s = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
    return Sample(time.monotonic(), cpu_s, resident_mb, peak_mb, lag_s, status)


def main() -> int:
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
                while (first := sample(up.pid, folder, args.stations)).lag_s > MOST_LAG_S:
                    if up.poll() is not None or first.wall_s > started_s + 1200:
                        sys.exit(f"it never caught up:\n{(folder / 'log').read_text()[-3000:]}")
                    time.sleep(_SAMPLE_S)
                print(f"90 minutes of backlog took {first.wall_s - started_s:.0f} s", flush=True)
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
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"stations with Fp and σφ  {full} of {args.stations}; {rows:,} rows in {args.minutes:g} minutes")
    print(f"CPU                      {cores:.2f} cores ({1000 * cores / args.stations:.2f} ms for an epoch)")
    print(f"memory                   {early_mb:.0f} MB, then {late_mb:.0f}, and at most {last.peak_mb:.0f}")
    print(f"oldest epoch in status   {lag_s:.1f} s")
    met = cores <= MOST_CORES and last.peak_mb < MOST_MB and late_mb < MOST_GROWTH * early_mb
    met = met and lag_s <= MOST_LAG_S and full == args.stations and not last.status["rows"]["dropped"]
    print("targets met" if met else "TARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
