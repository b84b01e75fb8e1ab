"""Every index, with its equation. The stages, the CSV, the store, the API and the charts follow from here.

A formula gets a row of samples for each window, with NaN for those that are missing, and gives a value for
each. For a station's index the axes are window, satellite and sample. Add a new index at the end: its place
is its number in messages.

fp, Fp and IROT, and σφ, Sφ and σCHAIN, are those of Pereira and Camargo's Ion_Index.
"""

import difflib
from collections.abc import Iterable

import numpy as np

from ionowatch.errors import InputError
from ionowatch.model.declare_index import DECLARED, IMPACT, IRREGULARITY, RECEIVER, SCINTILLATION, TEC, index
from ionowatch.model.impact import MIN_WEIGHT, ONSET, WEIGHTS
from ionowatch.support.arrays import Floats
from ionowatch.support.window_statistics import count, mean, median, rms, std

_THREE = ("low", "moderate", "strong")  # Mendillo et al. (2000), Pereira and Camargo (2014)
_FIVE = ("none", "very_weak", "weak", "moderate", "strong")  # Hegarty et al. (2001)


@index(
    symbol="ROTI",
    titles=("Rate of TEC index", "Índice da taxa de variação do TEC"),
    unit="TECU/min",
    window_s=300,
    least_share=4 / 5,
    levels=_THREE,
    limits=(0.05, 0.2),
    ceiling=5.0,
)
def roti(rot: Floats) -> Floats:
    """ROTI = √(⟨ROT²⟩ − ⟨ROT⟩²)"""
    return std(rot)


@index(
    symbol="fp",
    titles=("Phase fluctuation index", "Índice de flutuação de fase"),
    unit="TECU/min",
    window_s=900,
    least_share=8 / 15,
    levels=_THREE,
    limits=(0.05, 0.2),
    ceiling=5.0,
)
def fp(detrended_rot: Floats) -> Floats:
    """fp = median |ROT|"""
    return median(np.abs(detrended_rot))


@index(
    symbol="IROT",
    titles=("Intensity of the rate of TEC", "Intensidade da taxa de variação do TEC"),
    unit="0.1 TECU/min",
    window_s=900,
    least_share=8 / 15,
    levels=_THREE,
    limits=(0.5, 2),
    ceiling=50.0,
)
def irot(detrended_rot: Floats) -> Floats:
    """IROT = 10 × √⟨ROT²⟩"""
    return 10 * rms(detrended_rot)


@index(
    symbol="Fp",
    titles=("Station's phase fluctuation index", "Índice de flutuação de fase da estação"),
    unit="0.001 TECU/min",
    window_s=3600,
    per_station=True,
    levels=_THREE,
    limits=(50, 200),
    ceiling=3000.0,
)
def fp_station(fp: Floats) -> Floats:
    """Fp = 1000 × the mean over satellites of each one's mean fp"""
    return 1000 * mean(mean(fp, per_satellite=True))


@index(
    symbol="σφ",
    titles=("Phase scintillation index", "Índice de cintilação de fase"),
    unit="rad",
    window_s=60,
    least_share=0.8,
    levels=_FIVE,
    limits=(0.05, 0.2, 0.3, 0.6),
    ceiling=2.5,
    heading="Sigma-Phi (L1)",
    estimates_phi60=True,
)
def sigma_phi(phase: Floats) -> Floats:
    """σφ = √(⟨Φε²⟩ − ⟨Φε⟩²)"""
    return std(phase)


@index(
    symbol="Sφ",
    titles=("Phase rate scintillation index", "Índice de cintilação da taxa da fase"),
    unit="rad/s",
    window_s=60,
    least_share=0.8,
    ceiling=3.0,
    heading="S-Phi (L1)",
)
def s_phi(phase_rate: Floats) -> Floats:
    """Sφ = √⟨(dΦε/dt)²⟩"""
    return rms(phase_rate)


@index(
    symbol="σCHAIN",
    titles=("CHAIN phase scintillation index", "Índice de cintilação de fase CHAIN"),
    unit="rad^1.5/s",
    window_s=60,
    least_share=0.8,
    ceiling=3.0,
    heading="Sigma-CHAIN (L1)",
)
def sigma_chain(phase: Floats, phase_rate: Floats) -> Floats:
    """σCHAIN = √⟨(dΦε/dt)² × |Φε|⟩"""
    return np.sqrt(mean(phase_rate**2 * np.abs(phase)))


@index(
    symbol="ROTI (30 s)",
    titles=("Rate of TEC index, from 30 s steps", "Índice da taxa de variação do TEC, a 30 s"),
    unit="TECU/min",
    window_s=300,
    least_share=8 / 10,
    ceiling=8.0,
)
def roti_30s(rot_30s: Floats) -> Floats:
    """ROTI = √(⟨ROT²⟩ − ⟨ROT⟩²), with ROT over 30 s"""
    return std(rot_30s)


@index(
    symbol="AATR",
    titles=("Along-arc TEC rate", "Taxa do TEC ao longo do arco"),
    unit="TECU/min",
    window_s=3600,
    per_station=True,
    ceiling=3.0,
)
def aatr(pooled_rot: Floats) -> Floats:
    """AATR = √⟨(ROT / M²)²⟩, over all satellites"""
    squares, satellites = mean(pooled_rot, per_satellite=True).T
    found: Floats = np.sqrt(squares / satellites)
    return found


@index(symbol="slips", titles=("Cycle slips", "Perdas de ciclo"), unit="arcs", window_s=300, ceiling=50.0)
def slips(breaks: Floats) -> Floats:
    """The number of broken arcs"""
    return count(breaks)


@index(
    symbol="S4",
    titles=("Amplitude scintillation index", "Índice de cintilação de amplitude"),
    unit="",
    window_s=60,
    least_share=0.8,
    ceiling=1.5,
    heading="S4 (L1)",
)
def s4(intensity: Floats) -> Floats:
    """S4 = √(⟨I²⟩ − ⟨I⟩²) / ⟨I⟩"""
    return std(intensity) / mean(intensity)


@index(
    symbol="VTEC",
    titles=("Vertical TEC", "TEC vertical"),
    unit="TECU",
    window_s=300,
    per_station=True,
    ceiling=250.0,
)
def vtec(vertical_tec: Floats) -> Floats:
    """VTEC = the mean over satellites of each one's mean vertical TEC"""
    return mean(mean(vertical_tec, per_satellite=True))


@index(
    symbol="Impact",
    titles=("Harm to positioning", "Prejuízo ao posicionamento"),
    unit="%",
    window_s=300,
    per_station=True,
    levels=_THREE,
    limits=(4.5, 10),
    ceiling=100.0,
)
def impact(harm: Floats) -> Floats:
    """Impact = 100 × max(Σ w × harm / Σ w, 0.15 × the latest harm), where w halves every 50 minutes"""
    is_measured = ~np.isnan(harm)
    total, weight = (np.where(is_measured, WEIGHTS * each, 0).sum(axis=1) for each in (harm, 1))
    percent: Floats = 100 * np.maximum(total / np.maximum(weight, MIN_WEIGHT), ONSET * harm[:, -1])
    return percent.round(3)


@index(
    symbol="S4 (receiver)",
    titles=(
        "Amplitude scintillation, measured by the receiver",
        "Cintilação de amplitude, medida pelo receptor",
    ),
    unit="",
    window_s=60,
    levels=_THREE,
    limits=(0.3, 0.6),
    ceiling=1.5,
)
def receiver_s4(monitored: Floats) -> Floats:
    """S4 = √(total² − noise²), from the receiver's own 50 Hz intensity"""
    return mean(monitored)


@index(
    symbol="Phi60 (receiver)",
    titles=("Phase scintillation, measured by the receiver", "Cintilação de fase, medida pelo receptor"),
    unit="rad",
    window_s=60,
    levels=_FIVE,
    limits=(0.05, 0.2, 0.3, 0.6),
    ceiling=2.5,
)
def receiver_phi60(monitored: Floats) -> Floats:
    """Phi60 = the standard deviation of the receiver's own detrended 50 Hz phase"""
    return mean(monitored)


@index(
    symbol="TEC (receiver)",
    titles=("Slant TEC, measured by the receiver", "TEC inclinado, medido pelo receptor"),
    unit="TECU",
    window_s=60,
    ceiling=400.0,
)
def receiver_tec(monitored: Floats) -> Floats:
    """TEC = the receiver's own, from its codes, with whatever biases it leaves in"""
    return mean(monitored)


INDICES = tuple(DECLARED.values())
INDEX_NAMES = tuple(each.name for each in INDICES)
INDEX_NUMBERS = {name: number for number, name in enumerate(INDEX_NAMES)}

_GROUPS = {
    "all": INDEX_NAMES,
    **{
        group: tuple(each.name for each in INDICES if group in each.groups)
        for group in (IRREGULARITY, SCINTILLATION, TEC, RECEIVER)
    },
}
TEC_INDICES = _GROUPS[TEC]  # to ask for one is to ask for TEC
RECEIVER_INDICES = _GROUPS[RECEIVER]


def select_indices(request: str | Iterable[str]) -> tuple[str, ...]:
    """Expand names and groups, in a list or joined by commas, into names in the table's order."""
    words = [word.strip() for word in (request.split(",") if isinstance(request, str) else request)]
    chosen: set[str] = set()
    for word in filter(None, words):
        # Only its capital tells the paper's Fp from its fp.
        name = next((each.name for each in INDICES if each.symbol == word), word.lower())
        if name not in INDEX_NUMBERS and name not in _GROUPS:
            known = (*INDEX_NAMES, *_GROUPS)
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, known, 1))
            raise InputError(f"there is no index {word!r}.{hint} Choose from {', '.join(known)}.")
        chosen.update(_GROUPS.get(name, (name,)))
    if not chosen:
        raise InputError(f"no index was named. Choose from {', '.join((*INDEX_NAMES, *_GROUPS))}.")
    return tuple(name for name in INDEX_NAMES if name in chosen)


def asks_for_tec(names: Iterable[str]) -> bool:
    return any(name in TEC_INDICES for name in names)


def without_tec(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in TEC_INDICES)


def computed(names: Iterable[str]) -> tuple[str, ...]:
    """Leave out the indices that only a receiver measures."""
    return tuple(name for name in names if name not in RECEIVER_INDICES)


def of_first_release(names: Iterable[str]) -> tuple[str, ...]:
    """Leave out the indices that the first release would refuse in a message or a saved state."""
    return tuple(name for name in computed(without_tec(names)) if name != IMPACT)


def indices_for_files(request: str | Iterable[str], tec: bool) -> tuple[str, ...]:
    """Select indices for a run over files. There `all` leaves out those of TEC, and `tec` adds them."""
    words = [word.strip() for word in (request.split(",") if isinstance(request, str) else request)]
    plain = without_tec(INDEX_NAMES)
    named = [each for word in words for each in (plain if word.lower() == "all" else [word])]
    return select_indices([*named, *[TEC] * tec])


def indices_at(sampling_s: float) -> tuple[str, ...]:
    """The indices that data with this step can give."""
    return tuple(each.name for each in INDICES if sampling_s <= each.slowest_sampling_s)
