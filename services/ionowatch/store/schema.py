"""Brings a database up to date from the numbered files in migrations/.

ClickHouse has no transaction around DDL, and no lock to take. So every statement must be safe to repeat,
and a migration is recorded only after its last one.
"""

import re
from importlib.resources import files
from typing import NamedTuple

from clickhouse_connect.driver import Client
from clickhouse_connect.driver.binding import quote_identifier

from ionowatch.errors import InputError
from ionowatch.store.address import Folder, Server

LEDGER = "ionowatch_migrations"

_CREATE_LEDGER = f"""
CREATE TABLE IF NOT EXISTS {LEDGER}
(number UInt32, name String, applied_utc DateTime64(0, 'UTC') DEFAULT now())
ENGINE = ReplacingMergeTree ORDER BY number
"""


class Migration(NamedTuple):
    number: int
    name: str
    text: str

    def statements(self) -> list[str]:
        """A statement ends with a semicolon at the end of a line. Comments take whole lines."""
        code = re.sub(r"^\s*--.*$", "", self.text, flags=re.MULTILINE)
        return [part.strip() for part in re.split(r";\s*$", code, flags=re.MULTILINE) if part.strip()]


def migrations() -> list[Migration]:
    return sorted(
        Migration(int(file.name.partition("_")[0]), file.name, file.read_text(encoding="utf-8"))
        for file in (files("ionowatch.store") / "migrations").iterdir()
        if re.fullmatch(r"\d+_\w+\.sql", file.name)
    )


def migrate(client: Client, address: Folder | Server) -> None:
    """Also makes the database the client's own. One that is up to date is only read."""
    named = {"database": address.database}
    if not client.query("SELECT 1 FROM system.databases WHERE name = {database:String}", named).result_rows:
        # As a parameter, the name would reach the server with a backslash before each apostrophe.
        client.command(f"CREATE DATABASE IF NOT EXISTS {quote_identifier(address.database)}")
    client.database = address.database

    known = migrations()
    listed = client.query("SELECT name FROM system.tables WHERE database = {database:String}", named)
    tables = {name for (name,) in listed.result_rows}
    if LEDGER not in tables:
        ours = {name for step in known for name in re.findall(r"IF NOT EXISTS (\w+)", step.text)}
        if taken := sorted(tables & ours):
            raise InputError(
                f"{address}: this database has a table {taken[0]} that ionowatch didn't make. "
                "Name another database."
            )
        client.command(_CREATE_LEDGER)

    applied = {number for (number,) in client.query(f"SELECT number FROM {LEDGER}").result_rows}
    if max(applied, default=0) > known[-1].number:
        raise InputError(
            f"{address}: a newer ionowatch brought this store to schema {max(applied)}, and this one knows "
            f"only up to {known[-1].number}. Upgrade ionowatch, or use another store."
        )
    for step in known:
        if step.number not in applied:
            for statement in step.statements():
                client.command(statement)
            client.insert(LEDGER, [[step.number, step.name]], ["number", "name"])
