"""Every table of results that is not an index.

To add one, declare it here, and have a stage give its rows. It then has CSV files (`process --table`), a
place in messages, a table and a view in the store, and answers from GetTable.
"""

from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.gnss.signals import SIGNALS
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


TABLES: dict[str, type[Table]] = {kind.name: kind for kind in Table.__subclasses__()}


def table_named(name: str) -> type[Table]:
    """Look up a declared table, or raise InputError with the names to choose from."""
    if (kind := TABLES.get(name.strip().lower())) is None:
        raise InputError(f"there is no table {name[:40]!r}. Choose from {', '.join(TABLES)}.")
    return kind
