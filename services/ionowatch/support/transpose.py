"""Transposes a table of bytes, eight rows and eight columns at once. numpy moves them one by one."""

import numpy as np

from ionowatch.support.arrays import Text
from ionowatch.support.kernel import kernel
from ionowatch.support.words import read_word, write_word

_SIDE = 8


def transposed(table: Text) -> Text:
    """Make a copy of a table of bytes with its rows as columns."""
    if min(table.shape) < _SIDE:
        return table.T.copy()
    found, cells = np.empty(table.shape[::-1], np.uint8), table.ravel()
    cells.flags.writeable = False  # or the kernel would be compiled for both kinds
    _transpose(cells, len(table), len(found), found.ravel())
    return found


@kernel
def _transpose(cells: Text, rows: int, columns: int, found: Text) -> None:
    for top in range(0, rows, _SIDE):
        for left in range(0, columns, _SIDE):
            row, column = min(top, rows - _SIDE), min(left, columns - _SIDE)  # the last squares overlap
            at, to = row * columns + column, column * rows + row
            a, e = _swapped(read_word(cells, at), read_word(cells, at + 4 * columns), 32)
            b, f = _swapped(read_word(cells, at + columns), read_word(cells, at + 5 * columns), 32)
            c, g = _swapped(read_word(cells, at + 2 * columns), read_word(cells, at + 6 * columns), 32)
            d, h = _swapped(read_word(cells, at + 3 * columns), read_word(cells, at + 7 * columns), 32)
            _write_half(found, to, rows, a, b, c, d)
            _write_half(found, to + 4 * rows, rows, e, f, g, h)


@kernel
def _write_half(found: Text, to: int, step: int, a: int, b: int, c: int, d: int) -> None:
    (a, c), (b, d) = _swapped(a, c, 16), _swapped(b, d, 16)
    (a, b), (c, d) = _swapped(a, b, 8), _swapped(c, d, 8)
    write_word(found, to, a)
    write_word(found, to + step, b)
    write_word(found, to + 2 * step, c)
    write_word(found, to + 3 * step, d)


@kernel
def _swapped(upper: int, lower: int, bits: int) -> tuple[int, int]:
    """Exchange every second run of so many bits in one word for the run before it in the other."""
    mask = 0xFFFF_FFFF if bits == 32 else 0x0000_FFFF_0000_FFFF if bits == 16 else 0x00FF_00FF_00FF_00FF
    change = (upper >> bits ^ lower) & mask
    return upper ^ change << bits, lower ^ change
