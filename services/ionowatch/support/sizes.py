"""Sizes in bytes, as people write them."""

import re

from ionowatch.errors import InputError

_SIZE = re.compile(r"(\d{1,15}(?:\.\d{1,9})?) ?(?:([kmgt])(i?))?(b?)", re.ASCII)


def parse_size(given: str) -> int:
    """Parse a size like 20GB, 500 MB or Kubernetes' 10Gi. Only zero needs no unit."""
    found = _SIZE.fullmatch(given.strip().lower())
    if not found or not (found[2] or found[4] or float(found[1]) == 0):
        raise InputError(f"a size can't be {given[:40]!r}: give a number and a unit, like 20GB or 1.5TB.")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** " kmgt".index(found[2] or " "))


def format_size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 10**9 else f"{size / 1e6:,.1f} MB"
