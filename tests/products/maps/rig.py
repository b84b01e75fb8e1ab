"""Results in memory, and ways to read a map back."""

from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from matplotlib.colors import to_hex
from PIL import Image

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import NUMBERS
from ionowatch.gnss.time import DAY_MS, MINUTE_MS
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.results import DayKey, StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.maps import run as maps_run
from ionowatch.products.maps.grid import EARTH_KM
from tests.products.csv.days import DAY


def values_of(*rows):
    """From rows of index, satellite, starting minute, value, latitude and longitude."""
    names, satellites, minutes, value, lat_deg, lon_deg = map(np.array, zip(*rows, strict=True))
    window_s, ones = np.array([Settings().indices[name].window_s for name in names]), np.ones(len(rows))
    return Values(
        DAY + MINUTE_MS * minutes + 1000 * window_s,
        np.array([NUMBERS[name] for name in satellites]),
        np.array([INDEX_NUMBERS[name] for name in names]),
        window_s,
        value.astype(float),
        ones.astype(int),
        15 * ones,
        np.column_stack([60 * ones, ones, lat_deg, lon_deg]),
    )


class MadeResults:
    """Each station is given as its place and its rows."""

    def __init__(self, labels=(), broken=(), **stations):
        self._stations, self._labels, self._broken = stations, dict(labels), broken

    def days(self):
        return sorted(
            {
                DayKey(station, DAY + row[2] * MINUTE_MS // DAY_MS * DAY_MS, self._labels.get(station, "v1"))
                for station, (_, rows) in self._stations.items()
                for row in rows
            }
        )

    def site(self, station):
        return StationSite(station, "", self._stations[station][0])

    def read(self, key, indices):
        if key.station in self._broken:
            raise InputError(f"{key.station} is broken")
        values = values_of(*self._stations[key.station][1])
        wanted = np.isin(values.index, [INDEX_NUMBERS[name] for name in indices])
        return values[wanted & (values.start_ms // DAY_MS * DAY_MS == key.day_ms)]


@contextmanager
def watching(out):
    """Keeps each index's sheet, as its last step left it, and the one region that they must share."""
    drawn = SimpleNamespace(folder=out / "maps", paths=[], said=[], sheets=[], region=None)

    class Watched(maps_run.Sheet):
        def __init__(self, atlas, spool):
            super().__init__(atlas, spool)
            assert drawn.region in (None, atlas.region)
            drawn.sheets.append(self)
            drawn.region = atlas.region

    with patch.object(maps_run, "Sheet", Watched):
        yield drawn


def pixels_at(sheet, region, picture, lat_deg, lon_deg):
    """Red, green and blue at those places, found by matplotlib's own transform."""
    places = np.column_stack(region.project(np.atleast_1d(lat_deg), np.atleast_1d(lon_deg)))
    x, y = sheet.page.map.transData.transform(places).T
    return np.asarray(picture.convert("RGB"))[(picture.height - y).astype(int), x.astype(int)]


def colour_at(sheet, region, path, lat_deg, lon_deg):
    with Image.open(path) as picture:
        return to_hex(pixels_at(sheet, region, picture, lat_deg, lon_deg)[0] / 255)


def words_of(sheet):
    figure = sheet.page.figure
    texts = [*figure.texts, *figure.legends[0].texts, sheet.page.bar.xaxis.label]
    for axes in figure.axes:
        texts += [*axes.texts, *axes.get_xticklabels(), *axes.get_yticklabels()]
    return [text.get_text().replace("\n", " ") for text in texts if text.get_visible()]


def haversine_km(lat_deg, lon_deg, other_lat_deg, other_lon_deg):
    a, b, c, d = map(np.radians, (lat_deg, lon_deg, other_lat_deg, other_lon_deg))
    half = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
    return 2 * EARTH_KM * np.arcsin(np.sqrt(half))
