"""The points that one station's day puts on the maps of an index."""

import numpy as np

from ionowatch.gnss.geometry import IPP_LAT, IPP_LON
from ionowatch.gnss.satellites import NAMES
from ionowatch.gnss.time import DAY_MS, SECOND_MS
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import MINUTE_SERIES, Index
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.tables import NO_CALIBRATION, Tec
from ionowatch.support.arrays import Ints, Records

SCINTILLATION_STEP_S = 300  # Pereira and Camargo, section 3.1

# A value; a pierce point behind a station's value; a satellite that slipped and left no value.
MEASURED, SIGHTED, LOST = range(3)

# `step` counts from the start of the day.
SAMPLE = np.dtype(
    [("step", "i2"), ("kind", "i1"), ("station", "i4"), ("lat_deg", "f4"), ("lon_deg", "f4"), ("value", "f8")]
)


def step_s(index: Index) -> int:
    return SCINTILLATION_STEP_S if index.series in MINUTE_SERIES else index.window_s


def companion(index: Index) -> str:
    """The index that gives this one's maps their marks: SIGHTED for a station's index, and else LOST."""
    if not index.per_station:
        return "slips"
    return "fp" if index.series == "detrended_rot" else "roti"


def samples_of(values: Values, index: Index, station: int, place_deg: tuple[float, float] | None) -> Records:
    """Convert a station's day into SAMPLE records. A place that isn't known is NaN."""
    own, others = (
        values[(values.index == INDEX_NUMBERS[name]) & np.isfinite(values.value)]
        for name in (index.name, companion(index))
    )
    own = _highest(own, index)
    measured = _samples(own, index, MEASURED, station)
    if index.per_station:
        measured["lat_deg"], measured["lon_deg"] = place_deg or (np.nan, np.nan)
        return np.concatenate([measured, _samples(others, index, SIGHTED, station)])
    lost = _highest(others[~np.isin(_links(others, index), _links(own, index))], index)
    return np.concatenate([measured, _samples(lost, index, LOST, station)])


def calibrated(rows: Tec) -> Tec:
    return rows[(rows.calibration != NO_CALIBRATION) & np.isfinite(rows.vtec_tecu)]


def tec_samples(rows: Tec, index: Index, station: int) -> Records:
    """Convert calibrated TEC into SAMPLE records: each satellite's mean in each step, at its middle row."""
    links = _links(rows, index)
    order = np.argsort(links, kind="stable")
    _, firsts, counts = np.unique(links[order], return_index=True, return_counts=True)
    found = _samples(rows[order[firsts + counts // 2]], index, MEASURED, station)
    found["value"] = np.add.reduceat(rows.vtec_tecu[order], firsts) / counts
    return found


def _steps(rows: Values | Tec, index: Index) -> Ints:
    return rows.start_ms % DAY_MS // (SECOND_MS * step_s(index))


def _links(rows: Values | Tec, index: Index) -> Ints:
    """One number for each satellite in each step."""
    return _steps(rows, index) * len(NAMES) + rows.satellite


def _highest(rows: Values, index: Index) -> Values:
    """Keep each satellite's highest window in each step, so that a mean can't hide a short burst."""
    links = _links(rows, index)
    order = np.lexsort([rows.value, links])
    return rows[order[np.diff(links[order], append=-1) != 0]]


def _samples(rows: Values | Tec, index: Index, kind: int, station: int) -> Records:
    found = np.empty(len(rows), SAMPLE)
    found["step"], found["kind"], found["station"] = _steps(rows, index), kind, station
    found["lat_deg"], found["lon_deg"] = rows.sky_deg[:, IPP_LAT], rows.sky_deg[:, IPP_LON]
    found["value"] = rows.value if kind == MEASURED and isinstance(rows, Values) else np.nan
    return found
