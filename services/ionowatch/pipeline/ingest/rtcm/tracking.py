"""Turns epochs of messages into observations, with what is remembered of each satellite and signal."""

import math
from typing import Any

import numpy as np

from ionowatch.gnss.constants import LIGHT_M_PER_S
from ionowatch.gnss.satellites import PER_SYSTEM, SATELLITE_LIMIT
from ionowatch.gnss.signals import NO_CHANNEL, NO_SIGNAL, SIGNALS, carrier_hz
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK, Observations
from ionowatch.pipeline.ingest.rtcm.legacy import read_legacy
from ionowatch.pipeline.ingest.rtcm.messages import CELL, CELLS, GPS_MS, LAYOUT, LEGACY, START, STOP, SYSTEM
from ionowatch.pipeline.ingest.rtcm.msm import read_msm
from ionowatch.pipeline.ingest.rtcm.timeline import Epoch
from ionowatch.support.arrays import Floats, Ints, Records, Text, sparse_zeros
from ionowatch.support.kernel import kernel

_SATELLITE = np.dtype(
    [
        ("msm_ms", "i8"),  # when it was last in an MSM
        ("msm_step_ms", "i8"),
        ("msm_only_ms", "i8"),  # until when its legacy observations are passed over
        ("legacy_ms", "i8"),
        ("legacy_step_ms", "i8"),
        ("is_msm_slower", "i1"),  # by habit, and not for a lost message
        ("channel", "i1"),
        ("channel_observed", "i1"),  # whether that came with observations
    ]
)
# A signal, at the last epoch at which it had a phase.
_TRACK = np.dtype(
    [
        ("gps_ms", "i8"),
        ("ahead_cycles", "f4"),  # phase less code, which only has to tell a rollover
        ("lock_ms", "i4"),
        ("station", "i2"),
        ("layout", "i1"),
        ("channel", "i1"),
    ]
)

_MAX_SATELLITES = 64  # of a system
_ROLLOVER_CYCLES = 1500
_MSM_WAIT_STEPS = 3
_SLOWER = 3  # an MSM with this many times the legacy step, twice in a row, is sent at a lower rate
_SHORTEST_MSM_WAIT_MS, _LONGEST_MSM_WAIT_MS = 10 * SECOND_MS, 180 * SECOND_MS


class Tracker:
    """Turns epochs into observations, and tracks each signal's lock and each GLONASS channel."""

    def __init__(self) -> None:
        self._satellites = np.zeros(SATELLITE_LIMIT, _SATELLITE)
        self.channels: Ints = self._satellites["channel"]
        self.channels[:], self.channel_news = NO_CHANNEL, 0  # the latter counts their changes
        self._tracks = sparse_zeros((len(SIGNALS), _MAX_SATELLITES + 1), _TRACK)

    def lacks_channel(self, satellite: int, channel: int) -> bool:
        """Whether an ephemeris's channel is news. One that came with the observations outranks it."""
        known = self._satellites[satellite]
        return channel not in (NO_CHANNEL, known["channel"]) and not known["channel_observed"]

    def set_channel(self, satellite: int, channel: int) -> None:
        self.channels[satellite], self.channel_news = channel, self.channel_news + 1

    def observe(self, text: Text, headers: Ints) -> Observations | None:
        """Decode the dated messages into one block, or return None if they hold no usable signal."""
        whole, channel, marks, reals, has_news = _observe(text, headers, self._satellites, self._tracks)
        self.channel_news += has_news
        columns = whole[0], whole[1], channel, marks[0], reals[0], reals[1], reals[2], marks[1]
        return Observations.of_columns(columns) if len(channel) else None


def table_of(epochs: list[Epoch]) -> tuple[Text, Ints]:
    """Join the epochs' payloads, and make the table of their headers."""
    payloads, rows, stop = [], [], 0
    for epoch in epochs:
        for message in epoch.messages:
            payloads.append(payload := message.payload)
            rows.append((stop, stop := stop + len(payload), *message[:-1], epoch.gps_ms))
    return np.frombuffer(b"".join(payloads), np.uint8), np.array(rows, np.int64)


@kernel
def _observe(
    text: Text, headers: Ints, satellites: Records, tracks: Records
) -> tuple[Ints, Ints, Ints, Floats, bool]:
    """Give the columns of Observations, gathered by their type, and whether a channel has changed."""
    cells = read_cells(text, headers)
    rows, columns, count, width, has_news = _arrange(cells, satellites)
    whole, channel = np.empty((2, count), np.int64), np.empty(count, np.int8)
    marks, reals = np.empty((2, count, width), np.uint8), np.empty((3, count, width))
    _fill(
        cells,
        rows,
        columns,
        tracks,
        (whole[0], whole[1], channel, marks[0], reals[0], reals[1], reals[2], marks[1]),
    )
    return whole, channel, marks, reals, has_news


@kernel
def read_cells(text: Text, headers: Ints) -> Records:
    """All cells of the dated messages, in the order sent."""
    count = first = 0
    for row in range(len(headers)):
        count += headers[row, CELLS] if headers[row, GPS_MS] > 0 else 0
    found = np.empty(count, CELL)
    for row in range(len(headers)):
        if headers[row, GPS_MS] > 0 and headers[row, CELLS]:
            payload, layout = text[headers[row, START] : headers[row, STOP]], headers[row, LAYOUT]
            cells, first = found[first : first + headers[row, CELLS]], first + headers[row, CELLS]
            if layout == LEGACY:
                read_legacy(payload, headers[row, SYSTEM], cells)
            else:
                read_msm(payload, headers[row, SYSTEM], layout, cells)
            for place in range(len(cells)):
                cells[place].gps_ms, cells[place].layout = headers[row, GPS_MS], layout
    return found


@kernel
def _arrange(cells: Records, satellites: Records) -> tuple[Ints, Ints, int, int, bool]:
    """Give each cell its row or −1, and its column. Then come the block's shape, and any news of channels."""
    rows, columns = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
    widths, row_of = np.empty(SATELLITE_LIMIT, np.int64), np.empty(SATELLITE_LIMIT, np.int64)
    taken = np.empty((SATELLITE_LIMIT, 32), np.int64)  # the cell in each column
    first, count, width, has_news = 0, 0, 0, False
    while first < len(cells):
        stop = first
        while stop < len(cells) and cells[stop].gps_ms == cells[first].gps_ms:
            has_news |= _note(satellites[cells[stop].satellite], cells[stop])
            stop += 1
        widths[:] = 0
        for at in range(first, stop):
            cell, column = cells[at], 0
            satellite, rows[at] = cell.satellite, -1
            if not _is_wanted(satellites[satellite], cell):
                continue
            cell.channel = satellites[satellite].channel
            while column < widths[satellite] and cells[taken[satellite, column]].signal != cell.signal:
                column += 1
            if column == widths[satellite]:
                widths[satellite] += 1
            elif cells[taken[satellite, column]].layout > cell.layout:
                continue
            else:
                rows[taken[satellite, column]] = -1
            rows[at], columns[at], taken[satellite, column] = 0, column, at
        for satellite in range(SATELLITE_LIMIT):
            row_of[satellite] = count
            count, width = count + (widths[satellite] > 0), max(width, widths[satellite])
        for at in range(first, stop):
            if rows[at] == 0:
                rows[at] = row_of[cells[at].satellite]
        first = stop
    return rows, columns, count, width, has_news


@kernel
def _note(satellite: Any, cell: Any) -> bool:
    """Note a cell in its satellite's record, and return whether it has brought another channel."""
    has_news = cell.channel != NO_CHANNEL and cell.channel != satellite.channel
    if cell.channel != NO_CHANNEL:
        satellite.channel, satellite.channel_observed = cell.channel, 1
    if cell.layout == LEGACY and cell.gps_ms > satellite.legacy_ms:
        satellite.legacy_step_ms, satellite.legacy_ms = cell.gps_ms - satellite.legacy_ms, cell.gps_ms
    if cell.layout != LEGACY and cell.gps_ms > satellite.msm_ms:
        step_ms = cell.gps_ms - satellite.msm_ms if satellite.msm_ms else 0
        if step_ms and step_ms == satellite.msm_step_ms:
            legacy_step_ms = max(satellite.legacy_step_ms, SECOND_MS)
            satellite.is_msm_slower = satellite.legacy_ms > 0 and step_ms >= _SLOWER * legacy_step_ms
        satellite.msm_step_ms, satellite.msm_ms = step_ms, cell.gps_ms
    return bool(has_news)


@kernel
def _is_wanted(satellite: Any, cell: Any) -> bool:
    """Whether a cell is to be used.

    Where a stream sends both families, legacy is not used even while an MSM or two are missing. But
    where it sends MSM at a lower rate, MSM is not used for as long as legacy comes.
    """
    if satellite.is_msm_slower and cell.gps_ms - satellite.legacy_ms <= _SHORTEST_MSM_WAIT_MS:
        if cell.layout != LEGACY:
            return False
    elif cell.layout == LEGACY:
        if satellite.msm_ms == cell.gps_ms:
            wait_ms = max(_MSM_WAIT_STEPS * satellite.msm_step_ms, _SHORTEST_MSM_WAIT_MS)
            satellite.msm_only_ms = cell.gps_ms + min(wait_ms, _LONGEST_MSM_WAIT_MS)
        if cell.gps_ms <= satellite.msm_only_ms:
            return False
    return cell.signal != NO_SIGNAL and not (math.isnan(cell.code_m) and math.isnan(cell.phase_m))


@kernel
def _fill(
    cells: Records,
    rows: Ints,
    columns: Ints,
    tracks: Records,
    block: tuple[Ints, Ints, Ints, Ints, Floats, Floats, Floats, Ints],
) -> None:
    gps_ms, satellite, channel, signal, phase_cycles, code_m, cn0_dbhz, lock = block
    for row in range(len(gps_ms)):
        for column in range(signal.shape[1]):
            phase_cycles[row, column] = code_m[row, column] = cn0_dbhz[row, column] = math.nan
            signal[row, column] = lock[row, column] = 0
    for at in range(len(cells)):
        cell, row, column = cells[at], rows[at], columns[at]
        if row < 0:
            continue
        gps_ms[row], satellite[row], channel[row] = cell.gps_ms, cell.satellite, cell.channel
        signal[row, column], code_m[row, column] = cell.signal, cell.code_m
        cn0_dbhz[row, column] = cell.cn0_dbhz
        if not math.isnan(cell.phase_m):
            phase_cycles[row, column], lost = _follow(tracks[cell.signal, cell.satellite % PER_SYSTEM], cell)
            lock[row, column] = LOST_LOCK * lost + HALF_CYCLE * cell.half_cycle


@kernel
def _follow(track: Any, cell: Any) -> tuple[float, bool]:
    """Move a track on to `cell`. Returns the phase in cycles, and whether it may have slipped."""
    lost = track.gps_ms > 0 and _is_broken(track, cell)
    cycles_per_m = carrier_hz(cell.signal, cell.channel) / LIGHT_M_PER_S
    phase_cycles = cell.phase_m * cycles_per_m
    if cell.layout == LEGACY:
        code_cycles = cell.base_m * cycles_per_m
        if track.gps_ms > 0 and not lost:
            behind_cycles = track.ahead_cycles - (phase_cycles - code_cycles)
            phase_cycles += _ROLLOVER_CYCLES * np.rint(behind_cycles / _ROLLOVER_CYCLES)
        track.ahead_cycles = phase_cycles - code_cycles
    track.gps_ms, track.lock_ms, track.station = cell.gps_ms, cell.lock_ms, cell.station
    track.layout, track.channel = cell.layout, cell.channel
    return phase_cycles, lost


@kernel
def _is_broken(track: Any, cell: Any) -> bool:
    """Whether the phase may have slipped since the track's last one.

    Lock must be known to reach back to the last phase, and that phase must be of the same kind.
    """
    return bool(
        cell.lock_ms < cell.gps_ms - track.gps_ms
        or (cell.layout == track.layout and cell.lock_ms < track.lock_ms)
        or (cell.layout == LEGACY) != (track.layout == LEGACY)
        or cell.channel != track.channel
        or cell.station != track.station
    )
