import io

import numpy as np
import pytest

from ionowatch.gnss.time import DAY_MS, MINUTE_MS
from ionowatch.model.settings import Settings
from ionowatch.products.maps.samples import LOST, MEASURED, SIGHTED, samples_of, step_s
from ionowatch.products.maps.spool import Spool
from tests.products.csv.days import DAY
from tests.products.maps.rig import values_of

INDICES = Settings().indices


def listed(samples, kind):
    return samples[samples["kind"] == kind][["step", "lat_deg", "lon_deg"]].tolist()


@pytest.mark.parametrize(
    ("name", "seconds"), [("roti", 300), ("fp", 900), ("fp_station", 3600), ("sigma_phi", 300), ("s4", 300)]
)
def test_steps(name, seconds):
    assert step_s(INDICES[name]) == seconds


def test_a_burst_of_one_minute_stands_for_its_satellite():
    rows = [("sigma_phi", "G01", minute, 0.9 if minute == 2 else 0.02, minute, 0) for minute in range(6)]
    values = values_of(*rows, ("sigma_phi", "G02", 0, 0.03, 9, 9), ("roti", "G03", 0, 5, 0, 0))
    samples = samples_of(values, INDICES["sigma_phi"], 0, None)
    assert listed(samples, MEASURED) == [(0, 2, 0), (0, 9, 9), (1, 5, 0)]
    assert samples["value"].tolist() == [0.9, 0.03, 0.02]


def test_a_slip_is_marked_only_where_it_left_no_value():
    slips = [("slips", "G01", 5, 1, 1, 1), ("slips", "G02", 5, 2, 2, 2), ("slips", "G02", 10, 1, 3, 3)]
    values = values_of(("fp", "G01", 0, 0.1, 1, 1), ("slips", "G01", 15, 1, 4, 4), *slips)
    assert listed(samples_of(values, INDICES["fp"], 0, None), LOST) == [(0, 2, 2), (1, 4, 4)]
    assert listed(samples_of(values, INDICES["slips"], 0, None), LOST) == []


def test_the_value_of_a_station_stands_at_the_station():
    values = values_of(("fp_station", "", 60, 80, np.nan, np.nan), ("fp", "G01", 75, 0.1, 1, 2))
    samples = samples_of(values, INDICES["fp_station"], 0, (-5, -50))
    assert listed(samples, MEASURED) == [(1, -5, -50)]
    assert listed(samples, SIGHTED) == [(1, 1, 2)]


def test_stations_are_regrouped_into_steps():
    file = io.BytesIO()
    spool, other = Spool(file, INDICES["roti"]), Spool(file, INDICES["roti"])
    for station, minute, value in ((0, 1425, 1), (0, 1440, 2), (1, 1435, 3), (1, 1440, 4)):
        samples = samples_of(values_of(("roti", "G01", minute, value, 0, 0)), spool.index, station, None)
        spool.add(DAY + minute // 1440 * DAY_MS, samples)
        other.add(DAY, samples)
    found = {(step.start_ms - DAY) // MINUTE_MS: step.samples["value"].tolist() for step in spool}
    assert found == {1425: [1], 1430: [], 1435: [3], 1440: [2, 4]}
    assert spool.starts_ms() == [step.start_ms for step in spool]
    assert (spool.stations, spool.peak) == ({0, 1}, 4)
