import csv
import gzip
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from collections import Counter

import pytest

from ionowatch.pipeline.ingest import sources
from tests.pipeline.ingest.texts import FILES, header_and_epochs, record
from tests.runs import PRU1_POSITION_M, csv_by_window

NAV = "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
GPS_NAV = "bele_2024-010/brdc0100.24n.gz"
FIXED_COLUMNS = (
    "station,satellite,index,start_gps,window_s,value,level,samples,sampling_s,"
    "elevation_deg,azimuth_deg,ipp_lat_deg,ipp_lon_deg,"
)


def command(*arguments):
    return [sys.executable, "-m", "ionowatch", *map(str, arguments)]


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def written(folder):
    """All but the station.json that a station's folder has, and its quality report."""
    beside_results = {path.with_name("station.json") for path in folder.rglob("*.csv")}
    beside_results |= {*folder.rglob("quality/*/*.csv"), *folder.rglob("tracking/*/*.csv")}
    paths = set(folder.rglob("*")) - beside_results
    return sorted(str(path.relative_to(folder)) for path in paths if path.is_file())


@pytest.fixture
def hour(data, tmp_path):
    """Writes some of BELE's epochs, with the header edited."""

    def write(name, start=0, stop=120, edit=str, version=3, step=1):
        header, epochs = header_and_epochs(data, version, 400)
        path = tmp_path / "in" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(edit(header) + "".join(epochs[start:stop:step]), encoding="latin-1")
        return path

    return write


def test_a_night_of_bubbles_and_a_quiet_day(data, tmp_path):
    done = subprocess.run(
        command("process", data / "bele_2024-010", "--out", tmp_path, "--jobs", 2),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert written(tmp_path) == ["BELE/2024-01-10.csv", "DGAR/2024-01-10.csv"]
    assert (tmp_path / "BELE/2024-01-10.csv").read_text().startswith(FIXED_COLUMNS)
    bele, dgar = rows(tmp_path / "BELE/2024-01-10.csv"), rows(tmp_path / "DGAR/2024-01-10.csv")

    strong = [
        row["start_gps"][11:13] for row in bele if (row["index"], row["level"]) == ("fp_station", "strong")
    ]
    assert {"00", "01", "02", "23"} <= set(strong)
    assert not {"10", "12", "14"} & set(strong)
    assert Counter(row["level"] for row in dgar if row["index"] == "fp_station") == {"low": 24}

    assert len({(row["satellite"], row["index"], row["start_gps"]) for row in bele}) == len(bele)
    assert {(row["satellite"][:1] == "C", row["sampling_s"]) for row in bele} == {(False, "15"), (True, "30")}
    assert re.search(r"BELE: bele0100.24d.gz \(15 s\) overlaps BELE00BRA.*from the finer file", done.stderr)
    assert done.stderr.count("too slow for scintillation") == 1
    assert "BELE  2024-01-10 00:00:00 to 2024-01-10 23:59:45, every 15 s" in done.stdout
    assert f"strong {len(strong)} h" in done.stdout
    assert f"{sum(int(row['samples']) for row in bele if row['index'] == 'slips')} slips" in done.stdout


def test_two_days_are_one_stream(data, tmp_path, process, cli):
    assert process(data / "nya1_2024-128", data / "nya1_2024-127", "--systems", "G").status == 0
    cli("process", data / "nya1_2024-128", "--systems", "G", "--out", tmp_path / "alone")

    def samples(folder, day, index, start):
        found = csv_by_window(tmp_path / folder / f"NYA1/{day}.csv", index)
        return max(count for (_, start_gps), (_, count) in found.items() if start_gps == f"{day}T{start}")

    assert samples("out", "2024-05-06", "roti", "23:55:00") == 5  # the last is the next file's first epoch
    assert samples("out", "2024-05-07", "fp", "00:00:00") == 15
    assert samples("alone", "2024-05-07", "fp", "00:00:00") == 11


def test_files_cut_or_packed_any_way_give_the_same_rows(data, tmp_path, process, hour):
    process(hour("bele0100.24o", 0, 240), "--orbits", data / NAV)
    whole = (tmp_path / "out/BELE/2024-01-10.csv").read_bytes()
    shutil.rmtree(tmp_path / "out")
    with zipfile.ZipFile(tmp_path / "download.bin", "w") as archive:
        for name, start, stop in (("BELE010B.24O", 100, 240), ("bele010a.24o", 0, 110), ("copy.txt", 20, 90)):
            archive.writestr(f"a folder/{name}", gzip.compress(hour(name, start, stop).read_bytes(), 1))
        archive.write(data / NAV, "orbits")
        archive.writestr("readme.txt", "Dados da RBMC")
    assert process(tmp_path / "download.bin").status == 0
    assert (tmp_path / "out/BELE/2024-01-10.csv").read_bytes() == whole


def test_a_coarser_file_fills_the_gaps_of_a_finer_one(data, tmp_path, process, hour):
    done = process(hour("fine", 120, 240, version=2), hour("coarse", 0, 240), data / NAV, "--station", "BELE")
    roti = [row for row in rows(tmp_path / "out/BELE/2024-01-10.csv") if row["index"] == "roti"]
    sampling = {(row["satellite"][0], row["start_gps"][11:16]): row["sampling_s"] for row in roti}
    assert [sampling["G", start] for start in ("00:10", "00:45", "01:30")] == ["30", "15", "30"]
    assert sampling["C", "00:45"] == "30"  # only the coarser file has BeiDou
    assert "gives the times and systems that it lacks" in done.err


def test_a_run_on_part_of_a_day_leaves_the_rest(data, tmp_path, process, hour):
    result = tmp_path / "out/BELE/2024-01-10.csv"
    process(data / FILES[3], data / NAV)
    before = rows(result)
    assert process(hour("bele010b.24o", 130, 250), data / NAV).status == 0
    after = rows(result)

    def outside(found):
        return [row for row in found if not "01:00" <= row["start_gps"][11:16] < "02:05"]

    assert outside(after) == outside(before)
    assert len({(row["satellite"], row["index"], row["start_gps"]) for row in after}) == len(after)
    assert sum(row in after[:3000] for row in before[:2000]) > 1960


def test_flags_and_variables_choose_what_is_computed(data, tmp_path, process, hour, monkeypatch):
    monkeypatch.setenv("IONOWATCH_MASK", "50")
    process(hour("a"), data / NAV, "--systems", "ec", "--index", "ROTI,Fp", "--station", "test-1")
    found = rows(tmp_path / "out/TEST-1/2024-01-10.csv")
    assert {row["index"] for row in found} == {"roti", "fp_station"}
    assert {row["satellite"][:1] for row in found} <= {"E", "C", ""}
    assert min(float(row["elevation_deg"] or 90) for row in found) >= 50
    assert {row["settings"] for row in found} == {"v1 mask=50 systems=EC"}


def test_a_position_can_be_given(data, tmp_path, process):
    done = process(data / "pru1_2011-305")
    assert (done.status, "that of its codes is used" in done.err) == (0, True)
    assert (
        math.dist(json.loads((tmp_path / "out/SEPT/station.json").read_text())["position_m"], PRU1_POSITION_M)
        < 100
    )
    done = process(*data.glob("pru1_2011-305/*.11o"))
    assert done.status == 1
    assert "15secondi.11o: the header gives no position. Pass --position X,Y,Z." in done.err
    assert process(data / "pru1_2011-305", "--position", ",".join(map(str, PRU1_POSITION_M))).status == 0
    assert written(tmp_path / "out") == ["PRU1/2011-11-01.csv", "SEPT/2011-11-01.csv"]  # the first is of ISMR
    assert process(data / "pru1_2011-305", "--position", "-3687625,-4620837,-2386904").status == 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda header: re.sub(r" L([25678])", r" X\1", header), "two frequencies"),
        (lambda header: "not RINEX\n" * 30, "the format is unknown. Give RINEX"),
    ],
    ids=["one frequency", "unknown format"],
)
def test_one_station_fails_and_the_others_go_on(data, tmp_path, process, hour, edit, message):
    hour("aaaa0100.24o", edit=edit)
    done = process(hour("bele0100.24o").parent, "--orbits", data / NAV)
    assert (done.status, written(tmp_path / "out")) == (1, ["BELE/2024-01-10.csv"])
    assert re.search(rf"error: .*aaaa0100.24o.*{message}", done.err)


def test_no_orbits_for_the_day(data, tmp_path, process, hour):
    done = process(hour("bele0100.24o"), *data.glob("iberia_2008-148/[ai]*"))
    assert (done.status, written(tmp_path / "out")) == (1, ["ACOR/2008-05-27.csv"])
    assert re.search(r"error: BELE .*no orbits for 2024-01-10.*--orbits", done.err)


def test_a_system_without_orbits_is_named(data, process, hour):
    done = process(hour("a"), data / GPS_NAV)
    assert done.status == 0
    assert "no orbits for GLONASS, Galileo, BeiDou" in done.err


def test_a_truncated_file_gives_rows_and_a_warning(data, tmp_path, process):
    packed = (data / FILES[3]).read_bytes()
    (tmp_path / "cut.gz").write_bytes(packed[: len(packed) // 4])
    done = process(tmp_path / "cut.gz", data / NAV)
    assert done.status == 0
    assert re.search(r"warning: .*cut.gz, line \d+: the compressed data ends early", done.err)
    assert "05:00" < rows(tmp_path / "out/BELE/2024-01-10.csv")[-1]["start_gps"][11:] < "07:00"


@pytest.mark.parametrize("marker", ["../../up", "=1+1", "@SUM(A1)", "/tmp/x", "\x1b[31mred"])
def test_a_marker_stays_a_plain_name(data, tmp_path, process, hour, marker):
    path = hour(
        "a",
        0,
        20,
        lambda header: re.sub(r".*MARKER NAME.*\n", lambda _: record(marker, "MARKER NAME"), header),
    )
    process(path, data / GPS_NAV)
    (result,) = [name for name in written(tmp_path) if name != "in/a"]
    assert re.fullmatch(r"out/[A-Z0-9][A-Z0-9_]*/2024-01-10.csv", result)
    assert rows(tmp_path / result)[0]["station"] == result.split("/")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "missing: No such file"),
        (["--mask", "100"], "from 0 to 90"),
        (["--index", "rot"], "Did you mean roti"),
        (["--position", "-22.1,-51.4,430"], "not latitude and longitude"),
        (["--position", "1,2"], "give X,Y,Z"),
        (["--jobs", "0"], "from 1 up"),
        (["--station", "../"], "letters or digits"),
        (["--out", __file__], "can be written to"),
    ],
)
def test_mistakes_in_the_command(tmp_path, process, arguments, message):
    done = process(tmp_path, *arguments)
    assert done.status == 2
    assert message in done.err


def test_choosing_stations(data, tmp_path, process):
    done = process(data / "iberia_2008-148", "--station", "acor,MADRID", "--index", "roti")
    assert (done.status, written(tmp_path / "out")) == (1, ["ACOR/2008-05-27.csv"])
    assert "no file is of station MADRID. The nearest names are MADR" in done.err


def test_a_folder_with_nothing_to_process(data, process):
    done = process(data / "formats/sp3/co108870.sp3")
    assert (done.status, "there are no observations" in done.err) == (1, True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_whole_files(data, tmp_path, process, stop):
    folder = tmp_path / "stopped"
    arguments = command("process", data / "world_2016-044", "--out", folder, "--jobs", 2)
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731, a background job ignores it
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as child:
        next(line for line in child.stderr if line.startswith("[1/"))
        child.send_signal(stop)
        assert "Traceback" not in child.stderr.read()
    assert child.returncode == 130
    process(data / "world_2016-044")
    assert 0 < len(written(folder)) < 7
    for name in written(folder):
        assert (folder / name).read_bytes() == (tmp_path / "out" / name).read_bytes()


def test_the_store_holds_the_rows_of_the_files_once(data, tmp_path, hour):
    arguments = (
        "process",
        hour("bele0100.24o"),
        data / NAV,
        "--out",
        tmp_path / "out",
        "--store",
        tmp_path / "db",
    )
    for more in (["--mask", 20], [], []):
        subprocess.run(command(*arguments, *more), check=True, capture_output=True)
    query = """if True:
        import sys
        from ionowatch.pipeline.store import open_store
        with open_store(sys.argv[1]) as store:
            for sql in sys.argv[2:]:
                print(*store.client.query(sql).first_row)"""
    queries = (
        "SELECT count(), round(sum(value), 3), uniq(settings) FROM indices WHERE settings = 'v1'",
        "SELECT uniq(settings), count() > 1000, count() = uniqExact(settings, satellite, start_gps) FROM rot",
    )
    stored = subprocess.check_output([sys.executable, "-c", query, tmp_path / "db", *queries], text=True)
    found = rows(tmp_path / "out/BELE/2024-01-10.csv")
    assert stored.split() == [
        f"{len(found)}",
        f"{round(sum(float(row['value']) for row in found), 3)}",
        *"1211",
    ]


def test_the_demo_says_that_it_is_simulated(tmp_path, cli, process):
    cli("simulate", "--out", tmp_path / "night", "--hours", 5, "--interval", 30)
    done = process(tmp_path / "night")
    assert (done.status, done.out.count("(SIMULATED)")) == (0, 3)
    levels = {}
    for station in ("SIM1", "SIM3"):
        found = rows(tmp_path / f"out/{station}/2024-03-16.csv")
        assert {row["settings"] for row in found} == {"v1 simulated"}
        assert {row["satellite"][:1] for row in found} == {"", *"GRECJ"}
        levels[station] = {row["level"] for row in found if row["index"] == "fp_station"}
    assert ("strong" in levels["SIM1"], levels["SIM3"]) == (True, {"low"})


def test_a_rerun_with_fewer_orbits_leaves_the_other_systems(data, tmp_path, process, hour):
    process(hour("a"), data / NAV)
    before = [row for row in rows(tmp_path / "out/BELE/2024-01-10.csv") if row["satellite"][:1] in ("R", "E")]
    process(hour("a"), data / GPS_NAV)
    assert [row for row in rows(tmp_path / "out/BELE/2024-01-10.csv") if row in before] == before != []


def test_a_finer_file_with_one_frequency_does_not_hide_a_good_one(data, tmp_path, process, hour):
    one = hour("bele0100.24o", version=2, edit=lambda header: re.sub(r" L([2578])", r" X\1", header))
    assert process(one, hour("bele0101.24o"), data / NAV).status == 0
    assert {row["sampling_s"] for row in rows(tmp_path / "out/BELE/2024-01-10.csv")} == {"30"}


def test_a_rename_is_said(data, process, hour):
    assert "those of BELE get that name" in process(hour("a"), data / NAV, "--station", "BRAZ").err


def test_links_and_pipes_that_cannot_be_read(data, tmp_path, process, hour):
    (hour("bele0100.24o").parent / "loop").symlink_to("loop")
    os.mkfifo(tmp_path / "pipe")
    done = process(tmp_path / "in", tmp_path / "pipe", data / NAV)
    assert (done.status, written(tmp_path / "out")) == (1, ["BELE/2024-01-10.csv"])
    assert "pipe: it is not a regular file" in done.err


def test_crinex_with_a_wrong_digit_that_only_the_checksum_shows_is_refused(data, tmp_path, process):
    packed = bytearray((data / "esbc_2020-177/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz").read_bytes())
    packed[500_000] ^= 1
    (tmp_path / "a.gz").write_bytes(packed)
    done = process(tmp_path / "a.gz", *data.glob("esbc_2020-177/GRG*1770*"))
    assert (done.status, "checksum" in done.err, (tmp_path / "out").exists()) == (1, True, False)


@pytest.mark.parametrize("filler", [">" + " " * 30 + "4  0\n", "\n"])
def test_a_file_that_expands_too_far_is_refused_before_it_is_parsed(
    data, tmp_path, process, monkeypatch, filler
):
    monkeypatch.setattr(sources, "FREE_BYTES", 2**23)
    header, epochs = header_and_epochs(data, 3)
    content = header + epochs[0] + filler * (2**24 // len(filler))
    (tmp_path / "a.gz").write_bytes(gzip.compress(content.encode("latin-1")))
    done = process(tmp_path / "a.gz")
    assert (done.status, "expands past its limit" in done.err) == (1, True)
