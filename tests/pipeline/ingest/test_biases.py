import bz2
import codecs
import gzip
import math
import pickle
import zipfile
from datetime import date

import ncompress
import numpy as np
import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, HOUR_MS, date_ms
from ionowatch.model.tec_maps import TecMaps
from ionowatch.pipeline.ingest.biases import read_biases
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.sources import InputFile

IONEX = "tec_2020-303/codg3030.20i.Z"
P1P2, P1C1 = "tec_2020-303/P1P22010_ALL.DCB.Z", "tec_2020-303/P1C12010.DCB.Z"
CAS, GFZ = (f"biases_2024-010/{centre}0OPSRAP_20240100000_01D_01D_DCB.BIA.gz" for centre in ("CAS", "GFZ"))
DAY_2020, DAY_2024 = date_ms(date(2020, 10, 29)), date_ms(date(2024, 1, 10))
G01, R01 = NUMBERS["G01"], NUMBERS["R01"]


def plain(path):
    return (gzip.decompress if path.suffix == ".gz" else ncompress.decompress)(path.read_bytes())


def short_ionex(data):
    """CODE's file with only its first two maps."""
    text = plain(data / IONEX).replace(b"    25" + 54 * b" " + b"# OF", b"     2" + 54 * b" " + b"# OF")
    return text[: text.index(b"     3" + 54 * b" " + b"START")] + 60 * b" " + b"END OF FILE\n"


def sample(data, name):
    return short_ionex(data) if name == IONEX else plain(data / name)


def saved(folder, content):
    (path := folder / "saved.txt").write_bytes(content)
    return path


def test_ionex_biases_are_for_the_codes_that_its_comments_name(data):
    biases = read_biases([data / IONEX])
    assert str(biases.files[0]) == "codg3030.20i.Z (IONEX, 2020-10-29)"
    assert biases.files[0].pairs == ("G 1W-2W",)
    assert biases.satellite_ns(G01, "1W", "2W", DAY_2020) == -6.855
    assert biases.satellite_ns(G01, "2P", "1P", DAY_2020) == 6.855
    assert biases.receiver_ns("BRUX00BEL", G01, "1W", "2W", DAY_2020) == 6.933
    assert biases.receiver_ns("zimm", G01, "1C", "2W", DAY_2020) == -12.009
    assert math.isnan(biases.receiver_ns("ZIMM", G01, "1W", "2W", DAY_2020))
    assert math.isnan(biases.satellite_ns(G01, "1C", "2W", DAY_2020))


def test_ionex_biases_without_comments_are_p1_p2(data):
    biases, day_ms = read_biases([data / "tec_2016-001_002/codg0010.16i.Z"]), date_ms(date(2016, 1, 1))
    assert biases.satellite_ns(R01, "1P", "2P", day_ms) == -5.694
    assert biases.receiver_ns("BRUX", R01, "1P", "2P", day_ms) == -2.425


def test_dcb_files_chain_and_hold_for_their_month(data):
    biases = pickle.loads(pickle.dumps(read_biases([data / P1P2, data / P1C1])))
    assert str(biases.files[0]) == "P1P22010_ALL.DCB.Z (DCB, 2020-10-01 to 2020-10-31)"
    assert biases.satellite_ns(G01, "1C", "2W", DAY_2020) == pytest.approx(-6.863 - 1.469)
    assert biases.receiver_ns("ABPO", R01, "1P", "2P", DAY_2020) == -19.501
    assert math.isnan(biases.satellite_ns(G01, "1C", "2W", DAY_2020 + 4 * DAY_MS))


@pytest.mark.parametrize(
    ("title", "days"),
    [
        ("30-DAY GPS P1-C1 DCB SOLUTION, ENDING DAY 306, 2017", "2017-10-04 to 2017-11-02"),
        ("30-DAY GPS P1-C1 DCB SOLUTION, ENDING D274, 2004", "2004-09-01 to 2004-09-30"),
        ("MONTHLY GPS P1-C1 DCB SOLUTION, YEAR-MONTH 04-12", "2004-12-01 to 2004-12-31"),
    ],
)
def test_each_of_codes_titles_gives_its_days(data, tmp_path, title, days):
    content = f"CODE'S {title}\n".encode() + plain(data / P1C1).partition(b"\n")[2]
    assert str(read_biases([saved(tmp_path, content)]).files[0]) == f"saved.txt (DCB, {days})"


def test_bias_sinex_of_two_centres(data):
    cas, gfz = read_biases([data / CAS]), read_biases([data / GFZ])
    assert cas.receiver_ns("BELE", G01, "1C", "2W", DAY_2024) == 0.019
    assert cas.receiver_ns("BELE", G01, "1C", "2X", DAY_2024) == pytest.approx(0.019 + 0.996)
    assert cas.satellite_ns(G01, "1C", "1W", DAY_2024) == -0.903
    assert gfz.satellite_ns(G01, "1W", "2W", DAY_2024 + DAY_MS - 1) == pytest.approx(-7.2313757)
    assert gfz.receiver_ns("DGAR", R01, "1P", "2P", DAY_2024) == pytest.approx(-19.176242)  # not its ISB
    assert (gfz + cas).satellite_ns(G01, "1W", "2W", DAY_2024) == pytest.approx(-7.2313757)


def test_observable_specific_biases_are_differenced_within_one_file(tmp_path):
    def osb(name, *rows):
        lines = [
            f" OSB  G063 {prn:3} {station:9} {code}       2024:010:{start} 2024:010:{end} {unit:4} {value:21}"
            for prn, station, code, start, end, unit, value in rows
        ]
        head = "%=BIA 1.00 COD 2024:016:00000 IGS 2024:010:00000 2024:011:00000 A 00000005"
        (path := tmp_path / name).write_text(
            "\n".join([head, "+BIAS/SOLUTION", *lines, "-BIAS/SOLUTION", "%=ENDBIA"])
        )
        return path

    one = osb(
        "one",
        ("G01", "", "C1C", "00000", "86400", "ns", 9.5),
        ("G01", "", "L1C", "00000", "86400", "cyc", 0.25),
        ("G01", "", "C2W", "00000", "43200", "ns", 17.0),
        ("G01", "", "C2W", "43200", "86400", "ns", 18.0),
        ("G", "BELE00BRA", "C1C", "00000", "86400", "ns", 1.0),
        ("G", "BELE00BRA", "C2W", "00000", "86400", "ns", 3.0),
    )
    biases = read_biases([one, osb("other", ("G01", "", "C5Q", "00000", "86400", "ns", 2.0))])
    assert [biases.satellite_ns(G01, "1C", "2W", DAY_2024 + h * HOUR_MS) for h in (0, 12)] == [-7.5, -8.5]
    assert biases.receiver_ns("BELE", G01, "1C", "2W", DAY_2024) == -2.0
    assert math.isnan(biases.satellite_ns(G01, "1C", "5Q", DAY_2024))


def test_a_file_of_another_day_or_for_other_signals_is_named(data):
    biases = read_biases([data / IONEX, data / GFZ])
    [warning] = biases.unused([DAY_2024])
    assert warning.startswith(
        "codg3030.20i.Z (IONEX, 2020-10-29) is for another day than the data (2024-01-10)"
    )
    assert not biases.of_day(DAY_2020 + DAY_MS)
    assert not biases.of_day(DAY_2020 - DAY_MS)
    assert biases.of_day(DAY_2024).lacks("BELE", [("G", "1C", "2W")]) == (
        "BELE: no bias is listed for GPS 1C-2W. "
        "GFZ0OPSRAP_20240100000_01D_01D_DCB.BIA.gz (Bias-SINEX, 2024-01-10) has G 1W-2W."
    )


def test_the_map_gives_its_own_values_at_its_nodes(data):
    biases = read_biases([data / IONEX])
    at_ms = DAY_2020 + 18_000 + np.array([0, 0, 0, -18_000, -HOUR_MS])
    lat_deg, lon_deg = np.array([85, 85, 90, 87.5, 0]), np.array([-140, 240, -180, -180, 0])
    assert biases.vtec_tecu(at_ms, lat_deg, lon_deg) == pytest.approx(
        [2.3, 2.3, 2.1, 2.1, np.nan], nan_ok=True
    )
    assert biases.shell_height_km == 450


@pytest.mark.parametrize("last_lon_deg", [180, 175])
def test_maps_are_turned_with_the_sun(last_lon_deg):
    def sun_fixed_tecu(gps_ms, lat_deg, lon_deg):
        return 30 + lat_deg / 10 + 20 * np.cos(np.radians(lon_deg + 360 * gps_ms / DAY_MS))

    axes = np.array([0, 4 * HOUR_MS]), np.arange(-87.5, 88, 2.5), np.arange(-180.0, last_lon_deg + 1, 5)
    maps = TecMaps(*axes, sun_fixed_tecu(*np.meshgrid(*axes, indexing="ij")), 450)
    rng = np.random.default_rng(1)
    points = rng.integers(0, 4 * HOUR_MS, 999), rng.uniform(-87, 87, 999), rng.uniform(-180, 180, 999)
    assert maps.vtec_tecu(*points) == pytest.approx(sun_fixed_tecu(*points), abs=0.03)


def test_a_regional_map_gives_nothing_off_its_edge_or_beside_a_blank():
    tecu = np.array([[[10, 20, np.nan]] * 2, [[30, 40, np.nan]] * 2])
    maps = TecMaps(np.array([0, HOUR_MS]), np.array([0.0, 5]), np.array([-50.0, -45, -40]), tecu, 450)
    found = maps.vtec_tecu(
        np.full(5, HOUR_MS // 2), np.array([1, 1, 1, 6, 1]), np.array([-47.5, -45, -44, -47, -51])
    )
    assert found == pytest.approx([25, 30, np.nan, np.nan, np.nan], nan_ok=True)


SAVINGS = {
    "crlf and a byte-order mark": lambda text: codecs.BOM_UTF8 + text.replace(b"\n", b"\r\n"),
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "trimmed": lambda text: b"\n".join(line.rstrip() for line in text.splitlines()),
    "pasted from a web page": lambda text: text.replace(b" ", "\xa0".encode()),
    "blank lines": lambda text: b"\n" + text.replace(b"\n", b"\n\n"),
    "packed twice": lambda text: gzip.compress(bz2.compress(text, 1), 1),
}


@pytest.mark.parametrize("name", [IONEX, P1P2, GFZ])
def test_however_a_file_is_saved_it_reads_the_same(data, tmp_path, name):
    [clean] = read_biases([saved(tmp_path, text := sample(data, name))]).files
    for saving, save in SAVINGS.items():
        [file] = read_biases([saved(tmp_path, save(text))]).files
        assert file.biases == clean.biases, saving
        assert not clean.maps or (file.maps.tecu == clean.maps.tecu).all(), saving


@pytest.mark.parametrize("name", [IONEX, P1P2, GFZ])
def test_a_file_that_is_cut_short_is_refused(data, tmp_path, name):
    text = sample(data, name)
    line_end = text.index(b"\n", len(text) * 3 // 4) + 1
    cuts = [text[: line_end + 31], gzip.compress(text)[:-200]]
    for content in cuts if name == P1P2 else [*cuts, text[:line_end]]:  # DCB has no mark at its end
        with pytest.raises(InputError, match=r"saved.txt.*(cut short|ends early)\. Fetch the file again"):
            read_biases([saved(tmp_path, content)])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (IONEX, b"   21   21   21", b"   21   2x   21", "line 653: the map is damaged"),
        (IONEX, b"  -180.0 180.0   5.0 ", b"  -180.0 180.0   0.0 ", "grid can't run"),
        (IONEX, b"450.0 450.0   0.0", b"100.0 450.0  50.0", "three-dimensional"),
        (IONEX, b"     2" + 54 * b" " + b"# OF", b"999999" + 54 * b" " + b"# OF", "over 20,000,000 values"),
        (IONEX, b"     2" + 54 * b" " + b"# OF", b"     3" + 54 * b" " + b"# OF", "promises 3 maps"),
        (P1P2, b"YEAR 2020, MONTH 10", b"", "line 1: the title doesn't say which days"),
        (P1P2, b"-6.863", b"******", "line 8: the line is not a bias"),
        (GFZ, b"-7.23137571560645E+00", b"                  NaN", "line 35: 'NaN' stands where a number"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(data, tmp_path, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_biases([saved(tmp_path, sample(data, name).replace(old, new, 1))])


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "it is empty"), (b"<html>", "a web page"), (b"a,b\n1,2", "holds no biases")]
)
def test_other_files_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_biases([saved(tmp_path, content)])


def test_folders_zips_and_joined_files_give_all_that_they_hold(data, tmp_path):
    assert [file.format for file in read_biases([data / "tec_2020-303"]).files] == ["DCB", "DCB", "IONEX"]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as packed:
        packed.writestr("notes.txt", "from CODE")
        packed.writestr("both.dcb", plain(data / P1C1) + plain(data / P1P2))
    biases = read_biases([tmp_path / "all.zip"])
    assert biases.satellite_ns(G01, "1C", "2W", DAY_2020) == pytest.approx(-8.332)
    with pytest.raises(InputError, match="holds no IONEX"):
        read_biases([data / "ismr"])


def test_biases_among_the_observations_point_to_their_flag(data):
    with pytest.raises(InputError, match="Put --biases before it"), open_reader(InputFile(data / CAS), print):
        pass
