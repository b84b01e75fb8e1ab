"""The results depend only on the past, however it arrives."""

import io
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Rot
from ionowatch.run.pipeline import Pipeline
from ionowatch.simulate import Scenario, Simulation
from tests.runs import assert_same_rows, locate, real_day, run

SETTINGS = Settings(mask=15)


@cache
def simulated():
    """Bubbles, slips and gaps through midnight, with the station off for 20 minutes and for 2 hours."""
    simulation = Simulation(Scenario(hours=7, stations=1))
    block = locate(simulation.observations("SIM1"), simulation.stations["SIM1"].position_m, simulation.orbits)
    minutes = (block.gps_ms - block.gps_ms[0]) / 60_000
    return block[~((minutes > 50) & (minutes < 70) | (minutes > 217) & (minutes < 340))]


@cache
def fast():
    """A quarter of an hour at 1 Hz inside a bubble, over the end of an hour."""
    simulation = Simulation(Scenario(datetime(2024, 3, 16, 0, 52), 0.25, 1, 1))
    return locate(simulation.observations("SIM1"), simulation.stations["SIM1"].position_m, simulation.orbits)


@pytest.fixture(params=["simulated", "1 Hz", "BELE15", "SAVO"])
def block(request):
    if request.param == "1 Hz":
        return fast()
    if request.param == "simulated":
        return simulated()
    day = real_day(request.getfixturevalue("data"), request.param)
    return day[day.gps_ms < day.gps_ms[0] + 3 * HOUR_MS]


def cuts(block, seed, count):
    """Whole epochs, with some blocks empty and some of one epoch."""
    starts, generator = np.flatnonzero(np.diff(block.gps_ms, prepend=0)), np.random.default_rng(seed)
    chosen = generator.integers(len(starts) - 1, size=count)
    bounds = np.sort([0, *starts[chosen], *starts[chosen[: count // 3] + 1], starts[chosen[0]], len(block)])
    return [block[start:stop] for start, stop in pairwise(bounds)]


def results(blocks, between=lambda pipeline: pipeline):
    pipeline, steps = Pipeline(SETTINGS), []
    for block in blocks:
        steps.append(pipeline.push(block))
        pipeline = between(pipeline)
    detrended, tables, values = zip(*steps, strict=True)
    rot = [each[Rot] for each in tables]
    return Detrended.join(detrended), Rot.join(rot), Values.join([*values, pipeline.flush()])


def restarted(pipeline):
    stored, fresh = io.BytesIO(), Pipeline(SETTINGS)
    np.savez(stored, **pipeline.save())
    stored.seek(0)
    fresh.restore(dict(np.load(stored)))
    return fresh


def flushed(pipeline):
    pipeline.flush()
    return pipeline


@pytest.mark.parametrize(("seed", "count"), [(1, 2), (2, 15), (3, 200)])
def test_any_cut_into_blocks_gives_the_same_rows(block, seed, count):
    whole = results([block])
    assert len(np.unique(whole[2].index)) >= 8
    for found, expected in zip(results(cuts(block, seed, count)), whole, strict=True):
        assert_same_rows(found, expected)


@pytest.mark.parametrize("between", [restarted, flushed])
@pytest.mark.parametrize(("seed", "count"), [(4, 3), (5, 50)])
def test_a_restart_or_a_flush_anywhere_changes_nothing(block, seed, count, between):
    for found, expected in zip(results(cuts(block, seed, count), between), results([block]), strict=True):
        assert_same_rows(found, expected)


def test_the_future_changes_nothing(block):
    until_ms, whole = block.gps_ms[len(block) // 2], results([block])[2]
    assert_same_rows(
        Pipeline(SETTINGS).push(block[block.gps_ms <= until_ms]).values, whole[whole.gps_ms <= until_ms]
    )


def test_the_state_does_not_grow(data):
    pipeline, sizes = Pipeline(SETTINGS), []
    for hour in real_day(data, "BELE").split(HOUR_MS):
        pipeline.push(hour)
        sizes.append(sum(array.nbytes for array in pipeline.save().values()))
    assert max(sizes[12:]) < 1.3 * max(sizes[:12])


def live(blocks, restart=False):
    pipeline, found = Pipeline(SETTINGS, cadence=LIVE), []
    for block in blocks:
        found.append(pipeline.push(block, sliding=True).values)
        if restart:
            state, pipeline = pipeline.save(), Pipeline(SETTINGS, cadence=LIVE)
            pipeline.restore(state)
    return Values.join([*found, pipeline.flush()])


def test_live_values_at_multiples_of_each_window_are_the_archived_ones(block):
    whole = live([block])
    assert_same_rows(whole.archived(), results([block])[2])
    assert_same_rows(live(cuts(block, 6, 40), restart=True), whole)


def test_every_index_is_updated_at_every_epoch():
    block = fast()
    found, last_minute_ms = live([block]), np.unique(block.gps_ms)[-60:]
    for number in np.unique(found.index):
        assert np.isin(last_minute_ms, found.gps_ms[found.index == number]).all()
    assert len(np.unique(found.index)) == 12


def test_a_sliding_window_has_the_definition_of_an_archived_one():
    """The windows that end 17 s after the hour are the archived ones of a clock that is 17 s behind."""
    block, hour_ms = fast(), fast().gps_ms[-1] // HOUR_MS * HOUR_MS
    found, archived = live([block]), run(replace(block, gps_ms=block.gps_ms - 17_000), mask=SETTINGS.mask)
    found = found[found.gps_ms == hour_ms + 17_000]
    assert len(found) > 50
    found, archived = (rows[rows.index != INDEX_NUMBERS["impact"]] for rows in (found, archived))  # by 30 s
    assert_same_rows(replace(found, gps_ms=found.gps_ms - 17_000), archived[archived.gps_ms == hour_ms])
