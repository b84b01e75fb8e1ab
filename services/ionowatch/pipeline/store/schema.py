"""Brings a database up to date from the numbered files in migrations/, and from the declared tables.

ClickHouse has no transaction around DDL, and no lock to take. So every statement must be safe to repeat,
and a migration is recorded only after its last one.
"""

import re
from contextlib import closing
from importlib.resources import files
from typing import NamedTuple

from clickhouse_connect.driver import Client
from clickhouse_connect.driver.binding import quote_identifier

from ionowatch.errors import InputError
from ionowatch.model.tables import TABLES
from ionowatch.pipeline.store.address import URL_ONLY, FolderAddress, ServerAddress, StoreAccess, parse_dsn
from ionowatch.pipeline.store.catalog import Catalog, read_catalog
from ionowatch.pipeline.store.connection import connect, explaining_faults
from ionowatch.pipeline.store.replication import (
    await_quorum,
    check_cluster,
    cluster_of,
    create_database,
    on_cluster,
)
from ionowatch.pipeline.store.retention import check_days, retain
from ionowatch.pipeline.store.rows import creating

LEDGER = "ionowatch_migrations"

_CREATE_LEDGER = f"""\
CREATE TABLE IF NOT EXISTS {LEDGER}
(number UInt32, name String, applied_utc DateTime64(0, 'UTC') DEFAULT now())
ENGINE = ReplacingMergeTree ORDER BY number"""


# Tables beside that of the alerts, since a migration that gave them columns would shut out earlier releases.
_CREATE_SILENCE_REASONS = """\
CREATE TABLE IF NOT EXISTS silence_reasons
(id String, reason LowCardinality(String), `system` LowCardinality(String))
ENGINE = ReplacingMergeTree ORDER BY id"""
_CREATE_ALERT_ARRIVALS = """\
CREATE TABLE IF NOT EXISTS alert_arrivals
(id String, arrival_gps DateTime64(3, 'UTC'))
ENGINE = ReplacingMergeTree ORDER BY id"""


class Migration(NamedTuple):
    """One numbered file of SQL."""

    number: int
    name: str
    text: str

    def statements(self) -> list[str]:
        """Split the file into statements.

        A statement ends with a semicolon at the end of a line. Comments take whole lines.
        """
        code = re.sub(r"^\s*--.*$", "", self.text, flags=re.MULTILINE)
        return [part.strip() for part in re.split(r";\s*$", code, flags=re.MULTILINE) if part.strip()]


def migrations() -> list[Migration]:
    return sorted(
        Migration(int(file.name.partition("_")[0]), file.name, file.read_text(encoding="utf-8"))
        for file in (files("ionowatch.pipeline.store") / "migrations").iterdir()
        if re.fullmatch(r"\d+_\w+\.sql", file.name)
    )


def table_names() -> set[str]:
    """The names of all tables and views that ionowatch makes."""
    made = r"^CREATE\s[A-Z\s]*?(?:TABLE|VIEW)\s+(?:IF NOT EXISTS\s+)?(\w+)"
    return {name for step in migrations() for name in re.findall(made, step.text, re.MULTILINE)} | set(
        _declared()
    )


def is_replicated(catalog: Catalog) -> bool:
    if LEDGER in catalog.tables:
        return catalog.tables[LEDGER].startswith("Replicated")
    return bool(cluster_of(catalog))


class Behind(InputError):
    """The store's schema is that of an earlier release."""


def missing(address: FolderAddress | ServerAddress) -> InputError:
    """Build the error for a store that has not been set up."""
    unseen = ", or this account has no rights on it" if isinstance(address, ServerAddress) else ""
    return InputError(f"{address}: there is no store here yet{unseen}. Run `ionowatch setup` first.")


def require_current(client: Client, address: FolderAddress | ServerAddress) -> None:
    """Make the database the client's own if it is up to date. This only reads."""
    catalog = read_catalog(client, address.database)
    if LEDGER not in catalog.tables:
        raise missing(address)
    _enter(client, address, catalog)
    due = [step.name for step in _due(client, address)]
    if due := due or [name for name in _declared() if name not in catalog.tables]:
        how = f" with store_cluster set to {name!r}" if (name := cluster_of(catalog)) else ""
        raise Behind(
            f"{address}: the store's schema is behind, and lacks {due[0]}. Run `ionowatch setup`{how}."
        )


def migrate(client: Client, address: FolderAddress | ServerAddress, cluster: str = "") -> list[str]:
    """Create or update the schema, and make the database the client's own.

    One that is up to date is only read.

    Returns lines that say what was done or found.
    """
    database, ours = address.database, table_names()

    def run(statement: str) -> None:
        client.command(on_cluster(statement, database, cluster, ours) if cluster else statement)

    def checked_catalog() -> Catalog:
        catalog = read_catalog(client, database)
        _check_form(catalog, address, cluster)
        if LEDGER not in catalog.tables and (taken := sorted(ours & catalog.tables.keys())):
            raise InputError(
                f"{address}: this database has a table {taken[0]} that ionowatch didn't make. "
                "Name another database."
            )
        return catalog

    # Each step is checked again, since another process may have taken it first, and in the other form.
    catalog = checked_catalog()
    where = f", replicated on the cluster {cluster!r}" if cluster else ""
    lines = [f"{'Found' if catalog.engine else 'Made'} the database {address}{where}."]
    if not catalog.engine or (cluster and LEDGER not in catalog.tables):
        # As a parameter, the name would reach the server with a backslash before each apostrophe.
        alone = f"CREATE DATABASE IF NOT EXISTS {quote_identifier(database)}"
        client.command(create_database(database, cluster) if cluster else alone)
        catalog = checked_catalog()
    client.database = database
    if LEDGER not in catalog.tables:
        run(_CREATE_LEDGER)
        catalog = checked_catalog()
    _enter(client, address, catalog)

    due = _due(client, address)
    if due and cluster:
        run(_CREATE_LEDGER)  # an earlier run may have made it here, and failed on another replica
    for step in due:
        for statement in step.statements():
            run(statement)
        client.insert(LEDGER, [[step.number, step.name]], ["number", "name"], settings={"async_insert": 0})
        lines.append(f"Applied {step.name}.")
    # These stay out of the ledger, so that an earlier release still opens a store that has gained a table.
    present = read_catalog(client, database).tables if due else catalog.tables
    for name, statement in _declared().items():
        if name not in present:
            run(statement)
            lines.append(f"Made {name}.")
    return [*lines, f"The schema is up to date, at number {migrations()[-1].number}."]


def _declared() -> dict[str, str]:
    tables = {name: statement for kind in TABLES.values() for name, statement in creating(kind).items()}
    return tables | {"silence_reasons": _CREATE_SILENCE_REASONS, "alert_arrivals": _CREATE_ALERT_ARRIVALS}


def _enter(client: Client, address: FolderAddress | ServerAddress, catalog: Catalog) -> None:
    client.database = address.database
    if is_replicated(catalog):
        await_quorum(client)


def _due(client: Client, address: FolderAddress | ServerAddress) -> list[Migration]:
    known = migrations()
    applied = {number for (number,) in client.query(f"SELECT number FROM {LEDGER}").result_rows}
    if max(applied, default=0) > known[-1].number:
        raise InputError(
            f"{address}: a newer ionowatch brought this store to schema {max(applied)}, and this one knows "
            f"only up to {known[-1].number}. Upgrade ionowatch, or use another store."
        )
    return [step for step in known if step.number not in applied]


def _check_form(catalog: Catalog, address: FolderAddress | ServerAddress, cluster: str) -> None:
    found = cluster_of(catalog)
    if is_replicated(catalog):
        if not cluster or (found and found != cluster):
            its = f"the cluster {found!r}" if found else "a cluster"
            raise InputError(
                f"{address}: this store is replicated on {its}, but store_cluster is "
                f"{repr(cluster) if cluster else 'empty'}. Set it to that cluster, and run `ionowatch setup`."
            )
    elif LEDGER in catalog.tables:
        if cluster:
            raise InputError(
                f"{address}: this store is not replicated, and can't be moved onto the cluster {cluster!r}. "
                "Leave store_cluster empty, or name a new database and copy the rows there."
            )
    elif catalog.engine == "Replicated":
        raise InputError(
            f"{address}: this database has the engine Replicated, which would copy our tables but not their "
            "rows. Name a new database, set store_cluster, and run `ionowatch setup`."
        )


def set_up_store(
    dsn: str, access: StoreAccess = URL_ONLY, cluster: str = "", keep_days: int = 0, rot_keep_days: int = 0
) -> list[str]:
    """Make the database, migrate it and set its retention. Returns lines that say what was done or found.

    It is run once, with an account that may change the store, for services whose accounts may not.
    0 days means for ever. A store that is already as asked is only read.
    """
    days = {"keep_days": keep_days, "rot_keep_days": rot_keep_days}
    check_days(days)
    address = parse_dsn(dsn, access)
    if cluster and isinstance(address, FolderAddress):
        raise InputError(
            f"{address}: a store in a folder can't be replicated on the cluster {cluster!r}. "
            "Give the URL of a server, or leave store_cluster empty."
        )
    with closing(connect(address)) as client, explaining_faults(address):
        if cluster:
            check_cluster(client, address, cluster)
        return migrate(client, address, cluster) + retain(client, address.database, cluster, days)
