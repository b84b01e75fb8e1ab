"""ISMR files as an input: the receiver's own indices, and where it stood."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import Position, from_geodetic, pierce_sky_deg, rounded_sky_deg, sky_deg
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.satellites import PER_SYSTEM, SYSTEMS
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.blocks import Observations, Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.ismr import IsmrRows, parse_ismr
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.lines import Warn
from ionowatch.pipeline.ingest.reader import HeaderSite
from ionowatch.pipeline.ingest.sources import InputFile
from ionowatch.support.arrays import Floats

MAX_BYTES = 128 * 2**20  # a day of four systems is 20 MB
# The receiver's filter of the phase rings for four minutes after each new lock. The others need their minute.
PHASE_LOCK_S, LOCK_S = 240, 60
SHORT_LOCK, CLOCK = "the lock was too short", "the receiver's clock is noisy"

_SAMPLE_ROWS, _MIN_SATELLITES = 600, 4
_MAX_MISFIT_DEG = 1.5  # the angles are in whole degrees, and are of any moment in their minute


class IsmrReader:
    """Reads an ISMR file, which has indices and neither observations nor orbits."""

    format = "ISMR"
    site: HeaderSite | None = HeaderSite("", None, False, 0)

    def __init__(self, source: InputFile, warn: Warn) -> None:
        self._source, self._warn = source, warn

    def observations(self) -> Iterator[Observations]:
        return iter(())

    def orbits(self) -> Orbits:
        return Orbits()

    def rows(self) -> IsmrRows:
        try:
            rows, bad_lines = parse_ismr(self._source.text(MAX_BYTES, self._warn_of_cut))
        except InputError as fault:
            raise InputError(f"{self._source}: {fault}") from None
        if bad_lines:
            self._warn(
                f"{self._source}, line {bad_lines[0]}: it is not a row of ISMR. "
                f"Such lines are left out ({len(bad_lines):,} in all), and the others are used."
            )
        if count := np.count_nonzero(is_off := rows.gps_ms % MINUTE_MS != 0):
            self._warn(f"{self._source}: rows that don't end a whole minute are left out, {count:,} in all.")
        rows = rows[~is_off].in_order()
        if not len(rows):
            raise InputError(f"{self._source}: it has no row of a satellite that gives indices.")
        return rows

    def _warn_of_cut(self, cause: str) -> None:
        self._warn(f"{self._source}: {cause}. What comes before is used. Fetch the file again for the rest.")


@dataclass(frozen=True)
class IsmrFile:
    """An ISMR file, with its station, its span and some of its rows."""

    source: InputFile
    station: str
    first_ms: int
    last_ms: int
    sample: IsmrRows = field(compare=False, repr=False)

    @classmethod
    def of(cls, source: InputFile, station: str, rows: IsmrRows) -> "IsmrFile":
        chosen = np.unique(np.linspace(0, len(rows) - 1, _SAMPLE_ROWS).astype(np.int64))
        return cls(source, station, int(rows.gps_ms[0]), int(rows.gps_ms[-1]), rows[chosen])


def receiver_values(
    rows: IsmrRows,
    position_m: Position,
    settings: Settings,
    names: Sequence[str],
    left_out: Counter[tuple[str, str]],
) -> Values:
    """Select the sound values above the mask. `left_out` counts the others, by index and reason.

    A lock time that the file lacks is no reason.
    """
    is_chosen = np.isin(rows.satellite // PER_SYSTEM, [SYSTEMS.index(letter) for letter in settings.systems])
    is_seen = is_chosen & (rows.elevation_deg >= settings.mask) & ~np.isnan(rows.azimuth_deg)
    sky = rounded_sky_deg(
        pierce_sky_deg(position_m, rows.elevation_deg, rows.azimuth_deg, settings.shell_height_km)
    )
    columns = {
        "receiver_s4": (rows.s4, {SHORT_LOCK: rows.lock_s < LOCK_S}),
        "receiver_phi60": (
            rows.phi60_rad,
            {CLOCK: rows.has_clock_noise(), SHORT_LOCK: rows.lock_s < PHASE_LOCK_S},
        ),
        "receiver_tec": (rows.tec_tecu, {SHORT_LOCK: np.fmin(rows.lock_s, rows.second_lock_s) < LOCK_S}),
    }
    blocks = []
    for name, (value, faults) in columns.items():
        kept = is_seen & ~np.isnan(value) & (name in names)
        for reason, is_unsound in faults.items():
            left_out[name, reason] += int(np.count_nonzero(kept & is_unsound))
            kept &= ~is_unsound
        ones = np.ones(np.count_nonzero(kept), np.int64)
        keys = rows.gps_ms[kept], rows.satellite[kept], ones * INDEX_NUMBERS[name]
        blocks.append(Values(*keys, ones * 60, value[kept].round(6), ones, ones * 60.0, sky[kept]))
    return Values.in_order(blocks)


def position_by_angles(rows: IsmrRows, orbits: Orbits) -> Position | None:
    """Find the place from which the satellites stand where the rows say, to a few kilometres."""
    satellites_m = orbits.positions_m(rows.satellite, rows.gps_ms)
    is_known = ~np.isnan(satellites_m[:, 0] + rows.azimuth_deg) & (rows.elevation_deg > 0)
    rows, satellites_m = rows[is_known], np.ascontiguousarray(satellites_m[is_known])
    if len(np.unique(rows.satellite)) < _MIN_SATELLITES:
        return None
    across = np.cos(np.radians(rows.elevation_deg))

    def misfit_deg(guess: Floats) -> Floats:
        """The last two of `guess` take up a receiver's habit of rounding its angles down."""
        sky = sky_deg(from_geodetic(guess[0], guess[1]), satellites_m, 350)
        turn_deg = (sky[:, 1] - rows.azimuth_deg - guess[3] + 180) % 360 - 180
        return np.concatenate([sky[:, 0] - rows.elevation_deg - guess[2], turn_deg * across])

    starts = (np.array([lat, lon, 0.0, 0.0]) for lat in range(-80, 81, 20) for lon in range(-180, 180, 20))
    guess = min(starts, key=lambda start: float(np.abs(misfit_deg(start)).mean()))
    for _ in range(12):
        misfit = misfit_deg(guess)
        slopes = np.column_stack([(misfit_deg(guess + step) - misfit) / 1e-3 for step in 1e-3 * np.eye(4)])
        fits = np.abs(misfit) <= max(_MAX_MISFIT_DEG, 3 * np.median(np.abs(misfit)))
        guess = guess - np.linalg.lstsq(slopes[fits], misfit[fits])[0]
    is_sound = np.percentile(np.abs(misfit_deg(guess)), 80) < _MAX_MISFIT_DEG > math.hypot(*guess[2:])
    return from_geodetic(round(float(guess[0]), 2), round(float(guess[1]), 2)) if is_sound else None
