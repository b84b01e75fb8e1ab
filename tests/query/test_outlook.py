"""The outlook for a place and the stored nights, through the client and the command."""

import csv
import json
import logging
import time

import pytest

from ionowatch.cli.main import main
from ionowatch.client import Client
from ionowatch.errors import ApiError, InputWarning
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.gnss.time import MINUTE_MS, format_time, from_unix_s
from ionowatch.pipeline.store.query_pool import QueryPool
from ionowatch.query.requests import time_of
from ionowatch.simulate import Simulation
from tests.bubble_night import SCENARIO
from tests.clickhouse_server import free_port
from tests.query.rig import epoch, running
from tests.runs import DAYS

BELEM, SALVADOR, NY_ALESUND = (-1.46, -48.49), (-12.97, -38.5), (78.92, 11.93)

pytestmark = pytest.mark.filterwarnings("ignore::ionowatch.errors.InputWarning")


@pytest.fixture(scope="module")
def served(real_dsn):
    with running(real_dsn) as rig:
        yield rig


@pytest.fixture
def client(served):
    with Client(served.address) as opened:
        yield opened


def picked(row, *names):
    return tuple(row[name] for name in names)


@pytest.mark.parametrize(
    ("place", "time_gps", "verdict"),
    [
        (BELEM, "2024-01-10T00:47", "disturbed"),
        (SALVADOR, "2016-02-13T02:12", "disturbed"),
        (SALVADOR, "2016-02-13T01:22", "disturbed"),
        (BELEM, "2024-01-10T15:00", "clear"),
        (SALVADOR, "2016-02-13T15:00", "clear"),
    ],
)
def test_the_verdicts_of_real_nights_and_days(client, place, time_gps, verdict):
    found = client.outlook(*place, time_gps=time_gps)
    assert picked(found, "verdict", "ahead", "trust", "reason") == (verdict, verdict, "high", "")
    assert found["distance_km"] < 15 and found["age_s"] == int(time_gps[-1]) % 5 * 60
    assert len(found["satellites"]) > 12 and bool(found["hit_satellites"]) == (verdict == "disturbed")
    assert sum(each["hit"] for each in found["systems"]) == len(found["hit_satellites"])
    assert set(found["hit_systems"]) == {name[0] for name in found["hit_satellites"]}


def test_it_sees_the_low_satellites_that_the_mask_hides(client):
    found = client.outlook(*SALVADOR, time_gps="2016-02-13T01:22")
    assert all(10 <= each["elevation_deg"] < 35 for each in found["satellites"] if each["hit"])
    stored = client.table("satellite_impact", "2016-02-13T01:15", "2016-02-13T01:16", stations="SAVO")
    stored = {row["satellite"]: row for row in stored}
    for each in found["satellites"]:
        own = stored[each["satellite"]]
        assert picked(each, "elevation_deg", "harm") == pytest.approx(
            picked(own, "elevation_deg", "harm"), abs=0.2
        )


@pytest.mark.parametrize(
    ("place", "time_gps", "reason", "warning"),
    [
        ((0, -150), "2024-01-10T00:47", "no_station", "No station is near enough"),
        ((0, -150), None, "no_station", "No station is near enough"),
        (BELEM, None, "no_data", "have no `impact`"),
        (BELEM, "2024-01-10T00:02", "no_data", "have no `impact`"),  # its first window has not ended
        (BELEM, "2024-01-11T00:16", "no_data", "have no `impact`"),
        (SALVADOR, "2024-01-10T15:00", "no_data", "have no `impact`"),
    ],
)
def test_with_no_data_it_is_unknown_and_says_why(client, place, time_gps, reason, warning):
    with pytest.warns(InputWarning, match=warning):
        found = client.outlook(*place, time_gps=time_gps)
    assert picked(found, "verdict", "ahead", "trust", "reason") == ("unknown", "unknown", "none", reason)
    assert picked(found, "impact", "level", "satellites") == (None, "", [])


def test_trust_falls_with_distance_and_with_age(client):
    far = [client.outlook(-1.41 - deg, -48.46, time_gps="2024-01-10T15:00")["trust"] for deg in (1, 3, 6, 7)]
    old = [client.outlook(*BELEM, time_gps=f"2024-01-11T00:{at:02}")["trust"] for at in (5, 9, 14, 16)]
    assert far == old == ["high", "medium", "low", "none"]


def test_a_calm_sky_is_not_called_clear_ahead_where_nothing_can_tell(client):
    at_dusk = client.outlook(*BELEM, time_gps="2024-01-10T21:00")
    assert picked(at_dusk, "verdict", "ahead", "forecast") == ("clear", "unknown", "no_data")
    polar = [client.outlook(*NY_ALESUND, time_gps=f"2024-05-06T{hour:02}:30") for hour in range(24)]
    assert {picked(each, "verdict", "ahead") for each in polar} == {("clear", "unknown"), ("disturbed",) * 2}


def test_the_disturbed_hours_of_the_last_nights_are_local_and_known_by_then(client):
    found = client.outlook(*BELEM)
    assert found["time_zone"] == "America/Belem"
    assert [each["date"] for each in found["nights"]] == ["2024-01-10", "2024-01-09"]
    assert found["disturbed_hours"] == [f"{hour % 24:02}:00" for hour in range(20, 27)]
    assert picked(found["nights"][1], "level", "measured_min") == ("strong", 900)
    assert client.outlook(*BELEM, time_zone="Asia/Kolkata")["nights"][-1]["hours"][0]["local_time"] == "05:30"
    assert client.outlook(*BELEM, time_gps="2024-01-10T01:47")["nights"][0]["measured_min"] == 60
    assert [len(client.outlook(*BELEM, nights=count)["nights"]) for count in (0, 1)] == [0, 1]


def test_a_bubble_that_the_forecast_expects_makes_a_clear_place_disturbed_ahead(bubble_dsn):
    homes_deg = [to_geodetic(each.position_m) for each in Simulation(SCENARIO).stations.values()]
    start_ms, seen = time_of("", "2024-03-16T00:10"), set()
    with running(bubble_dsn) as rig, Client(rig.address) as client:
        for step in range(6):
            for asked in [*homes_deg, (homes_deg[0][0], homes_deg[0][1] - 3)]:
                time_gps = format_time(start_ms + 5 * MINUTE_MS * step)
                found = client.outlook(*asked, time_gps=time_gps, nights=0)
                forecast = client.place_forecast(*asked, time_gps=time_gps)
                assert picked(found, "forecast", "arrival_gps") == picked(forecast, "outlook", "arrival_gps")
                assert found["simulated"]
                seen.add(picked(found, "verdict", "forecast", "ahead"))
    aheads = {"clear": "clear", "expected": "disturbed", "overhead": "disturbed"}
    assert all(ahead == aheads.get(state, "unknown") for now, state, ahead in seen if now == "clear")
    assert {("clear", "overhead", "disturbed"), ("clear", "clear", "clear")} <= seen


def test_live_it_follows_the_sliding_value_even_with_the_store_away():
    with running(f"http://127.0.0.1:{free_port()}/ionowatch") as rig, Client(rig.address) as client:
        now_ms = from_unix_s(time.time()) // 1000 * 1000
        rig.publish("BELE", epoch(("impact", "", 1.0), gps_ms=now_ms - 20 * MINUTE_MS), replay=False)
        assert picked(client.outlook(*BELEM), "verdict", "reason") == ("unknown", "no_data")  # it is delayed
        rig.publish("BELE", epoch(("impact", "", 30.0), gps_ms=now_ms), replay=False)
        rig.publish("SIM1", epoch(("impact", "", 0.0), gps_ms=now_ms), BELEM, simulated=True)
        with pytest.warns(InputWarning, match="the store is away"):
            found = client.outlook(*BELEM)
        assert picked(found, "level", "stations", "live_only", "satellites") == ("strong", ["BELE"], True, [])
        for asked in ({"time_gps": "2024-01-10"}, {"lat_deg": 40}):
            with pytest.raises(ApiError, match=r"store|ClickHouse"):
                client.outlook(**{"lat_deg": -1, "lon_deg": -48} | asked)


def test_the_place_reaches_no_log_and_no_query(client, caplog, monkeypatch):
    sent, read = [], QueryPool.read
    monkeypatch.setattr(QueryPool, "read", lambda self, *query: sent.append(query) or read(self, *query))
    with caplog.at_level(logging.DEBUG):
        assert client.outlook(-1.73519, -48.26482, time_gps="2024-01-10T00:47")["forecast"] == "no_data"
    assert len(sent) >= 4 and not [it for it in ("1.73", "1.74", "48.26") if it in f"{sent}{caplog.text}"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"lat_deg": 91}, "lat_deg: it can't be 91"),
        ({"lon_deg": float("nan")}, "lon_deg: it can't be nan"),
        ({"lon_deg": None}, "lon_deg: it is missing"),
        ({"nights": 32}, "nights: it can't be 32"),
        ({"time_gps": "today"}, "time_gps: it can't be"),
        *(({"time_zone": it}, "time_zone: ") for it in ("Belem", "../x", "/x", "America", "a\0", "x" * 999)),
    ],
)
def test_a_wrong_field_is_named(client, asked, message):
    with pytest.raises(ApiError, match=message):
        client.outlook(**{"lat_deg": -1, "lon_deg": -48} | asked)


def test_the_stored_nights_are_found_with_no_dates(client):
    nights = list(client.nights())
    assert [picked(each, "date", "level", "peak_station") for each in nights] == [
        ("2024-05-06", "strong", "NYA1"),
        ("2024-05-05", "strong", "NYA1"),
        ("2024-01-10", "strong", "BELE"),
        ("2024-01-09", "strong", "BELE"),
        ("2016-02-13", "strong", "SAVO"),
        ("2016-02-12", "strong", "SAVO"),
    ]
    assert sum(each["measured_min"] for each in nights) == 3 * 1440
    (peak,) = client.series("impact", nights[3]["peak_gps"], nights[3]["peak_gps"][:-1] + "1")
    assert peak["value"] == nights[3]["peak_impact"] > 60
    assert list(client.nights(stations="savo")) == nights[4:]
    with pytest.warns(InputWarning, match="BELE"):
        assert not list(client.nights(stations="BELEM"))


def test_the_nights_are_the_same_in_small_pages_and_a_day_with_no_impact_is_not_calm(
    served, client, monkeypatch, data, server_dsn, tmp_path
):
    whole = list(client.nights())
    monkeypatch.setattr("ionowatch.query.limits.USUAL_NIGHTS", 1)
    assert list(client.nights()) == whole
    files = [str(path) for pattern in DAYS["BELE"] for path in data.glob(pattern)]
    assert main(["process", *files, "--index", "roti", "--out", str(tmp_path), "--store", server_dsn]) == 0
    with running(server_dsn) as rig, Client(rig.address) as other:
        assert [picked(each, "date", "level") for each in other.nights()] == [("2024-01-10", "")]
        assert main(["process", *files, "--out", str(tmp_path), "--store", server_dsn]) == 0
        assert list(other.nights()) == whole[2:4]


def test_the_command_takes_a_town_or_a_place(served, capsys):
    def query(*words):
        return main(["query", *words, "--server", served.address]), *capsys.readouterr()

    status, out, err = query("outlook", "--town", "belem", "--time", "2024-01-10T01:47")
    (row,) = csv.DictReader(out.splitlines())
    assert (status, row["verdict"], row["disturbed_hours"]) == (0, "disturbed", "21:00") and "G" in row[
        "hit_systems"
    ]
    assert err.startswith("note: this is for Belém, PA, BR. Others: Belém, PB, BR")
    status, out, err = query("outlook", "--lat", "0", "--lon", "-150", "--json")
    assert (status, json.loads(out)["verdict"]) == (0, "unknown") and "No station is near" in err
    for words in (["--town", "zzzzqq"], ["--lat", "1"], ["--town", "Belem", "--lat", "1"], []):
        status, out, err = query("outlook", *words)
        assert (status, out) == (2, "") and "--lat and --lon" in err
    assert query("nights", "--count", "1")[1].splitlines()[1].startswith("2024-05-06,strong,")
