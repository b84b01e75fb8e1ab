"""Bubbles, drift and forecasts through the API, against the files of the same run."""

import json
import warnings

import pandas as pd
import pytest

from ionowatch.cli.main import main
from ionowatch.client import Client
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.query import limits
from ionowatch.query.requests import time_of
from ionowatch.simulate import Simulation
from ionowatch.v1 import api_pb2 as api
from tests.bubble_night import ISSUED_GPS, SCENARIO, WHOLE_RANGE
from tests.query.network import region
from tests.query.rig import epoch, refusal, running
from tests.query.web.rig import Site

HOME_DEG = to_geodetic(Simulation(SCENARIO).stations["SIM1"].position_m)


@pytest.fixture(scope="module")
def served(bubble_dsn):
    with running(bubble_dsn) as rig:
        yield rig


@pytest.fixture
def client(served):
    with Client(served.address) as opened:
        yield opened


def in_files(folder, table, *order):
    rows = pd.concat(map(pd.read_csv, (folder / "out" / table).glob("*/*.csv")))
    return rows.sort_values(list(order)).reset_index(drop=True)


def assert_same(rows, expected, **tolerance):
    found = pd.DataFrame(list(rows))
    shared = [name for name in expected if name in found]
    assert len(expected) and len(shared) >= 7
    pd.testing.assert_frame_equal(found[shared], expected[shared], check_dtype=False, **tolerance)


def test_the_lists_are_those_of_the_files_whatever_the_pages(client, bubble_folder, monkeypatch):
    for size in (5000, 7):
        monkeypatch.setattr(limits, "PAGE_TABLE_ROWS", size)
        assert_same(
            client.bubbles(**WHOLE_RANGE),
            in_files(bubble_folder, "bubbles", "start_gps", "station", "satellite"),
        )
        assert_same(client.drifts(**WHOLE_RANGE), in_files(bubble_folder, "drift", "end_gps", "station"))


def test_a_drift_has_the_same_neighbours_however_it_is_asked_for(client, monkeypatch):
    own = [row for row in client.drifts(**WHOLE_RANGE) if row["station"] == "SIM1"]
    assert own[-1]["network_stations"] > 1
    assert own[-1]["network_uncertainty_m_per_s"] < own[-1]["uncertainty_m_per_s"]
    around = tuple(each + side for each in HOME_DEG for side in (-0.1, 0.1))
    assert list(client.drifts(**WHOLE_RANGE, region=around)) == own
    assert list(client.drifts(own[-2]["end_gps"], own[-1]["end_gps"], stations="sim1")) == own[-1:]
    monkeypatch.setattr(limits, "MOMENT_ROWS", 20)
    assert list(client.drifts(**WHOLE_RANGE, stations="SIM1")) == own


def test_a_stations_forecast_is_that_of_the_files_and_has_its_score(client, bubble_folder):
    found = client.station_forecast("sim1", time_gps="2024-03-16T03:19:59")
    rows = in_files(bubble_folder, "forecast", "start_gps", "satellite")
    expected = rows[(rows.station == "SIM1") & (rows.issued_gps == ISSUED_GPS)].reset_index(drop=True)
    assert_same(found["satellites"], expected, atol=0.002, rtol=0.002)
    assert (found["issued_gps"], found["simulated"], found["stale"]) == (ISSUED_GPS, True, False)
    assert [each["lead_s"] for each in found["scores"]] == [300, 600, 900, 1200, 1500, 1800]
    assert found["scores"][-1]["error"] < found["scores"][-1]["persistence_error"]


def test_a_place_has_the_values_of_its_cell_on_the_map(client):
    drawn = client.forecast_map(1, time_gps=ISSUED_GPS)
    cell = max(drawn["cells"], key=lambda each: (abs(each["lat_deg"] - HOME_DEG[0]) < 1, each["roti"]))
    place = client.place_forecast(cell["lat_deg"], cell["lon_deg"], time_gps=ISSUED_GPS)
    assert place["outlook"] in ("expected", "overhead") and place["arrival_gps"] >= ISSUED_GPS
    assert 100 < place["east_m_per_s"] < 200 and drawn["scores"][-1]["count"]
    assert sorted(drawn["scored_stations"]) == ["SIM1", "SIM2", "SIM3"]
    (step,) = (each for each in place["steps"] if each["start_gps"] == cell["start_gps"])
    assert step["roti"] == pytest.approx(cell["roti"], rel=0.3)


@pytest.mark.parametrize(
    ("place", "time_gps", "outlook", "reason"),
    [
        ((-40, -70), ISSUED_GPS, "no_data", "No station within reach"),
        (HOME_DEG, "2024-03-16T04:30", "stale", "too long ago"),
        (HOME_DEG, None, "no_data", "No station within reach"),
    ],
)
def test_no_data_never_reads_as_clear(client, place, time_gps, outlook, reason):
    with pytest.warns(Warning, match=reason):
        found = client.place_forecast(*place, time_gps=time_gps)
    assert (found["outlook"], found["steps"]) == (outlook, [])


def test_an_empty_list_says_whether_bubbles_were_looked_for(client):
    for day, satellite, reason in (
        (16, "C01", "Bubbles were looked for"),
        (17, "G01", "None were looked for"),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert not list(client.bubbles(f"2024-03-{day}", f"2024-03-{day + 1}", satellites=satellite))
        assert reason in str(caught[0].message)


def test_now_is_the_time_of_the_live_stations(bubble_dsn):
    with running(bubble_dsn) as rig:
        rig.publish("SIM1", epoch(gps_ms=time_of("", ISSUED_GPS) + 20_000), HOME_DEG, simulated=True)
        assert (
            rig.stub.GetStationForecast(api.GetStationForecastRequest(station="SIM1")).issue.issued_gps
            == ISSUED_GPS
        )


@pytest.mark.parametrize(
    ("method", "fields", "code", "field"),
    [
        ("GetPlaceForecast", {"lat_deg": 0}, "INVALID_ARGUMENT", "lon_deg"),
        ("GetPlaceForecast", {"lat_deg": float("nan"), "lon_deg": 0}, "INVALID_ARGUMENT", "lat_deg"),
        ("GetStationForecast", {}, "INVALID_ARGUMENT", "station"),
        ("GetStationForecast", {"station": "SIM1", "time_gps": "soon"}, "INVALID_ARGUMENT", "time_gps"),
        ("GetForecastMap", {"grid_deg": 0.01}, "OUT_OF_RANGE", "grid_deg"),
        (
            "GetForecastMap",
            {"grid_deg": 0.25, "region": region(-60, 60, -120, 0), "time_gps": ISSUED_GPS},
            "OUT_OF_RANGE",
            "grid_deg",
        ),
        ("ListBubbles", {"from_gps": "2024-03-16"}, "INVALID_ARGUMENT", "to_gps"),
        ("ListDrifts", WHOLE_RANGE | {"page_token": "x"}, "INVALID_ARGUMENT", "page_token"),
    ],
)
def test_a_bad_request_names_its_field(served, method, fields, code, field):
    found, message = refusal(getattr(served.stub, method), getattr(api, f"{method}Request")(**fields))
    assert (found, message.partition(":")[0]) == (code, field)


def test_the_command_prints_a_place_with_its_score(served, capsys):
    place = "--lat", str(HOME_DEG[0]), "--lon", str(HOME_DEG[1])
    assert main(["query", "forecast", "--server", served.address, *place, "--time", ISSUED_GPS]) == 0
    header, *rows = capsys.readouterr().out.splitlines()
    assert "outlook" in header and "persistence_error" in header and len(rows) == 6


def test_the_pages_route_for_a_place_refuses_a_bad_body(bubble_dsn):
    site = Site(bubble_dsn, live={})
    site.start()
    try:
        good = json.dumps({"lat_deg": HOME_DEG[0], "lon_deg": HOME_DEG[1], "time_gps": ISSUED_GPS})
        assert len(site.get("/data/arrival", method="POST", body=good).json()["roti"]) == 6
        for body in (
            b"",
            b"\xff",
            b"[1]",
            b"3",
            b'{"lat_deg": 1}',
            b'{"other": 1}',
            b"[" * 1900,
            b" " * 5000,
        ):
            assert site.get("/data/arrival", method="POST", body=body).status == 400, body[:20]
    finally:
        site.stop()


def test_occurrence_is_drawn_from_files_and_from_the_store(bubble_dsn, bubble_folder, tmp_path):
    for name, source in (("files", [bubble_folder / "out"]), ("store", ["--store", bubble_dsn])):
        asked = *source, "--figures", "occurrence", "--station", "SIM1", "--out", tmp_path / name
        assert main(["draw", *map(str, asked)]) == 0
    first, second = (tmp_path / name / "figures/SIM1/SIM1_occurrence.png" for name in ("files", "store"))
    assert first.read_bytes() == second.read_bytes()
