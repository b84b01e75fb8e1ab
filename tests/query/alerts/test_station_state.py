import random

import pytest

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.time import format_time
from ionowatch.model.blocks import Values
from ionowatch.model.readings import Box
from ionowatch.model.settings import Settings
from ionowatch.query.alerts.rules import Rule
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.v1.alerts_pb2 import SavedWatch
from tests.made import START_MS
from tests.query.rig import BELE_DEG, epoch

METHOD, BELE_M = Settings(), from_geodetic(*BELE_DEG)
ROTI = Rule("r", "roti", "strong", hold_s=60, clear_s=120)
STRONG, CALM = ("roti", "G05", 0.3), ("roti", "G05", 0.01)


def at(second):
    return format_time(START_MS + 1000 * second)


def feed(state, seconds, *rows, settings=METHOD, simulated=False):
    for second in seconds:
        values = epoch(*rows, gps_ms=START_MS + 1000 * second) if rows else Values.empty()
        state.take(values, BELE_M, settings, simulated, START_MS + 1000 * second)
    return [(each.raised_gps, each.cleared_gps) for each in state.events]


def restarted(state, *rules):
    return StationAlertState(state.station, rules, SavedWatch.FromString(state.saved.SerializeToString()))


def test_it_is_raised_once_it_has_held_and_cleared_once_it_has_stayed_away():
    state = StationAlertState("BELE", [ROTI])
    assert feed(state, range(60), STRONG) == []
    assert feed(state, range(60, 100), STRONG) == [(at(60), "")]
    feed(state, [100], STRONG, ("roti", "E11", 2.5))
    feed(state, range(101, 200), CALM)
    feed(state, [200], STRONG)
    assert len(feed(state, range(201, 321), CALM)) == 1
    assert feed(state, range(321, 500), CALM)[1:] == [(at(60), at(321))]
    raised, cleared = state.events
    assert (raised.worst_value, raised.satellite, cleared.worst_value, cleared.satellite) == (
        0.3,
        "G05",
        2.5,
        "E11",
    )
    assert raised.id == cleared.id and (raised.index, raised.level) == ("roti", "strong")
    assert not state.saved.standings


def test_a_calm_epoch_or_a_hole_starts_the_count_again():
    state = StationAlertState("BELE", [ROTI])
    feed(state, range(50), STRONG)
    feed(state, [50], CALM)
    assert feed(state, range(51, 100), STRONG) == []
    assert feed(state, range(400, 470), STRONG) == [(at(460), "")]


def test_a_lost_satellite_never_clears_and_breaks_no_hold():
    lost = ("roti", "G01", 0.01), ("slips", "G05", 1)
    state = StationAlertState("BELE", [ROTI])
    feed(state, range(30), STRONG)
    feed(state, range(30, 70), *lost)
    assert feed(state, [70], STRONG) == [(at(60), "")]
    feed(state, range(71, 150), CALM)
    assert feed(state, range(150, 600), *lost) == [(at(60), "")]
    assert feed(state, range(600, 730), CALM, ("slips", "G05", 1)) == [(at(60), ""), (at(60), at(720))]


def test_no_data_never_clears():
    state = StationAlertState("BELE", [ROTI])
    feed(state, range(70), STRONG)
    feed(state, [70], CALM)
    feed(state, range(71, 500), ("fp", "G05", 0.0))
    feed(state, range(500, 900))
    assert feed(state, [900], CALM) == [(at(60), "")]


@pytest.mark.parametrize(
    ("changes", "rows", "is_raised"),
    [
        ({}, [("roti", "G05", 0.2)], False),  # a limit belongs to the level below
        ({"level": "moderate"}, [("roti", "G05", 0.2)], True),
        ({"level": "moderate"}, [STRONG], True),
        ({"stations": ("SAGA", "be*")}, [STRONG], True),
        ({"stations": ("SAGA",)}, [STRONG], False),
        ({"systems": ("E",)}, [STRONG], False),
        ({"least_satellites": 2}, [STRONG, ("roti", "G06", 0.1)], False),
        ({"least_satellites": 2}, [STRONG, ("roti", "G06", 0.3)], True),
        ({"region": Box(-10, -4, -50, -40)}, [(*STRONG, -5, -45)], True),
        ({"region": Box(-3, 0, -50, -40)}, [(*STRONG, -5, -45)], False),
        ({"index": "fp_station", "region": Box(-3, 0, -50, -40)}, [("fp_station", "", 300)], True),
        ({"index": "fp_station", "region": Box(-10, -4, -50, -40)}, [("fp_station", "", 300)], False),
    ],
)
def test_what_a_rule_selects(changes, rows, is_raised):
    rule = Rule(**{"name": "r", "index": "roti", "level": "strong", "hold_s": 0} | changes)
    assert bool(feed(StationAlertState("BELE", [rule]), [0], *rows)) == is_raised


def test_restarts_repeats_and_blocks_change_nothing():
    chance, rows = random.Random(5), []
    while len(rows) < 6000:
        rows += [chance.choice([STRONG, CALM])] * chance.randint(1, 200)
    epochs = [epoch(row, gps_ms=START_MS + 1000 * second) for second, row in enumerate(rows)]
    plain, shaken, events, done = StationAlertState("BELE", [ROTI]), StationAlertState("BELE", [ROTI]), [], 0
    for each in epochs:
        plain.take(each, BELE_M, METHOD, False, 0)
    while done < len(epochs):
        first, done = max(done - chance.randint(0, 30), 0), done + chance.randint(1, 40)
        shaken.take(Values.join(epochs[first:done]), BELE_M, METHOD, False, 0)
        events += shaken.events
        shaken = restarted(shaken, ROTI)
    assert events == plain.events and len(events) > 6


def test_a_replica_that_misses_the_moment_gives_the_same_alert():
    state = StationAlertState("BELE", [ROTI])
    feed(state, [0], STRONG)
    other = restarted(state, ROTI)
    assert feed(state, range(1, 80), STRONG) == feed(other, [79], STRONG)
    assert state.events == other.events != []


@pytest.mark.parametrize(
    ("rules", "is_cleared"),
    [([], True), ([Rule("r", "roti", "moderate")], True), ([Rule("r", "roti", "strong", 1, 1)], False)],
)
def test_a_rule_that_is_removed_or_asks_for_something_else_clears_its_alert(rules, is_cleared):
    state = StationAlertState("BELE", [ROTI])
    feed(state, range(70), STRONG)
    assert feed(restarted(state, *rules), []) == [(at(60), at(69))] * is_cleared


def test_a_stream_that_starts_over_or_turns_simulated_starts_afresh():
    state = StationAlertState("BELE", [ROTI])
    feed(state, range(9000, 9070), STRONG)
    assert feed(state, range(70), STRONG)[1:] == [(at(9060), at(9069)), (at(60), "")]
    assert feed(state, range(70), STRONG, simulated=True)[3:] == [(at(60), at(69)), (at(60), "")]
    assert state.events[4].simulated and state.events[4].id != state.events[2].id


def test_silence_ends_with_the_next_epoch_but_not_with_a_repeat():
    state = StationAlertState("BELE", [ROTI])
    feed(state, [0], CALM)
    for second in (300, 301):
        state.watched_s = second + 0.5
        state.judge_silence(START_MS + 1000 * second)
    assert feed(state, [0], CALM) == [(at(300), "")]
    assert feed(state, [400], CALM)[1:] == [(at(300), at(400))]
