import time

import pytest

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, SECOND_MS
from ionowatch.model.tables import Rot
from ionowatch.pipeline.store import open_store, retention, schema, set_up_store
from ionowatch.pipeline.store.retention import MAX_DAYS, RETAINED, Ttl
from ionowatch.pipeline.store.rows import INDICES_TABLE, insert, value_rows
from ionowatch.pipeline.store.schema import Migration, migrations
from tests.products.csv.days import DAY, hours, made_up_day

TODAY = (int(time.time()) - GPS_EPOCH_UNIX_S) * SECOND_MS // DAY_MS * DAY_MS


def aged(days, **named):
    day_ms = TODAY - days * DAY_MS
    return made_up_day(hours(1, 2, day_ms), day_ms=day_ms, **named)


def ages(store, table):
    """Of the days that are left once ClickHouse has merged, which it otherwise does when it likes."""
    store.client.command(f"OPTIMIZE TABLE {table.removesuffix('_raw')}_raw FINAL")
    found = store.client.query(f"SELECT DISTINCT toInt64(start_gps) FROM {table}").result_rows
    return {TODAY // DAY_MS - (start - GPS_EPOCH_UNIX_S) * SECOND_MS // DAY_MS for (start,) in found}


def test_each_table_keeps_its_own_days_and_a_second_run_rewrites_nothing(dsn):
    with open_store(dsn) as store:
        for days in (2, 20, 200):
            store.write_day(aged(days))
        set_up_store(dsn, keep_days=100, rot_keep_days=10)
        assert (ages(store, "indices"), ages(store, "rot")) == ({2, 20}, {2})
        assert store.client.command("SELECT count() FROM stations_raw") == 3

        started = "SELECT table, mutation_id FROM system.mutations WHERE database = currentDatabase()"
        before = store.client.query(started).result_rows
        set_up_store(dsn, keep_days=100, rot_keep_days=10)
        assert store.client.query(started).result_rows == before != []


@pytest.mark.parametrize("longer", [0, MAX_DAYS])
def test_a_longer_retention_takes_the_place_of_a_shorter(dsn, longer):
    set_up_store(dsn, keep_days=10)
    with open_store(dsn) as store:
        store.write_day(aged(0))
        set_up_store(dsn, keep_days=longer)
        # A part that still noted the old end would be dropped by it, under this TTL or a later one.
        noted = (
            "SELECT min(delete_ttl_info_max) > now() + INTERVAL 40 YEAR FROM system.parts "
            "WHERE database = currentDatabase() AND table = 'indices_raw' AND active"
        )
        assert store.client.command(noted) == 1
        assert ("TTL " in store.client.command("SHOW CREATE indices_raw")) == bool(longer)
        store.write_day(aged(200))  # as a service that runs on through the set-up
        assert ages(store, "indices") == {0, 200}


def test_replaced_rows_and_tombstones_expire_with_their_day_and_not_before(dsn):
    with open_store(dsn) as store:
        for days in (2, 200):
            store.write_day(aged(days, satellites=("G05", "R07")))
            store.write_day(aged(days, satellites=("G05",), seed=1))
        shown = "SELECT * FROM indices WHERE start_gps > now() - INTERVAL 50 DAY ORDER BY ALL"
        before = store.client.query(shown).result_rows
        assert store.client.command("SELECT countIf(deleted) FROM indices_raw") > 0
        set_up_store(dsn, keep_days=100)
        assert ages(store, "indices_raw") == {2}
        assert store.client.query(shown).result_rows == before != []


def test_a_backfill_beyond_the_retention_is_left_out_with_one_warning(dsn, caplog):
    set_up_store(dsn, rot_keep_days=10)
    with open_store(dsn) as store:
        store.client.command("SYSTEM STOP MERGES rot_raw")
        for days in (200, 20, 2):
            store.write_day(aged(days))
        assert ages(store, "indices") == {2, 20, 200}
        assert store.client.command("SELECT count() FROM rot_raw") == len(aged(2).tables[Rot])
    (warning,) = caplog.messages
    assert "rot_raw keeps its rows for 10 days" in warning
    assert "raise rot_keep_days" in warning


def test_an_expired_row_that_is_inserted_anyway_is_accepted_and_then_deleted(dsn):
    set_up_store(dsn, keep_days=10)
    with open_store(dsn) as store:
        batch = [value_rows("BELE", day.settings, False, day.values) for day in (aged(200), aged(2))]
        insert(store.client, INDICES_TABLE, batch, 1)
        assert ages(store, "indices") == {2}


def test_we_and_clickhouse_agree_on_when_a_day_expires(store):
    ttl, first_s = Ttl.of_days(30), DAY // SECOND_MS + GPS_EPOCH_UNIX_S
    for start_s in (first_s, first_s + 86_399):
        row = f"SELECT toDateTime64({start_s}, 0, 'UTC') AS start_gps"
        end_s = store.client.command(f"SELECT toInt64({ttl.text}) FROM ({row})")
        assert end_s == first_s + 31 * 86_400
        assert ttl.has_expired(DAY, end_s)
        assert not ttl.has_expired(DAY, end_s - 1)


def test_a_ttl_set_by_hand_is_reported_as_it_goes(dsn):
    with open_store(dsn) as store:
        store.client.command("ALTER TABLE rot_raw MODIFY TTL toDate(start_gps) + INTERVAL 1 YEAR")
    said = (
        "rot_raw now keeps its rows for ever. It kept them by the TTL toDate(start_gps) + toIntervalYear(1)."
    )
    assert said in set_up_store(dsn)


def test_a_later_table_joins_with_one_line(dsn, monkeypatch):
    text = "CREATE TABLE IF NOT EXISTS later (start_gps DateTime64(0)) ENGINE = MergeTree ORDER BY start_gps;"
    later = Migration(len(migrations()) + 1, "later.sql", text)
    monkeypatch.setattr(schema, "migrations", lambda: [*migrations(), later])
    monkeypatch.setitem(retention.RETAINED, "later", "keep_days")
    set_up_store(dsn, keep_days=7)
    assert "later keeps its rows for 7 days." in set_up_store(dsn, keep_days=7)


def test_all_versions_of_a_row_share_the_time_that_retention_counts_from(store):
    keys = "SELECT name, sorting_key FROM system.tables WHERE database = currentDatabase()"
    found = dict(store.client.query(keys).result_rows)
    assert all("start_gps" in found[table].split(", ") for table in RETAINED)


@pytest.mark.parametrize("days", [-1, MAX_DAYS + 1, 1.5, "7", True])
def test_days_that_make_no_sense_are_refused_before_anything_is_made(days, tmp_path):
    with pytest.raises(InputError, match=r"rot_keep_days is .*0 for ever"):
        set_up_store(str(tmp_path / "store"), rot_keep_days=days)
    assert not list(tmp_path.iterdir())
