"""The drift and the list of bubbles against a simulation's truth."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from ionowatch.gnss.geometry import to_geodetic
from ionowatch.model.blocks import Observations
from ionowatch.model.tables import Bubbles, BubbleSearch, Drift
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.simulate import Simulation, truth
from tests.bubble_night import SCENARIO
from tests.pipeline.tec.rig import SETTINGS, detrended
from tests.runs import locate


def measured(station="SIM1", **changes):
    simulation = Simulation(replace(SCENARIO, **changes))
    position_m = simulation.stations[station].position_m
    block = locate(Observations.join(list(simulation.blocks(station))), position_m, simulation.orbits)
    return simulation, to_geodetic(position_m), BubbleStage(SETTINGS).push(detrended(block), position_m)


@pytest.mark.parametrize("changes", [{}, {"storm": True, "seed": 5}], ids=["eastward", "westward"])
def test_the_drift_and_the_deep_bubbles_are_found(changes):
    simulation, place_deg, tables = measured(**changes)
    drift, listed = tables[Drift], tables[Bubbles].latest()
    speed, tilt_deg = truth.drift(simulation.scenario, *place_deg, sum(drift.bounds_ms()) // 2)
    assert len(drift) >= 5 and ((speed < 0) == bool(changes)).all()
    assert np.median(abs(drift.east_m_per_s - speed)) < 10 and np.median(abs(drift.tilt_deg - tilt_deg)) < 8

    start_ms, end_ms = listed.bounds_ms()
    is_listed = [
        ((listed.satellite == satellite) & (start_ms < each.end_ms) & (end_ms > each.start_ms)).any()
        for satellite, passages in truth.crossings(simulation, "SIM1").items()
        for each in passages
        if each.depth_tecu > 10 and each.is_whole
    ]
    assert len(is_listed) >= 10 and np.mean(is_listed) >= 0.9


def test_travelling_waves_are_no_bubbles_and_give_no_drift():
    _, _, tables = measured(bubbles=False)
    assert (len(tables[Bubbles]), len(tables[Drift])) == (0, 0) and len(tables[BubbleSearch]) > 40


def test_the_noise_of_many_satellites_lets_no_wave_pass_for_a_drift():
    """This station lies beyond the bubbles' reach, under a wave that travels west."""
    scenario = {"start": datetime(2026, 12, 24, 21, 53), "seed": 0, "stations": 24, "systems": "GRECJ"}
    assert not len(measured("SI21", **scenario, gaps=False, code_jumps=False)[2][Drift])
