"""Brazil's municipalities and the world's cities, found by name or by place with no network.

The list is made by `make towns` from GeoNames (CC BY 4.0) and from IBGE's municipalities.
"""

import difflib
import gzip
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import ground_distance_km
from ionowatch.support.arrays import Floats

TOWNS_FILE = Path(__file__).with_name("towns.tsv.gz")
MAX_NAME_CHARACTERS = 100

_ZONE_REACH_KM = 600.0  # beyond it, as at sea, the zone is that of the longitude
_BRAZIL_FAVOUR = 5  # a Brazilian town ranks with a foreign one of so many times its people
# Letters that are not a plain one with an accent.
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})


class Town(NamedTuple):
    """A town, with its place and its time zone."""

    name: str
    region: str  # the letters of its state, where there are any
    country: str  # as in ISO 3166
    lat_deg: float
    lon_deg: float
    time_zone: str

    def __str__(self) -> str:
        return ", ".join(filter(None, self[:3]))


class _Gazetteer(NamedTuple):
    lines: list[bytes]  # of the file, with the largest town first
    homes_deg: Floats
    names: (
        str  # a line for each: its plain name, region and country, its other names, and its place in `lines`
    )


def plain_name(text: str) -> str:
    """Reduce a name to lower-case words, with no accents and no punctuation."""
    letters = unicodedata.normalize("NFKD", re.sub("['’‘`´ʻ]", "", text).casefold().translate(_LETTERS))
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def find_towns(text: str, max_count: int = 8) -> list[Town]:
    """List the towns that a typed name may mean, the likeliest first. A state or a country may follow it."""
    if len(text) > MAX_NAME_CHARACTERS:
        raise InputError(f"a town's name has up to {MAX_NAME_CHARACTERS} characters.")
    if not (sought := re.sub(" bra[sz]il$", " br", plain_name(text))):
        return []
    gazetteer, words = _gazetteer(), " ?".join(sought.split())
    loose = "[ ,]*".join(sought.split())
    *name, last = sought.split()
    found: list[str] = []
    for pattern in (
        f"\n{words},",  # the whole name
        f"\n{loose}(?=[,|])",  # with its region
        f"\n{' ?'.join(name)},[a-z]*,{last}(?=\\|)",  # with its country
        f"\n{loose}",
        f"\\|{words}(?=\\|)",  # another name
        f" {loose}",  # a later word of the name
    ):
        found += re.findall(f"{pattern}[^\t]*\t([0-9]+)", gazetteer.names)[:max_count]
        if len(set(found)) >= max_count:
            break
    if not found:
        alike = dict(re.findall(f"\n({sought[0]}[^,]*),[^\t]*\t([0-9]+)", gazetteer.names)[::-1])
        found = [alike[name] for name in difflib.get_close_matches(sought, alike, max_count, 0.8)]
    return [_town(gazetteer.lines[int(at)]) for at in list(dict.fromkeys(found))[:max_count]]


def nearest_town(lat_deg: float, lon_deg: float) -> tuple[Town, float]:
    """The town that is nearest to a place, and the kilometres to it."""
    gazetteer = _gazetteer()
    distances_km = ground_distance_km(lat_deg, lon_deg, *gazetteer.homes_deg)
    return _town(gazetteer.lines[distances_km.argmin()]), float(distances_km.min())


def time_zone_at(lat_deg: float, lon_deg: float) -> str:
    """Name the IANA time zone of the nearest town, or far from any that of the longitude."""
    town, distance_km = nearest_town(lat_deg, lon_deg)
    return town.time_zone if distance_km <= _ZONE_REACH_KM else f"Etc/GMT{-round(lon_deg / 15):+d}"


def _town(line: bytes) -> Town:
    name, region, country, lat, lon, zone, *_ = line.decode().split("\t")
    return Town(name, region, country, float(lat), float(lon), zone)


@cache
def _gazetteer() -> _Gazetteer:
    def size(line: bytes) -> int:
        return int(line.split(b"\t")[6]) * (_BRAZIL_FAVOUR if b"\tBR\t" in line else 1)

    lines = sorted(gzip.decompress(TOWNS_FILE.read_bytes()).splitlines(), key=size, reverse=True)
    homes_deg, names = np.empty((2, len(lines)), np.float32), []
    for at, line in enumerate(lines):
        name, region, country, lat, lon, _, _, others = line.decode().split("\t")
        homes_deg[:, at] = float(lat), float(lon)
        names.append(f"\n{plain_name(name)},{region.lower()},{country.lower()}|{others}|\t{at}")
    return _Gazetteer(lines, homes_deg, "".join(names))
