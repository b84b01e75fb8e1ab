"""The phrases that a station's tables and charts share."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from ionowatch.errors import printable
from ionowatch.gnss.satellites import STATION, format_systems, systems_of
from ionowatch.gnss.time import DAY_MS, format_day, format_time
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import FAST_S
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.results import StationSite
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import DrawingOptions

_MONTHS = (
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "jan fev mar abr mai jun jul ago set out nov dez",
)


def name_gps_time(drawing: DrawingOptions) -> str:
    return drawing.say("GPS time (h)", "Tempo GPS (h)")


def name_local_time(drawing: DrawingOptions) -> str:
    return drawing.say("Local mean solar time (h)", "Hora solar média local (h)")


def format_station(site: StationSite) -> str:
    return printable(site.station + (f" ({site.network.upper()})" if site.network else ""))


def format_place(drawing: DrawingOptions, site: StationSite) -> str:
    """Format a station's position like `1.41° S, 48.46° W`, or give "" if it is unknown."""
    if site.place_deg is None:
        return ""
    lat_deg, lon_deg = site.place_deg
    north_south = "S" if lat_deg < 0 else "N"
    east_west = drawing.say("W", "O") if lon_deg < 0 else drawing.say("E", "L")
    lat, lon = (drawing.number(abs(angle_deg), ".2f") for angle_deg in site.place_deg)
    return f"{lat}° {north_south}{drawing.say(',', ';')} {lon}° {east_west}"


def format_span(drawing: DrawingOptions, span: TimeSpan) -> str:
    """Format a span like `2024-01-10 (day 010)`, `night of 2024-01-09` or `2024-01-10, 00:30–02:00`."""
    day = drawing.date(span.date_ms)
    if span.cut == "day":
        return f"{day} ({drawing.say('day', 'dia')} {date.fromisoformat(format_day(span.date_ms)):%j})"
    if span.cut == "night":
        return drawing.say(f"night of {day}", f"noite de {day}")
    start, end = format_clock(span.start_ms), format_clock(span.end_ms)
    if len(span.days_ms) == 1:
        return f"{day}, {start}–{end.replace('00:00', '24:00')}"
    return f"{day} {start} {drawing.say('to', 'a')} {drawing.date(span.end_ms)} {end}"


def format_clock(gps_ms: int) -> str:
    return format_time(gps_ms % DAY_MS)[11:16]


def format_short_date(drawing: DrawingOptions, gps_ms: int) -> str:
    """Format a day like `10 Jan`."""
    day = date.fromisoformat(format_day(gps_ms))
    return f"{day.day} {month_names(drawing)[day.month - 1]}"


def format_value(drawing: DrawingOptions, value: float) -> str:
    """Format a value with three digits, or with all those before the decimal mark."""
    return drawing.number(value, "#.3g" if value < 99.9 else ".0f")


def format_calibrations(drawing: DrawingOptions, names: Iterable[str]) -> str:
    """Name the calibrations as the results' column does."""
    return f"{drawing.say('Calibration', 'Calibração')}: {', '.join(names)}."


def format_window(window_s: int) -> str:
    return f"{window_s // 3600} h" if window_s >= 3600 else f"{window_s // 60} min"


def format_sampling(drawing: DrawingOptions, rows: Values) -> str:
    """Describe the data like `Data every 15 s (GPS, GLONASS)`, with the caveat that slow data puts on σφ."""
    steps = "/".join(map(drawing.number, np.unique(rows.sampling_s).tolist()))
    systems = format_systems(systems_of(rows.satellite[rows.satellite != STATION]))
    text = drawing.say(f"Data every {steps} s", f"Dados a cada {steps} s")
    if systems:
        text += f" ({systems})"
    if np.any((rows.index == INDEX_NUMBERS["sigma_phi"]) & (rows.sampling_s > FAST_S)):
        text += drawing.say(", so σφ is an estimate of Phi60", ", logo σφ é uma estimativa de Phi60")
    return text


def month_names(drawing: DrawingOptions) -> list[str]:
    return drawing.say(*_MONTHS).split()
