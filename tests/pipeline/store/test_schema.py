import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from ionowatch.errors import InputError
from ionowatch.model.tables import TABLES, Rot
from ionowatch.pipeline.store import StoreAccess, open_existing, open_store, schema
from ionowatch.pipeline.store.alerts import ALERTS_TABLE
from ionowatch.pipeline.store.rows import INDICES_TABLE, STATIONS_TABLE, sql_table
from ionowatch.pipeline.store.schema import LEDGER, Migration, migrations
from tests.products.csv.days import hours, made_up_day

# Stores in the field were made by these texts. Add a line for a new file, and never change one.
RELEASED = {
    "0001_results.sql": "677953c6d5cd52ccb8d3805a9a6710438db719dde4222275e90ef418a7649bb4",
    "0002_alerts.sql": "d58477f7d48ceb1bf5709775ff643f1025fccb1b422f522d401426099a5ec305",
    "0003_small_blocks.sql": "559b628e4140ddcdd58d8affa86b661da1a9ea81af0b3b0672726688a8e4bef2",
}


def ledger(store):
    return [number for (number,) in store.client.query(f"SELECT number FROM {LEDGER} FINAL").result_rows]


def test_no_migration_was_changed():
    assert {step.name: hashlib.sha256(step.text.encode()).hexdigest() for step in migrations()} == RELEASED
    assert [step.number for step in migrations()] == list(range(1, len(RELEASED) + 1))


def test_inserts_state_the_types_that_the_tables_have(store):
    for table in (INDICES_TABLE, *map(sql_table, TABLES.values()), STATIONS_TABLE, ALERTS_TABLE):
        described = store.client.query(f"DESCRIBE {table.name}").result_rows
        assert {name: kind for name, kind, *_ in described} == table.types | {"version": "UInt64"}


def test_the_index_table_has_small_blocks(store):
    assert "min_compress_block_size = 16384" in store.client.command("SHOW CREATE TABLE indices_raw")


def test_many_can_open_a_new_store_at_once(dsn):
    with ThreadPoolExecutor(4) as pool:
        stores = list(pool.map(open_store, [dsn] * 4))
    for store in stores:
        with store:
            store.write_day(made_up_day(hours(0, 1)))
            assert len(ledger(store)) == len(RELEASED)


def test_a_migration_cut_short_after_any_statement_is_finished_later(dsn, monkeypatch):
    whole = Migration.statements

    def cut_short(step):
        yield from whole(step)[:count]
        raise KeyboardInterrupt

    for count in range(len(whole(migrations()[0])) + 1):  # noqa: B007, cut_short reads it
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Migration, "statements", cut_short)
            open_store(dsn)
    with open_store(dsn) as store:
        store.write_day(made_up_day(hours(0, 1)))
        assert len(ledger(store)) == len(RELEASED)


def test_a_later_release_upgrades_the_store_and_this_one_then_refuses_it(dsn, monkeypatch):
    day = made_up_day(hours(0, 1))
    with open_store(dsn) as store:
        store.write_day(day)
    number = len(RELEASED) + 1
    later = Migration(number, "later.sql", "-- a; b\nALTER TABLE rot_raw ADD COLUMN IF NOT EXISTS n UInt8;\n")
    with monkeypatch.context() as patch:
        patch.setattr(schema, "migrations", lambda: [*migrations(), later])
        with open_store(dsn) as store:
            assert max(ledger(store)) == number
            assert store.client.command("SELECT countIf(n = 0) FROM rot_raw") == len(day.tables[Rot])
    with pytest.raises(InputError, match=f"schema {number}.*Upgrade ionowatch"):
        open_store(dsn)


def test_a_store_of_the_first_release_opens_whole_for_reading(dsn, monkeypatch):
    day = made_up_day(hours(0, 1))
    with pytest.raises(InputError, match="no store here yet"):
        open_existing(dsn, StoreAccess())
    with monkeypatch.context() as patch:
        patch.setattr(schema, "migrations", lambda: migrations()[:1])
        with open_store(dsn) as store:
            store.write_day(day)
    with open_existing(dsn, StoreAccess()) as store:
        assert store.client.command("SELECT count() FROM indices") == len(day.values)
        assert store.client.command("SELECT count() FROM alerts") == 0


def test_tables_that_are_not_ours_are_left_alone(dsn):
    with open_store(dsn) as store:
        store.client.command(f"DROP TABLE {LEDGER}")
    with pytest.raises(InputError, match="table alert_arrivals that ionowatch didn't make"):
        open_store(dsn)
