"""Every real file is read whole, as the data's manifest describes it."""

import csv
import re

import hatanaka
import numpy as np

from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.signals import SIGNALS
from ionowatch.pipeline.ingest.describe import describe
from ionowatch.pipeline.ingest.sources import InputFile
from tests.pipeline.ingest.texts import assert_same, read_text
from tests.runs import read_observations, read_orbits


def listed(data, pattern):
    with (data / "MANIFEST.tsv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if re.search(pattern, row["format"])]


def text_of(path):
    (source,) = InputFile(path).documents()
    return b"".join(source.chunks()).decode("latin-1").replace("\r", "")


def test_observation_files_match_the_manifest(data):
    rows = listed(data, "RINEX.* obs")
    assert len(rows) > 50
    for row in rows:
        (found,) = describe(data / row["file"])
        assert found.warnings == [], row["file"]
        if counts := re.search(r"(\d+) epochs; max (\d+) sats", row["notes"]):
            assert (found.epochs, found.most_satellites) == tuple(map(int, counts.groups())), row["file"]
            assert f"{found.first_gps} .. {found.last_gps}".replace("T", " ") == row["span"], row["file"]
            assert found.format == row["format"]
            assert (found.position_m is None) == ("APPROX POSITION" in row["notes"]), row["file"]
        elif span := re.search(r"(\S+) to (\S+), GPS time; (\d+), every", row["notes"]):
            assert (found.first_gps, found.last_gps, str(found.epochs)) == span.groups(), row["file"]
        else:
            assert found.epochs == {"PRU1": 960, "TLSE": 900}[row["file"].split("/")[1][:4]]


def test_compact_files_equal_what_hatanaka_makes_of_them(data, tmp_path):
    rows = listed(data, "CRINEX|Hatanaka")
    assert len(rows) > 20
    for row in rows:
        path = data / row["file"]
        assert_same(read_observations(path)[1], read_text(tmp_path, hatanaka.decompress(path)))


def test_values_equal_the_text(data):
    path = data / "formats/obs3_4/ACOR00ESP_R_20213550000_01D_30S_MO.rnx"
    header, block = read_observations(path)
    rows = [line for line in text_of(path).split("END OF HEADER")[1].splitlines() if line[:1].isalpha()]
    text = {name: [line for line in rows if line.startswith(name)] for name in set(NAMES[block.satellite])}
    checked = 0
    for row, name in enumerate(NAMES[block.satellite]):
        line, types = text[name].pop(0).ljust(400), header.types[name[0]]
        for column in np.flatnonzero(block.signal[row]):
            for letter, values in zip("LCS", (block.phase_cycles, block.code_m, block.cn0_dbhz), strict=True):
                at = 3 + 16 * types.index(letter + SIGNALS[block.signal[row, column]].code)
                np.testing.assert_equal(values[row, column], float(line[at : at + 14].strip() or "nan"))
                checked += 1
                if letter == "L":
                    assert block.lock[row, column] & 3 == int(line[at + 14].strip() or 0) & 3
    assert checked > 5000


def test_sp3_files_give_every_position(data):
    rows = listed(data, "SP3")
    assert len(rows) > 15
    for row in rows:
        (found,) = describe(data / row["file"])
        if row["span"]:
            assert f"{found.first_gps[:16]} .. {found.last_gps[:16]}".replace("T", " ") == row["span"]
        else:
            assert f" {found.epochs} epochs" in row["notes"]
        lines = re.findall(r"(?m)^P[ GRECJ][ \d]\d(.{14})(.{14})(.{14})", text_of(data / row["file"]))
        written_km = np.array(lines, float)
        written_km = written_km[written_km.any(axis=1)]
        read_km = read_orbits(data / row["file"]).precise["position_m"] / 1000
        np.testing.assert_allclose(np.sort(read_km, axis=0), np.sort(written_km, axis=0), rtol=1e-12)


def test_navigation_files_give_every_ephemeris(data):
    rows = listed(data, "RINEX.* nav")
    assert len(rows) > 20
    for row in rows:
        orbits, text = read_orbits(data / row["file"]), text_of(data / row["file"]).split("END OF HEADER")[1]
        if " 2" in row["format"]:
            written = set(re.findall(r"(?m)^[ \d]\d(?: [ \d]\d){5}[ \d]{3}\.", text))
        else:
            written = set(re.findall(r"(?m)^[GRECJ][ \d]\d \d{4}(?: [ \d]\d){5}", text))
        # A few merged records share their toe, or are zeros.
        assert 0.995 * len(written) <= len(orbits.column("gps_ms")) <= 1.005 * len(written), row["file"]
        day = np.datetime64("1980-01-06") + np.median(orbits.column("gps_ms")).astype("timedelta64[ms]")
        assert str(day)[:10] == row["span"], row["file"]
