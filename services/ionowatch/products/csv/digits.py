"""Formats whole columns at once, which for a day of TEC is several times as fast as a format for each row.

A column of text is a matrix of bytes with a row for each cell, in which 0 stands for no character.
"""

from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.time import format_times
from ionowatch.support.arrays import Floats, Ints, Text

_MINUS, _POINT, _ZERO, _COMMA, _END = b"-.0,\n"
_WIDEST = len("-1.00000e-300")


def words_text(words: Sequence[str], places: Ints) -> Text:
    """The column whose cells are the words at those places."""
    return np.array([word.encode() for word in words], "S").view(np.uint8).reshape(len(words), -1)[places]


def times_text(gps_ms: Ints) -> Text:
    """The column of GPS times."""
    distinct_ms, places = np.unique(gps_ms, return_inverse=True)
    return words_text(format_times(distinct_ms), places)


def decimals_text(numbers: Floats | Ints, decimals: int) -> Text:
    """The column of numbers with a fixed count of decimals. NaN gives an empty cell."""
    is_known = np.isfinite(numbers)
    rest = np.rint(np.abs(np.where(is_known, numbers, 0)) * 10**decimals).astype(np.int64)
    sign = (_MINUS * ((numbers < 0) & (rest > 0))).astype(np.uint8)
    characters = []
    for place in range(max(len(str(rest.max(initial=0))), decimals + 1)):
        if place == decimals > 0:
            characters.append(np.full(len(rest), _POINT, np.uint8))
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8) + np.uint8(_ZERO)
        characters.append(digit * (rest > 0) if place > decimals else digit)
        rest = higher
    text: Text = (np.stack([sign, *reversed(characters)]) * is_known).T
    return text


def significant_text(numbers: Floats) -> Text:
    """The column that the format #.6g gives. NaN gives an empty cell."""
    with np.errstate(all="ignore"):
        decimals = 5 - np.floor(np.log10(np.abs(numbers)))
        scaled = np.abs(numbers) * 10.0**decimals
        is_plain = (decimals >= 1) & (decimals <= 9) & (scaled > 99_999.9) & (scaled < 999_999.1)
        is_plain &= np.abs(scaled - np.rint(scaled)) < 0.4  # or only Python can tell which way it rounds
    text = np.zeros((len(numbers), _WIDEST), np.uint8)
    for count in np.bincount(decimals[is_plain].astype(int)).nonzero()[0].tolist():
        rows = np.flatnonzero(is_plain & (decimals == count))
        own = decimals_text(numbers[rows], count)
        text[rows, : own.shape[1]] = own
    if len(rows := np.flatnonzero(~is_plain & ~np.isnan(numbers))):
        own = words_text([f"{each:#.6g}" for each in numbers[rows].tolist()], np.arange(len(rows)))
        text[rows, : own.shape[1]] = own
    return text


def joined_lines(columns: Sequence[Text]) -> list[str]:
    """Join columns with commas. No cell may need quotes that it lacks, or hold a line's end."""
    comma = np.full((len(columns[0]), 1), _COMMA, np.uint8)
    text = np.hstack([part for column in columns for part in (column, comma)])
    text[:, -1] = _END
    return text.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
