"""The words in which an empty result is explained, for the API and for notebooks alike."""

import difflib
from collections.abc import Collection, Iterable, Sequence

from ionowatch.errors import printable
from ionowatch.gnss.time import DAY_MS, format_day

MAX_NAMED = 3


def no_such(kind: str, name: str, known: Collection[str]) -> str:
    """Say that there is no station, network or the like of this name, and which names are nearest."""
    by_capitals = {each.upper(): each for each in known}
    ranked = [
        difflib.get_close_matches(name.upper(), by_capitals, MAX_NAMED, cutoff) for cutoff in (0.6, 0.0)
    ]
    nearest = ", ".join(by_capitals[each] for each in ranked[0] or ranked[1])
    return printable(f"There is no {kind} {name}." + f" The nearest: {nearest}." * bool(nearest))


def other_labels(asked: str, others: Iterable[str], what: str) -> str:
    """Say that what was asked for is kept under other settings labels."""
    listed = " and ".join(map(repr, sorted(others)))
    return printable(
        f"There are {what} under the label {listed}, and none under {asked!r}. Name it in settings."
    )


def format_days(days_ms: Iterable[int]) -> str:
    """List days, with each unbroken run as its first and last: 2024-01-10 to 2024-01-12, 2024-01-20."""
    days = set(days_ms)
    firsts, lasts = (sorted(day for day in days if day + step not in days) for step in (-DAY_MS, DAY_MS))
    return ", ".join(
        " to ".join(dict.fromkeys(map(format_day, run))) for run in zip(firsts, lasts, strict=True)
    )


def nearest_days(days_ms: Iterable[int], from_ms: int, to_ms: int, count: int) -> list[int]:
    """Choose the days that lie nearest to a range."""
    return sorted(days_ms, key=lambda day: (max(from_ms - DAY_MS - day, day - to_ms), day))[:count]


def format_names(names: Sequence[str]) -> str:
    """List the first few names, and count the rest."""
    rest = len(names) - MAX_NAMED
    return printable(", ".join(names[:MAX_NAMED]) + f" and {rest} more" * (rest > 0))
