"""Finds what a network has for a day, by listing its folders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from ionowatch.sources.archives import templates
from ionowatch.sources.archives.fetcher import Fetcher, Remote
from ionowatch.sources.archives.hosts import GivenUp
from ionowatch.sources.archives.layouts import UNESP, UNLISTED, Archive
from ionowatch.sources.archives.transfer import Absent, TransferFault

Files = tuple[Remote, ...]  # that together make a station's day


@dataclass
class AvailableFiles:
    """The files that a network has for one day, by station."""

    choices: dict[str, list[Files]] = field(default_factory=dict)  # by station, the preferred first
    others: set[str] = field(default_factory=set)  # stations that are there, and were not asked for
    unlisted: dict[str, TransferFault] = field(default_factory=dict)  # by the folder's URL

    @property
    def is_empty(self) -> bool:
        """Whether the network is known to have nothing."""
        return not (self.choices or self.others or self.unlisted)


def offers_of(fetcher: Fetcher, stations: Sequence[str], network: Archive, day: date) -> AvailableFiles:
    """List a network's files of one day, for the given stations or for all.

    Where a folder can't be listed, the cache's copy of it is.
    """
    offers, listings = AvailableFiles(), dict[str, list[str]]()
    absent, known = set[str](), _known_stations(fetcher, stations, network, offers)

    def listed(folder: str) -> list[str]:
        remote = Remote(network, folder)
        if folder not in listings:
            listings[folder] = []
            try:
                listings[folder] = [] if network.listing == UNLISTED else fetcher.names(remote)
            except Absent:
                absent.add(folder)
            except TransferFault as fault:
                offers.unlisted[remote.url] = fault
            listings[folder] = sorted({*listings[folder], *fetcher.cached_names(remote)})
        return listings[folder]

    def exists(path: str) -> bool:
        try:
            fetcher.probe(Remote(network, path))
        except TransferFault as fault:
            return not isinstance(fault, Absent | GivenUp)
        return True

    def names_in(folder: str, part: str, station: str, is_file: bool) -> list[str]:
        names = listed(folder)
        # A server that forbids listings, or has no folders, may still give a file whose name is known.
        refusal = offers.unlisted.get(network.url(folder))
        is_blind = network.listing == UNLISTED or (network.listing == UNESP and not folder)
        if not (is_blind or (refusal and not isinstance(refusal, GivenUp)) or folder in absent):
            return names
        guesses = [templates.of_station(part, each) for each in ([station] if station else known)]
        guesses = [name for name in guesses if templates.is_safe(name) and name not in names]
        return [
            *names,
            *(name for name in guesses if not (is_file and folder in absent) or exists(folder + name)),
        ]

    def walk(folder: str, parts: list[str], station: str) -> Iterator[tuple[str, str]]:
        part = templates.of_station(parts[0], station) if station and len(parts) > 1 else parts[0]
        for name in names_in(folder, part, station, len(parts) == 1) if templates.is_open(part) else [part]:
            if (code := templates.station_in(name, part, station)) is None:
                continue
            if code and stations and code not in stations:
                offers.others.add(code)
            elif len(parts) > 1:
                yield from walk(f"{folder}{name}/", parts[1:], code)
            else:
                yield code, folder + name

    for template in network.paths["paths"]:
        found = defaultdict(list)
        for station, path in walk("", templates.on_day(template, day).split("/"), ""):
            found[station].append(Remote(network, path))
        for station, files in found.items():
            offers.choices.setdefault(station, []).append(tuple(files))
    return offers


def _known_stations(
    fetcher: Fetcher, asked: Sequence[str], network: Archive, offers: AvailableFiles
) -> Sequence[str]:
    """The stations whose files are tried where no listing names them."""
    if asked or network.stations or not network.station_list:
        return asked or network.stations
    try:
        return list(dict.fromkeys(fetcher.stations(network)))
    except TransferFault as fault:
        offers.unlisted[network.url(network.station_list)] = fault
        return ()
