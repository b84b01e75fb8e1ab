"""Every table of results that is not an index.

To add one, declare it here, and have a stage give its rows. It then has CSV files (`process --table`), a
place in messages, a table and a view in the store, and answers from GetTable.
"""

from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.gnss.signals import FIRST, SECOND, SIGNALS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.declare_table import Table, column
from ionowatch.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Rot(Table):
    """ROT at the whole minutes, above the mask."""

    name = "rot"
    span_s = 60
    kept_by = "rot_keep_days"
    needs_trend = True

    sky_deg: Floats
    rot_tecu_per_min: Floats = column("real", "Change of TEC over the minute", "TECU/min", nullable=False)
    detrended_rot_tecu_per_min: Floats = column("real", "The same less its trend, once known", "TECU/min")


@dataclass(frozen=True)
class Quality(Table):
    """What a station gave in five minutes, what was dropped and why, and the verdicts of the checks.

    A sample is one satellite at one epoch. Those below the mask are not counted.
    """

    name = "quality"
    span_s = 300

    epochs: Ints = column("count", "Epochs that had any satellite")
    expected_epochs: Ints = column("count", "Epochs in five minutes at the station's usual step")
    samples: Ints = column("count", "Samples that were used")
    slips: Ints = column("count", "Arcs that broke")
    outages: Ints = column("count", "Arcs that a gap or a reset of the whole station ended")
    clock_steps: Ints = column("count", "Steps of the receiver's clock or time tags that were taken out")
    no_orbit: Ints = column("count", "Samples dropped for want of an orbit")
    wrong_orbit: Ints = column("count", "Samples dropped since their code contradicts the orbit")
    no_pair: Ints = column("count", "Samples dropped for want of phase and code on two frequencies")
    wrong_phase: Ints = column("count", "Samples dropped since a phase doesn't follow its code")
    unfit: Ints = column("count", "Samples dropped since the receiver slips all the time")
    position: Ints = column(
        "word", "What the codes say of the position", words=("unchecked", "confirmed", "replaced")
    )
    phases: Ints = column("word", "What the codes say of the phases", words=("sound", "mended", "refused"))
    antenna: Ints = column("word", "What 1 Hz phases say of it", words=("unchecked", "still", "moving"))
    receiver: Ints = column("word", "What its slips say of it", words=("fit", "unfit"))

    def filled(self) -> Ints:
        return self.epochs


SIGNAL_CODES = tuple(dict.fromkeys(signal.code for signal in SIGNALS))
# Why a sample can be dropped.
DROPS = ("unfit", "wrong_phase", "no_pair", "wrong_orbit", "no_orbit")


@dataclass(frozen=True)
class Tracking(Table):
    """Which signals gave a satellite's results in an hour, and what it lost."""

    name = "tracking"
    span_s = 3600

    first_signal: Ints = column(
        "word", "Of the pair that gave most samples, as RINEX names it", words=SIGNAL_CODES
    )
    second_signal: Ints = column("word", "The other of that pair", words=SIGNAL_CODES)
    samples: Ints = column("count", "Samples that were used")
    other_pair: Ints = column("count", "Those of them that another pair gave")
    slips: Ints = column("count", "Arcs that broke")
    dropped: Ints = column("count", "Samples that were dropped")
    reason: Ints = column("word", "Why most of those were", words=("", *DROPS))
    mended: Ints = column(
        "word", "What was wrong with a phase, and put right", words=("", "metres", "sign", "frequency")
    )

    def filled(self) -> Ints:
        return self.samples + self.dropped


TEC_SHELL_KM = 450.0  # as in the global maps
# Where the biases came from. Of two rows, the one with the later word is the better.
CALIBRATIONS = ("none", "provisional", "self", "biases", "ionex")
NO_CALIBRATION, PROVISIONAL, SELF, BIASES, IONEX = range(len(CALIBRATIONS))

# The name of each pair of codes, by its number in Arcs. A new signal adds its pairs at the end.
_CODES = {
    256 * first + second: f"C{SIGNALS[first].code}-C{SIGNALS[second].code}"
    for later in range(len(SIGNALS))
    for earlier in range(later)
    for first, second in ((earlier, later), (later, earlier))
    if SIGNALS[first].system == SIGNALS[second].system
    and (SIGNALS[first].role, SIGNALS[second].role) == (FIRST, SECOND)
}
_CODES_PLACES = {name: place for place, name in enumerate(dict.fromkeys(["", *_CODES.values()]))}
CODES_NUMBERS = {0: 0} | {codes: _CODES_PLACES[name] for codes, name in _CODES.items()}  # among Tec's words


@dataclass(frozen=True)
class Tec(Table):
    """TEC every 30 s, above its own mask. A row's epoch is its start, and its shell is at TEC_SHELL_KM."""

    name = "tec"
    span_s = TEC_STEP_MS // 1000
    kept_by = "rot_keep_days"
    time_column = "time_gps"

    signals: Ints = column("word", "The two codes, as RINEX 3 names them", words=tuple(_CODES_PLACES))
    arc: Ints = column("count", "The GPS second at which the unbroken arc began")
    stec_tecu: Floats = column(
        "real", "Slant TEC. With no calibration it holds the biases", "TECU", nullable=False, decimals=3
    )
    vtec_tecu: Floats = column("real", "Vertical TEC at the pierce point, if calibrated", "TECU", decimals=3)
    rot_tecu_per_min: Floats = column(
        "real", "Change of slant TEC over the last minute", "TECU/min", decimals=3
    )
    detrended_tec_tecu: Floats = column("real", "Slant TEC less its trend, once known", "TECU", decimals=3)
    calibration: Ints = column("word", "Where the biases came from", words=CALIBRATIONS)
    sky_deg: Floats = column("real", "SKY_COLUMNS", "deg")


# How a bubble ends: it was still going on when last seen, TEC came back, or the satellite was lost or set.
ENDINGS = ("open", "recovered", "lost")
OPEN, RECOVERED, LOST_FROM_VIEW = range(len(ENDINGS))
LONGEST_BUBBLE_S = 3 * 3600  # a row is settled this long after its start, at the latest


@dataclass(frozen=True)
class Bubbles(Table):
    """Plasma bubbles, each as one satellite saw it. The time of day and the place are of its deepest point.

    A bubble's row is given again every five minutes while it is open, and replaces the one before.
    """

    name = "bubbles"
    of_bubbles = True
    span_s = TEC_STEP_MS // 1000
    anchor = "start"

    local_time: Floats = column("real", "Mean solar time at the pierce point", "h", decimals=2)
    depth_tecu: Floats = column("real", "Slant TEC below the background", "TECU", decimals=1)
    peak_roti: Floats = column("real", "The highest ROTI over five minutes", "TECU/min", decimals=3)
    slips: Ints = column("count", "Arcs that broke")
    ipp_lat_deg: Floats = column("real", "Latitude of the pierce point", "deg", decimals=3, single=False)
    ipp_lon_deg: Floats = column("real", "Longitude of the pierce point", "deg", decimals=3, single=False)
    dip_lat_deg: Floats = column("real", "Dip latitude of the pierce point", "deg", decimals=1)
    duration_s: Ints = column("count", "From start to end", "s", trailing=True)
    elevation_deg: Floats = column("real", "Elevation", "deg", decimals=1, trailing=True)
    ending: Ints = column("word", "How it ended, if it has", words=ENDINGS, trailing=True)

    def filled(self) -> Ints:
        seconds: Ints = self.duration_s + (self.ending != OPEN)
        return seconds


@dataclass(frozen=True)
class BubbleSearch(Table):
    """The five minutes in which bubbles were looked for. They tell a time with none from one with no data."""

    name = "bubble_search"
    of_bubbles = True
    span_s = 300
    per_station = True

    satellites: Ints = column("count", "Satellites in which a bubble could have been found")

    def filled(self) -> Ints:
        return self.satellites


@dataclass(frozen=True)
class Drift(Table):
    """The drift of the bubbles over a station, from the `duration_s` of data that end at `gps_ms`."""

    name = "drift"
    of_bubbles = True
    span_s = TEC_STEP_MS // 1000
    per_station = True
    anchor = "end"

    east_m_per_s: Floats = column("real", "Speed across the bubbles, eastward", "m/s", decimals=1)
    uncertainty_m_per_s: Floats = column("real", "Uncertainty of that speed", "m/s", decimals=1)
    tilt_deg: Floats = column("real", "The bubbles' axis, east of north", "deg", decimals=1)
    satellites: Ints = column("count", "Satellites that it rests on")
    duration_s: Ints = column("count", "From start to end", "s", trailing=True)


@dataclass(frozen=True)
class Sightlines(Table):
    """Where each satellite is in the middle of five minutes, how it moves, and its ROTI, at any elevation."""

    name = "sightlines"
    of_bubbles = True
    span_s = 300
    kept_by = "rot_keep_days"

    sky_deg: Floats
    east_deg_per_min: Floats = column(
        "real", "Eastward motion on a sky plot", "deg/min", nullable=False, decimals=4
    )
    north_deg_per_min: Floats = column(
        "real", "Northward motion on a sky plot", "deg/min", nullable=False, decimals=4
    )
    roti: Floats = column("real", "ROTI, if the window has enough samples", "TECU/min", decimals=4)
    counted: Ints = column(
        "word", "Whether that ROTI is from above the mask, and so among the indices", words=("no", "yes")
    )


@dataclass(frozen=True)
class SatelliteImpact(Table):
    """What each satellite above 10° gave to the station's `impact` in five minutes."""

    name = "satellite_impact"
    span_s = 300
    kept_by = "rot_keep_days"

    sky_deg: Floats
    roti: Floats = column("real", "ROTI, unless the satellite is lost", "TECU/min", decimals=4)
    harm: Floats = column("real", "From 0 for a calm satellite to 1", nullable=False, decimals=3)


TABLES: dict[str, type[Table]] = {kind.name: kind for kind in Table.__subclasses__()}


def table_named(name: str) -> type[Table]:
    """Look up a declared table, or raise InputError with the names to choose from."""
    if (kind := TABLES.get(name.strip().lower())) is None:
        raise InputError(f"there is no table {name[:40]!r}. Choose from {', '.join(TABLES)}.")
    return kind
