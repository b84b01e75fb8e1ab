"""The reasons for silence, from a stream's reports and its values to its alerts."""

import re

import pytest

from ionowatch.model.blocks import Values
from ionowatch.model.settings import Settings
from ionowatch.model.silence import Reason, StreamReport
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.query.alerts.webhook import body_of
from ionowatch.v1.alerts_pb2 import SavedWatch
from tests.made import START_MS
from tests.paths import ROOT
from tests.query.rig import epoch

POSITION_M = (4228139.0, -4772752.0, -155761.0)
SOUND = {"G": "", "E": ""}


class Station:
    """One station's alerts, a second at a time."""

    def __init__(self, saved=None):
        self.state, self.second, self.events = StationAlertState("BELE", [], saved), 0, []

    def run(self, seconds, valued="GE", reason="", systems=SOUND, is_heard=True, is_reported=True, age_s=0):
        """`valued` are the systems with values. Returns the alerts of that time, with the second of each."""
        state, told = self.state, []
        for _ in range(seconds):
            self.second += 1
            state.watched_s, now_ms = state.watched_s + 1, START_MS + 1000 * self.second
            if is_reported:
                state.watch.take_report(StreamReport(reason, systems, 1, 120, age_s))
            if is_heard:
                rows = [("roti", f"{letter}05", 0.01, -2, -48) for letter in valued]
                values = epoch(*rows, gps_ms=now_ms) if rows else Values.empty()
                state.take(values, POSITION_M, Settings(), False, now_ms)
            state.judge_silence(now_ms)
            told += [
                (self.second, each.system, "over" if each.cleared_gps else each.reason)
                for each in state.events
            ]
            self.events, state.events = self.events + state.events, []
        return told


@pytest.fixture
def live():
    station = Station()
    assert not station.run(400)
    return station


@pytest.mark.parametrize(
    ("reason", "fault"),
    [
        ("not connected", {"reason": "not connected", "is_heard": False}),
        ("no ingest", {"is_heard": False, "is_reported": False}),
        ("stalled", {"is_heard": False}),
        ("no epochs", {"is_heard": False, "age_s": 1000}),
        ("no orbits", {"reason": "no orbits", "systems": dict.fromkeys("GE", "no orbits"), "valued": ""}),
        (
            "no orbits",
            {"reason": "no orbits", "systems": dict.fromkeys("GE", "no orbits")},
        ),  # of long windows
        ("too few samples", {"valued": ""}),
    ],
)
def test_a_station_with_no_values_raises_one_alert_with_the_reason_until_it_has_some(live, reason, fault):
    assert not live.run(40, **fault) and live.state.watch.reasons() == {"": reason}
    assert live.run(960, **fault) == [(701, "", reason)]
    assert not live.run(80, valued="")
    assert live.run(400) == [(1481, "", "over")] and not live.state.watch.reasons()


@pytest.mark.parametrize(("reported", "valued"), [("wrong time", "E"), ("wrong orbits", "GE"), ("", "E")])
def test_a_system_has_its_own_alert(live, reported, valued):
    reason = reported or "too few samples"
    assert live.run(500, valued, systems={"G": reported, "E": ""}) == [(701, "G", reason)]
    assert live.state.watch.reasons() == {"G": reason}
    assert body_of(live.events[0])["text"].startswith(f"BELE: no data of GPS ({reason}), raised")
    assert live.run(10) == [(901, "G", "over")]


def test_two_systems_that_fall_silent_together_have_two_ids(live):
    live.run(400, "R", systems={"G": "no orbits", "R": "", "E": "no orbits"})
    assert len({each.id for each in live.events}) == 2


def test_a_system_that_is_no_longer_sent_is_not_silent(live):
    assert not live.run(1000, "G", systems={"G": ""})
    assert not live.run(100, "G") and not live.run(10)  # it warms up when it is back
    assert live.run(400, "G", systems={"G": "", "E": "no orbits"}) == [(1811, "E", "no orbits")]
    assert live.run(100, "G", systems={"G": ""}) == [(1971, "E", "over")]


def test_a_systems_alert_lasts_through_an_outage_and_a_restart(live):
    faulty = {"valued": "G", "systems": {"G": "", "E": "no orbits"}}
    assert len(live.run(400, **faulty)) == 1
    assert live.run(400, reason="not connected", systems={}, is_heard=False) == [(1101, "", "not connected")]
    again = Station(SavedWatch.FromString(live.state.saved.SerializeToString()))
    again.second = live.second
    assert again.run(400, **faulty) == [(1201, "", "over")]
    assert again.run(1) == [(1601, "E", "over")]


def test_warming_up_raises_nothing_unless_it_never_ends():
    station = Station()
    assert not station.run(250, reason="no position", is_heard=False)
    assert not station.run(100, valued="") and station.state.watch.reasons() == {"": "warming up"}
    assert station.run(100, valued="") == [(371, "", "too few samples")]


def test_a_stream_that_keeps_breaking_before_it_has_warmed_up_is_silent(live):
    told = []
    for _ in range(8):
        told += live.run(40, reason="not connected", is_heard=False) + live.run(40, valued="")
    assert [(system, reason) for _, system, reason in told] == [("", "not connected")]


def test_the_manual_and_the_page_know_every_reason():
    table = (ROOT / "docs/operator/faults.md").read_text().partition("| Reason |")[2].partition("\n\n")[0]
    assert re.findall(r"^\| `([a-z ]+)` \| .+ \| .+ \|$", table, re.MULTILINE) == list(Reason)
    for language in ("en", "pt"):
        words = (
            (ROOT / f"services/ionowatch/query/web/page/words/{language}.js")
            .read_text()
            .partition("reasons: {")[2]
        )
        assert re.findall(r'^ +"?([a-z ]+)"?: ', words.partition("}")[0], re.MULTILINE) == list(Reason)
