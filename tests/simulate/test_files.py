"""The files are read here by the columns that the formats lay down, with none of the product's readers."""

import gzip
from dataclasses import replace
from datetime import datetime, timedelta

import hatanaka
import numpy as np
import pytest

from ionowatch.gnss import glonass, kepler
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.precise import NODE
from ionowatch.gnss.satellites import NUMBERS, STATION
from ionowatch.gnss.time import DAY_MS, WEEK_MS
from ionowatch.simulate import Scenario, Simulation, rinex, write

# The week ends at this midnight.
SCENARIO = Scenario(datetime(2024, 3, 16, 23), hours=2, interval_s=60, stations=1)
NAMES = [
    "BRDC00SIM_R_20240760000_01D_MN.rnx.gz",
    "SIM0MGXFIN_20240752200_28H_15M_ORB.SP3.gz",
    "SIM100BRA_R_20240760000_01D_01M_MO.rnx.gz",
    "BRDC00SIM_R_20240770000_01D_MN.rnx.gz",
    "SIM0MGXFIN_20240762200_28H_15M_ORB.SP3.gz",
    "SIM100BRA_R_20240770000_01D_01M_MO.rnx.gz",
]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write(SCENARIO, tmp_path_factory.mktemp("night") / "new")


@pytest.fixture(scope="module")
def simulation():
    return Simulation(SCENARIO)


def lines_of(path):
    return gzip.decompress(path.read_bytes()).decode("ascii").splitlines()


def header_and_body(path):
    lines, header = lines_of(path), {}
    end = [line[60:] for line in lines].index("END OF HEADER")
    for line in lines[:end]:
        header.setdefault(line[60:], []).append(line[:60])
    return header, lines[end + 1 :]


def clock_ms(text):
    *fields, second = text.split()
    return (datetime(*map(int, fields)) - datetime(1980, 1, 6)) // timedelta(milliseconds=1) + round(
        1000 * float(second)
    )


def worst_error_m(orbits, simulation, day_ms):
    times_ms = np.linspace(day_ms, day_ms + DAY_MS, 38).astype(np.int64)
    query = np.tile(simulation.satellites, len(times_ms)), np.repeat(times_ms, len(simulation.satellites))
    return abs(orbits.positions_m(*query) - simulation.orbits.positions_m(*query)).max()


def test_every_file_has_a_standard_name_and_says_that_it_is_simulated(paths):
    assert [path.name for path in paths] == NAMES
    assert set(paths[0].parent.iterdir()) == set(paths)
    for path in paths:
        assert max(map(len, lines_of(path))) <= (99 if "_MO" in path.name else 80)
        if "SP3" in path.name:
            assert any(line.startswith("/* SIMULATED") for line in lines_of(path))
        else:
            assert header_and_body(path)[0]["COMMENT"][0].startswith("SIMULATED")


def test_bytes_are_reproducible(paths, tmp_path):
    assert [path.read_bytes() for path in write(SCENARIO, tmp_path)] == [path.read_bytes() for path in paths]
    assert paths[0].read_bytes()[4:8] == bytes(4)  # gzip's time


def test_observations_read_back(paths, simulation):
    flags = 0
    for path, day_ms in zip(paths[2::3], SCENARIO.days_ms, strict=True):
        header, body = header_and_body(path)
        block, keys, fields = simulation.observations("SIM1", day_ms, day_ms + DAY_MS), [], []
        lines = iter(body)
        for epoch in lines:
            assert (epoch[0], epoch[29:32], len(epoch)) == (">", "  0", 35)
            for line in (next(lines).ljust(99) for _ in range(int(epoch[32:]))):
                keys.append((clock_ms(epoch[2:29]), NUMBERS[line[:3]]))
                fields.append([(line[at : at + 14], line[at + 14].strip() or 0) for at in range(3, 99, 16)])
        values, lock = np.array(fields, float).reshape(-1, 2, 3, 2).transpose(3, 2, 0, 1)
        np.testing.assert_array_equal(keys, np.transpose([block.gps_ms, block.satellite]))
        np.testing.assert_allclose(values, [block.code_m, block.phase_cycles, block.cn0_dbhz], 0, 0.00051)
        np.testing.assert_array_equal(lock[1], block.lock)
        flags += lock.sum()

        assert clock_ms(header["TIME OF FIRST OBS"][0][:43]) == block.gps_ms[0]
        assert header["TIME OF FIRST OBS"][0][48:51] == "GPS"
        position = header["APPROX POSITION XYZ"][0]
        assert (
            tuple(float(position[at : at + 14]) for at in (0, 14, 28))
            == simulation.stations["SIM1"].position_m
        )
        slots = [line[at : at + 6] for line in header["GLONASS SLOT / FRQ #"] for at in range(4, 60, 7)]
        channels = {NUMBERS[slot[:3]]: int(slot[4:]) for slot in slots if slot.strip()}
        assert len(channels) == int(header["GLONASS SLOT / FRQ #"][0][:3])
        own = block[block.satellite // 100 == 1]
        assert [channels[satellite] for satellite in own.satellite] == own.channel.tolist()
    assert flags


def test_hatanaka_takes_the_observations_and_gives_them_back(paths):
    text = gzip.decompress(paths[2].read_bytes())
    assert hatanaka.crx2rnx(hatanaka.rnx2crx(text)) == text


def test_navigation_reads_back(paths, simulation):
    lines, ephemerides, vectors = iter(header_and_body(paths[3])[1]), [], []
    for first in lines:
        satellite, toc_ms = NUMBERS[first[:3]], clock_ms(first[4:23])
        rest = [next(lines).ljust(80) for _ in range(4 if first[0] == "R" else 7)]
        table = np.array(
            [[line[at : at + 19].strip() or 0 for at in range(4, 80, 19)] for line in rest], float
        )
        if first[0] == "R":
            vectors.append((satellite, toc_ms + 18_000, 0, table[1, 3], *(1000 * table[:3, :3].T), 0))
        else:
            week, lag_ms = (table[4, 2] + 1356, 14_000) if first[0] == "C" else (table[4, 2], 0)
            assert week * WEEK_MS + 1000 * table[2, 0] == toc_ms
            ephemerides.append((satellite, toc_ms + lag_ms, 0, *table.flat[1:8], *table.flat[9:17], 0))
    orbits = Orbits.of(np.array(ephemerides, kepler.KEPLER), np.array(vectors, glonass.STATE_VECTOR))
    assert kepler.is_plausible(orbits.kepler).all()
    assert glonass.is_plausible(orbits.glonass).all()
    assert worst_error_m(orbits, simulation, SCENARIO.days_ms[1]) < 0.001
    records = orbits.glonass
    assert (records["channel"] == simulation.orbits.channels(records["satellite"], records["gps_ms"])).all()


def test_one_sp3_file_covers_its_whole_day(paths, simulation):
    lines, nodes = lines_of(paths[4]), []
    for line in lines:
        if line[0] == "*":
            gps_ms = clock_ms(line[3:31])
        elif line[0] == "P":
            nodes.append(
                (NUMBERS[line[1:4]], gps_ms, 0, [1000 * float(line[at : at + 14]) for at in (4, 18, 32)])
            )
    assert (
        worst_error_m(
            Orbits.of(np.array([(*node, 0) for node in nodes], NODE)), simulation, SCENARIO.days_ms[1]
        )
        < 0.02
    )

    listed = [line[at : at + 3] for line in lines if line[:2] == "+ " for at in range(9, 60, 3)]
    assert [NUMBERS[name] for name in listed if name != "  0"] == simulation.satellites.tolist()
    assert len(nodes) == int(lines[0][32:39]) * int(lines[2][3:6])
    assert (
        nodes[0][1] == clock_ms(lines[0][3:31]) == int(lines[1][3:7]) * WEEK_MS + 1000 * float(lines[1][8:23])
    )
    assert (lines[0][:3], lines[1][39:44], lines[-1]) == ("#dP", "60385", "EOF")


def test_a_day_that_lies_in_a_gap_has_no_observation_file(tmp_path):
    scenario = Scenario(datetime(2024, 3, 15), hours=6, interval_s=60, stations=1, systems="J")
    outage = next(gap for gap in Simulation(scenario).gaps("SIM1") if gap.satellite == STATION)
    before = timedelta(milliseconds=outage.start_ms - scenario.start_ms)
    moved = replace(scenario, start=scenario.start - before, hours=(before.seconds + 30) / 3600)
    names = [path.name for path in write(moved, tmp_path)]
    assert len(names) == 5
    assert [name for name in names if name.startswith("SIM1")] == [
        "SIM100BRA_R_20240740000_01D_01M_JO.rnx.gz"
    ]


def test_an_interrupted_run_leaves_the_old_files_whole(tmp_path, monkeypatch):
    def interrupt(block):
        raise KeyboardInterrupt

    scenario = Scenario(hours=0.1, stations=1, systems="J")
    before = {path: path.read_bytes() for path in write(scenario, tmp_path)}
    monkeypatch.setattr(rinex, "observation_records", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(scenario, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
