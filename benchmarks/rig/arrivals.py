"""Sets the warnings for a place against the bubbles that truly arrived there in a simulated night."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ionowatch.gnss.geometry import to_geodetic
from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.forecast import PlaceForecast, StationRows
from ionowatch.simulate import Scenario, truth
from ionowatch.simulate.ionosphere import KM_PER_DEG

_UPSTREAM_KM, _ALONG_KM = 600.0, 300.0  # where a station counts as upstream: across the field, and along it
_NOTICE_MIN = (20, 35)  # how long before an arrival its warning must be issued
_WALL_KM = 100.0
_WARNINGS = ("expected", "overhead")  # the outlooks that raise an alert
_TOLERANCE_MIN = 15  # a warning is false if no bubble is overhead within this time of the expected one


class PlaceTruth:
    """The bubbles over one place, and which of their arrivals had a station upstream."""

    def __init__(
        self, scenario: Scenario, network: Sequence[StationRows], lat_deg: float, lon_deg: float
    ) -> None:
        self._minutes_ms = np.arange(scenario.start_ms, scenario.stop_ms, MINUTE_MS)
        self._covered = truth.depth_tecu(scenario, lat_deg, lon_deg, self._minutes_ms) >= truth.COVERED_TECU
        north_deg, east_deg = (
            np.array([to_geodetic(each.position_m) for each in network]) - (lat_deg, lon_deg)
        ).T
        east_km, north_km = KM_PER_DEG * east_deg * np.cos(np.radians(lat_deg)), KM_PER_DEG * north_deg
        self._arrivals = []
        for passage in truth.arrivals(scenario, lat_deg, lon_deg):
            speed, tilt_deg = truth.drift(scenario, lat_deg, lon_deg, passage.start_ms)
            cos, sin = np.cos(np.radians(tilt_deg)), np.sin(np.radians(tilt_deg))
            upstream_km = -np.sign(speed) * (east_km * cos - north_km * sin)
            along_km = abs(east_km * sin + north_km * cos)
            has_station = np.any((upstream_km >= 0) & (upstream_km <= _UPSTREAM_KM) & (along_km <= _ALONG_KM))
            # Where the place's sky was when the warning was due. A bubble may have been born since.
            back_km = 0.06 * speed * _NOTICE_MIN[0] + np.sign(speed) * np.linspace(0, _WALL_KM, 6)
            then_lat = lat_deg + back_km * sin / KM_PER_DEG
            then_lon = lon_deg - back_km * cos / KM_PER_DEG / np.cos(np.radians(lat_deg))
            then_tecu = truth.depth_tecu(
                scenario, then_lat, then_lon, passage.start_ms - _NOTICE_MIN[0] * MINUTE_MS
            )
            kinds = ["upstream", "drifted in" if then_tecu.max() >= truth.COVERED_TECU else "newborn"]
            self._arrivals.append((passage.start_ms, kinds if has_station else ["elsewhere"]))

    def judge(self, forecasts: Sequence[PlaceForecast]) -> Counter[str]:
        """Count the arrivals, the warnings and the all-clears of a night's forecasts, and those that failed.

        A spell is a run of consecutive warnings, which is what an alert's reader gets. Its first one decides.
        """
        counts = Counter[str]()
        for arrival_ms, kinds in self._arrivals:
            early = [
                each
                for each in forecasts
                if _NOTICE_MIN[0] <= (arrival_ms - each.issued_ms) / MINUTE_MS <= _NOTICE_MIN[1]
            ]
            for kind in kinds:
                counts[f"arrivals {kind}"] += 1
                counts[f"warned {kind}"] += any(each.state in _WARNINGS for each in early)
        was_warning = False
        for each in forecasts:
            if each.arrival_ms:
                is_false = not self._is_covered(each.arrival_ms, -_TOLERANCE_MIN, _TOLERANCE_MIN)
                counts.update(
                    {
                        "warnings": 1,
                        "false warnings": is_false,
                        each.state: 1,
                        f"false {each.state}": is_false,
                    }
                )
                if not was_warning:
                    counts.update({"spells": 1, "false spells": is_false})
            elif each.state == "clear":
                counts.update({"clear": 1, "false clear": self._is_covered(each.issued_ms, 0, 30)})
            was_warning = each.state in _WARNINGS
        return counts

    def _is_covered(self, gps_ms: int, from_min: int, to_min: int) -> bool:
        minutes = (self._minutes_ms - gps_ms) / MINUTE_MS
        return bool(self._covered[(minutes >= from_min) & (minutes <= to_min)].any())


def places_deg(seed: int, count: int) -> list[tuple[float, float]]:
    """Draw places from the box that the sparse network covers."""
    drawn = np.random.default_rng(seed).uniform((-14.0, -56.0), (-3.5, -39.5), (count, 2))
    return [(lat_deg, lon_deg) for lat_deg, lon_deg in drawn.tolist()]
