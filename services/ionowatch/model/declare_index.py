"""The declaration of an index: the record that describes it, and the samples that its formula may take."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionowatch.support.arrays import Floats

IRREGULARITY, SCINTILLATION, TEC, IMPACT = "irregularity", "scintillation", "tec", "impact"
RECEIVER = "receiver"  # the group of those that a scintillation monitor measured, and that we only pass on
FAST_S = 1  # data with this step or a shorter one has a true detrended phase

Formula = Callable[..., Floats]


class Series(NamedTuple):
    """A kind of sample that windows can hold."""

    slowest_sampling_s: int  # of the data that gives it
    groups: tuple[str, ...]


# Each is the name of a formula's parameter. Rates of TEC are in TECU/min.
SERIES = {
    "rot": Series(60, (IRREGULARITY,)),  # one a minute
    "detrended_rot": Series(60, (IRREGULARITY,)),
    "vertical_rot": Series(60, (IRREGULARITY,)),  # ROT / M², where M is the slant factor
    # In place of satellites it has two rows: the sum of the squares of their vertical_rot, and their number.
    "pooled_rot": Series(60, (IRREGULARITY,)),
    "rot_30s": Series(30, (IRREGULARITY,)),  # two a minute
    "phase": Series(15, (SCINTILLATION,)),  # Φε in radians, at every epoch
    "phase_rate": Series(15, (SCINTILLATION,)),  # dΦε/dt in rad/s
    "intensity": Series(FAST_S, (SCINTILLATION,)),  # detrended, at every epoch
    # 1 for each broken arc. Lost data must not read as calm, whichever group was asked for.
    "breaks": Series(60, (IRREGULARITY, SCINTILLATION)),
    "vertical_tec": Series(60, (TEC,)),  # calibrated, in TECU, two a minute
    "harm": Series(60, (IMPACT,)),  # the mean over the sky, from 0 to 1, in this window and those before
    # One value a minute from an ISMR file. No observations give it, however fast.
    "monitored": Series(0, (RECEIVER,)),
}
ROT_SERIES = ("rot", "detrended_rot", "rot_30s", "vertical_rot", "pooled_rot")
MINUTE_SERIES = ("phase", "phase_rate", "intensity")  # their windows are always of 60 s


@dataclass(frozen=True, kw_only=True)
class Index:
    """One index's formula, window, titles and levels, as the stages, the outputs and the charts use them."""

    name: str
    formula: Formula
    parameters: tuple[str, ...]  # of the formula: names from SERIES, or one satellites' index
    series: str  # what the windows hold
    symbol: str
    titles: tuple[str, str]  # in English and Portuguese
    unit: str
    window_s: int
    least_share: float = 0  # of a full window's samples. One sample is always needed.
    per_station: bool = False
    levels: tuple[str, ...] = ()
    limits: tuple[float, ...] = ()  # the highest value of each level but the last
    # Above what strong bubbles give. Charts stop there, since one missed slip can give a hundred times more.
    ceiling: float | None = None
    heading: str = ""  # in Ion_Index's text tables, if not the symbol
    estimates_phi60: bool = False  # from slow data, the value is divided by slow_sigma_phi_divisor

    @property
    def slowest_sampling_s(self) -> int:
        return SERIES[self.series].slowest_sampling_s

    @property
    def groups(self) -> tuple[str, ...]:
        return SERIES[self.series].groups

    @property
    def made_of(self) -> str | None:
        """The name of the index whose values are this one's samples, as fp is for Fp."""
        return None if self.parameters[0] in SERIES else self.parameters[0]

    @property
    def is_count(self) -> bool:
        return self.series == "breaks"

    def levels_of(self, values: Floats) -> NDArray[np.str_]:
        """Name the level that each value falls in."""
        return np.array(self.levels or ("",))[np.searchsorted(self.limits, values, "left")]


DECLARED: dict[str, Index] = {}


def index(**described: Any) -> Callable[[Formula], Formula]:
    """Declare the decorated function as an index. The keywords are the fields of `Index`.

    The function's name is the index's, and the names of its parameters choose its samples.
    """

    def declare(formula: Formula) -> Formula:
        name, parameters = formula.__name__, tuple(inspect.signature(formula).parameters)
        if not parameters or not set(parameters) <= {*SERIES, *DECLARED}:
            raise TypeError(f"{name}: name its parameters after {', '.join([*SERIES, *DECLARED])}")
        series = parameters[0] if parameters[0] in SERIES else DECLARED[parameters[0]].series
        declared = Index(name=name, formula=formula, parameters=parameters, series=series, **described)
        if fault := _fault(declared):
            raise TypeError(f"{name}: {fault}")
        DECLARED[name] = declared
        return formula

    return declare


def _fault(index: Index) -> str | None:
    """Say why the index stage could not compute this declaration, or return None if it can."""
    if index.name in DECLARED or index.name in SERIES:
        return "that name is taken"
    if len(index.parameters) > 1 and set(index.parameters) != {"phase", "phase_rate"}:
        return "only phase and phase_rate can be taken together"
    if index.per_station and index.series not in (*ROT_SERIES, "vertical_tec", "harm"):
        return "a station's index must be made of ROT, TEC or harm"
    if index.series == "vertical_tec" and (index.made_of or not index.per_station):
        return "an index of TEC must be a station's"
    if index.series == "pooled_rot" and (index.made_of or not index.per_station):
        return "an index of pooled ROT must be a station's"
    if index.series == "harm" and (index.made_of or not index.per_station or index.window_s != 300):
        return "an index of harm must be a station's, over 300 s"
    if index.per_station and index.least_share:
        return "a station's index needs only one sample, so it takes no least_share"
    if index.window_s % 60 or 3600 % index.window_s:
        return "its window must be of whole minutes that divide an hour"
    if index.series in MINUTE_SERIES and index.window_s != 60:
        return "windows of the phase and the intensity are of 60 s"
    if index.made_of:
        part = DECLARED[index.made_of]
        if not index.per_station or part.per_station or index.window_s % part.window_s:
            return "only a station's index can be made of another, and of whole windows of a satellites' one"
    if len(index.limits) != max(len(index.levels) - 1, 0):
        return "give a limit for each level but the last"
    return None
