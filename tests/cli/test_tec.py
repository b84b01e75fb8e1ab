"""`process --tec` and `--biases`, from files to CSV and the store."""

import gzip

import pandas as pd
import pytest

from ionowatch.model.results import DayKey
from ionowatch.model.tables import Tec
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.results import StoreResults
from ionowatch.products.csv.folder import FolderResults

HEADER = (
    "station,satellite,time_gps,signals,arc,stec_tecu,vtec_tecu,rot_tecu_per_min,detrended_tec_tecu,"
    "calibration,elevation_deg,azimuth_deg,ipp_lat_deg,ipp_lon_deg,settings"
)


@pytest.fixture
def madrid(data):
    """A day of GPS in RINEX 2."""
    return data / "iberia_2008-148/madr1480.08o.gz", data / "iberia_2008-148/igs14812.sp3"


def tec_of(tmp_path):
    (path,) = (tmp_path / "out").glob("tec/*/*.csv")
    return pd.read_csv(path)


def first_hours(path, folder, until):
    """Copy a RINEX 2 file up to the epoch whose line starts with `until`."""
    text = gzip.decompress(path.read_bytes())
    (folder / path.stem).write_bytes(text[: text.index(b"\n" + until) + 1])
    return folder / path.stem


def test_tec_adds_its_file_and_vtec_and_changes_nothing_else(process, madrid, tmp_path):
    main = tmp_path / "out/MADR/2008-05-27.csv"
    assert process(*madrid).status == 0 and not (tmp_path / "out/tec").exists()
    plain = main.read_text().splitlines()
    outcome = process(*madrid, "--tec")
    assert outcome.status == 0 and "by calibration: 19," in outcome.out and "warning" not in outcome.err
    lines, path = main.read_text().splitlines(), tmp_path / "out/tec/MADR/2008-05-27.csv"
    assert [line for line in lines if ",vtec," not in line] == plain and len(lines) == len(plain) + 288

    rows, text = tec_of(tmp_path), path.read_text()
    assert text.startswith(HEADER + "\n") and "nan" not in text
    assert (rows.time_gps.min(), rows.time_gps.nunique()) == ("2008-05-27T00:00:00", 2880)
    assert 20 <= rows.elevation_deg.min() < 20.1 and set(rows.calibration) == {"self"}
    assert set(rows.signals) <= {"C1C-C2W", "C1W-C2W"} and rows.vtec_tecu.between(1, 25).all()
    change = rows.groupby(["satellite", "arc"]).stec_tecu.diff(2)
    assert (change - rows.rot_tecu_per_min).abs().quantile(0.999) < 0.003

    assert process(*madrid).status == 0
    assert (main.read_text().splitlines(), path.read_text()) == (lines, text)


def test_a_short_rerun_replaces_no_calibrated_row(process, madrid, tmp_path, server_dsn):
    short = first_hours(madrid[0], tmp_path, b" 08  5 27  2  0"), madrid[1]
    flags = "--tec", "--tec-mask", 30, "--store", server_dsn
    outcome = process(*short, *flags)
    assert outcome.status == 0 and "note: MADR: the data of 2008-05-27 is too short" in outcome.err
    assert set(tec_of(tmp_path).calibration) == {"none"} and tec_of(tmp_path).vtec_tecu.isna().all()

    process(*madrid, *flags)
    whole = tec_of(tmp_path)
    assert set(whole.calibration) == {"self"} and whole.elevation_deg.min() >= 30
    process(*short, *flags)
    process(*madrid, *flags[1:])
    pd.testing.assert_frame_equal(tec_of(tmp_path), whole)

    (key,) = FolderResults(tmp_path / "out").days()
    with open_store(server_dsn) as store:
        for results in (FolderResults(tmp_path / "out"), StoreResults(store, [key])):
            found = pd.DataFrame(results.table(key, Tec).cells())
            pd.testing.assert_frame_equal(found, whole[found.columns], check_dtype=False)
            assert len(results.read(key, ["vtec"])) == 288
            assert not len(results.table(DayKey("MADR", key.day_ms, "v1"), Tec))
        assert ",".join(store.client.query("SELECT * FROM tec LIMIT 1").column_names) == HEADER
        assert str(store.client.command("SELECT min(time_gps) FROM tec")) == "2008-05-27 00:00:00"


def test_a_rerun_with_other_settings_leaves_no_old_row_at_its_last_epoch(process, madrid, tmp_path):
    short = first_hours(madrid[0], tmp_path, b" 08  5 27  1  0"), madrid[1]
    process(*short, "--tec")
    process(*short, "--tec", "--tec-mask", 40)
    rows = tec_of(tmp_path)
    assert set(rows.settings) == {"v1 tec_mask=40"} and rows.time_gps.max() == "2008-05-27T00:59:30"


def test_biases_imply_tec_and_a_file_of_another_day_is_named(process, data, tmp_path):
    folder = data / "tec_2020-303"
    files = *folder.glob("CHPI*"), folder / "COD21294.EPH.Z", "--systems", "G"
    other = data / "tec_2016-001_002/codg0010.16i.Z"
    outcome = process(*files, "--biases", other)
    assert "warning: codg0010.16i.Z (IONEX, 2016-01-01) is for another day" in outcome.err
    assert set(tec_of(tmp_path).calibration) == {"self"}
    outcome = process(*files, "--biases", folder / "codg3030.20i.Z")
    assert outcome.status == 0 and "warning" not in outcome.err
    assert set(tec_of(tmp_path).calibration) == {"ionex"}


@pytest.mark.parametrize("name", ["missing.bia", "iberia_2008-148/igs14812.sp3"])
def test_a_file_that_holds_no_biases_is_refused_before_any_work(process, data, madrid, tmp_path, name):
    outcome = process(*madrid, "--biases", data / name)
    assert outcome.status and name.rpartition("/")[2] in outcome.err
    assert not list((tmp_path / "out").rglob("*.csv"))


def test_an_unfit_receiver_gives_no_tec(process, data, tmp_path):
    outcome = process(data / "cases/faulty-receiver", "--tec")
    assert "unfit" in outcome.err and not (tmp_path / "out/tec").exists()


def test_1_hz_data_gives_a_row_every_30_s(process, data, tmp_path):
    assert process(data / "tlse_2024-001_1hz", "--tec").status == 0
    rows = tec_of(tmp_path)
    assert rows.time_gps.nunique() == 30 and set(rows.satellite.str[0]) >= set("GREC")
