"""Gathers a station's results into days."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ionowatch.gnss.geometry import ELEVATION, Position
from ionowatch.gnss.satellites import systems_of
from ionowatch.gnss.time import DAY_MS, HOUR_MS, SECOND_MS
from ionowatch.model.biases import NO_BIASES, Biases
from ionowatch.model.blocks import Detrended, Values
from ionowatch.model.day import ResultSource, Span, StationDay
from ionowatch.model.declare_table import Table, Tables
from ionowatch.model.indices import asks_for_tec, indices_at
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State, Stateful, restore_parts, save_parts
from ionowatch.model.tables import LONGEST_BUBBLE_S, TABLES
from ionowatch.pipeline.bubbles.stage import BubbleStage
from ionowatch.pipeline.tec.day import calibrate_day
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.run.pipeline import PipelineOutput

_BUBBLES_WAIT_MS = LONGEST_BUBBLE_S * SECOND_MS


@dataclass
class _OpenDay:
    values: list[Values] = field(default_factory=lambda: [Values.empty()])
    tables: list[Table] = field(default_factory=list)
    tec_samples: list[TecSamples] = field(default_factory=list)
    sampling_s: Counter[float] = field(default_factory=Counter)
    systems: set[str] = field(default_factory=set)

    def save(self) -> State:
        blocks = {"values": Values.join(self.values), **{rows.name: rows for rows in Tables(self.tables)}}
        if self.tec_samples:
            blocks["tec_samples"] = TecSamples.join(self.tec_samples)
        return {
            **{
                f"{kind}.{name}": column
                for kind, block in blocks.items()
                for name, column in vars(block).items()
            },
            "sampling_s": np.array(list(self.sampling_s), np.float64),
            "sampling_counts": np.array(list(self.sampling_s.values()), np.int64),
            "systems": np.array(sorted(map(ord, self.systems)), np.uint8),
        }

    def restore(self, state: State) -> None:
        self.values = [Values(*(state[f"values.{name}"] for name in vars(Values.empty())))]
        self.tables = [
            kind(*(state[f"{table}.{name}"] for name in vars(kind.empty())))
            for table, kind in TABLES.items()
            if f"{table}.gps_ms" in state
        ]
        if "tec_samples.gps_ms" in state:
            self.tec_samples = [
                TecSamples(*(state[f"tec_samples.{name}"] for name in vars(TecSamples.empty())))
            ]
        self.sampling_s = Counter(
            dict(zip(state["sampling_s"].tolist(), state["sampling_counts"], strict=True))
        )
        self.systems = set(map(chr, state["systems"]))


class DayCollector:
    """Gathers a station's results into StationDays. A day is (midnight, midnight], as its windows are.

    If an index of TEC is asked for, it calibrates each day's TEC as the day closes. With `bubbles` it looks
    for them, and holds a day open until those that began on it have ended.
    """

    def __init__(
        self,
        station: str,
        position_m: Position,
        simulated: bool,
        settings: Settings,
        indices: Sequence[str],
        biases: Biases = NO_BIASES,
        bubbles: bool = False,
    ) -> None:
        self._bubbles = BubbleStage(settings) if bubbles else None
        self.biases = biases
        self.sampling_s: set[float] = set()  # the usual step of each day so far
        self._station, self._position_m, self._simulated = station, position_m, simulated
        self._settings, self._indices = settings, indices
        self._days: dict[int, _OpenDay] = defaultdict(_OpenDay)
        self._spans: list[Span] = []

    @property
    def rows(self) -> int:
        """The number of rows in the fullest open day."""
        return max((sum(map(len, (*day.values, *day.tables))) for day in self._days.values()), default=0)

    def add(self, step: PipelineOutput) -> Iterator[StationDay]:
        """Give the days that are complete after this step."""
        self._extend_spans(step.detrended)
        self._add_values(step.values)
        self._add_tables(step.tables)
        if self._bubbles:
            self._add_tables(self._bubbles.push(step.detrended, self._position_m))
        for rows in step.detrended.split(DAY_MS):
            day = self._days[_day_ms(rows.gps_ms[0])]
            steps_s, counts = np.unique(rows.sampling_s[rows.sampling_s > 0], return_counts=True)
            day.sampling_s.update(dict(zip(steps_s.tolist(), counts, strict=True)))
            day.systems.update(systems_of(rows.satellite[rows.sky_deg[:, ELEVATION] > 0]))
        if asks_for_tec(self._indices):
            for samples in TecSamples.of(step.detrended, self._settings.tec_mask).split(DAY_MS, offset_ms=-1):
                self._days[_day_ms(samples.gps_ms[0] + 1)].tec_samples.append(samples)
        if len(step.detrended):
            wait_ms = _BUBBLES_WAIT_MS if self._bubbles else 0
            yield from self._close(before_ms=_day_ms(step.detrended.gps_ms[-1] - wait_ms))

    def finish(self, last: Values, tables: Tables) -> Iterator[StationDay]:
        self._add_values(last)
        self._add_tables(tables)
        return self._close(before_ms=2**62)

    def save(self) -> State:
        days = save_parts({str(day_ms): day for day_ms, day in self._days.items()} | self._stages())
        return {"spans_ms": np.array(self._spans, np.int64).reshape(-1, 2), **days}

    def restore(self, state: State) -> None:
        self._spans = [(first_ms, last_ms) for first_ms, last_ms in state["spans_ms"].tolist()]
        names = {key.partition(".")[0] for key in state}
        restore_parts(
            {name: self._days[int(name)] for name in names if name.isdecimal()} | self._stages(), state
        )

    def _stages(self) -> dict[str, Stateful]:
        return {"bubbles": self._bubbles} if self._bubbles else {}

    def _add_values(self, values: Values) -> None:
        for part in values.split(DAY_MS):
            self._days[_day_ms(part.gps_ms[0])].values.append(part)

    def _add_tables(self, tables: Tables) -> None:
        for table in tables:
            for part in (table.latest() if table.anchor else table).split(DAY_MS):
                self._days[_day_ms(part.gps_ms[0])].tables.append(part)

    def _extend_spans(self, rows: Detrended) -> None:
        """Add these rows' times to the spans of data.

        Time with no orbits is left out, so that it wipes no earlier result.
        """
        times_ms = rows.gps_ms[~np.isnan(rows.sky_deg[:, ELEVATION] + rows.ionospheric_phase_rad)]
        if not len(times_ms):
            return
        longest_gap_ms = self._settings.longest_gap_s * SECOND_MS
        gaps = np.flatnonzero(np.diff(times_ms) > longest_gap_ms)
        spans = list(
            zip(
                times_ms[np.append(0, gaps + 1)].tolist(), times_ms[np.append(gaps, -1)].tolist(), strict=True
            )
        )
        if self._spans and spans[0][0] - self._spans[-1][1] <= longest_gap_ms:
            spans[0] = self._spans.pop()[0], spans[0][1]
        self._spans += spans

    def _close(self, before_ms: int) -> Iterator[StationDay]:
        for day_ms in sorted(day_ms for day_ms in self._days if day_ms < before_ms):
            day = self._days.pop(day_ms)
            self._spans = [span for span in self._spans if span[1] > day_ms - HOUR_MS]
            spans = tuple(span for span in self._spans if span[0] < day_ms + DAY_MS and span[1] > day_ms)
            if spans and day.sampling_s:
                self.sampling_s.add(day.sampling_s.most_common(1)[0][0])
                # A run on slower data must leave alone the indices that it can't give.
                possible = {name for step_s in day.sampling_s for name in indices_at(step_s)}
                indices = tuple(name for name in self._indices if name in possible)
                tables = Tables(rows.latest() if rows.anchor else rows for rows in Tables(day.tables))
                results = Values.join(day.values), tables, "".join(sorted(day.systems))
                closed = StationDay(
                    self._station,
                    self._position_m,
                    day_ms,
                    self._settings,
                    self._simulated,
                    indices,
                    spans,
                    *results,
                    bubbles=self._bubbles is not None,
                )
                yield self._with_tec(closed, day.tec_samples) if day.tec_samples else closed

    def _with_tec(self, day: StationDay, samples: list[TecSamples]) -> StationDay:
        source = ResultSource(day.station, day.settings, day.simulated, day.position_m)
        samples[:] = [TecSamples.join(samples)]  # which frees the pieces
        rows, values, findings = calibrate_day(samples[0], source, day.indices, self.biases)
        values, tables = Values.in_order([day.values, values]), Tables([*day.tables, rows])
        return replace(day, values=values, tables=tables, findings=tuple(findings))


def _day_ms(gps_ms: int) -> int:
    return (int(gps_ms) - 1) // DAY_MS * DAY_MS
