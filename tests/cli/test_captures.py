"""RTCM captures in `process` and `inspect`."""

import gzip
import json
import shutil
import subprocess

import numpy as np
import pytest

import ionowatch
from tests.runs import csv_by_window

STR24 = "rtcm/week-rollover-STR24.rtcm3"


def roti(folder):
    found = {}
    for path in folder.glob("*/*.csv"):
        found |= csv_by_window(path, "roti")
    return found


def share_close(found, expected):
    return np.mean(
        [key in found and abs(found[key][0] - v) <= 0.002 + 0.05 * v for key, (v, _) in expected.items()]
    )


def test_roti_agrees_with_the_independent_implementation(data, tmp_path, process):
    assert process(data / STR24, "--date", "2018-07-14", "--mask", 20).status == 0
    expected = csv_by_window(data / "expected/week-rollover-STR24-mask20.csv", "roti")
    assert share_close(roti(tmp_path / "out"), expected) == 1


def test_roti_agrees_with_that_from_convbin_s_rinex(data, tmp_path, process, cli):
    if not shutil.which("convbin"):
        pytest.skip("RTKLIB's convbin is not installed.")
    flags = ["-r", "rtcm3", "-tr", "2018/07/14", "23:50:00", "-v", "3.04", "-f", "5", "-os"]
    files = ["-o", tmp_path / "str2.obs", "-n", tmp_path / "str2.nav"]
    subprocess.run(["convbin", *flags, *files, data / STR24], check=True, capture_output=True)
    cli("process", *files[1::2], "--mask", 20, "--out", tmp_path / "rinex")
    process(data / STR24, "--date", "2018-07-14", "--mask", 20)
    ours, theirs = roti(tmp_path / "out"), roti(tmp_path / "rinex")
    alike = {key: row for key, row in theirs.items() if key in ours and ours[key][1] == row[1]}
    print(f"\n{len(ours)} ROTI from RTCM, {len(theirs)} from RINEX, {len(alike)} with equal samples", end=" ")
    assert {key[0][0] for key in alike} >= set("GREC")
    assert len(alike) > 0.85 * len(theirs)
    assert share_close(ours, alike) == 1


@pytest.mark.parametrize(("name", "day"), [("STR24", "2018-07-14"), ("STR17", "2018-07-14")])
@pytest.mark.filterwarnings("ignore::ionowatch.InputWarning")
def test_quiet_captures_read_as_quiet(data, name, day):
    table = ionowatch.process(data / f"rtcm/week-rollover-{name}.rtcm3", date=day)
    gps = np.char.startswith(table["satellite"], "G")
    sigma_phi, s4 = (table["value"][gps & (table["index"] == index)] for index in ("sigma_phi", "s4"))
    print(f"\n{name}: GPS median σφ {np.median(sigma_phi):.3f} rad, S4 {np.median(s4):.3f}", end=" ")
    assert len(sigma_phi) > 50
    assert np.median(sigma_phi) <= 0.06
    assert np.median(s4) < 0.15
    assert "slips" not in table["index"]


def test_inspect(data, tmp_path, cli):
    (tmp_path / "night.gz").write_bytes(gzip.compress((data / STR24).read_bytes(), 1))
    found = json.loads(cli("inspect", tmp_path / "night.gz", "--date", "2018-07-14", "--json").out)
    assert (found["format"], found["station"], found["interval_s"]) == ("RTCM 3", "NIGHT", 1)
    assert (found["epochs"], found["first_gps"], found["last_gps"]) == (
        1134,
        "2018-07-14T23:50:09",
        "2018-07-15T00:09:02",
    )
    assert "s4" in found["indices"]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ([], 1, "RTCM carries no date. Pass --date"),
        (["--date", "2018-08-04"], 1, "of another week. Pass --date 2018-07-14"),
        (["--date", "14/07/2018"], 2, "give it as YYYY-MM-DD"),
    ],
)
def test_the_date_of_a_capture(data, process, flags, status, message):
    done = process(data / STR24, *flags)
    assert (done.status, message in done.err) == (status, True)


def test_a_capture_with_no_position(data, process):
    assert "the stream gives no position" in process(data / "rtcm/ROMAMSG.rtcm3", "--date", "2026-02-06").err


def test_damaged_frames_are_counted(data, tmp_path, process):
    content = bytearray((data / STR24).read_bytes())
    content[500_000] ^= 1
    (tmp_path / "a").write_bytes(content)
    done = process(tmp_path / "a", "--date", "2018-07-14")
    assert (done.status, "1 with a bad CRC" in done.err) == (0, True)


def test_msm3_is_named_with_its_remedy(process, data):
    outcome = process(data / "cases/msm3")
    assert outcome.status == 1 and "only as MSM3" in outcome.err and "send MSM4 to MSM7" in outcome.err
