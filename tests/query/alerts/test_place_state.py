"""The rule for a bubble at a place. Times are in minutes."""

from copy import deepcopy
from dataclasses import replace

import pytest

from ionowatch.errors import ApiError
from ionowatch.gnss.time import MINUTE_MS, format_time
from ionowatch.query.alerts.place_state import PlaceAlertState
from ionowatch.query.alerts.rules import PlaceRule
from ionowatch.query.alerts.webhook import body_of
from ionowatch.run.cluster.wire.alerts import read_alerts, write_alerts
from ionowatch.v1 import api_pb2 as api
from tests.made import START_MS
from tests.waiting import until

PLACE = PlaceRule("port", -1.4, -48.5, within_min=20)
UNKNOWN = ["no_data", "stale", "nothing_upstream", "no_drift"]


def at(minute):
    return format_time(START_MS + minute * MINUTE_MS)


def outlook(minute, word, arrival=None, roti=2.0, simulated=False):
    return api.GetPlaceForecastResponse(
        issue=api.ForecastIssue(issued_gps="" if word == "no_data" else at(minute), simulated=simulated),
        outlook=f"OUTLOOK_{word.upper()}",
        arrival_gps="" if arrival is None else at(arrival),
        steps=[api.ForecastStep(), api.ForecastStep(roti=roti)],
    )


class Forecaster:
    """Stands for the API's call. While its answer is None, the call fails."""

    answer, calls = None, 0

    async def __call__(self, request):
        assert (request.lat_deg, request.lon_deg) == (PLACE.lat_deg, PLACE.lon_deg)
        self.calls += 1
        if self.answer is None:
            raise ApiError("UNAVAILABLE", "The store is away.")
        return self.answer

    async def tell(self, *answers):
        for self.answer in answers:
            self.calls = 0
            await until(lambda: self.calls > 1)


def state_of(rule=PLACE, saved=None):
    return PlaceAlertState("place:port", rule, deepcopy(saved), START_MS + 999 * MINUTE_MS)


def feed(state, *forecasts, passed_s=10, now=500, tells=True):
    """Give each forecast twice, as polling does, and return the times of the new events."""
    before = len(state.events)
    for forecast in forecasts:
        for _ in range(2):
            state.take(forecast, passed_s, START_MS + now * MINUTE_MS, tells)
    return [(each.raised_gps, each.cleared_gps) for each in state.events[before:]]


def test_it_is_raised_when_the_bubble_is_near_enough_and_cleared_when_it_has_passed():
    state = state_of()
    assert feed(state, outlook(0, "clear"), outlook(5, "expected", 33), outlook(10, "expected", 32)) == []
    assert feed(state, outlook(15, "expected", 33), outlook(20, "expected", 31)) == [(at(15), "")]
    assert feed(state, outlook(35, "overhead", roti=3.5), outlook(40, "clear")) == []
    assert feed(state, outlook(45, "expected", 74), outlook(50, "clear")) == []
    assert feed(state, outlook(55, "clear"), outlook(60, "clear")) == [(at(15), at(55))]
    assert state.events[1].worst_value == 3.5 and read_alerts(write_alerts(state.events)) == state.events
    assert body_of(state.events[0]) == {
        **{"event": "raised", "kind": "bubble", "id": state.events[1].id, "rule": "port", "index": "roti"},
        **dict.fromkeys(("station", "level", "satellite", "cleared_gps")),
        **{"raised_gps": at(15), "arrival_gps": at(33), "worst_value": 2.0, "simulated": False},
        "text": f"port: bubble expected at {at(33)} GPS, raised at {at(15)} GPS",
    }


@pytest.mark.parametrize("next_arrival", [None, 28])
def test_a_bubble_that_comes_unannounced_raises_it_too(next_arrival):
    assert feed(state := state_of(), outlook(0, "overhead", next_arrival)) == [(at(0), "")]
    assert state.events[0].arrival_gps == at(0) and "bubble overhead" in body_of(state.events[0])["text"]


@pytest.mark.parametrize("word", [*UNKNOWN, None])
def test_an_unknown_outlook_never_clears_it_and_is_told_if_it_lasts(word):
    feed(state := state_of(), outlook(0, "expected", 10), outlook(5, "clear"))
    unknown = word and outlook(10, word)
    assert feed(state, unknown, outlook(15, "clear")) == []
    assert feed(state, unknown, passed_s=899) == []
    assert feed(state, unknown, unknown, passed_s=899) == [(at(500), "")]
    assert f"port: no forecast of bubbles ({word or 'no_answer'}), raised" in body_of(state.events[1])["text"]

    state = state_of(saved=state.saved)
    assert feed(state, unknown, passed_s=9999) == []
    assert feed(state, outlook(600, "clear"), now=601) == [(at(500), at(601))]
    assert feed(state, outlook(605, "clear")) == [(at(0), at(605))]
    assert state.saved.ByteSize() and not state.saved.standings


def test_the_lack_of_a_forecast_is_not_told_with_silence_off():
    assert feed(state_of(), outlook(0, "no_data"), passed_s=9999, tells=False) == []


def test_a_bubble_after_hours_without_a_forecast_gets_its_own_warning():
    feed(state := state_of(), outlook(0, "expected", 10), outlook(5, "stale"))
    assert feed(state, outlook(300, "expected", 330)) == []
    assert feed(state, outlook(310, "expected", 330)) == [(at(0), at(310)), (at(310), "")]


def test_one_issue_that_changes_its_mind_never_uses_an_id_twice():
    state = state_of(replace(PLACE, clear_s=0))
    for minute in (0, 5, 0):
        feed(state, *[outlook(minute, "expected", 15), outlook(minute, "clear")] * 2)
    assert [(each.raised_gps, each.cleared_gps) for each in state.events] == [
        (at(0), ""),
        (at(0), at(5)),
        (at(5), ""),
    ]


def test_a_restart_at_any_moment_changes_nothing():
    words = [
        "clear",
        "expected",
        "overhead",
        "clear",
        "stale",
        "clear",
        "clear",
        "expected",
        "clear",
        "clear",
    ]
    night = [outlook(5 * step, word, 5 * step + 10) for step, word in enumerate(words)]
    whole = feed(state_of(), *night)
    assert len(whole) == 4
    for cut in range(1, len(night)):
        before = feed(state := state_of(), *night[:cut])
        assert before + feed(state_of(saved=state.saved), *night[cut - 1 :]) == whole


def test_it_ends_with_its_rule_or_place_or_stream_but_outlives_other_changes():
    feed(state := state_of(), outlook(100, "expected", 110))
    for rule in (None, replace(PLACE, lon_deg=-40)):
        assert [each.cleared_gps for each in state_of(rule, state.saved).events] == [at(100)]
    assert not state_of(replace(PLACE, within_min=30, clear_s=0), state.saved).events
    for other in (outlook(0, "clear"), outlook(105, "clear", simulated=True)):
        assert feed(state_of(saved=state.saved), other) == [(at(100), at(100))]
