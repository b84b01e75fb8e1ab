"""Processes a simulated day at 1 Hz from its 96 files and from tars of them, for the rows and the memory."""

import gzip
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks.rig.report import Report, progress, run

_ONE_DAY = ("--stations", "1", "--hours", "24", "--interval", "1")
_COMMAND = (sys.executable, "-m", "ionowatch")


def _quarters(day: Path, folder: Path) -> None:
    """Cut a RINEX 3 day into files of 15 minutes."""
    header, out = b"", None
    with gzip.open(day) as lines:
        for line in lines:
            if found := line[:1] == b">" and re.match(rb"> .{10} (\d\d) (00|15|30|45) +0?0\.0", line):
                if out:
                    out.close()
                name = re.sub(r"\d{4}_01D(.*rnx).*", rf"{(found[1] + found[2]).decode()}_15M\1", day.name)
                out = (folder / name).open("wb")
                out.write(header)
            if out:
                out.write(line)
            else:
                header += line
    assert out
    out.close()


def _process(path: Path, out: Path) -> tuple[bytes, float, float]:
    """Return the rows, the peak memory in MB and the seconds."""
    start_s = time.monotonic()
    with subprocess.Popen(
        [*_COMMAND, "process", path, "--out", out, "--jobs", "1"], stdout=subprocess.DEVNULL
    ) as child:
        usage = os.wait4(child.pid, 0)[2]
    rows = b"".join(each.read_bytes() for each in sorted(out.rglob("*.csv")))
    return rows, usage.ru_maxrss / 1000, time.monotonic() - start_s


def benchmark(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name:
        made, files = Path(name, "made"), Path(name, "files")
        progress("simulating a day")
        subprocess.run([*_COMMAND, "simulate", "--out", made, *_ONE_DAY], check=True, capture_output=True)
        files.mkdir()
        for path in (path for path in made.rglob("*") if path.is_file()):
            _quarters(path, files) if "_MO." in path.name else shutil.copy(path, files)
        _process(files, Path(name, "warm"))
        expected, peak_mb, seconds = _process(files, Path(name, "plain"))
        count, size = len(list(files.glob("*_MO.*"))), sum(each.stat().st_size for each in files.iterdir())
        report.say(f"{count} files of {size / 1e6:.0f} MB", f"{peak_mb:.0f} MB, {seconds:.1f} s")
        with tarfile.open(Path(name, "day.tar.gz"), "w:gz", compresslevel=1) as archive:
            archive.add(files, "day")
        with tarfile.open(Path(name, "day.tar"), "w") as archive:
            for path in files.iterdir():
                (packed := Path(name, "member")).write_bytes(gzip.compress(path.read_bytes(), 1))
                archive.add(packed, f"{path.name}.gz")
        for bundle in ("day.tar", "day.tar.gz"):
            rows, peak_mb, seconds = _process(Path(name, bundle), Path(name, f"{bundle}.out"))
            lines = rows.count(b"\n")
            report.check(
                bundle, f"{lines:,} rows in {seconds:.1f} s", "those of the files", rows == expected and lines
            )
            report.at_most(f"{bundle}, peak memory", peak_mb, 500, "MB")


if __name__ == "__main__":
    run(benchmark)
