"""Broadcast orbits from RINEX 2, 3 and 4 navigation files."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss import glonass, kepler
from ionowatch.gnss.satellites import BEIDOU, GLONASS, NAMES, PER_SYSTEM, SATELLITE_LIMIT
from ionowatch.gnss.signals import HIGHEST_CHANNEL, LOWEST_CHANNEL, NO_CHANNEL
from ionowatch.gnss.time import BEIDOU_LAG_MS, NO_TIME, SECOND_MS, WEEK_MS, to_gps_ms
from ionowatch.pipeline.ingest.fields import BLANK, NO_SATELLITE, clocks_ms, numbers, satellites_at
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.rinex.header import VERSION, Header, read_header
from ionowatch.support.arrays import Flags, Floats, Ints, Records, Text

_FIELD = 19
_KEPLER_LINES, _GLONASS_LINES = 7, 4  # the least that a record has; writers leave out the spare ones
_LONGEST_RECORD = 100

# RINEX 2 has a file for each system, and says which in the place of the file's type.
_SYSTEM_OF_KIND = {"G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "Q": "J"}
# In RINEX 4's civil messages the field of toe holds another time, and toe is the record's epoch.
_CIVIL_MESSAGES = (b"CNAV", b"CNV1", b"CNV2", b"CNV3")
_GLONASS_CDMA_MESSAGES = (b"L1OC", b"L3OC")


def read_navigation(lines: Lines, header: Header) -> Iterator[Records]:
    """Read tables of KEPLER and STATE_VECTOR records. SBAS, NavIC and all but ephemerides are passed over."""
    while True:
        grid = lines.grid(80)
        next_header = np.flatnonzero(_text(grid, 60, 80) == VERSION.encode())
        grid = grid[: next_header[0]] if len(next_header) else grid
        rows = np.flatnonzero((grid != BLANK).any(axis=1))
        opens = grid[rows, 0] == ord(">") if header.version >= 4 else (grid[rows, :2] != BLANK).any(axis=1)
        heads = np.flatnonzero(opens)

        stop = len(grid)
        if not (lines.ended or len(next_header)) and len(heads) and stop - rows[heads[-1]] < _LONGEST_RECORD:
            stop, rows, heads = rows[heads[-1]], rows[: heads[-1]], heads[:-1]
        tables, damaged = _read_records(grid[rows], heads, header)
        for row in rows[heads[damaged]]:
            lines.warn(lines.number(lines.at + row), "the record is damaged or cut short, and is left out.")
        yield from _plausible(tables, partial(lines.warn, lines.number(lines.at)))

        lines.at += stop
        if len(next_header):
            try:
                header = read_header(lines)
            except InputError:
                return lines.warn_of_end("a joined header is incomplete")
            if header.kind == "O":
                return lines.warn(lines.number(lines.at), "observations start here, and are left out.")
        elif not lines.more():
            return lines.warn_of_end("") if lines.damage else None


def _plausible(tables: list[Records], warn: Callable[[str], None]) -> Iterator[Records]:
    """Leave out the records that hold no possible orbit. Sound files have a few, so only many are named."""
    for table, is_plausible in zip(tables, (kepler.is_plausible, glonass.is_plausible), strict=True):
        sound, system = is_plausible(table), table["satellite"] // PER_SYSTEM
        for number in np.unique(system[~sound]).tolist():
            refused = table["satellite"][~sound & (system == number)]
            if len(refused) >= 3 and 2 * len(refused) > np.count_nonzero(system == number):
                names = ", ".join(NAMES[np.unique(refused)])
                warn(f"the records of {names} hold no possible orbit, and are refused.")
        yield table[sound]


def _read_records(grid: Text, heads: Ints, header: Header) -> tuple[list[Records], Flags]:
    lengths = np.diff(heads, append=len(grid))
    message, wanted = np.zeros(len(heads), "S4"), np.ones(len(heads), bool)
    if header.version >= 4:
        message = _text(grid[heads], 10, 14)
        wanted = (_text(grid[heads], 2, 5) == b"EPH") & ~np.isin(message, _GLONASS_CDMA_MESSAGES)
        heads, lengths = np.minimum(heads + 1, len(grid) - 1), lengths - 1
    elif header.version < 3:
        letter = _SYSTEM_OF_KIND.get(header.kind, header.system if header.system in set("REJC") else "G")
        grid = _as_rinex_3(grid, heads, letter)

    satellite = satellites_at(grid, heads, 0)
    clock_ms = clocks_ms(grid, heads, 3, *((8, 23) if header.version >= 3 else (6, 23)))
    is_glonass = satellite // PER_SYSTEM == GLONASS
    wanted &= satellite < SATELLITE_LIMIT
    whole = (lengths >= np.where(is_glonass, _GLONASS_LINES, _KEPLER_LINES)) & (clock_ms != NO_TIME)
    whole &= wanted & (satellite != NO_SATELLITE)

    tables = []
    for chosen, count, needed, build in (
        (whole & ~is_glonass, 5, [*range(1, 17)], _kepler),
        (whole & is_glonass, 3, [0, 1, 2, 4, 5, 6, 8, 9, 10], _state_vectors),
    ):
        at = np.flatnonzero(chosen)
        fields = np.hstack([numbers(grid, heads[at] + 1 + line, 4, _FIELD, 4) for line in range(count)])
        whole[at] = sound = np.isfinite(fields[:, needed]).all(axis=1)
        at, fields = at[sound], fields[sound]
        fields = np.hstack([fields, numbers(grid, heads[at], 23, _FIELD, 1)])  # the clock comes last
        tables.append(build(satellite[at], clock_ms[at], fields, np.isin(message[at], _CIVIL_MESSAGES)))
    return tables, wanted & ~whole


def _as_rinex_3(grid: Text, heads: Ints, letter: str) -> Text:
    """Shift RINEX 2 records to the columns of RINEX 3.

    They lack the system's letter, so they stand one to the left.
    """
    moved = np.hstack([np.full((len(grid), 1), BLANK, np.uint8), grid[:, :-1]])
    moved[heads, 0] = ord(letter)
    lettered = heads[grid[heads, 0] >= ord("A")]  # as RINEX 2.12 has it for QZSS
    moved[lettered, :] = grid[lettered]
    for line in range(1, _KEPLER_LINES):
        rows = lettered[lettered + line < len(grid)] + line
        moved[rows] = grid[rows]
    return moved


def _kepler(satellite: Ints, toc_ms: Ints, fields: Floats, civil: Flags) -> Records:
    table = np.zeros(len(satellite), kepler.KEPLER)
    for name, values in zip(kepler.ELEMENTS, np.delete(fields[:, 1:17], 7, axis=1).T, strict=True):
        table[name] = values
    # Writers disagree on the week's number, so toe is taken in the week that is nearest the epoch.
    toe_ms = np.rint(fields[:, 8] % (WEEK_MS / SECOND_MS) * SECOND_MS).astype(np.int64)
    ahead_ms = np.where(civil, 0, (toe_ms - toc_ms + WEEK_MS // 2) % WEEK_MS - WEEK_MS // 2)
    table["satellite"], table["clock_s"] = satellite, fields[:, -1]
    table["gps_ms"] = toc_ms + ahead_ms + BEIDOU_LAG_MS * (satellite // PER_SYSTEM == BEIDOU)
    return table


def _state_vectors(satellite: Ints, utc_ms: Ints, fields: Floats, civil: Flags) -> Records:
    table = np.zeros(len(satellite), glonass.STATE_VECTOR)
    table["satellite"], table["gps_ms"] = satellite, to_gps_ms(utc_ms, "UTC")
    for column, name in enumerate(("position_m", "velocity_m_per_s", "acceleration_m_per_s2")):
        table[name] = 1000 * fields[:, column:12:4]
    table["clock_s"] = fields[:, -1]
    channel = np.where(fields[:, 7] > 128, fields[:, 7] - 256, fields[:, 7])  # some write it as a byte
    table["channel"] = np.where(
        (channel >= LOWEST_CHANNEL) & (channel <= HIGHEST_CHANNEL), channel, NO_CHANNEL
    )
    return table


def _text(grid: Text, start: int, stop: int) -> Records:
    return np.ascontiguousarray(grid[:, start:stop]).view(f"S{stop - start}")[:, 0]
