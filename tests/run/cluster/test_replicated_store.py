"""The replicated schema on two real servers that share a real ZooKeeper.

chdb's engine runs nothing ON CLUSTER and has no port for other replicas, so its replicated tables register
in ZooKeeper but stay read-only. StandIn plays those two parts. No row is replicated here.
"""

import re
import secrets
import subprocess
import time
from contextlib import ExitStack
from types import SimpleNamespace
from urllib.parse import quote

import clickhouse_connect
import pytest
from clickhouse_connect.driver.exceptions import DatabaseError
from clickhouse_connect.driver.httpclient import HttpClient

from ionowatch.errors import InputError
from ionowatch.pipeline.store import open_store, schema, set_up_store
from ionowatch.pipeline.store.schema import LEDGER, Migration, migrations, table_names
from tests.clickhouse_server import cluster_config, free_port, listens, own_server
from tests.paths import ROOT

pytestmark = pytest.mark.cluster

LATER = Migration(
    len(migrations()) + 1,
    "later.sql",
    """
CREATE TABLE IF NOT EXISTS later_raw (start_gps DateTime64(0, 'UTC'), version UInt64)
ENGINE = ReplacingMergeTree(version)
ORDER BY start_gps;
CREATE VIEW IF NOT EXISTS later AS SELECT start_gps FROM later_raw FINAL;
""",
)
COMMAND, QUERY = HttpClient.command, HttpClient.query


class StandIn:
    """Hands each statement ON CLUSTER to every replica, outside our session, and keeps the ledger's rows."""

    def __init__(self, replicas, monkeypatch):
        self.replicas, self.statements, self.ledger = replicas, [], []
        monkeypatch.setattr(HttpClient, "command", lambda *given, **named: self._command(*given, **named))
        monkeypatch.setattr(HttpClient, "query", lambda *given, **named: self._query(*given, **named))
        monkeypatch.setattr(HttpClient, "insert", lambda _, table, rows, *more, **named: self._record(rows))

    def _command(self, client, statement, *given, **named):
        if not re.match("CREATE|ALTER|DROP", statement):
            return COMMAND(client, statement, *given, **named)
        self.statements.append(statement)
        assert " ON CLUSTER 'pair'" in statement
        # The engine parses and checks the statement as it was written, up to where it would queue it.
        with pytest.raises(DatabaseError, match="Replicated DDL queries are disabled"):
            COMMAND(client, statement, *given, **named)
        for replica in self.replicas:
            try:
                COMMAND(replica, statement.replace(" ON CLUSTER 'pair'", ""), *given, **named)
            except DatabaseError as fault:
                # A migration's setting can't reach these tables. tests/store shows it on plain ones.
                if "min_compress_block_size" not in statement or "TABLE_IS_READ_ONLY" not in str(fault):
                    raise

    def _query(self, client, sql, *given, **named):
        found = QUERY(client, sql, *given, **named)
        return SimpleNamespace(result_rows=self.ledger) if sql.endswith(f"FROM {LEDGER}") else found

    def _record(self, rows):
        self.ledger += [(number,) for number, _ in rows]


@pytest.fixture(scope="module")
def zookeeper(tmp_path_factory):
    subprocess.run(["bash", ROOT / ".ci" / "jars", "zookeeper"], check=True)
    folder, port = tmp_path_factory.mktemp("zookeeper"), free_port()
    (folder / "zoo.cfg").write_text(
        f"dataDir={folder}\nclientPortAddress=127.0.0.1\nclientPort={port}\nadmin.enableServer=false\n"
    )
    jars = ROOT / ".tools" / "zookeeper" / "lib" / "*"
    command = ["java", "-Xmx256m", "-cp", jars, "org.apache.zookeeper.server.ZooKeeperServerMain", "zoo.cfg"]
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL) as process:
        try:
            while not listens(port):
                assert process.poll() is None, "ZooKeeper didn't start."
                time.sleep(0.05)
            yield port
        finally:
            process.kill()


@pytest.fixture(scope="module")
def urls(zookeeper, tmp_path_factory):
    shared = cluster_config(pair=[[free_port(), free_port()]], other=[[free_port()]])
    shared += f"<zookeeper><node><host>127.0.0.1</host><port>{zookeeper}</port></node></zookeeper>"
    configs = [f"{shared}<macros><replica>{name}</replica></macros>" for name in ("one", "two")]
    with ExitStack() as stack:
        yield [stack.enter_context(own_server(tmp_path_factory.mktemp("replica"), config=c)) for c in configs]


@pytest.fixture
def pair(urls, monkeypatch):
    with ExitStack() as stack:
        replicas = [stack.enter_context(clickhouse_connect.get_client(dsn=url)) for url in urls]
        pair = StandIn(replicas, monkeypatch)
        pair.database = f"{secrets.token_hex(4)} d'água; {{replica}} 1.0%"
        pair.dsns = [f"{url}/{quote(pair.database)}" for url in urls]
        yield pair


def ask(pair, replica, columns, table):
    sql = f"SELECT {columns} FROM system.{table} WHERE database = {{d:String}} ORDER BY ALL"
    return replica.query(sql, {"d": pair.database}).result_rows


def assert_replicated(pair, names):
    one, two = (ask(pair, replica, "name, engine_full", "tables") for replica in pair.replicas)
    assert one == two
    assert {name for name, _ in one} == {LEDGER, *names}
    tables = [name for name, engine in one if engine]
    assert all("replicated_deduplication_window = 0" in engine for _, engine in one if engine)
    for replica in pair.replicas:
        assert ask(pair, replica, "table, total_replicas", "replicas") == [(name, 2) for name in tables]


def test_both_servers_become_replicas_of_each_table_and_a_second_run_sends_nothing(pair):
    assert "replicated on the cluster 'pair'" in set_up_store(pair.dsns[0], cluster="pair")[0]
    assert_replicated(pair, table_names())
    pair.statements.clear()
    for dsn in pair.dsns:
        assert set_up_store(dsn, cluster="pair")[0].startswith("Found")
        with open_store(dsn) as store:
            assert store.client.command("SELECT count() FROM indices") == 0
            assert (
                store.client.command("SELECT value FROM system.settings WHERE name = 'insert_quorum'")
                == "auto"
            )
    assert pair.statements == []


def test_a_run_that_reached_one_replica_only_is_finished_by_the_next(pair, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pair, "replicas", pair.replicas[:1])
        set_up_store(pair.dsns[0], cluster="pair")
    pair.ledger.clear()
    set_up_store(pair.dsns[1], cluster="pair")
    assert_replicated(pair, table_names())


def test_a_later_migration_is_left_to_setup_and_gets_the_form(pair, monkeypatch):
    set_up_store(pair.dsns[0], cluster="pair")
    monkeypatch.setattr(schema, "migrations", lambda: [*migrations(), LATER])
    pair.statements.clear()
    with pytest.raises(InputError, match="`ionowatch setup` with store_cluster set to 'pair'"):
        open_store(pair.dsns[1])
    for cluster, shown in (("", "empty"), ("other", "'other'")):
        with pytest.raises(InputError, match=f"on the cluster 'pair', but store_cluster is {shown}"):
            set_up_store(pair.dsns[1], cluster=cluster)
    assert pair.statements == []
    assert "Applied later.sql." in set_up_store(pair.dsns[1], cluster="pair")
    assert_replicated(pair, {*table_names(), "later_raw", "later"})


def test_retention_goes_to_the_cluster_and_a_read_only_replica_is_explained(pair):
    with pytest.raises(InputError, match=r"can't take changes now.*Keeper"):
        set_up_store(pair.dsns[0], cluster="pair", keep_days=30)
    assert "indices_raw ON CLUSTER 'pair' MODIFY " in pair.statements[-1]
