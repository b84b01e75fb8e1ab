import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from ionowatch.cli.main import main
from ionowatch.products.compare.files import read_series
from ionowatch.products.compare.products import chart
from ionowatch.products.compare.search import compare
from ionowatch.products.compare.table import TableOptions
from ionowatch.products.csv.folder import FolderResults
from ionowatch.products.style import DrawingOptions, styled
from tests.runs import PRU1_POSITION_M

GPS_START = pd.Timestamp("1980-01-06")


@pytest.fixture(scope="module")
def ismr(data):
    return data / "pru1_2011-305/PRU1305C.11_.ismr"


@pytest.fixture(scope="module")
def results(ismr, tmp_path_factory):
    """PRU1's night, and the same again under another name."""
    out, position = tmp_path_factory.mktemp("results"), ",".join(map(str, PRU1_POSITION_M))
    for station in ("PRU1", "TWIN"):
        flags = ["--position", position, "--station", station, "--out", out, "--store", out / "store"]
        assert main(["process", str(ismr.parent), *map(str, flags)]) == 0
    return out


def ours(results, index):
    table = pd.read_csv(results / "PRU1/2011-11-01.csv", parse_dates=["start_gps"])
    return table[table["index"] == index]


def pairs_in(out):
    (path,) = out.glob("comparisons/*.csv")
    return pd.read_csv(path, parse_dates=["start_gps"])


def figure_after(word, text):
    return float(re.search(rf"^{word} +(\S+)", text, re.M)[1])


@pytest.fixture
def ionosonde(tmp_path):
    """Every 10 minutes of the night, in Brasília's time, as a Brazilian spreadsheet saves it."""
    heights = pd.Series(
        250.5 + np.arange(24) ** 2 % 97, pd.date_range("2011-11-01 02:01", periods=24, freq="10min")
    )
    lines = [f"{at - pd.Timedelta('3h'):%d/%m/%Y;%H:%M};{km}".replace(".", ",") for at, km in heights.items()]
    path = tmp_path / "ionossonda.csv"
    path.write_text("\n".join(["Cachoeira Paulista", "Data;Hora;$h'F$ /../ (km)", *lines]), "utf-8-sig")
    return path, heights


def test_sigma_phi_follows_the_receivers_own(cli, results, ismr, tmp_path):
    done = cli("compare", results, "--with", ismr, "--out", tmp_path)
    assert done.status == 0 and done.out.startswith("PRU1  sigma_phi and Phi60")
    assert figure_after("correlation", done.out) >= 0.75
    assert 0.67 <= figure_after("ratio", done.out) <= 1.5

    theirs = pd.read_csv(ismr, header=None, usecols=[0, 1, 2, 13], skipinitialspace=True).dropna()
    theirs["start_gps"] = GPS_START + pd.to_timedelta(theirs[0] * 604_800 + theirs[1] - 60, "s")
    theirs["satellite"] = [f"G{svid:02d}" for svid in theirs[2]]
    expected = ours(results, "sigma_phi").merge(theirs, on=["start_gps", "satellite"])
    pairs = pairs_in(tmp_path)
    assert len(pairs) > 150  # the file has one hour, with three satellites above the mask
    assert pairs[["start_gps", "satellite", "value", "theirs"]].values.tolist() == (
        expected[["start_gps", "satellite", "value", 13]].values.tolist()
    )
    assert figure_after("correlation", done.out) == pytest.approx(expected.value.corr(expected[13]), abs=5e-4)
    with Image.open(tmp_path / "comparisons/PRU1_2011-11-01_sigma_phi_Phi60.png") as picture:
        assert picture.width == 2130


def test_the_store_gives_the_same_pairs(cli, results, ismr, tmp_path):
    assert cli("compare", results, "--with", ismr, "--out", tmp_path / "a").status == 0
    assert cli("compare", "--store", results / "store", "--with", ismr, "--out", tmp_path / "b").status == 0
    pd.testing.assert_frame_equal(pairs_in(tmp_path / "a"), pairs_in(tmp_path / "b"))


@pytest.mark.parametrize(("index", "window"), [("roti", "5min"), ("fp", "15min"), ("fp_station", "1h")])
def test_a_sites_series_meets_the_highest_value_of_each_window(
    cli, results, ionosonde, tmp_path, index, window
):
    path, heights = ionosonde
    flags = ["--station", "pru1", "--index", index, "--clock", "-3", "--out", tmp_path]
    done = cli("compare", results, "--with", path, *flags)
    both = [ours(results, index).groupby("start_gps").value.max(), heights.resample(window).mean()]
    expected = pd.concat(both, axis=1, sort=True).dropna()
    assert len(expected) >= 4
    assert pairs_in(tmp_path)[["value", "theirs"]].values == pytest.approx(expected.values)
    assert figure_after("correlation", done.out) == pytest.approx(expected.corr().iloc[0, 1], abs=5e-4)
    assert "ratio" not in done.out
    assert (tmp_path / f"comparisons/PRU1_2011-11-01_{index}_hF-km.png").exists()


def test_the_chart_draws_the_pairs(results, ismr, tmp_path):
    comparison = compare(
        FolderResults(results), "sigma_phi", read_series([ismr], TableOptions(), False), [ismr]
    )
    with styled():
        figure = chart(comparison, DrawingOptions(tmp_path, (), "pt"))
    panels, pairs = {axes.get_label(): axes for axes in figure.axes}, comparison.pairs
    hours = (pairs.end_ms - 30_000) % 86_400_000 / 3_600_000
    for name, x, y in (
        ("ours", hours, pairs.ours),
        ("theirs", hours, pairs.theirs),
        ("both", pairs.theirs, pairs.ours),
    ):
        assert panels[name].lines[0].get_xydata() == pytest.approx(np.column_stack([x, y]))
        assert panels[name].get_ylim()[1] > y.max()
    assert panels["both"].get_title().startswith(f"r = {pairs.correlation:.2f}".replace(".", ","))
    assert (panels["both"].get_xlabel(), panels["both"].get_ylabel()) == ("Phi60 (rad)", "σφ (rad)")
    assert "Máscara de elevação 35°" in "".join(text.get_text() for text in figure.texts)


def test_a_series_that_never_varies_has_no_correlation(cli, results, tmp_path):
    (path := tmp_path / "pru1.csv").write_text("".join(f"2011-11-01 0{hour}:30,7\n" for hour in (2, 3, 4)))
    done = cli("compare", results, "--with", path, "--out", tmp_path)
    assert done.status == 0 and "correlation  none" in done.out


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ("2011-11-01 03:00", [], "Pass --station with one of PRU1, TWIN"),
        ("2011-11-01 03:00", ["--station", "PRU2"], "The nearest: PRU1"),
        ("2011-11-02 03:00", [], "no results are of its days. They are from 2011-11-01"),
        ("2011-11-01 13:00", ["--station", "PRU1"], "Check the station and --clock"),
        ("2011-11-01 03:00", ["--station", "PRU1", "--index", "s4"], "PRU1 has no s4"),
        ("2011-11-01 03:00", ["--index", "all"], "give one index"),
        ("2011-11-01 03:00", ["--clock", "BRT"], "--clock can't be 'BRT'"),
        ("2011-11-01 03:00", ["--missing", "gap"], "--missing takes one number"),
        ("2011-11-01 03:00", ["--language", "es"], "--language can't be 'es'"),
    ],
)
def test_it_says_why_there_is_nothing_to_compare(cli, results, tmp_path, row, flags, cause):
    (path := tmp_path / "series.csv").write_text(f"{row},250\n")
    done = cli("compare", results, "--with", path, "--out", tmp_path, *flags)
    assert done.status == 2 and cause in done.err
    assert not (tmp_path / "comparisons").exists()


@pytest.mark.parametrize(
    ("name", "flags", "correlation", "warning"),
    [
        ("csv-with-satellites/clean.ismr", "", "0.826", ""),
        ("csv-with-satellites/export.csv", "--column phi60l1 --index sigma_phi", "0.826", ""),
        ("fill-values/fill.csv", "", "0.109", "pass --missing 9999"),
        ("fill-values/clean.csv", "--column hF", "-0.383", ""),
        ("refusals/a.ismr.gz", "", "0.826", ""),
        ("refusals/blank-rows.ismr", "", "0.", ""),
        ("refusals/date-in-columns.csv", "", "-0.383", ""),
        ("refusals/month-name.csv", "", "-0.383", ""),
    ],
)
def test_the_real_cases(cli, data, tmp_path, name, flags, correlation, warning):
    path = data / f"cases/compare-{name}"
    outcome = cli("compare", path.with_name("results"), "--with", path, "--out", tmp_path, *flags.split())
    assert outcome.status == 0 and f"correlation  {correlation}" in outcome.out
    assert warning in outcome.err and bool(warning) == ("warning" in outcome.err)
