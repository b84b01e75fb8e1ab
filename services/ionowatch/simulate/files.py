"""A scenario as a folder of files with standard long names."""

import gzip
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.simulate import rinex, sp3
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.simulation import ORBIT_MARGIN_MS, Simulation
from ionowatch.support.atomic import atomic_binary_file, folder_lock


def write(
    scenario: Scenario, folder: Path | str, report: Callable[[Path], object] | None = None
) -> list[Path]:
    """Write each day's orbits and observations. `report` is told of each file once it is in place."""
    folder, written = Path(folder), []
    for name, text in _files(Simulation(scenario)):
        path = folder / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with folder_lock(folder):
                _write_gzip(path, text)
        except OSError as fault:
            remedy = "Give a folder that you can write to, with room for the files."
            raise InputError(f"{path}: can't be written: {fault.strerror}. {remedy}") from None
        written.append(path)
        if report:
            report(path)
    return written


def _files(simulation: Simulation) -> Iterator[tuple[str, Iterable[str]]]:
    scenario, orbits = simulation.scenario, simulation.orbits
    rate = "01M" if scenario.interval_s == 60 else f"{scenario.interval_s:02d}S"
    content = f"{scenario.systems if len(scenario.systems) == 1 else 'M'}O"
    for day_ms in scenario.days_ms:
        first_ms, last_ms = day_ms - ORBIT_MARGIN_MS, day_ms + DAY_MS + ORBIT_MARGIN_MS
        day, span = _stamp(day_ms), f"{_stamp(first_ms)}_{(last_ms - first_ms) // HOUR_MS}H"
        yield (
            f"BRDC00SIM_R_{day}_01D_MN.rnx.gz",
            rinex.navigation(scenario, orbits.between(first_ms, last_ms)),
        )
        yield (
            f"SIM0MGXFIN_{span}_15M_ORB.SP3.gz",
            sp3.precise_orbits(orbits, simulation.satellites, first_ms, last_ms),
        )
        for code, station in simulation.stations.items():
            blocks = simulation.blocks(code, day_ms, day_ms + DAY_MS)
            if first := next(blocks, None):
                header = rinex.observation_header(scenario, station, orbits, int(first.gps_ms[0]))
                records = map(rinex.observation_records, chain([first], blocks))
                yield f"{code}00BRA_R_{day}_01D_{rate}_{content}.rnx.gz", chain([header], records)


def _stamp(gps_ms: int) -> str:
    return f"{rinex.calendar(gps_ms):%Y%j%H%M}"


def _write_gzip(path: Path, text: Iterable[str]) -> None:
    # With no name and no time in its header, equal text gives equal bytes.
    with atomic_binary_file(path) as draft, gzip.GzipFile("", "wb", 3, draft, mtime=0) as stream:
        for piece in text:
            stream.write(piece.encode("ascii"))
