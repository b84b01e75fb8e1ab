"""`ionowatch up` as its own process, on the embedded engine."""

import asyncio
import json
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time
from contextlib import contextmanager, suppress
from itertools import pairwise
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest

from ionowatch.client import ApiError, Client
from ionowatch.config import load
from ionowatch.run.standalone.demo import STATIONS, running_demo
from ionowatch.run.standalone.journal import Journal
from ionowatch.simulate.caster import Caster
from tests.run.standalone.rig import DAY, Scripted, assert_same_table, last_gps, processed, sent, simulation
from tests.waiting import until

UP = [sys.executable, "-m", "ionowatch", "up"]
FREE_PORTS = ["--http", "127.0.0.1:0", "--grpc", "127.0.0.1:0"]
DUMP = """
import sys
from ionowatch.pipeline.store import open_store
from tests.run.standalone.rig import stored
with open_store(sys.argv[1]) as store:
    stored(store).to_pickle(sys.argv[2])
"""


def write_config(folder, port):
    text = f"""
        [orbits]
        ultra_rapid = false
        [[casters]]
        url = "127.0.0.1:{port}"
        mountpoints = ["SIM1"]
        date = {DAY}
        most_bytes_per_s = 1e9"""
    (folder / "up.toml").write_text(text.replace("\n", "\r\n"), encoding="utf-8-sig")
    return folder / "up.toml"


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*UP, *map(str, arguments)], **options) as child:
        try:
            yield child
        finally:
            child.kill()


def shown(state):
    path = state / "status.json"
    return json.loads(path.read_text())["streams"] if path.exists() else []


def test_kill_9_loses_and_doubles_no_row(tmp_path, pytestconfig):
    """It is killed as soon as it has taken a part, which is before it has stored that part or saved state."""
    minutes, state = [0, 3.3, 13.6, 14.9, 22], tmp_path / "ionowatch-state"
    parts = [sent(*span) for span in pairwise(minutes)]

    def has_taken(minute):
        try:
            times_ms = [block.gps_ms[-1] for block in Journal(state / "stations/SIM1").blocks()]
        except FileNotFoundError:
            return False
        taken = simulation().scenario.start_ms + round(60_000 * minute) - 1000 in times_ms
        return taken or [stream["last_gps"] for stream in shown(state)] == [last_gps(minute)]

    async def main():
        async with Caster([Scripted("SIM1", *parts)]) as server:
            for minute in minutes[1:]:
                with started("--config", write_config(tmp_path, server.port), *FREE_PORTS) as child:
                    await until(lambda: has_taken(minute) or child.poll() is not None, 200)  # noqa: B023
                    if minute == minutes[-1]:
                        second = subprocess.run(
                            [*UP, "--config", tmp_path / "up.toml"], capture_output=True, text=True
                        )
                        assert (second.returncode, "another `ionowatch up`" in second.stderr) == (2, True)
                        child.terminate()
                        assert child.wait() == 0

    asyncio.run(main())
    dump = [sys.executable, "-c", DUMP, state / "store", tmp_path / "rows"]
    subprocess.run(dump, check=True, cwd=pytestconfig.rootpath)
    expected = processed(tmp_path, "SIM1", *parts)
    assert {"fp_station", "irot", "s4"} <= set(expected["index"])
    assert_same_table(pd.read_pickle(tmp_path / "rows"), expected)


def screens(descriptor):
    """Each drawing of a terminal, as it is finished."""
    unread = b""
    while True:
        *drawn, unread = (unread + os.read(descriptor, 65536)).split(b"\x1b[J")
        yield from (each.decode() for each in drawn)


def map_of(screen):
    url = re.search(r"Map: +(http://[\d.:]+/)", screen)[1]
    with build_opener(ProxyHandler({})).open(f"{url}data/map?index=roti", timeout=60) as response:
        return json.load(response)


def test_the_demo_has_full_windows_and_a_bubble_in_view(tmp_path):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TMPDIR": str(tmp_path), "COLUMNS": "120", "LINES": "50"}
    with started("--demo", *FREE_PORTS, stdout=terminal, stderr=terminal, env=environment) as child:
        drawings = screens(screen)
        assert map_of(next(drawings))["warming_up"]
        start = next(each for each in drawings if not map_of(each)["warming_up"])
        # The backlog ends at 00:53, and a drawing may be older than the map.
        text = next(each for each in drawings if re.search("SIM3 +live +(00:5[3-9]|01:)", each))

        termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does. The map must go on.
        moments = set()
        while len(moments) < 4:
            time.sleep(0.5)
            moments.add((frame := map_of(start))["time_gps"])
        termios.tcflow(terminal, termios.TCOON)
        os.close(terminal)

        child.send_signal(signal.SIGTERM)
        with suppress(OSError):  # which is how a terminal ends on Linux
            while os.read(screen, 65536):
                pass
        assert child.wait() == 0
    os.close(screen)
    assert f"SIMULATED data. {STATIONS} live" in text and text.count(" strong") >= 3
    # SIM3 has no bubbles. The waves of some dates raise its ROTI and Fp, but they don't scintillate.
    roti, *_, scintillation = text.rpartition("SIM3")[2].partition("\x1b")[0].split()[3:]
    assert float(roti) < 0.5 and scintillation == "none"
    assert [station["simulated"] for station in frame["stations"]] == [True] * STATIONS
    bubble = [(lon, lat) for *_, level, _, lon, lat in frame["points"] if level == "strong"]
    assert sum(-70 < lon < -35 and -20 < lat < 2 for lon, lat in bubble) > STATIONS  # over Brazil
    assert not list(tmp_path.iterdir())


def test_it_needs_settings_or_the_demo(tmp_path):
    (tmp_path / "up.toml").write_text('[[casters]]\nurl = "127.0.0.1:1"\nmountpoint = ["A"]')
    for arguments, message in (([], "--demo"), (["--config", tmp_path / "up.toml"], "mountpoints")):
        done = subprocess.run([*UP, *arguments], capture_output=True, text=True)
        assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_a_file_with_no_casters_gives_the_demo_its_rules_and_keeps_nothing(tmp_path):
    text = '[method]\nmask = 20\n[alerts.rules.near]\nindex = "roti"\nlevel = "strong"'
    (tmp_path / "up.toml").write_text(text)
    with running_demo(load(tmp_path / "up.toml", {}, needs_casters=False)) as demo:
        config = demo.config
    assert ([rule.name for rule in config.alerting.rules], config.settings.label()) == (
        ["near"],
        "v1 mask=20",
    )
    assert demo.is_replay and config.orbits.ultra_rapid is None and not config.state.exists()
    assert not config.state.is_relative_to(tmp_path)


def test_a_file_with_no_casters_guards_a_store_that_is_only_shown(tmp_path):
    (tmp_path / "up.toml").write_text(
        'store = "store"\n[method]\nmask = 20\n[query]\ntokens_file = "partners"'
    )
    (tmp_path / "partners").write_text(f"airport {(token := 'a' * 16)}")
    create = "import sys, ionowatch.pipeline.store as s\nwith s.open_store(sys.argv[1]): pass"
    subprocess.run([sys.executable, "-c", create, tmp_path / "store"], check=True)
    flags = "--config", tmp_path / "up.toml", *FREE_PORTS
    with started(*flags, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        address = next(line for line in child.stdout if line.startswith("gRPC:")).split()[1]
        with Client(address) as client, pytest.raises(ApiError, match="UNAUTHENTICATED"):
            client.indices()
        with Client(address, token=token) as client:
            assert {index["settings"] for index in client.indices()} == {"v1 mask=20"}
    assert not (tmp_path / "ionowatch-state").exists()
