"""Each kind of fault again, put into real days on which no check was tuned."""

import gzip
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ionowatch
from ionowatch.errors import InputWarning
from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NUMBERS, PER_SYSTEM
from ionowatch.gnss.signals import CARRIER_HZ, CHANNEL_HZ, NO_CHANNEL, ROLE, SIGNAL_NUMBERS
from ionowatch.model.blocks import ObservationsWithGeometry, Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.quality import QualityReport
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.run.pipeline import Pipeline
from tests.runs import assert_same_rows, by_window, locate, read_observations, read_orbits

DAYS = {
    "BOAV": ("tec_2020-303/BOAV*", "tec_2020-303/COD*"),
    "ACOR": ("iberia_2008-148/acor*", "iberia_2008-148/*.sp3"),
    "AREQ": ("areq_2010-015_1hz/*.gz", "areq_2010-015_1hz/*.sp3"),
}


@cache
def day(data, name):
    """Up to three hours of observations, the position and the orbits."""
    header, block = read_observations(*data.glob(DAYS[name][0]))
    return (
        block[block.gps_ms <= block.gps_ms[0] + 3 * 3_600_000],
        header.position_m,
        read_orbits(*data.glob(DAYS[name][1])),
    )


def run(block, position_m, orbits, **settings):
    pipeline, report = Pipeline(Settings(**settings)), QualityReport()
    step = pipeline.push(locate(block, position_m, orbits))
    report.add(step.tables)
    report.add(pipeline.open_tables())
    return Values.join([step.values, pipeline.flush()]), report


def kinds(report):
    return {each.kind for each in report.findings() if each.is_fault}


def assert_close(found, clean, index="roti", within=1e-4):
    found, clean = by_window(found, index), by_window(clean, index)
    assert len(clean) > 20 and found.keys() == clean.keys()
    assert max(abs(found[key][0] - clean[key][0]) for key in clean) <= within


def cycles_per_m(block):
    channel = np.where(block.channel == NO_CHANNEL, 0, block.channel)[:, None]
    return (CARRIER_HZ[block.signal] + channel * CHANNEL_HZ[block.signal]) / LIGHT_M_PER_S


def moved(block, by_m, code=True, phase=True):
    by_m = np.asarray(by_m, float)[:, None]
    return replace(
        block,
        code_m=block.code_m + code * by_m,
        phase_cycles=block.phase_cycles + phase * by_m * cycles_per_m(block),
    )


def seconds(block):
    return (block.gps_ms - block.gps_ms[0]) // 1000


@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("off_km", [10, 300, 12_000])
def test_a_wrong_position_is_replaced(data, name, off_km):
    block, (x, y, z), orbits = day(data, name)
    turn = 2 * np.arcsin(min(off_km * 500 / np.hypot(x, y), 1))
    wrong_m = x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), z
    found, clean = locate(block, wrong_m, orbits), locate(block, (x, y, z), orbits)
    np.testing.assert_allclose(found.sky_deg[:, [0, 2, 3]], clean.sky_deg[:, [0, 2, 3]], atol=0.005)
    assert run(block, wrong_m, orbits)[1].verdicts()["position"] == "replaced"


def test_the_range_check_does_not_depend_on_the_blocks(data):
    block, _, orbits = day(data, "ACOR")
    other = day(data, "BOAV")[1]
    stage, pieces = GeometryStage(Settings(), other, lambda _: orbits), []
    for piece in block.split(420_000):
        state, stage = stage.save(), GeometryStage(Settings(), other, lambda _: orbits)
        stage.restore(state)
        pieces.append(stage.push(piece))
    assert_same_rows(ObservationsWithGeometry.join(pieces), locate(block, other, orbits))


@pytest.mark.parametrize("chosen", [lambda number: number // PER_SYSTEM == 0, lambda number: number % 5 == 0])
def test_wrong_orbits_are_refused_and_the_others_stay(data, chosen):
    block, position_m, orbits = day(data, "BOAV")
    nodes = orbits.precise.copy()
    nodes["gps_ms"][chosen(nodes["satellite"])] -= 3_600_000
    (found, report), (clean, _) = run(block, position_m, Orbits.of(nodes)), run(block, position_m, orbits)
    assert (
        not chosen(found.satellite[found.index == 0]).any() and report.verdicts()["position"] == "confirmed"
    )
    assert_close(found, clean[~chosen(clean.satellite)])
    assert (
        all(chosen(NUMBERS[name]) for name in report.dropped["wrong_orbit"]) and report.dropped["wrong_orbit"]
    )


def test_a_wrong_satellite_clock_costs_no_row(data):
    block, position_m, orbits = day(data, "ACOR")
    nodes = orbits.precise.copy()
    nodes["clock_s"][nodes["satellite"] % 6 == 0] += 4e-4
    assert_same_rows(run(block, position_m, Orbits.of(nodes))[0], run(block, position_m, orbits)[0])


@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("roles", [(0, 1), (1,)])
@pytest.mark.parametrize(
    ("fault", "sign", "in_metres"), [("metres", 1, True), ("sign", -1, False), ("sign", -1, True)]
)
def test_a_phase_in_metres_or_reversed_is_mended(data, name, roles, fault, sign, in_metres):
    block, *place = day(data, name)
    spoilt = sign * block.phase_cycles / (cycles_per_m(block) if in_metres else 1)
    found, report = run(
        replace(block, phase_cycles=np.where(np.isin(ROLE[block.signal], roles), spoilt, block.phase_cycles)),
        *place,
    )
    assert kinds(report) == {fault}
    assert_close(found, run(block, *place)[0], within=0.002)


@pytest.mark.parametrize("name", ["ACOR", "AREQ"])
def test_l2_that_is_called_l5_is_mended(data, name):
    block, *place = day(data, name)
    signal = np.where(ROLE[block.signal] == 1, SIGNAL_NUMBERS["G", "5Q"], block.signal).astype(np.uint8)
    found, report = run(replace(block, signal=signal), *place)
    assert kinds(report) == {"frequency"}
    assert_close(found, run(block, *place)[0])


def test_a_phase_that_nothing_explains_is_refused(data):
    block, *place = day(data, "ACOR")
    found, report = run(
        replace(block, phase_cycles=block.phase_cycles * np.where(ROLE[block.signal], 10, 1)), *place
    )
    assert "wrong_phase" in kinds(report) and not np.any(found.index == INDEX_NUMBERS["roti"])


@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("step_m", [4, 600, 1e5, 3e7])
@pytest.mark.parametrize(("code", "phase"), [(True, False), (False, True), (True, True)])
def test_a_step_of_the_clock_changes_no_roti(data, name, step_m, code, phase):
    block, *place = day(data, name)
    block = block[block.satellite // PER_SYSTEM != 1]  # a GLONASS channel would have to be known to the test
    found, report = run(moved(block, step_m * (seconds(block) // 200 % 3), code, phase), *place)
    assert kinds(report) == set()
    assert_close(found, run(block, *place)[0])


@pytest.mark.parametrize("jitter_s", [5e-5, 3e-4])
def test_jitter_in_the_time_tags_is_no_scintillation(data, jitter_s):
    block, position_m, orbits = day(data, "AREQ")
    late_s = np.random.default_rng(1).uniform(-jitter_s, jitter_s, 3600)[seconds(block)]
    before_m, after_m = (
        np.linalg.norm(orbits.positions_m(block.satellite, block.gps_ms, at_s) - position_m, axis=1)
        for at_s in (-0.5, 0.5)
    )
    found, report = run(moved(block, (after_m - before_m) * late_s), position_m, orbits)
    assert kinds(report) == set()
    assert_close(found, run(block, position_m, orbits)[0], "sigma_phi", 0.01)


@pytest.mark.parametrize("sway_m", [0.05, 3])
def test_an_antenna_that_starts_to_move_loses_only_its_phase_indices(data, sway_m):
    block, *place = day(data, "AREQ")
    elevation, azimuth = np.radians(locate(block, *place).sky_deg[:, :2].T)
    east_m = sway_m * np.sin(0.6 * seconds(block)) * (seconds(block) > 1800)
    (found, report), (clean, _) = (
        run(moved(block, east_m * np.cos(elevation) * np.sin(azimuth)), *place),
        run(block, *place),
    )
    sigma_phi = found[found.index == INDEX_NUMBERS["sigma_phi"]]
    assert kinds(report) == {"moving"} and sigma_phi.value.max() < 0.05
    assert 1700 < (sigma_phi.gps_ms.max() - block.gps_ms[0]) / 1000 <= 1860
    assert_close(found, clean)


@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("largest_cycles", [3, 40])
def test_a_receiver_that_starts_to_slip_is_unfit_and_never_strong(data, name, largest_cycles):
    block, *place = day(data, name)
    rng, phase = np.random.default_rng(2), block.phase_cycles.copy()
    slips = rng.integers(1, largest_cycles + 1, len(block)) * rng.choice([-1, 1], len(block))
    slips *= (rng.random(len(block)) < 0.25) & (seconds(block) > 1800)
    for satellite in np.unique(block.satellite):
        rows = block.satellite == satellite
        phase[rows] += np.cumsum(slips[rows])[:, None] * (ROLE[block.signal[rows]] == 1)
    (found, report), (clean, _) = run(replace(block, phase_cycles=phase), *place), run(block, *place)
    assert kinds(report) == {"unfit"}
    worst = [each.value[each.index == INDEX_NUMBERS["roti"]].max() for each in (found, clean)]
    assert worst[0] <= max(worst[1], 0.2)


@pytest.mark.parametrize("name", ["ACOR", "AREQ"])
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_equal_slips_of_both_carriers_are_no_storm(data, name, share):
    block, *place = day(data, name)
    rng, phase = np.random.default_rng(4), block.phase_cycles.copy()
    slips = rng.choice([-2, -1, 1, 2], len(block)) * (rng.random(len(block)) < share)
    for satellite in np.unique(block.satellite):
        rows = block.satellite == satellite
        phase[rows] += np.cumsum(slips[rows])[:, None]
    found, report = run(replace(block, phase_cycles=phase), *place)
    roti = found.value[found.index == INDEX_NUMBERS["roti"]]
    assert np.count_nonzero(roti > 0.2) <= 3  # in a satellite's first steps, its scatter is still unknown
    assert len(roti) > 20 or kinds(report) == {"unfit"}


@pytest.mark.parametrize("name", ["ACOR", "AREQ"])
def test_steps_of_one_carrier_in_all_satellites_are_no_storm(data, name):
    block, *place = day(data, name)
    steps_m = 0.08 * (seconds(block) // 510 % 2)[:, None] * (ROLE[block.signal] == 1)
    found, _ = run(replace(block, phase_cycles=block.phase_cycles + steps_m * cycles_per_m(block)), *place)
    assert 0 < found.value[found.index == INDEX_NUMBERS["roti"]].max() < 0.1


def test_time_tags_in_utc_do_not_move_the_station(data):
    block, *place = day(data, "BOAV")
    report = run(replace(block, gps_ms=block.gps_ms + 18_000), *place)[1]
    assert report.verdicts()["position"] != "replaced" and kinds(report) == set()


@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("gap_s", [30, 600])
def test_an_outage_of_the_station_is_no_slip(data, name, gap_s):
    block, *place = day(data, name)
    reset = replace(
        block,
        phase_cycles=block.phase_cycles
        + (seconds(block) > 1800)[:, None] * [1234, *[77] * (block.signal.shape[1] - 1)],
    )
    _, report = run(reset[(seconds(block) <= 1800) | (seconds(block) > 1800 + gap_s)], *place)
    assert report.counts["slips"] <= run(block, *place)[1].counts["slips"] and report.counts["outages"] >= 2


def test_a_noisy_satellite_clock_is_no_scintillation(data):
    block, *place = day(data, "AREQ")
    noise_m = np.random.default_rng(3).normal(0, 0.03, len(block)) * (block.satellite % 3 == 0)
    found, _ = run(moved(block, noise_m), *place)
    noisy = found[(found.index == INDEX_NUMBERS["sigma_phi"]) & (found.satellite % 3 == 0)]
    assert len(noisy) > 20 and noisy.value.max() < 0.06


def test_a_code_serves_a_phase_of_another_letter_and_a_system_with_one_frequency_is_named(data):
    block, *place = day(data, "BOAV")
    block = block[block.satellite // PER_SYSTEM != 1]
    first, nothing = (ROLE[block.signal] == 0).argmax(axis=1)[:, None], np.full((len(block), 1), np.nan)
    is_gps = (block.satellite < PER_SYSTEM)[:, None]
    is_moved = is_gps & (np.arange(block.signal.shape[1]) == first)
    code_m = np.where(is_moved | (~is_gps & (ROLE[block.signal] == 1)), np.nan, block.code_m)
    spoilt = replace(
        block,
        signal=np.hstack([block.signal, is_gps * np.uint8(SIGNAL_NUMBERS["G", "1W"])]),
        phase_cycles=np.hstack([block.phase_cycles, nothing]),
        code_m=np.hstack([code_m, np.take_along_axis(block.code_m, first, 1)]),
        cn0_dbhz=np.hstack([block.cn0_dbhz, nothing]),
        lock=np.hstack([block.lock, block.lock[:, :1]]),
    )
    (found, report), (clean, _) = run(spoilt, *place), run(block, *place)
    assert_close(found, clean[clean.satellite < PER_SYSTEM])
    assert [each.text for each in report.findings() if re.match("Galileo.* gives nothing", each.text)]


@pytest.fixture
def acor(data):
    return gzip.decompress(next(data.glob(DAYS["ACOR"][0])).read_bytes()).decode(), next(
        data.glob(DAYS["ACOR"][1])
    )


def test_commas_for_points_change_nothing(acor, tmp_path):
    text, orbits = acor
    (tmp_path / "points.08o").write_text(text)
    (tmp_path / "commas.08o").write_text(text.replace(".", ","))
    found, clean = (
        ionowatch.process(tmp_path / f"{name}.08o", orbits=orbits) for name in ("commas", "points")
    )
    assert len(clean["value"]) > 1000
    for column in ("value", "ipp_lat_deg"):
        np.testing.assert_array_equal(found[column], clean[column])


@pytest.mark.parametrize(("same_header", "names"), [(False, {"ACOR", "MADR"}), (True, {"ACOR", "ACOR-2"})])
def test_two_sites_under_one_standard_name_are_told_apart(data, acor, tmp_path, same_header, names):
    text, orbits = acor
    other = gzip.decompress(next(data.glob("iberia_2008-148/madr*")).read_bytes()).decode()
    if same_header:  # then only the positions tell
        other = re.sub(r"(?m)^.*MARKER NAME.*$", re.search(r"(?m)^.*MARKER NAME.*$", text)[0], other)
    for folder, each in (("a", text), ("b", other)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "acor1480.08o").write_text(each)
    with pytest.warns(InputWarning, match="are of 2 sites"):
        assert set(ionowatch.process(tmp_path, orbits=orbits, index="roti")["station"]) == names
