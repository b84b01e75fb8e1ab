import csv
import errno
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ionowatch.errors import InputError
from ionowatch.model.blocks import Values
from ionowatch.products.csv.write import write_day
from tests.products.csv.days import hours, made_up_day

FIXED = (
    "station,satellite,index,start_gps,window_s,value,level,samples,sampling_s,"
    "elevation_deg,azimuth_deg,ipp_lat_deg,ipp_lon_deg,settings"
)
# Made-up values, as release 0.1 wrote them. Users have such files, so never write this one anew.
FROZEN = Path(__file__).with_name("written-by-0.1.csv")


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_bytes().decode(), newline="")))


def placed(out, content):
    path = out / "TEST" / "2024-01-10.csv"
    path.parent.mkdir()
    path.write_bytes(content)
    return path


def test_a_fresh_file(tmp_path):
    path = write_day(tmp_path, made_up_day())
    assert path == tmp_path / "TEST" / "2024-01-10.csv"
    assert list(path.parent.iterdir()) == [path]
    header, *lines, last = path.read_bytes().decode().split("\n")
    assert (header, last, len(lines)) == (FIXED, "", 2 * 288 + 2 * 96 + 24)
    assert re.fullmatch(
        r"TEST,G05,roti,2024-01-10T00:00:00,300,[\d.]+,\w+,5,30(,-?\d+\.\d{3}){4},v1", lines[0]
    )
    assert re.fullmatch(r"TEST,,fp_station,2024-01-10T00:00:00,3600,[\d.]+,\w+,2,30,,,,,v1", lines[4])
    rows = rows_of(path)
    assert [row["start_gps"] for row in rows] == sorted(row["start_gps"] for row in rows)
    assert {len(row["value"].replace(".", "").lstrip("0")) for row in rows} == {6}


def test_no_rows_make_no_file(tmp_path):
    nothing = replace(made_up_day(), values=Values.empty())
    assert write_day(tmp_path, nothing) is None
    assert not list(tmp_path.iterdir())
    path = write_day(tmp_path, made_up_day(hours(5, 6)))
    assert write_day(tmp_path, nothing) is None
    assert not path.exists()


@pytest.mark.parametrize("span", [hours(0, 24), hours(5, 6), hours(0, 1), hours(23, 24), hours(7.3, 9.9)])
def test_a_rerun_on_the_same_data_leaves_every_byte(tmp_path, span):
    before = write_day(tmp_path, made_up_day()).read_bytes()
    assert write_day(tmp_path, made_up_day(span)).read_bytes() == before


def test_parts_written_at_once_are_all_there(tmp_path):
    parts = [made_up_day(hours(hour, hour + 3)) for hour in range(0, 24, 3)]
    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(lambda part: write_day(tmp_path / "together", part), parts))
    for part in reversed(parts):
        in_turn = write_day(tmp_path / "in turn", part)
    assert path.read_bytes() == in_turn.read_bytes()
    assert len(rows_of(path)) == sum(len(part.values) for part in parts)


def test_other_settings_take_the_place_of_the_windows_that_they_overlap(tmp_path):
    before = rows_of(write_day(tmp_path, made_up_day()))
    other = made_up_day(hours(6, 7), indices=("roti",), satellites=("G05",), window_s="roti=600,irot=600")
    rows = rows_of(write_day(tmp_path, other))
    assert "," in other.label
    assert [row["window_s"] for row in rows if row["settings"] == other.label] == ["600"] * 6
    kept = [row for row in before if row["index"] != "roti" or "T06" not in row["start_gps"]]
    assert [row for row in rows if row["settings"] == "v1"] == kept


def test_a_file_of_the_first_release_still_merges(tmp_path):
    path = placed(tmp_path, FROZEN.read_bytes())
    later = made_up_day(hours(12, 13))
    write_day(tmp_path, later)
    rows, frozen = rows_of(path), rows_of(FROZEN)
    assert [{name: row[name] for name in frozen[0]} for row in rows[: len(frozen)]] == frozen
    assert len(rows) == len(frozen) + len(later.values)
    write_day(tmp_path, made_up_day(seed=1))
    assert len(rows_of(path)) == len(made_up_day().values)


def test_a_file_from_a_spreadsheet_keeps_its_notes(tmp_path):
    original = rows_of(write_day(tmp_path / "first", made_up_day()))
    noted = [row | {"note": f'nº {number}, "odd"\r\nsee log'} for number, row in enumerate(original)]
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, list(noted[0])[::-1], quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows([*noted[::-1], {}])
    path = placed(tmp_path, text.getvalue().encode("utf-8-sig"))

    write_day(tmp_path, made_up_day(hours(5, 8)))
    assert rows_of(path) == noted
    assert path.read_bytes().startswith(f"{FIXED},note\n".encode())
    write_day(tmp_path, made_up_day(satellites=("G05", "E11", "C20"), seed=1))
    assert [row["note"] for row in rows_of(path) if row["satellite"] != "C20"] == [r["note"] for r in noted]
    assert {row["note"] for row in rows_of(path) if row["satellite"] == "C20"} == {""}


def test_a_file_from_pandas_merges(tmp_path):
    path = write_day(tmp_path, made_up_day())
    before = pd.read_csv(path)
    pd.read_csv(path, parse_dates=["start_gps"]).astype({"samples": float}).to_csv(path)
    write_day(tmp_path, made_up_day(hours(5, 8)))
    pd.testing.assert_frame_equal(pd.read_csv(path)[before.columns], before, check_dtype=False)


def test_an_index_of_a_later_release_is_kept(tmp_path):
    path = placed(tmp_path, FROZEN.read_bytes().replace(b",fp,", b",novel,"))
    before = [row for row in rows_of(path) if row["index"] == "novel"]
    write_day(tmp_path, made_up_day())
    assert before == [row for row in rows_of(path) if row["index"] == "novel"] != []


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b",", b";", "line 1: .*semicolons"),
        (b",samples,", b",n,", "line 1: .*no column samples"),
        (b"2024-01-10T00:05:00", b"10/01/2024 00:05", "line 7: start_gps is '10/01/2024 00:05'"),
        (b"2024-01-10T00:05:00", b"2024-01-11T00:05:00", "line 7: start_gps"),
        (b"2024-01-10T00:05:00", b"2024-01-10T00:05:00+03:00", "line 7: start_gps"),
        (b"TEST,E11", b"BELE,E11", "line 3: station is 'BELE'"),
        (b"E11", b"1,00E+11", "line 3: there are 15 cells"),
        (b"E11", b"11", "line 3: satellite"),
        (b"E11", b"\xc911", "line 3: .*UTF-8"),
        (b"E11", b'"E"11', "line 3: .*not CSV"),
        (b",3600,", b",inf,", "line 6: window_s"),
        (b",30,,,,,v1", b',"30,0",,,,,v1', "line 6: sampling_s .*decimal point"),
        (b",30,,,,,v1", b"", "line 6: there are 8 cells"),
    ],
)
def test_a_file_that_cannot_be_understood_is_named_and_left(tmp_path, old, new, complaint):
    content = FROZEN.read_bytes().replace(old, new)
    path = placed(tmp_path, content)
    with pytest.raises(InputError, match=f"2024-01-10.csv, {complaint}"):
        write_day(tmp_path, made_up_day())
    assert path.read_bytes() == content


@pytest.mark.parametrize("station", ["", "..", "../UP", "A/B", "=1+1", "-A1", "@A", "bele", "A,B", "BELE\n"])
def test_a_station_name_cannot_be_a_path_or_a_formula(tmp_path, station):
    with pytest.raises(InputError, match="--station"):
        write_day(tmp_path / "out", made_up_day(hours(0, 1), station=station))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "raised", "complaint"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), InputError, "No space left.*Free some"),
        (OSError(errno.EACCES, "Permission denied"), InputError, "Permission denied.*permissions"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, fault, raised, complaint):
    def fail(handle):
        raise fault

    path = placed(tmp_path, FROZEN.read_bytes())
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised, match=complaint):
        write_day(tmp_path, made_up_day())
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], FROZEN.read_bytes())


def test_a_file_in_the_place_of_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="--out a folder"):
        write_day(tmp_path / "out", made_up_day())
