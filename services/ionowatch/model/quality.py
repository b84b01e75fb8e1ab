"""Reads the tables `quality` and `tracking` as a report of what is wrong with a station's data."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ionowatch.gnss.satellites import NAMES, SYSTEMS, format_systems
from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.declare_table import Tables
from ionowatch.model.tables import DROPS, Quality, Tracking

VERDICTS = ("position", "phases", "antenna", "receiver")
DROP_REASONS = {
    "unfit": "the receiver slips all the time",
    "wrong_phase": "a phase doesn't follow its code",
    "no_pair": "no phase and code on two frequencies",
    "wrong_orbit": "the code contradicts the orbit",
    "no_orbit": "no orbit",
}
_MENDED = {
    "metres": "is in metres, not cycles",
    "sign": "has the opposite sign to its code",
    "frequency": "is on another frequency than the file says",
}
_BY_KEY: Any = partial(defaultdict, Counter)
_REPEATED_AFTER_MS = 2 * HOUR_MS  # without it
_log = logging.getLogger(__name__)
_FEW = 0.25  # of a system's samples. Sound stations and orbit files often have a satellite or two wrong.


class Finding(NamedTuple):
    """One thing that the checks found. `is_fault` is false for what happens to sound stations too."""

    kind: str
    text: str
    is_fault: bool = True


@dataclass
class QualityReport:
    """The sums of a station's rows, over any span of time."""

    counts: Counter[str] = field(default_factory=Counter)  # of Quality's columns
    windows: dict[str, Counter[str]] = field(default_factory=_BY_KEY)  # by check and verdict
    pairs: dict[str, Counter[str]] = field(default_factory=_BY_KEY)  # samples by system
    dropped: dict[str, Counter[str]] = field(default_factory=_BY_KEY)  # by reason and satellite
    mended: dict[str, set[str]] = field(default_factory=partial(defaultdict, set))  # systems by fault

    def add(self, tables: Tables) -> None:
        if len(quality := tables[Quality]):
            for name, cells in quality.cells().items():
                if name in VERDICTS:
                    self.windows[name].update(cells.tolist())
                else:
                    self.counts[name] += int(cells.sum())
        if not len(tracking := tables[Tracking]):
            return
        columns = [column.tolist() for column in tracking.cells().values()]
        for name, first, second, samples, _, _, dropped, reason, mended in zip(
            NAMES[tracking.satellite].tolist(), *columns, strict=True
        ):
            if samples:
                self.pairs[name[0]][f"{first}+{second}"] += samples
            if dropped:
                self.dropped[reason][name] += dropped
            if mended:
                self.mended[mended].add(name[0])

    def verdicts(self) -> dict[str, str]:
        """The worst verdict of each check."""
        words = {each.name: each.words for each in Quality.described()}
        return {
            name: max(self.windows[name], key=words[name].index) for name in VERDICTS if self.windows[name]
        }

    def drops(self) -> dict[str, int]:
        return {reason: self.counts[reason] for reason in DROPS if self.counts[reason]}

    def signals(self) -> dict[str, list[str]]:
        """Each system's pairs, from the most used."""
        return {
            letter: [pair for pair, _ in self.pairs[letter].most_common()]
            for letter in SYSTEMS
            if self.pairs[letter]
        }

    def findings(self) -> Iterator[Finding]:
        if unfit := self._time("receiver", "unfit"):
            letters = "".join(each for each in SYSTEMS if self._share(self.dropped["unfit"], each))
            unfit += f" ({format_systems(letters)})" if letters else ""
            yield Finding(
                "unfit",
                f"its data is unfit for {unfit}: most satellites slip every few epochs. "
                "Those give no index then. Check the receiver and the antenna.",
            )
        if moving := self._time("antenna", "moving"):
            yield Finding(
                "moving", f"its antenna moves, so {moving} has no phase index at 1 Hz. ROTI is not affected."
            )
        for fault, mended in self.mended.items():
            systems = format_systems("".join(sorted(mended, key=SYSTEMS.index)))
            yield Finding(fault, f"a phase of {systems} {_MENDED[fault]}. That is put right.")
        if refused := self.dropped["wrong_phase"]:
            yield Finding(
                "wrong_phase",
                f"a phase of {_names(refused)} doesn't follow its code in any unit, sign or frequency, "
                "and is left out. Convert the file again.",
                self._are_many(refused),
            )
        if refused := self.dropped["wrong_orbit"]:
            is_many = self._are_many(refused)
            text = f"the orbits of {_names(refused)} disagree with the codes, and are refused."
            yield Finding(
                "wrong_orbit",
                text + " Give other orbits, or check the position and the time tags." * is_many,
                is_many,
            )
        if letters := "".join(each for each in SYSTEMS if self._share(self.dropped["no_pair"], each) == 1):
            yield Finding(
                "no_pair",
                f"{format_systems(letters)} gives nothing, since it has no phase and code on two "
                "frequencies.",
                False,
            )

    def _time(self, check: str, verdict: str) -> str:
        minutes = self.windows[check][verdict] * Quality.span_s // 60
        return "" if not minutes else f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} h"

    def _are_many(self, dropped: Counter[str]) -> bool:
        return any(self._share(dropped, letter) > _FEW for letter in SYSTEMS)

    def _share(self, dropped: Counter[str], letter: str) -> float:
        """The part of all of a system's samples that these are."""
        own, *others = (
            sum(count for name, count in each.items() if name[0] == letter)
            for each in (dropped, *self.dropped.values())
        )
        return own and own / (sum(others) + self.pairs[letter].total())


class FindingLog:
    """Logs each kind of finding as a live station starts to show it."""

    def __init__(self, station: str) -> None:
        self._station = station
        self._said_ms: dict[str, int] = {}

    def take(self, tables: Tables) -> None:
        if len(quality := tables[Quality]):
            report, now_ms = QualityReport(), int(quality.gps_ms[-1])
            report.add(tables)
            for kind, text, is_fault in report.findings():
                if now_ms - self._said_ms.get(kind, 0) > _REPEATED_AFTER_MS:
                    _log.log(logging.WARNING if is_fault else logging.INFO, "%s: %s", self._station, text)
                self._said_ms[kind] = now_ms


def _names(satellites: Counter[str]) -> str:
    return ", ".join(sorted(satellites, key=lambda name: (SYSTEMS.index(name[0]), name)))
