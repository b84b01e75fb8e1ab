"""Every way back to the results gives the table of `ionowatch.process` or `ionowatch.tec`."""

import os
import shutil
from datetime import UTC, date, datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import ionowatch
from ionowatch import InputError, InputWarning
from ionowatch.cli.main import main
from ionowatch.client import Client
from ionowatch.pipeline.store import open_store
from ionowatch.products import parquet
from ionowatch.simulate import Scenario, write
from tests.query.rig import running

pytestmark = pytest.mark.filterwarnings("error::ionowatch.InputWarning")

RANGE = "2024-03-10", "2024-03-12"
PLACES = "csv", "parquet", "embedded", "server"


@pytest.fixture(scope="module")
def made(tmp_path_factory, server):
    """Two stations across a midnight, in each form."""
    folder = tmp_path_factory.mktemp("read")
    write(
        Scenario(start=datetime(2024, 3, 10, 17), hours=8, stations=2, systems="G", interval_s=30),
        folder / "night",
    )
    dsn = f"{server}/ionowatch_test_read_{os.getpid()}"
    words = ["process", str(folder / "night"), "--tec", "--table=rot", "--jobs=1"]
    assert main([*words, f"--out={folder / 'csv'}", f"--store={dsn}", "--parquet"]) == 0
    assert main([*words, f"--out={folder / 'again'}", f"--store={folder / 'store'}"]) == 0
    with pytest.warns(InputWarning, match="is too short .*to calibrate"):
        tec = ionowatch.tec(folder / "night")
        indices = ionowatch.process(folder / "night", index="all,vtec")
    yield SimpleNamespace(
        night=folder / "night",
        csv=folder / "again",
        both=folder / "csv",
        parquet=folder / "csv/parquet",
        embedded=folder / "store",
        server=dsn,
        indices=indices,
        tec=tec,
    )
    with open_store(dsn) as store:
        store.client.command(f"DROP DATABASE {store.address.database}")


def assert_same(found, expected):
    assert [(name, cells.dtype) for name, cells in found.items()] == [
        (name, cells.dtype) for name, cells in expected.items()
    ]
    for name, cells in expected.items():
        np.testing.assert_array_equal(found[name], cells, name)


def reason(source, **search):
    with pytest.warns(InputWarning) as caught:
        table = ionowatch.read(source, **search)
    assert pd.DataFrame(table).shape[0] == 0 and len(caught) == 1 and caught[0].filename == __file__
    return str(caught[0].message)


@pytest.mark.parametrize("place", PLACES)
def test_read_gives_the_table_of_process_and_of_tec(made, place):
    assert set(made.indices["station"]) == {"SIM1", "SIM2"} and "vtec" in made.indices["index"]
    assert len(set(made.tec["time_gps"].astype("datetime64[D]"))) == 2
    assert_same(ionowatch.read(getattr(made, place)), made.indices)
    assert_same(ionowatch.read(getattr(made, place), table="tec"), made.tec)


def test_the_client_gives_those_tables_and_keeps_its_rows(made, capsys):
    with running(made.server) as rig, Client(rig.address) as client:
        assert_same(client.read("all", *RANGE), made.indices)
        assert_same(client.read_table("tec", *RANGE), made.tec)
        for name in ("rot", "quality", "tracking"):
            assert_same(client.read_table(name, *RANGE), ionowatch.read(made.csv, table=name))
        assert next(client.series("roti", *RANGE))["start_gps"].startswith("2024-03-10T17:")
        with pytest.warns(
            InputWarning, match="no rows of tec.*have some: 2024-03-10 to 2024-03-11"
        ) as caught:
            assert list(client.read_table("tec", "2024-04-01", "2024-04-02")) == list(made.tec)
        assert caught[0].filename == __file__
        words = "query table --name tec --from 2024-03-10T23:00 --to 2024-03-10T23:01 --server"
        assert main([*words.split(), rig.address]) == 0
    header, first, *_ = capsys.readouterr().out.splitlines()
    assert header.startswith("station,satellite,time_gps,") and ",2024-03-10T23:00:00," in first


@pytest.mark.parametrize("place", PLACES)
def test_a_search_narrows_it_and_an_empty_one_says_why(made, place):
    source, whole = getattr(made, place), pd.DataFrame(made.indices)
    found = ionowatch.read(
        source, index="roti", station="sim2", from_gps="2024-03-10T23:30", to_gps=date(2024, 3, 11)
    )
    chosen = whole.query(
        "`index` == 'roti' and station == 'SIM2' and '2024-03-10 23:30' <= start_gps < '2024-03-11'"
    )
    assert len(chosen) > 20
    pd.testing.assert_frame_equal(pd.DataFrame(found), chosen.reset_index(drop=True))

    assert reason(source, station="SIM11").endswith(": There is no station SIM11. The nearest: SIM1, SIM2.")
    assert reason(source, table="tec", from_gps="2024-04-01").endswith(
        "There are no rows of tec in that range. The days on record: 2024-03-10 to 2024-03-11."
    )
    assert "under the label 'v1 simulated', and none under 'v1 mask=20'" in reason(
        source, index="fp_station", settings="mask=20"
    )
    assert "no values of s4 in that range, though it has a day that was processed" in reason(
        source, index="s4"
    )


def test_a_misspelt_station_is_named_beside_one_that_has_rows(made):
    with pytest.warns(InputWarning, match="no station SIM22"):
        assert set(ionowatch.read(made.parquet, station=["SIM1", "SIM22"])["station"]) == {"SIM1"}


def test_pandas_reads_a_folder_of_parquet_and_what_it_saves_comes_back(made, tmp_path):
    whole = pd.read_parquet(made.parquet / "indices")
    pd.testing.assert_frame_equal(whole, pd.DataFrame(made.indices).astype({"start_gps": "datetime64[ms]"}))
    changed = whole.astype({"station": "category", "start_gps": "datetime64[ns]"}).assign(note="mine")
    changed.sample(frac=1, random_state=1).replace({"level": {"": None}}).to_parquet(
        tmp_path / "mine.parquet"
    )
    assert_same(ionowatch.read(tmp_path / "mine.parquet"), made.indices)
    assert_same(ionowatch.read(made.parquet / "tec", table="tec"), made.tec)


def test_a_rerun_keeps_the_earlier_rows_in_parquet_and_two_labels_are_pointed_out(made, tmp_path):
    shutil.copytree(made.both, out := tmp_path / "out")
    words = ["process", str(made.night), f"--out={out}", "--station=SIM1", "--index=roti", "--mask=30"]
    assert main([*words, "--parquet"]) == 0
    with pytest.warns(InputWarning, match="several labels"):
        table = ionowatch.read(out / "parquet")
        assert_same(table, ionowatch.read(out))
    assert {"fp", "roti"} <= set(table["index"][table["station"] == "SIM1"])
    assert set(ionowatch.read(out, settings="v1 mask=30 simulated")["index"]) == {"roti"}
    assert not list(out.glob("*/*.parquet")) and not (made.csv / "parquet").exists()


def test_what_cannot_be_read_is_named(made, tmp_path):
    one = made.parquet / "tec/SIM1/2024-03-10.parquet"
    (tmp_path / "cut.parquet").write_bytes(one.read_bytes()[:1000])
    for source, search, cause in [
        (tmp_path / "none", {}, "there is no such folder"),
        (made.night, {}, "there are no results of indices here"),
        (made.csv / "SIM1/2024-03-10.csv", {}, "this is one CSV file"),
        (tmp_path / "cut.parquet", {}, "cut.parquet: can't be read as Parquet"),
        (one, {}, "it has no column index"),
        (made.csv, {"table": "tek"}, "there is no table 'tek'"),
        (made.csv, {"table": "tec", "index": "roti"}, "either index or table"),
        (made.csv, {"from_gps": "10/03/2024"}, "from_gps: it can't be"),
        (made.csv, {"to_gps": datetime(2024, 3, 11, tzinfo=UTC)}, "with no zone"),
        (made.csv, {"from_gps": RANGE[1], "to_gps": RANGE[0]}, "not after from_gps"),
        (made.csv, {"settings": "mask"}, "settings can't be 'mask'"),
    ]:
        with pytest.raises(InputError, match=cause):
            ionowatch.read(source, **search)
    assert not (tmp_path / "none").exists()


def test_without_pyarrow_process_says_so_before_it_works(made, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(parquet, "find_spec", lambda _: None)
    assert main(["process", str(made.night), f"--out={tmp_path / 'out'}", "--parquet"]) == 2
    assert "ionowatch[parquet]" in capsys.readouterr().err and not (tmp_path / "out").exists()
