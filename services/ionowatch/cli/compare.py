"""Set an index beside a receiver's ISMR file or a CSV time series, and give the chart and the correlation."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.products import add_picture_style, read_picture_style
from ionowatch.cli.request import path
from ionowatch.cli.results import add_results, open_results
from ionowatch.errors import InputError, printable
from ionowatch.model.indices import select_indices

if TYPE_CHECKING:
    from ionowatch.products.compare.products import Comparison
    from ionowatch.products.compare.table import TableOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results(parser)
    add = parser.add_argument
    files = "the other instrument's files: ISMR, or CSV with a time in each row"
    add(
        "--with",
        dest="files",
        required=True,
        action="extend",
        nargs="+",
        type=path,
        metavar="FILE",
        help=files,
    )
    add("--index", metavar="NAME", help="ours (default sigma_phi beside ISMR, and roti beside CSV)")
    add("--out", type=path, metavar="DIR", help="where comparisons/ goes (default RESULTS, or results)")
    add_picture_style(parser)
    add = parser.add_argument_group("how to read a CSV file").add_argument
    add("--column", metavar="NAME", help="the heading or number of the values, if there are several columns")
    add("--clock", metavar="utc|gps|HOURS", help="of times with no zone, like -3 (default utc)")
    order = "whether the day or the month is first, if the dates don't show it"
    add("--dates", type=str.lower, choices=("dmy", "mdy"), help=order)
    add("--missing", action="append", default=[], metavar="NUMBER", help="a mark of no value, like 9999")


def run(args: argparse.Namespace) -> int:
    from ionowatch.products.compare.files import read_series
    from ionowatch.products.compare.products import write_comparison
    from ionowatch.products.compare.search import compare

    drawing = read_picture_style(args, args.out or args.results or Path("results"))
    name = _index(args.index)
    series = read_series(args.files, _reading(args), wants_s4=name == "s4", texts_of=_texts)
    for warning in series.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    with open_results(args) as results:
        comparison = compare(results, name or series.twin or "roti", series, args.files)
    _report(comparison)
    pictures, table = write_comparison(comparison, drawing)
    print(f"chart        {', '.join(map(str, pictures))}\npairs        {table}")
    return 0


def _texts(file: Path) -> Iterator[str]:
    """Yield a file's text, or that of each document that is packed in it."""
    from ionowatch.pipeline.ingest.sources import InputFile
    from ionowatch.products.compare.files import plain_texts
    from ionowatch.products.compare.series import MAX_BYTES

    documents = InputFile(file).documents() if os.access(file, os.R_OK) and file.is_file() else []
    if any(each.names[0] in ("[Content_Types].xml", "mimetype") for each in documents):
        raise InputError("it is in a spreadsheet's own format, and is not plain text. Save it as CSV.")
    yield from (each.text(MAX_BYTES) for each in documents) if documents else plain_texts(file)


def _index(given: str | None) -> str | None:
    if given is None:
        return None
    name, *others = select_indices(given)
    if others:
        raise InputError(f"--index can't be {given!r}: give one index, like {name}.")
    return name


def _reading(args: argparse.Namespace) -> "TableOptions":
    from ionowatch.products.compare.stamps import parse_clock
    from ionowatch.products.compare.table import TableOptions
    from ionowatch.support.cells import parse_number

    try:
        missing = [parse_number(each.strip()) for each in args.missing]
    except ValueError:
        raise InputError("--missing takes one number, like 9999. Repeat the flag for another.") from None
    clock_h = 0.0 if args.clock is None else parse_clock(args.clock)
    return TableOptions(args.column, clock_h, args.dates, missing, is_clock_assumed=args.clock is None)


def _report(comparison: "Comparison") -> None:
    import numpy as np

    from ionowatch.gnss.time import format_time
    from ionowatch.products.compare.pairs import DISTURBED

    key, index, series, pairs = comparison.key, comparison.index, comparison.series, comparison.pairs
    span = f"{format_time(pairs.end_ms[0] - 1000 * index.window_s)} to {format_time(pairs.end_ms[-1])}"
    print(f"{key.station}  {index.name} and {printable(series.name)}, {span}, {len(pairs.ours):,} pairs")
    if pairs.correlation is None:
        print("correlation  none: it needs three pairs, and both sides must vary")
    else:
        print(f"correlation  {pairs.correlation:.3f} (Pearson)")
    if comparison.is_like_for_like and len(ratios := pairs.disturbed_ratios):
        where = f"{len(ratios):,} pairs where {series.name} is over {DISTURBED:g}"
        print(f"ratio        {np.median(ratios):.2f} (the median of ours over theirs, in the {where})")
