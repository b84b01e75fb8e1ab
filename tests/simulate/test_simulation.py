from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from ionowatch import InputError
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, to_geodetic
from ionowatch.gnss.satellites import NAMES, NUMBERS, STATION, systems_of
from ionowatch.gnss.signals import carrier_hz
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Observations
from ionowatch.simulate import Scenario, Scintillation, Simulation

LIGHT_M_PER_S = 299_792_458
FAULTS = ("noise", "slips", "gaps", "clock_drift", "clock_jumps", "code_jumps")
CLEAN = Scenario(interval_s=60, **dict.fromkeys(FAULTS, False))


@pytest.fixture(scope="module")
def clean():
    return Simulation(CLEAN)


def observe(scenario, station="SIM1", **changes):
    return Simulation(replace(scenario, **changes)).observations(station)


def assert_same(block, other):
    for column, other_column in zip(block.columns(), other.columns(), strict=True):
        np.testing.assert_array_equal(column, other_column, strict=True)


def carriers_hz(block):
    return np.vectorize(carrier_hz)(block.signal, block.channel[:, None].astype(int))


def phase_m(block):
    return block.phase_cycles * LIGHT_M_PER_S / carriers_hz(block)


def tec_tecu(block, difference_m):
    f1, f2 = carriers_hz(block).T
    return f1**2 * f2**2 / (40.3e16 * (f1**2 - f2**2)) * difference_m


def windows(block, values):
    """The six one-minute values of each five minutes and satellite."""
    table = np.full((np.ptp(block.gps_ms) // MINUTE_MS + 1, block.satellite.max() + 1), np.nan)
    table[(block.gps_ms - block.gps_ms[0]) // MINUTE_MS, block.satellite] = values
    return np.lib.stride_tricks.sliding_window_view(table, 6, axis=0)[::5]


def test_any_cut_in_any_order_gives_the_same_rows():
    scenario = Scenario(hours=5, interval_s=30, seed=3, scintillation=(Scintillation("J07", 0.5, 0.4),))
    whole, simulation = observe(scenario, "SIM2"), Simulation(scenario)
    simulation.observations("SIM1", stop_ms=scenario.start_ms + HOUR_MS)
    slip_ms = simulation.slips("SIM2")[3].gps_ms
    cuts = np.random.default_rng(0).integers(scenario.start_ms, scenario.stop_ms, 25).tolist()
    spans = list(pairwise(sorted([0, *cuts, slip_ms, slip_ms + 1, slip_ms + 2, scenario.stop_ms + DAY_MS])))
    pieces = [simulation.observations("SIM2", *span) for span in reversed(spans)]
    assert_same(Observations.join(pieces[::-1]), whole)
    assert np.all(np.diff(whole.gps_ms * 1000 + whole.satellite) > 0)


def test_rate_length_and_station_count_leave_the_numbers_alone():
    slow = observe(Scenario(hours=2, interval_s=60))
    fast = observe(Scenario(hours=3, interval_s=20, stations=9))
    fast = fast[(fast.gps_ms % MINUTE_MS == 0) & (fast.gps_ms <= slow.gps_ms[-1])]
    assert_same(replace(fast, lock=slow.lock), slow)
    other = observe(Scenario(hours=2, interval_s=60, seed=1))
    assert not np.isin(other.code_m, slow.code_m).any()


def test_code_and_phase_carry_the_true_tec(clean):
    block = clean.observations("SIM1")
    truth_tecu = clean.slant_tec_tecu("SIM1", block.satellite, block.gps_ms)
    np.testing.assert_allclose(tec_tecu(block, np.diff(block.code_m)[:, 0]), truth_tecu, atol=1e-5)
    bias_tecu = tec_tecu(block, -np.diff(phase_m(block))[:, 0]) - truth_tecu
    assert max(np.ptp(bias_tecu[block.satellite == number]) for number in set(block.satellite)) < 1e-5
    assert systems_of(block.satellite) == "GRECJ"
    assert {"R27", "C01", "C59"} <= set(NAMES[block.satellite])
    assert set(block.channel[block.satellite // 100 == 1]) == set(range(-7, 7))


def test_range_has_light_time_and_earth_rotation(clean):
    block = clean.observations("SIM3")[::150]
    squares = carriers_hz(block) ** 2
    ranges_m = np.diff(squares * block.code_m)[:, 0] / np.diff(squares)[:, 0]
    station_m = np.array(clean.stations["SIM3"].position_m)
    for row, range_m in enumerate(ranges_m):
        one = block[row : row + 1]
        sent_m = clean.orbits.positions_m(one.satellite, one.gps_ms, -range_m / LIGHT_M_PER_S)[0]
        sagnac_m = 7.2921151467e-5 * np.cross(sent_m, station_m)[2] / LIGHT_M_PER_S
        assert range_m == pytest.approx(np.linalg.norm(sent_m - station_m) + sagnac_m, abs=0.002)


@pytest.mark.parametrize("start", [datetime(2024, 3, 16, 21), datetime(2016, 12, 31, 21)])
def test_orbits_have_no_steps_even_at_a_new_week_or_a_leap_second(start):
    orbits = Simulation(Scenario(start)).orbits
    for table in (orbits.kepler, orbits.glonass):
        same = np.diff(table["satellite"]) == 0
        satellite, middle_ms = (
            table["satellite"][1:][same],
            (table["gps_ms"][1:] + table["gps_ms"][:-1])[same] // 2,
        )
        before_m, after_m = (orbits.positions_m(satellite, middle_ms + ms, -ms / 1000) for ms in (-1, 1))
        assert abs(after_m - before_m).max() < 0.002


def test_geostationary_satellites_stand_still(clean):
    gps_ms = np.arange(CLEAN.start_ms, CLEAN.start_ms + DAY_MS, 37 * MINUTE_MS)
    x, y, z = clean.orbits.positions_m(np.full(len(gps_ms), NUMBERS["C02"]), gps_ms).T
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(-50, abs=0.1)
    assert abs(z).max() < 1


@pytest.mark.parametrize("station", ["SIM1", "SIM2", "SIM3"])
def test_roti_is_strong_inside_bubbles_and_low_outside(station):
    simulation = Simulation(replace(CLEAN, noise=True))
    block = simulation.observations(station)
    where = (station, block.satellite, block.gps_ms)
    roti = np.diff(windows(block, tec_tecu(block, -np.diff(phase_m(block))[:, 0]))).std(axis=-1)
    high = windows(block, simulation.sky_deg(*where)[:, ELEVATION]).min(axis=-1) >= 35
    depletion = windows(block, simulation.depletion(*where))
    inside, outside = roti[high & (depletion.min(axis=-1) > 0.1)], roti[high & (depletion.max(axis=-1) == 0)]
    assert np.mean(outside <= 0.05) > 0.99
    if station == "SIM3":
        assert np.nanmax(depletion) == 0
    else:
        assert len(inside) > 300
        assert np.mean(inside > 0.2) > 0.99
        assert 2 < np.median(inside) < 5
        assert np.nanmax(depletion[:6]) == 0 == np.nanmax(depletion[-6:])  # at dusk and at dawn


def test_a_neighbour_to_the_east_sees_the_same_bubbles_later(clean):
    gps_ms, geostationary = np.arange(CLEAN.start_ms, CLEAN.stop_ms, MINUTE_MS), NUMBERS["C02"]
    # Only the outline lasts from one station to the next: the structure inside changes on the way.
    west, east = (np.sign(clean.depletion(code, geostationary, gps_ms)) for code in ("SIM1", "SIM2"))
    lag_min = np.correlate(east, west, "full").argmax() - len(west) + 1
    grown = slice(2 * 60, 7 * 60)  # 20:00 to 01:00 local time, when they neither grow nor fade
    assert np.corrcoef(east[lag_min:][grown], west[grown])[0, 1] > 0.95
    points = [clean.sky_deg(code, geostationary, gps_ms)[0, [IPP_LAT, IPP_LON]] for code in ("SIM1", "SIM2")]
    assert 80 < 117e3 * np.linalg.norm(points[1] - points[0]) / (60 * lag_min) < 120  # m/s


def test_bubbles_can_be_turned_off_or_brought_to_the_day():
    def deepest(**changes):
        simulation = Simulation(replace(CLEAN, systems="J", **changes))
        gps_ms = simulation.scenario.start_ms + np.arange(0, 4 * HOUR_MS, MINUTE_MS)
        return simulation.depletion("SIM1", NUMBERS["J07"], gps_ms).max()

    noon = datetime(2024, 3, 15, 15)
    assert deepest(bubbles=False) == deepest(start=noon) == 0
    assert deepest(start=noon, local_time_shift_h=8) > 0.3


def test_noise_grows_towards_the_horizon(clean):
    exact, noisy = clean.observations("SIM1"), observe(CLEAN, noise=True)
    elevation_deg = clean.sky_deg("SIM1", exact.satellite, exact.gps_ms)[:, ELEVATION]
    errors = np.hstack([(noisy.code_m - exact.code_m) / 0.25, (phase_m(noisy) - phase_m(exact)) / 0.001])
    assert errors[elevation_deg > 50].std(axis=0) == pytest.approx(1, abs=0.05)
    assert errors[elevation_deg < 7].std(axis=0) == pytest.approx(2.1, abs=0.2)
    assert np.corrcoef(errors.T) == pytest.approx(np.eye(4), abs=0.03)


def test_slips_and_gaps_are_exactly_those_listed(clean):
    simulation = Simulation(replace(CLEAN, slips=True, gaps=True))
    slips, gaps, exact = simulation.slips("SIM1"), simulation.gaps("SIM1"), clean.observations("SIM1")
    assert {slip.flagged for slip in slips} == {gap.satellite == STATION for gap in gaps} == {True, False}
    for gap in gaps:
        lost = (gap.start_ms <= exact.gps_ms) & (exact.gps_ms < gap.stop_ms)
        lost &= (exact.satellite == gap.satellite) | (gap.satellite == STATION)
        assert lost.any()
        exact = exact[~lost]
    for slip in slips:
        own = exact.satellite == slip.satellite
        (row,) = np.flatnonzero(own & (exact.gps_ms == slip.gps_ms))
        exact.phase_cycles[own & (exact.gps_ms >= slip.gps_ms)] += slip.cycles
        exact.lock[row] = [slip.flagged and cycles != 0 for cycles in slip.cycles]
    block = simulation.observations("SIM1")
    np.testing.assert_allclose(block.phase_cycles, exact.phase_cycles, rtol=0, atol=1e-6)
    assert_same(replace(block, phase_cycles=exact.phase_cycles), exact)


@pytest.mark.parametrize(("together", "alone"), [(True, True), (True, False), (False, True)])
def test_clock_jumps_are_exactly_those_listed(together, alone):
    steady = replace(CLEAN, systems="J")
    simulation = Simulation(replace(steady, clock_drift=True, clock_jumps=together, code_jumps=alone))
    exact, block = (
        b[b.satellite == NUMBERS["J07"]] for b in (observe(steady), simulation.observations("SIM1"))
    )
    code_ms, phase_ms = (
        np.diff(error_m[:, 0]) / LIGHT_M_PER_S * 1000
        for error_m in (block.code_m - exact.code_m, phase_m(block) - phase_m(exact))
    )
    assert 0.005 < abs(np.median(code_ms)) < 0.01  # the drift in a minute
    found = [
        (block.gps_ms[row + 1], round(code_ms[row]), round(phase_ms[row]) == 0)
        for row in np.flatnonzero(code_ms.round())
    ]
    assert found == simulation.clock_jumps("SIM1")
    kinds = [code_only for _, _, code_only in found]
    assert (False in kinds, True in kinds) == (together, alone)


@pytest.mark.parametrize(("name", "sigma_phi_rad", "s4"), [("C02", 0.2, 0.1), ("J07", 1.0, 0.9)])
def test_scintillation_has_the_chosen_strength_above_the_cut_off(name, sigma_phi_rad, s4):
    calm = replace(CLEAN, hours=0.05, interval_s=1)
    chosen = (Scintillation(name, sigma_phi_rad, s4, "SIM1"),)
    exact, block = observe(calm), observe(calm, scintillation=chosen)
    own = block.satellite == NUMBERS[name]
    assert_same(block[~own], exact[~own])
    assert_same(observe(calm, "SIM2", scintillation=chosen), observe(calm, "SIM2"))

    phase_rad = 2 * np.pi * (block.phase_cycles - exact.phase_cycles)[own, 0][17:77]
    intensity = 10 ** ((block.cn0_dbhz - exact.cn0_dbhz)[own, 0][17:77] / 10)
    assert phase_rad.std() == pytest.approx(sigma_phi_rad, rel=1e-4)
    assert abs(np.fft.rfft(phase_rad))[np.fft.rfftfreq(60) < 0.14].max() < 1e-3
    assert (intensity.mean(), intensity.std()) == pytest.approx((1, s4), rel=1e-4)


def test_many_stations_have_their_own_codes_and_places():
    stations = Simulation(Scenario(stations=1200, systems="J")).stations
    assert len(stations) == len({station.position_m for station in stations.values()}) == 1200
    assert {len(code) for code in stations} == {4}
    lat_deg, lon_deg = np.transpose([to_geodetic(station.position_m) for station in stations.values()])
    assert -33 < lat_deg.min() < lat_deg.max() < 0
    assert -70 < lon_deg.min() < lon_deg.max() < -35


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": datetime(2024, 1, 1, tzinfo=UTC)}, "no zone"),
        ({"systems": "GX"}, "systems can't be"),
        ({"interval_s": 0.5}, "one of 1, 2"),
        ({"systems": "G", "scintillation": (Scintillation("E01"),)}, "no satellite 'E01'"),
        ({"scintillation": (Scintillation("G01", station="SIM4"),)}, "no station 'SIM4'"),
    ],
)
def test_impossible_scenarios_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**changes)


def test_an_unknown_station_is_refused(clean):
    with pytest.raises(InputError, match="from SIM1 to SIM3"):
        clean.observations("BELE")
