"""The report of a run over files, and of its downloads.

Progress and messages go to standard error. The summary, and a dry run's list, go to standard output.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from tqdm import tqdm

from ionowatch.errors import printable
from ionowatch.gnss.satellites import NAMES, SYSTEM_NAMES
from ionowatch.gnss.time import format_time
from ionowatch.model.forecast import Score
from ionowatch.model.quality import DROP_REASONS
from ionowatch.model.settings import Settings
from ionowatch.run.batch.events import Caution, Failure, ForecastScored, Note, Progress, RunPlanned, Summary
from ionowatch.run.batch.station import RunMessage
from ionowatch.sources.archives.events import Downloaded, Listed, MissingData
from ionowatch.support.kernel import on_first_compile

if TYPE_CHECKING:
    from ionowatch.sources.archives.order import DownloadRequest


_PREFIXES = {Note: "note", Caution: "warning", Failure: "error"}
_SUMMED_UP = ("fp_station", "roti", "irot", "fp", "sigma_phi", "receiver_s4", "receiver_phi60")


class DownloadReport:
    """Shows the progress of downloads, and at the end what was fetched and what is missing."""

    def __init__(self) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._so_far = Downloaded(0, 0, 0, 0)
        self._listed: list[Listed] = []
        self._lacks: list[MissingData] = []

    def show(self, event: Downloaded | Listed | MissingData) -> None:
        if isinstance(event, MissingData):
            self._lacks.append(event)
        elif isinstance(event, Listed):
            self._listed.append(event)
        else:
            if self._bar is None:
                self._bar = tqdm(desc="downloading", unit=" days", leave=False, disable=None, miniters=0)
            self._bar.total = event.total
            self._bar.set_postfix_str(_megabytes(event), refresh=False)
            self._bar.update(event.done - self._so_far.done)
            self._so_far = event

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def sum_up(self, cache: Path, dry: bool) -> int:
        """Print what was downloaded and what is missing, and return the number of failures."""
        if dry:
            urls = [each.url for each in self._listed if not each.is_cached]
            print("".join(f"{url}\n" for url in urls), end="")
            done = (
                f"{_files(len(urls))} to download, and {len(self._listed) - len(urls):,} already in {cache}"
            )
        else:
            done = f"downloaded {_files(self._so_far.files)} ({_megabytes(self._so_far)}) into {cache}"
        sys.stdout.flush()
        print(f"note: {printable(done)}.", file=sys.stderr)
        for lack in sorted(self._lacks, key=lambda lack: lack.is_failure):
            text = "\n".join(map(printable, lack.text.split("\n")))
            print(f"{'error' if lack.is_failure else 'warning'}: {text}", file=sys.stderr)
        return sum(lack.is_failure for lack in self._lacks)


def _files(count: int) -> str:
    return f"{count:,} file{'s' * (count != 1)}"


def _megabytes(so_far: Downloaded) -> str:
    return f"{so_far.bytes / 1e6:,.1f} MB"


class Report:
    """Shows a run's progress and messages as they come, and its summary at the end."""

    def __init__(self) -> None:
        self.failures = 0
        self.summaries: list[Summary] = []
        self._stations = 0
        self._scores: dict[str, Score] = {}
        self._downloads = DownloadReport()
        self._bar = tqdm(desc="looking at the files", unit=" files", leave=False, disable=None)
        on_first_compile(
            lambda: self.show(Note("compiling for this machine. Later runs skip this half minute."))
        )

    def show(self, event: RunMessage | Summary | ForecastScored) -> None:
        if isinstance(event, Progress):
            self._bar.set_postfix_str(printable(event.doing), refresh=False)
            self._bar.update(event.files if self._stations else 1)
        elif isinstance(event, Downloaded | Listed | MissingData):
            self._downloads.show(event)
        elif isinstance(event, RunPlanned):
            self._stations = event.stations
            self._bar.set_description("processing", refresh=False)
            self._bar.reset(event.files)
            self._bar.miniters = 0
        elif isinstance(event, ForecastScored):
            self._scores[event.station] = event.score
        elif isinstance(event, Summary):
            self.summaries.append(event)
            if self._bar.disable:  # a log gets lines in place of the bar
                done = len({summary.station for summary in self.summaries})
                print(f"[{done}/{self._stations}] {event.station}", file=sys.stderr, flush=True)
        else:
            self.failures += isinstance(event, Failure)
            tqdm.write(f"{_PREFIXES[type(event)]}: {printable(event.text)}", sys.stderr)

    def close(self) -> None:
        self._downloads.close()
        self._bar.close()

    def sum_up(self, settings: Settings, out: Path) -> None:
        for summary in sorted(self.summaries, key=lambda summary: summary.station):
            print(f"\n{_format_summary(summary, settings)}")
            if score := self._scores.get(summary.station):
                print(f"  forecast {_format_score(score)}")
        if rows := sum(summary.rows for summary in self.summaries):
            print(f"\n{rows:,} rows in {out}. Hours are those of the worst satellite, in GPS time.")

    def conclude(self, order: "DownloadRequest | None") -> int:
        """Print the outcome of the downloads and the number of failures, and return the exit status."""
        if order:
            self.failures += self._downloads.sum_up(order.cache, order.dry)
        if self.failures:
            sys.stdout.flush()
            print(f"{self.failures} failure{'s' * (self.failures > 1)}: see above.", file=sys.stderr)
        return 1 if self.failures else 0


def count_by_system(satellites: list[str]) -> str:
    counts = Counter(name[0] for name in satellites)
    return ", ".join(f"{count} {SYSTEM_NAMES[letter]}" for letter, count in counts.items())


def _format_summary(summary: Summary, settings: Settings) -> str:
    span = f"{format_time(summary.first_ms)} to {format_time(summary.last_ms)}".replace("T", " ")
    sampling = "/".join(f"{step_s:g}" for step_s in summary.sampling_s)
    whose = " (as its receiver measured)" * summary.is_of_receiver
    names = NAMES[list(summary.satellites)].tolist()
    lines = [
        f"{summary.station}{' (SIMULATED)' * summary.simulated}{whose}  {span}"
        + (f", every {sampling} s" if sampling else ""),
        f"  {len(names)} satellites above {settings.mask:g}°"
        + (f" ({count_by_system(names)})" if names else "")
        + f", {summary.slips} slip{'s' * (summary.slips != 1)}" * (not summary.is_of_receiver),
    ]
    shown = [name for name in _SUMMED_UP if name in summary.hours]
    for name in (name for name in shown if name not in ("irot", "fp") or name == shown[0]):
        hours = ", ".join(f"{level} {round(hours, 2):g} h" for level, hours in summary.hours[name].items())
        lost = f", signal lost {round(lost_h, 2):g} h" if (lost_h := summary.lost_hours.get(name)) else ""
        lines.append(f"  {settings.indices[name].symbol:5} {hours}{lost}")
    if summary.tec_rows:
        counts = ", ".join(f"{count:,} {word}" for word, count in reversed(summary.tec_rows.items()))
        lines.append(f"  TEC   rows above {settings.tec_mask:g}°, by calibration: {counts}")
    lines += [f"  {key:8} {text}" for key, text in quality_facts(summary)]
    return "\n".join(lines)


def _format_score(score: Score) -> str:
    if not score.count[-1]:
        return "not scored: no satellite had a ROTI both at a time of issue and 30 min later"
    return (
        f"error 30 min ahead {score.error[-1]:.3f}, against {score.persistence_error[-1]:.3f} for "
        f"persistence and {score.sky_error[-1]:.3f} for the sky's mean "
        f"(log10 ROTI, {score.count[-1]:,} windows)"
    )


def quality_facts(summary: Summary) -> Iterator[tuple[str, str]]:
    """The quality report, as a heading and a text for each line."""
    quality = summary.quality
    yield "complete", f"{math.floor(1000 * summary.completeness) / 10:g}% of the epochs"
    if summary.is_of_receiver:
        return
    if signals := quality.signals():
        yield (
            "used",
            ", ".join(f"{SYSTEM_NAMES[letter]} {' and '.join(pairs)}" for letter, pairs in signals.items()),
        )
    if drops := quality.drops():
        yield (
            "dropped",
            "; ".join(f"{count:,} samples: {DROP_REASONS[reason]}" for reason, count in drops.items()),
        )
    verdicts = [
        f"{check} {verdict}" for check, verdict in quality.verdicts().items() if verdict != "unchecked"
    ]
    steps = quality.counts["clock_steps"]
    yield "checks", ", ".join(verdicts + [f"{steps:,} clock step{'s' * (steps > 1)} taken out"] * bool(steps))
