import math
from collections import defaultdict
from datetime import datetime, timedelta
from statistics import fmean

import pytest

from ionowatch.gnss.time import HOUR_MS
from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import DAY
from tests.query.network import EVERY_VALUE, VALUES, distance_km, place_deg, region
from tests.query.rig import epoch

MOMENT = "2024-01-10T01:07:30"


def at_the_moment(index, values=VALUES):
    def holds(value):
        since = datetime.fromisoformat(MOMENT) - datetime.fromisoformat(value.start_gps)
        return timedelta(0) <= since < timedelta(seconds=value.window_s)

    return [value for value in values if value.index == index and holds(value)]


def get_map(rig, index, time_gps="", grid_deg=0, **more):
    chosen = api.Filter(indices=[index], **more)
    return rig.stub.GetMap(api.GetMapRequest(filter=chosen, time_gps=time_gps, grid_deg=grid_deg))


@pytest.mark.parametrize("index", ["roti", "fp_station", "s4"])
def test_a_stored_moment_as_points(stored, index):
    found, expected = get_map(stored, index, MOMENT), at_the_moment(index)
    assert expected and [point.value for point in found.points] == expected
    assert found.time_gps == MOMENT and not found.cells
    for point in found.points:
        assert (point.lat_deg, point.lon_deg) == pytest.approx(place_deg(point.value))


def test_a_moment_follows_the_window_of_its_label(stored):
    label = "v1 mask=20 window_s=roti=600"
    expected = at_the_moment("roti", [value for value in EVERY_VALUE if value.settings == label])
    assert [point.value for point in get_map(stored, "roti", MOMENT, settings=label).points] == expected
    assert {value.start_gps for value in expected} == {"2024-01-10T01:00:00"}


@pytest.mark.parametrize("grid_deg", [2.5, 30])
def test_a_stored_moment_as_a_grid(stored, grid_deg):
    groups = defaultdict(list)
    for value in at_the_moment("roti"):
        corner = (math.floor(degrees / grid_deg) * grid_deg for degrees in place_deg(value))
        groups[*corner, value.settings].append(value)
    found = get_map(stored, "roti", MOMENT, grid_deg)
    assert not found.points
    for cell, ((south, west, label), group) in zip(found.cells, sorted(groups.items()), strict=True):
        worst = max(group, key=lambda value: value.value)
        assert cell.region == region(south, south + grid_deg, west, west + grid_deg)
        assert (cell.count, cell.max, cell.level) == (len(group), worst.value, worst.level)
        assert (cell.settings, cell.simulated) == (label, worst.simulated)
        assert cell.mean == pytest.approx(fmean(value.value for value in group), rel=1e-5)


def test_a_moment_with_no_data_has_no_points_and_no_cells(stored):
    for grid_deg in (0, 1):
        assert get_map(stored, "roti", "2023-01-01", grid_deg) == api.GetMapResponse(
            time_gps="2023-01-01T00:00:00"
        )
        assert get_map(stored, "roti", "", grid_deg) == api.GetMapResponse()


@pytest.mark.parametrize("centre_deg", [(-1.0, -48.0), (-19.0, 180.0)])
def test_stored_conditions_count_the_real_values_within_the_radius(stored, centre_deg):
    place = {"lat_deg": centre_deg[0], "lon_deg": centre_deg[1], "radius_km": 450}
    found = stored.stub.GetConditions(
        api.GetConditionsRequest(**place, time_gps=MOMENT, indices=["roti", "Fp"])
    )
    for entry in found.indices:
        real = [value for value in at_the_moment(entry.index) if not value.simulated]
        near = [value for value in real if distance_km(place_deg(value), centre_deg) <= 450]
        assert 0 < entry.count == len(near) < len(real)
        assert entry.worst == max(near, key=lambda value: value.value)
    assert [entry.index for entry in found.indices] == ["roti", "fp_station"]
    assert (found.time_gps, found.settings, found.simulated) == (MOMENT, "v1", False)


def test_the_live_map_has_the_newest_epoch_of_each_station(rig):
    rig.publish("BELE", epoch(("roti", "G05", 0.9), ("roti", "G06", 0.9)))
    rig.publish(
        "BELE", epoch(("roti", "G05", 0.1, 1, -47), ("fp_station", "", 250), gps_ms=DAY + 2 * HOUR_MS)
    )
    rig.publish("PPTE", epoch(("roti", "E11", 0.05, -22, -51)), (-22.1, -51.4))
    found = get_map(rig, "roti")
    assert [(p.value.station, p.lat_deg, p.lon_deg, p.value.value, p.value.level) for p in found.points] == [
        ("BELE", 1, -47, 0.1, "moderate"),
        ("PPTE", -22, -51, 0.05, "low"),
    ]
    assert found.time_gps == "2024-01-10T02:00:00"
    (own,) = get_map(rig, "fp_station").points
    assert (own.lat_deg, own.lon_deg, own.value.level) == (
        pytest.approx(-1.4),
        pytest.approx(-48.5),
        "strong",
    )


def test_a_cell_holds_its_south_and_west_edges_and_the_pole(rig):
    places_deg = [(0.3, -0.3), (90, 180), (-90, -180)]
    rig.publish("BELE", epoch(*(("roti", f"G0{k}", 0.1, *place) for k, place in enumerate(places_deg, 1))))
    assert [cell.region for cell in get_map(rig, "roti", grid_deg=0.1).cells] == [
        region(-90, -89.9, -180, -179.9),
        region(0.3, 0.4, -0.3, -0.2),
        region(89.9, 90, 179.9, 180),
    ]
