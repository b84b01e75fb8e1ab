"""A whole run, as a stream of events."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.pipeline.ingest.biases import read_biases
from ionowatch.pipeline.ingest.inventory import FileInventory
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.spools import drop_spools
from ionowatch.run.batch.events import Caution, Failure, Note, Progress, RunPlanned, Summary
from ionowatch.run.batch.forecast import forecast_stations
from ionowatch.run.batch.plan import BatchRequest, Job, plan
from ionowatch.run.batch.pool import run_in_workers
from ionowatch.run.batch.spool import RowSpool
from ionowatch.run.batch.station import Event, RunMessage, process_station

_MAX_NAMED = 5

Item = TypeVar("Item")
Work = Callable[[BatchRequest, OrbitCache, Job], Iterator[Item]]


class EachStation(Protocol):
    """A way to find a run's stations: among local files, or by downloading."""

    def __call__(
        self, request: BatchRequest, work: Work[Item], /
    ) -> Generator[Item | RunMessage, None, None]:
        """Finds the request's stations, and spreads `work` on them over processes."""


def run(request: BatchRequest, each: EachStation | None = None) -> Generator[Event, None, None]:
    """Process a request, and yield its events.

    Raises InputError only before the work starts. Later a fault is a Failure, and the rest goes on.
    """
    too_slow: dict[str, tuple[str, ...]] = {}
    with ExitStack() as stack:
        if request.bubbles and request.out:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ionowatch-"))
            request = replace(request, spool=RowSpool(Path(folder)))
        for event in stack.enter_context(closing((each or each_station)(request, process_station))):
            if isinstance(event, Summary) and event.too_slow_for:
                too_slow[event.station] = event.too_slow_for
            yield event
        if request.spool and request.out:
            yield from forecast_stations(request.spool, request.out, request.jobs)
    yield from _slow_notes(too_slow)
    if caveat := request.settings.mask_caveat():
        yield Note(caveat)


def each_station(request: BatchRequest, work: Work[Item]) -> Generator[Item | RunMessage, None, None]:
    """Find the stations in the request's own files, and run `work` on each."""
    with open_inventory(request) as inventory:
        jobs = yield from jobs_of(inventory, request)
        yield from work_on(jobs, request, inventory.orbit_cache, work)


@contextmanager
def open_inventory(request: BatchRequest) -> Iterator[FileInventory]:
    """Check that the request's paths exist, and give an empty inventory with a temporary orbit cache."""
    for path in (*request.paths, *request.orbits, *request.biases):
        try:
            path.stat()
        except (OSError, ValueError) as fault:
            raise InputError(f"{path}: {getattr(fault, 'strerror', fault)}. Check the path.") from None
    with tempfile.TemporaryDirectory(prefix="ionowatch-") as folder:
        try:
            yield FileInventory(OrbitCache(Path(folder)), request.day)
        finally:
            drop_spools()


def jobs_of(inventory: FileInventory, request: BatchRequest) -> Generator[RunMessage, None, list[Job]]:
    yield from _take_inventory(inventory, request)
    has_files = inventory.recordings or inventory.ismr
    planned = (
        list(plan(inventory.recordings, request, inventory.orbit_cache, inventory.ismr)) if has_files else []
    )
    yield from (message for message in planned if not isinstance(message, Job))
    jobs = [job for job in planned if isinstance(job, Job)]
    if not (request.places and jobs):
        return jobs
    places = {job.station: to_geodetic(job.position_m) for job in jobs}
    if not (chosen := request.places.among(places)):
        yield Failure(request.places.why_none(places))
    return [job for job in jobs if job.station in chosen]


def work_on(
    jobs: list[Job], request: BatchRequest, orbit_cache: OrbitCache, work: Work[Item]
) -> Iterator[Item | RunMessage]:
    def run(request: BatchRequest) -> Generator[Item | RunMessage, None, None]:
        yield RunPlanned(len(jobs), sum(len(job.recordings) + len(job.ismr) for job in jobs))
        on_job: Callable[[Job], Iterator[Item | RunMessage]] = partial(work, request, orbit_cache)
        yield from run_in_workers(on_job, jobs, request.jobs, lambda job, code: died(job.station, code))

    return with_biases(request, run)


def with_biases(
    request: BatchRequest, run: Callable[[BatchRequest], Generator[Item | RunMessage, None, None]]
) -> Iterator[Item | RunMessage]:
    """Call `run` with the request's files of biases read, and then name those that no day could use."""
    request, days_ms = replace(request, read_biases=read_biases(request.biases)), set[int]()
    with closing(run(request)) as events:
        for event in events:
            days_ms.update(event.days_ms if isinstance(event, Progress) else ())
            yield event
    yield from map(Caution, request.read_biases.unused(days_ms))


def died(station: str, exit_code: int) -> Failure:
    """Build the failure for a station whose worker process ended."""
    return Failure(f"{station}: its process ended with code {exit_code}. If memory ran out, lower --jobs.")


def _take_inventory(inventory: FileInventory, request: BatchRequest) -> Iterator[RunMessage]:
    for paths, orbits_only in ((request.paths, False), (request.orbits, True)):
        yield from (Progress(file.name) for file in inventory.look_at(paths, orbits_only))
    yield from map(Caution, inventory.warnings)
    yield from map(Failure, inventory.failures)
    if inventory.passed_over:
        yield Note(f"passed over, as neither observations nor orbits: {_some(inventory.passed_over)}.")
    if request.paths and not (inventory.recordings or inventory.ismr or inventory.failures):
        where = _some([str(path) for path in request.paths])
        yield Failure(f"there are no observations in {where}. Give RINEX, CRINEX, RTCM 3 or ISMR.")


def _slow_notes(too_slow: dict[str, tuple[str, ...]]) -> Iterator[Note]:
    """Yield a note for each set of indices that some stations' data is too slow for."""
    stations = defaultdict(list)
    for station, names in sorted(too_slow.items()):
        stations[names].append(station)
    for names, group in stations.items():
        needs = ", ".join(f"{name} {INDICES[INDEX_NUMBERS[name]].slowest_sampling_s} s" for name in names)
        what = "scintillation indices" if "sigma_phi" in names else " and ".join(names)
        yield Note(f"{_some(group)}: the data is too slow for {what}. The longest step allowed: {needs}.")


def _some(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more} more" if more > 0 else "")
