"""What a run tells whoever started it, besides its StationDays."""

from dataclasses import dataclass
from typing import NamedTuple


class Note(NamedTuple):
    text: str


class Caution(NamedTuple):
    """Input was used only in part."""

    text: str


class Failure(NamedTuple):
    """A file or a station gave no results, or not all of them."""

    text: str


class RunPlanned(NamedTuple):
    stations: int
    files: int


class Progress(NamedTuple):
    doing: str
    files: int = 0  # finished since the last Progress


@dataclass(frozen=True)
class Summary:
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
