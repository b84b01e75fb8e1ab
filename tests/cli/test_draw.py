import shutil

import pytest
from PIL import Image

from ionowatch.gnss.time import DAY_MS
from ionowatch.pipeline.store import open_store
from ionowatch.products.csv.folder import FolderResults
from ionowatch.products.csv.sites import write_site
from ionowatch.products.csv.write import write_day
from tests.products.csv.days import DAY, hours, made_up_day
from tests.runs import csv_by_window


def short_day(station, later=0, **how):
    day_ms = DAY + later * DAY_MS
    return made_up_day(hours(0, 2, day_ms), station=station, day_ms=day_ms, **how)


def files_in(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*") if path.is_file()
    }


def tables_in(folder):
    return sorted(path.stem for path in folder.glob("tables/*/*.txt"))


@pytest.fixture(autouse=True)
def no_store(monkeypatch):
    monkeypatch.delenv("IONOWATCH_STORE", raising=False)


@pytest.fixture
def results(tmp_path):
    for day in (short_day("BELE"), short_day("BELE", 1), short_day("SAVO")):
        write_day(tmp_path / "results", day)
        write_site(tmp_path / "results", day.station, day.position_m, "rbmc")
    return tmp_path / "results"


def test_iberia_gives_ten_tables_and_ten_charts(process, cli, data, tmp_path):
    done, out = (
        process(data / "iberia_2008-148", "--index", "fp,fp_station", "--tables", "--plots"),
        tmp_path / "out",
    )
    assert done.status == 0
    assert "10 tables in" in done.out and "10 charts in" in done.out and "5 summary pages in" in done.out
    assert len(tables_in(out)) == 10
    assert sorted(path.stem for path in out.glob("plots/*/*.png")) == tables_in(out)
    with Image.open(out / "plots/ACOR/ACOR_2008-05-27_fp.png") as picture:
        assert picture.size == (2130, 1170) and picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)

    top, _, *rows = (out / "tables/ACOR/ACOR_2008-05-27_fp.txt").read_text("utf-8").splitlines()
    assert top.startswith("Estacao: ACOR Ano: 2008 Dia do Ano: 148")
    assert {
        (f"G{satellite}", f"2008-05-27T{hour[:2]}:{15 * (int(section) - 1):02d}:00"): value
        for hour, section, satellite, value in map(str.split, rows)
    } == {key: f"{value:.3f}" for key, (value, _) in csv_by_window(out / "ACOR/2008-05-27.csv", "fp").items()}

    assert cli("draw", out, "--tables", "--out", tmp_path / "again").status == 0
    assert files_in(tmp_path / "again/tables") == files_in(out / "tables")

    # Earlier releases saved no position, and the pierce points give it away.
    place_deg = FolderResults(out).site("ACOR").place_deg
    (out / "ACOR/station.json").unlink()
    assert FolderResults(out).site("ACOR").place_deg == pytest.approx(place_deg, abs=0.1)


def test_the_store_and_the_folder_give_the_same_files(cli, results, tmp_path):
    with open_store(str(tmp_path / "store")) as store:
        for day in (short_day("BELE"), short_day("BELE", 1), short_day("SAVO")):
            store.write_day(day)
    flags = ("--station", "bele", "--index", "Fp", "--tables", "--plots", "--language", "pt-BR", "--out")
    assert cli("draw", results, *flags, tmp_path / "one").status == 0
    done = cli("draw", "--store", tmp_path / "store", "--network-name", "rbmc", *flags, tmp_path / "other")
    assert done.status == 0 and "1 activity chart in" in done.out
    files = files_in(tmp_path / "one")
    assert len(files) == 7 and "activity/BELE/BELE_2024-01-10_2024-01-11_fp_station.png" in files
    assert files_in(tmp_path / "other") == files
    assert files["tables/BELE/BELE_2024-01-11_fp_station.txt"].startswith(b"Estacao: BELE_RBMC Ano: 2024")
    assert "this is a store. Put --store before it" in cli("draw", tmp_path / "store", "--tables").err


def test_a_name_in_the_store_cant_leave_the_folder(cli, tmp_path, monkeypatch):
    with open_store(str(tmp_path / "store")) as store:
        store.write_day(short_day("../../X\n", indices=("fp",)))
    monkeypatch.setenv("IONOWATCH_STORE", str(tmp_path / "store"))
    assert cli("draw", "--tables", "--out", tmp_path / "out").status == 0
    (table,) = tmp_path.rglob("*_fp.txt")
    assert table.parents[1] == tmp_path / "out/tables"
    assert table.read_text("utf-8").splitlines()[1].startswith("[TU]")


def test_maps_are_redrawn_too(cli, tmp_path):
    for station, place_deg in [("BELE", (-1.4, -48.5)), ("SAVO", (-12.9, -38.4))]:
        day = made_up_day(hours(0, 1), station=station, place_deg=place_deg)
        write_day(tmp_path, day)
        write_site(tmp_path, station, day.position_m)
    assert cli("draw", tmp_path, "--maps", "--index", "fp_station").status == 0
    assert len(list(tmp_path.glob("maps/**/*.png"))) == len(list(tmp_path.glob("maps/**/*.nc"))) == 1


@pytest.mark.parametrize(
    ("flags", "days"),
    [
        ((), ["BELE_2024-01-10", "BELE_2024-01-11", "SAVO_2024-01-10"]),
        (("--from", "2024-011"), ["BELE_2024-01-11"]),
        (("--to", "2024-01-10", "--station", "savo,SAVO"), ["SAVO_2024-01-10"]),
    ],
)
def test_flags_narrow_what_is_drawn(cli, results, flags, days):
    assert cli("draw", results, "--tables", "--index", "fp", *flags).status == 0
    assert tables_in(results) == [f"{day}_fp" for day in days]


def test_settings_are_never_mixed(cli, results):
    write_day(results, short_day("DGAR", mask=20))
    done = cli("draw", results, "--tables")
    assert done.status == 2 and "Pass --settings 'v1' or --settings 'v1 mask=20'" in done.err
    assert cli("draw", results, "--tables", "--index", "fp", "--settings", "mask=20.0").status == 0
    assert tables_in(results) == ["DGAR_2024-01-10_fp"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--station", "belm"), "there is no station BELM. The nearest: BELE"),
        (("--from", "2024-02-01"), "The days on record: 2024-01-10 to 2024-01-11"),
        (("--from", "01/02/2024"), "--from 01/02/2024 is ambiguous"),
        (("--from", "2024-011", "--to", "2024-010"), "is before --from"),
        (("--settings", "mask=20"), "none of these results has the settings 'v1 mask=20'"),
        (("--settings", "maks=20"), "The nearest is mask"),
        (("--index", "s4"), "nothing to draw of s4"),
        (("--language", "fr"), "give en (English) or pt (Portuguese)"),
        (("--store", "store"), "not both"),
        (("--jobs", "0"), "--jobs can't be '0'"),
    ],
)
def test_a_bad_flag_is_named(cli, results, flags, cause):
    done = cli("draw", results, "--tables", *flags)
    assert done.status == 2 and cause in done.err
    assert not tables_in(results)


def test_a_bad_source_is_named(cli, results, tmp_path):
    for arguments, cause in [
        ((results,), "give any of --tables, --plots and --maps"),
        (("--tables",), "say which results to read"),
        ((tmp_path / "none", "--tables"), "there is no such folder"),
        ((results / "BELE", "--tables"), "there are no results here"),
        ((results / "BELE/2024-01-10.csv", "--tables"), "this is a file"),
        (("--store", tmp_path / "none", "--tables"), str(tmp_path / "none")),
    ]:
        done = cli("draw", *arguments)
        assert done.status == 2 and cause in done.err
    assert not (tmp_path / "none").exists()


def test_a_damaged_day_and_an_unknown_station_leave_the_rest_whole(cli, results):
    path = results / "BELE/2024-01-10.csv"
    path.write_text(path.read_text().replace(",900,", ",soon,", 1))
    shutil.copy(results / "SAVO/station.json", results / "SAVO/2024-01-12.csv")
    done = cli("draw", results, "--tables", "--index", "fp", "--station", "BELE,SAVO,SAVU")
    assert done.status == 1
    assert "window_s is 'soon'" in done.err and "2024-01-12.csv, line 1" in done.err
    assert "there is no station SAVU" in done.err
    assert tables_in(results) == ["BELE_2024-01-11_fp", "SAVO_2024-01-10_fp"]


def test_a_place_that_cant_be_written_is_named(cli, results):
    (results / "tables").touch()
    done = cli("draw", results, "--tables")
    assert done.status == 1 and "can't be written" in done.err


def test_workers_share_the_stations(cli, results, monkeypatch):
    monkeypatch.setattr("ionowatch.cli.products._DAYS_FOR_A_WORKER", 1)
    write_day(results, short_day("DGAR"))
    flags = ("--station", "savo,dgar", "--index", "Fp", "--jobs", 2)
    done = cli("draw", results, "--plots", *flags)
    assert done.status == 0 and "2 charts in" in done.out
    assert len(list(results.glob("summaries/*/*.png"))) == 2
