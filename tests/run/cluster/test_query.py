"""The role query: live values on every replica, and each alert once."""

import asyncio
import socket
from dataclasses import replace
from functools import partial

import grpc
import pytest

from ionowatch.gnss.time import format_time
from ionowatch.model.day import Results
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.pipeline.store import open_store
from ionowatch.query.alerts import dispatcher as dispatcher_module
from ionowatch.query.alerts.rules import Alerting, AlertSettings, Rule
from ionowatch.query.hub import Hub
from ionowatch.run.cluster.query import QueryService
from ionowatch.run.cluster.store import StoreService
from ionowatch.run.cluster.wire.alerts import read_alerts, write_alerts
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.bus_pb2 import Plan, PlannedStream
from ionowatch.v1.state_pb2 import SavedState
from tests.made import START_MS
from tests.query.alerts.rig import webhook
from tests.query.alerts.test_place_state import PLACE, Forecaster, outlook
from tests.query.alerts.test_station_state import CALM, STRONG, at
from tests.query.rig import Stub, epoch, next_news
from tests.run.cluster.processes import ROLES, Cluster, fetch
from tests.run.cluster.rig import part_of, parts_of, station
from tests.run.cluster.taps import Tap, serving
from tests.run.cluster.test_store import backfill, events_of
from tests.run.standalone.rig import DAY, processed, sent, simulation

RULE = Rule("r", "roti", "strong", 60, 60)


def start_query(bus, url="", rule=RULE, silent_after_s=0):
    hub, alerting = Hub(), Alerting((rule,), AlertSettings(silent_after_s, url))
    running = bus.start("query", lambda context: QueryService(context, hub, alerting))
    running.hub, running.heard = hub, []
    hub.subscribers.send_alert = running.heard.append
    return running


async def send_values(bus, seconds, row):
    for second in seconds:
        values = epoch(row, gps_ms=START_MS + 1000 * second)
        await bus.send(part_of(station("SIM1")[0], Results(values, NO_TABLES)), kind="values")


async def share(bus, *replicas):
    await bus.until(
        lambda: [each.metric("partitions") * len(replicas) for each in replicas] == [2] * len(replicas)
    )


async def alerts_on(bus):
    return [alert for message in await bus.messages("alerts") for alert in read_alerts(message.value)]


async def is_saved(bus, holds):
    return holds(SavedState.FromString((await bus.saved("alert", "SIM1")).get("SIM1", b"")).watch)


def test_an_alert_is_raised_and_cleared_once_while_its_replicas_die(on_bus, server_dsn):
    async def test(bus):
        async def kill_the_owner_once(holds):
            await bus.until(lambda: is_saved(bus, lambda w: holds(w) and not (w.unsent or w.unposted)))
            (owner,) = [each for each in replicas if "SIM1" in each.service._dispatcher.states]
            replicas.remove(owner)
            await bus.crash(owner)
            replicas.append(start_query(bus, hook.url))
            await share(bus, *replicas)

        async with webhook(503) as hook:
            replicas = [start_query(bus, hook.url) for _ in range(2)]
            bus.start("store", lambda context: StoreService(context, partial(open_store, server_dsn)))
            await share(bus, *replicas)
            await send_values(bus, range(0, 40, 10), STRONG)
            await kill_the_owner_once(lambda state: "r" in state.standings)
            await send_values(bus, range(0, 80, 10), STRONG)
            await bus.until(lambda: all(len(each.heard) == 1 for each in replicas))
            await kill_the_owner_once(lambda state: state.standings["r"].alert.id)
            await send_values(bus, range(60, 100, 10), STRONG)
            await send_values(bus, range(100, 200, 10), CALM)
            await bus.until(lambda: all(each.heard and each.heard[-1].cleared_gps for each in replicas))
            await bus.until(lambda: len(hook.taken) == 2 and stored() == [(at(60), at(160))])
        assert [(each.raised_gps, each.cleared_gps) for each in await alerts_on(bus)] == [
            (at(60), ""),
            (at(60), at(160)),
        ]
        assert hook.events() == [("SIM1", "r", "raised"), ("SIM1", "r", "cleared")]

    def stored():
        times = ", ".join(f"formatDateTime({name}_gps, '%FT%T')" for name in ("raised", "cleared"))
        return store.client.query(f"SELECT {times} FROM alerts").result_rows

    with open_store(server_dsn) as store:
        on_bus(test)


def test_an_expected_bubble_is_raised_and_cleared_once_while_its_replicas_die(in_memory, monkeypatch):
    monkeypatch.setattr(dispatcher_module, "_FORECAST_EVERY_S", 0.01)
    forecaster, alerting, key = Forecaster(), Alerting((), place_rules=(PLACE,)), "place:port"

    async def test(bus):
        def start():
            return bus.start("query", lambda context: QueryService(context, Hub(), alerting, forecaster))

        async def is_settled():
            watch = SavedState.FromString((await bus.saved("alert", key)).get(key, b"")).watch
            return "port" in watch.standings and not watch.unsent

        replicas = [start(), start()]
        await share(bus, *replicas)
        await forecaster.tell(outlook(0, "expected", 15))
        await bus.until(is_settled)
        (owner,) = [each for each in replicas if key in each.service._dispatcher.places]
        await bus.crash(owner)
        await share(bus, *(each for each in replicas if each is not owner), start())
        await forecaster.tell(outlook(5, "expected", 15), outlook(20, "clear"), outlook(25, "clear"))

        async def is_cleared():
            return any(each.cleared_gps for each in await alerts_on(bus))

        await bus.until(is_cleared)
        raised, cleared = await alerts_on(bus)
        assert raised.id == cleared.id and (raised.kind, raised.arrival_gps) == (
            api.ALERT_KIND_BUBBLE,
            at(900),
        )
        assert (raised.raised_gps, raised.cleared_gps, cleared.cleared_gps) == (at(0), "", at(1500))

    in_memory(test)


def test_a_backfill_raises_none_where_the_same_epochs_live_do(in_memory, tmp_path, server_dsn):
    (tmp_path / f"SIM1_{DAY}.rtcm3").write_bytes(sent(0, 16))

    async def test(bus):
        bus.start_stages()
        bus.start("store", lambda context: StoreService(context, partial(open_store, server_dsn)))
        query = start_query(bus, rule=replace(RULE, level="moderate", hold_s=0))
        await share(bus, query)
        assert (await backfill(bus, events_of(tmp_path)))[0]["SIM1"] > 100
        assert not await bus.messages("values") and not await alerts_on(bus) and not query.hub.stations()
        for part in parts_of("SIM1"):
            await bus.send(part)
        await bus.until(lambda: query.heard)

    in_memory(test)


def test_a_planned_station_that_never_sends_is_listed_and_raises_silence(in_memory):
    async def test(bus):
        streams = [
            PlannedStream(station="SIM1", network="RBMC"),
            PlannedStream(station="BCEP", is_relay=True),
        ]
        await bus.broker.send(bus.topics.place("plan"), Plan(streams=streams).SerializeToString(), "plan")
        replicas = [start_query(bus, silent_after_s=0.5) for _ in range(2)]
        await bus.until(lambda: all(each.heard for each in replicas))
        for each in replicas:
            (listed,) = each.hub.stations()
            assert (listed.name, listed.network, listed.state) == ("SIM1", "RBMC", api.STATION_STATE_STALE)
        await send_values(bus, [0], CALM)
        await bus.until(lambda: all(len(each.heard) > 1 for each in replicas))
        raised, cleared, *_ = await alerts_on(bus)
        assert raised.kind == api.ALERT_KIND_SILENCE and cleared.cleared_gps and raised.id == cleared.id

    in_memory(test)


def test_each_bad_message_is_set_aside_once_and_the_rest_goes_on(in_memory, server_dsn):
    async def test(bus):
        replicas = [start_query(bus) for _ in range(2)]
        bus.start("store", lambda context: StoreService(context, partial(open_store, server_dsn)))
        await share(bus, *replicas)
        timeless = api.Alert(id="1", station="SIM1", kind=api.ALERT_KIND_LEVEL, raised_gps="never")
        for kind, value in (("values", b"junk"), ("alerts", b"junk"), ("alerts", write_alerts([timeless]))):
            await bus.broker.send(bus.topics.place(kind), value)
        await send_values(bus, range(0, 70, 10), STRONG)
        await bus.until(lambda: all(each.heard for each in replicas))

        async def are_three():
            return sorted(each.role for each in await bus.letters()) == ["query", "store", "store"]

        await bus.until(are_three)

    in_memory(test)


SETTINGS = """
[[casters]]
url = "127.0.0.1:{port}"
mountpoints = ["SIM1"]
network = "TEST"
date = 2024-03-16
most_bytes_per_s = 1e9
[query]
grpc = "127.0.0.1:0"
http = "127.0.0.1:0"
stale_s = 600
[alerts.rules.rough]
index = "roti"
level = "moderate"
hold_s = 0
"""


@pytest.mark.cluster
def test_one_epoch_from_the_caster_to_a_subscriber_of_each_of_two_replicas(kafka, server_dsn, tmp_path):
    """The epoch ends a five-minute window, so `process` says what its ROTI must be."""
    capture, end_ms = sent(0, 7 + 1 / 60), simulation().scenario.start_ms + 7 * 60_000
    table = processed(tmp_path, "SIM1", capture)
    start_gps = format_time(end_ms - 300_000)
    chosen = (table["index"] == "roti") & (table["start_gps"].astype(str) == start_gps)
    expected = dict(zip(table["satellite"][chosen], table["value"][chosen], strict=True))
    tap = Tap("SIM1", capture)
    with (
        serving([tap]) as caster,
        Cluster(tmp_path, kafka, server_dsn, SETTINGS.format(port=caster.port), partitions=2) as cluster,
    ):
        cluster.run("setup")
        cluster.start(*ROLES, "query", "query")
        cluster.until_ready()
        cluster.until(lambda: all(each.metric("partitions") == 1 for each in cluster.of("query")))
        stubs = [
            Stub(grpc.insecure_channel(each.entries()[0]["grpc"], [("grpc.enable_http_proxy", 0)]))
            for each in cluster.of("query")
        ]
        alerts = [stub.SubscribeAlerts(api.SubscribeAlertsRequest(), timeout=120) for stub in stubs]
        assert all(next(stream) is not None for stream in alerts)

        def listed():
            return [each for stub in stubs for each in stub.ListStations(api.ListStationsRequest()).stations]

        tap.allowed = len(tap.pieces) - 1
        cluster.until(lambda: [each.last_epoch_gps for each in listed()] == [format_time(end_ms - 1000)] * 2)
        assert {(each.network, each.state) for each in listed()} == {("TEST", api.STATION_STATE_LIVE)}
        request = api.SubscribeValuesRequest(filter=api.Filter(indices=["roti"]))
        streams = [stub.SubscribeValues(request, timeout=120) for stub in stubs]
        assert all(next(stream) is not None for stream in streams)
        tap.flow(1)
        for stream in streams:
            while not (values := [each for each in next_news(stream).values if each.start_gps == start_gps]):
                pass
            assert {each.satellite: each.value for each in values} == expected and len(expected) > 5

        (first,), (second,) = (next_news(stream).alerts for stream in alerts)
        assert first == second and (first.rule, first.station) == ("rough", "SIM1")
        for stub in stubs:
            cluster.until(lambda stub=stub: list(stub.ListAlerts(api.ListAlertsRequest()).alerts) == [first])
        for each in cluster.of("query"):
            port = int(each.entries()[0]["page"].rstrip("/").rpartition(":")[2])
            assert "ionowatch" in fetch(port, "/")[1]
        cluster.stop(*cluster.replicas)
        assert '"level": "error"' not in cluster.logs()


def test_query_serves_the_store_and_is_ready_while_kafka_is_away(server_dsn, tmp_path, monkeypatch):
    monkeypatch.setattr("tests.run.cluster.processes.delete_topics", lambda *_: asyncio.sleep(0))
    open_store(server_dsn).close()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with Cluster(tmp_path, address, server_dsn, SETTINGS.format(port=1)) as cluster:
            (query,) = cluster.start("query")
            cluster.until_ready()
            assert address in query.get("/readyz")[1]
            stub = Stub(grpc.insecure_channel(query.entries()[0]["grpc"], [("grpc.enable_http_proxy", 0)]))
            assert stub.ListAlerts(api.ListAlertsRequest(), timeout=60) == api.ListAlertsResponse()
            cluster.stop(query)
