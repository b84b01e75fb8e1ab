"""The realistic night, and the truth that it gives."""

from dataclasses import replace

import numpy as np
import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, slant_factor, to_geodetic
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.simulate import Scenario, Simulation, truth
from ionowatch.simulate.ionosphere import KM_PER_DEG
from ionowatch.simulate.shell import tec_and_depletion

NIGHT = Scenario(interval_s=60, stations=16, seed=1, systems="G", realistic=True)
LAT_DEG, LON_DEG = -5.0, -47.0


def hour(hours):
    return NIGHT.start_ms + round(hours * HOUR_MS)


def shift_deg(first_tecu, second_tecu, step_deg):
    """How far the second profiles lie east of the middle of the first, up to 3°."""
    edge = round(3 / step_deg)
    middle = first_tecu[:, edge:-edge]
    match = [
        np.corrcoef(middle.ravel(), second_tecu[:, at : at + middle.shape[1]].ravel())[0, 1]
        for at in range(2 * edge)
    ]
    return (np.argmax(match) - edge) * step_deg


@pytest.mark.parametrize("storm", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_true_drift_and_tilt_are_those_that_the_tec_shows(seed, storm):
    night, wide_deg = replace(NIGHT, seed=seed, storm=storm), np.arange(-58, -36, 0.1)
    centre_deg = wide_deg[truth.depth_tecu(night, LAT_DEG, wide_deg, hour(5)).argmax()]
    lon_deg, lat_deg = centre_deg + np.arange(-7, 7, 0.01), LAT_DEG + np.arange(-4.5, 4.5, 0.5)

    def profiles(north_deg, hours):
        """Along 9° of latitude, which is one meander of the walls."""
        return truth.depth_tecu(night, lat_deg[:, None] + north_deg, lon_deg, hour(hours))

    south, north, earlier, later = profiles(-1.75, 5), profiles(1.75, 5), profiles(0, 4.9), profiles(0, 5.1)
    narrowing = np.cos(np.radians(LAT_DEG))
    tilt_rad = np.arctan(shift_deg(south, north, 0.01) * narrowing / 3.5)
    speed = shift_deg(earlier, later, 0.01) * narrowing * KM_PER_DEG * 1000 / 720 * np.cos(tilt_rad)
    (true_speed,), (true_tilt_deg,) = truth.drift(night, LAT_DEG, centre_deg, hour(5))
    assert true_speed == pytest.approx(speed, abs=12) and (true_speed < 0) == storm
    assert true_tilt_deg == pytest.approx(np.degrees(tilt_rad), abs=8) and -40 < true_tilt_deg < -10


def test_the_drift_slows_towards_dawn_and_away_from_the_equator():
    (evening, late), (off_equator, _) = truth.drift(NIGHT, [[0], [-12]], -50, [hour(4), hour(9)])[0]
    assert evening > late + 15 and evening > off_equator + 3
    assert np.isnan(truth.drift(NIGHT, [-32, 0], -50, [hour(4), hour(20)])).all()


def test_bubbles_are_uneven_and_live_only_at_night():
    lon_deg = np.arange(-75, -25, 0.02)
    depth_tecu = truth.depth_tecu(NIGHT, 0.45 * (lon_deg + 51) - 3, lon_deg, hour(5))
    edges = np.flatnonzero(np.diff(depth_tecu > 0, prepend=False, append=False)).reshape(-1, 2)
    depths_tecu = [depth_tecu[start:stop].max() for start, stop in edges]
    for each in (np.diff(edges), np.diff(edges[:, 0]), depths_tecu):
        assert np.max(each) > 2 * np.min(each)
    assert not truth.depth_tecu(NIGHT, LAT_DEG, lon_deg[:, None], [hour(-2), hour(15)]).any()


def test_waves_ripple_the_tec_and_are_no_bubbles():
    calm, gps_ms = replace(NIGHT, bubbles=False), np.arange(hour(0), hour(12), MINUTE_MS)
    place = np.full(len(gps_ms), LAT_DEG), np.full(len(gps_ms), LON_DEG)
    wavy_tecu, smooth_tecu = (
        tec_and_depletion(each, *place, gps_ms)[0] for each in (calm, replace(calm, realistic=False))
    )
    assert 0.3 < abs(wavy_tecu - smooth_tecu).max() <= 3
    assert not truth.arrivals(calm, LAT_DEG, LON_DEG) and not truth.crossings(Simulation(calm), "SIM1")


def test_a_crossing_has_the_depth_that_the_slant_tec_loses():
    with_bubbles, without = Simulation(NIGHT), Simulation(replace(NIGHT, bubbles=False))
    crossings = truth.crossings(with_bubbles, "SIM1")
    assert sum(map(len, crossings.values())) > 10 and not truth.crossings(with_bubbles, "SIM3")
    for satellite, (first, *_) in crossings.items():
        gps_ms = np.arange(first.start_ms, first.end_ms + 1, 30_000)
        lost_tecu = np.subtract(
            *(each.slant_tec_tecu("SIM1", satellite, gps_ms) for each in (without, with_bubbles))
        )
        assert lost_tecu.max() == pytest.approx(first.depth_tecu)
        sky = with_bubbles.sky_deg("SIM1", satellite, gps_ms)
        vertical_tecu = truth.depth_tecu(NIGHT, sky[:, IPP_LAT], sky[:, IPP_LON], gps_ms)
        assert vertical_tecu * slant_factor(sky[:, ELEVATION], 350) == pytest.approx(lost_tecu)


def test_an_arrival_ends_a_quarter_of_an_hour_without_a_bubble():
    arrivals = truth.arrivals(NIGHT, LAT_DEG, LON_DEG)
    assert len(arrivals) >= 2
    for each in arrivals:
        now_tecu, *before_tecu = truth.depth_tecu(
            NIGHT, LAT_DEG, LON_DEG, each.start_ms - 30_000 * np.arange(31)
        )
        assert now_tecu >= truth.COVERED_TECU > max(before_tecu)


def test_bubbles_make_satellites_slip_and_any_cut_gives_the_same_observations():
    simulation = Simulation(NIGHT)
    added = set(simulation.slips("SIM1")) - set(Simulation(replace(NIGHT, bubbles=False)).slips("SIM1"))
    assert len(added) > 3
    assert all(simulation.depletion("SIM1", each.satellite, np.array([each.gps_ms])) > 0 for each in added)
    whole, part = simulation.observations("SIM1"), Simulation(NIGHT).observations("SIM1", hour(4), hour(5))
    same = whole[(whole.gps_ms >= hour(4)) & (whole.gps_ms < hour(5))]
    assert np.array_equal(same.phase_cycles, part.phase_cycles)


def test_the_network_is_sparse():
    places_deg = np.array([to_geodetic(each.position_m) for each in Simulation(NIGHT).stations.values()])
    nearest_km = 111 * np.sort(np.linalg.norm(places_deg[:, None] - places_deg, axis=2))[:, 1]
    assert nearest_km.min() > 140 and 160 < np.median(nearest_km) < 300


def test_what_needs_the_realistic_night_is_refused_without_it():
    with pytest.raises(InputError, match="a storm needs the realistic"):
        Scenario(storm=True)
    with pytest.raises(InputError, match="only a realistic scenario"):
        truth.drift(Scenario(), LAT_DEG, LON_DEG, hour(4))


def test_the_faults_are_the_same_however_far_they_were_planned_at_each_step():
    night = replace(NIGHT, hours=30)
    whole, stepped = Simulation(night), Simulation(night)
    for until_ms in range(night.start_ms, night.stop_ms, 50 * MINUTE_MS):
        assert stepped.slips("SIM1", until_ms) == [s for s in whole.slips("SIM1") if s.gps_ms <= until_ms]
        assert stepped.gaps("SIM1", until_ms) == [g for g in whole.gaps("SIM1") if g.start_ms <= until_ms]
    assert len(stepped.slips("SIM1")) > 100 and stepped.gaps("SIM1")
