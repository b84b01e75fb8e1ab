"""The work on one station, from its files to its results."""

from collections.abc import Iterable, Iterator

from ionowatch.batch.days import Days
from ionowatch.batch.events import Caution, Failure, Note, Planned, Progress, Summary
from ionowatch.batch.plan import Job, Request
from ionowatch.batch.tally import Tally
from ionowatch.bus.day import StationDay
from ionowatch.errors import InputError
from ionowatch.gnss.time import SECOND_MS, spell_time
from ionowatch.ingest.locate import Locator
from ionowatch.ingest.shelf import OrbitShelf
from ionowatch.ingest.stream import StationStream
from ionowatch.pipeline import Pipeline
from ionowatch.products.results import write_day

Event = Note | Caution | Failure | Planned | Progress | Summary | StationDay


def process_station(request: Request, shelf: OrbitShelf, job: Job) -> Iterator[Event]:
    settings, said, reported = request.settings, list[Event](), 0
    stream = StationStream(
        job.recordings,
        settings.longest_gap_s * SECOND_MS,
        warn=lambda text: said.append(Caution(text)),
        fail=lambda text: said.append(Failure(text)),
    )
    locator, pipeline = Locator(settings, job.position_m, shelf.of_day), Pipeline(settings, request.indices)
    days, tally = Days(job, request), Tally(job, request)

    for block in stream:
        located = locator.push(block)
        step = pipeline.push(located)
        tally.add_rows(located, step.detrended)
        yield from _deliver(days.add(step), tally, request)
        yield from said
        said.clear()
        yield Progress(f"{job.station} {spell_time(block.gps_ms[-1])[:16]}", stream.files_read - reported)
        reported = stream.files_read
    yield from _deliver(days.finish(pipeline.flush()), tally, request)

    yield from said
    yield from (Note(f"{job.station}: {overlap}") for overlap in stream.overlaps())
    yield from tally.findings()
    yield Progress(job.station, stream.files_read - reported)
    if summary := tally.summary(days.sampling_s, days.simulated):
        yield summary


def _deliver(days: Iterable[StationDay], tally: Tally, request: Request) -> Iterator[Event]:
    for day in days:
        tally.add_values(day.values)
        if request.out:
            try:
                write_day(request.out, day)
            except InputError as fault:
                yield Failure(str(fault))
        if request.hand_over:
            yield day
