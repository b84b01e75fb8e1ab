from datetime import datetime

import numpy as np
import pytest

from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.simulate import Scenario, Simulation
from tests.run.test_pipeline import cuts
from tests.runs import assert_same_rows


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("seed", [1, 2])
def test_any_cut_and_any_restart_give_the_same_geometry(seed, restart):
    """At 1 Hz through midnight, with a gap, since the range's acceleration depends on the epoch before."""
    simulation = Simulation(Scenario(datetime(2024, 3, 15, 23, 57), 0.1, 1, 1))
    block = simulation.observations("SIM1")
    block = block[np.abs(block.gps_ms - block.gps_ms[0] - 100_000) > 5000]

    def fresh():
        return GeometryStage(
            Settings(), simulation.stations["SIM1"].position_m, lambda day_ms: simulation.orbits
        )

    geometry, found = fresh(), []
    for piece in cuts(block, seed, 40):
        found.append(geometry.push(piece))
        if restart:
            state, geometry = geometry.save(), fresh()
            geometry.restore(state)
    whole = fresh().push(block)
    assert len(np.unique(whole.gps_ms[np.isnan(whole.range_m_per_s2)])) == 2
    assert_same_rows(ObservationsWithGeometry.join(found), whole)
