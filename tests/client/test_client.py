import socket
import subprocess
import sys
import threading
import time
from datetime import UTC, date, datetime

import numpy as np
import pytest

import ionowatch.client
from ionowatch import InputError, InputWarning
from ionowatch.client import ApiError, Client
from ionowatch.client.conversion import row_of
from ionowatch.products.csv.columns import COLUMNS, columns
from ionowatch.query import limits
from ionowatch.query.settings import Partner
from ionowatch.v1 import api_pb2 as api
from tests.client.served import BELE, DAY_RANGE, DGAR, TOKEN, alert
from tests.query.rig import epoch, running
from tests.waiting import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::ionowatch.InputWarning")  # test_empty_answers.py has those


def fault_of(call, *arguments, **named):
    with pytest.raises(ApiError) as raised:
        call(*arguments, **named)
    return raised.value


def test_the_public_names_stay_and_load_neither_numba_nor_numpy():
    methods = (
        "alerts bubbles close conditions drifts forecast_map grid indices labels map nights outlook "
        "place_forecast read read_table series station_forecast stations subscribe_alerts"
    )
    assert ionowatch.client.__all__ == ["ApiError", "Client", "Subscription"]
    assert [
        name for name in dir(Client) if name[0] != "_"
    ] == f"{methods} subscribe_values summaries table".split()
    code = "import sys, ionowatch.client; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_series_gives_every_stored_row_across_pages(client):
    rows, table = list(client.series("roti", *DAY_RANGE, stations="DGAR")), columns(DGAR)
    table["start_gps"] = table["start_gps"].astype(str)
    assert len(rows) > limits.USUAL_PAGE_ROWS
    expected = zip(*(table[name].tolist() for name in COLUMNS), strict=True)
    assert sorted(tuple(row[name] for name in COLUMNS) for row in rows) == sorted(expected)


def test_each_filter_and_form_of_time_reaches_the_server(client):
    everything = list(client.series("all", *DAY_RANGE, stations=["BELE"]))
    assert len(everything) == len(BELE.values)
    for where, holds in [
        ({"satellites": "G05"}, lambda row: row["satellite"] == "G05"),
        ({"systems": {"E"}}, lambda row: row["satellite"] == "E11"),
        ({"levels": ["low", "strong"]}, lambda row: row["level"] != "moderate"),
        ({"region": (0, 10, -60, -40)}, lambda row: (row["ipp_lat_deg"] or -1) >= 0),
    ]:
        found = list(client.series("all", date(2024, 1, 10), datetime(2024, 1, 11), stations="BELE", **where))
        assert found and found == list(filter(holds, everything)) != everything
    assert not list(client.series("all", *DAY_RANGE, settings="v1 mask=20"))


def test_a_missing_pierce_point_is_none_and_an_unknown_enum_is_unspecified(client):
    row = next(client.series("fp_station", *DAY_RANGE))
    assert (row["satellite"], row["ipp_lat_deg"], row["simulated"]) == ("", None, False)
    assert row_of(api.Station(state=99))["state"] == "unspecified"


def test_summaries_agree_with_the_series(client):
    values = [row["value"] for row in client.series("roti", *DAY_RANGE, stations="BELE")]
    (day,) = client.summaries("roti", *DAY_RANGE, "day", stations="BELE")
    assert (day["count"], day["max"]) == (len(values), max(values))
    assert day["level_counts"]["strong"] == sum(value > 0.2 for value in values)
    assert len(list(client.summaries("roti", *DAY_RANGE, "hour", stations="BELE"))) == 24


def test_lists(rig, client):
    rig.publish("BELE", epoch())
    assert [(row["name"], row["state"]) for row in client.stations()] == [
        ("BELE", "live"),
        ("DGAR", "archived"),
    ]
    assert [row["name"] for row in client.stations(networks="RBMC")] == ["BELE"]
    assert [row["name"] for row in client.stations(region=(-10, 0, 70, 80))] == ["DGAR"]
    roti = client.indices(settings="v1 mask=20")[0]
    assert (roti["name"], roti["unit"], roti["settings"]) == ("roti", "TECU/min", "v1 mask=20")
    assert roti["levels"][1:] == [{"name": "moderate", "up_to": 0.2}, {"name": "strong", "up_to": None}]
    assert client.labels() == ["v1"]


def test_a_map_and_its_grid(rig, client):
    points = client.map("roti", time_gps="2024-01-10T01:02")
    assert len(points) == 42
    assert {(point["start_gps"], point["lat_deg"] - point["ipp_lat_deg"]) for point in points} == {
        ("2024-01-10T01:00:00", 0)
    }
    cells = client.grid("roti", 2, time_gps="2024-01-10T01:02")
    assert sum(cell["count"] for cell in cells) == 42
    assert {(cell["time_gps"], cell["north_deg"] - cell["south_deg"]) for cell in cells} == {
        ("2024-01-10T01:02:00", 2)
    }
    rig.publish("BELE", epoch(("roti", "G05", 0.3, 1.0, -47.0)))
    assert [(point["lat_deg"], point["lon_deg"], point["value"]) for point in client.map("roti")] == [
        (1, -47, 0.3)
    ]


def test_conditions_tell_no_data_from_a_level(rig, client):
    assert client.conditions(-1.4, -48.5, 500)["condition"] == "no_data"
    assert client.conditions(-1.4, -48.5, 900, time_gps="2024-01-10T01:02")["stations"] == ["BELE"]
    rig.publish("BELE", epoch())
    found = client.conditions(-1.4, -48.5, 500, indices=["roti", "fp"])
    assert found["condition"] == "strong"
    assert [each["worst"] and each["worst"]["value"] for each in found["indices"]] == [0.3, None]


def test_alerts_come_page_by_page_and_filtered(client, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_ALERTS", 1)

    def ids(*arguments, **named):
        return "".join(row["id"] for row in client.alerts(*arguments, **named))

    assert (ids(), ids(active_only=True), ids(stations="DGAR"), ids(rules="day")) == ("ab", "b", "a", "")
    assert (ids("2024-01-10T00:30"), ids(None, "2024-01-10T00:30")) == ("b", "a")


def test_a_subscription_misses_nothing_after_it_is_returned_and_outlives_the_timeout(rig, monkeypatch):
    monkeypatch.setattr(limits, "HEARTBEAT_S", 0.1)
    with Client(rig.address, timeout_s=1.5) as client:
        with client.subscribe_values("roti", levels="strong") as values:
            rig.publish("BELE", epoch(("roti", "G05", 0.3), ("roti", "G06", 0.01), ("roti", "G07", 0.4)))
            assert [next(values)["satellite"], next(values)["satellite"]] == ["G05", "G07"]
            time.sleep(1.6)
            rig.publish("DGAR", epoch())
            assert next(values)["station"] == "DGAR"
        assert list(values) == []
        wait_for(lambda: not rig.call(len, rig.hub.subscribers))


def test_another_thread_can_close_a_subscription(rig, client):
    alerts = client.subscribe_alerts(stations="BELE", rules="night")
    for each in (alert(id="c", station="DGAR"), alert(id="d", rule="day"), alert(id="e")):
        rig.publish_alert(each)
    first = next(alerts)
    assert (first["id"], first["kind"]) == ("e", "level")
    threading.Timer(0.1, alerts.close).start()
    assert list(alerts) == []


def test_a_subscription_that_the_server_ends_raises(stored):
    with running(stored) as rig:
        values = (client := Client(rig.address)).subscribe_values("roti")
    with client:
        assert fault_of(next, values).code == "UNAVAILABLE"


def test_a_refusal_is_raised_at_the_call_and_names_its_field(client):
    for field, call, *arguments in [
        ("filter.indices", client.series, "rotti", *DAY_RANGE),
        ("filter.indices", client.subscribe_values, "rotti"),
        ("to_gps", client.series, "roti", *DAY_RANGE[::-1]),
        ("from_gps", client.alerts, datetime(2024, 1, 10, tzinfo=UTC)),
        ("lat_deg", client.conditions, np.nan, 0, 1),
    ]:
        fault = fault_of(call, *arguments)
        assert (fault.code, fault.message.partition(":")[0]) == ("INVALID_ARGUMENT", field)


def test_arguments_that_cannot_be_sent(rig, client, keys):
    with pytest.raises(TypeError, match="no filter 'station'"):
        client.series("roti", *DAY_RANGE, station="BELE")
    for message, call in {
        "four numbers": lambda: client.stations(region=(1, 2, 3)),
        "hour or day": lambda: client.summaries("roti", *DAY_RANGE, "week"),
        "grid_deg": lambda: client.grid("roti", 0),
        "no scheme": lambda: Client(f"http://{rig.address}"),
        "token alone": lambda: Client(rig.address, token=f"Bearer {TOKEN}"),
        "timeout_s": lambda: Client(rig.address, timeout_s=0),
        "TLS is off": lambda: Client(rig.address, tls=False, ca_file=keys / "ca.pem"),
        "can't be read": lambda: Client(rig.address, ca_file=keys / "none.pem"),
        "holds no certificate": lambda: Client(rig.address, ca_file=keys / "token"),
        "matching pair": lambda: Client(rig.address, cert_file=keys / "partner.pem"),
        "a key needs its certificate": lambda: Client(rig.address, key_file=keys / "partner.key"),
    }.items():
        with pytest.raises(InputError, match=message) as raised:
            call()
        assert TOKEN not in str(raised.value)


def test_tls_a_certificate_and_a_token_are_each_needed(rig, guarded, keys):
    def stations(address=guarded.address, **changes):
        usual = {"token": TOKEN, "ca_file": keys / "ca.pem", "cert_file": keys / "both.pem"}
        with Client(address, **(usual | changes)) as client:
            client.subscribe_alerts().close()
            return client.stations()

    assert len(stations()) == 2
    assert fault_of(stations, token="wrong").code == "UNAUTHENTICATED"
    assert "is not trusted" in fault_of(stations, ca_file=keys / "other-ca.pem").message
    assert "client's certificate" in fault_of(stations, cert_file=None).message
    assert "wants TLS" in fault_of(stations, ca_file=None, cert_file=None).message
    assert "Turn TLS off" in fault_of(stations, rig.address).message


def test_tls_is_the_default_beyond_loopback(monkeypatch):
    """No channel is made, so nothing is dialled."""

    def refuse(kind):
        def channel(*arguments):
            raise LookupError(kind)

        monkeypatch.setattr(f"grpc.{kind}_channel", channel)

    refuse("secure"), refuse("insecure")
    for kind, address, tls in [
        ("secure", "ionowatch.invalid", None),
        ("insecure", "ionowatch.invalid", False),
        ("insecure", "[::1]:1", None),
        ("secure", "localhost", True),
    ]:
        with pytest.raises(LookupError, match=f"^{kind}$"):
            Client(address, tls=tls)


def test_the_rate_limit_is_waited_out_within_the_timeout(stored):
    partners = [Partner("quick", TOKEN, 2), Partner("slow", TOKEN[::-1], 0.001)]
    with running(stored, partners) as rig:
        with Client(rig.address, token=TOKEN) as client:
            started_s = time.monotonic()
            assert [client.map("roti") for _ in range(2 * limits.BURST_S + 2)][-1] == []
            assert time.monotonic() - started_s > 0.9
        with Client(rig.address, token=TOKEN[::-1]) as client:
            client.map("roti")
            fault = fault_of(client.map, "roti")
            assert (fault.code, fault.retry_after_s > 900) == ("RESOURCE_EXHAUSTED", True)


def test_a_closed_port_and_a_silent_one():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{port.getsockname()[1]}"
        with Client(address) as client:
            assert f"can't connect to {address}. Check the address" in fault_of(client.stations).message
        port.listen()
        with Client(address, timeout_s=0.2) as client:
            for call in (client.stations, client.subscribe_alerts):
                assert str(fault_of(call)).startswith(f"DEADLINE_EXCEEDED: {address} gave no answer in 0.2 s")


def test_with_the_store_away_the_list_warns_and_a_series_fails(tmp_path):
    with running(tmp_path / "none") as rig, Client(rig.address) as client:
        rig.publish("BELE", epoch())
        with pytest.warns(InputWarning, match="only live stations"):
            assert len(client.stations()) == 1
        assert fault_of(client.series, "roti", *DAY_RANGE).code == "UNAVAILABLE"
