"""Finds what a network has for a day, by listing its folders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from ionowatch.sources.archives import templates
from ionowatch.sources.archives.fetcher import Fetcher, Remote
from ionowatch.sources.archives.hosts import GivenUp
from ionowatch.sources.archives.layouts import Archive
from ionowatch.sources.archives.transfer import TransferFault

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

    def names_in(folder: str, part: str) -> list[str]:
        remote = Remote(network, folder)
        if folder not in listings:
            try:
                listings[folder] = fetcher.names(remote)
            except TransferFault as fault:
                offers.unlisted[remote.url] = fault
                listings[folder] = []
            listings[folder] = sorted({*listings[folder], *fetcher.cached_names(remote)})
        # A server that forbids listings may still give a file whose name is known.
        refusal = offers.unlisted.get(remote.url)
        guessed = stations if refusal and not isinstance(refusal, GivenUp) else ()
        guesses = filter(templates.is_safe, (templates.of_station(part, station) for station in guessed))
        return list(dict.fromkeys([*listings[folder], *guesses]))

    def walk(folder: str, parts: list[str], station: str) -> Iterator[tuple[str, str]]:
        part = templates.of_station(parts[0], station) if station and len(parts) > 1 else parts[0]
        for name in names_in(folder, part) if templates.is_open(part) else [part]:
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
