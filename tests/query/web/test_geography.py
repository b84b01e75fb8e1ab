"""What lies under the map, against values from elsewhere."""

from datetime import datetime

import numpy as np
import pytest

from ionowatch.model.geography import magnetic_equator, outlines, subsolar_point_deg


@pytest.mark.parametrize(
    ("year", "lon_deg", "lat_deg"),
    [
        (2013, -48.513, -1.205),  # it passed Tatuoca observatory that year
        (2015, -75.32, -12.04),  # Huancayo observatory, which it has never been far from
        (2015, -76.87, -11.95),  # Jicamarca radar
    ],
)
def test_the_magnetic_equator_passes_the_observatories_that_stand_on_it(year, lon_deg, lat_deg):
    assert np.interp(lon_deg, *magnetic_equator(year, 0).T) == pytest.approx(lat_deg, abs=0.3)


def test_the_magnetic_equator_moves_north_over_brazil_and_has_a_place_in_any_year():
    at_belem = [np.interp(-48.5, *magnetic_equator(year, 350).T) for year in (1985, 2005, 2025, 2029, 2090)]
    assert np.all(np.diff(at_belem[:3]) > 3)
    assert at_belem[-1] == at_belem[-2]


@pytest.mark.parametrize(
    ("moment", "lon_deg", "lat_deg"),
    [
        # Meeus, Astronomical Algorithms, examples 25.a and 28.a: declination, and 13 min 42.6 s fast.
        (datetime(1992, 10, 13), 180 - (13 + 42.6 / 60) / 4, -7.785),
        # An equinox and a solstice of 2024, when the Sun was 7.4 and 1.8 minutes slow.
        (datetime(2024, 3, 20, 3, 6), 15 * (12 - 3.1) + 7.4 / 4, 0),
        (datetime(2024, 6, 20, 20, 51), 15 * (12 - 20.85) + 1.8 / 4, 23.44),
    ],
)
def test_the_sun_stands_where_almanacs_have_it(moment, lon_deg, lat_deg):
    assert subsolar_point_deg(moment) == pytest.approx((lon_deg, lat_deg), abs=0.05)


@pytest.mark.parametrize("detail", ["coarse", "fine"])
def test_land_holds_the_cities_and_borders_pass_their_landmarks(detail):
    def is_land(lon, lat):
        crossings = 0
        for ring in outlines("land", detail):
            (x, y), (next_x, next_y) = ring.T, np.roll(ring, 1, axis=0).T
            at = (y > lat) != (next_y > lat)
            crossings += np.sum(x[at] + (lat - y[at]) * (next_x - x)[at] / (next_y - y)[at] > lon)
        return crossings % 2 == 1

    brasilia, madrid, atlantic = (-47.9, -15.8), (-3.7, 40.4), (-25, -10)
    assert [is_land(*place) for place in (brasilia, madrid, atlantic)] == [True, True, False]
    iguacu_falls = (-54.44, -25.69)
    assert np.hypot(*(np.concatenate(outlines("countries", detail)) - iguacu_falls).T).min() < 0.15
