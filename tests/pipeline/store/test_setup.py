import subprocess
import sys
from dataclasses import replace

import pytest

from ionowatch.errors import InputError
from ionowatch.pipeline.store import open_store, schema, set_up_store
from ionowatch.pipeline.store.schema import Migration, migrations
from tests.products.csv.days import hours, made_up_day

LATER = Migration(len(migrations()) + 1, "later.sql", "ALTER TABLE rot_raw ADD COLUMN IF NOT EXISTS n UInt8;")


def test_setup_says_what_it_did_and_then_what_it_found(dsn):
    first, second = (set_up_store(dsn, keep_days=400, rot_keep_days=1) for _ in range(2))
    assert first[0].startswith("Made the database")
    assert first[1] == "Applied 0001_results.sql."
    assert "rot_raw now keeps its rows for 1 day. It kept them for ever." in first
    assert second[0].startswith("Found the database")
    assert second[1] == f"The schema is up to date, at number {len(migrations())}."
    assert {"indices_raw keeps its rows for 400 days.", "rot_raw keeps its rows for 1 day."} <= set(second)


def test_without_migrating_a_missing_store_stays_missing(dsn, tmp_path):
    with pytest.raises(InputError, match=r"no store here yet.*`ionowatch setup`"):
        open_store(dsn, migrating=False)
    assert not list(tmp_path.iterdir())
    assert set_up_store(dsn)[0].startswith("Made")
    with open_store(dsn, migrating=False) as store:
        assert store.client.command("SELECT count() FROM indices") == 0


def test_without_migrating_an_older_and_a_newer_schema_are_refused(dsn, monkeypatch):
    set_up_store(dsn)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "migrations", lambda: [*migrations(), LATER])
        with pytest.raises(InputError, match=r"lacks later.sql. Run `ionowatch setup`\."):
            open_store(dsn, migrating=False)
        assert "Applied later.sql." in set_up_store(dsn)
    with pytest.raises(InputError, match="Upgrade ionowatch"):
        open_store(dsn, migrating=False)
    with pytest.raises(InputError, match="Upgrade ionowatch"):
        set_up_store(dsn)


_PENDING = "SELECT count() FROM system.mutations WHERE database = currentDatabase() AND NOT is_done"
_SET_UP = """
import sys
from ionowatch.pipeline.store import set_up_store
for days in sys.stdin:
    print(set_up_store(sys.argv[1], keep_days=int(days))[-1], flush=True)
"""


def test_many_processes_can_set_up_and_change_a_store_at_once(server_dsn):
    day = made_up_day(hours(0, 1))
    command = [sys.executable, "-c", _SET_UP, server_dsn]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    runs = [subprocess.Popen(command, **pipes) for _ in range(4)]
    try:
        for turn, (days, span) in enumerate([(9000, "for 9000 days"), (0, "for ever")] * 2):
            for run in runs:
                print(days, file=run.stdin, flush=True)
            assert all("keeps its rows" in run.stdout.readline() for run in runs)
            assert f"indices_raw keeps its rows {span}." in set_up_store(server_dsn, keep_days=days)
            with open_store(server_dsn, migrating=False) as store:
                assert store.client.command("SELECT count() FROM indices") == len(day.values) * turn
                assert days or store.client.command(_PENDING) == 0
                store.write_day(replace(day, station=f"S{turn}"))
    finally:
        for run in runs:
            run.communicate()
