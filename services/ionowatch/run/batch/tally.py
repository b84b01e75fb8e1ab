"""Counts what went through a station's stages, for its summary and to say why results are missing."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ionowatch.gnss.geometry import ELEVATION
from ionowatch.gnss.satellites import NAMES, PER_SYSTEM, SATELLITE_LIMIT, SYSTEMS, format_systems
from ionowatch.gnss.signals import has_pair
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, SECOND_MS, format_day, format_time
from ionowatch.model.blocks import Detrended, ObservationsWithGeometry, Values
from ionowatch.model.declare_index import Index
from ionowatch.model.flags import ORBIT_REFUSED, UNUSED
from ionowatch.model.indices import INDEX_NUMBERS, TEC_INDICES, computed, indices_at
from ionowatch.model.loss import lost_window_ends_ms
from ionowatch.model.quality import QualityReport
from ionowatch.model.tables import CALIBRATIONS, Tec
from ionowatch.pipeline.ingest.epochs import epoch_starts
from ionowatch.run.batch.events import Caution, Failure, Note, Summary
from ionowatch.run.batch.plan import BatchRequest, Job
from ionowatch.run.pipeline import PipelineOutput
from ionowatch.support.arrays import Flags, Floats, Ints
from ionowatch.support.kernel import kernel

_ORBITS_REMEDY = (
    "Put SP3 or navigation files beside the observations, or pass --orbits PATH or --fetch-orbits."
)
_MAX_DAYS_NAMED = 3
_BLIND_FOR_LONG_MS = 15 * MINUTE_MS
_BLIND_SHARE = 0.25  # navigation and SP3 files often lack a few satellites


def add_hours(hours: dict[str, float], index: Index, own: Values) -> None:
    """Add each window of an index's values to the hours at the level of its worst satellite."""
    worst = np.maximum.reduceat(own.value, epoch_starts(own.gps_ms))
    for level in index.levels:
        hours[level] += np.count_nonzero(index.levels_of(worst) == level) * index.window_s / 3600


class Tally:
    """Counts one station's rows, slips and hours at each level."""

    def __init__(self, job: Job, request: BatchRequest) -> None:
        self._job, self._request = job, request
        self._first_ms = self._last_ms = self._slips = self._rows = 0
        self._finest_s, self._tec_rows = np.inf, np.zeros(len(CALIBRATIONS), np.int64)
        self.quality, self._refused = QualityReport(), np.zeros(SATELLITE_LIMIT, np.int64)
        self._expected_epochs, self._epochs, self._paired_ms = 0.0, 0, 0
        self._slipped = np.empty(
            (2, 0), np.int64
        )  # the time and satellite of each slip that no day has taken
        self._lost_hours: dict[str, float] = defaultdict(float)
        self._totals = np.zeros((3, SATELLITE_LIMIT), np.int64)
        self._paired, self._placed, self._counted = self._totals
        # By day, the first and last epoch with no orbit at all.
        self._blind_ms: dict[int, tuple[int, int]] = {}
        self._hours: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    def add_step(self, with_geometry: ObservationsWithGeometry, step: PipelineOutput) -> None:
        rows = step.detrended
        self.quality.add(step.tables)
        self._count_epochs(rows)
        is_used = rows.flags & UNUSED == 0
        slipped = np.flatnonzero(rows.broken & self._add(with_geometry, rows, is_used))
        self._slips += len(slipped)
        self._slipped = np.hstack([self._slipped, [rows.gps_ms[slipped], rows.satellite[slipped]]])
        self._finest_s = np.fmin.reduce(rows.sampling_s[is_used], initial=self._finest_s)

    def _count_epochs(self, rows: Detrended) -> None:
        """Count the epochs, and how many the station's usual step would have given since the one before."""
        if len(firsts := epoch_starts(rows.gps_ms)):
            steps_ms = np.diff(rows.gps_ms[firsts], prepend=self._paired_ms or rows.gps_ms[0])
            usual_ms = SECOND_MS * np.fmin.reduceat(rows.sampling_s, firsts)
            self._expected_epochs += float(np.fmax(np.rint(steps_ms / usual_ms), 1).sum())
            self._epochs, self._paired_ms = self._epochs + len(firsts), int(rows.gps_ms[-1])

    def add_observations(self, with_geometry: ObservationsWithGeometry) -> None:
        """Count a block in place of `add_step`, where the later stages run elsewhere."""
        paired = has_pair(with_geometry.signal, with_geometry.phase_cycles, with_geometry.code_m)
        self._add(with_geometry, with_geometry, paired)

    def _add(
        self,
        with_geometry: ObservationsWithGeometry,
        rows: ObservationsWithGeometry | Detrended,
        is_used: Flags,
    ) -> Flags:
        """Count the used rows by satellite, and return which are above the mask."""
        if len(with_geometry):
            self._first_ms, self._last_ms = (
                self._first_ms or int(with_geometry.gps_ms[0]),
                int(with_geometry.gps_ms[-1]),
            )
        refused = with_geometry.lock[:, 0] & ORBIT_REFUSED > 0
        self._refused += np.bincount(with_geometry.satellite[refused], minlength=SATELLITE_LIMIT)
        mask_deg = float(self._request.settings.mask)
        counted, blind_ms = _count(rows.gps_ms, rows.satellite, rows.sky_deg, is_used, mask_deg, self._totals)
        if len(blind_ms):
            blind_ms = np.setdiff1d(blind_ms, with_geometry.gps_ms[refused])
            for day in np.unique(blind_ms // DAY_MS).tolist():
                first_ms, last_ms = blind_ms[blind_ms // DAY_MS == day][[0, -1]].tolist()
                self._blind_ms[day] = self._blind_ms.get(day, (first_ms, 0))[0], last_ms
        return counted

    def add_values(self, values: Values, day_ms: int) -> None:
        """Count a day's values, and its hours at each level."""
        self._rows += len(values)
        is_due = self._slipped[0] <= day_ms + DAY_MS
        (slip_ms, slipped), self._slipped = self._slipped[:, is_due], self._slipped[:, ~is_due]
        for name in self._request.indices:
            index = self._request.settings.indices[name]
            if index.levels and len(own := values[values.index == INDEX_NUMBERS[name]]):
                lost_ms = lost_window_ends_ms(index, own, slip_ms, slipped)
                self._lost_hours[name] += len(lost_ms) * index.window_s / 3600
                add_hours(self._hours[name], index, own[~np.isin(own.gps_ms, lost_ms)])

    def add_tec(self, rows: Tec) -> None:
        self._tec_rows += np.bincount(rows.calibration, minlength=len(CALIBRATIONS))

    def findings(self) -> Iterator[Note | Caution | Failure]:
        """Yield the reasons why results are missing, if any are."""
        station, settings = self._job.station, self._request.settings
        named = f"{station} ({self._job.recordings[0].source})"
        findings = list(self.quality.findings()) if self._placed.any() else []
        yield from ((Caution if each.is_fault else Note)(f"{station}: {each.text}") for each in findings)
        if not self._first_ms:
            yield Failure(
                f"{named}: there is no satellite of {format_systems(settings.systems)}. Change --systems."
            )
        elif not self._paired.any():
            yield Failure(
                f"{named}: no satellite has phase and code on two frequencies. "
                "One frequency gives no TEC, so use files from a dual-frequency receiver."
            )
        elif self._finest_s < np.inf and not indices_at(self._finest_s):
            yield Failure(f"{named}: the epochs are {self._finest_s:g} s apart. Use data at 60 s or faster.")
        elif self._refused.any() and not self._placed.any():
            refused = ", ".join(NAMES[np.flatnonzero(self._refused)])
            yield Failure(
                f"{named}: the orbits of {refused} disagree with the codes, and are refused. "
                "Give other orbits, or check the position and the time tags."
            )
        elif blind := self._blind_days():
            yield Failure(f"{named}: there are no orbits for {blind}. {_ORBITS_REMEDY}")
        else:
            yield from self._missing_systems()
            if not self._counted.any():
                yield Caution(
                    f"{station}: no satellite reaches {settings.mask:g}°. Check the position and --mask."
                )
            elif not (self._rows or self.quality.counts["unfit"]) and set(self._request.indices) & set(
                indices_at(self._finest_s)
            ) - {"slips", "impact", *TEC_INDICES}:
                yield Caution(
                    f"{station}: no window has enough samples. The data is too short, or too broken."
                )

    def summary(self, sampling_s: set[float], simulated: bool) -> Summary | None:
        if not self._placed.any():
            return None
        possible = {name for step_s in sampling_s for name in indices_at(step_s)}
        return Summary(
            self._job.station,
            simulated,
            self._first_ms,
            self._last_ms,
            tuple(sorted(sampling_s)),
            tuple(np.flatnonzero(self._counted).tolist()),
            self._slips,
            self._rows,
            {name: dict(self._hours[name]) for name in self._request.indices if name in self._hours},
            tuple(name for name in computed(self._request.indices) if possible and name not in possible),
            dict(self._lost_hours),
            self._epochs / max(self._expected_epochs, 1),
            self.quality,
            {word: count for word, count in zip(CALIBRATIONS, self._tec_rows.tolist(), strict=True) if count},
        )

    def _blind_days(self) -> str:
        phrases = [
            format_day(first_ms)
            + (
                ""
                if last_ms - first_ms > 0.95 * DAY_MS
                else f" {format_time(first_ms)[11:16]} to {format_time(last_ms)[11:16]}"
            )
            for first_ms, last_ms in self._blind_ms.values()
            if last_ms - first_ms > _BLIND_FOR_LONG_MS or not self._placed.any()
        ]
        more = len(phrases) - _MAX_DAYS_NAMED
        return ", ".join(phrases[:_MAX_DAYS_NAMED]) + (f" and {more} more days" if more > 0 else "")

    def _missing_systems(self) -> Iterator[Caution]:
        paired, placed = (
            rows.reshape(len(SYSTEMS), PER_SYSTEM).sum(axis=1)
            for rows in (self._paired, self._placed + self._refused)
        )
        for extent, lacking in (
            ("", placed == 0),
            ("much of ", (placed > 0) & (placed < (1 - _BLIND_SHARE) * paired)),
        ):
            if letters := "".join(np.array(list(SYSTEMS))[lacking & (paired > 0)]):
                yield Caution(
                    f"{self._job.station}: there are no orbits for {extent}{format_systems(letters)}. "
                    f"The other satellites are used. {_ORBITS_REMEDY}"
                )


@kernel
def _count(
    gps_ms: Ints, satellite: Ints, sky_deg: Floats, is_used: Flags, mask_deg: float, totals: Ints
) -> tuple[Flags, Ints]:
    """Add up each satellite's used rows, those with an orbit, and those above the mask.

    Returns which are above it, and the epochs at which none has an orbit.
    """
    counted, blind_ms = np.empty(len(gps_ms), np.bool_), np.empty(len(gps_ms), np.int64)
    size, used, placed = 0, False, False
    for row in range(len(gps_ms)):
        is_placed = is_used[row] & (not math.isnan(sky_deg[row, ELEVATION]))
        counted[row] = is_used[row] & (sky_deg[row, ELEVATION] >= mask_deg)
        totals[0, satellite[row]] += is_used[row]
        totals[1, satellite[row]] += is_placed
        totals[2, satellite[row]] += counted[row]
        used, placed = used | is_used[row], placed | is_placed
        if row + 1 == len(gps_ms) or gps_ms[row + 1] != gps_ms[row]:
            blind_ms[size], size = gps_ms[row], size + (used and not placed)
            used = placed = False
    return counted, blind_ms[:size]
