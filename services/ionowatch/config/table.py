"""A TOML table that knows its place, so that every fault in it is named."""

import datetime
import difflib
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ionowatch.errors import InputError
from ionowatch.support.declared import Number
from ionowatch.support.text_files import BACKSLASH_HINT


def nearest(word: str, known: Collection[str]) -> str:
    return difflib.get_close_matches(word[:100].lower(), known, 1, cutoff=0)[0]


def shown(value: Any) -> str:
    """Format a value for an error message.

    A table or a list may hold a password, so only its kind is told.
    """
    if isinstance(value, Mapping | list):
        return "a table" if isinstance(value, Mapping) else "this list"
    if isinstance(value, str):
        return repr(value[:60])
    return "so large" if isinstance(value, int) and abs(value) > 1e30 else str(value).lower()


class TomlTable:
    """A table of the settings file, with getters whose errors name the key and the table."""

    def __init__(self, given: Any, place: str, base: Path) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"{place} must be a table. Give its keys on the lines below that heading.")
        self.given: Mapping[str, Any] = given
        self.place, self.base = place, base

    def allow(self, keys: Collection[str], top_keys: Collection[str] = ()) -> None:
        """Raise InputError for any key that is not in `keys`."""
        for key in self.given:
            if key not in keys:
                hint = "Move it above the first heading." if key in top_keys else ""
                where = f"{self.place}: " if self.place else ""
                raise InputError(
                    f"{where}there is no key {shown(key)}. {hint or f'The nearest is {nearest(key, keys)}.'}"
                )

    def fault(self, key: str, problem: str) -> InputError:
        return InputError(f"{key} in {self.place}: {problem}" if self.place else f"{key}: {problem}")

    def wrong(self, key: str, remedy: str) -> InputError:
        return self.fault(key, f"it can't be {shown(self.given[key])}. {remedy}")

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Adds the place to what another module finds wrong with a value."""
        try:
            yield
        except InputError as fault:
            raise self.fault(key, str(fault)) from None

    def table(self, key: str) -> "TomlTable":
        return TomlTable(self.given.get(key, {}), f"[{key}]", self.base)

    def tables(self, key: str) -> Iterator[tuple[str, "TomlTable"]]:
        for name, given in self.table(key).given.items():
            if not name.isprintable():
                raise InputError(f"[{key}]: a name can't be {shown(name)}. Use letters and digits.")
            if not isinstance(given, Mapping):
                raise InputError(f"[{key}]: {shown(name)} must stand under a heading like [{key}.NAME].")
            yield name, TomlTable(given, f"[{key}.{name}]", self.base)

    def text(self, key: str) -> str | None:
        """Read a key as text, or None if it is absent. No message repeats the value."""
        return self._text(key, self.given[key]) if key in self.given else None

    def needed_text(self, key: str) -> str:
        if (text := self.text(key)) is None:
            raise InputError(f'{self.place}: {key} is missing. Add {key} = "...".')
        return text

    def texts(self, key: str) -> tuple[str, ...]:
        """Read a key as a list of distinct texts. One text stands for a list of one."""
        given = self.given.get(key, [])
        return tuple(
            dict.fromkeys(self._text(key, each) for each in (given if isinstance(given, list) else [given]))
        )

    def number(self, key: str, default: float, low: float, high: float, whole: bool = False) -> float:
        value = self.given.get(key, default)
        try:
            return float(Number(low, high, whole)(value if type(value) in (int, float) else None))
        except (ValueError, OverflowError):
            raise self.wrong(
                key, f"Give {'a whole' if whole else 'a'} number from {low:,} to {high:,}, without quotes."
            ) from None

    def date(self, key: str) -> datetime.date | None:
        value = self.given.get(key)
        if value is None:
            return None
        try:
            day = datetime.date.fromisoformat(value) if isinstance(value, str) else value
        except ValueError:
            day = None
        if type(day) is not datetime.date or not 1980 < day.year < 2100:
            raise self.wrong(key, "Give a day like 2024-01-10.")
        return day

    def path(self, key: str) -> Path | None:
        text = self.text(key)
        return None if text is None else self.resolve(key, text)

    def folder(self, key: str) -> Path | None:
        path = self.path(key)
        if path and os.path.isfile(path):  # noqa: PTH113, Path's can raise
            raise self.fault(key, f"{path} is a file. Give a folder.")
        return path

    def resolve(self, key: str, text: str) -> Path:
        if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
            raise self.fault(
                key, "it is a Windows path, and this is not Windows. Give a path on this computer."
            )
        return self.base / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111, Path's can raise

    def _text(self, key: str, value: Any) -> str:
        if not isinstance(value, str) or not value.strip():
            raise self.fault(key, "give some text, in quotes.")
        if re.search(r"[\x00-\x1f\x7f]", value):  # "C:\temp" is valid TOML, and holds a tab
            raise self.fault(key, f"a backslash in it has made a control code. {BACKSLASH_HINT}")
        return value.strip()
