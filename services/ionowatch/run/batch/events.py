"""The events that a run yields, besides its StationDays."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ionowatch.model.forecast import Score
from ionowatch.model.quality import QualityReport


class Note(NamedTuple):
    """A remark that is no fault."""

    text: str


class Caution(NamedTuple):
    """A warning that input was used only in part."""

    text: str


class Failure(NamedTuple):
    """A file or a station gave no results, or not all of them."""

    text: str


class RunPlanned(NamedTuple):
    """The numbers of stations and files that a run is about to process."""

    stations: int
    files: int


class Progress(NamedTuple):
    """The file or station that a run is working on."""

    doing: str
    files: int = 0  # finished since the last Progress
    days_ms: tuple[int, ...] = ()  # of the data since then


class ForecastScored(NamedTuple):
    """The score of all the forecasts that a run made for one station."""

    station: str
    score: Score


@dataclass(frozen=True)
class Summary:
    """The totals of one station, once it is processed."""

    station: str
    simulated: bool
    first_ms: int
    last_ms: int
    sampling_s: tuple[float, ...]  # the usual step of each day, once each
    satellites: tuple[int, ...]  # those that were followed above the mask
    slips: int
    rows: int
    hours: dict[str, dict[str, float]]  # by index and level, of the worst satellite in each window
    too_slow_for: tuple[str, ...]  # indices that were asked for
    lost_hours: dict[str, float]  # by index: those that would look calm or empty only for a lost satellite
    completeness: float  # the share of the epochs from the first to the last that it has
    quality: QualityReport
    tec_rows: dict[str, int] = field(default_factory=dict)  # by calibration
    is_of_receiver: bool = False  # whether it is of ISMR, which has no slips and no checks of ours
