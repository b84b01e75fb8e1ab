"""The parameters of a simulation. Equal scenarios give equal numbers."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS, SYSTEMS
from ionowatch.gnss.time import DAY_MS, HOUR_MS, SECOND_MS, date_ms
from ionowatch.model.settings import Settings
from ionowatch.simulate.constellation import satellites_of
from ionowatch.simulate.stations import MAX_STATIONS, station_codes

_FIRST_YEAR, _LAST_YEAR = 2007, 2098  # BeiDou counts its weeks from 2006
_MAX_HOURS = 31 * 24
_INTERVALS_S = tuple(seconds for seconds in range(1, 61) if 60 % seconds == 0)


@dataclass(frozen=True)
class Scintillation:
    """Fast fluctuation of one satellite's signal, for the whole scenario."""

    satellite: str
    sigma_phi_rad: float = 0.0  # of the first carrier
    s4: float = 0.0
    station: str | None = None  # None is every station

    def __post_init__(self) -> None:
        _check_range("sigma_phi_rad", self.sigma_phi_rad, 0, 3)
        _check_range("s4", self.s4, 0, 1.5)


@dataclass(frozen=True)
class Scenario:
    """The stations, time span, ionosphere and faults to simulate.

    The default is a night from 18:00 to 06:00 in eastern Brazil.
    """

    start: datetime = datetime(2024, 3, 15, 21)  # in GPS time
    hours: float = 12.0
    interval_s: int = 15
    stations: int = 3
    seed: int = 0
    systems: str = SYSTEMS
    bubbles: bool = True
    noise: bool = True
    slips: bool = True
    gaps: bool = True
    clock_drift: bool = True
    clock_jumps: bool = True  # of code and phase together
    code_jumps: bool = True  # of the code alone
    scintillation: tuple[Scintillation, ...] = ()
    local_time_shift_h: float = 0.0  # brings the night to any hour of the clock
    bubble_scintillation: bool = False  # of every signal that crosses a bubble
    realistic: bool = False  # uneven bubbles, a changing drift, travelling waves and a sparse network
    storm: bool = False  # the realistic drift turns westward

    def __post_init__(self) -> None:
        if self.start.tzinfo or self.start.microsecond:
            raise InputError(f"start can't be {self.start}: give whole seconds of GPS time, with no zone.")
        _check_range("the year", self.start.year, _FIRST_YEAR, _LAST_YEAR)
        _check_range("hours", self.hours, 0.05, _MAX_HOURS)
        _check_range("stations", self.stations, 1, MAX_STATIONS, whole=True)
        _check_range("seed", self.seed, 0, 2**32 - 1, whole=True)
        _check_range("local_time_shift_h", self.local_time_shift_h, -24, 24)
        if self.storm and not self.realistic:
            raise InputError("a storm needs the realistic ionosphere: ask for both.")
        if not isinstance(self.interval_s, int) or self.interval_s not in _INTERVALS_S:
            choices = ", ".join(map(str, _INTERVALS_S))
            raise InputError(f"the interval can't be {self.interval_s} s: give one of {choices}.")
        object.__setattr__(self, "systems", Settings(systems=self.systems).systems)
        object.__setattr__(self, "scintillation", tuple(self.scintillation))
        for chosen in self.scintillation:
            if NUMBERS.get(chosen.satellite, -1) not in satellites_of(self.systems):
                raise InputError(f"no satellite {chosen.satellite!r} is simulated. Name one like G05.")
            if chosen.station not in (None, *station_codes(self.stations)):
                raise InputError(f"no station {chosen.station!r} is simulated. Name one like SIM1.")

    @property
    def start_ms(self) -> int:
        midnight = datetime.combine(self.start.date(), datetime.min.time())
        return date_ms(self.start.date()) + (self.start - midnight) // timedelta(milliseconds=1)

    @property
    def stop_ms(self) -> int:
        """The end of the scenario. Every epoch is earlier than this."""
        return self.start_ms + round(self.hours * HOUR_MS)

    @property
    def interval_ms(self) -> int:
        return self.interval_s * SECOND_MS

    @property
    def days_ms(self) -> range:
        """The start of each GPS day that the scenario touches."""
        return range(self.start_ms // DAY_MS * DAY_MS, self.stop_ms, DAY_MS)

    def next_epoch_ms(self, gps_ms: int) -> int:
        """The first multiple of the interval at or after `gps_ms`."""
        return int(gps_ms + -gps_ms % self.interval_ms)


def _check_range(name: str, value: float, low: float, high: float, whole: bool = False) -> None:
    if not low <= value <= high or (whole and not isinstance(value, int)):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} can't be {value}: give {kind} from {low} to {high}.")
