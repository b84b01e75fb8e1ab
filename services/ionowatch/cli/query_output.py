"""Writes an answer of `ionowatch query` to standard output, as CSV or as lines of JSON."""

import io
import json
import re
import sys
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from typing import Any

from ionowatch.cli.query_answers import Answer
from ionowatch.errors import printable

_LIKE_FORMULA = re.compile(r"\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;]')  # where the comma is the decimal mark, spreadsheets split at semicolons


def write_csv(table: Answer) -> None:
    lines = (",".join([_cell(row[name]) for name in table.columns]) for row in table.rows)
    _write(chain([",".join(table.columns)], lines), table.is_live)


def write_json(table: Answer) -> None:
    _write(map(json.dumps, table.rows), table.is_live)


def _write(lines: Iterable[str], is_live: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # as in the files, whatever the locale
    for line in lines:
        sys.stdout.write(f"{line}\n")
        if is_live:
            sys.stdout.flush()


def _cell(content: Any) -> str:
    if isinstance(content, str):
        return _text(content)
    if isinstance(content, float):
        return repr(content).removesuffix(".0")
    if isinstance(content, bool):
        return str(content).lower()
    if isinstance(content, dict):
        return _text(" ".join(f"{name}={number}" for name, number in content.items()))
    if isinstance(content, list):
        return _text(" ".join(_level(**each) if isinstance(each, dict) else each for each in content))
    return "" if content is None else str(content)


def _level(name: str, up_to: float | None) -> str:
    return name if up_to is None else f"{name}<={_cell(up_to)}"


@lru_cache(4096)
def _text(content: str) -> str:
    """Escape text for a CSV cell.

    A spreadsheet would run text that begins like a formula, unless an apostrophe stands before it.
    """
    text = printable(content)
    if _LIKE_FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
