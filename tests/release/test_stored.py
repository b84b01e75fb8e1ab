"""What the last release stored opens whole in this code."""

import asyncio
import re
import shutil

import pandas as pd
import pytest

from ionowatch.client import Client
from ionowatch.config import load
from ionowatch.simulate.caster import Caster
from tests.release.rig import released_file, released_paths
from tests.run.standalone.rig import Scripted, last_gps, processed, sent
from tests.run.standalone.test_up import shown, write_config
from tests.waiting import until

pytestmark = [pytest.mark.release, pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def stored(released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for night, start in (("first", "2024-03-15"), ("later", "2024-03-20")):
        released.ionowatch(
            "simulate", "--out", night, "--stations", "2", "--hours", "2", "--date", start, cwd=folder
        )
    for mask in ("35", "20"):
        places = "--out", f"results{mask}", "--store", "store"
        released.ionowatch("process", "first", *places, "--mask", mask, "--jobs", "1", cwd=folder)
    return folder


@pytest.fixture
def work(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "work", symlinks=True)


def test_a_store_keeps_every_row_when_this_code_adds_to_it(released, current, work):
    queries = [f"SELECT * FROM {view} WHERE start_gps < '2024-03-18'" for view in ("indices", "rot")]
    before = [released.rows(work / "store", query) for query in queries]
    current.ionowatch("process", "later", "--out", "results35", "--store", "store", "--jobs", "1", cwd=work)
    assert all(before) and [current.rows(work / "store", query) for query in queries] == before
    assert current.rows(work / "store", "SELECT station FROM stations WHERE last_day_gps > '2024-03-18'")
    assert current.rows(work / "store", "SELECT count() FROM alerts") == ["(0,)"]


def test_a_store_gains_tec_for_its_own_days_and_keeps_every_row(released, current, work):
    queries = ["SELECT * FROM indices WHERE index != 'vtec'", "SELECT * FROM rot"]
    before = [released.rows(work / "store", query) for query in queries]
    flags = "--store", "store", "--index", "vtec", "--mask", "30", "--jobs", "1"
    current.ionowatch("process", "first", "--tec", "--out", "tec", *flags, cwd=work)
    for version in (current, released):
        kept = [version.rows(work / "store", query) for query in queries]
        assert all(before) and kept[0] == before[0] and set(kept[1]) >= set(before[1])
    written = sum(len(pd.read_csv(path)) for path in (work / "tec").glob("tec/*/*.csv"))
    assert written and current.rows(work / "store", "SELECT count() FROM tec") == [f"({written},)"]


def test_the_api_gives_every_value_of_a_store(current, work):
    with current.up("--store", "store", cwd=work) as address, Client(address) as client:
        for mask, label in ((35, "v1 simulated"), (20, "v1 mask=20 simulated")):
            written = pd.concat(map(pd.read_csv, (work / f"results{mask}").glob("*/*.csv")))
            rows = client.series("all", "2024-03-15", "2024-03-17", settings=label)
            assert sorted(row["value"] for row in rows) == sorted(written.value)


def test_result_files_are_drawn_and_a_rerun_of_one_index_keeps_the_others(released, current, work):
    for version, out in ((released, "then"), (current, "now")):
        version.ionowatch("draw", "results35", "--tables", "--out", out, "--jobs", "1", cwd=work)
    tables = sorted(path.relative_to(work / "then") for path in (work / "then").rglob("*.txt"))
    assert tables and all(
        (work / "now" / each).read_text() == (work / "then" / each).read_text() for each in tables
    )

    def others():
        files = sorted((work / "results35").glob("*/*.csv"))
        return [line for path in files for line in path.read_text().splitlines() if ",irot," not in line]

    before, site = others(), (work / "results35/SIM1/station.json").read_text()
    current.ionowatch("process", "first", "--out", "results35", "--index", "irot", "--jobs", "1", cwd=work)
    assert (others(), (work / "results35/SIM1/station.json").read_text()) == (before, site)


@pytest.mark.parametrize("path", released_paths("examples"))
def test_its_example_settings_load(path, tmp_path):
    (tmp_path / "settings.toml").write_text(
        text := released_file(path).replace("CHANGE-ME", "127.0.0.1"), encoding="utf-8"
    )
    secrets = dict.fromkeys(re.findall(r'_env = "(\w+)"', text), "given")
    assert load(tmp_path / "settings.toml", secrets).casters


def test_a_live_station_carries_on_from_its_state_and_settings(released, current, tmp_path):
    """The windows that are open at the upgrade end with the values of an unbroken run."""
    parts, state = (sent(0, 13.6), sent(13.6, 22)), tmp_path / "ionowatch-state"

    async def main():
        async with Caster([Scripted("SIM1", *parts)]) as caster:
            settings = write_config(tmp_path, caster.port)
            for version, minute in ((released, 13.6), (current, 22)):
                with version.up("--config", settings, cwd=tmp_path):
                    await until(
                        lambda at=minute: [each["last_gps"] for each in shown(state)] == [last_gps(at)], 400
                    )

    asyncio.run(main())
    columns, names = ["index", "satellite", "samples", "value"], ("roti", "irot", "fp_station", "s4")
    expected = pd.DataFrame(processed(tmp_path, "SIM1", *parts))
    rows = expected[expected["index"].isin(names)][columns].itertuples(index=False, name=None)
    query = f"SELECT {', '.join(columns)} FROM indices WHERE index IN {names}"
    assert current.rows(state / "store", query) == sorted(map(repr, rows))
