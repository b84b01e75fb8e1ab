"""Tables of windows, which the families of indices share."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ionowatch.gnss.geometry import AZIMUTH, ELEVATION, IPP_LAT, IPP_LON, SKY_COLUMNS, turned_deg
from ionowatch.model.blocks import IndexSamples
from ionowatch.model.declare_index import Index
from ionowatch.model.stack import Stack
from ionowatch.model.stage import Stateful
from ionowatch.support.arrays import Floats, Ints
from ionowatch.support.kernel import kernel

Ends = Callable[[Index], Ints]  # the times, in order, at which windows of an index are due

# The columns of a table of windows, which is in order of the first three. MEMBER is a station's place in its
# cohort. Reals hold the whole numbers exactly, and one array goes in and out of a kernel sooner than six.
MEMBER, END, SATELLITE, SAMPLES, SAMPLING, SKY = range(6)
WIDTH = SKY + len(SKY_COLUMNS)

# A count of samples, the sums of their SKY_COLUMNS, and the last azimuth and longitude.
SkySums = tuple[float, float, float, float, float, float, float]
NO_SKY: SkySums = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class WindowValues(NamedTuple):
    """One index's windows, and its value for each."""

    of: Index
    windows: Floats
    value: Floats  # NaN for a window that gives none


class Family(Stateful, Protocol):
    """One station's indices that are made of the same samples.

    It is worked on in a cohort: stations with the same settings and the same epochs. Their windows go into
    one table, so that each formula runs once for all.
    """

    @classmethod
    def add(cls, cohort: Sequence[Self], pieces: Stack[IndexSamples], closed_ms: int) -> None:
        """Take each member's next rows. Taking them again changes nothing.

        No window that ends by `closed_ms` will be asked for.
        """

    @classmethod
    def values(cls, cohort: Sequence[Self], ends: Ends) -> Iterator[WindowValues]:
        """Compute each index for the windows that end at the times which `ends` gives."""


def min_samples(index: Index, full: int) -> int:
    """The number of samples that a window needs, if a full one has `full`."""
    return max(math.ceil(index.least_share * full - 1e-9), 1)


@kernel
def set_window(
    windows: Floats, row: int, member: int, end_ms: int, satellite: int, sampling_s: float, sky: SkySums
) -> None:
    """Fill a row of a table of windows. It has as many samples as `sky`, and no place if that has none."""
    windows[row, MEMBER], windows[row, END], windows[row, SATELLITE] = member, end_ms, satellite
    windows[row, SAMPLES], windows[row, SAMPLING] = sky[0], sampling_s
    _set_mean(windows, row, SKY, sky)


@kernel
def add_sky(sums: SkySums, elevation: float, azimuth: float, lat: float, lon: float) -> SkySums:
    """Add a sample's geometry, in degrees, to the sums of those before it."""
    azimuth, lon = _near(azimuth, sums[5]), _near(lon, sums[6])
    return sums[0] + 1, sums[1] + elevation, sums[2] + azimuth, sums[3] + lat, sums[4] + lon, azimuth, lon


@kernel
def mean_sky(sky_deg: Floats, rows: Ints) -> Floats:
    """The mean geometry of each window, whose samples are those `rows` of `sky_deg`. −1 is no sample."""
    found = np.empty((len(rows), sky_deg.shape[1]))
    for window in range(len(rows)):
        sums = NO_SKY
        for sample in range(rows.shape[1]):
            row = rows[window, sample]
            if row >= 0:
                sums = add_sky(sums, sky_deg[row, 0], sky_deg[row, 1], sky_deg[row, 2], sky_deg[row, 3])
        _set_mean(found, window, 0, sums)
    return found


@kernel
def _set_mean(table: Floats, row: int, first: int, sums: SkySums) -> None:
    size, elevation, azimuth, lat, lon = sums[:5]
    table[row, first + ELEVATION], table[row, first + AZIMUTH] = elevation / size, turned_deg(azimuth / size)
    table[row, first + IPP_LAT], table[row, first + IPP_LON] = lat / size, turned_deg(lon / size + 180) - 180


@kernel
def _near(angle_deg: float, last_deg: float) -> float:
    """The angle, moved by whole turns to lie beside the last."""
    if abs(angle_deg - last_deg) > 180:
        return float(angle_deg - 360 * np.rint((angle_deg - last_deg) / 360))
    return angle_deg
