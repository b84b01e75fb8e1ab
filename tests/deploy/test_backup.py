"""Runs the statements and commands of docs/operator/backup.md."""

import os
import re
import subprocess
from collections import Counter

import clickhouse_connect
import pytest
from clickhouse_connect.driver.exceptions import DatabaseError

from ionowatch.cli.main import main
from ionowatch.model.day import Results
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.pipeline.store import open_store, set_up_store
from ionowatch.pipeline.store.alerts import insert_alerts
from ionowatch.pipeline.store.schema import LEDGER, table_names
from ionowatch.run.cluster.wire.alerts import write_alerts
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.envelopes import write_part
from ionowatch.v1 import api_pb2 as api
from tests.clickhouse_server import OwnServer
from tests.paths import ROOT
from tests.run.cluster.processes import Cluster
from tests.run.cluster.rig import part_of, station
from tests.runs import run

KEEP_DAYS = 18_000
VIEWS = ("indices", "rot", "stations", "alerts")

# The path is the default of ClickHouse's packages. With no merges, even replaced rows can be compared.
_CONFIG = """<backups><allowed_path>backups</allowed_path></backups>
<merge_tree><max_bytes_to_merge_at_max_space_in_pool>0</max_bytes_to_merge_at_max_space_in_pool></merge_tree>"""


def documented(heading, language):
    section = (ROOT / "docs/operator/backup.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


class Server(OwnServer):
    def __init__(self, folder):
        super().__init__(folder, config=_CONFIG)
        self.dsn = f"{self.url}/ionowatch"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *fault):
        self.kill()

    def ask(self, statement):
        with clickhouse_connect.get_client(dsn=self.url) as client:
            return client.raw_query(statement).decode()

    def shell(self, command, folder):
        command = command.replace("/var/lib/clickhouse", str(self.folder / "data"))
        subprocess.run(["bash", "-euc", command], cwd=folder, env=os.environ | {"inside": ""}, check=True)

    def rows(self, names=None, database="ionowatch"):
        """Each table's rows as text, in which a number has all its digits."""
        names = names or self.ask(f"SHOW TABLES FROM {database}").split()
        return {name: Counter(self.ask(f"SELECT * FROM {database}.{name}").splitlines()) for name in names}

    def definitions(self):
        return self.ask(
            "SELECT create_table_query FROM system.tables WHERE database = 'ionowatch' ORDER BY 1"
        )


def alert(name, **fields):
    kind, raised = api.ALERT_KIND_LEVEL, "2024-01-10T01:00:00"
    return api.Alert(id=name, rule="strong", station="BELE", kind=kind, raised_gps=raised, **fields)


def store_alerts(server, *alerts):
    with open_store(server.dsn) as store:
        insert_alerts(store, alerts)


@pytest.fixture(scope="module")
def original(data, tmp_path_factory):
    """A store that changed between its two backups, which are in backups.tar in its folder."""
    folder = tmp_path_factory.mktemp("original")
    full, incremental = documented("Back up", "sql")

    def process(*patterns, flags=()):
        files = [str(path) for pattern in patterns for path in data.glob(f"bele_2024-010/{pattern}")]
        assert main(["process", *files, *flags, "--store", server.dsn, "--out", str(folder / "csv")]) == 0

    with Server(folder) as server:
        set_up_store(server.dsn, keep_days=KEEP_DAYS)
        process("BELE00BRA*", "BRDC00IGS*", flags=["--tec", "--bubbles"])
        store_alerts(
            server,
            alert("first", arrival_gps="2024-01-10T01:20:00"),
            alert("second", worst_value=1 / 3, reason="no orbits"),
        )
        assert "BACKUP_CREATED" in server.ask(full)

        process("bele0100.24d.gz", "brdc0100.24n.gz")  # another file of the same day, and only GPS's orbits
        store_alerts(server, alert("first", cleared_gps="2024-01-10T02:00:00"))
        assert "BACKUP_CREATED" in server.ask(incremental)
        server.shell(*documented("Back up", "sh"), folder)
        yield server


@pytest.fixture
def new(original, tmp_path):
    """An empty server, with the files of the backups."""
    with Server(tmp_path / "new") as server:
        server.shell(*documented("Restore into an empty ClickHouse", "sh"), original.folder)
        yield server


def test_a_restore_into_an_empty_clickhouse_gives_the_same_rows_in_every_table(original, new):
    expected = original.rows()
    assert expected.keys() == {LEDGER, *table_names()} and all(expected.values())
    assert int(original.ask("SELECT countIf(deleted) FROM ionowatch.indices_raw"))
    assert "ionowatch" not in new.ask("SHOW DATABASES")

    assert "RESTORED" in new.ask(*documented("Restore into an empty ClickHouse", "sql"))
    assert new.rows() == expected
    assert new.definitions() == original.definitions() and "TTL" in new.definitions()

    assert not any("Applied" in line for line in set_up_store(new.dsn, keep_days=KEEP_DAYS))
    assert new.rows() == expected


def test_a_backup_is_never_overwritten(original):
    with pytest.raises(DatabaseError, match="already exists"):
        original.ask(documented("Back up", "sql")[0])


def test_a_restore_into_a_store_in_use_doubles_nothing_and_keeps_the_newer_rows(original, new):
    set_up_store(new.dsn, keep_days=KEEP_DAYS)
    store_alerts(new, alert("second", cleared_gps="2024-01-10T03:00:00"), alert("third"))
    before = new.rows()
    with pytest.raises(DatabaseError, match="already contains some data"):
        new.ask(*documented("Restore into an empty ClickHouse", "sql"))
    assert new.rows() == before

    for _ in range(2):
        assert "RESTORED" in new.ask(*documented("Restore into a store that is in use", "sql"))
    assert new.rows(VIEWS[:3]) == original.rows(VIEWS[:3])
    alerts = new.ask("SELECT id, toHour(cleared_gps) FROM ionowatch.alerts ORDER BY id")
    assert alerts.split() == ["first", "2", "second", "3", "third", "\\N"]


def test_a_restore_into_tables_with_another_retention_is_refused(new):
    set_up_store(new.dsn)
    with pytest.raises(DatabaseError, match="different definition"):
        new.ask(*documented("Restore into a store that is in use", "sql"))


def test_a_trial_restore_is_apart_from_the_live_database(original, new):
    set_up_store(new.dsn)
    assert "RESTORED" in new.ask(*documented("Try a backup", "sql"))
    assert new.rows(database="trial") == original.rows()
    assert not any(new.rows(VIEWS).values())


def test_a_replay_brings_back_what_came_after_the_backup(kafka, tmp_path):
    def store_results_of(name):
        origin, with_geometry = station(name)
        results = batch_of([write_part(part_of(origin, Results(run(with_geometry), NO_TABLES)))])
        cluster.on_broker(lambda broker: broker.send(cluster.topics.place("results"), results))
        alerts = write_alerts([alert(name)])
        cluster.on_broker(lambda broker: broker.send(cluster.topics.place("alerts"), alerts))
        cluster.until(lambda: has_committed_all(cluster))

    with Server(tmp_path / "server") as server, Cluster(tmp_path, kafka, server.dsn, partitions=1) as cluster:
        cluster.run("setup")
        cluster.start("store")
        store_results_of("SIM1")
        for statement in documented("Back up", "sql"):
            server.ask(statement)
        store_results_of("SIM2")
        expected = server.rows(VIEWS)

        cluster.stop(*cluster.replicas)
        server.ask("DROP DATABASE ionowatch SYNC")
        server.ask(*documented("Restore into an empty ClickHouse", "sql"))
        restored = server.rows(VIEWS)
        assert all(Counter() < restored[view] < expected[view] for view in ("indices", "stations", "alerts"))
        move_groups_back(kafka, cluster.topics.settings.prefix)
        cluster.start("store")
        cluster.until(lambda: has_committed_all(cluster))
        assert server.rows(VIEWS) == expected


def has_committed_all(cluster):
    async def ask(broker):
        for group, kind in (("store", "results"), ("alert-store", "alerts")):
            places = [cluster.topics.place(kind)]
            if await broker.committed(cluster.topics.name(group), places) != await broker.end_offsets(places):
                return False
        return True

    return cluster.on_broker(ask)


def move_groups_back(kafka, prefix):
    """Kafka's script only starts this class, and Maven has no scripts."""
    subprocess.run(["bash", ROOT / ".ci/jars", "kafka-tools"], check=True)
    (command,) = documented("Replay what came after the backup", "sh")
    command = command.replace("kafka:9092", kafka).replace("ionowatch.", f"{prefix}.")
    tool = "java org.apache.kafka.tools.consumer.group.ConsumerGroupCommand"
    environ = os.environ | {"CLASSPATH": f"{ROOT}/.tools/kafka-tools/lib/*"}
    subprocess.run(["bash", "-c", command.replace("kafka-consumer-groups.sh", tool)], env=environ, check=True)
