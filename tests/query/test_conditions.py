"""The verdict, on live values that the tests choose. test_maps.py has stored ones."""

from dataclasses import replace

import numpy as np
import pytest

from ionowatch.v1 import api_pb2 as api
from tests.query.rig import epoch, running
from tests.waiting import wait_for

CALM = ("roti", "G05", 0.01)


def conditions(rig, **changes):
    place = {"lat_deg": -1.4, "lon_deg": -48.5, "radius_km": 300}
    return rig.stub.GetConditions(api.GetConditionsRequest(**(place | changes)))


def name(answer):
    return api.Condition.Name(answer.condition).removeprefix("CONDITION_")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([CALM], "CALM"),
        ([CALM, ("sigma_phi", "G05", 0.25)], "CALM"),
        ([CALM, ("roti", "E11", 0.1)], "MODERATE"),
        ([CALM, ("roti", "E11", 0.1), ("sigma_phi", "G05", 0.7)], "STRONG"),
        ([CALM, ("roti", "E11", 0.9, -1.4, -45.7)], "CALM"),  # 311 km away
        ([CALM, ("roti", "E11", 0.9, -1.4, -45.9)], "STRONG"),  # 289 km
        ([("roti", "G05", 0.01, 10, -48.5)], "NO_DATA"),
        ([("s_phi", "G05", 0.01)], "NO_DATA"),
        ([CALM, ("slips", "G05", 1)], "CALM"),
        ([CALM, ("slips", "E11", 4)], "SIGNALS_LOST"),
        ([("slips", "E11", 4)], "SIGNALS_LOST"),
        ([("roti", "G05", 0.1), ("slips", "E11", 4)], "MODERATE"),
        ([CALM, ("sigma_phi", "E11", 0.01), ("slips", "E11", 1)], "SIGNALS_LOST"),
        ([("sigma_phi", "E11", 0.01), ("slips", "E11", 1)], "CALM"),  # a station that gives no ROTI
        ([("sigma_phi", "G05", 0.01), ("slips", "E11", 1)], "SIGNALS_LOST"),
        # Its slip lies inside the circle, and the mean of its window to the north of it.
        ([CALM, ("slips", "E11", 1, 1.2, -48.5), ("roti", "E11", 0.01, 1.4, -48.5)], "CALM"),
    ],
)
def test_the_verdict(rig, rows, expected):
    rig.publish("BELE", epoch(*rows))
    assert name(conditions(rig)) == expected


def test_each_index_and_system_has_its_own_verdict(rig):
    rig.publish("BELE", epoch(CALM, ("roti", "R07", 0.5), ("slips", "E11", 4), ("slips", "G05", 1)))
    found = conditions(rig)
    assert [(each.system, name(each), each.count, each.slips) for each in found.systems] == [
        ("G", "CALM", 1, 1),
        ("R", "STRONG", 1, 0),
        ("E", "SIGNALS_LOST", 0, 4),
        ("C", "NO_DATA", 0, 0),
        ("J", "NO_DATA", 0, 0),
    ]
    roti, sigma_phi = found.indices
    assert (name(roti), roti.count, roti.worst.satellite) == ("STRONG", 2, "R07")
    assert (sigma_phi.count, sigma_phi.HasField("worst")) == (0, False) and name(sigma_phi) != "CALM"
    assert (found.slips, found.lost_signals, found.stations) == (5, 1, ["BELE"])


def test_simulated_values_count_only_where_no_real_one_does(rig):
    rig.publish("SIMU", epoch(("roti", "G05", 0.9)), simulated=True)
    rig.publish("BELE", epoch(("roti", "G05", 0.01, 10, -48.5)))
    assert (name(conditions(rig)), conditions(rig).simulated) == ("STRONG", True)
    rig.publish("REAL", epoch(CALM))
    assert (name(conditions(rig)), conditions(rig).simulated) == ("CALM", False)


def test_a_station_that_is_behind_or_silent_is_missing_and_not_calm(network_dsns):
    with running(network_dsns["server"], stale_s=0.1) as rig:
        rig.publish("LATE", epoch(CALM), replay=False)
        assert (name(conditions(rig)), conditions(rig).missing_stations) == ("NO_DATA", ["LATE"])
        rig.publish("BELE", replace(epoch(CALM), sampling_s=np.array([0.1])))
        rig.publish("AWAY", epoch(CALM), (40, 10), replay=False)
        wait_for(lambda: conditions(rig).missing_stations == ["BELE", "LATE"])
        assert name(conditions(rig)) == "NO_DATA"
        assert not rig.stub.GetMap(
            api.GetMapRequest(filter={"indices": ["roti"], "stations": ["BELE"]})
        ).points
