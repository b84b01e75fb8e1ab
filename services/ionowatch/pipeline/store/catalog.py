"""Reads a database's engine and tables from the system tables that need no grant."""

from typing import NamedTuple

from clickhouse_connect.driver import Client


class Catalog(NamedTuple):
    """A database's engine, comment and tables."""

    engine: str  # of the database, or "" if there is none that the account can see
    comment: str
    tables: dict[str, str]  # each one's engine, with its arguments, keys, TTL and settings


def read_catalog(client: Client, database: str) -> Catalog:
    named = {"database": database}
    found = client.query("SELECT engine, comment FROM system.databases WHERE name = {database:String}", named)
    if not found.result_rows:
        return Catalog("", "", {})
    engine, comment = found.result_rows[0]
    listed = client.query(
        "SELECT name, engine_full FROM system.tables WHERE database = {database:String}", named
    )
    return Catalog(engine, comment, {row[0]: row[1] for row in listed.result_rows})
