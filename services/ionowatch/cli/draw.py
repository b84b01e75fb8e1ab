"""Draw tables, charts, figures and maps from earlier results, with no reprocessing."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.pictures import read_period
from ionowatch.cli.products import KINDS, Failures, add_products, check_products, draw, drawing_of
from ionowatch.cli.request import path, read_jobs
from ionowatch.cli.results import add_results, open_results
from ionowatch.errors import InputError
from ionowatch.model.indices import INDEX_NAMES, select_indices

if TYPE_CHECKING:
    from ionowatch.model.blocks import Values
    from ionowatch.model.declare_table import TableT
    from ionowatch.model.results import DayKey, ResultReader, StationSite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results(parser, takes_times=True)
    add = parser.add_argument
    indices = f"irregularity, scintillation, all (the default), or any of {', '.join(INDEX_NAMES)}"
    add("--index", action="append", metavar="NAME,...", help=indices)
    add("--out", type=path, metavar="DIR", help="where to write (default RESULTS, or results for a store)")
    add("--jobs", metavar="N", help="processes that share the stations (default one for each core)")
    network = "the network to name beside a station whose results name none, as those in a store"
    add("--network-name", default="", metavar="NAME", help=network)
    add_products(parser)


def run(args: argparse.Namespace) -> int:
    check_products(args)
    kinds = [kind for kind in KINDS if getattr(args, kind)]
    if not kinds:
        raise InputError("say what to draw: give any of --tables, --plots and --maps, or --figures NAME.")
    indices = select_indices(",".join(args.index or ["all"]))
    period = read_period(args.first_day, args.last_day, args.noon_to_noon)
    out = args.out or args.results or Path("results")
    drawing = drawing_of(args, out, indices, read_jobs(args.jobs), period)
    failures = Failures()
    with open_results(args, failures.add, period.days_ms()) as results:
        named = _Named(results, args.network_name.strip())
        written = draw(named, drawing, kinds, failures, shareable=args.results is not None)
    if not written and not failures:
        of_indices = f" of {', '.join(indices)}" if args.index else ""
        raise InputError(
            f"these results give nothing to draw{of_indices}. Check --index, --station and the days."
        )
    return 1 if failures else 0


@dataclass(frozen=True)
class _Named:
    """Results in which a station with no network has this one."""

    results: "ResultReader"
    network: str

    def days(self) -> list["DayKey"]:
        return self.results.days()

    def site(self, station: str) -> "StationSite":
        site = self.results.site(station)
        return site._replace(network=site.network or self.network)

    def read(self, key: "DayKey", indices: Sequence[str]) -> "Values":
        return self.results.read(key, indices)

    def table(self, key: "DayKey", kind: "type[TableT]") -> "TableT":
        return self.results.table(key, kind)
