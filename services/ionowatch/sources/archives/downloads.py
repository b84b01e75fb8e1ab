"""The downloads of one run: what is on offer, the orbits and biases, and then station after station."""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

from ionowatch.gnss.orbits import Orbits
from ionowatch.model.station_choice import Place, StationChoice
from ionowatch.sources.archives import lacks
from ionowatch.sources.archives.cache import CacheKeeper
from ionowatch.sources.archives.content import check_observations
from ionowatch.sources.archives.dates import format_days
from ionowatch.sources.archives.day_files import DayFiles, biases_of, orbits_of
from ionowatch.sources.archives.events import Downloaded, Listed, MissingData
from ionowatch.sources.archives.fetcher import FORMAT, Fetcher, Remote
from ionowatch.sources.archives.hosts import GivenUp
from ionowatch.sources.archives.layouts import NETWORKS, Archive
from ionowatch.sources.archives.offers import AvailableFiles, Files, offers_of
from ionowatch.sources.archives.order import DownloadedStation, DownloadRequest
from ionowatch.sources.archives.places import StationPlaces, read_orbits
from ionowatch.sources.archives.transfer import Absent, TransferFault
from ionowatch.support.sizes import format_size
from ionowatch.support.threads import in_threads

_TICK_S = 0.1

Task = TypeVar("Task")
Result = TypeVar("Result")


class Downloads:
    """Lists and downloads the files of one run.

    `look`, `orbits` and `biases` are generators, which give Downloaded often while they wait.
    """

    def __init__(self, order: DownloadRequest) -> None:
        self.wanted: dict[str, dict[date, list[Files]]] = {}  # by station, once it has looked
        self._order = order
        self._fetcher = Fetcher(order.cache, (*order.networks, *(order.orbits or ()), *order.biases))
        self._offers: dict[tuple[Archive, date], AvailableFiles] = {}
        self._orbits: dict[date, DayFiles] = {}
        self._biases: dict[date, DayFiles] = {}
        self._orbit_files: list[Remote] = []
        self._absent: dict[str, list[date]] = defaultdict(list)  # by station
        self._faults: list[MissingData] = []
        self._chosen: list[str] | None = None  # by place
        self._done: list[object] = []  # the tasks, since threads can safely append to a list
        self._total, self._delivered = 0, False
        self._keeper = None if order.dry else CacheKeeper(order.cache, order.cache_limit_bytes)
        if keeper := self._keeper:
            self._fetcher.on_bytes, self._fetcher.on_file = keeper.add, self._note_file

    @property
    def progress(self) -> Downloaded:
        return Downloaded(len(self._done), self._total, self._fetcher.files, self._fetcher.bytes)

    @property
    def days(self) -> list[date]:
        return sorted({day for days in self.wanted.values() for day in days})

    def look(self) -> Iterator[Downloaded]:
        """List what the networks have, choose among their stations, and fill `wanted`."""
        order = self._order
        tasks = [(network, day) for day in order.days for network in order.networks]
        offers = partial(offers_of, self._fetcher, order.stations)
        self._offers = yield from self._all(lambda task: offers(*task), tasks)
        offered: dict[str, dict[date, list[Files]]] = defaultdict(lambda: defaultdict(list))
        for (_, day), offer in self._offers.items():
            for station, choices in offer.choices.items():
                offered[station][day] += choices
        if order.places and offered:
            chosen = yield from self._choose(order.places, offered)
            offered = {station: offered[station] for station in chosen}
        for station, days in sorted(offered.items()):
            if due := order.ledger.due(station, days) if order.ledger else list(days):
                self.wanted[station] = {day: sorted(days[day], key=self._is_uncached) for day in due}
                if self._keeper:
                    self._keeper.need(self._paths_of(station))
        self._done, self._total = [], sum(map(len, self.wanted.values()))

    def orbits(self, days: Sequence[date]) -> Generator[Downloaded, None, list[Path]]:
        """Download the days' orbits, and return their paths in the cache, of which a dry run has none."""
        order = self._order
        if order.orbits is None:
            return []
        # The orbits next door move a pierce point near midnight a little. With them, a day that is sent
        # again has the very rows that it had.
        near = {day + timedelta(step) for day in days for step in (-1, 1)} if order.ledger else set()
        tasks = sorted({*days, *(day for day in near if day <= order.days[-1])})
        found = yield from self._all(partial(orbits_of, self._fetcher, order.orbits, order.dry), tasks)
        self._orbits = {day: found[day] for day in days}
        self._orbit_files = list(dict.fromkeys(each for day in found.values() for each in day.files.values()))
        return [] if order.dry else list(map(self._fetcher.place, self._orbit_files))

    def biases(self, days: Sequence[date]) -> Generator[Downloaded, None, list[Path]]:
        """Download the days' biases, and return their paths in the cache, of which a dry run has none."""
        order = self._order
        if order.biases:
            self._biases = yield from self._all(
                partial(biases_of, self._fetcher, order.biases, order.dry), days
            )
        return [] if order.dry else list(map(self._fetcher.place, self._bias_files))

    @property
    def _bias_files(self) -> list[Remote]:
        return list(dict.fromkeys(each for day in self._biases.values() for each in day.files.values()))

    def stations(self) -> Iterator[DownloadedStation | None]:
        """Yield each station once its files are downloaded.

        It never waits, and gives None while there is none.
        """
        tasks = [(station, day) for station, days in self.wanted.items() for day in days]
        had: dict[str, dict[date, Files]] = defaultdict(dict)
        for outcome in self._in_threads(self._fetch, tasks, 0):
            if not outcome:
                yield None
                continue
            (station, day), files = outcome
            had[station][day] = files
            if len(had[station]) == len(self.wanted[station]):
                yield from self._deliver(station, had.pop(station))

    def release(self, station: str) -> None:
        """Note that a station has been worked on, so that its files may make room for others."""
        if self._keeper:
            self._keeper.release(station, self._paths_of(station))

    def pruned(self) -> Iterator[str]:
        """Bring the cache within its limit, and say what that has deleted in this run."""
        if keeper := self._keeper:
            keeper.close()
            if keeper.deleted:
                size, limit = map(
                    format_size, (sum(file.size for file in keeper.deleted), keeper.limit_bytes)
                )
                yield f"the cache's limit is {limit}, so {size} of the files longest unused were deleted."

    def listing(self) -> Iterator[Listed]:
        first_choices = (choices[0] for days in self.wanted.values() for choices in days.values())
        for remote in chain(self._orbit_files, self._bias_files, *first_choices):
            yield Listed(remote.url, self._fetcher.has(remote))

    def notes(self) -> Iterator[str]:
        """Say which kinds of orbits and biases the days have."""
        for what, found in (("orbits", self._orbits), ("biases", self._biases)):
            kinds = defaultdict(list)
            for day, each in found.items():
                for kind, remote in list(each.files.items())[:1]:
                    whose = f"{remote.archive.title}'s " * (what == "biases")
                    kinds[whose + kind.replace("_", "-")].append(day)
            if phrases := [f"{kind} for {format_days(days)}" for kind, days in kinds.items()]:
                yield f"the {what} are {'; '.join(phrases)}."

    def lacks(self) -> Iterator[MissingData]:
        """Yield all that could not be downloaded."""
        order = self._order
        yield from (lacks.of_server(order, *down) for down in self._fetcher.given_up.items())
        yield from lacks.of_listings(order, self._offers)
        yield from sorted(self._faults)
        yield from lacks.of_networks(order, self._offers)
        yield from lacks.of_stations(order, self._offers, self._absent, self._chosen)
        if self._absent and not (self._delivered or order.stations or order.recent):
            yield MissingData("no station has a file for those days.", True)
        for what, found, remedy in (
            ("orbits", self._orbits, "Only those in the files and in --orbits are used."),
            ("biases", self._biases, "Without --biases, each station is calibrated from its own data."),
        ):
            yield from (MissingData(text, False) for each in found.values() for text in each.faults)
            if days := [day for day, each in found.items() if not each.files]:
                yield MissingData(f"no {what} could be fetched for {format_days(days)}. {remedy}", False)

    def close(self) -> None:
        self._fetcher.close()
        if self._keeper:
            self._keeper.close()

    def _note_file(self, path: Path) -> None:
        """Keep orbits and biases to the run's end. A station's files are kept since `look`."""
        if self._keeper and not path.is_relative_to(self._order.cache / FORMAT / NETWORKS):
            self._keeper.need([path])

    def _paths_of(self, station: str) -> list[Path]:
        return [
            self._fetcher.place(each)
            for day in self.wanted[station].values()
            for files in day
            for each in files
        ]

    def _choose(
        self, choice: StationChoice, offered: Mapping[str, Mapping[date, list[Files]]]
    ) -> Generator[Downloaded, None, list[str]]:
        order, known, lock = self._order, StationPlaces(self._order.cache, self._fetcher), threading.Lock()

        @cache
        def orbits_on(day: date) -> Orbits:
            files = orbits_of(self._fetcher, order.orbits or (), order.dry, day).files.values()
            return read_orbits(self._fetcher.place(each) for each in files if self._fetcher.has(each))

        def place_of(station: str) -> Place | None:
            def orbits() -> Orbits:
                with lock:
                    return orbits_on(day)

            day = min(offered[station])
            return known.of(station, [each for files in offered[station][day] for each in files], orbits)

        try:
            found = yield from self._all(place_of, sorted(offered))
        finally:
            if not order.dry:
                known.save()
        places = {station: place for station, place in found.items() if place}
        self._chosen = choice.among(places)
        self._faults += lacks.of_places(choice, places, found.keys() - places.keys(), self._chosen)
        return self._chosen

    def _all(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[Downloaded, None, dict[Task, Result]]:
        results = {}
        self._total += len(tasks)
        for outcome in self._in_threads(work, tasks, _TICK_S):
            if outcome:
                results[outcome[0]] = outcome[1]
            yield self.progress
        return {task: results[task] for task in tasks}

    def _in_threads(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], wait_s: float
    ) -> Iterator[tuple[Task, Result] | None]:
        def counted(task: Task) -> Result:
            result = work(task)
            self._done.append(task)
            return result

        return in_threads(counted, tasks, max(self._fetcher.connections, 1), self._fetcher.stopped, wait_s)

    def _is_uncached(self, files: Files) -> bool:
        return not all(map(self._fetcher.has, files))

    def _fetch(self, task: tuple[str, date]) -> Files:
        """Download a station's day, from the first choice of files of which anything can be had."""
        station, day = task
        if self._keeper:
            self._keeper.admit(station)
        faults: dict[Remote, TransferFault] = {}
        had: list[Remote] = []
        for files in self.wanted[station][day]:
            for remote in (remote for remote in files if remote not in faults):
                try:
                    self._fetcher.fetch(remote, check_observations)
                    had.append(remote)
                except TransferFault as fault:
                    faults[remote] = fault
            if had:
                break
        if not had and all(isinstance(fault, Absent) for fault in faults.values()):
            self._absent[station].append(day)
            return ()
        for remote, cause in faults.items():
            replaced = bool(had) and remote not in files
            if not isinstance(cause, GivenUp) and not (replaced and isinstance(cause, Absent)):
                remedy = "Another file of that day is used." if replaced else "Run again later."
                self._faults.append(
                    MissingData(f"{station} {day}: {remote.url}: {cause}. {remedy}", not replaced)
                )
        return tuple(had)

    def _deliver(self, station: str, days: dict[date, Files]) -> Iterator[DownloadedStation]:
        for day, files in days.items():
            lacks_biases = day in self._biases and not self._biases[day].files
            if self._order.ledger and files and self._orbits[day].are_complete and not lacks_biases:
                self._order.ledger.note_sent(station, day, files)
        if remotes := [remote for _, files in sorted(days.items()) for remote in files]:
            self._delivered = True
            yield DownloadedStation(
                station, remotes[0].archive.title, tuple(map(self._fetcher.place, remotes))
            )
        else:
            self.release(station)
