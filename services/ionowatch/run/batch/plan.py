"""Turns what was asked, and the files that were found, into a job for each station."""

import difflib
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, is_on_earth, parse_xyz, to_geodetic
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.biases import NO_BIASES, Biases
from ionowatch.model.declare_table import Table
from ionowatch.model.indices import INDEX_NAMES, asks_for_tec, computed, without_tec
from ionowatch.model.settings import Settings
from ionowatch.model.station_choice import StationChoice
from ionowatch.pipeline.ingest.inventory import ObservationFile
from ionowatch.pipeline.ingest.ismr import IsmrFile, position_by_angles
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.orbit_cache import OrbitCache
from ionowatch.pipeline.ingest.ranges import FAR_OFF_M
from ionowatch.products.csv.sites import read_site
from ionowatch.run.batch.events import Caution, Failure, Note
from ionowatch.run.batch.sites import position_of, split_sites
from ionowatch.run.batch.spool import RowSpool

_SAME_ANTENNA_M = 100
_FAR_BY_ANGLES_M = 200_000


@dataclass(frozen=True)
class BatchRequest:
    """The files, settings and outputs of a run over files."""

    paths: tuple[Path, ...]
    settings: Settings
    orbits: tuple[Path, ...] = ()
    indices: tuple[str, ...] = without_tec(INDEX_NAMES)
    stations: tuple[str, ...] = ()
    position_m: Position | None = None
    day: date | None = None  # on which captures start
    out: Path | None = None  # for the CSV files
    hand_over: bool = False  # whether the StationDays are wanted as events
    jobs: int = 1
    tables: tuple[type[Table], ...] = ()  # those that get CSV files too
    parquet: bool = False  # whether each CSV file gets a copy in Parquet
    biases: tuple[Path, ...] = ()
    read_biases: Biases = NO_BIASES  # what those files hold, once the work starts
    bubbles: bool = False  # whether to look for them, and for their drift
    spool: RowSpool | None = None  # where the rows for the forecast wait, once the work starts
    places: StationChoice | None = None

    @property
    def tec(self) -> bool:
        return asks_for_tec(self.indices)


@dataclass(frozen=True)
class Job:
    """One station's files and position."""

    station: str
    position_m: Position
    recordings: tuple[ObservationFile, ...]
    network: str = ""  # if it was downloaded
    stated_m: Position | None = None  # if `position_m` replaces it
    ismr: tuple[IsmrFile, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(recording.site.simulated for recording in self.recordings)


def parse_position(given: str | Iterable[float]) -> Position:
    if not (position_m := parse_xyz(given)):
        raise InputError(f"the position can't be {given!r}: give X,Y,Z in metres, with decimal points.")
    if not is_on_earth(position_m):
        raise InputError(
            f"the position {given!r} is not on the Earth's surface. "
            "Give Earth-centred X,Y,Z in metres, not latitude and longitude."
        )
    return position_m


def parse_stations(given: str | Iterable[str]) -> tuple[str, ...]:
    names = tuple(
        safe_station_name(str(name))
        for name in (str(given).split(",") if isinstance(given, str | int) else given)
    )
    if not all(names):
        raise InputError(f"the station can't be {given!r}: give names with letters or digits, like BELE.")
    return names


def plan(
    recordings: Sequence[ObservationFile],
    request: BatchRequest,
    orbits: OrbitCache,
    ismr: Sequence[IsmrFile] = (),
) -> Iterator[Job | Failure | Note | Caution]:
    """Group files into a job for each station, and yield a Failure where there can be none."""
    stations: dict[str, list[ObservationFile]] = defaultdict(list)
    monitors: dict[str, list[IsmrFile]] = defaultdict(list)
    if recordings and ismr and computed(request.indices) == request.indices:
        yield Note("ISMR is passed over, since --index lacks receiver.")
        ismr = ()
    for file in ismr:
        monitors[file.station].append(file)
    for recording in recordings:
        stations[recording.station].append(recording)
    for name in list(stations):
        if len(sites := split_sites(name, stations[name], orbits)) > 1:
            del stations[name]
            for site, files in sites.items():
                free = (
                    each for each in (site, *(f"{site}-{n}" for n in range(2, 1000))) if each not in stations
                )
                stations[site := next(free)] = files
                yield Caution(
                    f"the files called {name} are of {len(sites)} sites. "
                    f"That of {files[0].source} is named {site}."
                )

    if len(request.stations) == 1:
        yield from _rename(request.stations[0], stations, monitors)
    known = {name: list[ObservationFile]() for name in monitors} | stations
    for name in sorted(set(request.stations) - set(known)):
        nearest = ", ".join(difflib.get_close_matches(name, known, 3, cutoff=0))
        yield Failure(f"no file is of station {name}. The nearest names are {nearest}.")
    stations = {name: known[name] for name in request.stations or known if name in known}

    # ISMR beside observations can be placed by their orbits.
    rivals = {name: files for name, files in stations.items() if files} or stations
    unplaced = [name for name, files in rivals.items() if not _positions(files)]
    if request.position_m and len(rivals) > 1 and len(unplaced) != 1:
        raise InputError(
            f"--position is for one station, and there are {len(rivals)}. Choose with --station."
        )
    for name, files in sorted(stations.items()):
        given = request.position_m if list(rivals) == [name] or name in unplaced else None
        own = tuple(monitors.get(name, ()))
        if not files:
            # ISMR that only lies beside the observations doesn't fail the run.
            is_beside = recordings and not request.stations
            for each in _monitor_job(name, own, given, request.out, orbits):
                yield Caution(each.text) if is_beside and isinstance(each, Failure) else each
        elif not computed(request.indices) and not own:
            yield Failure(f"{name}: only ISMR files give {', '.join(request.indices)}. Change --index.")
        else:
            for item in _job(name, files, given, orbits):
                if isinstance(item, Job):
                    item = replace(
                        item, ismr=own, recordings=item.recordings if computed(request.indices) else ()
                    )
                yield item


def _rename(
    name: str, stations: dict[str, list[ObservationFile]], monitors: dict[str, list[IsmrFile]]
) -> Iterator[Note]:
    """Give the asked name to the files, if they are of one station and none has it."""
    files = [file for own in stations.values() for file in own]
    is_free = name not in monitors or all(file.source.names[0].upper().startswith(name) for file in files)
    if stations and name not in stations and is_free and _is_one_station(stations):
        yield Note(f"no file is of {name}, so those of {', '.join(stations)} get that name.")
        for old in list(stations):
            del stations[old]
            monitors[name] += monitors.pop(old, [])
        stations[name] = files
    elif not stations and len(monitors) == 1 and name not in monitors:
        old, monitors[name] = monitors.popitem()
        yield Note(f"no file is of {name}, so those of {old} get that name.")


def _monitor_job(
    station: str, files: tuple[IsmrFile, ...], given_m: Position | None, out: Path | None, orbits: OrbitCache
) -> Iterator[Job | Failure | Note | Caution]:
    """The job for ISMR files alone, which hold no position."""
    with suppress(InputError):
        given_m = given_m or (site.position_m if out and (site := read_site(out, station)) else None)
    in_order = sorted(files, key=lambda file: (file.first_ms, str(file.source)))
    found = (
        position_by_angles(each.sample, orbits.of_day(each.last_ms // DAY_MS * DAY_MS)) for each in in_order
    )
    found_m = next(filter(None, found), None)
    if given_m and not (found_m and math.dist(given_m, found_m) > _FAR_BY_ANGLES_M):
        yield Job(station, given_m, (), ismr=files)
    elif found_m:
        place = "{:.2f}°, {:.2f}°".format(*to_geodetic(found_m))
        if given_m:
            yield Caution(
                f"{station}: its satellites' angles contradict its position, and give {place}, which is used."
            )
        else:
            yield Note(
                f"{station}: ISMR has no position, so that of its satellites' angles is used: {place}."
            )
        yield Job(station, found_m, (), ismr=files)
    else:
        yield Failure(
            f"{files[0].source}: ISMR has no position. Pass --position X,Y,Z, or the station's RINEX, "
            "or orbits of that day with --orbits or --fetch-orbits."
        )


def _job(
    station: str, files: list[ObservationFile], given_m: Position | None, orbits: OrbitCache
) -> Iterator[Job | Failure | Note]:
    """The job for a station's files, at the stated position unless the codes show that to be far off."""
    in_order = sorted(files, key=lambda recording: recording.first_ms)
    stated_m, found_m = given_m or next(iter(_positions(in_order)), None), position_of(in_order[0], orbits)
    where = "header" if files[0].site.rinex_version else "stream"
    if stated_m and not (found_m and math.dist(stated_m, found_m) > 2 * FAR_OFF_M):
        yield Job(station, stated_m, tuple(files))
    elif not found_m:
        yield Failure(f"{files[0].source}: the {where} gives no position. Pass --position X,Y,Z.")
    else:
        if not (stated_m := stated_m or in_order[0].site.off_earth_m):
            yield Note(f"{station}: the {where} gives no position, so that of its codes is used.")
        yield Job(station, found_m, tuple(files), stated_m=stated_m)


def _is_one_station(stations: dict[str, list[ObservationFile]]) -> bool:
    positions = [_positions(files)[:1] for files in stations.values()]
    return len(stations) == 1 or (all(positions) and _spread_m([p[0] for p in positions]) < _SAME_ANTENNA_M)


def _positions(files: Iterable[ObservationFile]) -> list[Position]:
    return [recording.site.position_m for recording in files if recording.site.position_m]


def _spread_m(positions: Sequence[Position]) -> float:
    return max((math.dist(position, positions[0]) for position in positions), default=0.0)
