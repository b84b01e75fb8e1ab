"""`impact` against real position errors, against its plain formula, and on bad data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ionowatch
from ionowatch.errors import InputError
from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import GLONASS, PER_SYSTEM
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import Tables
from ionowatch.model.ring_buffer import ARCHIVED, LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.tables import SatelliteImpact
from ionowatch.query.alerts.rules import Rule
from ionowatch.query.alerts.station_state import StationAlertState
from ionowatch.run.pipeline import Pipeline
from tests.run.test_pipeline import cuts, fast
from tests.runs import PRU1_POSITION_M, assert_same_rows, real_day, run

WINDOW_MS = 5 * MINUTE_MS


def impact_of(block, cadence=ARCHIVED, blocks=None, **settings):
    pipeline = Pipeline(Settings(**settings), ["impact"], cadence)
    steps = [pipeline.push(each, sliding=cadence is LIVE) for each in blocks or [block]]
    tables = Tables(rows for step in steps for rows in step.tables)
    return Values.join([step.values for step in steps]), tables[SatelliteImpact]


def processed(data, *patterns):
    paths = [path for pattern in patterns for path in data.glob(pattern)]
    return pd.DataFrame(ionowatch.process(paths, index="impact"))


@pytest.fixture(scope="module")
def world(data):
    return processed(data, "world_2016-044")


def test_it_warns_of_most_bad_positions_and_of_few_good_ones(data, world):
    found = pd.concat([world, processed(data, "tec_2020-303/BRAZ*", "tec_2020-303/*EPH.Z")])
    truth = pd.read_csv(data / "expected/ppp-error.csv", parse_dates=["start_gps"])
    both = truth.merge(found, on=["station", "start_gps"])
    warned = (both.level != "low").groupby(both.bad).mean()
    assert len(both) == len(truth) and warned[1] >= 0.88 and warned[0] <= 0.04
    assert both.groupby("level").error_m.median()[["low", "moderate", "strong"]].is_monotonic_increasing


@pytest.mark.filterwarnings("ignore::ionowatch.errors.InputWarning")
def test_quiet_stations_are_low_also_where_the_receiver_slips_by_itself(data, world):
    others = processed(data, "tec_2020-303/AREQ*", "tec_2020-303/*EPH.Z", "iberia_2008-148/[mi]*")
    low = pd.concat([world[world.station != "SAVO"], others]).groupby("station")["level"]
    assert (
        len(low) == 8
        and (low.count() > 280).all()
        and (low.agg(lambda it: (it == "low").mean()) >= 0.98).all()
    )


def test_it_follows_its_formula_from_roti_down_to_10_degrees_whatever_the_mask(data):
    block = real_day(data, "SAVO")
    values, rows = impact_of(block)
    assert_same_rows(impact_of(block, mask=60)[0], values)

    roti, measured = run(block, ["roti"], mask=10), rows[np.isfinite(rows.roti)]
    roti = roti[roti.gps_ms <= rows.gps_ms[-1]]
    np.testing.assert_array_equal([measured.gps_ms, measured.satellite], [roti.gps_ms, roti.satellite])
    np.testing.assert_allclose(measured.roti, roti.value, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(measured.sky_deg, roti.sky_deg, atol=1e-3)
    np.testing.assert_allclose(measured.harm, np.clip((roti.value - 0.3) / 0.7, 0, 1), atol=1e-4)

    harm, weights = pd.Series(rows.harm).groupby(rows.gps_ms).mean().to_numpy(), 0.5 ** (np.arange(36) / 10)
    remembered = np.convolve(harm, weights, "valid") / weights.sum()
    np.testing.assert_allclose(values.value[35:], 100 * np.maximum(remembered, 0.15 * harm[35:]), atol=1e-3)


def quiet_hours(data):
    block = real_day(data, "ESBC")
    block = block[block.gps_ms <= block.gps_ms[0] + 6 * HOUR_MS]
    return block, (block.gps_ms - block.gps_ms[0]) / MINUTE_MS


def test_lost_satellites_count_as_disturbed_and_the_level_takes_time_to_fall(data):
    block, minutes = quiet_hours(data)
    high = np.unique(block.satellite[(minutes == 120) & (block.sky_deg[:, ELEVATION] > 25)])
    # They flicker in turn, which no reset of the receiver would do.
    is_away = (minutes > 120) & (minutes < 180) & ((minutes + block.satellite) % 5 < 2)
    values, rows = impact_of(
        block[
            ~(is_away & np.isin(block.satellite, high[::3]) | is_away & np.isin(block.satellite, high[1::3]))
        ]
    )
    by_minute = dict(zip((values.gps_ms - block.gps_ms[0]) // MINUTE_MS, values.value, strict=True))
    assert by_minute[120] < 1 and min(by_minute[180], by_minute[210]) > 4.5 > by_minute[330]
    assert set(rows.satellite[np.isnan(rows.roti) & (rows.sky_deg[:, ELEVATION] > 25)]) <= set(high)


def test_an_outage_of_the_station_or_of_a_system_is_neither_calm_nor_a_storm(data):
    block, minutes = quiet_hours(data)
    is_off = (minutes > 60) & (minutes < 120) | (minutes > 200) & (block.satellite // PER_SYSTEM == GLONASS)
    values, _ = impact_of(block[~is_off])
    ends = (values.gps_ms - block.gps_ms[0]) // MINUTE_MS
    assert values.value.max() < 1 and not ((ends > 60) & (ends <= 120)).any() and ends[-1] == 360
    assert not len(impact_of(block[np.isin(block.satellite, block.satellite[:3])])[0])


@pytest.mark.filterwarnings("ignore::ionowatch.errors.InputWarning")
def test_a_faulty_receiver_gives_no_storm(data):
    assert set(processed(data, "cases/faulty-receiver").level) <= {"low"}


def test_it_slides_live_and_gives_the_rows_of_a_file_however_the_stream_is_cut():
    block = fast()
    (values, rows), (sliding, live_rows) = impact_of(block), impact_of(block, LIVE, cuts(block, 1, 300))
    assert_same_rows(sliding.archived(), values)
    assert_same_rows(live_rows, rows)
    assert_same_rows(impact_of(block, LIVE, list(block.split(1000)))[0], sliding)
    last = sliding[sliding.gps_ms > sliding.gps_ms[-1] - WINDOW_MS]
    assert len(last) == 300 and len(set(last.value)) >= 10 and np.abs(np.diff(last.value)).max() < 1.5


def test_an_alert_rule_can_use_it():
    values, state = (
        impact_of(fast(), LIVE)[0],
        StationAlertState("SIM1", [Rule("work", "impact", "moderate", 60)]),
    )
    state.take(values, PRU1_POSITION_M, Settings(), False, 0)
    (alert,) = [each.alert for each in state.saved.standings.values()]
    assert (alert.index, alert.level, alert.satellite) == (
        "impact",
        "moderate",
        "",
    ) and alert.worst_value > 4.5


def test_its_window_is_fixed():
    with pytest.raises(InputError, match="impact is defined over 300 s only"):
        replace(Settings(), window_s="impact=600")
