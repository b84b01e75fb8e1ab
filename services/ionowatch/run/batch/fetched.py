"""A run that downloads: a network's observations, or the orbits and biases for the user's own."""

import tempfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, format_day
from ionowatch.pipeline.ingest.detect import open_reader
from ionowatch.pipeline.ingest.inventory import FileInventory, ObservationFile
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.spools import drop_spools
from ionowatch.run.batch.events import Caution, Failure, Note, RunPlanned
from ionowatch.run.batch.plan import BatchRequest, Job, plan
from ionowatch.run.batch.pool import run_in_workers, spread_as_they_come
from ionowatch.run.batch.runner import Work, died, jobs_of, open_inventory, with_biases, work_on
from ionowatch.run.batch.station import RunMessage
from ionowatch.sources.archives.downloads import Downloads
from ionowatch.sources.archives.order import DownloadedStation, DownloadRequest

Item = TypeVar("Item")


class _Ended(NamedTuple):
    """The work on a station is over, with the exit code of its process if that died."""

    station: str
    exit_code: int | None = None


def each_downloaded_station(
    order: DownloadRequest, request: BatchRequest, work: Work[Item]
) -> Generator[Item | RunMessage, None, None]:
    """Download what `order` asks for, and run `work` on each station as `each_station` does.

    A network's station is worked on while the later ones download.
    """
    with open_inventory(request) as inventory, closing(Downloads(order)) as downloads:
        jobs = yield from jobs_of(inventory, request)
        yield from downloads.look()
        days = downloads.days or _days_of(jobs, request.jobs)
        yield from _cache_orbits((yield from downloads.orbits(days)), inventory.orbit_cache)
        request = replace(request, biases=(*request.biases, *(yield from downloads.biases(days))))
        yield from map(Note, downloads.notes())
        if order.dry:
            yield from downloads.listing()
        elif order.networks:
            yield from with_biases(request, partial(_as_they_come, downloads, inventory.orbit_cache, work))
        else:
            yield from work_on(jobs, request, inventory.orbit_cache, work)
        yield from map(Note, downloads.pruned())
        yield from downloads.lacks()


def _as_they_come(
    downloads: Downloads, orbit_cache: OrbitCache, work: Work[Item], request: BatchRequest
) -> Generator[Item | RunMessage, None, None]:
    files = sum(len(choices[0]) for days in downloads.wanted.values() for choices in days.values())
    yield RunPlanned(len(downloads.wanted), files)
    on_arrival = partial(_on_arrival, work, request, orbit_cache)
    workers = min(request.jobs, len(downloads.wanted))
    with closing(spread_as_they_come(on_arrival, downloads.stations(), workers, _died)) as items:
        for item in items:
            if isinstance(item, _Ended):
                downloads.release(item.station)
                if item.exit_code is not None:
                    yield died(item.station, item.exit_code)
            else:
                yield downloads.progress if item is None else item
    yield downloads.progress


def _on_arrival(
    work: Work[Item], request: BatchRequest, shared: OrbitCache, delivery: DownloadedStation
) -> Iterator[Item | RunMessage | _Ended]:
    """Run `work` on a station that has been downloaded.

    Orbits in a station's zip serve it alone, so that no result depends on the order of the downloads.
    """
    with tempfile.TemporaryDirectory(dir=shared.folder) as folder:
        inventory = FileInventory(OrbitCache(Path(folder), shared))
        list(inventory.look_at(delivery.paths))
        yield from map(Caution, inventory.warnings)
        yield from map(Failure, inventory.failures)
        recordings = [replace(recording, station=delivery.station) for recording in inventory.recordings]
        ismr = [replace(file, station=delivery.station) for file in inventory.ismr]
        for job in plan(recordings, replace(request, stations=()), inventory.orbit_cache, ismr):
            if isinstance(job, Job):
                yield from work(request, inventory.orbit_cache, replace(job, network=delivery.network))
            else:
                yield job
    drop_spools()
    yield _Ended(delivery.station)


def _died(delivery: DownloadedStation, exit_code: int) -> _Ended:
    return _Ended(delivery.station, exit_code)


def _cache_orbits(paths: Sequence[Path], orbit_cache: OrbitCache) -> Iterator[RunMessage]:
    inventory = FileInventory(orbit_cache)
    list(inventory.look_at(paths, orbits_only=True))
    yield from map(Caution, inventory.warnings)
    yield from map(Failure, inventory.failures)


def _days_of(jobs: Sequence[Job], workers: int) -> list[date]:
    """List the days that the jobs' files cover.

    No header is sure to say when its file ends, so this reads them all through.
    """
    recordings = [recording for job in jobs for recording in job.recordings]
    days = set(
        run_in_workers(_days_in, recordings, workers, lambda recording, _: recording.first_ms // DAY_MS)
    )
    for file in (file for job in jobs for file in job.ismr):
        days.update(range(file.first_ms // DAY_MS, (file.last_ms - 1) // DAY_MS + 1))
    return [date.fromisoformat(format_day(day * DAY_MS)) for day in sorted(days)]


def _days_in(recording: ObservationFile) -> Iterator[int]:
    """Yield the days that a file needs orbits for.

    A last epoch at midnight needs no orbits of its own. Faults are told when the file is processed.
    """
    days = {recording.first_ms // DAY_MS}
    with suppress(InputError), open_reader(recording.source, lambda _: None) as document:
        for block in document.observations():
            days.update(np.unique(block.gps_ms[block.gps_ms % DAY_MS > 0] // DAY_MS).tolist())
    yield from days
