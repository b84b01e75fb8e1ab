"""Streams that lie for a moment, dated by the wall clock. `up` and ingest follow them with the same code."""

import asyncio
import math
import re
from datetime import datetime, timedelta

import pytest

from ionowatch.gnss.time import DAY_MS, MINUTE_MS, format_time
from ionowatch.pipeline.ingest.rtcm.parsing import EPHEMERIDES
from ionowatch.simulate import Scenario, Simulation, encode, present_gps_ms
from ionowatch.simulate.caster import Caster
from tests.pipeline.ingest.rtcm.streams import number_of, payloads
from tests.run.cluster.soak.lies import ahead, next_week, rewritten, turned
from tests.run.standalone.rig import Scripted, caster_at, config_of, has, running
from tests.waiting import until


class Sky:
    """Two stations' last 20 minutes."""

    def __init__(self):
        self.start_ms = present_gps_ms() // (5 * MINUTE_MS) * 5 * MINUTE_MS - 20 * MINUTE_MS
        start = datetime(1980, 1, 6) + timedelta(milliseconds=self.start_ms)
        self.simulation = Simulation(
            Scenario(start, 0.5, 1, stations=2, systems="GRE", code_jumps=False, gaps=False)
        )

    def sent(self, first_s, stop_s, station="SIM1", change=lambda payload: payload):
        stream = encode(
            self.simulation, station, self.start_ms + 1000 * first_s, self.start_ms + 1000 * stop_s
        )
        return rewritten(stream, change)

    def follow(self, folder, store, stop_s=900, after=None, **streams):
        """Runs until every stream has reached that second. `after` names one that the others wait for."""

        async def main():
            feeds = [Scripted(name, stream) for name, stream in streams.items()]
            for feed in feeds:
                if after and feed is not feeds[list(streams).index(after)]:
                    feed.stream = waiting(feed.stream)
            async with Caster(feeds) as server:
                config = config_of(folder / "state", caster_at(server.port, *streams, date=None))
                async with running(config, store) as monitor:
                    monitors.append(monitor)
                    last_gps = format_time(self.start_ms + 1000 * (stop_s - 1))
                    await until(lambda: all(has(monitor, name, last_gps=last_gps) for name in streams))
                    return {each.station: each for each in monitor.statuses()}

        def waiting(stream):
            async def later():
                await until(
                    lambda: (
                        monitors
                        and after in monitors[0].stations
                        and monitors[0].stations[after].sink.last_ms
                    )
                )
                async for part in stream():
                    yield part

            return later

        monitors = []
        return asyncio.run(main())

    def systems(self, store, first_s, station="SIM1"):
        """The systems that have σφ in the minute from that second."""
        start = format_time(self.start_ms + 1000 * first_s).replace("T", " ")
        where = f"index = 'sigma_phi' AND station = '{station}' AND start_gps = '{start}'"
        found = store.client.query(f"SELECT DISTINCT left(satellite, 1) FROM indices WHERE {where}")
        return {letter for (letter,) in found.result_rows}


@pytest.fixture(scope="module")
def sky():
    return Sky()


@pytest.mark.parametrize(
    ("by_ms", "epochs"), [(30 * MINUTE_MS, 12), (DAY_MS, 6), (DAY_MS, 150), (2 * DAY_MS, 12)]
)
def test_tags_that_run_ahead_are_dropped_and_every_system_comes_back(sky, tmp_path, store, by_ms, epochs):
    stream = sky.sent(0, 300) + sky.sent(300, 300 + epochs, change=ahead(by_ms)) + sky.sent(300 + epochs, 900)
    status = sky.follow(tmp_path, store, SIM1=stream)["SIM1"]
    assert status.future_time_tags >= 2 * epochs
    assert sky.systems(store, 540) == sky.systems(store, 120) >= {"G", "E"}
    (latest,) = store.client.query("SELECT toString(max(start_gps)) FROM indices").result_rows[0]
    assert latest <= format_time(sky.start_ms + 900_000).replace("T", " ")


@pytest.mark.parametrize("has_own", [True, False])
def test_ephemerides_of_next_week_do_not_stick(sky, tmp_path, store, has_own):
    def sound(payload):
        return payload if has_own or number_of(payload) not in EPHEMERIDES else None

    stream = (
        sky.sent(0, 200, change=sound)
        + sky.sent(200, 201, change=lambda each: next_week(each) if number_of(each) == 1019 else None)
        + sky.sent(200, 900, change=sound)
    )
    statuses = sky.follow(tmp_path, store, after="SIM2", SIM1=stream, SIM2=sky.sent(0, 900, "SIM2"))
    assert statuses["SIM1"].state == "live" and "G" in sky.systems(store, 600)


@pytest.mark.parametrize("first", ["SIM1", "SIM2"])
def test_wrong_ephemerides_of_one_stream_harm_no_other(sky, tmp_path, store, caplog, first):
    streams = {"SIM1": sky.sent(0, 900, change=turned), "SIM2": sky.sent(0, 900, "SIM2")}
    sky.follow(tmp_path, store, after=first, **streams)
    assert "G" in sky.systems(store, 780, "SIM2")
    assert re.search(r"SIM1: its ephemerides of G\d\d.* contradict", caplog.text)


@pytest.mark.parametrize("is_real", [False, True])
def test_a_position_that_moves_is_tested_against_the_codes(sky, tmp_path, store, caplog, is_real):
    one, other = (sky.simulation.stations[name].position_m for name in ("SIM1", "SIM2"))
    elsewhere = next(each for each in payloads(sky.sent(0, 1, "SIM2")) if number_of(each) in (1005, 1006))
    later = sky.sent(
        300,
        900,
        "SIM2" if is_real else "SIM1",
        lambda each: elsewhere if number_of(each) in (1005, 1006) else each,
    )
    sky.follow(tmp_path, store, SIM1=sky.sent(0, 300) + later)
    (stored_m,) = store.client.query("SELECT x_m, y_m, z_m FROM stations").result_rows
    assert math.dist(stored_m, other if is_real else one) < 100
    assert ("so it starts afresh" in caplog.text, "from where its codes put it" in caplog.text) == (
        is_real,
        not is_real,
    )
    assert is_real or sky.systems(store, 300) == sky.systems(store, 120)
