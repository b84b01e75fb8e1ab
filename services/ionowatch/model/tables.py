"""Every table of results that is not an index.

To add one, declare it here, and have a stage give its rows. It then has CSV files (`process --table`), a
place in messages, a table and a view in the store, and answers from GetTable.
"""

from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.model.declare_table import Table, column
from ionowatch.support.arrays import Floats


@dataclass(frozen=True)
class Rot(Table):
    """ROT at the whole minutes, above the mask."""

    name = "rot"
    span_s = 60
    kept_by = "rot_keep_days"
    needs_trend = True

    sky_deg: Floats
    rot_tecu_per_min: Floats = column("real", "Change of TEC over the minute", "TECU/min", nullable=False)
    detrended_rot_tecu_per_min: Floats = column("real", "The same less its trend, once known", "TECU/min")


TABLES: dict[str, type[Table]] = {kind.name: kind for kind in Table.__subclasses__()}


def table_named(name: str) -> type[Table]:
    """Look up a declared table, or raise InputError with the names to choose from."""
    if (kind := TABLES.get(name.strip().lower())) is None:
        raise InputError(f"there is no table {name[:40]!r}. Choose from {', '.join(TABLES)}.")
    return kind
