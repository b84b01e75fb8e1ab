"""Chooses which of a caster's mountpoints to follow, and as which stations."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ionowatch.config.model import CasterConfig, Config, StationConfig, matches
from ionowatch.gnss.geometry import Position
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.ntrip import Mountpoint

# RBMC's PPTE0, the IGS's PPTE00BRA0, RAMSAC's AGGO-v3.0 and EarthScope's P449_RTCM3P3.
_CODE_AND_ENDING = re.compile(r"([A-Z0-9]{4})(?:(?:\d\d[A-Z]{3})?\d|[-_](?:V\d\.\d|RTCM3(?:[P._]?\d)?))")
_SAME_SITE_M = 5000  # a sourcetable rounds positions to about a kilometre


@dataclass(frozen=True)
class ChosenStream:
    """A mountpoint to follow, and the station that it stands for."""

    station: str
    mountpoint: str
    is_relay: bool = False  # only its ephemerides are wanted
    position_m: Position | None = None  # for as long as the stream gives none


def choose_streams(
    config: Config,
    caster: CasterConfig,
    sourcetable: Sequence[Mountpoint] | None,
    taken: Collection[str] = (),
) -> list[ChosenStream]:
    """Choose a caster's streams in the order in which they deserve a slot: relays, names, then patterns.

    Patterns pass over the stations in `taken`, and those that any caster names in full.
    """
    listed = {mountpoint.name: mountpoint for mountpoint in sourcetable or ()}
    stations = named_stations(config, caster)
    used = {*taken, *(name for other in config.casters for name in named_stations(config, other).values())}
    used.update(stations.values())
    for mountpoint, station in _matched_stations(config, caster, sourcetable or ()):
        if station not in used:
            stations[mountpoint] = station
            used.add(station)

    streams = [
        ChosenStream(_whole_name(name), name, is_relay=True)
        for name in caster.ephemerides
        if name not in stations
    ]
    for name, station in stations.items():
        listed_m = listed[name].position_m if name in listed else None
        position_m = config.stations.get(station, StationConfig()).position_m or listed_m
        streams.append(ChosenStream(station, name, position_m=position_m))
    return streams


def stream_choice_warnings(
    caster: CasterConfig, sourcetable: Sequence[Mountpoint] | None, streams: Sequence[ChosenStream]
) -> Iterator[str]:
    """Yield a warning wherever the chosen streams fall short of what the settings ask for."""
    if sourcetable is not None:
        usable = [mountpoint.name for mountpoint in sourcetable if mountpoint.gives_indices]
        for pattern in caster.patterns:
            if not any(matches(name, [pattern]) for name in usable):
                yield f"{pattern} matches no mountpoint that can give indices. See `ionowatch stations`."
        for mountpoint in sourcetable:
            if mountpoint.name in caster.mountpoints and not mountpoint.gives_indices:
                remedy = "Move it to ephemerides." if mountpoint.is_relay else "Choose another."
                yield f"{mountpoint.name} may give no indices: {mountpoint.why_no_indices}. {remedy}"
    for stream in streams:
        if caster.gga and not stream.position_m and not stream.is_relay:
            yield f"gga has no position to send. Add one under [stations.{stream.station}]."
    if caster.account and len(streams) > caster.account.most_streams:
        yield (
            f"{len(streams)} streams are chosen, and {caster.account.user} may open "
            f"{caster.account.most_streams} at once. The others wait until one fails. Choose fewer."
        )


def named_stations(config: Config, caster: CasterConfig) -> dict[str, str]:
    """Map each mountpoint that is named in full to its station.

    These names don't depend on the sourcetable, so they hold when it can't be had.
    """
    own = _own_names(config)
    codes = Counter(_code(name) for name in caster.names if name not in own)
    return {
        name: own.get(name) or (_code(name) if codes[_code(name)] == 1 else _whole_name(name))
        for name in caster.names
    }


def _matched_stations(
    config: Config, caster: CasterConfig, sourcetable: Sequence[Mountpoint]
) -> Iterator[tuple[str, str]]:
    own, named = _own_names(config), set(caster.names)
    by_code: dict[str, list[Mountpoint]] = defaultdict(list)
    for mountpoint in sourcetable:
        if mountpoint.gives_indices:
            by_code[_code(mountpoint.name)].append(mountpoint)
    for code, alike in sorted(by_code.items()):
        # BASE1 and BASE2 may well be two stations.
        sites = {code: alike} if _is_one_site(alike) else {_whole_name(each.name): [each] for each in alike}
        for station, site in sites.items():
            wanted = [each for each in site if caster.wants(each.name)]
            if chosen := [each.name for each in wanted if each.name in own or each.name in named]:
                yield from ((name, own[name]) for name in chosen if name not in named)
            elif wanted and not config.stations.get(station, StationConfig()).mountpoint:
                yield max(wanted, key=lambda each: each.merit).name, station


def _is_one_site(mountpoints: Sequence[Mountpoint]) -> bool:
    positions = [position for each in mountpoints if (position := each.position_m)]
    return all(math.dist(position, positions[0]) < _SAME_SITE_M for position in positions)


def _own_names(config: Config) -> dict[str, str]:
    return {station.mountpoint: name for name, station in config.stations.items() if station.mountpoint}


def _code(mountpoint: str) -> str:
    standard = _CODE_AND_ENDING.fullmatch(mountpoint.upper())
    return _whole_name(standard[1] if standard else mountpoint)


def _whole_name(mountpoint: str) -> str:
    return safe_station_name(mountpoint) or "UNNAMED"
