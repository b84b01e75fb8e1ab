"""Tells which files are of one site, whatever they are called, and where that site is."""

import math
from collections.abc import Iterator, Sequence

from ionowatch.gnss.geometry import Position
from ionowatch.gnss.time import DAY_MS
from ionowatch.pipeline.ingest.inventory import ObservationFile
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.ranges import position_by_codes

_SAME_MARK_M = 5  # between the headers of files whose markers have different names
_SAME_SITE_M = 500  # by the codes, which are good to some tens of metres
_SAME_SKY_M = 50_000  # by headers that the codes can't check


def position_of(file: ObservationFile, orbits: OrbitCache) -> Position | None:
    """Where the codes say that a file was observed."""
    return position_by_codes(file.sample, orbits.of_day(int(file.sample.gps_ms[0]) // DAY_MS * DAY_MS))


def split_sites(
    station: str, files: Sequence[ObservationFile], orbits: OrbitCache
) -> dict[str, list[ObservationFile]]:
    """The files that go by one name, by site. Several sites are named by their markers, or else numbered."""
    groups: dict[object, list[ObservationFile]] = {}
    for file in sorted(files, key=lambda each: (each.first_ms, str(each.source))):
        # Files with no position of their own are told apart by their folders.
        key = _marker(file), file.site.position_m or file.source.path.parent
        groups.setdefault(key, []).append(file)
    if len(groups) == 1:
        return {station: list(files)}
    found_m = {group[0]: position_of(group[0], orbits) for group in groups.values()}
    sites: list[list[ObservationFile]] = []
    for group in groups.values():
        if site := next((site for site in sites if _is_one_site(site[0], group[0], found_m)), None):
            site += group
        else:
            sites.append(group)
    return dict(zip(_names(station, [_marker(site[0]) for site in sites]), sites, strict=True))


def _marker(file: ObservationFile) -> str:
    return safe_station_name(file.site.marker)


def _is_one_site(
    one: ObservationFile, other: ObservationFile, found_m: dict[ObservationFile, Position | None]
) -> bool:
    apart_m = _apart_m(one.site.position_m, other.site.position_m)
    shorter, longer = sorted((_marker(one), _marker(other)), key=len)
    by_codes_m = _apart_m(found_m[one], found_m[other])
    if not longer.startswith(shorter) and apart_m > _SAME_MARK_M:
        return False
    return not (by_codes_m > _SAME_SITE_M or (apart_m > _SAME_SKY_M and math.isnan(by_codes_m)))


def _apart_m(one_m: Position | None, other_m: Position | None) -> float:
    return math.dist(one_m, other_m) if one_m and other_m else math.nan


def _names(station: str, markers: list[str]) -> Iterator[str]:
    if len(markers) > 1 and all(markers) and len(set(markers)) == len(markers):
        return iter(markers)
    return (f"{station}-{number}" if number > 1 else station for number in range(1, len(markers) + 1))
