"""Says what the servers did not give, and whether that makes the run a failure."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date

from ionowatch.model.station_choice import Place, StationChoice
from ionowatch.sources.archives.dates import format_days
from ionowatch.sources.archives.events import MissingData
from ionowatch.sources.archives.hosts import GivenUp
from ionowatch.sources.archives.layouts import NETWORKS, UNESP, Archive, login_lines
from ionowatch.sources.archives.offers import AvailableFiles
from ionowatch.sources.archives.order import DownloadRequest

_LATE_DAYS = 2  # RBMC's files come about a day late

AllOffers = Mapping[tuple[Archive, date], AvailableFiles]


def of_server(order: DownloadRequest, archive: Archive, fault: GivenUp) -> MissingData:
    where = f"{archive.heading} in {order.settings_file}"
    if fault.closed:
        problem = f"{fault}. Run again later, which goes on from the cache."
    elif not fault.login_refused:
        problem = f"{fault}. Check the network, the proxy variables, and base under {where}."
    elif archive.login:
        problem = f"the login is refused ({fault}). Check user and the password under {where}."
    else:
        lines = f"{archive.heading}\n{login_lines(archive)}"
        problem = f"it wants a login ({fault}). Add these lines to {order.settings_file}:\n\n{lines}\n"
    # Another archive may have the orbits or biases, and a day that ends up with none is told of.
    return MissingData(f"{archive.title} at {archive.base}: {problem}", archive.group == NETWORKS)


def of_listings(order: DownloadRequest, offers: AllOffers) -> Iterator[MissingData]:
    for (network, _), offer in offers.items():
        # With no listing to go by, UNESP's files can't be guessed.
        if not order.stations or not offer.choices.keys() >= set(order.stations) or network.listing == UNESP:
            for url, fault in offer.unlisted.items():
                if not isinstance(fault, GivenUp):
                    yield MissingData(
                        f"{url} can't be listed: {fault}. Run again later, or name stations.", True
                    )


def of_networks(order: DownloadRequest, offers: AllOffers) -> Iterator[MissingData]:
    for network in order.networks:
        if days := [day for day in order.days if offers[network, day].is_empty]:
            is_late = order.recent and (len(days) < len(order.days) or len(days) <= _LATE_DAYS)
            # Where stations are named, it is they that count, and another network may have them.
            is_failure = not is_late and (order.recent or not order.stations)
            yield MissingData(
                f"{network.title} has no files for {format_days(days)}, at {network.base}.", is_failure
            )


def of_places(
    choice: StationChoice, places: Mapping[str, Place], unplaced: Collection[str], chosen: Collection[str]
) -> Iterator[MissingData]:
    if unplaced:
        some = ", ".join(sorted(unplaced)[:10]) + ", …" * (len(unplaced) > 10)
        yield MissingData(
            f"no file gave the place of {some}, so they are left out. --station alone takes them.", False
        )
    if not chosen:
        yield MissingData(choice.why_none(places), True)


def of_stations(
    order: DownloadRequest,
    offers: AllOffers,
    absent: Mapping[str, list[date]],
    chosen: Collection[str] | None,
) -> Iterator[MissingData]:
    """Yield the days that each station lacks.

    `absent` has the days whose files were on offer, and then not there. With `chosen`, only those count.
    """
    offered, others = defaultdict(set), set[str]()
    for (_, day), offer in offers.items():
        others |= offer.others
        for station in offer.choices:
            offered[station].add(day)
    unknown = {day for (_, day), offer in offers.items() if offer.unlisted}
    days = set(order.days) if order.stations else {day for days in offered.values() for day in days}
    is_failure = bool(order.stations) and not order.recent
    for station in sorted((order.stations or offered) if chosen is None else chosen):
        lacking = sorted((days - unknown - offered.get(station, set())) | set(absent.get(station, ())))
        if lacking and station not in offered and (known := sorted(others | offered.keys())):
            nearest = ", ".join(difflib.get_close_matches(station, known, 3, cutoff=0))
            text = (
                f"there is no station {station} for {format_days(lacking)}. The nearest names are {nearest}."
            )
            yield MissingData(text, is_failure or not offered)
        elif lacking:
            yield MissingData(f"{station}: there is no file for {format_days(lacking)}.", is_failure)
