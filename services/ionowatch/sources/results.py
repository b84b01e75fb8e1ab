"""Reads earlier results back as a notebook's table: from CSV files, Parquet files or the store."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.absence import format_days, format_names, nearest_days, no_such, other_labels
from ionowatch.model.declare_table import Table
from ionowatch.model.frames import Frame, filed_ms, join_frames
from ionowatch.model.readings import SIMULATED
from ionowatch.model.results import ResultFilter
from ionowatch.products import parquet
from ionowatch.products.csv.columns import day_frame
from ionowatch.products.csv.folder import find_files, read_frames

_NAMED_DAYS = 30
_REMEDY = "Give the folder that process wrote with --out, or a store."


class ResultSearch(NamedTuple):
    """The rows to read. The range leaves out its end, and a field that is empty narrows nothing."""

    kind: type[Table] | None  # None for the indices
    indices: tuple[str, ...]
    stations: tuple[str, ...]
    from_ms: int
    to_ms: int
    label: str

    def days(self) -> ResultFilter:
        return ResultFilter(
            self.stations, self.from_ms // DAY_MS * DAY_MS, (self.to_ms - 1) // DAY_MS * DAY_MS
        )

    def choose(self, frame: Frame) -> Frame:
        """Keep the rows that match in all but the label."""
        start_ms = filed_ms(frame, self.kind)
        chosen = (start_ms >= self.from_ms) & (start_ms < self.to_ms)
        for name, wanted in (("station", self.stations), ("index", () if self.kind else self.indices)):
            if wanted:
                chosen &= np.isin(frame[name], wanted)
        return {name: cells[chosen] for name, cells in frame.items()}

    def __str__(self) -> str:
        what = f"rows of {self.kind.name}" if self.kind else f"values of {format_names(self.indices)}"
        return what + f" for {format_names(self.stations)}" * bool(self.stations)


class _Saved(NamedTuple):
    """What one place holds."""

    name: str  # with no password
    record: list[tuple[str, int]]  # all its stations and days
    frames: Iterable[Frame]  # at least the rows that are sought, under every label


def read_results(source: str, search: ResultSearch) -> tuple[Frame, str]:
    """Read the matching rows. The text, if any, says why there are none, or what else could mislead."""
    labels, parts = set[str](), []
    with _opened(source, search) as saved:
        for frame in map(search.choose, saved.frames):
            labels.update(np.unique(frame["settings"]).tolist())
            own = frame["settings"] == search.label if search.label else slice(None)
            parts.append({name: cells[own] for name, cells in frame.items()})
    table = join_frames(parts, search.kind)

    known = {station for station, _ in saved.record}
    reasons = [no_such("station", name, known) for name in search.stations if known and name not in known]
    rest = search._replace(stations=tuple(name for name in search.stations if name in known))
    if not len(table["station"]):
        if rest.stations or not reasons:
            reasons.append(_absence(rest, saved.record, labels))
    elif not search.label and len({label.removesuffix(SIMULATED) for label in labels}) > 1:
        listed = format_names([repr(label) for label in sorted(labels)])
        reasons.append(
            f"The rows have several labels, so a window may stand twice: {listed}. Name one in settings."
        )
    return table, f"{saved.name}: {' '.join(reasons)}" if reasons else ""


def _absence(search: ResultSearch, record: list[tuple[str, int]], labels: set[str]) -> str:
    if labels:
        return other_labels(search.label, labels, str(search))
    days = {day for station, day in record if not search.stations or station in search.stations}
    if not days:
        return f"There are no {search} here."
    near = nearest_days(days, search.from_ms, search.to_ms, _NAMED_DAYS)
    listed = f"The {'nearest ' * (len(near) < len(days))}days on record: {format_days(near)}."
    if any(search.days().holds(*each) for each in record):
        return f"There are no {search} in that range, though it has a day that was processed. {listed}"
    return f"There are no {search} in that range. {listed}"


@contextmanager
def _opened(source: str, search: ResultSearch) -> Iterator[_Saved]:
    from ionowatch.config import load_cluster, store_access
    from ionowatch.pipeline.store import open_existing, results
    from ionowatch.pipeline.store.address import FolderAddress, parse_dsn
    from ionowatch.pipeline.store.connection import MARKER

    address = parse_dsn(source)
    if isinstance(address, FolderAddress) and not (address.path / MARKER).exists():
        yield _in_files(Path(source).expanduser(), search)
        return
    with open_existing(source, store_access(load_cluster(None, {})[0])) as store:
        keys = results.find_days(store, search.days(), search.kind)
        reader = results.StoreResults(store, keys)
        frames = (
            day_frame(
                key, reader.table(key, search.kind) if search.kind else reader.read(key, search.indices)
            )
            for key in keys
        )
        yield _Saved(str(store.address), results.find_record(store), frames)


def _in_files(path: Path, search: ResultSearch) -> _Saved:
    kind, wanted = search.kind, search.days()
    if path.is_file() and path.suffix.lower() != ".csv":
        frame = parquet.read_parquet(path, kind)
        days_ms = filed_ms(frame, kind) // DAY_MS * DAY_MS
        return _Saved(
            str(path), list(set(zip(frame["station"].tolist(), days_ms.tolist(), strict=True))), [frame]
        )
    if not path.is_dir():
        cause = "this is one CSV file" if path.exists() else "there is no such folder"
        raise InputError(f"{path}: {cause}. {_REMEDY}")

    # A day's CSV file goes before its copy, which a later run may have left behind.
    own = parquet.table_folder(kind)
    places = [(each, parquet.SUFFIX) for each in (path, path / own, path / parquet.FOLDER / own)]
    files = {
        (station, day_ms): file
        for folder, suffix in (*places, (path / kind.name if kind else path, ".csv"))
        for station, day_ms, file in find_files(folder, ResultFilter(), suffix)
    }
    if not files and not any(find_files(path, ResultFilter())):
        raise InputError(f"{path}: there are no results of {own} here. {_REMEDY}")

    def frames() -> Iterator[Frame]:
        for (station, day_ms), file in files.items():
            if not wanted.holds(station, day_ms):
                continue
            if file.suffix == parquet.SUFFIX:
                yield parquet.read_parquet(file, kind)
            else:
                yield from read_frames(path, station, day_ms, kind, search.indices)

    return _Saved(str(path), list(files), frames())
