"""The work on one station, from its files to its results."""

from collections.abc import Iterable, Iterator

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, HOUR_MS, SECOND_MS, format_time
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.model.day import StationDay
from ionowatch.model.rerun import gives_table
from ionowatch.model.ring_buffer import ARCHIVED
from ionowatch.model.tables import Bubbles, BubbleSearch, Drift, Quality, Tec, Tracking
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.ranges import position_warning
from ionowatch.pipeline.ingest.stage import GeometryStage
from ionowatch.pipeline.ingest.stream import JoinedFiles
from ionowatch.products.csv.sites import write_site
from ionowatch.products.csv.tables import write_table
from ionowatch.products.csv.write import write_day
from ionowatch.products.parquet import copy_day
from ionowatch.run.batch.days import DayCollector
from ionowatch.run.batch.events import Caution, Failure, ForecastScored, Note, Progress, RunPlanned, Summary
from ionowatch.run.batch.monitors import monitor_days
from ionowatch.run.batch.plan import BatchRequest, Job
from ionowatch.run.batch.tally import Tally
from ionowatch.run.pipeline import Pipeline
from ionowatch.sources.archives.events import Downloaded, Listed, MissingData

RunMessage = Note | Caution | Failure | RunPlanned | Progress | Downloaded | Listed | MissingData
Event = RunMessage | Summary | ForecastScored | StationDay

# A process holds one station at a time, so it has room for long pieces, which need fewer calls.
_CADENCE = ARCHIVED._replace(piece_ms=6 * HOUR_MS)


def read_station(
    request: BatchRequest, orbits: OrbitCache, job: Job
) -> Iterator[ObservationsWithGeometry | RunMessage]:
    """Yield a station's files as one stream of blocks with geometry, and the messages about them."""
    settings, said, reported = request.settings, list[RunMessage](), 0
    stream = JoinedFiles(
        job.recordings,
        settings.longest_gap_s * SECOND_MS,
        warn=lambda text: said.append(Caution(text)),
        fail=lambda text: said.append(Failure(text)),
    )
    geometry = GeometryStage(settings, job.stated_m or job.position_m, orbits.of_day)
    is_placed = True
    for block in stream:
        yield geometry.push(block)
        if is_placed and (ranges := geometry.ranges).position_m != ranges.stated_m:
            is_placed = False
            yield Caution(f"{job.station}: {position_warning(ranges.stated_m, ranges.position_m)}")
        yield from said
        said.clear()
        first_ms, last_ms = block.gps_ms[[0, -1]].tolist()
        days_ms = tuple(range(first_ms // DAY_MS * DAY_MS, last_ms + 1, DAY_MS))
        yield Progress(f"{job.station} {format_time(last_ms)[:16]}", stream.files_read - reported, days_ms)
        reported = stream.files_read
    yield from said
    yield from (Note(f"{job.station}: {overlap}") for overlap in stream.overlaps())
    yield Progress(job.station, stream.files_read - reported)


def process_station(request: BatchRequest, orbits: OrbitCache, job: Job) -> Iterator[Event]:
    for item in monitor_days(request, job):
        yield from _save(item, request) if isinstance(item, StationDay) else [item]
    if job.recordings:
        yield from _process_observations(request, orbits, job)
    if request.out:
        try:
            write_site(request.out, job.station, job.position_m, job.network)
        except InputError as fault:
            yield Failure(str(fault))


def _process_observations(request: BatchRequest, orbits: OrbitCache, job: Job) -> Iterator[Event]:
    pipeline, tally = Pipeline(request.settings, request.indices, _CADENCE), Tally(job, request)
    days = DayCollector(
        job.station,
        job.position_m,
        job.simulated,
        request.settings,
        request.indices,
        request.read_biases,
        request.bubbles,
    )
    for item in read_station(request, orbits, job):
        if isinstance(item, ObservationsWithGeometry):
            step = pipeline.push(item)
            tally.add_step(item, step)
            yield from _deliver(days.add(step), tally, request)
        else:
            yield item
    tally.quality.add(open_tables := pipeline.open_tables())
    yield from _deliver(days.finish(pipeline.flush(), open_tables), tally, request)
    yield from tally.findings()
    if summary := tally.summary(days.sampling_s, job.simulated):
        yield summary


def _deliver(days: Iterable[StationDay], tally: Tally, request: BatchRequest) -> Iterator[Event]:
    for day in days:
        tally.add_values(day.values, day.day_ms)
        tally.add_tec(day.tables[Tec])
        yield from ((Caution if each.is_fault else Note)(each.text) for each in day.findings)
        if request.spool:
            try:
                request.spool.add(day)
            except InputError as fault:
                yield Failure(str(fault))
        yield from _save(day, request)


def _save(day: StationDay, request: BatchRequest) -> Iterator[Event]:
    if request.out:
        try:
            write_day(request.out, day)
            asked = dict.fromkeys((Quality, Tracking, Tec, Bubbles, BubbleSearch, Drift, *request.tables))
            kinds = [kind for kind in asked if gives_table(day, kind)]
            for kind in kinds:
                write_table(request.out, day, kind)
            for copied in (None, *kinds) if request.parquet else ():
                copy_day(request.out, day.station, day.day_ms, copied)
        except InputError as fault:
            yield Failure(str(fault))
    if request.hand_over:
        yield day
