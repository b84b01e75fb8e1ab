import io
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from pyrtcm import RTCMReader

from ionowatch import InputError
from ionowatch.gnss.glonass import STATE_VECTOR
from ionowatch.gnss.kepler import KEPLER
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES, NUMBERS, STATION
from ionowatch.gnss.time import DAY_MS, HOUR_MS, WEEK_MS
from ionowatch.model.blocks import HALF_CYCLE, Observations
from ionowatch.simulate import Scenario, Simulation, demo_scenario, encode
from ionowatch.simulate.receiver import SIGNAL_CODES, carriers_hz
from ionowatch.simulate.rtcm.epochs import glonass_ms
from ionowatch.simulate.rtcm.legacy import legacy
from ionowatch.simulate.rtcm.locks import Locks
from ionowatch.simulate.rtcm.msm import msm

LIGHT_M_PER_MS = 299_792.458
SCENARIO = Scenario(datetime(2024, 3, 16, 18), hours=30, interval_s=1, stations=1)
ROLLOVER_MS = SCENARIO.start_ms + 6 * HOUR_MS
MSM_SYSTEMS = {"107": "G", "108": "R", "109": "E", "111": "J", "112": "C"}


@pytest.fixture(scope="module")
def simulation():
    return Simulation(SCENARIO)


def parse(data):
    found = list(RTCMReader(io.BytesIO(data), quitonerror=2))
    assert b"".join(raw for raw, _ in found) == data
    return [message for _, message in found]


def observing(messages):
    return [m for m in messages if m.ismsm or m.identity in ("1004", "1012")]


def field(message, name, row):
    return getattr(message, f"{name}_{row + 1:02d}")


def msm_rows(m):
    """The name, and for each signal the code, the phase in metres, C/N0 and the lock indicator."""
    system = MSM_SYSTEMS[m.identity[:3]]
    names = (
        ("DF405", "DF406", "DF408", "DF407") if m.identity[3] == "7" else ("DF400", "DF401", "DF403", "DF402")
    )
    prns = [prn for prn in range(1, 65) if m.DF394 >> (64 - prn) & 1]
    for row, prn in enumerate(prns):
        assert tuple(field(m, "CELLSIG", 2 * row + at) for at in (0, 1)) == SIGNAL_CODES[system]
        cells = np.array([[field(m, name, 2 * row + at) for at in (0, 1)] for name in names], float)
        cells[:2] = (cells[:2] + field(m, "DF397", row) + field(m, "DF398", row)) * LIGHT_M_PER_MS
        yield f"{system}{prn:02d}", cells


def legacy_rows(m):
    gps = m.identity == "1004"
    numbers = (9, 11, 14, 17, 12, 18, 15, 20, 13, 19) if gps else (38, 41, 44, 47, 42, 48, 45, 50, 43, 49)
    for row in range(m.DF006 if gps else m.DF035):
        prn, rest_m, whole, *others = (field(m, f"DF{number:03d}", row) for number in numbers)
        cells = np.array([0, *others], float).reshape(4, 2)
        cells[:2] += rest_m + whole * LIGHT_M_PER_MS * (1 if gps else 2)
        yield f"{'G' if gps else 'R'}{prn:02d}", cells


def rows(messages):
    found = [row for m in observing(messages) for row in (msm_rows if m.ismsm else legacy_rows)(m)]
    return [name for name, _ in found], *np.array([cells for _, cells in found]).transpose(1, 0, 2)


def wavelengths_m(block):
    return 1000 * LIGHT_M_PER_MS / carriers_hz(block.satellite, block.channel)


@pytest.mark.parametrize(
    ("messages", "code_step_m", "phase_step_m", "cn0_step_db"),
    [
        ("msm7", LIGHT_M_PER_MS / 2**29, LIGHT_M_PER_MS / 2**31, 1 / 16),
        ("msm4", LIGHT_M_PER_MS / 2**24, LIGHT_M_PER_MS / 2**29, 1),
        ("legacy", 0.02, 0.0005, 0.25),
    ],
)
def test_pyrtcm_gives_back_the_observations(messages, code_step_m, phase_step_m, cn0_step_db):
    simulation, span = (
        Simulation(replace(SCENARIO, code_jumps=False)),
        (ROLLOVER_MS - 3000, ROLLOVER_MS + 3000),
    )
    truth = simulation.observations("SIM1", *span)
    if messages == "legacy":
        truth = truth[truth.satellite < NUMBERS["E01"]]
    names, code_m, phase_m, cn0_dbhz, _ = rows(parse(encode(simulation, "SIM1", *span, messages)))
    assert names == NAMES[truth.satellite].tolist()
    assert abs(code_m - truth.code_m).max() < 0.501 * code_step_m
    assert abs(phase_m - truth.phase_cycles * wavelengths_m(truth)).max() < 0.501 * phase_step_m
    assert abs(cn0_dbhz - truth.cn0_dbhz).max() < 0.501 * cn0_step_db


def test_time_tags_and_channels_at_the_week_rollover(simulation):
    def epoch(gps_ms, messages):
        return observing(parse(encode(simulation, "SIM1", gps_ms, gps_ms + 1, messages, opening=False)))

    for gps_ms in (ROLLOVER_MS - 1000, ROLLOVER_MS):
        gps, glonass, galileo, beidou, qzss = found = epoch(gps_ms, "msm7")
        assert gps.DF004 == galileo.DF248 == qzss.DF428 == gps_ms % WEEK_MS
        assert WEEK_MS - 14_000 + gps_ms - ROLLOVER_MS == beidou.DF427
        assert (0, 3 * HOUR_MS - 18_000 + gps_ms - ROLLOVER_MS) == (glonass.DF416, glonass.DF034)
        assert [m.DF393 for m in found] == [1, 1, 1, 1, 0]
        old_gps, old_glonass = epoch(gps_ms, "legacy")
        assert (old_gps.DF004, old_glonass.DF034) == (gps.DF004, glonass.DF034)
        assert (old_gps.DF005, old_glonass.DF005) == (1, 0)
        truth = simulation.observations("SIM1", gps_ms, gps_ms + 1)
        for row, channel in enumerate(truth.channel[truth.satellite // 100 == 1]):
            assert field(glonass, "DF419", row) == field(old_glonass, "DF040", row) == channel + 7


def test_glonass_time_follows_a_leap_second():
    new_year_ms = Scenario(datetime(2017, 1, 1)).start_ms
    gps_ms = new_year_ms + np.array([5000, 16_000, 18_000])
    assert (gps_ms + 3 * HOUR_MS - glonass_ms(gps_ms)).tolist() == [17_000, 17_000, 18_000]


@pytest.mark.parametrize("messages", ["msm7", "legacy"])
def test_stretches_join_into_the_whole(simulation, messages):
    cuts_ms = ROLLOVER_MS + np.array([-400_000, -399_500, -17_000, 1, 300_000])
    parts = [encode(simulation, "SIM1", *span, messages, False) for span in pairwise(cuts_ms.tolist())]
    assert b"".join(parts) == encode(simulation, "SIM1", int(cuts_ms[0]), int(cuts_ms[-1]), messages, False)


def test_the_station_is_described_and_every_ephemeris_repeats():
    simulation = Simulation(replace(SCENARIO, interval_s=60, hours=1))
    start_ms = SCENARIO.start_ms
    found = parse(encode(simulation, "SIM1", start_ms, start_ms + 120_000, opening=False))
    places = [(m.DF025, m.DF026, m.DF027) for m in found if m.identity == "1006"]
    assert np.allclose(places, [simulation.stations["SIM1"].position_m] * 12, rtol=0, atol=1e-5)
    equipment = next(m for m in found if m.identity == "1033")
    assert "".join(field(equipment, "DF228", at) for at in range(equipment.DF227)) == "SIMULATED"
    assert sorted(orbits_of(found, start_ms).column("satellite")) == simulation.satellites.tolist()


def orbits_of(messages, near_ms):
    # The satellite, the week and what it lacks, and then Crs, after which the order is always the same.
    layouts = {
        "1019": ("G", "DF009", "DF076", 2048, 86),
        "1044": ("J", "DF429", "DF452", 2048, 435),
        "1046": ("E", "DF252", "DF289", 1024, 297),
        "1042": ("C", "DF488", "DF489", 1356, 498),
    }
    names = "crs delta_n m0 cuc e cus sqrt_a gps_ms cic omega0 cis i0 crc omega omega_dot".split()  # noqa: SIM905
    records = []
    for m in messages:
        if m.identity in layouts:
            system, prn, week, weeks_before, first = layouts[m.identity]
            record = np.zeros(1, KEPLER)
            for number, name in enumerate(names, first):
                semicircles = name in ("delta_n", "m0", "omega0", "i0", "omega", "omega_dot")
                record[name] = getattr(m, f"DF{number:03d}") * (np.pi if semicircles else 1)
            record["satellite"] = NUMBERS[f"{system}{getattr(m, prn):02d}"]
            week_ms = (getattr(m, week) + weeks_before) * WEEK_MS
            record["gps_ms"] = week_ms + 1000 * record["gps_ms"] + 14_000 * (system == "C")
            records.append(record)
        elif m.identity == "1020":
            record = np.zeros(1, STATE_VECTOR)
            record["satellite"], record["channel"] = NUMBERS[f"R{m.DF038:02d}"], m.DF040 - 7
            day_ms = Scenario(datetime(1992 + 4 * m.DF134, 1, 1)).start_ms + (m.DF129 - 1) * DAY_MS
            record["gps_ms"] = day_ms + m.DF110 * 900_000 - 3 * HOUR_MS + 18_000
            record["position_m"] = 1000 * np.array([m.DF112, m.DF115, m.DF118])
            record["velocity_m_per_s"] = 1000 * np.array([m.DF111, m.DF114, m.DF117])
            records.append(record)
    assert all(abs(record["gps_ms"] - near_ms) <= HOUR_MS + 120_000 for record in records)
    return Orbits.of(*records)


@pytest.mark.parametrize("hours", [-3.1, -0.2, 20])
def test_the_opening_ephemerides_give_the_true_positions(simulation, hours):
    gps_ms = ROLLOVER_MS + round(hours * HOUR_MS)
    orbits = orbits_of(parse(encode(simulation, "SIM1", gps_ms, gps_ms)), gps_ms)
    query = simulation.satellites, np.full(len(simulation.satellites), gps_ms)
    error_m = np.linalg.norm(orbits.positions_m(*query) - simulation.orbits.positions_m(*query), axis=1)
    assert (error_m < np.where(simulation.satellites // 100 == 1, 1.5, 0.2)).all()
    assert (orbits.channels(*query) == simulation.orbits.channels(*query)).all()


def test_lock_times_equal_a_count_over_all_the_epochs():
    simulation = Simulation(replace(SCENARIO, interval_s=30, hours=22))
    assert STATION in [gap.satellite for gap in simulation.gaps("SIM1")]
    block = simulation.observations("SIM1")
    expected_ms = np.empty(block.lock.shape, int)
    for satellite in np.unique(block.satellite):
        own = block.satellite == satellite
        gps_ms = block.gps_ms[own][:, None]
        lost = (np.diff(gps_ms, axis=0, prepend=0) > 30_000) | (block.lock[own] > 0)
        expected_ms[own] = np.minimum(gps_ms - np.maximum.accumulate(gps_ms * lost), 2**26)
    assert (Locks(simulation, "SIM1").held_ms(block) == expected_ms).all()
    late = block.gps_ms == block.gps_ms[-1]
    assert (Locks(simulation, "SIM1").held_ms(block[late]) == expected_ms[late]).all()


def test_a_flagged_slip_resets_the_lock_time_of_its_signals(simulation):
    slip = next(s for s in simulation.slips("SIM1") if s.flagged and s.gps_ms > ROLLOVER_MS)
    names, *_, lock = rows(parse(encode(simulation, "SIM1", slip.gps_ms, slip.gps_ms + 1, opening=False)))
    assert (lock[names.index(NAMES[slip.satellite])] == 0).tolist() == [bool(size) for size in slip.cycles]
    assert np.count_nonzero(lock == 0) == np.count_nonzero(slip.cycles)


def crowd(count):
    """One epoch of made-up GPS satellites."""
    code_m = 2e7 + 1e5 * np.arange(count)[:, None] + np.array([0.0, 3.0])
    columns = (
        np.full(count, ROLLOVER_MS),
        1 + np.arange(count),
        np.full(count, -128),
        np.ones((count, 2), int),
    )
    block = Observations(*columns, code_m, code_m, np.full((count, 2), 40.0), np.zeros((count, 2), np.uint8))
    return replace(block, phase_cycles=code_m / wavelengths_m(block))


def sent(timed):
    return parse(b"".join(data for _, data in timed))


def test_lock_indicators_follow_the_tables():
    lock_ms = np.array([[0, 63], [1000, 24_000], [524_288, 936_000], [937_000, 2**26]])
    assert rows(sent(msm(crowd(4), lock_ms, 1, 7)))[4].ravel().tolist() == [
        0,
        63,
        190,
        334,
        480,
        505,
        505,
        704,
    ]
    assert rows(sent(msm(crowd(4), lock_ms, 1, 4)))[4].ravel().tolist() == [0, 1, 5, 10, 15, 15, 15, 15]
    assert rows(sent(legacy(crowd(4), lock_ms, 1)))[4].ravel().tolist() == [0, 0, 1, 24, 106, 126, 127, 127]


def test_a_crowded_epoch_is_split():
    block, lock_ms = crowd(40), np.zeros((40, 2), int)
    assert [(m.NCell, m.DF393) for m in sent(msm(block, lock_ms, 1, 7))] == [(64, 1), (16, 0)]
    assert [(m.DF006, m.DF005) for m in sent(legacy(block, lock_ms, 1))] == [(31, 1), (9, 0)]
    assert np.allclose(rows(sent(msm(block, lock_ms, 1, 7)))[1], block.code_m, rtol=0, atol=1e-3)


def test_what_is_missing_or_does_not_fit_is_marked():
    block, lock_ms = crowd(4), np.zeros((4, 2), int)
    block.phase_cycles[0, 0] = block.code_m[1, 1] = block.cn0_dbhz[1, 1] = block.code_m[3] = np.nan
    block.phase_cycles[2, 0] += 9010
    block.lock[1, 0] = HALF_CYCLE
    (seven,), (four,), (old,) = map(
        sent, [*(msm(block, lock_ms, 1, n) for n in (7, 4)), legacy(block, lock_ms, 1)]
    )
    assert seven.DF406_01 == seven.DF406_05 == four.DF401_01 == -(2**-8)
    assert seven.DF405_04 == four.DF400_04 == -(2**-10)
    assert (seven.DF397_04, seven.DF408_04, seven.DF420_03, seven.DF399_01) == (255, 0, 1, -8192)
    assert pytest.approx((3, -0x80000 * 0.0005, -8192 * 0.02)) == (old.DF006, old.DF012_01, old.DF017_02)
    assert pytest.approx(10 * wavelengths_m(block)[2, 0], abs=0.02) == old.DF012_03  # six rollovers


def test_the_phase_follows_a_jump_of_the_code(simulation):
    gps_ms = [jump.gps_ms for jump in simulation.clock_jumps("SIM1") if jump.code_only][-1]
    _, code_m, phase_m, _, _ = rows(
        parse(encode(simulation, "SIM1", gps_ms - 1000, gps_ms + 1, opening=False))
    )
    assert abs(phase_m - code_m).max() < 300


@pytest.mark.parametrize(
    ("systems", "messages", "remedy"), [("G", "msm5", "msm7"), ("EC", "legacy", "G or R")]
)
def test_messages_that_cannot_be_made(systems, messages, remedy):
    with pytest.raises(InputError, match=remedy):
        encode(Simulation(Scenario(hours=0.1, systems=systems)), "SIM1", messages=messages)


@pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB's convbin is not installed")
@pytest.mark.parametrize("messages", ["msm7", "msm4", "legacy"])
def test_convbin_reads_the_stream(tmp_path, messages):
    simulation, span = (
        Simulation(replace(SCENARIO, code_jumps=False)),
        (ROLLOVER_MS - 20_000, ROLLOVER_MS + 20_000),
    )
    (tmp_path / "in.rtcm3").write_bytes(encode(simulation, "SIM1", *span, messages))
    command = "convbin -r rtcm3 -tr 2024/03/16 23:59:00 -v 3.04 -f 5 -o out.obs -n out.nav in.rtcm3"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True, timeout=60)

    truth, satellites = simulation.observations("SIM1", *span), simulation.satellites
    if messages == "legacy":
        truth, satellites = truth[truth.satellite < NUMBERS["E01"]], satellites[satellites < NUMBERS["E01"]]
    found = {}
    for line in (tmp_path / "out.obs").read_text().partition("END OF HEADER")[2].splitlines()[1:]:
        if line[0] == ">":
            gps_ms = Scenario(datetime(*(int(float(word)) for word in line.split()[1:7]))).start_ms
        else:
            found[gps_ms, NUMBERS[line[:3]]] = [float(line[3 + 16 * at :][:14]) for at in range(4)]
    assert len(found) == len(truth)
    values = np.array([found[key] for key in zip(truth.gps_ms, truth.satellite, strict=True)])
    assert abs(values[:, ::2] - truth.code_m).max() < 0.011
    assert abs(values[:, 1::2] - truth.phase_cycles).max() < 0.003
    navigation = (tmp_path / "out.nav").read_text().splitlines()
    assert {line[:3] for line in navigation if line[4:12] == "2024 03 "} == set(NAMES[satellites])


@pytest.mark.parametrize("hour", [0.1, 5, 11.5, 17, 23.9])
def test_the_demo_has_bubbles_in_view_at_any_hour(hour):
    now_ms = ROLLOVER_MS + int(hour) * DAY_MS + round(hour * HOUR_MS)
    simulation = Simulation(demo_scenario(now_ms, 3, ahead_h=6))
    times_ms = np.arange(now_ms - HOUR_MS, now_ms + 5 * HOUR_MS, 300_000)
    query = np.tile(simulation.satellites, len(times_ms)), np.repeat(times_ms, len(simulation.satellites))

    def in_bubble(station, lowest_deg, depletion):
        high = simulation.sky_deg(station, *query)[:, 0] > lowest_deg
        return (high & (simulation.depletion(station, *query) > depletion)).reshape(len(times_ms), -1)

    assert (in_bubble("SIM1", 35, 0.1) | in_bubble("SIM2", 35, 0.1)).any(axis=1).all()
    assert not in_bubble("SIM3", 10, 0).any()


def test_only_signals_through_bubbles_scintillate():
    scenario, span = demo_scenario(ROLLOVER_MS, 1, ahead_h=1), (ROLLOVER_MS, ROLLOVER_MS + 60_000)
    simulation = Simulation(scenario)
    shaken = simulation.observations("SIM1", *span)
    calm = Simulation(replace(scenario, bubble_scintillation=False)).observations("SIM1", *span)
    phase_rad = 2 * np.pi * (shaken.phase_cycles - calm.phase_cycles)[:, 0]
    intensity = 10 ** ((shaken.cn0_dbhz - calm.cn0_dbhz)[:, 0] / 10)
    depletion = simulation.depletion("SIM1", shaken.satellite, shaken.gps_ms)
    assert (depletion == 0).any()
    assert not phase_rad[depletion == 0].any()
    assert (intensity[depletion == 0] == 1).all()
    deep = [own for s in set(shaken.satellite) if depletion[own := shaken.satellite == s].min() > 0.25]
    assert deep
    assert all(0.3 < phase_rad[own].std() < 1.1 and intensity[own].std() > 0.2 for own in deep)
