"""Reads the flags that choose the pictures' time, figures, satellites and formats."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS, SYSTEMS
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, date_ms
from ionowatch.products.period import MAX_RANGE_DAYS, Period

_WITH_CLOCK = re.compile(r"(\d{4}-[\d-]{3,5})(?:[T_ ] *(\d.*))", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?)[:h]([0-5]\d)(?::00)?", re.ASCII)


def read_words(given: Sequence[str], known: Sequence[str], flag: str) -> tuple[str, ...]:
    """Read a flag's lists of names, in which `all` stands for every one that is known."""
    words = [word.strip().lower().lstrip(".") for word in ",".join(given).split(",")]
    for word in words:
        if word not in (*known, "all"):
            raise InputError(f"{flag} can't be {word[:40]!r}: give all, or any of {', '.join(known)}.")
    return tuple(name for name in known if name in words or "all" in words)


def read_satellites(given: Sequence[str]) -> tuple[int, ...]:
    found = []
    for word in re.split(r"[,;\s]+", ",".join(given).strip(",; ")):
        name = word[:1].upper() + word[1:].zfill(2)
        if name not in NUMBERS or name[0] not in SYSTEMS:
            raise InputError(f"--satellite can't be {word[:40]!r}: give names like G14,E26.")
        found.append(NUMBERS[name])
    return tuple(found)


def read_period(first: str | None, last: str | None, by_night: bool) -> Period:
    """Read --from and --to. With a time of day in either, they give one range."""
    start_ms, start_has_clock = (0, False) if first is None else _read_time(first, "--from")
    end_ms, end_has_clock = (Period.end_ms - DAY_MS, False) if last is None else _read_time(last, "--to")
    period = Period("night" if by_night else "day", start_ms, end_ms + DAY_MS * (not end_has_clock), False)
    if period.end_ms <= start_ms:
        raise InputError(
            f"--to {last} is {'not after' if end_has_clock else 'before'} --from {first}. Swap them."
        )
    if not (start_has_clock or end_has_clock):
        return period
    if by_night:
        raise InputError("--noon-to-noon takes the dates of the evenings. Drop it, or the times of day.")
    if first is None or last is None:
        raise InputError(
            "a range of time needs both ends, like --from 2024-01-09T21:00 --to 2024-01-10T06:00."
        )
    if period.end_ms - start_ms > MAX_RANGE_DAYS * DAY_MS:
        raise InputError(
            f"one picture takes up to {MAX_RANGE_DAYS} days. Shorten the range, or give only dates."
        )
    return replace(period, cut="range")


def _read_time(given: str, flag: str) -> tuple[int, bool]:
    """Parse a day, or a day and a time, and say whether it had a time."""
    from ionowatch.sources.archives.dates import parse_day_flag

    if not (found := _WITH_CLOCK.fullmatch(given.strip())):
        return date_ms(parse_day_flag(given, flag)), False
    clock = _CLOCK.fullmatch(found[2])
    if not clock or (minutes := 60 * int(clock[1]) + int(clock[2])) > 24 * 60:
        raise InputError(
            f"{flag} can't be {given[:40]!r}. "
            "Give whole minutes of GPS time with no zone, like 2024-01-10T01:30."
        )
    return date_ms(parse_day_flag(found[1], flag)) + minutes * MINUTE_MS, True
