"""Bubbles, drift and forecasts on real days."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ionowatch.gnss.geometry import from_geodetic, to_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.model.declare_table import Tables
from ionowatch.model.flags import UNFIT
from ionowatch.model.forecast import (
    WINDOW_MS,
    StationRows,
    forecast_place,
    forecast_satellites,
    score_forecast,
)
from ionowatch.model.tables import OPEN, Bubbles, BubbleSearch, Drift, Sightlines
from ionowatch.pipeline.bubbles.stage import BubbleStage
from tests.pipeline.tec.rig import SETTINGS, detrended
from tests.runs import assert_same_rows, locate, read_observations, read_orbits

# A folder, and the names of the observations and the orbits in it.
DAYS = {
    "BELE": ("bele_2024-010", "bele0100*", "BRDC00IGS*"),
    "DGAR": ("bele_2024-010", "dgar0100*", "BRDC00IGS*"),
    "ABMF": ("tec_2016-001_002", "ABMF*_2016001*", "*.EPH.Z"),
    "NYA1": ("nya1_2024-127", "*MO.crx.gz", "*N.rnx.gz"),
    **{name: ("world_2016-044", f"{name.lower()}*", "*.sp3") for name in ("SAVO", "BRMU", "BSHM", "SUTH")},
    **{name: ("tec_2020-303", f"{name}*", "*.EPH.Z") for name in ("BRAZ", "BOAV", "CHPI")},
}
# By the hour in the middle of the window, from an independent prototype: m/s, and degrees.
BELE_DRIFT = {1: (170, -20), 2: (180, -20), 3: (160, -15), 4: (160, -20), 5: (160, -20)}


@cache
def day(data, station):
    folder, name, orbits = DAYS[station]
    header, block = read_observations(*(data / folder).glob(name), warn=lambda text: None)
    located = locate(block, header.position_m, read_orbits(*sorted((data / folder).glob(orbits))))
    return detrended(located), header.position_m


@cache
def tables_of(data, station):
    return BubbleStage(SETTINGS).push(*day(data, station))


def rows_of(tables, position_m):
    return StationRows("BELE", position_m, tables[Sightlines], tables[Drift])


def test_the_drift_at_belem_is_the_prototypes_in_each_hour_and_there_is_none_by_day(data):
    drift = tables_of(data, "BELE")[Drift]
    start_h, end_h = (each % DAY_MS / HOUR_MS for each in drift.bounds_ms())
    for hour, (speed, tilt_deg) in BELE_DRIFT.items():
        near = drift[abs((start_h + end_h) / 2 - hour) <= 0.5]
        assert len(near) >= 4
        assert abs(near.east_m_per_s - speed).max() <= 30 and abs(near.tilt_deg - tilt_deg).max() <= 8
    assert set(np.diff(drift.gps_ms[end_h < 7])) == {15 * MINUTE_MS}
    assert not ((end_h > 10) & (start_h < 20)).any()


@pytest.mark.parametrize(
    ("station", "deepest"),
    [("BELE", {"E26": 31, "R13": 26}), ("SAVO", {"G01": 23}), ("BRAZ", {}), ("BOAV", {})],
)
def test_bubbles_are_listed_at_night_with_the_depths_of_a_plain_script(data, station, deepest):
    bubbles = tables_of(data, station)[Bubbles].latest()
    assert len(bubbles) >= 5 and ((bubbles.local_time >= 19) | (bubbles.local_time < 6)).all()
    for name, depth_tecu in deepest.items():
        assert bubbles.depth_tecu[NAMES[bubbles.satellite] == name].max() == pytest.approx(depth_tecu, abs=6)


@pytest.mark.parametrize("station", ["DGAR", "CHPI", "BRMU", "BSHM", "SUTH", "NYA1"])
def test_a_quiet_or_polar_station_has_no_bubble_and_no_drift_and_is_never_warned(data, station):
    tables, position_m = tables_of(data, station), day(data, station)[1]
    assert not len(tables[Bubbles]) and not len(tables[Drift])
    assert bool(len(tables[BubbleSearch])) == (station in ("DGAR", "CHPI", "BSHM"))
    network, place = [rows_of(tables, position_m)], to_geodetic(position_m)
    issued_ms = np.unique(tables[Sightlines].gps_ms)[::6].tolist()
    states = {forecast_place(network, *place, each, SETTINGS).state for each in issued_ms}
    assert (
        states.isdisjoint({"expected", "overhead"})
        and ("no_drift" if station == "NYA1" else "clear") in states
    )


def test_the_smooth_flank_of_the_anomaly_is_no_bubble(data):
    """Towards the southern horizon, slant TEC climbs by 100 TECU, and is rough only below the mask."""
    listed = tables_of(data, "ABMF")[Bubbles].latest()
    assert set(NAMES[listed.satellite]) <= {"G31", "R06", "R07"} and (listed.slips > 0).all()


def test_the_forecast_at_belem_beats_persistence_and_matches_the_skys_mean(data):
    own = rows_of(tables_of(data, "BELE"), day(data, "BELE")[1])
    issued_ms = own.sightlines.gps_ms[0] // DAY_MS * DAY_MS + np.arange(HOUR_MS, 7 * HOUR_MS, WINDOW_MS)
    score = score_forecast(forecast_satellites(own, [], issued_ms, SETTINGS), own.sightlines)
    assert score.count[-1] > 400
    assert score.error[-1] <= min(0.9 * score.persistence_error[-1], 1.03 * score.sky_error[-1])


@pytest.mark.parametrize("cut_s", [7200, 10_995, 14_415])
def test_what_was_issued_before_a_cut_of_the_input_stays_the_same(data, cut_s):
    (block, position_m), whole = day(data, "BELE"), tables_of(data, "BELE")
    day_ms = int(block.gps_ms[0]) // DAY_MS * DAY_MS
    cut_ms = day_ms + 1000 * cut_s
    before = BubbleStage(SETTINGS).push(block[block.gps_ms <= cut_ms], position_m)
    assert len(before[Drift]) >= 3
    assert_same_rows(before[Drift], whole[Drift][whole[Drift].gps_ms <= cut_ms])
    issued_ms = np.arange(day_ms, cut_ms + 1, WINDOW_MS)
    cut, uncut = (rows_of(each, position_m) for each in (before, whole))
    assert_same_rows(*(forecast_satellites(each, [], issued_ms, SETTINGS) for each in (cut, uncut)))
    assert_same_rows(*(forecast_place([each], -1.4, -47, issued_ms[-1], SETTINGS) for each in (cut, uncut)))
    settled, listed = before[Bubbles].latest(), whole[Bubbles].latest()
    for row in np.flatnonzero(settled.ending != OPEN):
        same = (listed.gps_ms == settled.gps_ms[row]) & (listed.satellite == settled.satellite[row])
        assert_same_rows(listed[same], settled[row : row + 1])


def test_the_rows_depend_neither_on_the_blocks_nor_on_restarts(data):
    (block, position_m), found = day(data, "BELE"), []
    block, stage = block[block.gps_ms % DAY_MS < 3 * HOUR_MS], BubbleStage(SETTINGS)
    cuts_ms = np.sort(np.random.default_rng(1).choice(np.unique(block.gps_ms), 80))
    for rows in np.split(np.arange(len(block)), block.gps_ms.searchsorted(cuts_ms)):
        found += stage.push(block[rows], position_m)
        state, stage = stage.save(), BubbleStage(SETTINGS)
        stage.restore(state)
    for whole in BubbleStage(SETTINGS).push(block, position_m):
        assert_same_rows(Tables(found)[type(whole)].latest(), whole.latest())


def test_a_receiver_that_is_unfit_or_far_from_the_equator_is_not_searched(data):
    block, position_m = day(data, "BELE")
    block = block[block.gps_ms % DAY_MS < 2 * HOUR_MS]
    for changed, place_m in (
        (replace(block, flags=block.flags | UNFIT), position_m),
        (block, from_geodetic(55, 8)),
    ):
        assert {type(each) for each in BubbleStage(SETTINGS).push(changed, place_m)} == {Sightlines}


@pytest.mark.parametrize("delay_ms", [1, 59_000])
def test_a_delay_changes_only_when_the_search_and_the_drift_come(data, delay_ms):
    block, position_m = day(data, "BELE")
    block = block[block.gps_ms % DAY_MS <= 3 * HOUR_MS]
    stage, found = BubbleStage(SETTINGS, delay_ms), []
    for piece in block.split(30_000):
        found += (tables := stage.push(piece, position_m))
        if piece.gps_ms[-1] % 300_000 == 0:
            assert {type(each) for each in tables} <= {Sightlines}
            state, stage = stage.save(), BubbleStage(SETTINGS, delay_ms)
            stage.restore(state)
    found += (last := stage.catch_up(last_ms := block.gps_ms.item(-1), position_m))
    assert last and not stage.catch_up(last_ms, position_m)
    for whole in BubbleStage(SETTINGS).push(block, position_m):
        assert_same_rows(Tables(found)[type(whole)].latest(), whole.latest())
