"""Answers GetConditions: how disturbed the ionosphere is around a place. Missing data never reads as calm."""

import math
from dataclasses import dataclass

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.geometry import ground_distance_km
from ionowatch.gnss.satellites import PER_SYSTEM, SATELLITE_LIMIT, STATION, SYSTEMS
from ionowatch.gnss.time import format_time
from ionowatch.model.indices import INDEX_NUMBERS, INDICES, select_indices
from ionowatch.model.readings import LEVELS, Box, LabelledValues, Selection
from ionowatch.query import limits
from ionowatch.query.requests import indices_of, invalid, labels_of, past_limit, place_of
from ionowatch.query.wire import encode_values
from ionowatch.support.arrays import Flags, Floats
from ionowatch.v1 import api_pb2 as api

_USUAL = ("roti", "sigma_phi")
_WITH_LEVELS = tuple(index.name for index in INDICES if index.levels)
_RADIUS_KM = MEAN_RADIUS_M / 1000
_DRIFT_DEG = 2  # a slip lies up to this far from the mean pierce point of its satellite's ROTI


@dataclass(frozen=True)
class Question:
    """A validated request for the conditions around a place."""

    lat_deg: float
    lon_deg: float
    radius_km: float
    indices: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of(cls, request: api.GetConditionsRequest) -> "Question":
        place = place_of(request)
        if not request.radius_km > 0:
            raise invalid("radius_km", f"it can't be {request.radius_km:g}. Give a distance, like 500.")
        if request.radius_km > limits.RADIUS_KM:
            raise past_limit(
                "radius_km", f"it can't be {request.radius_km:g}. Give up to {limits.RADIUS_KM}."
            )
        asked = indices_of("indices", request.indices) or _USUAL
        if not (indices := tuple(name for name in asked if name in _WITH_LEVELS)):
            raise invalid("indices", f"none of them has levels. Choose from {', '.join(_WITH_LEVELS)}.")
        return cls(*place, request.radius_km, indices, labels_of("settings", request.settings))

    def selection(self) -> Selection:
        """Select all the values that the answer needs, in a band of latitude."""
        reach_deg = math.degrees(self.radius_km / _RADIUS_KM) + _DRIFT_DEG
        band = Box(self.lat_deg - reach_deg, self.lat_deg + reach_deg, -180, 180)
        return Selection(select_indices([*self.indices, "roti", "slips"]), self.labels, box=band)

    def reaches(self, lat_deg: Floats, lon_deg: Floats) -> Flags:
        """Flag the places within the radius."""
        within: Flags = ground_distance_km(self.lat_deg, self.lon_deg, lat_deg, lon_deg) <= self.radius_km
        return within


def judge(question: Question, found: LabelledValues) -> api.GetConditionsResponse:
    """Work out the conditions around a place from the values of one moment."""
    found, lost = _nearby(question, found)
    rows = found.rows
    asked = np.isin(rows.index, [INDEX_NUMBERS[name] for name in question.indices])
    slips = np.where(rows.index == INDEX_NUMBERS["slips"], rows.value, 0)
    answer = api.GetConditionsResponse(
        condition=_condition(found, asked, lost),
        slips=int(slips.sum()),
        lost_signals=int(lost.sum()),
        stations=sorted({found.sources[number].station for number in np.unique(rows.source[asked])}),
    )
    if len(rows):
        source = found.sources[rows.source[0]]
        answer.settings, answer.simulated = source.label, source.simulated
        answer.time_gps = format_time(rows.gps_ms.max())
    for name in question.indices:
        own = rows.index == INDEX_NUMBERS[name]
        entry = answer.indices.add(index=name, condition=_condition(found, own, lost), count=int(own.sum()))
        if own.any():
            worst = encode_values(found.only(np.flatnonzero(own)[[rows.value[own].argmax()]]))
            entry.worst.CopyFrom(api.GetSeriesResponse.FromString(worst.joined()).values[0])
    for number, letter in enumerate(SYSTEMS):
        own = (rows.satellite // PER_SYSTEM == number) & (rows.satellite != STATION)
        condition, count = _condition(found, own & asked, own & lost), int((own & asked).sum())
        answer.systems.add(system=letter, condition=condition, count=count, slips=int(slips[own].sum()))
    return answer


def _nearby(question: Question, found: LabelledValues) -> tuple[LabelledValues, Flags]:
    """The rows within the radius under one label, and which are the slips of a signal with no ROTI."""
    rows, near = found.rows, question.reaches(*found.places_deg())
    real = ~np.array([source.simulated for source in found.sources], bool)[rows.source]
    if (near & real).any():
        near &= real
    return found.only(near), _lost(found)[near]


def _lost(found: LabelledValues) -> Flags:
    """Flag the slips of signals that have no value left.

    A station may be set to give no ROTI. Then any other value shows that a signal goes on.
    """
    rows, names = found.rows, {source[:2]: number for number, source in enumerate(found.sources)}
    station = np.array([names[source[:2]] for source in found.sources], np.int64)[rows.source]
    signal = station * SATELLITE_LIMIT + rows.satellite
    roti, slips = (rows.index == INDEX_NUMBERS[name] for name in ("roti", "slips"))
    proof = np.where(np.isin(station, station[roti]), roti, ~slips)
    lost: Flags = slips & ~np.isin(signal, signal[proof])
    return lost


def _condition(found: LabelledValues, counted: Flags, lost: Flags) -> api.Condition:
    levels = {LEVELS[number] for number in np.unique(found.rows.level[counted])}
    if "strong" in levels:
        return api.CONDITION_STRONG
    if "moderate" in levels:
        return api.CONDITION_MODERATE
    if lost.any():
        return api.CONDITION_SIGNALS_LOST
    return api.CONDITION_CALM if levels else api.CONDITION_NO_DATA
