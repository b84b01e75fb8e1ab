"""The retention of each table's rows, as a TTL that ClickHouse enforces."""

import re
import time
from collections.abc import Mapping
from typing import NamedTuple

from clickhouse_connect.driver import Client
from clickhouse_connect.driver.exceptions import DatabaseError

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, SECOND_MS
from ionowatch.model.tables import TABLES
from ionowatch.pipeline.store.catalog import Catalog, read_catalog
from ionowatch.pipeline.store.replication import on_cluster

# The setting that rules each table. A table needs a column start_gps, in its key, to be listed.
RETAINED = {
    "indices_raw": "keep_days",
    **{f"{name}_raw": kind.kept_by for name, kind in TABLES.items()},
}

# ClickHouse counts a TTL in 32 bits of seconds. One that ends after 2106 wraps round, and deletes at once.
MAX_DAYS = 18_250

# Whole days expire together, so ClickHouse rewrites the oldest month once a day, and leaves no half of one.
_DAY_START = "toStartOfDay(toDateTime(start_gps, 'UTC'))"

# What ClickHouse says when another process changes the same TTL. Notes that were being made as it went
# stay pending until there is a TTL again, so the one who was overtaken starts anew.
_REMOVED_ALREADY = "cannot remove"
_OVERTAKEN = "CANNOT_ASSIGN_ALTER|Cannot MATERIALIZE TTL"
_TRIES = 30
_PAUSE_S = 1.0


class Ttl(NamedTuple):
    """A table's TTL expression."""

    text: str  # as ClickHouse spells it, or "" for none

    @classmethod
    def of_days(cls, days: int) -> "Ttl":
        return cls(f"{_DAY_START} + toIntervalDay({days + 1})" if days else "")

    @classmethod
    def of_table(cls, catalog: Catalog, table: str) -> "Ttl":
        found = re.search(r" TTL (.*?)(?: SETTINGS |$)", catalog.tables.get(table, ""))
        return cls(found[1] if found else "")

    @property
    def days(self) -> int:
        """The days for which rows are kept, or 0 if ionowatch didn't write this TTL."""
        found = re.fullmatch(rf"{re.escape(_DAY_START)} \+ toIntervalDay\((\d+)\)", self.text)
        return int(found[1]) - 1 if found else 0

    def has_expired(self, day_ms: int, now_unix_s: float) -> bool:
        end_unix_s = (day_ms + (self.days + 1) * DAY_MS) // SECOND_MS + GPS_EPOCH_UNIX_S
        return self.days > 0 and end_unix_s <= now_unix_s

    def __str__(self) -> str:
        if self.days:
            return f"for {self.days} day{'s' * (self.days > 1)}"
        return f"by the TTL {self.text}" if self.text else "for ever"


def check_days(days: Mapping[str, int]) -> None:
    for setting, count in days.items():
        if type(count) is not int or not 0 <= count <= MAX_DAYS:
            raise InputError(
                f"{setting} is {count!r}. Give a whole number of days up to {MAX_DAYS}, or 0 for ever."
            )


def retain(client: Client, database: str, cluster: str, days: Mapping[str, int]) -> list[str]:
    """Give each table the days of its setting, and say so in a line for each."""
    lines = []
    for table, setting in RETAINED.items():
        wanted = Ttl.of_days(days[setting])
        before = Ttl.of_table(read_catalog(client, database), table)
        if before == wanted:
            lines.append(f"{table} keeps its rows {wanted}.")
        else:
            _alter(client, database, cluster, table, wanted)
            lines.append(f"{table} now keeps its rows {wanted}. It kept them {before}.")
    return lines


def _changes(wanted: Ttl) -> list[str]:
    """List the ALTER clauses that set a TTL, or remove it.

    Each part notes when it expires, and ClickHouse drops it by that note, whatever the TTL is by then.

    REMOVE TTL leaves the notes, and they would strike under the next TTL. So they are put off first.
    """
    return [
        "MODIFY SETTING materialize_ttl_recalculate_only = 1",  # new notes, without rewriting every month
        f"MODIFY TTL {(wanted if wanted.text else Ttl.of_days(MAX_DAYS)).text}",
        *([] if wanted.text else ["MATERIALIZE TTL", "REMOVE TTL"]),
    ]


def _alter(client: Client, database: str, cluster: str, table: str, wanted: Ttl) -> None:
    # MODIFY TTL makes the new notes itself, but only if the TTL changes. A removal can't count on that.
    settings = {"materialize_ttl_after_modify": int(bool(wanted.text)), "mutations_sync": 2}
    for tries_left in reversed(range(_TRIES)):
        try:
            for change in _changes(wanted):
                statement = f"ALTER TABLE {table} {change}"
                client.command(
                    on_cluster(statement, database, cluster) if cluster else statement, settings=settings
                )
            return
        except DatabaseError as fault:
            if _REMOVED_ALREADY in str(fault):
                return
            if not re.search(_OVERTAKEN, str(fault)) or not tries_left:
                raise
            time.sleep(_PAUSE_S)
