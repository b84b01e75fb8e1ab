"""What can be shown of the replicated form with no Keeper. tests/run/cluster has the rest."""

import clickhouse_connect
import pytest

from ionowatch.errors import InputError
from ionowatch.pipeline.store import open_store, retention, schema, set_up_store
from ionowatch.pipeline.store.address import parse_dsn
from ionowatch.pipeline.store.catalog import Catalog
from ionowatch.pipeline.store.replication import await_quorum, create_database, on_cluster
from ionowatch.pipeline.store.schema import migrations, table_names
from tests.clickhouse_server import cluster_config, free_port, own_server


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    one, two = free_port(), free_port()
    config = cluster_config(pair=[[one, two]], other=[[one, two]], split=[[one], [two]])
    with own_server(tmp_path_factory.mktemp("clusters"), config=config) as url:
        yield url


@pytest.fixture
def client(url):
    with clickhouse_connect.get_client(dsn=url) as client:
        yield client


def test_every_statement_of_migrations_and_retention_has_a_form_that_clickhouse_parses(client):
    statements = [statement for step in migrations() for statement in step.statements()]
    statements += [f"ALTER TABLE rot_raw {change}" for change in retention._changes(retention.Ttl(""))]
    for statement in statements:
        form = on_cluster(statement, "d'água {x}/..", "it's", table_names())
        parsed = client.query("SELECT formatQuerySingleLine({q:String})", {"q": form}).first_row[0]
        assert parsed.startswith("INSERT") or " ON CLUSTER " in parsed
        assert parsed.count("MergeTree") == parsed.count("ENGINE = Replicated")


PATH = "'/clickhouse/ionowatch/c/d/t', '{replica}'"
NO_DEDUPLICATION = "SETTINGS replicated_deduplication_window = 0"


@pytest.mark.parametrize(
    ("statement", "form"),
    [
        (
            "CREATE TABLE IF NOT EXISTS t (v UInt8) ENGINE = ReplacingMergeTree(v) ORDER BY v SETTINGS a = 1",
            "CREATE TABLE IF NOT EXISTS `d`.t ON CLUSTER 'c' (v UInt8) "
            f"ENGINE = ReplicatedReplacingMergeTree({PATH}, v) ORDER BY v {NO_DEDUPLICATION}, a = 1",
        ),
        (
            "CREATE TABLE t (v UInt8) ENGINE = MergeTree() ORDER BY v COMMENT 'FROM t SETTINGS x'",
            "CREATE TABLE `d`.t ON CLUSTER 'c' (v UInt8) "
            f"ENGINE = ReplicatedMergeTree({PATH}) ORDER BY v {NO_DEDUPLICATION} COMMENT 'FROM t SETTINGS x'",
        ),
        (
            "CREATE OR REPLACE VIEW v AS WITH w AS (SELECT * FROM t FINAL) SELECT * FROM w JOIN t USING (x)",
            "CREATE OR REPLACE VIEW `d`.v ON CLUSTER 'c' AS WITH w AS (SELECT * FROM `d`.t FINAL) "
            "SELECT * FROM w JOIN `d`.t USING (x)",
        ),
        ("ALTER TABLE t REMOVE TTL", "ALTER TABLE `d`.t ON CLUSTER 'c' REMOVE TTL"),
        ("DROP VIEW IF EXISTS v", "DROP VIEW IF EXISTS `d`.v ON CLUSTER 'c'"),
        ("INSERT INTO t SELECT 1", "INSERT INTO t SELECT 1"),
    ],
)
def test_the_form_of_statements_that_later_migrations_may_have(statement, form):
    assert on_cluster(statement, "d", "c", {"t"}).split() == form.split()


@pytest.mark.parametrize(
    "statement", ["CREATE TABLE t (v UInt8) ENGINE = Log", "CREATE TABLE t AS u", "RENAME TABLE t TO u"]
)
def test_a_statement_with_no_such_form_is_not_passed_on(statement):
    with pytest.raises(ValueError, match="no replicated form"):
        on_cluster(statement, "d", "c")


def test_a_cluster_that_cannot_hold_the_store(url, client, tmp_path):
    for dsn, cluster, complaint in [
        (str(tmp_path / "store"), "pair", "a folder can't be replicated on the cluster 'pair'"),
        (f"{url}/new", "pai'r", 'knows no cluster "pai\'r".*: other, pair, split'),
        (f"{url}/new", "split", "'split' has 2 shards"),
        (f"{url}/new", "pair", "runs nothing ON CLUSTER"),
    ]:
        with pytest.raises(InputError, match=complaint):
            set_up_store(dsn, cluster=cluster)
    assert not client.command("EXISTS DATABASE new")
    assert not list(tmp_path.iterdir())


def test_an_unreplicated_store_is_not_moved_onto_a_cluster(url):
    set_up_store(f"{url}/plain")
    with pytest.raises(InputError, match=r"/plain: this store is not replicated.*'pair'"):
        set_up_store(f"{url}/plain", cluster="pair")


def test_a_database_made_for_a_cluster_gets_no_plain_table_while_it_is_still_empty(url, client):
    client.command(create_database("begun", "pair").replace(" ON CLUSTER 'pair'", ""))
    with pytest.raises(InputError, match="`ionowatch setup`"):
        open_store(f"{url}/begun")
    with pytest.raises(InputError, match="on the cluster 'pair', but store_cluster is empty"):
        set_up_store(f"{url}/begun")
    with pytest.raises(InputError, match="on the cluster 'pair', but store_cluster is 'other'"):
        set_up_store(f"{url}/begun", cluster="other")
    assert not client.query("SHOW TABLES FROM begun").result_rows


def test_a_database_with_the_engine_replicated_gets_no_plain_table(url, client, monkeypatch):
    monkeypatch.setattr(schema, "read_catalog", lambda *_: Catalog("Replicated", "", {}))
    with pytest.raises(InputError, match="has the engine Replicated"):
        schema.migrate(client, parse_dsn(url))


def test_a_quorum_that_the_account_has_is_kept(client):
    client.server_settings["insert_quorum"] = client.server_settings["insert_quorum"]._replace(value="3")
    await_quorum(client)
    assert client.get_client_setting("insert_quorum") is None
