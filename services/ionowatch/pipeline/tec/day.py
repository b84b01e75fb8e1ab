"""The final TEC of one station's day, calibrated from the whole of that day."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.geometry import IPP_LAT, IPP_LON, pierce_sky_deg, slant_factor
from ionowatch.gnss.satellites import NAMES, PER_SYSTEM
from ionowatch.gnss.signals import CARRIER_HZ, SIGNALS, tecu_per_m
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, format_day, format_time
from ionowatch.model.biases import Biases
from ionowatch.model.blocks import Values
from ionowatch.model.day import ResultSource
from ionowatch.model.quality import Finding
from ionowatch.model.stack import Stack
from ionowatch.model.tables import BIASES, IONEX, NO_CALIBRATION, SELF, Tec
from ionowatch.pipeline.tec.biases import (
    BOTH_PARTS,
    MIN_SPAN_MS,
    NOTHING,
    SATELLITE_PART,
    Points,
    estimate_biases,
    find_eras,
    is_unsteady,
    lift_to_zero,
)
from ionowatch.pipeline.tec.levelling import Session, level_in_hindsight
from ionowatch.pipeline.tec.rows import TecTrend, tec_rows
from ionowatch.pipeline.tec.samples import TecSamples
from ionowatch.pipeline.tec.windows import TecWindows
from ionowatch.support.arrays import Floats, Ints

_POINT_STEP_MS = 10 * MINUTE_MS  # closer points add nothing to a fit
_MIN_ERA_MS = HOUR_MS  # of data, for a receiver's new biases to be estimated
_UNFIT_BEFORE_MS = 15 * MINUTE_MS  # the slips that prove a receiver unfit come before the verdict
_FEW = 0.01  # of the rows


class DayTec(NamedTuple):
    """A day's rows of TEC and its indices, with what the user should be told of them."""

    rows: Tec
    values: Values
    findings: list[Finding]


def calibrate_day(
    samples: TecSamples, source: ResultSource, indices: Sequence[str], biases: Biases
) -> DayTec:
    """Level and calibrate the samples of one GPS day, each in the best way that `biases` allow."""
    samples, settings = _fit_samples(samples), source.settings
    if not len(samples):
        return DayTec(Tec.empty(), Values.empty(), [])
    level_tecu, sessions = level_in_hindsight(samples)
    day = _Day(samples, samples.phase_tecu + level_tecu, sessions, source)
    day.calibrate(biases)
    detrended_tecu = TecTrend().push(samples)
    rows = tec_rows(
        Stack.of(samples),
        day.stec_tecu,
        detrended_tecu,
        day.calibration,
        [source.position_m],
        settings.tec_mask,
    ).rows
    windows = TecWindows(settings, indices)
    windows.add(rows, samples)
    return DayTec(rows, Values.in_order([Values.empty(), *windows.left_open()]), day.findings)


def _fit_samples(samples: TecSamples) -> TecSamples:
    """Leave out the samples that are unfit, and those of their system just before."""
    is_unfit, system = samples.is_unfit.copy(), samples.satellite // PER_SYSTEM
    for number in np.unique(system[is_unfit]):
        verdicts_ms = np.append(samples.gps_ms[samples.is_unfit & (system == number)], 2**62)
        ahead_ms = verdicts_ms[verdicts_ms.searchsorted(samples.gps_ms)] - samples.gps_ms
        is_unfit |= (system == number) & (ahead_ms <= _UNFIT_BEFORE_MS)
    return samples[~is_unfit] if is_unfit.any() else samples


def _span_ms(gps_ms: Ints) -> int:
    """The time that some epochs cover, in whole steps."""
    return _POINT_STEP_MS * int(np.count_nonzero(np.diff(gps_ms // _POINT_STEP_MS, prepend=0)))


class _Day:
    """A day's levelled TEC, out of which the biases are taken step by step."""

    def __init__(
        self, samples: TecSamples, levelled_tecu: Floats, sessions: list[Session], source: ResultSource
    ) -> None:
        self.day_ms = int(samples.gps_ms[0]) // DAY_MS * DAY_MS
        self.stec_tecu, self.calibration = levelled_tecu.copy(), np.full(len(samples), NO_CALIBRATION)
        self.findings: list[Finding] = []
        self._source, self._sessions = source, sessions
        self._is_shown = samples.elevation_deg >= source.settings.tec_mask
        geometry = samples.elevation_deg, samples.azimuth_deg
        removed = np.full(len(samples), NOTHING)
        self._all = Points(
            samples.gps_ms, samples.satellite, samples.codes, levelled_tecu, *geometry, removed
        )
        # One sample of each satellite and session in each step, so that no bias goes without.
        steps = samples.gps_ms % DAY_MS // _POINT_STEP_MS
        keys = self._all.keys([each.start_ms for each in sessions]) * (DAY_MS // _POINT_STEP_MS) + steps
        self._thinned = np.sort(np.unique(keys, return_index=True)[1])
        self._span_ms = _span_ms(samples.gps_ms)

    def calibrate(self, biases: Biases) -> None:
        if is_unsteady(self._sessions):
            text = (
                f"its receiver's biases keep changing on {format_day(self.day_ms)}, so TEC is not calibrated."
            )
            return self._say("unsteady", f"{text} Check the receiver.", is_fault=True)
        if biases and not biases.of_day(self.day_ms):
            self._say(
                "other_day", f"no bias file is for {format_day(self.day_ms)}, so none is used that day."
            )
        biases, points = biases.of_day(self.day_ms), self._all[self._thinned]
        beyond_map = self._beyond_map(points, biases) if biases.has_maps else points[:0]
        if 2 * len(beyond_map) > len(points):
            eras_ms = find_eras(beyond_map, self._sessions, None)
        else:
            eras_ms = find_eras(points, self._sessions, self._source.position_m)
        keys = self._all.keys(eras_ms)
        for era_ms in eras_ms:
            when = format_time(era_ms).replace("T", " ")
            self._say("swap", f"its receiver's biases change at {when}, so TEC is calibrated anew from then.")

        if len(beyond_map):
            self._take_off(estimate_biases(beyond_map, eras_ms, None).of(keys), IONEX)
        if biases.has_maps and self._are_many_left():
            names = ", ".join(str(file) for file in biases.files if file.maps)
            self._say("map", f"the maps of {names} don't cover all of its sky and day.", is_fault=True)
        satellite_tecu = np.full(len(keys), np.nan)
        if biases and NO_CALIBRATION in self.calibration:
            satellite_tecu, receiver_tecu = self._listed_tecu(biases)
            if not eras_ms:  # or else a day's one figure for the receiver is wrong for some of that day
                self._take_off(satellite_tecu + receiver_tecu, BIASES)
        if NO_CALIBRATION in self.calibration and self._span_ms >= MIN_SPAN_MS:
            self._fit_the_rest(satellite_tecu, keys, eras_ms)
        if self._are_many_left():
            self._say_what_is_left()

    def _beyond_map(self, points: Points, biases: Biases) -> Points:
        """Take the maps' slant TEC off the points that they cover."""
        height_km = biases.shell_height_km
        sky_deg = pierce_sky_deg(self._source.position_m, points.elevation_deg, points.azimuth_deg, height_km)
        vtec_tecu = biases.vtec_tecu(points.gps_ms, sky_deg[:, IPP_LAT], sky_deg[:, IPP_LON])
        beyond_tecu = points.stec_tecu - vtec_tecu * slant_factor(points.elevation_deg, height_km)
        return replace(points, stec_tecu=beyond_tecu)[~np.isnan(beyond_tecu)]

    def _listed_tecu(self, biases: Biases) -> tuple[Floats, Floats]:
        """Each sample's listed bias: the satellite's part and the receiver's, or NaN."""
        _, firsts, places = np.unique(self._all.keys(), return_index=True, return_inverse=True)
        is_wanted = np.bincount(places, self._is_shown & (self.calibration == NO_CALIBRATION)) > 0
        found, lacking, listed = np.empty((len(firsts), 2)), {}, set()
        for at, row in enumerate(firsts):
            satellite, gps_ms = int(self._all.satellite[row]), int(self._all.gps_ms[row])
            numbers = divmod(int(self._all.codes[row]), 256)
            asked = satellite, SIGNALS[numbers[0]].code, SIGNALS[numbers[1]].code, gps_ms
            found[at] = biases.satellite_ns(*asked), biases.receiver_ns(self._source.station, *asked)
            found[at] *= -1e-9 * LIGHT_M_PER_S * tecu_per_m(*CARRIER_HZ[list(numbers)])
            pair = NAMES[satellite][0], *asked[1:3]
            if not np.isnan(found[at, 0]):
                listed.add(pair)
            elif is_wanted[at]:
                lacking[str(NAMES[satellite])] = pair
        if pairs := set(lacking.values()) - listed:
            self.findings.append(Finding("unlisted", biases.lacks(self._source.station, pairs)))
        if names := ", ".join(name for name, pair in lacking.items() if pair in listed):
            self._say("unlisted", f"no bias is listed for {names} on {format_day(self.day_ms)}.")
        return found[places, 0], found[places, 1]

    def _fit_the_rest(self, satellite_tecu: Floats, keys: Ints, eras_ms: list[int]) -> None:
        """Estimate what no file gave. The samples that are calibrated already hold the model in place."""
        is_done, is_listed = self.calibration != NO_CALIBRATION, ~np.isnan(satellite_tecu)
        known_tecu = np.where(is_listed & ~is_done, satellite_tecu, 0)
        removed = np.where(is_done, BOTH_PARTS, np.where(is_listed, SATELLITE_PART, NOTHING))
        points = replace(self._all, stec_tecu=self.stec_tecu - known_tecu, removed=removed)[self._thinned]
        estimate = estimate_biases(points, eras_ms, self._source.position_m)
        bias_tecu = known_tecu + lift_to_zero(estimate, points, eras_ms).of(keys)
        for start_ms, end_ms in pairwise([0, *eras_ms, 2**62]):
            is_in_era = (start_ms <= self._all.gps_ms) & (self._all.gps_ms < end_ms)
            if _span_ms(self._all.gps_ms[is_in_era]) < _MIN_ERA_MS:
                bias_tecu[is_in_era] = np.nan
        self._take_off(np.where(is_listed, bias_tecu, np.nan), BIASES)
        self._take_off(bias_tecu, SELF)

    def _take_off(self, bias_tecu: Floats, calibration: int) -> None:
        rows = (self.calibration == NO_CALIBRATION) & ~np.isnan(bias_tecu)
        self.stec_tecu[rows] -= bias_tecu[rows]
        self.calibration[rows] = calibration

    def _are_many_left(self) -> bool:
        return bool(
            np.sum(self._is_shown & (self.calibration == NO_CALIBRATION)) > _FEW * self._is_shown.sum()
        )

    def _say_what_is_left(self) -> None:
        share = np.mean(self.calibration[self._is_shown] == NO_CALIBRATION)
        cause = f"is too short to calibrate TEC, which needs {MIN_SPAN_MS // HOUR_MS} h of one GPS day"
        if self._span_ms >= MIN_SPAN_MS:
            cause = "is too short or too broken to calibrate all of its TEC"
        self._say(
            "uncalibrated",
            f"the data of {format_day(self.day_ms)} {cause}. So {share:.0%} of that day's rows have the "
            "calibration `none`, and no vertical TEC. Give the whole day, or a map with --biases.",
        )

    def _say(self, kind: str, text: str, is_fault: bool = False) -> None:
        self.findings.append(Finding(kind, f"{self._source.station}: {text}", is_fault))
