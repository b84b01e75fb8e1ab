"""Position errors from RTKLIB's forward kinematic PPP, for station-days that have precise orbits."""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import hatanaka
import ncompress
import numpy as np

from ionowatch.gnss.time import DAY_MS, HOUR_MS, SECOND_MS, WEEK_MS, date_ms
from ionowatch.model.impact import WINDOW_MS
from ionowatch.support.arrays import Flags, Floats, Ints

_OPTIONS = {
    "pos1-posmode": "ppp-kine",
    "pos1-frequency": "l1+2",
    "pos1-soltype": "forward",
    "pos1-elmask": 10,
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
    "pos1-sateph": "precise",
    "pos1-navsys": 1,
    "pos1-tidecorr": "on",
    "pos1-posopt3": "on",  # phase wind-up
    "pos2-slipthres": 0.05,
    "pos2-armode": "off",
    "out-solformat": "xyz",
    "out-timeform": "tow",
}
_PPP_QUALITY = 6
_TGD_S_PER_NS = -1.5457e-9  # of a P1-P2 bias
_MIN_BAD_M = 0.5


def window_errors(observations: Path, orbits: Path, biases: Path) -> tuple[Ints, Floats, Flags]:
    """Each window's start, 3-D RMS error about the daytime median, and badness, after the first hour.

    A window is bad above both 0.5 m and twice the daytime's 95th percentile.
    """
    solution = _solve(observations, orbits, biases)
    gps_ms, positions_m = np.rint(solution[:, 0] * WEEK_MS + solution[:, 1] * SECOND_MS), solution[:, 2:5]
    settled = (solution[:, 5] == _PPP_QUALITY) & (gps_ms >= gps_ms[0] // DAY_MS * DAY_MS + HOUR_MS)
    gps_ms, positions_m = gps_ms[settled].astype(np.int64), positions_m[settled]
    lon_deg = math.degrees(math.atan2(positions_m[-1, 1], positions_m[-1, 0]))

    def is_daytime(times_ms: Ints) -> Flags:
        flags: Flags = abs((times_ms / HOUR_MS + lon_deg / 15) % 24 - 13) < 4
        return flags

    squares_m2 = ((positions_m - np.median(positions_m[is_daytime(gps_ms)], axis=0)) ** 2).sum(axis=1)
    starts_ms, window = np.unique(gps_ms // WINDOW_MS * WINDOW_MS, return_inverse=True)
    errors_m = np.sqrt(np.bincount(window, squares_m2) / np.bincount(window))
    return (
        starts_ms,
        errors_m,
        errors_m > max(_MIN_BAD_M, 2 * np.percentile(errors_m[is_daytime(starts_ms)], 95)),
    )


def _solve(observations: Path, orbits: Path, biases: Path) -> Floats:
    if not (program := shutil.which("rnx2rtkp")):
        raise SystemExit("there is no rnx2rtkp. Run make bench-impact, which provides it.")
    with tempfile.TemporaryDirectory() as folder:
        sp3 = _unpacked(orbits).decode()
        files = {
            "ppp.conf": "".join(f"{name}={value}\n" for name, value in _OPTIONS.items()),
            "day.obs": hatanaka.decompress(observations).decode("latin-1"),
            "day.sp3": sp3,
            "day.nav": "".join(_clock_records(sp3, _unpacked(biases).decode())),
        }
        for name, text in files.items():
            Path(folder, name).write_text(text, "latin-1")
        subprocess.run([program, "-o", "day.pos", "-k", *files], cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "day.pos"), comments="%", usecols=range(6))


def _unpacked(path: Path) -> bytes:
    return bytes(ncompress.decompress(path.read_bytes())) if path.suffix == ".Z" else path.read_bytes()


def _clock_records(sp3: str, dcb: str) -> Iterator[str]:
    """Make a navigation file of clocks and group delays alone, which RTKLIB needs beside precise orbits."""
    bias_ns = {
        line[:3]: float(line[26:35]) for line in dcb.splitlines() if line[:1] == "G" and line[1:3].isdigit()
    }
    yield f"{'     2.10           N: GPS NAV DATA':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"
    for line in sp3.splitlines():
        if line.startswith("*"):
            time = datetime(*map(int, line[1:].split()[:5]))  # type: ignore[arg-type]
        elif line.startswith("PG") and time.minute == 0 and abs(clock_us := float(line[46:60])) < 9e5:
            week, second = divmod(
                (date_ms(time.date()) + time.hour * HOUR_MS) // SECOND_MS, WEEK_MS // SECOND_MS
            )
            delay_s = _TGD_S_PER_NS * bias_ns.get(line[1:4], 0)
            rows = [
                *((1e-6 * clock_us, 0, 0), (time.hour, 0, 0, 0), (0, 0, 0, 5153.6), (second, 0, 0, 0)),
                *((1, 0, 0, 0), (0, 0, week, 0), (2, 0, delay_s, time.hour), (second, 4, 0, 0)),
            ]
            cells = "\n   ".join("".join(f"{cell:19.12E}" for cell in row) for row in rows)
            yield f"{int(line[2:4]):2} {time:%y %m %d %H}  0  0.0{cells}\n"
