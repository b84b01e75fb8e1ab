"""A made-up network, and what the API should say of it, worked out row by row."""

import math

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.products.csv.columns import columns
from ionowatch.query.alerts.state import alert_id
from ionowatch.v1 import api_pb2 as api
from tests.products.csv.days import DAY, hours, made_up_day

ODD = """<b>d'Água</b>"\\', 1) OR 1=1; -- {x:String} %s"""
HOMES_DEG = {"BELE": (-1.4, -48.5), "PPTE": (-22.1, -51.4), "SUVA": (-18.0, 175.9), "TONG": (-21.0, -175.9)}
HOMES_DEG |= {ODD: (40.0, 10.0), "SIMU": (-2.0, -47.0)}
WHOLE_RANGE = {"from_gps": "2024-01-10", "to_gps": "2024-01-12"}
SKY = ("elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg")


def _day(station, seed, span=None, **changes):
    given = {"station": station, "seed": seed, "place_deg": HOMES_DEG[station]}
    return made_up_day(span or hours(0, 3), **given, satellites=("G05", "G12", "R07", "E11"), **changes)


DAYS = [
    _day("BELE", 1, indices=INDEX_NAMES),
    _day("BELE", 2, hours(22, 24, DAY + DAY_MS), day_ms=DAY + DAY_MS),
    _day("BELE", 3, mask=20, window_s="roti=600"),
    _day("PPTE", 4),
    _day("SUVA", 5),
    _day("TONG", 6),
    _day(ODD, 7),
    _day("SIMU", 8, simulated=True),
]


def alert(rule, station, raised_gps, cleared_gps=""):
    named = {"rule": rule, "station": station, "raised_gps": raised_gps, "cleared_gps": cleared_gps}
    told = {"kind": api.ALERT_KIND_LEVEL, "index": "roti", "level": "strong", "worst_value": 1.5}
    told = {"kind": api.ALERT_KIND_SILENCE} if rule == "silence" else told | {"satellite": "G05"}
    return api.Alert(id=alert_id(rule, station, raised_gps), **named, **told)


ALERTS = [
    alert("bubbles", "BELE", "2024-01-10T00:30:00", "2024-01-10T02:00:00"),
    alert("silence", "PPTE", "2024-01-10T01:00:00.500", "2024-01-10T01:10:00"),
    alert("bubbles", ODD, "2024-01-10T03:00:00"),
    alert("silence", "BELE", "2024-01-11T00:00:00"),
]


def value_of(row):
    """The message for a row of a CSV file, whose cells are all text."""
    return api.Value(
        **{name: row[name] for name in ("station", "satellite", "index", "start_gps", "level", "settings")},
        **{name: int(row[name]) for name in ("window_s", "samples")},
        **{name: float(row[name]) for name in ("value", "sampling_s", *SKY) if row[name] not in ("", "nan")},
        simulated=row["settings"].endswith("simulated"),
    )


def in_order(values):
    return sorted(values, key=lambda v: (v.start_gps, v.station, v.index, v.satellite, v.settings))


def values_of(day):
    table = {name: column.astype(str).tolist() for name, column in columns(day).items()}
    table["start_gps"] = [text[:19] for text in table["start_gps"]]
    return [value_of(dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)]


EVERY_VALUE = in_order(value for day in DAYS for value in values_of(day))
VALUES = [value for value in EVERY_VALUE if "mask" not in value.settings]


def place_deg(value):
    return (value.ipp_lat_deg, value.ipp_lon_deg) if value.satellite else HOMES_DEG[value.station]


def region(south_deg, north_deg, west_deg, east_deg):
    return api.Region(south_deg=south_deg, north_deg=north_deg, west_deg=west_deg, east_deg=east_deg)


def _in_the_amazon(value):
    return -3 <= place_deg(value)[0] <= 1 and -50 <= place_deg(value)[1] <= -47.5


# Each filter, with the plain test that it stands for.
FILTERS = {
    "station": ({"stations": ["bele", "PPTE"]}, lambda v: v.station in ("BELE", "PPTE")),
    "odd station": ({"stations": [ODD]}, lambda v: v.station == ODD),
    "satellite": ({"satellites": ["g05", "R07"]}, lambda v: v.satellite in ("G05", "R07")),
    "system": ({"systems": ["GPS", "E"]}, lambda v: v.satellite[:1] in ("G", "E")),
    "index": ({"indices": ["Fp", "s4"]}, lambda v: v.index in ("fp_station", "s4")),
    "group": (
        {"indices": ["scintillation"]},
        lambda v: v.index in ("sigma_phi", "s_phi", "sigma_chain", "slips", "s4"),
    ),
    "level": ({"levels": ["low", "Strong"]}, lambda v: v.level in ("low", "strong")),
    "region": ({"region": region(-3, 1, -50, -47.5)}, _in_the_amazon),
    "date line": ({"region": region(-30, 0, 175, -175)}, lambda v: abs(place_deg(v)[1]) >= 175),
    "label": ({"settings": "v1 simulated"}, lambda v: v.station == "SIMU"),
    "together": (
        {"stations": ["BELE"], "systems": ["G"], "satellites": ["G12", "E11"], "levels": ["moderate"]},
        lambda v: (v.station, v.satellite, v.level) == ("BELE", "G12", "moderate"),
    ),
}


def distance_km(one_deg, other_deg):
    """From the chord between two unit vectors."""

    def unit(lat_deg, lon_deg):
        lat, lon = math.radians(lat_deg), math.radians(lon_deg)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    return 2 * 6371 * math.asin(math.dist(unit(*one_deg), unit(*other_deg)) / 2)
