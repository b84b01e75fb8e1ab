"""The writer, the journal, the snapshots and the shared orbits."""

import threading
from pathlib import Path

import numpy as np
import pytest

from ionowatch import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.day import ResultSource
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import writer as writer_module
from ionowatch.pipeline.store.live import Batch
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.run.standalone.journal import Journal
from ionowatch.run.standalone.snapshots import FORMAT, read_snapshot, spool_snapshot
from ionowatch.sources.streams.orbits import LiveOrbits
from tests.made import satellite, together
from tests.run.standalone.rig import simulation, stored
from tests.runs import assert_same_rows, run

FORMAT_1 = Path(__file__).with_name("state-format-1")


def made_up(first_s, stop_s):
    times_s = np.arange(first_s, stop_s)
    return together(
        *(satellite(times_s, 20 + np.sin(times_s / (200 + 9 * n)), f"G0{n}") for n in range(1, 5))
    )


def waited(writer, **options):
    done = threading.Event()
    writer.save("test", done.set, **options)
    return done.wait(0.5 if options.get("needs_store", True) and writer.fault else 60)


def test_a_snapshot_that_waits_leaves_the_last_in_place_and_no_file_of_its_own(tmp_path):
    path, values = tmp_path / "BELE.npz", np.arange(5)
    spool_snapshot(path, {"values": values})()
    write = spool_snapshot(path, {"values": values + 1})
    spool_snapshot(path, {"values": values + 2})  # given up before its turn

    assert list(tmp_path.iterdir()) == [path]
    assert read_snapshot(path)["values"].tolist() == [0, 1, 2, 3, 4]
    write()
    assert read_snapshot(path)["values"].tolist() == [1, 2, 3, 4, 5]


def batch(station):
    values = run(made_up(0, 301), ["roti"])
    return Batch(ResultSource(station, Settings(), False, (0, 0, 0)), values)


def test_rows_wait_for_a_store_that_is_away_and_state_waits_for_them(store, monkeypatch, caplog):
    monkeypatch.setattr(writer_module, "MAX_ROWS", 10)
    store.client.command("RENAME TABLE indices_raw TO away")
    writer = Writer(store)
    writer.put(batch("A"))
    while not writer.fault:
        waited(writer, needs_store=False)
    assert not waited(writer)
    for station in "BC":
        writer.put(batch(station))
    assert (writer.waiting_rows, writer.dropped_rows, "being dropped" in caplog.text) == (8, 4, True)

    store.client.command("RENAME TABLE away TO indices_raw")
    writer.close()
    assert (len(stored(store)), writer.fault) == (8, "")


def test_a_store_that_hangs_is_said_and_does_not_keep_up_from_stopping(store, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(writer_module, "_TIMEOUT_S", 0.1)
    monkeypatch.setattr(writer_module, "insert_batches", lambda *_: freed.wait())
    writer = Writer(store)
    writer.put(batch("A"))
    writer.close()
    assert (writer.waiting_rows, "doesn't answer" in writer.fault) == (4, True)
    freed.set()


def test_a_journal_gives_what_comes_before_a_cut(tmp_path):
    journal = Journal(tmp_path)
    for first_s in (0, 10, 20):
        journal.append(made_up(first_s, first_s + 10))
    journal.turn()
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-7])
    (block,) = Journal(tmp_path).blocks()
    assert_same_rows(block, made_up(0, 20))


def test_snapshots_that_cannot_be_used(tmp_path, caplog):
    np.savez(tmp_path / "new.npz", format=FORMAT + 1)
    with pytest.raises(InputError, match="from a newer ionowatch"):
        read_snapshot(tmp_path / "new.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "new.npz").read_bytes()[:-30])
    assert (read_snapshot(tmp_path / "cut.npz"), "damaged" in caplog.text) == (None, True)


def test_state_of_format_1_carries_on(tmp_path, store):
    """The files hold the first 400 s of `made_up`: 380 in the snapshot, and the rest in the journal."""
    for path in FORMAT_1.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    writer = Writer(store)
    pipeline = DurablePipeline("TEST", Settings(), INDEX_NAMES[:11], tmp_path, writer)
    pipeline.recover()
    pipeline.push(made_up(400, 901))
    found = pipeline.latest.archived()
    writer.close()
    expected = run(made_up(0, 901), INDEX_NAMES[:11])
    assert len(found) > 100
    assert_same_rows(
        found, expected[(expected.gps_ms >= found.gps_ms[0]) & (expected.gps_ms <= pipeline.last_ms)]
    )


def test_ephemerides_are_kept_within_bounds():
    record, orbits = simulation().orbits.kepler[:1], LiveOrbits(Orbits())
    for hour in range(100):
        later = record.copy()
        later["gps_ms"] += 3_600_000 * hour
        orbits.hear(Orbits.of(later))
    assert (
        orbits.heard.kepler["gps_ms"].tolist() == (record["gps_ms"] + 3_600_000 * np.arange(84, 100)).tolist()
    )
