"""Every index, declared once. The CSV, the database and the summaries all read this table.

The equations are in index/formulas.py.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionowatch.errors import InputError
from ionowatch.support.arrays import Floats

IRREGULARITY, SCINTILLATION = "irregularity", "scintillation"

FAST_S = 1  # data with this step or a shorter one has a true detrended phase

_THREE = ("low", "moderate", "strong")  # Mendillo et al. (2000), Pereira and Camargo (2014)
_FIVE = ("none", "very_weak", "weak", "moderate", "strong")  # Hegarty et al. (2001)


@dataclass(frozen=True)
class Index:
    name: str
    symbol: str
    unit: str
    groups: tuple[str, ...]
    series: str  # what the window holds
    window_s: int
    least_share: float  # of a full window's samples. One sample is always needed.
    slowest_sampling_s: int
    per_station: bool = False
    levels: tuple[str, ...] = ()
    limits: tuple[float, ...] = ()  # the highest value of each level but the last

    def levels_of(self, values: Floats) -> NDArray[np.str_]:
        return np.array(self.levels or ("",))[np.searchsorted(self.limits, values, "left")]


_I, _S = (IRREGULARITY,), (SCINTILLATION,)

# fmt: off
INDICES = (
    Index("roti", "ROTI", "TECU/min", _I, "rot", 300, 4 / 5, 60, False, _THREE, (0.05, 0.2)),
    Index("fp", "fp", "TECU/min", _I, "detrended_rot", 900, 8 / 15, 60, False, _THREE, (0.05, 0.2)),
    Index("irot", "IROT", "0.1 TECU/min", _I, "detrended_rot", 900, 8 / 15, 60, False, _THREE, (0.5, 2)),
    Index("fp_station", "Fp", "0.001 TECU/min", _I, "detrended_rot", 3600, 0, 60, True, _THREE, (50, 200)),
    Index("sigma_phi", "σφ", "rad", _S, "phase", 60, 0.8, 15, False, _FIVE, (0.05, 0.2, 0.3, 0.6)),
    Index("s_phi", "Sφ", "rad/s", _S, "phase", 60, 0.8, 15),
    Index("sigma_chain", "σCHAIN", "rad^1.5/s", _S, "phase", 60, 0.8, 15),
    Index("roti_30s", "ROTI (30 s)", "TECU/min", _I, "rot_30s", 300, 8 / 10, 30),
    Index("aatr", "AATR", "TECU/min", _I, "vertical_rot", 3600, 0, 60, True),
    # Lost data must not read as calm, whichever group was asked for.
    Index("slips", "slips", "arcs", _I + _S, "breaks", 300, 0, 60),
    Index("s4", "S4", "", _S, "intensity", 60, 0.8, FAST_S),
)
# fmt: on

INDEX_NAMES = tuple(index.name for index in INDICES)
INDEX_NUMBERS = {name: number for number, name in enumerate(INDEX_NAMES)}

_GROUPS = {
    "all": INDEX_NAMES,
    **{group: tuple(index.name for index in INDICES if group in index.groups) for group in _I + _S},
}


def select_indices(request: str | Iterable[str]) -> tuple[str, ...]:
    """Expand names and groups, in a list or joined by commas, into names in the table's order."""
    words = [word.strip() for word in (request.split(",") if isinstance(request, str) else request)]
    chosen: set[str] = set()
    for word in filter(None, words):
        # Only its capital tells the paper's Fp from its fp.
        name = next((index.name for index in INDICES if index.symbol == word), word.lower())
        if name not in INDEX_NUMBERS and name not in _GROUPS:
            known = (*INDEX_NAMES, *_GROUPS)
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, known, 1))
            raise InputError(f"there is no index {word!r}.{hint} Choose from {', '.join(known)}.")
        chosen.update(_GROUPS.get(name, (name,)))
    if not chosen:
        raise InputError(f"no index was named. Choose from {', '.join((*INDEX_NAMES, *_GROUPS))}.")
    return tuple(name for name in INDEX_NAMES if name in chosen)


def indices_at(sampling_s: float) -> tuple[str, ...]:
    """The indices that data with this step can give."""
    return tuple(index.name for index in INDICES if sampling_s <= index.slowest_sampling_s)
