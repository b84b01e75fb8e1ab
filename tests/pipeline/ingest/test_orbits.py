import numpy as np
import pytest

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES, NUMBERS
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.gnss.vetting import drop_mislabelled_records
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from tests.pipeline.ingest.test_manifest import text_of
from tests.runs import read_orbits

MERGED = "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
RINEX_4 = "formats/nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz"
SP3 = "formats/sp3/igr16295.sp3"


def same(one, other):
    return all(a.tobytes() == b.tobytes() for a, b in zip(one.tables, other.tables, strict=True))


def saved(folder, text):
    (folder / "file").write_bytes(text.encode("latin-1"))
    return folder / "file"


@pytest.mark.parametrize(("system", "max_m"), [("G", 6), ("R", 12), ("E", 6)])
def test_broadcast_and_precise_positions_agree(data, system, max_m):
    broadcast = read_orbits(*data.glob("esbc_2020-177/*MN.rnx.gz"))
    precise = read_orbits(*data.glob("esbc_2020-177/*SP3.gz"))
    table = broadcast.glonass if system == "R" else broadcast.kepler
    table = table[np.char.startswith(NAMES[table["satellite"]], system)]
    query = table["satellite"], table["gps_ms"] + 7 * MINUTE_MS
    apart_m = np.linalg.norm(broadcast.positions_m(*query) - precise.positions_m(*query), axis=1)
    apart_m = apart_m[np.isfinite(apart_m)]
    assert len(apart_m) > 200
    assert np.percentile(apart_m, 95) < max_m  # SP3 gives the centre of mass, and not the antenna


def test_joined_sp3_days_have_no_seam(data):
    precise = read_orbits(*data.glob("esbc_2020-177/*SP3.gz"))
    midnight_ms = precise.precise["gps_ms"].min() + DAY_MS
    times_ms = midnight_ms + np.arange(-1800, 1800) * 1000
    path_m = precise.positions_m(np.full(len(times_ms), NUMBERS["G05"]), times_ms)
    assert np.abs(np.diff(path_m, 3, axis=0)).max() < 0.01


@pytest.mark.parametrize("file", [MERGED, RINEX_4])
def test_each_ephemeris_meets_the_next(data, file):
    """This holds for every system only if every field and frame is right."""
    orbits = read_orbits(data / file)
    for table in (orbits.kepler, orbits.glonass):
        pairs = np.flatnonzero((np.diff(table["satellite"]) == 0) & (np.diff(table["gps_ms"]) <= 2 * HOUR_MS))
        for number in np.unique(table["satellite"][pairs]):
            apart_m = []
            for row in pairs[table["satellite"][pairs] == number][:9]:
                query = table["satellite"][[row]], table["gps_ms"][[row + 1]]
                one, other = (Orbits.of(table[[at]]).positions_m(*query) for at in (row, row + 1))
                apart_m.append(np.linalg.norm(one - other))
            assert np.median(apart_m) < 300, NAMES[number]


@pytest.mark.parametrize(("name", "longitude_deg"), [("C02", 82), ("C03", 110.5), ("C04", 160), ("C59", 140)])
def test_geostationary_satellites_stand_still(data, name, longitude_deg):
    orbits = read_orbits(data / MERGED)
    times_ms = np.median(orbits.kepler["gps_ms"]).astype(int) + np.arange(-10, 10) * HOUR_MS
    x, y, z = orbits.positions_m(np.full(20, NUMBERS[name]), times_ms).T
    longitudes_deg = np.degrees(np.arctan2(y, x))
    assert np.ptp(longitudes_deg) < 0.5
    assert longitudes_deg.mean() == pytest.approx(longitude_deg, abs=3)
    assert np.abs(np.degrees(z / 42_164_000)).max() < 2.5


def test_rinex_2_and_3_give_the_same_orbits(data):
    old = drop_mislabelled_records(read_orbits(*data.glob("bele_2024-010/brdc0100*")))
    query = old.column("satellite"), old.column("gps_ms") + MINUTE_MS
    merged = drop_mislabelled_records(read_orbits(data / MERGED))
    assert (
        np.nanpercentile(np.linalg.norm(old.positions_m(*query) - merged.positions_m(*query), axis=1), 99) < 5
    )
    assert np.mean(old.channels(*query) == merged.channels(*query)) > 0.99


@pytest.mark.parametrize(
    "file", [MERGED, RINEX_4, "formats/nav/recf0101.16g", "formats/nav/recf0101.16n", SP3]
)
@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "\xef\xbb\xbf" + text.replace("\n", "\r\n"),
        lambda text: "\n".join(line.rstrip() for line in text.splitlines()),
        lambda text: text + "\n" + text,
    ],
    ids=["windows", "trimmed", "joined"],
)
def test_a_file_saved_otherwise_gives_the_same_orbits(data, tmp_path, file, edit):
    assert same(read_orbits(saved(tmp_path, edit(text_of(data / file)))), read_orbits(data / file))


def test_spare_fields_may_be_left_out(data, tmp_path):
    header, body = text_of(data / "formats/nav/recf0101.16n").split("END OF HEADER")
    lines = [line[:22] if number % 8 == 0 else line for number, line in enumerate(body.split("\n"))]
    short = saved(tmp_path, header + "END OF HEADER" + "\n".join(lines))
    assert same(read_orbits(short), read_orbits(data / "formats/nav/recf0101.16n"))


@pytest.mark.parametrize("file", ["formats/nav/recf0101.16n", SP3])
def test_a_cut_file_gives_the_records_before_the_cut(data, tmp_path, file):
    lines, warnings = text_of(data / file).splitlines(keepends=True), []
    first = next(at for at in range(1000, 1100) if lines[at][1] != " ")
    cut = read_orbits(saved(tmp_path, "".join(lines[:first]) + lines[first][:30]), warn=warnings.append)
    whole = read_orbits(data / file)
    assert f"line {first + 1}:" in warnings[0]
    assert 0 < len(cut.column("gps_ms")) < len(whole.column("gps_ms"))
    assert same(Orbits.of(*cut.tables, *whole.tables), whole)


def test_the_shelf_gives_all_that_reaches_into_a_day(data, tmp_path):
    orbit_cache, files = OrbitCache(tmp_path), sorted(data.glob("esbc_2020-177/*SP3.gz"))
    for file in files:
        orbit_cache.add(read_orbits(file))
    whole = read_orbits(*files)
    day_ms = int(whole.precise["gps_ms"].min()) + DAY_MS
    query = np.full(1440, NUMBERS["E11"]), day_ms + np.arange(1440) * MINUTE_MS
    np.testing.assert_array_equal(orbit_cache.of_day(day_ms).positions_m(*query), whole.positions_m(*query))
    assert not len(orbit_cache.of_day(day_ms + 5 * DAY_MS).column("gps_ms"))


def test_records_of_the_satellite_opposite_are_dropped(data):
    raw = read_orbits(*data.glob("tlse_2024-001_1hz/BRDC*"))
    times_ms = raw.glonass["gps_ms"].min() + np.arange(1440) * MINUTE_MS

    def fastest_m_per_s(orbits):
        paths_m = (orbits.positions_m(np.full(1440, number), times_ms) for number in range(101, 125))
        return max(np.nanmax(np.linalg.norm(np.diff(path_m, axis=0), axis=1)) / 60 for path_m in paths_m)

    assert fastest_m_per_s(raw) > 100_000
    assert fastest_m_per_s(drop_mislabelled_records(raw)) < 4500
    assert len(drop_mislabelled_records(raw).glonass) > 0.9 * len(raw.glonass)
    assert len(drop_mislabelled_records(raw).kepler) == len(raw.kepler)
