"""What an operator meets: set-up, refusals, probes, and the death of an ingest replica."""

import json
import re
import warnings

import numpy as np
import pytest

import ionowatch
from ionowatch.cli.main import main
from ionowatch.config.cluster import ClusterSettings
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.pipeline.store import open_store
from ionowatch.run.cluster.metrics import Metrics
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.batches import read_batch
from ionowatch.v1.state_pb2 import SavedState
from tests.clickhouse_server import OwnServer, free_port
from tests.paths import ROOT
from tests.run.cluster import kafka_server
from tests.run.cluster.memory_broker import MemoryBroker
from tests.run.cluster.processes import ROLES, Cluster
from tests.run.cluster.taps import Tap, serving
from tests.run.cluster.test_faults import CAPTURE, CASTER, DAY, QUICK
from tests.run.standalone.rig import in_order, stored
from tests.waiting import wait_for

DOCS = ROOT / "docs/operator"


def test_the_docs_name_every_metric_topic_and_setting():
    guide, topics = (DOCS / "cluster.md").read_text(), (DOCS / "topics.md").read_text()
    exported = {
        family.name + "_total" * (family.type == "counter")
        for family in Metrics().registry.collect()
        if family.name.startswith("ionowatch_")
    }
    assert set(re.findall(r"^\| `(ionowatch_\w+)", guide, re.MULTILINE)) == exported
    assert all(f"`{name}`" in guide for name in vars(ClusterSettings()))
    assert all(
        f"`{each.name.removeprefix('ionowatch.')}`" in topics for each in Topics(ClusterSettings()).all()
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["setup"], "a cluster needs a ClickHouse server"),
        (["setup", "--store", "./folder"], "a cluster needs a ClickHouse server"),
        (["setup", "--partitions", "0"], "partitions can't be '0': give a whole number from 1 to 1000"),
        (["setup", "--kafka", "ana:secret@host:9092"], "kafka can't be that: give HOST:PORT"),
        (["dead-letters", "--kafka", "127.0.0..1"], "kafka can't be '127.0.0..1'"),
        (["setup", "--prefix", "a b"], "prefix can't be 'a b'"),
        (["dead-letters", "--kafka-user", "ana"], "Set IONOWATCH_KAFKA_PASSWORD"),
        (["dead-letters", "--kafka-ca-file", __file__], "kafka_ca_file"),
        (["dead-letters", "--kafka-key-file", __file__], "kafka_cert_file is not"),
        (["backfill", ".", "--wait", "1"], "it doesn't answer. Check that it runs"),
    ],
)
def test_bad_settings_are_refused_by_name(capsys, monkeypatch, arguments, words):
    monkeypatch.setenv("IONOWATCH_KAFKA", f"127.0.0.1:{free_port()}")
    assert main(arguments) == 2
    said = capsys.readouterr().err
    assert words in said and "secret" not in said


def test_a_command_gives_up_on_a_kafka_that_goes_away_after_its_first_answer(capsys, monkeypatch):
    class Fleeting(MemoryBroker):
        async def topics(self):
            found, self.not_ready_reason = await super().topics(), "Kafka is away."
            return found

    monkeypatch.setattr("ionowatch.run.cluster.brokers.kafka.KafkaBroker", lambda settings: Fleeting())
    assert main(["setup", "--wait", "0.2", "--store", f"http://127.0.0.1:{free_port()}/x"]) == 2
    assert "Kafka is away." in capsys.readouterr().err


@pytest.mark.cluster
def test_setup_can_run_at_once_and_again_and_services_wait_for_it(kafka, server_dsn, tmp_path):
    with Cluster(tmp_path, kafka, server_dsn, partitions=2, keep_days=400) as cluster:
        (store,) = cluster.start("store")
        cluster.until(lambda: "Run `ionowatch setup`" in store.get("/readyz")[1])
        assert store.get("/readyz")[0] == 503 and store.get("/healthz")[0] == 200
        assert "run `ionowatch setup`" in cluster.run("backfill", tmp_path, status=2)

        said = "".join(map(cluster.output_of, [cluster.command("setup") for _ in range(3)]))
        assert said.count("Kafka: created") == len(cluster.topics.all()) and said.count("are ready") == 3
        again = cluster.run("setup")
        assert "created" not in again and "updated" not in again and "400 days" in again
        cluster.until_ready()
        cluster.stop(store)

        for command in (["setup"], ["serve", "edit", "--probes=127.0.0.1:0"]):
            said = cluster.run(*command, "--partitions", 3, status=2)
            assert "located has 2 partitions, where partitions = 3 needs 3" in said
        old = cluster.topics.settings.prefix
        moved = cluster.run("setup", "--prefix", f"{old}-2", "--partitions", 3, "--from-prefix", old)
        assert "with 3 partitions" in moved and f"were copied from {old}.*" in moved


@pytest.mark.cluster
@pytest.mark.parametrize("role", ["index", "ingest"])
def test_a_service_stops_at_the_state_of_a_newer_release(kafka, server_dsn, tmp_path, role):
    with Cluster(
        tmp_path, kafka, server_dsn, CASTER.format(port=free_port()), partitions=1, session_s=6
    ) as cluster:
        cluster.run("setup")
        newer = SavedState(format=7, release="3.0.0").SerializeToString()
        cluster.on_broker(lambda broker: broker.send(cluster.topics.place(f"{role}-state"), newer, "STR"))
        last = json.loads(cluster.run("serve", role, "--probes=127.0.0.1:0", status=2).splitlines()[-1])
        assert last["level"] == "critical" and last["role"] == role
        assert "STR" in last["message"] and "format 7 by ionowatch '3.0.0'" in last["message"]


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("password", "it refused the login"),
        ("authority", "its certificate is not trusted"),
        ("mechanism", "Check kafka_mechanism"),
        ("no tls", "check kafka_tls"),
    ],
)
def test_a_refused_login_is_named(own_kafka, authority, monkeypatch, capsys, fault, words):
    monkeypatch.setenv(
        "IONOWATCH_KAFKA_PASSWORD", "wrong-one" if fault == "password" else kafka_server.PASSWORD
    )
    flags = {"authority": ["--kafka-tls", "true"], "no tls": []}.get(
        fault, ["--kafka-ca-file", str(authority / "ca.pem")]
    )
    flags += ["--kafka-mechanism", "SCRAM-SHA-256" if fault == "mechanism" else "SCRAM-SHA-512"]
    flags += ["--kafka", own_kafka.secure_address.split(",")[0], "--kafka-user", kafka_server.USER]
    assert main(["dead-letters", "--wait", "3", *flags]) == 2
    said = capsys.readouterr().err
    assert words in said and "wrong-one" not in said and kafka_server.PASSWORD not in said


@pytest.mark.cluster
def test_after_kill_9_of_ingest_only_what_nobody_listened_to_is_missing(kafka, data, tmp_path):
    """Store has an account that can only read and insert."""
    tap = Tap("STR", (data / CAPTURE).read_bytes())
    server = OwnServer(tmp_path / "clickhouse", [("writer", "pass word", "SELECT, INSERT ON ionowatch.*")])

    async def epochs_in(broker):
        place = cluster.topics.place("located", cluster.topics.partition_of("STR"))
        messages = [
            each
            async for some in broker.read({place: 0}, (await broker.end_offsets([place]))[place])
            for each in some
        ]
        blocks = [
            part.content
            for each in messages
            for part in read_batch(each.value, ObservationsWithGeometry).parts
        ]
        return sum(len(np.unique(block.gps_ms)) for block in blocks if block)

    def as_process_has_it(pieces):
        (tmp_path / "heard.rtcm3").write_bytes(b"".join(pieces))
        with warnings.catch_warnings(action="ignore"):
            return in_order(ionowatch.process(tmp_path / "heard.rtcm3", date=DAY, station="STR"))

    dsn = server.url.replace("//", "//writer@")
    with (
        server,
        serving([tap]) as caster,
        Cluster(
            tmp_path,
            kafka,
            dsn,
            CASTER.format(port=caster.port),
            {"IONOWATCH_STORE_PASSWORD": "pass word"},
            **QUICK,
        ) as cluster,
        open_store(server.url) as store,
    ):
        cluster.run("setup", "--store", server.url, env=cluster.environ | {"IONOWATCH_STORE_PASSWORD": ""})
        pair = cluster.start("ingest", *ROLES)[:2]
        cluster.until(lambda: sorted(each.metric("partitions") for each in pair) == [1, 2])
        cluster.until(lambda: tap.open and sum(bool(each.samples("stream_state")) for each in pair) == 1)
        tap.flow(0.4)
        cluster.until(lambda: tap.has_run and cluster.on_broker(epochs_in) >= tap.sent - 1)
        cluster.kill(next(each for each in pair if each.samples("stream_state")))

        cluster.until(lambda: not tap.open)
        del tap.pieces[tap.sent : tap.sent + 15]
        tap.flow(1)
        expected = as_process_has_it(tap.pieces)
        assert len(expected) > 600

        def found():
            """All but live vtec, of which `process` has no equal."""
            return in_order(stored(store).query("`index` != 'vtec'"))

        wait_for(
            lambda: found().astype(str).equals(expected.astype(str)),
            90,
            lambda: (
                f"{found()['index'].value_counts()}\n{expected['index'].value_counts()}\n{cluster.logs()}"
            ),
        )
        assert tap.max_open == 1
