"""BELE's night of bubbles, from `process` to a partner."""

import csv

import pytest

from ionowatch.cli.main import main
from ionowatch.model.indices import INDEX_NAMES, computed
from ionowatch.v1 import api_pb2 as api
from tests.query.network import distance_km, in_order, place_deg, value_of
from tests.query.rig import running
from tests.query.series import assert_summarise, paged, pages, rows_of, streamed

DAY = {"from_gps": "2024-01-10", "to_gps": "2024-01-11"}


@pytest.fixture(scope="module", params=["embedded", "server"])
def bele(request, data, new_dsn, tmp_path_factory):
    """A client, and the rows of the CSV file. The 15 s file gives every index but S4, which needs 1 Hz."""
    dsn, out, folder = new_dsn(request.param), tmp_path_factory.mktemp("out"), data / "bele_2024-010"
    files = folder / "bele0100.24d.gz", *folder.glob("BRDC00IGS*")
    assert main(["process", *map(str, files), "--out", str(out), "--store", dsn, "--jobs", "1"]) == 0
    with (out / "BELE" / "2024-01-10.csv").open(encoding="utf-8", newline="") as file:
        rows = in_order(map(value_of, csv.DictReader(file)))
    with running(dsn) as rig:
        yield rig.stub, rows


def test_pages_and_the_stream_hold_exactly_the_csv(bele):
    stub, rows = bele
    assert {row.index for row in rows} == set(computed(INDEX_NAMES)) - {"s4", "vtec"}
    found = pages(stub, **DAY)
    assert len(found) > 2 and {len(page.values) for page in found[:-1]} == {10_000}
    assert rows_of(found) == rows
    assert streamed(stub, **DAY) == rows


def test_each_index_alone(bele):
    stub, rows = bele
    for name in INDEX_NAMES:
        chosen = api.Filter(stations=["BELE"], indices=[name])
        assert paged(stub, filter=chosen, **DAY) == [row for row in rows if row.index == name]


@pytest.mark.parametrize("period", [api.PERIOD_HOUR, api.PERIOD_DAY])
def test_summaries(bele, period):
    stub, rows = bele
    assert_summarise(paged(stub, period=period, **DAY), rows, period)


def test_conditions_follow_the_worst_fp_nearby_and_are_unknown_elsewhere(bele):
    stub, rows = bele

    def at(time_gps, lat_deg=-1.4):
        place = {"lat_deg": lat_deg, "lon_deg": -48.5, "radius_km": 400}
        return stub.GetConditions(api.GetConditionsRequest(**place, time_gps=time_gps, indices=["fp"]))

    near = [row for row in rows if row.index == "fp" and distance_km(place_deg(row), (-1.4, -48.5)) <= 400]
    calm = {api.CONDITION_CALM, api.CONDITION_SIGNALS_LOST}
    allowed = {"low": calm, "moderate": {api.CONDITION_MODERATE}, "strong": {api.CONDITION_STRONG}}
    seen = set()
    for time_gps in (f"2024-01-10T{hour:02d}:30:00" for hour in range(24)):
        worst = max((row for row in near if row.start_gps == time_gps), key=lambda row: row.value)
        found = at(time_gps)
        assert found.indices[0].worst == worst and found.condition in allowed[worst.level]
        seen.add(found.condition)
    assert {api.CONDITION_CALM, api.CONDITION_STRONG} <= seen
    assert at("2024-01-10T01:30", -25).condition == at("2024-01-11T01:30").condition == api.CONDITION_NO_DATA
