"""σφ and S4 at 1 Hz, against the simulator's truth and on quiet real data."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.signals import carrier_hz
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.pipeline.detrend.butterworth import SECTIONS, design, high_pass
from ionowatch.simulate import Scenario, Scintillation, Simulation
from tests.made import LIGHT, satellite, together
from tests.runs import locate, read_observations, read_orbits, run

QUIET = Scenario(datetime(2024, 3, 15, 15), 0.25, 1, 1, bubbles=False, slips=False, gaps=False)


def with_geometry(scenario, orbits=lambda orbits: orbits, moved_m=0):
    simulation = Simulation(scenario)
    position_m = tuple(np.add(simulation.stations["SIM1"].position_m, moved_m))
    return locate(simulation.observations("SIM1"), position_m, orbits(simulation.orbits))


@cache
def quiet():
    return with_geometry(QUIET)


def of(values, index):
    return values[values.index == INDEX_NUMBERS[index]]


def sigma_phi(block, **settings):
    return of(run(block, ["sigma_phi"], **settings), "sigma_phi")


def high_satellites(system=""):
    block = quiet()
    low = set(block.satellite[block.sky_deg[:, ELEVATION] < 36])
    return [name for name in NAMES[sorted(set(block.satellite) - low)].tolist() if name.startswith(system)]


@pytest.mark.parametrize("step_s", [1, 0.02])
@pytest.mark.parametrize("frequency_hz", [0.02, 0.08, 0.1, 0.15, 0.4])
def test_the_filter_is_a_sixth_order_butterworth(step_s, frequency_hz):
    sections, memory = np.empty((SECTIONS, 3)), np.zeros((SECTIONS, 2))
    design(step_s, sections)
    wave = np.sin(2 * np.pi * frequency_hz * np.arange(0, 300, step_s))
    out = np.array([high_pass(value, sections, memory) for value in np.diff(wave, 2)])[-round(100 / step_s) :]
    ratio = np.tan(np.pi * 0.1 * step_s) / np.tan(np.pi * frequency_hz * step_s)
    assert out.std() * np.sqrt(2) == pytest.approx((1 + ratio**12) ** -0.5, rel=1e-3)


@pytest.mark.parametrize(("truth_rad", "truth_s4"), [(0.2, 0.2), (0.5, 0.3), (1.0, 0.6)])
@pytest.mark.parametrize(("systems", "share"), [("GRECJ", 4), ("GRECJ", 1), ("G", 1)])
def test_sigma_phi_and_s4_against_the_truth(truth_rad, truth_s4, systems, share):
    names = high_satellites("G" if systems == "G" else "")[::share]
    scintillation = tuple(Scintillation(name, truth_rad, truth_s4) for name in names)
    values = run(with_geometry(replace(QUIET, systems=systems, scintillation=scintillation)), mask=20)
    for index, truth, calm in (("sigma_phi", truth_rad, 0.07), ("s4", truth_s4, 0.1)):
        found = of(values, index)
        disturbed = np.isin(NAMES[found.satellite], names)
        worst = np.abs(found.value[disturbed] / truth - 1).max()
        print(f"\n{index} {truth} on {len(names)} of {systems}: at most {worst:.1%} off", end=" ")
        assert disturbed.sum() >= 13 * len(names)
        assert worst < 0.1
        assert np.median(found.value[~disturbed]) < calm


def assert_calm(block, **settings):
    found, clean = sigma_phi(block, **settings), sigma_phi(quiet(), **settings)
    assert len(found) > 0.9 * len(clean)
    assert found.value.max() < 1.2 * clean.value.max() < 0.12


@pytest.mark.parametrize("jump_ms", [1, -1, 3])
@pytest.mark.parametrize("in_phase", [True, False], ids=["in the phase", "only in the moment of sampling"])
def test_a_clock_jump_is_not_scintillation(jump_ms, in_phase):
    block = quiet()
    phase_cycles = block.phase_cycles.copy()
    for number in np.unique(block.satellite):
        rows = np.flatnonzero(block.satellite == number)
        if len(rows) > 2:
            rate = np.gradient(block.phase_cycles[rows], axis=0)
            carriers_hz = np.array([carrier_hz(s, block.channel[rows[0]]) for s in block.signal[rows[0]]])
            later = block.gps_ms[rows, None] > block.gps_ms[0] + 400_000
            phase_cycles[rows] += later * jump_ms / 1000 * (in_phase * carriers_hz - rate)
    assert_calm(replace(block, phase_cycles=phase_cycles))


def test_a_change_of_ephemeris_is_not_scintillation():
    def jumpy(orbits):
        """A new record every two minutes, each some hundred metres from the last."""
        table = orbits.between(QUIET.start_ms - 3_600_000, QUIET.start_ms + 3_500_000).kepler
        copies = [table.copy() for _ in range(8)]
        for number, copy in enumerate(copies):
            copy["gps_ms"] += number * np.sign(QUIET.start_ms - table["gps_ms"])
            copy["heard_ms"] = QUIET.start_ms + 120_000 * number - 1
            copy["m0"] += 2e-5 * (number % 2)
        return Orbits.of(*copies, orbits.glonass)

    block = with_geometry(QUIET, jumpy)
    one = block[block.satellite == sigma_phi(quiet()).satellite[0]]
    assert np.abs(np.diff(one.sky_deg[:, :2], 2, axis=0)).max() > 3e-4
    assert_calm(block)


def test_a_rough_position_is_not_scintillation():
    assert_calm(with_geometry(QUIET, moved_m=1500))


def test_satellites_that_come_and_go_are_not_scintillation():
    block = quiet()
    seconds, low = (
        (block.gps_ms - block.gps_ms[0]) // 1000,
        ~np.isin(NAMES[block.satellite], high_satellites()),
    )
    assert_calm(
        block[~(low & (block.sky_deg[:, ELEVATION] < 33) & ((seconds + 7 * block.satellite) % 100 < 40))]
    )


def test_short_gaps_are_bridged():
    block = quiet()
    seconds = (block.gps_ms - block.gps_ms[0]) // 1000
    found = sigma_phi(block[(seconds % 97 != 50) & ((seconds + block.satellite) % 45 != 0)])
    assert len(found) == len(sigma_phi(block))
    assert found.value.max() < 0.13


def test_nothing_is_reported_until_the_filter_has_settled():
    block = quiet()
    assert sigma_phi(block).gps_ms.min() == block.gps_ms[0] + 120_000


@pytest.mark.parametrize(("satellites", "windows"), [(3, 0), (4, 16)])
@pytest.mark.parametrize("step_s", [1, 0.1])
def test_the_clock_needs_four_satellites(satellites, windows, step_s):
    times_s = np.arange(0, 300.01, step_s)
    block = together(*(satellite(times_s, 20, f"G0{number + 1}") for number in range(satellites)))
    clock_s = np.random.default_rng(0).normal(0, 0.1 / LIGHT, len(times_s)).repeat(satellites)
    block.phase_cycles[:] += clock_s[:, None] * [1575.42e6, 1227.6e6]
    block.phase_cycles[::satellites] += (
        0.5 / (2 * np.pi) * np.sin(2 * np.pi * 0.3 * times_s)[:, None] * [1, 1575.42 / 1227.6]
    )
    found = sigma_phi(block)
    assert len(found) == windows
    np.testing.assert_allclose(found.value, np.where(found.satellite == 1, 0.5 / np.sqrt(2), 0), atol=0.02)


@pytest.mark.parametrize("folder", ["areq_2010-015_1hz", "tlse_2024-001_1hz"])
def test_the_real_stations_read_as_quiet(data, folder):
    header, block = read_observations(*data.glob(f"{folder}/*[oO].*gz"))
    orbits = read_orbits(*data.glob(f"{folder}/*.sp3"), *data.glob(f"{folder}/*MN.rnx.gz"))
    block = locate(block, header.position_m, orbits)
    values = run(block)
    found = of(values, "sigma_phi")
    gps = found.value[found.satellite < 100]
    print(f"\n{folder}: GPS median {np.median(gps):.3f}, highest of all {found.value.max():.3f} rad", end=" ")
    assert len(gps) > 40
    assert np.median(gps) <= 0.06
    assert found.value.max() <= 0.2
    assert np.median(of(values, "roti").value) < 0.05


@pytest.mark.parametrize("truth_rad", [0.2, 1.0])
@pytest.mark.parametrize("on_l2", [0, 1575.42 / 1227.6], ids=["on L1 alone", "dispersive"])
def test_scintillation_that_sets_in_at_once_on_real_data(data, truth_rad, on_l2):
    header, block = read_observations(*data.glob("areq*/*o.gz"))
    block = locate(block, header.position_m, read_orbits(*data.glob("areq*/*.sp3")))
    clean = sigma_phi(block)
    number = np.bincount(clean.satellite).argmax()
    rows, seconds = block.satellite == number, (block.gps_ms - block.gps_ms[0]) / 1000
    frequencies_hz, shifts = np.arange(10, 28, 3) / 60, np.random.default_rng(0).uniform(0, 7, 6)
    waves = np.sin(2 * np.pi * frequencies_hz * seconds[rows, None] + shifts).sum(axis=1) / np.sqrt(3)
    block.phase_cycles[rows] += (truth_rad / (2 * np.pi) * waves * (seconds[rows] >= 600))[:, None] * [
        1,
        on_l2,
    ]

    found = sigma_phi(block)
    after = (found.satellite == number) & (found.start_ms >= block.gps_ms[0] + 660_000)
    assert (
        after.sum()
        >= np.sum((clean.satellite == number) & (clean.start_ms >= block.gps_ms[0] + 660_000))
        > 40
    )
    np.testing.assert_allclose(found.value[after], truth_rad, rtol=0.1)
    assert found.value[found.satellite != number].max() < 0.05
