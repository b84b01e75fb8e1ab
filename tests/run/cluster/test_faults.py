"""Real data through real processes, Kafka and ClickHouse. Whatever fails, the rows are those of `process`."""

import asyncio
import signal
import time
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd
import pytest

from ionowatch.cli.main import main
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.envelopes import Envelope, StreamHeader, write_part
from tests import made
from tests.clickhouse_server import OwnServer
from tests.run.cluster import kafka_server
from tests.run.cluster.processes import ROLES, Cluster
from tests.run.cluster.taps import Tap, serving
from tests.waiting import wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(400)]

CAPTURE, DAY = "rtcm/week-rollover-STR24.rtcm3", "2018-07-14"
QUICK = {"partitions": 3, "session_s": 6, "checkpoint_s": 3}
CASTER = """
[[casters]]
url = "127.0.0.1:{port}"
mountpoints = ["STR"]
date = 2018-07-14
silence_s = 6
most_bytes_per_s = 1e9
"""


def bele(data):
    return [*data.glob("bele_2024-010/BELE00BRA*"), *data.glob("bele_2024-010/BRDC00IGS*")]


def tables(dsn):
    with open_store(dsn) as store:
        found = {}
        # Live vtec rests on provisional biases, so `process` has no equal of it.
        for view, rows, order in (("indices", "index != 'vtec'", "index, "), ("rot", "1", "")):
            result = store.client.query(
                f"SELECT * FROM {view} WHERE {rows} ORDER BY station, start_gps, {order}satellite"
            )
            found[view] = pd.DataFrame(result.result_rows, columns=result.column_names)
        found["stations"] = pd.DataFrame(
            store.client.query("SELECT * FROM stations ORDER BY station").result_rows
        )
        return found


def process_commands(data, out):
    """The commands that store the backfill's files and the capture in `out`/store."""
    flags = ["--out", str(out / "csv"), "--store", str(out / "store"), "--jobs", "1"]
    capture = [str(data / CAPTURE), "--date", DAY, "--station", "STR"]
    return [["process", *inputs, *flags] for inputs in (map(str, bele(data)), capture)]


@pytest.fixture(scope="module")
def expected(data, tmp_path_factory):
    """What `process --store` makes of the same files."""
    out = tmp_path_factory.mktemp("expected")
    assert [main(command) for command in process_commands(data, out)] == [0, 0]
    found = tables(str(out / "store"))
    assert found["indices"].groupby("station").size().min() > 600
    return found


class Run:
    """BELE's day by backfill and a capture by the caster, both held in mid-stream until `finish`."""

    def __init__(self, cluster, tap, data, dsn):
        self.cluster, self.tap, self._data, self._dsn = cluster, tap, data, dsn

    def begin(self):
        cluster = self.cluster
        cluster.run("setup")
        cluster.start(*ROLES)
        self.backfill = cluster.command("backfill", *bele(self._data), "--jobs", 1)
        self.tap.flow(0.2)
        self._hold_backfill_at(8)
        cluster.until(lambda: self.tap.has_run and cluster.count("index-state") and cluster.count("results"))
        self.tap.flow(0.95, per_s=8)  # it trickles on through the fault, and has minutes to go

    def nudge_backfill(self):
        """Puts more of its parts on their way."""
        self._hold_backfill_at(self.cluster.count("backfill.located") + 2)

    def let_run_out(self):
        assert self.backfill.poll() is None and not self.tap.has_run
        self.backfill.send_signal(signal.SIGCONT)
        self.tap.flow(1)
        assert "BELE  2024-01-10" in self.cluster.output_of(self.backfill)
        (ingest,) = self.cluster.of("ingest")
        self.cluster.until(lambda: self.tap.has_run and ingest.metric("stream_state", state="no epochs"))

    def finish(self, expected):
        self.let_run_out()
        wait_for(
            lambda: not self._differences(expected),
            60,
            lambda: self._differences(expected) + self.cluster.logs(),
        )

    def _differences(self, expected):
        try:
            for name, table in tables(self._dsn).items():
                pd.testing.assert_frame_equal(table, expected[name], check_exact=True, obj=name)
        except AssertionError as difference:
            return str(difference)
        return ""

    def _hold_backfill_at(self, parts):
        async def watch(broker):
            while (
                sum((await broker.end_offsets(self.cluster.topics.places("backfill.located"))).values())
                < parts
            ):
                assert self.backfill.poll() is None, self.backfill.stdout.read()
                self.backfill.send_signal(signal.SIGCONT)
                time.sleep(0.004)  # in longer turns it could send a whole window between two looks
                self.backfill.send_signal(signal.SIGSTOP)

        self.cluster.on_broker(watch)


@pytest.fixture
def begun(tmp_path, data, expected):
    with ExitStack() as stack:

        def begin(kafka, dsn, **settings):
            tap = Tap("STR", (data / CAPTURE).read_bytes())
            more = CASTER.format(port=stack.enter_context(serving([tap])).port)
            run = Run(
                stack.enter_context(Cluster(tmp_path, kafka, dsn, more, **QUICK | settings)), tap, data, dsn
            )
            run.begin()
            return run

        yield begin


def test_with_sasl_and_tls_and_no_fault(begun, own_kafka, authority, server_dsn, expected, tmp_path):
    (tmp_path / "password").write_text(f"{kafka_server.PASSWORD}\n")
    login = {"kafka_user": kafka_server.USER, "kafka_password_file": "password"}
    run = begun(own_kafka.secure_address, server_dsn, kafka_ca_file=str(authority / "ca.pem"), **login)
    run.finish(expected)

    cluster = run.cluster
    for replica in cluster.replicas:
        assert replica.get("/healthz")[0] == 200 and replica.metric("ready") == 1
        assert replica.metric("partitions") == 3 and replica.metric("latency_seconds_count") > 0
        assert len(replica.samples("lag_messages")) == (0 if replica.role == "ingest" else 6)
        assert replica.role == "store" or replica.metric("epoch_age_seconds", station="STR") > 0
    cluster.stop(*cluster.replicas)
    assert kafka_server.PASSWORD not in cluster.logs()
    assert '"level": "error"' not in cluster.logs()


def test_kill_9_of_edit_detrend_index_and_store(begun, kafka, server_dsn, expected):
    run = begun(kafka, server_dsn)
    for role in ROLES[1:]:
        run.nudge_backfill()
        run.cluster.kill(*run.cluster.of(role))
        (successor,) = run.cluster.start(role)
        run.cluster.until(lambda replica=successor: replica.metric("latency_seconds_count") > 0)
    run.finish(expected)


def test_scaling_from_1_to_3_to_1(begun, kafka, server_dsn, expected):
    run, roles = begun(kafka, server_dsn), ROLES[1:]
    cluster, first = run.cluster, [run.cluster.of(role)[0] for role in roles]
    added = cluster.start(*roles, *roles)
    cluster.until(lambda: all(each.metric("partitions") == 1 and each.is_ready() for each in first + added))
    run.nudge_backfill()
    cluster.stop(*first)
    run.nudge_backfill()
    cluster.stop(*added[:4])
    cluster.until(lambda: all(each.metric("partitions") == 3 for each in added[4:]))
    run.finish(expected)


def test_a_restart_of_the_broker(begun, own_kafka, server_dsn, expected):
    run = begun(own_kafka.address, server_dsn)
    cluster, (ingest,) = run.cluster, run.cluster.of("ingest")
    run.nudge_backfill()
    own_kafka.kill()
    try:
        run.backfill.send_signal(signal.SIGCONT)
        cluster.until(lambda: all("Kafka at" in each.get("/readyz")[1] for each in cluster.replicas))
        assert [each.get("/healthz")[0] for each in cluster.replicas] == [200] * 5
        assert ingest.metric("buffered_bytes") > 0
        run.backfill.send_signal(signal.SIGSTOP)
    finally:
        own_kafka.start()
    cluster.until_ready()
    run.finish(expected)
    assert run.tap.connections == 1 and not ingest.metric("dropped_epochs_total")


def test_kill_9_of_one_of_three_brokers(three_brokers, begun, server_dsn, expected):
    """It stays dead, and a role takes over its partitions meanwhile."""
    run = begun(three_brokers.address, server_dsn)
    cluster, (ingest,) = run.cluster, run.cluster.of("ingest")

    async def leader_of_the_station():
        async with kafka_server.admin_of(cluster.topics.settings) as admin:
            (topic,) = await admin.describe_topics([cluster.topics.name("located")])
        (own,) = (e for e in topic["partitions"] if e["partition"] == cluster.topics.partition_of("STR"))
        assert len(own["replicas"]) == 3
        return own["leader"]

    victim = three_brokers.nodes[asyncio.run(leader_of_the_station())]
    run.nudge_backfill()
    victim.kill()
    cluster.kill(*cluster.of("index"))
    (successor,) = cluster.start("index")
    cluster.until(lambda: successor.metric("latency_seconds_count") > 0)
    run.finish(expected)
    cluster.until_ready()
    assert not victim.process and not ingest.metric("dropped_epochs_total")


def test_a_topic_that_is_deleted_and_made_again_by_the_broker_and_by_setup(
    begun, kafka, server_dsn, expected
):
    """A broker makes a topic of one partition as soon as a client asks after it."""
    run = begun(kafka, server_dsn)
    cluster, arcs = run.cluster, run.cluster.topics.name("arcs")
    run.tap.flow(0.3)
    (ingest,) = cluster.of("ingest")
    cluster.until(lambda: run.tap.has_run and ingest.metric("stream_state", state="no epochs"))
    cluster.until(lambda: not any(each.metric("lag_messages") for each in cluster.replicas))

    async def make_anew(broker):
        await kafka_server.KafkaOperator(cluster.topics.settings).delete(arcs)
        while (await broker.topics()).get(arcs) != 1:
            async with kafka_server.admin_of(cluster.topics.settings) as admin:
                await admin.describe_topics([arcs])

    cluster.on_broker(make_anew)
    run.tap.flow(0.95, per_s=8)
    short = (503, f"the topic {arcs} has too few partitions (1). Run `ionowatch setup`.\n")
    cluster.until(lambda: all(each.get("/readyz") == short for each in cluster.replicas))
    cluster.until(lambda: cluster.of("edit")[0].metric("delay_seconds", lane="live") > 2)
    assert f"added partitions to {arcs}" in cluster.run("setup")
    cluster.until_ready()
    run.finish(expected)
    cluster.until(lambda: not any(each.metric("delay_seconds") for each in cluster.replicas))


def test_an_outage_of_clickhouse(begun, kafka, expected, tmp_path):
    with OwnServer(tmp_path / "clickhouse") as server:
        run = begun(kafka, f"{server.url}/ionowatch")
        cluster, (store,) = run.cluster, run.cluster.of("store")
        server.kill()
        run.tap.flow(0.7)
        cluster.until(
            lambda: "doesn't answer" in store.get("/readyz")[1] and store.metric("lag_messages") > 0
        )
        cluster.until(lambda: run.tap.has_run)
        run.tap.flow(0.95, per_s=2)
        assert store.get("/healthz")[0] == 200 and cluster.of("index")[0].is_ready()
        server.start()
        run.finish(expected)
        assert store.is_ready()


def test_poison_in_every_topic(begun, kafka, server_dsn, expected):
    run = begun(kafka, server_dsn)
    cluster, topics = run.cluster, run.cluster.topics
    rows = made.satellite([0, 1], 10.0)
    origin = StreamHeader("STR", (6378137, 0, 0), Settings(), ("roti",))
    wild = write_part(Envelope(origin, 1, replace(rows, satellite=rows.satellite + 60_000)))
    kinds = [
        lane + kind for lane in ("", "backfill.") for kind in ("located", "arcs", "detrended", "results")
    ]

    async def poison(broker):
        for kind in kinds:
            place = topics.place(kind, topics.partition_of("BELE" if "." in kind else "STR"))
            await broker.send(place, b"\xff not protobuf")
            await broker.send(place, batch_of([wild]))
        await broker.send(topics.place("ephemerides"), b"\xff", "G01/0")
        await broker.send(topics.place("plan"), b"\xff", "other")

    cluster.on_broker(poison)
    run.finish(expected)
    listed = cluster.run("dead-letters", "--save", cluster.folder / "letters")
    assert "18 dead letters." in listed and "STR  it has a satellite numbered 60001." in listed
    assert listed.count("it is not a Batch") == 8
    assert batch_of([wild]) in {file.read_bytes() for file in (cluster.folder / "letters").iterdir()}
