"""The part that measures the drift of the bubbles over one station, every 15 minutes."""

import math

import numpy as np

from ionowatch.gnss.constants import MEAN_RADIUS_M
from ionowatch.gnss.geometry import ELEVATION, IPP_LAT, IPP_LON, Position, slant_factor, to_geodetic
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS
from ionowatch.model.blocks import TEC_STEP_MS
from ionowatch.model.habitat import HEIGHT_KM, field_above
from ionowatch.model.magnetic import year_of
from ionowatch.model.settings import Settings
from ionowatch.model.stage import State
from ionowatch.model.tables import Drift
from ionowatch.pipeline.bubbles.alignment import align
from ionowatch.pipeline.bubbles.depletions import MASK_DEG
from ionowatch.pipeline.bubbles.samples import WINDOW_MS, SkySamples
from ionowatch.support.arrays import Flags, Floats, Records
from ionowatch.support.kernel import kernel

EVERY_MS, LONGEST_MS, SHORTEST_MS = 15 * MINUTE_MS, 120 * MINUTE_MS, 45 * MINUTE_MS

_MATURE_MS = 105 * MINUTE_MS
_STEPS = LONGEST_MS // TEC_STEP_MS
_SAMPLE = np.dtype(
    [("gps_ms", "i8"), ("satellite", "u2")]
    + [(name, "f4") for name in ("rot_tecu_per_min", "east_km", "north_km")]  # ROT is as if overhead
)
# Mean third differences: that of irregularities, and that at which a trace counts half. A wave has far less.
_ROUGH_TECU, _HALF_OPEN_TECU = 0.18, 0.13
_MIN_SATELLITES, _MIN_ROUGH_STEPS = 3, 10
_MIN_OPEN_STEPS = 250  # of the gate, over all satellites. Less hardly ever gives a clear drift.


class DriftMeter:
    """Keeps two hours of a night's ROT, and gives a row whenever they show a clear drift."""

    def __init__(self, settings: Settings) -> None:
        self._km_per_deg = math.radians(MEAN_RADIUS_M / 1000 + settings.shell_height_km)
        self._kept = np.empty(0, _SAMPLE)

    def push(self, samples: SkySamples, until_ms: int, position_m: Position) -> Drift:
        samples = samples[samples.searchable(position_m) & (samples.sky_deg[:, ELEVATION] >= MASK_DEG)]
        records = np.concatenate([self._kept, self._records(samples, position_m)])
        self._kept = records[records["gps_ms"] > until_ms - LONGEST_MS]
        # A quarter of an hour that ends in an outage gives none, since nobody could have known it then.
        ends_ms = np.unique(samples.gps_ms[samples.gps_ms % EVERY_MS == 0]).tolist()
        windows = (
            records["gps_ms"].searchsorted([end_ms - LONGEST_MS, end_ms], "right") for end_ms in ends_ms
        )
        return Drift.join([Drift.empty(), *(_measure(records[slice(*each)], position_m) for each in windows)])

    def save(self) -> State:
        return {"samples": self._kept.copy()}

    def restore(self, state: State) -> None:
        self._kept = state["samples"].astype(_SAMPLE)

    def _records(self, samples: SkySamples, position_m: Position) -> Records:
        records, sky_deg = np.empty(len(samples), _SAMPLE), samples.sky_deg
        lat_deg, lon_deg = to_geodetic(position_m)
        records["gps_ms"], records["satellite"] = samples.gps_ms, samples.satellite
        records["rot_tecu_per_min"] = samples.rot_30s_tecu_per_min / slant_factor(
            sky_deg[:, ELEVATION], HEIGHT_KM
        )
        east_deg = ((sky_deg[:, IPP_LON] - lon_deg + 180) % 360 - 180) * np.cos(
            np.radians(sky_deg[:, IPP_LAT])
        )
        records["east_km"] = self._km_per_deg * east_deg
        records["north_km"] = self._km_per_deg * (sky_deg[:, IPP_LAT] - lat_deg)
        return records


def _measure(window: Records, position_m: Position) -> Drift:
    """Give the row for a window that ends at its last sample, or no row."""
    end_ms = int(window["gps_ms"][-1])
    satellites, satellite = np.unique(window["satellite"], return_inverse=True)
    rot, east_km, north_km = by_step = np.full((3, len(satellites), _STEPS), np.nan)
    for cells, name in zip(by_step, ("rot_tecu_per_min", "east_km", "north_km"), strict=True):
        cells[satellite, (window["gps_ms"] - end_ms) // TEC_STEP_MS - 1] = window[name]

    third_tecu = np.pad(abs(np.diff(rot, 2)) / 2, ((0, 0), (1, 1)), constant_values=np.nan)
    roughness_tecu = running_mean(np.minimum(third_tecu, 2), 9)
    is_rough = roughness_tecu > _ROUGH_TECU
    rough = np.count_nonzero(is_rough.sum(axis=1) >= _MIN_ROUGH_STEPS)
    # The row starts when two satellites first saw irregularities, since only they carry the drift.
    first = max((is_rough.sum(axis=0) >= 2).argmax(), np.isfinite(east_km).any(axis=0).argmax())
    duration_ms = LONGEST_MS - int(first) * TEC_STEP_MS // WINDOW_MS * WINDOW_MS
    power = np.square(roughness_tecu**2)  # the fourth, or the noise of many satellites lets a wave through
    gate = running_mean(power / (power + _HALF_OPEN_TECU**4), 21).clip(min=0)
    if rough < _MIN_SATELLITES or duration_ms < SHORTEST_MS or np.nansum(gate) < _MIN_OPEN_STEPS:
        return Drift.empty()
    traces = _traces(rot, roughness_tecu, gate, np.isfinite(east_km))
    minutes = (np.ascontiguousarray(each[:, 1::2]) for each in (traces, east_km, north_km))
    traces, east_km, north_km = minutes
    declination_deg = float(field_above(position_m, year_of(end_ms)).declination_deg)
    is_young = duration_ms < _MATURE_MS
    if not (found := align(traces, east_km, north_km, declination_deg, is_young)):
        return Drift.empty()
    row = (end_ms, STATION, *np.round(found, 1), rough, duration_ms // SECOND_MS)
    return Drift(*(np.array([cell]) for cell in row))


def _traces(rot: Floats, roughness_tecu: Floats, gate: Floats, is_seen: Flags) -> Floats:
    """Band-passed ROT, high-passed TEC and the roughness, each scaled to about 1, and 0 in a smooth sky.

    The filters are centred, but see only the window, which is all in the past.
    """
    tec_tecu = np.where(is_seen, np.nancumsum(rot - running_mean(rot, 121), axis=1) / 2, np.nan)
    level = np.log(roughness_tecu + 0.05)
    weights_and_floors = (
        (running_mean(rot, 7) - running_mean(rot, 51), 0.3, 0.1),
        (tec_tecu - running_mean(tec_tecu, 81), 0.6, 0.7),
        (level - running_mean(level, 101), 0.5, 0.3),
    )
    scaled = [
        weight * trace * np.sqrt(gate / (running_mean(trace**2, 61) + floor**2))
        for trace, weight, floor in weights_and_floors
    ]
    traces: Floats = np.nan_to_num(np.stack(scaled, axis=-1))
    return traces


@kernel
def running_mean(cells: Floats, steps: int) -> Floats:
    """The mean of each row's finite cells among an odd number of steps, centred, or NaN if there is none."""
    means, width = np.empty(cells.shape), cells.shape[1]
    sums, counts = np.zeros(width + 1), np.zeros(width + 1)
    for row in range(len(cells)):
        for at in range(width):
            is_finite = math.isfinite(cells[row, at])
            sums[at + 1] = sums[at] + (cells[row, at] if is_finite else 0.0)
            counts[at + 1] = counts[at] + is_finite
        for at in range(width):
            first, stop = max(at - steps // 2, 0), min(at + steps // 2 + 1, width)
            means[row, at] = (sums[stop] - sums[first]) / (counts[stop] - counts[first])
    return means
