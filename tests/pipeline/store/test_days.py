import os
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from clickhouse_connect.driver.insert import InsertContext

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.tables import Rot
from ionowatch.pipeline.store import open_store
from ionowatch.products.csv.columns import COLUMNS
from ionowatch.products.csv.write import write_day
from tests.paths import ROOT
from tests.products.csv.days import DAY, hours, made_up_day


def ask(store, sql):
    return store.client.query(sql).result_rows


def assert_equals_file(store, path):
    found = store.client.query("SELECT * FROM indices")
    assert found.column_names == COLUMNS
    stored = pd.DataFrame(found.result_rows, columns=COLUMNS)
    filed = pd.read_csv(path, parse_dates=["start_gps"])
    stored, filed = (
        table.fillna({"satellite": "", "level": ""}).sort_values(list(COLUMNS[:4]), ignore_index=True)
        for table in (stored, filed)
    )
    pd.testing.assert_frame_equal(stored, filed, check_dtype=False, check_exact=True)


def raw_counts(store):
    return [ask(store, f"SELECT count() FROM {name}_raw")[0][0] for name in ("indices", "rot", "stations")]


def stop_merges(store):
    for name in ("indices", "rot", "stations"):
        store.client.command(f"SYSTEM STOP MERGES {name}_raw")


def test_the_store_equals_the_csv_after_each_of_many_reruns(store, tmp_path):
    stop_merges(store)
    for day in (
        made_up_day(hours(0, 12), indices=("roti", "fp", "fp_station", "roti_30s")),
        made_up_day(hours(12, 24)),
        made_up_day(hours(3.2, 7.7), hours(11, 14), satellites=("G05", "R07"), seed=1),
        made_up_day(indices=("roti",), satellites=("C20",), seed=2),
        made_up_day(),
    ):
        store.write_day(day)
        assert_equals_file(store, write_day(tmp_path / "out", day))


def test_a_rerun_inserts_only_what_changed(store):
    stop_merges(store)
    day = made_up_day()
    store.write_day(day)
    counts = [len(day.values), len(day.tables[Rot]), 1]
    for again in (day, made_up_day(hours(5, 7))):
        store.write_day(again)
        assert raw_counts(store) == counts

    value = day.values.value.copy()
    value[100] = 9.0
    store.write_day(replace(day, values=replace(day.values, value=value)[np.arange(len(value)) != 200]))
    assert raw_counts(store) == [counts[0] + 2, *counts[1:]]
    assert ask(store, "SELECT count(), countIf(value = 9) FROM indices") == [(counts[0] - 1, 1)]


def test_rows_go_and_return_though_the_clock_runs_backwards(store, monkeypatch):
    clock = iter(range(10**6, 0, -1))
    monkeypatch.setattr(time, "time_ns", lambda: next(clock))
    both = made_up_day()
    for day in (both, replace(both, values=Values.empty(), tables=NO_TABLES), both):
        store.write_day(day)
    store.write_day(made_up_day(satellites=("G05",)))
    store.client.command("OPTIMIZE TABLE indices_raw FINAL")
    assert ask(store, "SELECT DISTINCT satellite FROM rot") == [("G05",)]
    assert ask(store, "SELECT count() FROM indices") == [(288 + 96 + 24,)]


def test_settings_stations_and_days_stay_apart(store):
    days = [
        made_up_day(),
        made_up_day(mask=20, limits="roti=0.1/0.3,fp=0.1/0.3", satellites=("R07",)),
        made_up_day(simulated=True, satellites=("C20",)),
        made_up_day(station="O'X\\'; --", satellites=("J02",)),
        made_up_day(day_ms=DAY + DAY_MS, satellites=("G07",)),
    ]
    for day in days * 2:
        store.write_day(day)
    for view, part in (("indices", lambda day: day.values), ("rot", lambda day: day.tables[Rot])):
        found = ask(store, f"SELECT settings, station, count() FROM {view} GROUP BY 1, 2, toDate(start_gps)")
        assert sorted(found) == sorted((day.label, day.station, len(part(day))) for day in days)


def test_a_months_last_day_is_one_part_of_each_table(store):
    day_ms = DAY + 21 * DAY_MS
    day = made_up_day(hours(0, 25, day_ms), day_ms=day_ms, satellites=[f"G{n:02d}" for n in range(1, 61)])
    store.write_day(day)
    for table in ("indices_raw", "rot_raw"):
        assert ask(store, f"SELECT uniqExact(_part) FROM {table}") == [(1,)]
    start, rate, detrended = zip(
        *ask(store, "SELECT start_gps, COLUMNS('tecu') FROM rot ORDER BY start_gps, satellite"), strict=True
    )
    assert (start[0], start[-1]) == (datetime(2024, 1, 31), datetime(2024, 1, 31, 23, 59))
    assert detrended[0] is None
    np.testing.assert_allclose(rate, day.tables[Rot].rot_tecu_per_min, 1e-7)
    np.testing.assert_allclose(np.array(detrended, float), day.tables[Rot].detrended_rot_tecu_per_min, 1e-7)


def test_a_station_stands_where_its_latest_day_puts_it(store):
    for days, place_deg in ((1, (9, 9)), (1, (-2, -49)), (0, (5, 5))):
        day_ms = DAY + days * DAY_MS
        store.write_day(made_up_day(hours(0, 1, day_ms), day_ms=day_ms, place_deg=place_deg))
    store.write_day(replace(made_up_day(station="NONE"), values=Values.empty(), tables=NO_TABLES))
    assert ask(store, "SELECT station, lat_deg, lon_deg, first_day_gps, last_day_gps FROM stations") == [
        ("TEST", pytest.approx(-2), pytest.approx(-49), date(2024, 1, 10), date(2024, 1, 11))
    ]


_WRITE = """
import os, sys
from ionowatch.pipeline.store import open_store
from tests.products.csv.days import made_up_day
open_store(sys.argv[1]).write_day(made_up_day())
os._exit(0)
"""


def test_a_process_in_another_zone_that_never_closes_leaves_the_right_times(dsn, tmp_path):
    zone = os.environ | {"TZ": "Pacific/Chatham"}
    subprocess.run([sys.executable, "-c", _WRITE, dsn], cwd=ROOT, env=zone, check=True)
    with open_store(dsn) as store:
        assert_equals_file(store, write_day(tmp_path / "out", made_up_day()))
        assert ask(store, "SELECT first_day_gps FROM stations") == [(date(2024, 1, 10),)]


def test_an_insert_that_breaks_off_after_some_blocks_stores_nothing(store, monkeypatch):
    day = made_up_day(satellites=[f"G{n:02d}" for n in range(1, 61)])
    whole, sent = InsertContext.next_block, []

    def break_off(context):
        for block in whole(context):
            if len(sent) == 2:
                raise KeyboardInterrupt
            sent.append(block)
            yield block

    store.write_day(made_up_day(hours(0, 1)))
    before = raw_counts(store)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(InsertContext, "next_block", break_off)
        store.write_day(day)
    assert raw_counts(store) == before
    store.write_day(day)
    assert ask(store, "SELECT count() FROM rot") == [(len(day.tables[Rot]),)]
