"""The flags that ask for tables, charts and maps, and the drawing of them."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.errors import InputError, printable
from ionowatch.model.settings import Settings
from ionowatch.products.style import LANGUAGES, DrawingOptions

if TYPE_CHECKING:
    from ionowatch.model.results import ResultReader
    from ionowatch.run.batch.events import Failure, Summary

KINDS = ("tables", "plots", "maps")

_DAYS_FOR_A_WORKER = 3  # fewer don't pay for its start


def add_products(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tables, charts and maps")
    add = group.add_argument
    add("--tables", action="store_true", help="a text file for each station, day and index")
    add("--plots", action="store_true", help="a chart for each station, day and index, and summaries")
    add("--maps", action="store_true", help="maps at each step, an animation and NetCDF, for each index")
    add_language(group)


def add_language(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--language", metavar="en|pt", help="of pictures: English (the default) or Portuguese"
    )


def check_products(args: argparse.Namespace) -> None:
    """Raise InputError for an unknown --language now, and not after an hour's work."""
    if _language(args) not in LANGUAGES:
        raise InputError(f"--language can't be {args.language!r}: give en (English) or pt (Portuguese).")


def draw_products(
    args: argparse.Namespace,
    out: Path,
    settings: Settings,
    indices: Sequence[str],
    summaries: Sequence["Summary"],
    jobs: int,
) -> int:
    """Draw what the flags ask for, of the stations and days that a run has just written. Counts failures."""
    kinds = [kind for kind in KINDS if getattr(args, kind)]
    if not kinds or not summaries:
        return 0
    from ionowatch.gnss.time import DAY_MS
    from ionowatch.model.results import DayKey, ResultFilter
    from ionowatch.products.csv.folder import FolderResults, find_days

    failures, keys = Failures(), set[DayKey]()
    for summary in summaries:
        # An epoch at midnight ends the day before.
        wanted = ResultFilter((summary.station,), summary.first_ms // DAY_MS * DAY_MS, summary.last_ms - 1)
        label = settings.label(summary.simulated)
        keys |= {key for key in find_days(out, wanted, failures.add) if key.label == label}
    if keys:
        draw(FolderResults(out, list(keys)), drawing_of(args, out, indices, jobs), kinds, failures)
    return len(failures)


def drawing_of(args: argparse.Namespace, out: Path, indices: Sequence[str], jobs: int) -> DrawingOptions:
    return DrawingOptions(out, tuple(indices), _language(args), jobs)


class Failures(set[str]):
    """A set of failure messages that prints each new one as it is added."""

    def add(self, text: str) -> None:
        if text not in self:
            _say("error", text)
        super().add(text)


def draw(
    results: "ResultReader",
    drawing: DrawingOptions,
    kinds: Sequence[str],
    failures: Failures,
    shareable: bool = True,
) -> int:
    """Print a line for each kind of file, and count them. `shareable` results can go to other processes."""
    from tqdm import tqdm

    written = Counter[tuple[str, str]]()
    with tqdm(desc="drawing", unit=" files", leave=False, disable=None) as bar:
        for item in _drawn(results, drawing, kinds, shareable):
            if isinstance(item, Path):
                written[item.relative_to(drawing.out).parts[0], item.suffix] += 1
                bar.update()
            elif isinstance(item, str):
                _say("note", item)
            else:
                failures.add(item.text)
    for folder in dict.fromkeys(folder for folder, _ in written):
        counts = [_counted(count, *kind) for kind, count in written.items() if kind[0] == folder]
        print(f"{', '.join(counts)} in {drawing.out / folder}")
    return written.total()


def _drawn(
    results: "ResultReader", drawing: DrawingOptions, kinds: Sequence[str], shareable: bool
) -> Iterator["Path | str | Failure"]:
    from ionowatch.run.batch.events import Failure
    from ionowatch.run.batch.pool import run_in_workers

    def died(station: str, code: int) -> Failure:
        return Failure(f"{station}: its drawing ended with code {code}. If memory ran out, lower --jobs.")

    keys = results.days()
    if "tables" in kinds or "plots" in kinds:
        stations = sorted({key.station for key in keys})
        workers = min(drawing.jobs, len(keys) // _DAYS_FOR_A_WORKER) if shareable and "plots" in kinds else 1
        yield from run_in_workers(partial(_of_station, results, drawing, kinds), stations, workers, died)
    if "maps" in kinds:
        from ionowatch.products.maps import draw_maps

        yield from _guarded(partial(draw_maps, results, drawing))


def _of_station(
    results: "ResultReader", drawing: DrawingOptions, kinds: Sequence[str], station: str
) -> Iterator["Path | str | Failure"]:
    from ionowatch.products.charts.station import draw_station

    return _guarded(partial(draw_station, results, drawing, station, "tables" in kinds, "plots" in kinds))


def _guarded(work: Callable[[], Iterator[Path | str | InputError]]) -> Iterator["Path | str | Failure"]:
    from ionowatch.run.batch.events import Failure

    try:
        for item in work():
            yield Failure(str(item)) if isinstance(item, InputError) else item
    except InputError as fault:
        yield Failure(str(fault))


def _counted(count: int, folder: str, suffix: str) -> str:
    nouns = {"tables": "table", "plots": "chart", "summaries": "summary page", "activity": "activity chart"}
    of_maps = {".png": "map", ".nc": "NetCDF file"}
    return f"{count:,} {nouns.get(folder) or of_maps.get(suffix, 'animation')}{'s' * (count != 1)}"


def _language(args: argparse.Namespace) -> str:
    """The language code of --language, without its region: pt-BR and pt_BR give pt."""
    given: str = "en" if args.language is None else args.language
    return given.strip().lower().replace("_", "-").partition("-")[0]


def _say(kind: str, text: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"{kind}: {printable(text)}", sys.stderr)
