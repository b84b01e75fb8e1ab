import asyncio
import errno
import logging
import math
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest

import ionowatch
from ionowatch.config import OrbitsConfig, StationConfig
from ionowatch.gnss.geometry import from_geodetic, to_geodetic
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import date_ms, format_time, to_datetimes
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.ntrip import NtripAccount
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.rtcm.frames import find_frames
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.standalone import durable_pipeline
from ionowatch.run.standalone import monitor as monitor_module
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.run.standalone.journal import Journal
from ionowatch.simulate import caster as simulated
from ionowatch.simulate import write
from ionowatch.simulate.caster import Caster, replay_feed
from ionowatch.sources.streams import epoch_buffer as held
from ionowatch.sources.streams import orbits as forecast_module
from ionowatch.sources.streams import rtcm_stream as relay
from ionowatch.sources.streams import time_check
from tests.run.standalone.rig import (
    Scripted,
    assert_same_table,
    caster_at,
    config_of,
    has,
    in_order,
    last_gps,
    processed,
    running,
    sent,
    simulation,
    status,
    stored,
)
from tests.runs import locate, run
from tests.waiting import until

EPHEMERIDES, POSITIONS = (1019, 1020, 1042, 1044, 1045, 1046), (1005, 1006)


def only(stream, wanted):
    frames = (
        stream[start - 3 : stop + 3] for start, stop in find_frames(np.frombuffer(stream, np.uint8), True)[0]
    )
    return b"".join(frame for frame in frames if wanted(frame[3] << 4 | frame[4] >> 4))


def follow(folder, store, feeds, condition, caster=lambda port: caster_at(port, "SIM1"), **options):
    """Runs the monitor until `condition` holds, and returns each stream's status at that moment."""

    async def main():
        async with (
            Caster(feeds) as server,
            running(config_of(folder / "state", caster(server.port), **options), store) as monitor,
        ):
            await until(lambda: condition(monitor))
            return {each.station: each for each in monitor.statuses()}

    return asyncio.run(main())


def reaches(minute, station="SIM1"):
    return lambda monitor: has(monitor, station, last_gps=last_gps(minute))


@pytest.mark.parametrize(("name", "last"), [("STR24", "00:09:02"), ("STR17", "00:09:03")])
def test_a_real_capture_over_a_socket_stores_the_rows_of_process(
    data, tmp_path, store, monkeypatch, name, last
):
    """These cross the end of a GPS week."""
    path, day, live = data / f"rtcm/week-rollover-{name}.rtcm3", date(2018, 7, 14), []
    if name == "STR24":
        monkeypatch.setattr(held, "_BACKLOG_MS", math.inf)  # each chunk is worked on as it comes

    async def main():
        async with Caster([replay_feed("STR", path.read_bytes(), math.inf, pieces_seed=1)]) as server:
            config = config_of(tmp_path, caster_at(server.port, "STR", date=day), record=tmp_path / "raw")
            async with running(config, store, on_values=lambda _, values: live.append(values)) as monitor:
                await until(lambda: has(monitor, "STR", last_gps=f"2018-07-15T{last}"))

    asyncio.run(main())
    with pytest.warns(ionowatch.InputWarning):
        expected = ionowatch.process(path, date=day, station="STR")
        recorded = ionowatch.process(tmp_path / "raw")
    assert len(expected["value"]) > 600
    assert_same_table(stored(store), expected)
    assert sorted(file.name for file in (tmp_path / "raw/STR").iterdir()) == [
        "STR_2018-07-14.rtcm3",
        "STR_2018-07-15.rtcm3",
    ]
    assert_same_table(recorded, expected)

    values = Values.join(live)
    if name == "STR24":
        assert len(np.unique(values.gps_ms)) > 1050
    values, table = values.archived(), in_order(expected).set_index(["index", "satellite", "start_gps"])
    keys = zip(
        np.array(INDEX_NAMES)[values.index],
        NAMES[values.satellite],
        to_datetimes(values.start_ms),
        strict=True,
    )
    assert len(values) > 0.9 * len(table)
    np.testing.assert_array_equal(table.loc[list(keys), "value"], values.value)


@pytest.mark.parametrize("between", [[], [None] * 3], ids=["stalls", "then closes at once"])
def test_a_caster_that_stalls(tmp_path, store, between, caplog):
    feed = Scripted("SIM1", sent(0, 9.5), *between, sent(10, 20))
    follow(tmp_path, store, [feed], reaches(20), lambda port: caster_at(port, "SIM1", silence_s=0.7))
    assert_same_table(stored(store), processed(tmp_path, "SIM1", sent(0, 9.5), sent(10, 20)))
    assert feed.connections >= 2 + len(between)
    assert "SIM1: " in caplog.text


def test_a_caster_that_restarts(tmp_path, store):
    async def main():
        first = await Caster([Scripted("SIM1", sent(0, 8))]).__aenter__()
        async with running(config_of(tmp_path, caster_at(first.port, "SIM1")), store) as monitor:
            await until(lambda: reaches(8)(monitor))
            await first.__aexit__(None, None, None)
            await until(lambda: "refused" in status(monitor, "SIM1").detail)
            async with Caster([Scripted("SIM1", sent(11, 20))], first.port):
                await until(lambda: reaches(20)(monitor))

    asyncio.run(main())
    assert_same_table(stored(store), processed(tmp_path, "SIM1", sent(0, 8), sent(11, 20)))


def test_the_open_windows_of_a_silent_station_are_stored(tmp_path, store, server_dsn):
    expected = processed(tmp_path, "SIM1", sent(0, 11.1))
    assert "aatr" in expected["index"]  # its hour is still open
    feed = Scripted("SIM1", sent(0, 11.1))
    with open_store(server_dsn) as reader:

        def done(monitor):
            return len(stored(reader)) == len(expected["value"])

        found = follow(tmp_path, store, [feed], done, lambda port: caster_at(port, "SIM1", silence_s=0.5))
    assert found["SIM1"].state != "live"


def test_stations_that_fail_hold_up_no_other(tmp_path, store, caplog):
    noisy = sent(0, 1, "SIM2") + b"noise" + sent(1, 2, "SIM2")[:5000] + b"\xff" + sent(1, 2, "SIM2")[5001:]
    feeds = [Scripted("SIM1", sent(0, 6)), Scripted("SIM2", noisy), Scripted("DEAD", b"", b"", sent(0, 1))]

    def done(monitor):
        return reaches(6)(monitor) and reaches(2, "SIM2")(monitor) and "SIM" in status(monitor, "SIM7").detail

    found = follow(tmp_path, store, feeds, done, lambda port: caster_at(port, "SIM7", "DEAD", "SIM2", "SIM1"))
    assert (found["SIM1"].state, found["DEAD"].state) == ("live", "no epochs")
    assert set(found["SIM1"].worst) == {"roti", "sigma_phi"}
    assert (found["SIM1"].bad_crc, found["SIM2"].bad_crc) == (0, 1)
    assert found["SIM2"].noise_bytes > 5
    assert "SIM7: " in caplog.text


def test_a_wrong_password_is_named_and_not_shown(tmp_path, store, caplog):
    caplog.set_level(logging.DEBUG)

    async def main():
        async with Caster(
            [Scripted("SIM1", sent(0, 1))], account=simulated.Account("ana", "right")
        ) as server:
            config = config_of(
                tmp_path, caster_at(server.port, "SIM1", account=NtripAccount("ana", "wr0ng-secret"))
            )
            async with running(config, store) as monitor:
                await until(lambda: status(monitor, "SIM1") and "password" in status(monitor, "SIM1").detail)

    asyncio.run(main())
    assert "password" in caplog.text
    assert "wr0ng-secret" not in caplog.text + (tmp_path / "status.json").read_text()


def roti(table):
    table = pd.DataFrame(table)
    return in_order(table[table["index"] == "roti"])


def test_a_relay_s_ephemerides_serve_a_station_that_sends_none(tmp_path, store):
    bare = only(sent(0, 12), lambda number: number not in EPHEMERIDES)
    relay = Scripted("EPH", only(sent(0, 12, "SIM2"), lambda number: number in EPHEMERIDES))

    class Later(Scripted):
        async def stream(self):
            await asyncio.sleep(0.5)
            async for piece in super().stream():
                yield piece

    found = follow(
        tmp_path,
        store,
        [relay, Later("SIM1", bare)],
        reaches(12),
        lambda p: caster_at(p, "SIM1", ephemerides=("EPH",)),
    )
    assert found["EPH"].state == "relaying"
    assert_same_table(roti(stored(store)), roti(processed(tmp_path, "SIM1", sent(0, 12))))


@pytest.mark.parametrize("source", ["forecast", "files", "none"])
def test_sp3_fills_in_for_ephemerides(tmp_path, store, monkeypatch, source):
    write(replace(simulation().scenario, stations=1, interval_s=60), tmp_path / "files")
    orbits = OrbitsConfig(None, files=tuple((tmp_path / "files").glob("*SP3.gz")) * (source == "files"))
    fetches = []
    if source == "forecast":
        forecast = monitor_module.read_orbit_files((tmp_path / "files").glob("*SP3.gz"), pytest.fail)
        monkeypatch.setattr(forecast_module, "fetch_latest", lambda *_: fetches.append(1) or forecast)
        orbits = OrbitsConfig("template", refresh_minutes=0.001)
    feed = Scripted("SIM1", only(sent(0, 12), lambda number: number not in EPHEMERIDES))

    def done(monitor):
        return reaches(12)(monitor) and (source != "forecast" or len(fetches) > 2)

    found = follow(tmp_path, store, [feed], done, orbits=orbits)
    assert found["SIM1"].state == ("no orbits" if source == "none" else "live")
    if source != "none":
        expected = roti(processed(tmp_path, "SIM1", sent(0, 12)))
        np.testing.assert_array_equal(roti(stored(store))["value"], expected["value"])


def test_the_codes_overrule_a_position_that_is_far_off(tmp_path, store, caplog):
    stream = only(sent(0, 6), lambda number: number not in POSITIONS)
    follow(tmp_path, store, [Scripted("SIM1", stream, position_m=from_geodetic(-12, -48))], reaches(6))
    (stored_m,) = store.client.query("SELECT x_m, y_m, z_m FROM stations").result_rows
    assert math.dist(stored_m, simulation().stations["SIM1"].position_m) < 100
    assert caplog.text.count("km from where its codes put it") == 1
    assert store.client.query("SELECT DISTINCT position FROM quality").result_rows == [("replaced",)]


@pytest.mark.parametrize("source", ["stream", "settings", "sourcetable", "none"])
def test_where_the_position_comes_from(tmp_path, store, source):
    true_m = simulation().stations["SIM1"].position_m
    listed_m = from_geodetic(*(round(deg, 2) for deg in to_geodetic(true_m)))
    # These are too near for the codes to overrule.
    places = {"stream": true_m, "settings": (true_m[0] + 500, *true_m[1:]), "sourcetable": listed_m}
    stream = only(sent(0, 6), lambda number: source == "stream" or number not in POSITIONS)
    feed = Scripted("SIM1", stream, position_m=None if source == "none" else places["sourcetable"])
    stations = {"SIM1": StationConfig(places["settings"])} if source in ("stream", "settings") else {}

    def done(monitor):
        return has(monitor, "SIM1", state="no position") if source == "none" else reaches(6)(monitor)

    found = follow(tmp_path, store, [feed], done, stations=stations)
    rows = store.client.query("SELECT x_m, y_m, z_m FROM stations").result_rows
    if source == "none":
        assert (rows, "[stations.SIM1]" in found["SIM1"].detail) == ([], True)
    else:
        assert math.dist(rows[0], places[source]) < 1


def test_patterns_choose_from_the_sourcetable(tmp_path, store):
    feeds = [Scripted(name, sent(0, 2)) for name in ("AAAA0", "BBBB0", "CCCC0")]

    def done(monitor):
        return reaches(2, "AAAA")(monitor) and reaches(2, "CCCC")(monitor)

    assert set(follow(tmp_path, store, feeds, done, lambda p: caster_at(p, "*0", exclude=("B*",)))) == {
        "AAAA",
        "CCCC",
    }


@pytest.mark.parametrize("mask", [35, 30])
def test_state_survives_a_restart_unless_the_settings_change(tmp_path, store, mask, caplog):
    follow(tmp_path, store, [Scripted("SIM1", sent(0, 15))], reaches(15))
    found = follow(
        tmp_path, store, [Scripted("SIM1", sent(15, 16))], reaches(16), settings=Settings(mask=mask)
    )
    assert ("fp_station" in found["SIM1"].worst) == (mask == 35)
    assert ("Its earlier rows have the label 'v1 simulated'" in caplog.text) == (mask != 35)
    if mask == 35:
        assert_same_table(stored(store), processed(tmp_path, "SIM1", sent(0, 15), sent(15, 16)))


@pytest.mark.filterwarnings("ignore::ionowatch.InputWarning")
def test_a_restart_on_real_msm4_after_midnight_leaves_no_seam(data, tmp_path, store):
    """MSM4 has no GLONASS channels, and the stream tells them only now and then."""
    path, day = data / "rtcm/week-rollover-STR24.rtcm3", date(2018, 7, 14)
    content, decoder, cut = path.read_bytes(), RtcmDecoder(date_ms(day) + 80_000_000), 0
    for _, stop in find_frames(np.frombuffer(content, np.uint8), True)[0]:
        decoder.feed(content[cut : stop + 3])
        cut = stop + 3
        if format_time(decoder.last_ms) == "2018-07-15T00:02:30":
            break
    for part, last in ((content[:cut], "00:02:30"), (content[cut:], "00:09:02")):
        done = partial(has, station="STR", last_gps=f"2018-07-15T{last}")
        caster = lambda port: caster_at(port, "STR", date=day)  # noqa: E731
        follow(tmp_path, store, [Scripted("STR", part)], done, caster, record=tmp_path / "raw")
    expected = ionowatch.process(path, date=day, station="STR")
    assert_same_table(stored(store), expected)
    assert_same_table(ionowatch.process(tmp_path / "raw"), expected)


def test_a_replay_with_no_date_is_not_stored_as_this_week(data, tmp_path, store):
    feed = Scripted("SIM1", (data / "rtcm/week-rollover-STR24.rtcm3").read_bytes())
    done = partial(has, station="SIM1", state="wrong date")
    found = follow(tmp_path, store, [feed], done, lambda port: caster_at(port, "SIM1", date=None))
    assert "are of 2018-07-1" in found["SIM1"].detail
    assert not len(stored(store))


def test_epochs_that_come_again_are_left_out_and_said(tmp_path, store, caplog):
    follow(tmp_path, store, [Scripted("SIM1", sent(0, 12))], reaches(12))
    follow(tmp_path, store, [Scripted("SIM1", sent(3, 7))], partial(has, station="SIM1", state="repeating"))
    assert "repeats epochs" in caplog.text
    assert_same_table(stored(store), processed(tmp_path, "SIM1", sent(0, 12)))


def test_a_live_stream_that_ran_ahead_of_the_clock_starts_afresh(tmp_path, store, monkeypatch, caplog):
    now_ms = simulation().scenario.start_ms + 120_000
    for module in (relay, time_check):
        monkeypatch.setattr(module, "from_unix_s", lambda _: now_ms)
    for span in ((20, 22), (0, 2)):
        feeds = [Scripted("SIM1", sent(*span))]
        follow(tmp_path, store, feeds, reaches(span[1]), lambda port: caster_at(port, "SIM1", date=None))
    assert "starts afresh" in caplog.text


def test_windows_that_were_open_at_a_kill_are_stored_when_the_settings_have_changed(tmp_path, store):
    block = RtcmDecoder(simulation().scenario.start_ms).feed(sent(0, 16.5)).observations
    rows = locate(block, position_m := simulation().stations["SIM1"].position_m, simulation().orbits)
    writer = Writer(store)
    killed = DurablePipeline("SIM1", Settings(), ["roti"], tmp_path, writer)
    killed.start(position_m, False)
    killed.push(rows)
    DurablePipeline("SIM1", Settings(mask=20), ["roti"], tmp_path, writer).recover()
    writer.close()
    found = store.client.query("SELECT value FROM indices WHERE settings = 'v1'").result_columns[0]
    assert (
        sorted(found) == sorted(run(rows, ["roti"]).value)
        and run(rows, ["roti"]).gps_ms[-1] > rows.gps_ms[-1]
    )


def test_a_journal_with_a_hole_is_not_replayed(tmp_path, store, monkeypatch):
    block = RtcmDecoder(simulation().scenario.start_ms).feed(sent(0, 13)).observations
    rows = locate(block, position_m := simulation().stations["SIM1"].position_m, simulation().orbits)
    writer = Writer(store)
    killed = DurablePipeline("SIM1", Settings(), INDEX_NAMES, tmp_path, writer)
    killed.start(position_m, False)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(durable_pipeline, "spool_snapshot", full)
    for minute, piece in enumerate(rows.split(60_000)):
        with monkeypatch.context() as disk:
            if minute in (7, 8):
                disk.setattr(Journal, "append", full)
            killed.push(piece)
    writer.close()
    before, writer = stored(store), Writer(store)
    DurablePipeline("SIM1", Settings(), INDEX_NAMES, tmp_path, writer).recover()
    writer.close()
    assert_same_table(stored(store), before)
    assert killed.unsaved_epochs == 120
