"""The time from a new installation, with no kernel compiled, to the demo's first values."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from benchmarks.rig import release
from benchmarks.rig.report import Report, progress, run
from ionowatch.client.connection import Connection
from ionowatch.v1 import api_pb2 as api
from tests.paths import ROOT
from tests.release.rig import RELEASE, Version

MAX_RATIO = 0.6


def first_values_s(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        fresh = shutil.ignore_patterns("__pycache__")
        shutil.copytree(checkout / "services/ionowatch", Path(folder, "ionowatch"), ignore=fresh)
        variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        started_s = time.monotonic()
        with Version(variables | {"PYTHONPATH": folder}).up("--demo", cwd=folder) as address:
            connection = Connection(address, "", False, (None, None, None), 600)
            request = api.SubscribeValuesRequest(filter=api.Filter(indices=["all"]))
            next(each for each in connection.stream("SubscribeValues", request) if each.values)
            took_s = time.monotonic() - started_s
            connection.close()
    return took_s


def main(report: Report) -> None:
    progress(f"Starting {RELEASE}, and then this code.")
    then_s, now_s = first_values_s(release.checkout()), first_values_s(ROOT)
    figure = f"{now_s:.0f} s, {now_s / then_s:.2f} × the {then_s:.0f} s of {RELEASE}"
    report.check("to the demo's first values", figure, f"{MAX_RATIO} ×", now_s <= MAX_RATIO * then_s)


if __name__ == "__main__":
    run(main)
