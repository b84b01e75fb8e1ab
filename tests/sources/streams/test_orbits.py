"""Positions that live stations share are those that each would compute alone."""

import numpy as np

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS
from ionowatch.sources.streams.orbits import LiveOrbits
from tests.run.standalone.rig import simulation


def test_shared_positions_through_many_epochs_and_a_new_ephemeris():
    whole, start_ms = simulation().orbits, simulation().scenario.start_ms
    satellites, live = np.unique(whole.column("satellite")), LiveOrbits(Orbits())
    late = satellites[0]
    live.hear(Orbits(whole.kepler[whole.kepler["satellite"] != late], whole.glonass))

    def placed(chosen, gps_ms, offset_s):
        query = chosen, np.full(len(chosen), gps_ms), offset_s
        found = live.of_day(0).positions_m(*query)
        np.testing.assert_array_equal(found, live.heard.positions_m(*query))
        return found

    for second in (*range(40), 0):
        for chosen in (satellites[::2], satellites[1:], np.array([SATELLITE_LIMIT - 1])):
            for offset_s in (0.0, 2.0):
                placed(chosen, start_ms + SECOND_MS * second, offset_s)
    assert np.isnan(placed(satellites, start_ms, 0.0)[:, 0]).tolist() == (satellites == late).tolist()
    live.hear(Orbits(whole.kepler[whole.kepler["satellite"] == late]))
    assert np.isfinite(placed(satellites, start_ms, 0.0)).all()
