"""The report of a run over files.

Progress and messages go to standard error, and the summary to standard output.
"""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from ionowatch.cli.download_report import DownloadReport
from ionowatch.errors import printable
from ionowatch.gnss.satellites import NAMES, SYSTEM_NAMES
from ionowatch.gnss.time import format_time
from ionowatch.model.settings import Settings
from ionowatch.run.batch.events import Caution, Failure, Note, Progress, RunPlanned, Summary
from ionowatch.run.batch.station import RunMessage
from ionowatch.sources.archives.events import Downloaded, Listed, MissingData
from ionowatch.support.kernel import on_first_compile

if TYPE_CHECKING:
    from ionowatch.sources.archives.order import DownloadRequest


_PREFIXES = {Note: "note", Caution: "warning", Failure: "error"}
_SUMMED_UP = ("fp_station", "roti", "irot", "fp", "sigma_phi")


class Report:
    """Shows a run's progress and messages as they come, and its summary at the end."""

    def __init__(self) -> None:
        self.failures = 0
        self.summaries: list[Summary] = []
        self._stations = 0
        self._downloads = DownloadReport()
        self._bar = tqdm(desc="looking at the files", unit=" files", leave=False, disable=None)
        on_first_compile(
            lambda: self.show(Note("compiling for this machine. Later runs skip this half minute."))
        )

    def show(self, event: RunMessage | Summary) -> None:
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
        elif isinstance(event, Summary):
            self.summaries.append(event)
            if self._bar.disable:  # a log gets lines in place of the bar
                print(
                    f"[{len(self.summaries)}/{self._stations}] {event.station}", file=sys.stderr, flush=True
                )
        else:
            self.failures += isinstance(event, Failure)
            tqdm.write(f"{_PREFIXES[type(event)]}: {printable(event.text)}", sys.stderr)

    def close(self) -> None:
        self._downloads.close()
        self._bar.close()

    def sum_up(self, settings: Settings, out: Path) -> None:
        for summary in sorted(self.summaries, key=lambda summary: summary.station):
            print(f"\n{_format_summary(summary, settings)}")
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
    names = NAMES[list(summary.satellites)].tolist()
    lines = [
        f"{summary.station}{' (SIMULATED)' * summary.simulated}  {span}"
        + (f", every {sampling} s" if sampling else ""),
        f"  {len(names)} satellites above {settings.mask:g}°"
        + (f" ({count_by_system(names)})" if names else "")
        + f", {summary.slips} slip{'s' * (summary.slips != 1)}",
    ]
    shown = [name for name in _SUMMED_UP if name in summary.hours]
    for name in (name for name in shown if name not in ("irot", "fp") or name == shown[0]):
        hours = ", ".join(f"{level} {round(hours, 2):g} h" for level, hours in summary.hours[name].items())
        lines.append(f"  {settings.indices[name].symbol:5} {hours}")
    return "\n".join(lines)
