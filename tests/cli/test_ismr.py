"""ISMR files as an input of `process` and `inspect`."""

import csv
import gzip
import json
import math
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

import ionowatch
from ionowatch.client import Client
from ionowatch.model.ismr import parse_ismr
from ionowatch.pipeline.store import open_store
from tests.query.rig import running
from tests.sources.archives.servers import tarred

NIGHT, HOUR, KNMI = "ismr/PRU1305tot.11_.ismr", "pru1_2011-305/PRU1305C.11_.ismr", "ismr/KNMI283M.17_.ismr"
NAV, RINEX = "pru1_2011-305/ppte3051.11n", "pru1_2011-305/PRU1305_union_15secondi.11o"
PRU1_M = (3687625.0, -4620837.4, -2386904.6)
AT_PRU1 = ("--position", ",".join(map(str, PRU1_M)))


def values_in(folder):
    rows = (row for path in folder.glob("*/*.csv") for row in csv.DictReader(path.read_text().splitlines()))
    return {(row["index"], row["start_gps"], row["satellite"]): float(row["value"]) for row in rows}


def own_values(path, mask=35):
    """What the file itself says of GPS satellites, read with none of the product's code."""
    found = {}
    for line in path.read_text().splitlines():
        cell = dict(enumerate(map(float, line.split(",")), 1))
        if cell[3] > 32 or not cell[6] >= mask:
            continue
        start = datetime(1980, 1, 6) + timedelta(weeks=cell[1], seconds=cell[2] - 60)
        lock_s, where = cell.get(25, 999), (start.isoformat(), f"G{cell[3]:02.0f}")
        for name, value, is_sound in (
            ("receiver_s4", math.sqrt(max(cell[8] ** 2 - cell[9] ** 2, 0)), not lock_s < 60),
            ("receiver_phi60", cell.get(14, math.nan), not lock_s < 240),
            ("receiver_tec", cell.get(23, math.nan), not (lock_s < 60 or cell.get(27, 999) < 60)),
        ):
            found |= {(name, *where): value} if is_sound and not math.isnan(value) else {}
    return found


def of_gps(values):
    return {key: value for key, value in values.items() if key[2][0] == "G"}


def row(second, svid=5, phi60=0.1, lock=999, second_lock=999, s4=0.5):
    return (
        f"1660,{second},{svid},0,100,45,44,{s4},0.3,0,0,0,0,{phi60}{',0' * 8},20.5,0,{lock},0,{second_lock}\n"
    )


@pytest.mark.parametrize("name", [NIGHT, HOUR])
def test_the_values_are_the_files_own(process, data, tmp_path, name):
    assert process(data / name, *AT_PRU1, "--mask", 0).status == 0
    found = of_gps(values_in(tmp_path / "out"))
    assert found == pytest.approx(own_values(data / name, 0), abs=1e-4) and len(found) > 1000


@pytest.mark.parametrize("columns", [9, 13, 14, 23, 25, 27, 61])
def test_any_count_of_columns_gives_what_they_hold(process, data, tmp_path, columns):
    lines = (data / HOUR).read_text().splitlines()
    (path := tmp_path / "PRU1305C.11_.ismr").write_text(
        "".join(",".join(it.split(",")[:columns]) + "\n" for it in lines)
    )
    assert process(path, *AT_PRU1).status == 0
    assert of_gps(values_in(tmp_path / "out")) == pytest.approx(own_values(path), abs=1e-4)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: re.sub(r"(?m)^(\d+),(\d+), *(\d+)", r"\1.0,\2.0,\3.0", text).encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: f"week,tow,svid\n{text}week,tow,svid\n{text},,,,\n".encode(),
        lambda text: tarred(
            {"b": "".join(text.splitlines(True)[300:]).encode(), "PRU1305a.ismr": text.encode()}
        ),
    ],
)
def test_however_it_was_saved(process, data, tmp_path, saved):
    (path := tmp_path / "PRU1305C.11_.ismr").write_bytes(saved((data / HOUR).read_text()))
    outcome = process(path, *AT_PRU1)
    assert outcome.status == 0 and "warning" not in outcome.err
    assert of_gps(values_in(tmp_path / "out")) == pytest.approx(own_values(data / HOUR), abs=1e-4)


def test_a_short_lock_and_a_damaged_line_are_left_out_and_told(process, tmp_path):
    rows = (
        row(60),
        row(120, lock=239),
        row(180, lock=59),
        row(240, second_lock=5),
        "1660,300,5,x\n",
        row(86_460),
    )
    (path := tmp_path / "a.ismr").write_text("".join(rows))
    outcome = process(path, *AT_PRU1, "--station", "mine")
    minutes = {}
    for name, start, _ in values_in(tmp_path / "out"):
        minutes.setdefault(name, set()).add(start[8:16])
    assert minutes == {
        "receiver_s4": {"30T00:00", "30T00:01", "30T00:03", "31T00:00"},
        "receiver_phi60": {"30T00:00", "30T00:03", "31T00:00"},
        "receiver_tec": {"30T00:00", "30T00:01", "31T00:00"},
    }
    assert "line 5: it is not a row" in outcome.err and "MINE: receiver_phi60 is left out in 2" in outcome.err


def test_s4_has_the_usual_levels(tmp_path):
    (path := tmp_path / "a.ismr").write_text(
        "".join(row(60, n, s4=s4) for n, s4 in enumerate((0.2, 0.5, 0.8), 1))
    )
    table = ionowatch.process(path, position=PRU1_M, index="receiver_s4")
    assert list(table["level"]) == ["low", "moderate", "strong"] and list(table["value"][:2]) == [0, 0.4]


def test_a_noisy_clock_is_no_storm(process, cli, data, tmp_path):
    outcome = process(data / KNMI, "--position", "3899000,353000,5018000")
    assert {name for name, *_ in values_in(tmp_path / "out")} == {"receiver_s4", "receiver_tec"}
    inspected = cli("inspect", data / KNMI, "--json")
    assert "noise of the receiver's clock" in outcome.err and "noise of the receiver's clock" in inspected.err
    found = json.loads(inspected.out)
    assert (found["format"], found["station"], found["epochs"], found["interval_s"]) == (
        "ISMR",
        "KNMI",
        60,
        60,
    )


def test_a_storm_on_all_satellites_is_no_noisy_clock(data):
    random = np.random.default_rng(1)
    storm = "".join(
        row(60 * n, svid, random.uniform(0.4, 1.2)) for n in range(1, 200) for svid in range(1, 9)
    )
    for text in (storm, (data / HOUR).read_text()):
        assert not parse_ismr(text)[0].has_clock_noise().any()


def test_the_position_comes_from_the_angles_or_an_earlier_run(process, data, tmp_path):
    outcome = process(data / NIGHT)
    assert outcome.status == 1 and "ISMR has no position. Pass --position" in outcome.err
    assert process(data / NIGHT, data / NAV).status == 0
    assert (
        math.dist(json.loads((tmp_path / "out/PRU1/station.json").read_text())["position_m"], PRU1_M) < 5000
    )
    assert process(data / HOUR).status == 0
    assert (
        "contradict its position"
        in process(data / NIGHT, data / NAV, "--position", "3899000,353000,5018000").err
    )


def test_the_receivers_values_and_ours_never_replace_each_other(process, cli, data, tmp_path):
    ours = data / RINEX, data / NAV, "--station", "PRU1", *AT_PRU1
    assert process(*ours).status == 0
    before = {path: path.read_text() for path in (tmp_path / "out").rglob("*.csv")}
    for arguments in ((data / HOUR,), (data / NIGHT,), ours):
        assert process(*arguments).status == 0
    for path, text in before.items():
        assert [
            line for line in path.read_text().splitlines() if ",receiver_" not in line
        ] == text.splitlines()
    assert cli("process", data / HOUR, data / NIGHT, *ours, "--out", tmp_path / "once").status == 0
    found = values_in(tmp_path / "out")
    assert found == values_in(tmp_path / "once") and {"receiver_phi60", "sigma_phi"} <= {
        key[0] for key in found
    }


def test_ismr_beside_observations_takes_nothing_from_their_run(process, data, tmp_path):
    assert process(data / "pru1_2011-305", data / KNMI, "--index", "roti", "--station", "PRU1").status == 0
    assert {key[0] for key in values_in(tmp_path / "out")} == {"roti"}
    outcome = process(data / "pru1_2011-305", data / KNMI, *AT_PRU1)
    assert outcome.status == 0 and f"warning: {data / KNMI}: ISMR has no position" in outcome.err


def test_an_index_that_the_files_cannot_give_is_refused(process, data):
    assert "ISMR gives only receiver_s4" in process(data / NIGHT, *AT_PRU1, "--index", "s4").err
    assert "only ISMR files give" in process(data / RINEX, data / NAV, "--index", "receiver").err
    assert "the receiver has fixed" in process(data / NIGHT, "--window-s", "receiver_s4=300").err


def test_the_night_is_in_the_api_the_charts_and_the_figures(process, data, server, tmp_path):
    dsn = f"{server}/ionowatch_test_ismr"
    with open_store(dsn) as store:
        try:
            assert (
                process(data / NIGHT, data / NAV, "--store", dsn, "--plots", "--figures", "sky").status == 0
            )
            with running(dsn) as rig, Client(rig.address) as client:
                rows = client.series("receiver", "2011-11-01", "2011-11-02")
                found = {(it["index"], it["start_gps"], it["satellite"]): it["value"] for it in rows}
                titles = {it["name"]: json.dumps(it) for it in client.indices()}
        finally:
            store.client.command(f"DROP DATABASE {store.address.database}")
    assert found == pytest.approx(own_values(data / NIGHT), abs=1e-4)
    assert "measured by the receiver" in titles["receiver_s4"] and "receiver" not in titles["s4"]
    assert len(list((tmp_path / "out").glob("[pf]*/PRU1/*.png"))) == 2
