"""Provisional TEC."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.day import Results
from ionowatch.model.declare_table import Tables
from ionowatch.model.flags import UNFIT
from ionowatch.model.tables import NO_CALIBRATION, Tec
from ionowatch.pipeline.tec.live import LiveTec
from ionowatch.run.cluster.wire.saved import read_arrays, write_arrays
from tests.pipeline.tec.rig import SETTINGS, between, calibrations, detrended, final, observed
from tests.runs import assert_same_rows

NOTHING = Results(Values.empty())


def stage(state=None):
    fresh = LiveTec("TEST", SETTINGS, ["vtec"])
    if state:
        fresh.restore(read_arrays(write_arrays(state), fresh.save()))
    return fresh


def hours(rows):
    return rows.gps_ms % DAY_MS / HOUR_MS


@cache
def after_a_day(data, station):
    """The first day's results, the state after it, the second day's samples, and the position."""
    (first, position_m), (second, _) = (observed(data, station, day) for day in ("2016-001", "2016-002"))
    both, live = detrended(type(first).join([first, second])), stage()
    results = live.add_to(NOTHING, both[both.gps_ms < second.gps_ms[0]], position_m)
    return results, live.save(), both[both.gps_ms >= second.gps_ms[0]], position_m


def second_day(data, station, change=lambda block: block):
    _, state, block, position_m = after_a_day(data, station)
    return stage(state).add_to(NOTHING, change(block), position_m)


@pytest.mark.parametrize("station", ["ABMF", "BRUX", "CUUT"])
def test_yesterdays_biases_give_nearly_the_final_values(data, station):
    values, tables = second_day(data, station)
    rows, day = tables[Tec], final(data, station, "2016-002")
    if (
        station == "CUUT"
    ):  # it had next to no GLONASS the day before, and needs some minutes for each satellite
        rows = rows[(rows.satellite < 100) | (rows.calibration != NO_CALIBRATION)]
    error = between(rows, day.rows)
    print("provisional", station, round(error, 2))
    assert calibrations(rows) == {"provisional"} and error <= 3
    assert np.isin(day.values.gps_ms[:-1], values.gps_ms).all()


def test_a_new_station_gives_no_vertical_tec_for_its_first_hours(data):
    (values, tables), state, _, _ = after_a_day(data, "ABMF")
    rows = tables[Tec]
    assert calibrations(rows[hours(rows) < 5]) == {"none"} and hours(values).min() > 5
    assert np.mean(rows[hours(rows) > 6.5].calibration == NO_CALIBRATION) < 0.01
    assert sum(array.nbytes for array in state.values()) < 40_000


def test_cuts_and_restarts_change_nothing_and_sliding_windows_include_the_stored_ones(data):
    _, state, block, position_m = after_a_day(data, "ABMF")
    block = block[(hours(block) < 1) | ((hours(block) > 1.2) & (hours(block) < 2.5))]
    whole = stage(state).add_to(NOTHING, block, position_m, sliding=True)
    assert_same_rows(whole.values.archived(), stage(state).add_to(NOTHING, block, position_m).values)
    assert len(whole.values) > 0.99 * len(np.unique(block.gps_ms))

    starts = np.flatnonzero(np.diff(block.gps_ms, prepend=0))
    live, parts = stage(state), []
    for start, stop in pairwise([0, *np.sort(np.random.default_rng(4).choice(starts, 200)), len(block)]):
        parts.append(live.add_to(NOTHING, block[start:stop], position_m, sliding=True))
        live.flush()
        live = stage(live.save()) if start % 3 else live
    assert_same_rows(Values.join([each.values for each in parts]), whole.values)
    assert_same_rows(Tables(rows for each in parts for rows in each.tables)[Tec], whole.tables[Tec])


def test_the_state_stops_growing(data):
    _, state, block, position_m = after_a_day(data, "BRUX")
    live, sizes = stage(state), []
    for days in (0, 1):
        live.add_to(NOTHING, later(block, days * DAY_MS), position_m)
        sizes.append(sum(array.nbytes for array in live.save().values()))
    assert sizes[1] < 1.05 * sizes[0] < 60_000


def later(block, by_ms):
    return replace(block, gps_ms=block.gps_ms + by_ms, arc_ms=block.arc_ms + by_ms)


@pytest.mark.parametrize(("days", "calibration"), [(2, "provisional"), (10, "none")])
def test_the_biases_outlast_an_outage_of_days_but_not_of_weeks(data, days, calibration):
    rows = second_day(data, "BRUX", lambda block: later(block[hours(block) < 1], days * DAY_MS)).tables[Tec]
    assert calibrations(rows) == {calibration}


@pytest.mark.parametrize("outage_min", [0, 10])
def test_a_swapped_receiver_never_gets_the_old_biases(data, outage_min):
    def swapped(block):
        block = block[(hours(block) < 2) | ((hours(block) >= 2 + outage_min / 60) & (hours(block) < 5))]
        return replace(block, code_tec_tecu=block.code_tec_tecu + 40 * (hours(block) >= 2))

    rows = second_day(data, "BRUX", swapped).tables[Tec]
    since_ms = rows.start_ms % DAY_MS - 2 * HOUR_MS - outage_min * MINUTE_MS
    assert np.nanmax(rows.vtec_tecu) < 15 and "none" in calibrations(rows[since_ms >= 0])
    assert between(rows[since_ms > 30 * MINUTE_MS], final(data, "BRUX", "2016-002").rows) < 1.5


def test_a_stream_that_breaks_every_few_minutes_still_learns(data):
    _, _, block, position_m = after_a_day(data, "BRUX")
    block = block[(hours(block) < 10) & (block.gps_ms % (6 * MINUTE_MS) < 3 * MINUTE_MS)]
    rows = stage().add_to(NOTHING, block, position_m).tables[Tec]
    assert np.mean(rows[hours(rows) > 8].calibration == NO_CALIBRATION) < 0.1


def test_unfit_data_gives_no_rows(data):
    def unfit(block):
        return Detrended(**vars(block[:3000]) | {"flags": block.flags[:3000] | UNFIT})

    assert not len(second_day(data, "BRUX", unfit).tables)
