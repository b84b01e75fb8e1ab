from dataclasses import replace

import numpy as np
import pytest

from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.rerun import WindowKeys, displaced, merge_table, merge_values, positions_in
from ionowatch.model.tables import Rot
from tests.products.csv.days import DAY, STEP_MS, hours, made_up_day


def after(*days):
    """The values and the ROT that these runs leave, one after another."""
    values, rot = Values.empty(), Rot.empty()
    for day in days:
        keep, take = merge_values(WindowKeys.of_values(values), day)
        values = Values.join([values[keep], day.values[take]])
        keep, take = merge_table(rot, day)
        rot = Rot.join([rot[keep], day.tables[Rot][take]])
    return values[np.argsort(WindowKeys.of_values(values).keys())], rot[
        np.argsort(WindowKeys.of_table(rot).keys())
    ]


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_equal(one.columns(), other.columns())


def random_spans(random):
    ends = DAY + STEP_MS * np.sort(random.choice(DAY_MS // STEP_MS, 2 * random.integers(1, 4), replace=False))
    return [tuple(pair) for pair in ends.reshape(-1, 2).tolist()]


@pytest.mark.parametrize("indices", [("roti", "fp", "fp_station"), ("roti",), ("fp",), ("fp_station",)])
def test_any_part_of_a_finished_day_changes_nothing(indices):
    random, whole = np.random.default_rng(1), made_up_day()
    for _ in range(40):
        assert_same(after(whole, made_up_day(*random_spans(random), indices=indices)), after(whole))


def test_the_whole_day_supersedes_any_part():
    random, whole = np.random.default_rng(2), made_up_day()
    for _ in range(40):
        assert_same(after(made_up_day(*random_spans(random)), whole), after(whole))


def test_any_runs_leave_each_window_of_any_of_them_once():
    random = np.random.default_rng(3)
    for _ in range(20):
        days = [made_up_day(*random_spans(random)) for _ in range(4)]
        expected = np.unique(np.concatenate([WindowKeys.of_values(day.values).keys() for day in days]))
        np.testing.assert_array_equal(WindowKeys.of_values(after(*days)[0]).keys(), expected)


@pytest.mark.parametrize("indices", [("roti", "fp", "fp_station"), ("fp",), ("fp_station",)])
def test_a_day_run_alone_leaves_the_edges_that_its_neighbours_filled(indices):
    stream = made_up_day(hours(-24, 48))
    assert_same(after(stream, made_up_day(indices=indices)), after(stream))


def test_corrected_input_replaces_the_day_to_its_edges():
    corrected = made_up_day(satellites=("G05", "R07"), seed=1)
    assert_same(after(made_up_day(), corrected), after(corrected))


def test_a_corrected_part_replaces_only_its_settled_windows():
    old, new = made_up_day(), made_up_day(hours(6, 9), satellites=("G05",), seed=1)
    values, _ = after(old, new)
    roti, fp = values[values.window_s == 300], values[values.window_s == 900]
    for rows, first_min, last_min in ((roti, 365, 530), (fp, 390, 510)):
        replaced = rows[~np.isin(rows.value, old.values.value)]
        assert set((replaced.start_ms[[0, -1]] - DAY) // MINUTE_MS) == {first_min, last_min}
        assert set(rows.satellite[np.isin(rows.start_ms, replaced.start_ms)]) == {5}


def test_indices_that_were_not_asked_for_stay():
    old, new = made_up_day(), made_up_day(indices=("roti",), seed=1)
    values, _ = after(old, new)
    assert set(values.value) == set(new.values.value) | set(old.values.value[old.values.window_s > 300])


def test_a_run_that_finds_nothing_clears_its_settled_windows():
    nothing = replace(made_up_day(hours(6, 9)), values=Values.empty(), tables=NO_TABLES)
    values, rot = after(made_up_day(), nothing)
    assert set(range(24)) - set((values.start_ms - DAY) // HOUR_MS) == {7}
    assert set(range(24)) - set((rot.gps_ms - DAY) // HOUR_MS) == {7, 8}


def test_other_settings_are_displaced_only_where_the_run_has_data():
    old = made_up_day().values
    gone = old[displaced(WindowKeys.of_values(old), made_up_day(hours(6, 7), indices=("roti",), mask=20))]
    assert (len(gone), set(gone.window_s)) == (24, {300})
    assert (gone.start_ms.min(), gone.gps_ms.max()) == (DAY + 6 * HOUR_MS, DAY + 7 * HOUR_MS)


def test_find():
    assert positions_in(np.array([7, 1, 5, 9]), np.array([5, 3, 7])).tolist() == [2, -1, 0, -1]
    assert positions_in(np.array([7]), np.array([], int)).tolist() == [-1]
