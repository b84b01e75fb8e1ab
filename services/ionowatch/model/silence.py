"""The reasons why a followed station, or one of its systems, gives no values."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

WHOLE_STATION = ""  # stands in the place of a system's letter

REPORT_EVERY_S = 10  # ingest repeats a report this often, and sends a change at once


class Reason(StrEnum):
    """A reason for silence. A test holds docs/operator/faults.md to this list."""

    NO_INGEST = "no ingest"
    WAITING = "waiting"
    NOT_CONNECTED = "not connected"
    NO_EPOCHS = "no epochs"
    UNREAD_MESSAGES = "unread messages"
    WRONG_DATE = "wrong date"
    WRONG_TIME = "wrong time"
    REPEATING = "repeating"
    NO_POSITION = "no position"
    OTHER_SYSTEMS = "other systems"
    STALLED = "stalled"

    WRONG_ORBITS = "wrong orbits"
    NO_ORBITS = "no orbits"
    NO_PAIR = "no signal pair"
    WRONG_PHASE = "wrong phase"
    UNFIT = "unfit"
    TOO_SLOW = "too slow"
    TOO_FEW_SAMPLES = "too few samples"
    WARMING_UP = "warming up"


# With the reasons before WRONG_ORBITS, no epoch comes out of the stages.
WITHOUT_EPOCHS = frozenset(list(Reason)[: list(Reason).index(Reason.WRONG_ORBITS)])


class StreamReport(NamedTuple):
    """What ingest knows of one station's stream. A reason is empty where it has found no fault."""

    reason: str = ""
    systems: Mapping[str, str] = {}  # the reason of each that it sends and has above the mask, by letter
    step_s: float = 1.0  # between its epochs
    warm_up_s: float = 360.0  # the longest that sound epochs take to give a first value
    epoch_age_s: float = 0.0
