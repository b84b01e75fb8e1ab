"""Observations and broadcast orbits as RINEX 3.05 text."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import BEIDOU_LAG_MS, MINUTE_MS, SECOND_MS, WEEK_MS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK, Observations
from ionowatch.simulate.constellation import KEPLER_STEP_MS
from ionowatch.simulate.receiver import SIGNAL_CODES
from ionowatch.simulate.scenario import Scenario
from ionowatch.simulate.stations import SimulatedStation

NOTICE = "SIMULATED by ionowatch. Nothing in this file was measured."

_ROW = "%s" + "%14.3f  %14.3f%s%d%14.3f  " * 2
_BEIDOU_FIRST_WEEK = 1356
_UNKNOWN_DELAY_S, _UNKNOWN_ACCURACY = 0.999999999999e9, 15


def calendar(clock_ms: int) -> datetime:
    return datetime(1980, 1, 6) + timedelta(milliseconds=int(clock_ms))


def observation_header(scenario: Scenario, station: SimulatedStation, orbits: Orbits, first_ms: int) -> str:
    lines = [
        *_opening("OBSERVATION DATA", scenario.systems if len(scenario.systems) == 1 else "M", scenario),
        (station.code, "MARKER NAME"),
        ("NON_PHYSICAL", "MARKER TYPE"),
        (f"{'SIMULATED':20}ionowatch", "OBSERVER / AGENCY"),
        (f"{'0':20}{'SIMULATED':20}0", "REC # / TYPE / VERS"),
        (f"{'0':20}{'SIMULATED':16}NONE", "ANT # / TYPE"),
        ("".join(f"{metres:14.4f}" for metres in station.position_m), "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
    ]
    for system in scenario.systems:
        types = [kind + code for code in SIGNAL_CODES[system] for kind in "CLS"]
        lines.append((f"{system}  {len(types):3d} {' '.join(types)}", "SYS / # / OBS TYPES"))
    first = calendar(first_ms)
    fields = "".join(f"{field:6d}" for field in first.timetuple()[:5])
    lines += [
        ("DBHZ", "SIGNAL STRENGTH UNIT"),
        (f"{scenario.interval_s:10.3f}", "INTERVAL"),
        (f"{fields}{first.second:13.7f}     GPS", "TIME OF FIRST OBS"),
        *(
            (f"{s} L{code} {0:8.5f}", "SYS / PHASE SHIFT")
            for s in scenario.systems
            for code in SIGNAL_CODES[s]
        ),
        *_glonass_lines(orbits),
    ]
    return _header(lines)


def observation_records(block: Observations) -> str:
    strength = np.clip(block.cn0_dbhz // 6, 1, 9).astype(int)
    indicator = block.lock & (LOST_LOCK | HALF_CYCLE)
    lock = np.where(indicator > 0, indicator.astype(str), " ")
    fields = (block.code_m, block.phase_cycles, lock, strength, block.cn0_dbhz)
    columns = [NAMES[block.satellite], *(field[:, carrier] for carrier in (0, 1) for field in fields)]
    rows = [(_ROW % row).rstrip() for row in zip(*(column.tolist() for column in columns), strict=True)]
    lines = []
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(block.gps_ms)) + 1), len(block)]):
        at = calendar(block.gps_ms[first])
        lines += [f"> {at:%Y %m %d %H %M} {at.second:010.7f}  0{stop - first:3d}", *rows[first:stop]]
    return "\n".join(lines) + "\n"


def navigation(scenario: Scenario, orbits: Orbits) -> Iterator[str]:
    """Yield the text of a navigation file. The satellites' clocks and group delays are all zero."""
    yield _header(_opening("N: GNSS NAV DATA", "M: MIXED", scenario))
    yield from map(_ephemeris, orbits.kepler)
    yield from map(_state_vector, orbits.glonass)


def _opening(kind: str, system: str, scenario: Scenario) -> list[tuple[str, str]]:
    # The date is the scenario's, so that a second run writes the same bytes.
    return [
        (f"{3.05:9.2f}{'':11}{kind:20}{system}", "RINEX VERSION / TYPE"),
        (f"{'ionowatch simulate':40}{scenario.start:%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"),
        (NOTICE, "COMMENT"),
        (f"Seed {scenario.seed}", "COMMENT"),
    ]


def _header(lines: list[tuple[str, str]]) -> str:
    return "".join(f"{content:60}{label}\n" for content, label in [*lines, ("", "END OF HEADER")])


def _glonass_lines(orbits: Orbits) -> Iterator[tuple[str, str]]:
    channels = dict(orbits.glonass[["satellite", "channel"]].tolist())
    slots = [f"{NAMES[satellite]} {channel:2d} " for satellite, channel in channels.items()]
    for first in range(0, len(slots), 8):
        yield f"{'' if first else len(slots):>3} {''.join(slots[first : first + 8])}", "GLONASS SLOT / FRQ #"
    if slots:
        yield "".join(f" {code} {0:8.3f}" for code in ("C1C", "C1P", "C2C", "C2P")), "GLONASS COD/PHS/BIS"


def _ephemeris(record: Any) -> str:
    name = str(NAMES[record["satellite"]])
    toe_ms = int(record["gps_ms"]) - (BEIDOU_LAG_MS if name[0] == "C" else 0)
    week, toe_s = divmod(toe_ms // SECOND_MS, WEEK_MS // SECOND_MS)
    issue, sent_s = toe_ms // KEPLER_STEP_MS % 32, toe_s - KEPLER_STEP_MS // SECOND_MS // 2
    # The fields that follow IDOT. Galileo's 517 names I/NAV as the source.
    ending = {
        "G": (1, week, 0, 2.0, 0, 0, issue, sent_s, 4),
        "E": (517, week, 0, 3.12, 0, 0, 0, sent_s),
        "C": (0, week - _BEIDOU_FIRST_WEEK, 0, 2.0, 0, 0, 0, sent_s, issue),
        "J": (2, week, 1, 2.0, 0, 0, issue, sent_s, 0),
    }[name[0]]
    before_toe = (record[field] for field in ("crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a"))
    after_toe = (
        record[field] for field in ("cic", "omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot")
    )
    return _record(name, toe_ms, [0, 0, 0, issue, *before_toe, toe_s, *after_toe, *ending])


def _state_vector(record: Any) -> str:
    # tb is a quarter hour of UTC, so what lies beyond the quarter hour is the leap seconds.
    utc_ms = int(record["gps_ms"] - record["gps_ms"] % (15 * MINUTE_MS))
    values: list[float | None] = [0, 0, (utc_ms - 15 * MINUTE_MS) % WEEK_MS / SECOND_MS]
    vectors = (record["position_m"], record["velocity_m_per_s"], record["acceleration_m_per_s2"])
    for axis, last in enumerate((0, record["channel"], 0)):  # health, channel and age
        values += [*(vector[axis] / 1000 for vector in vectors), last]
    values += [None, _UNKNOWN_DELAY_S, _UNKNOWN_ACCURACY, None]
    return _record(str(NAMES[record["satellite"]]), utc_ms, values)


def _record(name: str, clock_ms: int, values: list[float | None]) -> str:
    numbers = (" " * 19 if value is None else f"{value:19.12E}" for value in values)
    fields = [f"{calendar(clock_ms):%Y %m %d %H %M %S}", *numbers]
    lines = ("".join(fields[first : first + 4]) for first in range(0, len(fields), 4))
    return f"{name} " + "\n    ".join(lines) + "\n"
