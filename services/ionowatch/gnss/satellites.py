"""A satellite is one small integer: 100 × its system's number, plus its PRN or slot."""

import numpy as np

from ionowatch.support.arrays import Ints

SYSTEMS = "GRECJ"  # those that give indices
LETTERS = SYSTEMS + "SI"  # all that RINEX names; SBAS and NavIC are only counted
GPS, GLONASS, GALILEO, BEIDOU, QZSS = range(len(SYSTEMS))
SYSTEM_NAMES = dict(
    zip(LETTERS, ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "SBAS", "NavIC"), strict=True)
)

PER_SYSTEM = 100
SATELLITE_LIMIT = PER_SYSTEM * len(SYSTEMS)
STATION = 0  # stands in the place of a satellite in a station's own index

NAMES = np.array([f"{letter}{number:02d}" for letter in LETTERS for number in range(PER_SYSTEM)])
NAMES[STATION] = ""
NUMBERS = {name: number for number, name in enumerate(NAMES.tolist())}

# The system of each byte. RINEX 2 and SP3-a leave the letter blank for GPS.
OTHER_SYSTEM = len(LETTERS)
SYSTEM_OF_BYTE = np.full(256, -1, np.int64)
SYSTEM_OF_BYTE[ord("A") : ord("Z") + 1] = OTHER_SYSTEM
SYSTEM_OF_BYTE[list(LETTERS.encode())] = range(len(LETTERS))
SYSTEM_OF_BYTE[ord(" ")] = GPS


def systems_of(satellites: Ints) -> str:
    """The letters of the systems that `satellites` belong to."""
    return "".join(LETTERS[system] for system in np.bincount(satellites // PER_SYSTEM).nonzero()[0])


def format_systems(letters: str) -> str:
    return ", ".join(SYSTEM_NAMES[letter] for letter in letters)
