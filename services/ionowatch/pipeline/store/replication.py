"""The form that statements and inserts take on a cluster of one shard with several replicas."""

import re
from collections.abc import Collection
from urllib.parse import quote, unquote

from clickhouse_connect.driver import Client
from clickhouse_connect.driver.binding import format_str, quote_identifier

from ionowatch.errors import InputError
from ionowatch.pipeline.store.address import FolderAddress, ServerAddress
from ionowatch.pipeline.store.catalog import Catalog

QUORUM_TIMEOUT_MS = 60_000  # ClickHouse's own ten minutes would outlast our client

_KEEPER_ROOT = "/clickhouse/ionowatch"
_MARK = "ionowatch store, replicated on the cluster "

# Versions already make a repeated insert harmless. ClickHouse's check of checksums would also drop one
# that is meant, like a replay of rows that were removed in between.
_NO_DEDUPLICATION = "replicated_deduplication_window = 0"

_HEAD = re.compile(
    r"((?:CREATE(?:\s+OR\s+REPLACE)?|ALTER|DROP)\s+(?:TABLE|(?:MATERIALIZED\s+)?VIEW)\s+"
    r"(?:IF\s+(?:NOT\s+)?EXISTS\s+)?)(\w+)(?=\s|\(|$)"
)
_ENGINE = re.compile(r"\bENGINE\s*=\s*(\w*MergeTree)\b(?:\s*\(\s*(\))?)?")
_TEXT = re.compile(r"'(?:[^'\\]|\\.)*'")


def on_cluster(statement: str, database: str, cluster: str, tables: Collection[str] = ()) -> str:
    """Rewrite a statement for one server so that every replica runs it. It may read from any of `tables`.

    Replicas run it outside our session, so each name gets its database.
    """
    if statement.startswith("INSERT"):
        return statement  # rows replicate by themselves
    code = _TEXT.sub(lambda text: "'" * len(text[0]), statement)  # so that no words in quotes match
    head, engine = _HEAD.match(code), _ENGINE.search(code)
    makes_table = head and re.match(r"CREATE.*TABLE", head[1], re.DOTALL)
    if not head or (not engine and (makes_table or re.search(r"\bENGINE\b", code))):
        raise ValueError(
            f"This statement has no replicated form. See docs/partner/clickhouse.md.\n{statement}"
        )

    home = f"{quote_identifier(database)}."
    edits = [(*head.span(2), f"{home}{head[2]} ON CLUSTER {format_str(cluster)}")]
    edits += [
        (source.start(1), source.start(1), home)
        for source in re.finditer(r"\b(?:FROM|JOIN|TO)\s+(\w+)\b(?!\s*[.(])", code)
        if source[1] in tables
    ]
    if engine:
        # Unlike the default path, which holds a UUID, this is the same in a run that finishes an earlier one.
        path = "/".join([_KEEPER_ROOT, *(_path_part(name) for name in (cluster, database, head[2]))])
        close = ", " if engine[0].rstrip().endswith("(") else ")"
        edits.append((*engine.span(), f"ENGINE = Replicated{engine[1]}('{path}', '{{replica}}'{close}"))
        edits.append(_without_deduplication(code, engine.end()))
    for start, end, text in sorted(edits, reverse=True):
        statement = statement[:start] + text + statement[end:]
    return statement


def create_database(database: str, cluster: str) -> str:
    """Build the statement that creates a database on a cluster.

    Its comment tells other processes what the database is for, before it has a table that could.
    """
    return (
        f"CREATE DATABASE IF NOT EXISTS {quote_identifier(database)} ON CLUSTER {format_str(cluster)} "
        f"ENGINE = Atomic COMMENT {format_str(_MARK + cluster)}"
    )


def cluster_of(catalog: Catalog) -> str:
    """The cluster that a database was set up on, or "" if it was on none."""
    for engine in catalog.tables.values():
        if path := re.match(rf"Replicated\w+\('{_KEEPER_ROOT}/([^/]+)/", engine):
            return unquote(path[1])
    return catalog.comment.removeprefix(_MARK) if catalog.comment.startswith(_MARK) else ""


def check_cluster(client: Client, address: FolderAddress | ServerAddress, cluster: str) -> None:
    """Raise InputError unless the server knows the cluster, and it has one shard."""
    listed = client.query("SELECT cluster, uniqExact(shard_num) FROM system.clusters GROUP BY cluster")
    shards = {row[0]: row[1] for row in listed.result_rows}
    if cluster not in shards:
        raise InputError(
            f"{address}: the server knows no cluster {cluster!r}. "
            f"Set store_cluster to one of its remote_servers: {', '.join(sorted(shards)) or 'it has none'}."
        )
    if shards[cluster] > 1:
        raise InputError(
            f"{address}: the cluster {cluster!r} has {shards[cluster]} shards, and ionowatch doesn't "
            "split its tables. Set store_cluster to a cluster of one shard."
        )


def await_quorum(client: Client) -> None:
    """Make each insert wait until most replicas have it, unless the account has a quorum of its own."""
    if client.server_settings["insert_quorum"].value == "0":
        client.set_client_setting("insert_quorum", "auto")
        client.set_client_setting("insert_quorum_timeout", QUORUM_TIMEOUT_MS)


def _path_part(name: str) -> str:
    """Escape a name for a path in ClickHouse Keeper.

    Keeper would take a slash or a lone dot for a step, and ClickHouse a brace for a macro.
    """
    return quote(name, safe="").replace(".", "%2E")


def _without_deduplication(code: str, engine_end: int) -> tuple[int, int, str]:
    clause = re.compile(r"\bSETTINGS\s|\s+(?:COMMENT|AS)\s|$").search(code, engine_end)
    assert clause  # the end of the text always matches
    if clause[0].startswith("SETTINGS"):
        return clause.end(), clause.end(), f"{_NO_DEDUPLICATION}, "
    return clause.start(), clause.start(), f"\nSETTINGS {_NO_DEDUPLICATION}"
