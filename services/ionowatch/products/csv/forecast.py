"""Writes DIR/forecast/STATION/YYYY-MM-DD.csv, which holds the forecasts that were issued on that day."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ionowatch.gnss.geometry import SKY_COLUMNS, SKY_DECIMALS
from ionowatch.gnss.satellites import NAMES
from ionowatch.model.forecast import SatelliteForecast
from ionowatch.model.results import DayKey
from ionowatch.products.csv.cells import (
    csv_line,
    decode_strictly,
    for_merging,
    parse_column,
    parse_start_ms,
    read_cells,
)
from ionowatch.products.csv.digits import decimals_text, joined_lines, times_text, words_text
from ionowatch.products.csv.write import rewrite_day
from ionowatch.support.arrays import Ints

FOLDER = "forecast"
COLUMNS = ("station", "satellite", "issued_gps", "start_gps", "roti", "settings", *SKY_COLUMNS)
_ROTI_DECIMALS = 4


def write_forecast(out: Path, key: DayKey, forecast: SatelliteForecast, issued_ms: Ints) -> Path | None:
    """Write a day's forecasts in place of any that an earlier run issued at the times `issued_ms`."""

    def lines(path: Path) -> tuple[Sequence[str], list[str]]:
        if not path.exists():
            return COLUMNS, _lines(key, forecast)
        with for_merging(path):
            header, saved = read_cells(decode_strictly(path.read_bytes()), COLUMNS)
            saved_ms = parse_column(
                saved,
                COLUMNS.index("issued_gps"),
                "issued_gps",
                lambda cell: parse_start_ms(cell, key.day_ms),
                "a time on that day",
            )
        keep, added = ~np.isin(saved_ms, issued_ms), "," * (len(header) - len(COLUMNS))
        both = [csv_line(row) for row, is_kept in zip(saved.values(), keep, strict=True) if is_kept]
        both += [line + added for line in _lines(key, forecast)]
        order = np.append(np.array(saved_ms)[keep], forecast.gps_ms).argsort(kind="stable")
        return header, [both[place] for place in order.tolist()]

    return rewrite_day(out / FOLDER, key, len(forecast), lines)


def _lines(key: DayKey, forecast: SatelliteForecast) -> list[str]:
    if not len(forecast):
        return []
    same = np.zeros(len(forecast), np.int64)
    return joined_lines(
        [
            words_text([key.station], same),
            words_text(NAMES.tolist(), forecast.satellite),
            times_text(forecast.gps_ms),
            times_text(forecast.start_ms),
            decimals_text(forecast.roti, _ROTI_DECIMALS),
            words_text([csv_line([key.label])], same),
            *(decimals_text(cells, SKY_DECIMALS) for cells in forecast.sky_deg.T),
        ]
    )
