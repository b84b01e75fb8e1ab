"""The cells of a table, however a spreadsheet has saved them."""

import csv
import math
import re

_NO_VALUE = re.compile(r"[-–—/*.?]*|nan|n/?[ad]|null|none|#.*", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def split_cells(line: str, delimiter: str) -> list[str]:
    """Split a line into its cells, without the empty ones at its end."""
    cells = (
        line.split()
        if delimiter == " "
        else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    )
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def parse_number(cell: str) -> float:
    """Parse a cell into a number, or NaN for a mark of no value.

    Of a point and a comma, the last is the decimal one.
    """
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    cell = re.sub(r"\s", "", cell).replace("−", "-")
    cell = (
        cell.replace(".", "").replace(",", ".")
        if cell.rfind(",") > cell.rfind(".")
        else cell.replace(",", "")
    )
    if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell)):
        raise ValueError
    return value
