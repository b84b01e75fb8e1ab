"""The phrases that a station's tables and charts share."""

import numpy as np

from ionowatch.errors import printable
from ionowatch.gnss.satellites import STATION, format_systems, systems_of
from ionowatch.model.blocks import Values
from ionowatch.model.declare_index import FAST_S
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.results import StationSite
from ionowatch.products.charts.day import ChartDay
from ionowatch.products.style import DrawingOptions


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


def format_date(drawing: DrawingOptions, day: ChartDay) -> str:
    return f"{drawing.date(day.day_ms)} ({drawing.say('day', 'dia')} {day.date:%j})"


def format_value(drawing: DrawingOptions, value: float) -> str:
    """Format a value with three digits, or with all those before the decimal mark."""
    return drawing.number(value, "#.3g" if value < 99.9 else ".0f")


def format_window(window_s: int) -> str:
    return "1 h" if window_s == 3600 else f"{window_s // 60} min"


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
