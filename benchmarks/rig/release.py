"""The last release, with its own benchmarks. The host's speed varies, so costs are set against its."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.rig.report import progress
from tests.paths import ROOT
from tests.release import rig

RELEASE: str = rig.RELEASE

_LIVE = """
import json, sys
from benchmarks.rig.network import live_network
from benchmarks.rig.stored import Stored
Stored.delays_s = lambda *_: []  # its way of waiting for rows would add to ClickHouse's CPU
stations, seconds = map(int, sys.argv[1:])
with live_network(stations, seconds) as network:
    costs = network.measure(seconds).costs
print(json.dumps(costs))
"""


def checkout() -> Path:
    folder = ROOT / ".tools" / f"checkout-{RELEASE}"
    if not (folder / ".tools").is_symlink():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        (folder / ".tools").symlink_to(ROOT / ".tools")
    return Path(folder)


def environment() -> dict[str, str]:
    """The variables under which Python imports the release in place of this code."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (checkout(), checkout() / "services")))}


def live_costs(stations: int, seconds: int) -> list[Any]:
    """The fields of `Costs` for the release's cluster, as its own benchmark measures them."""
    progress(f"Measuring release {RELEASE}.")
    line = [sys.executable, "-c", _LIVE, str(stations), str(seconds)]
    found: list[Any] = json.loads(subprocess.check_output(line, cwd=checkout(), env=environment()))
    return found
