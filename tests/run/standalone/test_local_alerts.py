"""Alerts in `up`, from a caster to the store and a webhook."""

import asyncio
from contextlib import asynccontextmanager
from datetime import date

import pytest

from ionowatch.config import OrbitsConfig
from ionowatch.errors import InputError
from ionowatch.gnss.time import HOUR_MS
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import active_alerts
from ionowatch.query.alerts import dispatcher as dispatcher_module
from ionowatch.query.alerts.rules import Alerting, AlertSettings, Rule
from ionowatch.query.alerts.webhook import body_of
from ionowatch.query.hub import Hub
from ionowatch.run.standalone.publisher import Publisher
from ionowatch.simulate.caster import Caster
from ionowatch.sources.streams import epoch_buffer as held
from ionowatch.v1.alerts_pb2 import AlertsFile
from tests.made import START_MS
from tests.query.alerts.rig import epochs_of, webhook
from tests.query.alerts.test_place_state import PLACE, Forecaster, at, outlook
from tests.run.standalone.rig import Scripted, caster_at, config_of, sent
from tests.waiting import until


@asynccontextmanager
async def publishing(config, store, forecast=None):
    publisher = Publisher(config, store, Hub(), forecast)
    task = asyncio.create_task(publisher.run())
    try:
        yield publisher.alerts.dispatcher
        assert not task.done(), task.exception()
    finally:
        task.cancel()
        await asyncio.wait([task])


def has_told_all(dispatcher):
    return not any(w.events or w.saved.unsent or w.saved.unposted for w in dispatcher.all_states())


def stored_alerts(dsn):
    query = (
        "SELECT station, rule, toString(raised_gps), toString(cleared_gps) FROM alerts ORDER BY raised_gps"
    )
    with open_store(dsn) as store:
        return store.client.query(query).result_rows


class Paced(Scripted):
    """A few epochs at a time, each lot once the last has been judged."""

    async def stream(self):
        for last_ms, part in self.lots:
            yield part
            while self.is_behind(last_ms):
                await asyncio.sleep(0.002)
        await asyncio.Event().wait()


def test_beles_night_raises_strong_fp_once_through_a_restart_and_dgars_day_raises_nothing(
    data, tmp_path, store, server_dsn, monkeypatch
):
    monkeypatch.setattr(held, "_GATHER_S", 0.001)
    days = {name: epochs_of(data, name) for name in ("BELE", "DGAR")}
    feeds = [Paced(name, b"".join(part for _, part in epochs[:9])) for name, epochs in days.items()]
    orbits = OrbitsConfig(None, files=(data / "bele_2024-010/brdc0100.24n.gz",))

    async def follow(hook, first_hour, last_hour):
        async with Caster(feeds) as caster:
            alerting = Alerting(settings=AlertSettings(webhook_url=hook.url))
            casters = caster_at(caster.port, *days, date=date(2024, 1, 10))
            async with publishing(
                config_of(tmp_path, casters, orbits=orbits, alerting=alerting), store
            ) as dispatcher:
                for feed, (name, (opening, *epochs)) in zip(feeds, days.items(), strict=True):
                    chosen = [
                        each for each in epochs if first_hour <= (each[0] - START_MS) / HOUR_MS < last_hour
                    ]
                    lots = [chosen[at : at + 10] for at in range(0, len(chosen), 10)]
                    feed.lots = [(lot[0][0], opening[1] + b"".join(part for _, part in lot)) for lot in lots]
                    feed.is_behind = lambda last_ms, name=name: (
                        dispatcher.state_of(name).saved.last_ms < last_ms
                    )
                await until(lambda: not any(feed.is_behind(feed.lots[-1][0]) for feed in feeds))
                await until(lambda: has_told_all(dispatcher))

    async def main():
        async with webhook() as hook:
            await follow(hook, 0, 2)
            assert hook.events() == [("BELE", "strong-fp", "raised")]
            await follow(hook, 2, 24)
        return hook

    hook = asyncio.run(main())
    assert hook.events() == [("BELE", "strong-fp", event) for event in ("raised", "cleared", "raised")]
    assert hook.taken[2]["raised_gps"] > "2024-01-10T23"  # the next night's bubbles
    night = hook.taken[1]
    assert night["raised_gps"] < "2024-01-10T01" and "2024-01-10T03" < night["cleared_gps"] < "2024-01-10T08"
    assert night["worst_value"] > 200
    first, *_ = stored_alerts(server_dsn)
    assert first[2:] == tuple(
        night[f"{what}_gps"].replace("T", " ") + ".000" for what in ("raised", "cleared")
    )


def test_a_silent_station_is_raised_once_and_cleared_when_it_is_back(tmp_path, store, server_dsn):
    async def run(hook, part, count, silent_after_s):
        feed = Scripted("SIM1", sent(0, 1))
        feed.parts = [part]
        async with Caster([feed]) as caster:
            alerting = Alerting((Rule("r", "roti", "strong"),), AlertSettings(silent_after_s, hook.url))
            async with publishing(
                config_of(tmp_path, caster_at(caster.port, "SIM1"), alerting=alerting), store
            ) as dispatcher:
                await until(
                    lambda: len(hook.taken) == count and dispatcher.state_of("SIM1").watch.quiet_s > 0.6
                )
                await until(lambda: has_told_all(dispatcher))

    async def main():
        async with webhook() as hook:
            await run(hook, b"", 1, 0.2)
            await run(hook, b"", 1, 0.2)
            await run(hook, sent(0, 1), 2, 1000)
            await run(hook, b"", 3, 0.2)
            (tmp_path / "alerts.binpb").write_bytes(b"damaged")
            await run(hook, b"", 4, 1000)  # the store still knows of the active one
        return hook.events()

    assert asyncio.run(main()) == [("SIM1", "silence", "raised"), ("SIM1", "silence", "cleared")] * 2
    assert [bool(row[3]) for row in stored_alerts(server_dsn)] == [True, True]


def test_an_expected_bubble_is_raised_and_cleared_once_through_restarts_and_a_lost_state(
    tmp_path, store, server_dsn, monkeypatch
):
    monkeypatch.setattr(dispatcher_module, "_FORECAST_EVERY_S", 0.01)

    async def run(hook, *forecasts):
        forecaster = Forecaster()
        alerting = Alerting((), AlertSettings(webhook_url=hook.url), place_rules=(PLACE,))
        async with publishing(config_of(tmp_path, alerting=alerting), store, forecaster) as dispatcher:
            await until(lambda: not hook.taken or dispatcher.place_of("place:port").saved.standings)
            await forecaster.tell(*forecasts)
            await until(lambda: has_told_all(dispatcher))

    async def main():
        async with webhook() as hook:
            await run(hook, outlook(0, "clear"), outlook(5, "expected", 22))
            await run(hook, outlook(5, "expected", 22), None, outlook(10, "stale"))
            with open_store(server_dsn) as other:
                (active,) = active_alerts(other)
            (tmp_path / "alerts.binpb").unlink()
            await run(hook, outlook(25, "overhead"), outlook(30, "clear"), outlook(35, "clear"))
        return hook, active

    hook, active = asyncio.run(main())
    assert hook.events() == [(None, "port", "raised"), (None, "port", "cleared")]
    assert body_of(active) == hook.taken[0] and active.arrival_gps == at(22)
    assert stored_alerts(server_dsn) == [("", "port", *(at(m).replace("T", " ") + ".000" for m in (5, 35)))]


def test_a_file_from_a_newer_release_is_refused(tmp_path, store):
    (tmp_path / "alerts.binpb").write_bytes(AlertsFile(format=2).SerializeToString())
    with pytest.raises(InputError, match=r"alerts\.binpb: it has format 2, from a newer ionowatch"):
        Publisher(config_of(tmp_path), store, Hub())
