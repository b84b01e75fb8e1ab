"""A day of one index as text, laid out as in Figure 8 of Pereira and Camargo."""

import numpy as np

from ionowatch.errors import printable
from ionowatch.gnss.satellites import GLONASS, GPS, PER_SYSTEM
from ionowatch.model.declare_index import Index
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.words import format_sampling
from ionowatch.products.style import DrawingOptions, format_settings
from ionowatch.support.arrays import Ints

_GPS_NUMBERS = 32


def table_text(data: ChartData, index: Index, drawing: DrawingOptions) -> str:
    """Format a day of one index as text.

    Two lines of header and then only rows, so that a script for the paper's tables reads it.
    """
    rows, per_hour = data.rows(index), 3600 // index.window_s
    windows, numbers = data.windows(rows.start_ms, index.window_s), satellite_numbers(rows.satellite)
    order = np.lexsort((numbers, windows))
    hours, sections = np.divmod(windows[order], per_hour)

    columns = {"TU": [f"{hour:02d}h00-{hour + 1:02d}h00" for hour in hours.tolist()]}
    if per_hour > 1 or not index.per_station:
        width = len(str(per_hour))
        columns["Seção"] = [f"{section + 1:0{width}d}" for section in sections.tolist()]
    if not index.per_station:
        columns["Sat"] = [f"{number:02d}" for number in numbers[order].tolist()]
    decimals = 0 if index.is_count else 3
    heading = index.heading or index.symbol
    columns[heading] = [f"{value:.{decimals}f}" for value in rows.value[order].tolist()]

    top = f"{_title(data)}\t# {_remarks(data, index, drawing)}"
    lines = map("\t".join, zip(*columns.values(), strict=True))
    return "\n".join([top, "\t".join(f"[{name}]" for name in columns), *lines, ""])


def satellite_numbers(satellites: Ints) -> Ints:
    """Number satellites as the text tables do.

    GLONASS follows GPS's 32, as in the paper. The systems that it lacks keep their hundreds.
    """
    system, number = np.divmod(satellites, PER_SYSTEM)
    gps = np.where(number <= _GPS_NUMBERS, number, 500 + number)
    return np.select([system == GPS, system == GLONASS], [gps, _GPS_NUMBERS + number], satellites)


def _title(data: ChartData) -> str:
    name = printable("_".join(f"{data.site.station} {data.site.network.upper()}".split()))
    return f"Estacao: {name} Ano: {data.date.year} Dia do Ano: {data.date:%j}"


def _remarks(data: ChartData, index: Index, drawing: DrawingOptions) -> str:
    return " · ".join(
        [
            *([drawing.say("SIMULATED DATA", "DADOS SIMULADOS")] if data.simulated else []),
            drawing.quantity(index),
            drawing.say("GPS time", "tempo GPS"),
            format_sampling(drawing, data.rows(index)),
            format_settings(drawing, data.settings),
        ]
    )
