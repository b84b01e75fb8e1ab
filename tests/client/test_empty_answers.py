"""An empty answer says why: in the client as a warning, and in the shell on standard error."""

import os
from dataclasses import replace

import pytest

from ionowatch import InputWarning
from ionowatch.cli.main import main
from ionowatch.client import ApiError, Client
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.absence import format_days
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.query import limits
from ionowatch.query.empty_answers import Explainer
from tests.client.served import BELE, DAY_RANGE
from tests.products.csv.days import DAY
from tests.query.rig import epoch, running

pytestmark = pytest.mark.filterwarnings("error::ionowatch.InputWarning")

MARCH = "2024-03-01", "2024-03-02"
MOMENT = "2024-01-10T01:00"
FAR = 40, 50, 0, 10


def reason(call):
    """The one warning of a call that gives no rows."""
    with pytest.warns(InputWarning) as caught:
        assert not list(call())
    (warning,) = caught
    assert warning.filename == __file__
    return str(warning.message)


STORED = {
    "There is no station BELEM. The nearest: BELE.": lambda c: c.series("roti", *DAY_RANGE, stations="belem"),
    "There is no station DGAR00GBR. The nearest: DGAR.": (
        lambda c: c.summaries("roti", *DAY_RANGE, "day", stations="DGAR00GBR")
    ),
    "There is no station BELL. The nearest: BELE.": lambda c: c.table("rot", *DAY_RANGE, stations="BELL"),
    "There are no values of roti for BELE in that range. The days that have some: 2024-01-10.": (
        lambda c: c.series("roti", *MARCH, stations="bele")
    ),
    "There are no values of roti at that time. The days that have some: 2024-01-10.": (
        lambda c: c.grid("roti", 2, time_gps=MARCH[0])
    ),
    "There are no values of fp for DGAR in that range. None are stored for any day.": (
        lambda c: c.series("fp", *DAY_RANGE, stations="DGAR")
    ),
    "There are no rows of quality in that range. None are stored for any day.": (
        lambda c: c.table("quality", *DAY_RANGE)
    ),
    "There are values of roti in that range, but none with the systems J and in that region.": (
        lambda c: c.series("roti", *DAY_RANGE, systems="J", region=FAR)
    ),
    "There are values of roti at that time, but none in that region.": (
        lambda c: c.map("roti", time_gps=MOMENT, region=FAR)
    ),
    "There are values of roti in that range under the label 'v1', and none under 'v1 mask=20'. "
    "Name it in settings.": lambda c: c.series("roti", *DAY_RANGE, settings="v1 mask=20"),
    "There are no values of roti in that range. There are some at other times under the label 'v1', and "
    "none under 'v1 mask=20'. Name it in settings.": lambda c: c.series(
        "roti", *MARCH, settings="v1 mask=20"
    ),
    "The server follows no station live. For stored data, ask for a past time.": lambda c: c.map("roti"),
    "None of the stations lies in that region. Its edges are south, north, west and east.": (
        lambda c: c.stations(region=FAR)
    ),
    "No such alert is active. The first on record was raised at 2024-01-10T00:10:00.": (
        lambda c: c.alerts(stations="DGAR", active_only=True)
    ),
    "No stored alert has the rule 'nite'. No stored alert matches. The first on record was raised at "
    "2024-01-10T00:10:00.": lambda c: c.alerts(rules="nite"),
    "There is no station BELEM. The nearest: BELE. No alert of those stations is stored. "
    "Only live data raises them.": lambda c: c.alerts(stations="BELEM"),
}
LIVE = {
    "There is no station BELEM. The nearest: BELE.": lambda c: c.map("roti", stations="BELEM"),
    "Not followed live, but stored: DGAR. Ask for a past time.": lambda c: c.map("roti", stations="dgar"),
    "There are live values of roti, but none in that region.": lambda c: c.map("roti", region=FAR),
    "There are no live values of roti for POAL now. The stations: 1 waiting.": (
        lambda c: c.map("roti", stations="POAL")
    ),
    "There are no live values of s4 now. The stations: 1 live, 1 waiting.": lambda c: c.grid("s4", 2),
    "There are live values of roti under the label 'v1', and none under 'v1 mask=20'. Name it in settings.": (
        lambda c: c.map("roti", settings="v1 mask=20")
    ),
    "There is no network RMBC. The nearest: RBMC. A station has one only while it is followed live.": (
        lambda c: c.stations(networks="RMBC")
    ),
}


def test_stored_data(client):
    assert [reason(lambda call=call: call(client)) for call in STORED.values()] == list(STORED)


def test_live_data(rig, client):
    rig.publish("BELE", epoch())
    rig.call(rig.hub.expect, "POAL", "RBMC", None)
    assert [reason(lambda call=call: call(client)) for call in LIVE.values()] == list(LIVE)


def test_conditions_with_no_data(rig, client):
    rig.publish("BELE", epoch())
    for time_gps in (None, MOMENT):
        with pytest.warns(InputWarning, match="but none within 500 km of that place"):
            assert client.conditions(45, 5, 500, time_gps=time_gps)["condition"] == "no_data"
    assert client.conditions(-1.4, -48.5, 500)["condition"] != "no_data"


def test_a_subscription_warns_only_of_what_keeps_it_silent(rig, client):
    rig.publish("BELE", epoch())
    client.subscribe_values("fp", stations="bele", levels="strong").close()
    client.subscribe_alerts().close()
    with pytest.warns(InputWarning, match="no station BELEM. The nearest: BELE"):
        client.subscribe_alerts(stations="BELEM").close()
    with pytest.warns(InputWarning, match="live values under the label 'v1', and none under 'v1 mask=20'"):
        client.subscribe_values("roti", settings="v1 mask=20").close()


def test_after_the_mask_is_changed_the_earlier_label_is_named(stored):
    changed = Settings.of({"mask": 20})
    with running(stored, method=changed) as rig, Client(rig.address) as client:
        rig.publish("BELE", epoch(), settings=changed)
        said = reason(lambda: client.series("roti", *DAY_RANGE, stations="BELE"))
        assert "under the label 'v1', and none under 'v1 mask=20'" in said
        assert list(client.series("roti", *DAY_RANGE, stations="BELE", settings="v1"))


def test_a_new_server_and_then_the_days_and_hours_that_it_has(server, monkeypatch):
    hour = BELE.values[BELE.values.gps_ms <= DAY + DAY_MS // 24]
    dsn = f"{server}/ionowatch_test_empty_{os.getpid()}"
    with open_store(dsn) as store, running(dsn) as rig, Client(rig.address) as client:
        assert reason(client.stations) == "The server has no stations yet, live or stored."
        assert "the store is empty" in reason(client.labels)
        for shift_ms in (0, DAY_MS, 9 * DAY_MS):
            values, spans = replace(hour, gps_ms=hour.gps_ms + shift_ms), ((DAY + shift_ms,) * 2,)
            store.write_day(
                replace(BELE, day_ms=DAY + shift_ms, values=values, spans=spans, tables=NO_TABLES)
            )
        assert reason(lambda: client.series("roti", "2024-01-11T05:00", "2024-01-11T06:00")) == (
            "There are no values of roti in that range. The days that have some: 2024-01-10 to 2024-01-11, "
            "2024-01-19. On that day, the first starts at 2024-01-11T00:00:00 and the last at "
            "2024-01-11T00:55:00."
        )
        monkeypatch.setattr(limits, "EXPLAINED_DAYS", 2)
        said = reason(lambda: client.series("roti", *MARCH))
        assert said.endswith("The nearest days that have some: 2024-01-11, 2024-01-19.")
        store.client.command(f"DROP DATABASE {store.address.database}")


def test_empty_pages_give_one_warning_at_their_end_and_none_before_rows(client, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_SEARCH_S", 0)
    assert list(client.series("roti", "2023-10-01", "2024-02-01", stations="BELE"))
    rows = client.series("roti", "2024-02-01", "2024-12-01", stations="BELE")
    assert "The days that have some: 2024-01-10." in reason(lambda: rows)


def test_an_answer_stands_if_no_reason_can_be_had(client, monkeypatch):
    async def refuse(*_):
        raise ApiError("UNIMPLEMENTED", "as a server of the first release would say")

    monkeypatch.setattr(Explainer, "explain", refuse)
    assert reason(lambda: client.series("roti", *MARCH)) == "Nothing matches, and the server did not say why."
    client.subscribe_alerts(stations="BELEM").close()


def test_with_the_store_away_no_station_is_said_not_to_exist(tmp_path):
    with running(tmp_path / "none") as rig, Client(rig.address) as client:
        assert reason(lambda: client.map("roti", stations="BELE")) == "Not followed live: BELE."


def test_many_unknown_stations_are_counted(client):
    said = reason(lambda: client.series("roti", *DAY_RANGE, stations=[f"x{n:03}" for n in range(500)]))
    assert said.count("There is no station") == 3 and said.endswith("X003, X004, X005 and 494 more.")


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_the_shell_keeps_its_output_and_status(rig, capsys, flags):
    words = "query series --index roti --station BELEM --from 2024-01-10 --to 2024-01-11 --server"
    assert main([*words.split(), rig.address, *flags]) == 0
    out, err = capsys.readouterr()
    assert err == "warning: There is no station BELEM. The nearest: BELE.\n"
    assert out.count("\n") == out.count("station,satellite,") == (not flags)


def test_runs_of_days():
    days = [DAY + DAY_MS * number for number in (30, 0, 1, 2, 4)]
    assert format_days(days) == "2024-01-10 to 2024-01-12, 2024-01-14, 2024-02-09"
