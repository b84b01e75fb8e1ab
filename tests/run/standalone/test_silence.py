"""What `up` says of stations with no values: in their state, in an alert and in its metrics."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np

from ionowatch.gnss.signals import ROLE, SECOND
from ionowatch.model.day import Results, ResultSource
from ionowatch.model.readings import Selection
from ionowatch.model.ring_buffer import LIVE
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.ntrip import NtripAccount
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import active_alerts
from ionowatch.query.alerts.dispatcher import AlertDispatcher
from ionowatch.query.alerts.rules import Alerting, AlertSettings
from ionowatch.query.hub import Hub
from ionowatch.query.live_values import LiveValues
from ionowatch.run.pipeline import Pipeline
from ionowatch.run.standalone.metrics import exposition
from ionowatch.run.standalone.publisher import Publisher
from ionowatch.simulate.caster import Account, Caster
from ionowatch.v1 import api_pb2 as api
from tests.run.cluster.rig import station
from tests.run.standalone.rig import Scripted, caster_at, config_of, sent, simulation
from tests.waiting import until

QUICK = Alerting((), AlertSettings(1.5))


@asynccontextmanager
async def publishing(config, store):
    publisher = Publisher(config, store, hub := Hub())
    task = asyncio.create_task(publisher.run())
    try:
        yield publisher, hub
    finally:
        task.cancel()
        await asyncio.wait([task])


async def is_told(publisher, hub, dsn, name, reason):
    def stored():
        with open_store(dsn) as store:
            return {(each.station, each.reason, each.system) for each in active_alerts(store)}

    sample = f'ionowatch_station_silent{{reason="{reason}",station="{name}",system=""}} 1.0'
    states = {each.name: (each.state, each.reason) for each in hub.stations()}
    return (
        states.get(name) == (api.STATION_STATE_STALE, reason)
        and sample in exposition(publisher).decode()
        and (name, reason, "") in await asyncio.to_thread(stored)
    )


def test_a_patterns_stations_are_stale_after_a_restart_with_the_caster_down(tmp_path, store, server_dsn):
    async def main():
        async with Caster([Scripted("SIM1", sent(0, 2))]) as server:
            config = config_of(tmp_path, caster_at(server.port, "SIM*"))
            async with publishing(config, store) as (_, hub):
                await until(lambda: [each.state for each in hub.stations()] == [api.STATION_STATE_LIVE])
        async with publishing(config, store) as (_, hub):
            await until(lambda: [each.state for each in hub.stations()] == [api.STATION_STATE_STALE])
        async with publishing(replace(config, alerting=QUICK), store) as running:
            await until(lambda: is_told(*running, server_dsn, "SIM1", "not connected"))

    asyncio.run(main())


def test_a_stream_that_stays_waiting_is_silent_like_any_other(tmp_path, store, server_dsn):
    async def main():
        feeds = [Scripted(name, sent(0, 2, name)) for name in ("SIM1", "SIM2")]
        async with Caster(feeds, account=Account("ana", "secret")) as server:
            caster = caster_at(server.port, "SIM1", "SIM2", account=NtripAccount("ana", "secret", 1))
            async with publishing(config_of(tmp_path, caster, alerting=QUICK), store) as running:
                await until(lambda: is_told(*running, server_dsn, "SIM2", "waiting"))

    asyncio.run(main())


def test_roti_stays_on_the_map_through_a_restart(tmp_path, store):
    """The 15 s in between are lost, so the same seconds of the next minutes lack two ROT of five."""
    shown, start_ms = {}, simulation().scenario.start_ms

    class Paced(Scripted):
        async def stream(self):
            for second in range(375, 500):
                yield sent(second / 60, (second + 1) / 60)
                await until(lambda second=second: second < 377 or last_s() >= second)  # two bear out the gap
                shown[second] = set(hub.newest(Selection(["roti"]), [api.STATION_STATE_LIVE]).rows.satellite)

    def last_s():
        return (
            max((each.sink.last_ms - start_ms for each in publisher.monitor.stations.values()), default=0)
            // 1000
        )

    async def main():
        nonlocal publisher, hub
        for feed, is_over in (
            (Scripted("SIM1", sent(0, 6)), lambda: last_s() == 359),
            (Paced("SIM1", sent(0, 1)), lambda: 499 in shown),
        ):
            async with (
                Caster([feed]) as server,
                publishing(config_of(tmp_path, caster_at(server.port, "SIM1")), store) as (publisher, hub),
            ):
                await until(is_over)

    publisher = hub = None
    asyncio.run(main())
    lasting = shown[377] & shown[499]
    assert len(lasting) >= 5 and all(shown[second] >= lasting for second in range(377, 500))


def test_a_receiver_that_slips_all_the_time_is_named_unfit():
    origin, rows = station("SIM1")
    slips = np.random.default_rng(1).integers(-40, 40, len(rows))[:, None] * (ROLE[rows.signal] == SECOND)
    step = Pipeline(Settings(), ["roti"], LIVE).push(replace(rows, phase_cycles=rows.phase_cycles + slips))
    hub, source = Hub(), ResultSource("SIM1", Settings(), False, origin.position_m)
    live = LiveValues(hub, AlertDispatcher(QUICK, None, None))
    live.publish(source, step.values, "", True, ["roti"])
    live.judge(source, Results(step.values, step.tables))
    assert [each.reason for each in hub.stations()] == ["unfit"]
