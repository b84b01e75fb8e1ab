"""An index and a table that exist only as declarations reach every output."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ionowatch.client import Client
from ionowatch.errors import ApiError
from ionowatch.model.declare_index import index
from ionowatch.pipeline.store import open_store
from tests.release.rig import Version

DECLARED = Version(os.environ | {"PYTHONPATH": str(Path(__file__).parent)})
EVER = "2000-01-01", "2040-01-01"


def read(folder):
    rows = pd.concat(map(pd.read_csv, folder.glob("*.csv")))
    return rows.sort_values(["start_gps", "satellite"], ignore_index=True)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("declared")
    DECLARED.ionowatch("simulate", "--out", folder / "night", "--stations", "1", "--hours", "2")
    places = folder / "night", "--out", folder / "out", "--store", folder / "store", "--jobs", "1"
    Version(os.environ).ionowatch("process", *places, "--index", "roti")  # a store that lacks the table
    for _ in range(2):
        DECLARED.ionowatch("process", *places, "--index", "aatr,aatr_copy,rot_max", "--table", "rot,trend")
    return folder


@pytest.fixture
def client(work):
    with DECLARED.up("--store", "store", cwd=work) as address, Client(address) as client:
        yield client


def values_of(work, name):
    return read(work / "out/SIM1").query("index == @name").reset_index(drop=True)


def test_a_declared_copy_of_an_index_gives_its_values(work):
    copy, aatr = (values_of(work, name).drop(columns="index") for name in ("aatr_copy", "aatr"))
    assert len(aatr) >= 2
    pd.testing.assert_frame_equal(copy, aatr)


def test_the_csv_has_the_formula_over_the_declared_window_with_its_levels(work):
    found, rot = values_of(work, "rot_max"), read(work / "out/rot/SIM1")
    windows = rot.start_gps.str[:15] + "0:00"
    expected = rot.rot_tecu_per_min.abs().groupby([windows, rot.satellite]).max()
    np.testing.assert_allclose(found.value, expected, 1e-5)
    assert set(found.level) == {"low", "strong"}
    assert (found.level == "strong").equals(found.value > 1)


def test_the_store_has_the_index_and_a_view_of_the_table(work):
    with open_store(str(work / "store")) as store:
        values = store.client.query("SELECT value FROM indices WHERE index = 'rot_max'").result_columns[0]
        rows = store.client.query("SELECT * FROM trend ORDER BY start_gps, satellite")
    assert sorted(values) == sorted(values_of(work, "rot_max").value)
    written = read(work / "out/trend/SIM1")
    assert list(rows.column_names) == list(written)
    assert list(rows.result_columns[5]) == list(written.heading)
    assert {(middle - start).seconds for _, _, start, _, _, _, middle, _ in rows.result_rows} == {30}


def test_the_api_lists_and_gives_both(work, client):
    listed = {each["name"]: each for each in client.indices()}["rot_max"]
    assert (listed["titles"]["pt"], listed["window_s"]) == ("Maior ROT", 600)
    written = values_of(work, "rot_max")
    day = pd.Timestamp(written.start_gps[0][:10])
    assert [row["value"] for row in client.series("rot_max", day, day + pd.Timedelta(days=2))] == list(
        written.value
    )
    for name in ("rot", "trend"):
        found = pd.DataFrame(client.table(name, *EVER, stations="sim1"))
        assert found.pop("simulated").all()
        pd.testing.assert_frame_equal(found, read(work / "out" / name / "SIM1"))
    with pytest.raises(ApiError, match=r"no table 'tend'. Choose from .*trend"):
        client.table("tend", *EVER)


def test_the_index_gets_a_chart_and_a_table(work):
    DECLARED.ionowatch(
        "draw", work / "out", "--index", "rot_max", "--plots", "--tables", "--out", work / "drawn"
    )
    drawn = [path for path in (work / "drawn").rglob("*") if "rot_max" in path.name]
    assert ".png" in {path.suffix for path in drawn}
    assert any("ROTMAX" in path.read_text() for path in drawn if path.suffix == ".txt")


def test_the_table_crosses_the_bus():
    script = """
import numpy as np
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import Tables
from ionowatch.model.tables import Trend
from ionowatch.run.cluster.wire.columns import read_results, write_results
from ionowatch.v1.bus_pb2 import Results
sent = Trend(*np.array([[60_000], [5]]), np.array([np.nan]), *np.array([[-7], [1], [2**41]]))
message = Results()
write_results(Values.empty(), Tables([sent]), message)
assert repr(read_results(Results.FromString(message.SerializeToString())).tables[Trend]) == repr(sent)
"""
    DECLARED.python(script)


@pytest.mark.parametrize(
    ("formula", "described", "reason"),
    [
        (lambda tec: tec, {}, "name its parameters after rot"),
        (lambda rot, phase: rot, {}, "only phase and phase_rate"),
        (lambda phase: phase, {"per_station": True}, "must be made of ROT"),
        (lambda phase: phase, {"window_s": 300}, "of 60 s"),
        (lambda fp: fp, {"window_s": 3600}, "only a station's index"),
        (lambda rot: rot, {"levels": ("low", "strong")}, "a limit for each level"),
    ],
)
def test_a_declaration_that_the_stage_cannot_keep_is_refused(formula, described, reason):
    with pytest.raises(TypeError, match=reason):
        index(**{"symbol": "X", "titles": ("X", "X"), "unit": "", "window_s": 60} | described)(formula)
