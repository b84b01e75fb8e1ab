"""The flags that ask for tables, charts, figures and maps, and the drawing of them."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.pictures import read_satellites, read_words
from ionowatch.errors import InputError, printable
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.settings import Settings
from ionowatch.products.period import Period
from ionowatch.products.style import FIGURES, FORMATS, LANGUAGES, TEC_FIGURES, DrawingOptions

if TYPE_CHECKING:
    from ionowatch.model.results import ResultReader
    from ionowatch.run.batch.events import Failure, Summary

KINDS = ("tables", "plots", "figures", "maps")

_DAYS_FOR_A_WORKER = 3  # fewer don't pay for its start


def add_products(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tables, charts, figures and maps")
    add = group.add_argument
    add("--tables", action="store_true", help="a text file for each station, day and index")
    add("--plots", action="store_true", help="a chart for each station, day and index, and summaries")
    add("--maps", action="store_true", help="maps at each step, an animation and NetCDF, for each index")
    figures = f"figures: all, or any of {', '.join(FIGURES)}"
    add("--figures", action="append", metavar="NAME,...", help=figures)
    add("--satellite", action="append", metavar="NAME,...", help="only these in the figures, like G14,E26")
    nights = "charts and figures of each night from local noon to noon, in place of each GPS day"
    add("--noon-to-noon", action="store_true", help=nights)
    add_picture_style(group)


def add_picture_style(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--format", action="append", metavar="png,pdf,svg", help="of pictures (default png)")
    parser.add_argument(
        "--language", metavar="en|pt", help="of pictures: English (the default) or Portuguese"
    )


def check_products(args: argparse.Namespace) -> None:
    """Raise InputError for a bad flag now, and not after an hour's work."""
    if args.satellite and not args.figures:
        raise InputError(
            "--satellite chooses among the satellites of figures. Add --figures NAME, or drop it."
        )
    if args.noon_to_noon and not (args.plots or args.figures):
        raise InputError(
            "--noon-to-noon is for charts and figures. Add --plots or --figures NAME, or drop it."
        )
    drawing_of(args, Path(), (), 1, Period())


def figures_need_tec(args: argparse.Namespace) -> bool:
    return bool(args.figures) and any(
        name in TEC_FIGURES for name in read_words(args.figures, FIGURES, "--figures")
    )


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
    from ionowatch.model.results import DayKey, ResultFilter
    from ionowatch.products.csv.folder import FolderResults, find_days

    # An epoch at midnight ends the day before.
    spans_ms = [(summary.first_ms // DAY_MS * DAY_MS, summary.last_ms) for summary in summaries]
    first_ms, end_ms = min(first for first, _ in spans_ms), max(last for _, last in spans_ms)
    period = Period(
        "night" if args.noon_to_noon else "day", first_ms, max(end_ms + -end_ms % DAY_MS, first_ms + DAY_MS)
    )
    reach_ms = DAY_MS * args.noon_to_noon  # an earlier run may have the rest of a night
    failures, keys = Failures(), set[DayKey]()
    for summary, (first_ms, last_ms) in zip(summaries, spans_ms, strict=True):
        wanted = ResultFilter((summary.station,), first_ms - reach_ms, last_ms - 1 + reach_ms)
        label = settings.label(summary.simulated)
        keys |= {key for key in find_days(out, wanted, failures.add) if key.label == label}
    if keys:
        draw(FolderResults(out, list(keys)), drawing_of(args, out, indices, jobs, period), kinds, failures)
    return len(failures)


def drawing_of(
    args: argparse.Namespace, out: Path, indices: Sequence[str], jobs: int, period: Period
) -> DrawingOptions:
    return replace(
        read_picture_style(args, out, indices),
        jobs=jobs,
        period=period,
        figures=read_words(args.figures, FIGURES, "--figures") if args.figures else (),
        satellites=read_satellites(args.satellite) if args.satellite else (),
    )


def read_picture_style(args: argparse.Namespace, out: Path, indices: Sequence[str] = ()) -> DrawingOptions:
    """Read --language and --format."""
    if _language(args) not in LANGUAGES:
        raise InputError(f"--language can't be {args.language!r}: give en (English) or pt (Portuguese).")
    formats = read_words(args.format or ["png"], FORMATS, "--format")
    return DrawingOptions(out, tuple(indices), _language(args), formats=formats)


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
                folder = item.relative_to(drawing.out).parts[0]
                written[folder, _noun(folder, item.suffix)] += 1
                bar.update()
            elif isinstance(item, str):
                _say("note", item)
            else:
                failures.add(item.text)
    for folder in dict.fromkeys(folder for folder, _ in written):
        counts = [f"{n:,} {noun}{'s' * (n != 1)}" for (where, noun), n in written.items() if where == folder]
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
    if set(kinds) - {"maps"}:
        stations = sorted({key.station for key in keys})
        has_pictures = "plots" in kinds or "figures" in kinds
        workers = min(drawing.jobs, len(keys) // _DAYS_FOR_A_WORKER) if shareable and has_pictures else 1
        yield from run_in_workers(partial(_of_station, results, drawing, kinds), stations, workers, died)
    if "figures" in kinds:
        from ionowatch.products.figures.run import draw_network_figures

        yield from _guarded(partial(draw_network_figures, results, drawing))
    if "maps" in kinds:
        from ionowatch.products.maps import draw_maps

        yield from _guarded(partial(draw_maps, results, drawing))


def _of_station(
    results: "ResultReader", drawing: DrawingOptions, kinds: Sequence[str], station: str
) -> Iterator["Path | str | Failure"]:
    from ionowatch.products.charts.station import draw_station

    if "tables" in kinds or "plots" in kinds:
        yield from _guarded(
            partial(draw_station, results, drawing, station, "tables" in kinds, "plots" in kinds)
        )
    if "figures" in kinds:
        from ionowatch.products.figures.run import draw_station_figures

        yield from _guarded(partial(draw_station_figures, results, drawing, station))


def _guarded(work: Callable[[], Iterator[Path | str | InputError]]) -> Iterator["Path | str | Failure"]:
    from ionowatch.run.batch.events import Failure

    try:
        for item in work():
            yield Failure(str(item)) if isinstance(item, InputError) else item
    except InputError as fault:
        yield Failure(str(fault))


def _noun(folder: str, suffix: str) -> str:
    nouns = {
        "tables": "table",
        "plots": "chart",
        "summaries": "summary page",
        "activity": "activity chart",
        "figures": "figure",
    }
    of_maps = {".gif": "animation", ".nc": "NetCDF file", **{f".{form}": "map" for form in FORMATS}}
    return nouns.get(folder) or of_maps.get(suffix, "IONEX file")


def _language(args: argparse.Namespace) -> str:
    """The language code of --language, without its region: pt-BR and pt_BR give pt."""
    given: str = "en" if args.language is None else args.language
    return given.strip().lower().replace("_", "-").partition("-")[0]


def _say(kind: str, text: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"{kind}: {printable(text)}", sys.stderr)
