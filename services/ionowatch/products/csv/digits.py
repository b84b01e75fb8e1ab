"""Formats whole columns at once, which for a day of TEC is several times as fast as a format for each row.

A column of text is a matrix of bytes with a row for each cell, in which 0 stands for no character.
"""

from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.time import format_times
from ionowatch.support.arrays import Floats, Ints, Text

_MINUS, _POINT, _ZERO, _COMMA, _END = b"-.0,\n"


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


def joined_lines(columns: Sequence[Text]) -> list[str]:
    """Join columns with commas. No cell may need quotes that it lacks, or hold a line's end."""
    comma = np.full((len(columns[0]), 1), _COMMA, np.uint8)
    text = np.hstack([part for column in columns for part in (column, comma)])
    text[:, -1] = _END
    return text.tobytes().replace(b"\0", b"").decode().split("\n")[:-1]
