"""The work on a scintillation monitor's ISMR files, whose values need no pipeline."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import systems_of
from ionowatch.gnss.time import DAY_MS, MINUTE_MS, format_day
from ionowatch.model.day import Span, StationDay
from ionowatch.model.declare_table import NO_TABLES
from ionowatch.model.indices import INDEX_NUMBERS, RECEIVER_INDICES
from ionowatch.model.ismr import CLOCK_NOISE, IsmrRows
from ionowatch.model.quality import QualityReport
from ionowatch.pipeline.ingest.ismr import CLOCK, IsmrReader, receiver_values
from ionowatch.run.batch.events import Caution, Failure, Note, Progress, Summary
from ionowatch.run.batch.plan import BatchRequest, Job
from ionowatch.run.batch.tally import add_hours

MonitorEvent = StationDay | Summary | Progress | Note | Caution | Failure


def monitor_days(request: BatchRequest, job: Job) -> Iterator[MonitorEvent]:
    """Yield the days of a station's ISMR files, what was left out of them, and their summary."""
    if not job.ismr:
        return
    if not (names := tuple(name for name in request.indices if name in RECEIVER_INDICES)):
        yield Failure(
            f"{job.station}: ISMR gives only {', '.join(RECEIVER_INDICES)}. Add receiver to --index."
        )
        return
    settings, left_out = request.settings, Counter[tuple[str, str]]()
    hours: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    satellites, count, minutes = set[int](), 0, 0
    for item in _rows_by_day(job):
        if not isinstance(item, IsmrRows):
            yield item
            continue
        values = receiver_values(item, job.position_m, settings, names, left_out)
        # A file with fewer columns must leave alone what a fuller one gave.
        given = tuple(name for name in names if name in item.indices)
        day_ms = (int(item.gps_ms[0]) - 1) // DAY_MS * DAY_MS
        yield StationDay(
            *(job.station, job.position_m, day_ms, settings, False, given or names[:1], _spans(item), values),
            NO_TABLES,
            "".join(sorted(systems_of(item.satellite))),
        )
        for name in names:
            index = settings.indices[name]
            if index.levels and len(own := values[values.index == INDEX_NUMBERS[name]]):
                add_hours(hours[name], index, own)
        satellites.update(values.satellite.tolist())
        count, minutes = count + len(values), minutes + len(np.unique(item.gps_ms))
    for (name, reason), rows in left_out.items():
        if rows and reason == CLOCK:
            yield Caution(f"{job.station}: {CLOCK_NOISE} It is left out in {rows:,} rows.")
        elif rows:
            yield Note(f"{job.station}: {name} is left out in {rows:,} of its rows, since {reason}.")
    if minutes and not count:
        yield Caution(f"{job.station}: ISMR has no sound {' or '.join(names)} above {settings.mask:g}°.")
    if minutes:
        first_ms, last_ms = (
            min(each.first_ms for each in job.ismr) - MINUTE_MS,
            max(each.last_ms for each in job.ismr),
        )
        seen = job.station, False, first_ms, last_ms, (60.0,), tuple(sorted(satellites)), 0, count
        levels = {name: dict(by_level) for name, by_level in hours.items()}
        completeness = minutes * MINUTE_MS / (last_ms - first_ms)
        yield Summary(*seen, levels, (), {}, completeness, QualityReport(), is_of_receiver=True)


def _rows_by_day(job: Job) -> Iterator[IsmrRows | Progress | Caution | Failure]:
    """Join the files, which may overlap, and yield each day's rows once no later file can add to them."""
    files, held = sorted(job.ismr, key=lambda each: (each.first_ms, str(each.source))), list[IsmrRows]()
    for file, later in zip(files, [*files[1:], None], strict=True):
        warnings: list[str] = []
        try:
            held.append(IsmrReader(file.source, warnings.append).rows())
        except InputError as fault:
            yield Failure(str(fault))
        yield from map(Caution, warnings)
        yield Progress(f"{job.station} {format_day(file.first_ms)}", 1)
        open_ms = (later.first_ms - 1) // DAY_MS * DAY_MS if later else np.inf
        if held and min(rows.gps_ms[0] for rows in held) <= open_ms:
            days = list(IsmrRows.join(held).in_order().split(DAY_MS))
            yield from (rows for rows in days if rows.gps_ms[0] <= open_ms)
            held = [rows for rows in days if rows.gps_ms[0] > open_ms]


def _spans(rows: IsmrRows) -> tuple[Span, ...]:
    ends_ms = np.unique(rows.gps_ms)
    runs = np.split(ends_ms, np.flatnonzero(np.diff(ends_ms) > MINUTE_MS) + 1)
    return tuple((int(run[0]) - MINUTE_MS, int(run[-1])) for run in runs)
