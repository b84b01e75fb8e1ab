import numpy as np
import pytest

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.results import StationSite
from ionowatch.products.charts.activity import activity_chart
from ionowatch.products.charts.nights import Nights
from tests.products.charts.pictures import (
    ENGLISH,
    PORTUGUESE,
    assert_tidy,
    day_of,
    drawn,
    marked,
    points,
    words,
)
from tests.products.csv.days import DAY


def chart_of(rows_by_day, lon_deg=-45, drawing=ENGLISH):
    site = StationSite("TEST", "", None if lon_deg is None else (0, lon_deg))
    days = [day_of(*rows, site=site, day_ms=DAY + later * DAY_MS) for later, rows in rows_by_day.items()]
    nights = Nights(days[0].indices[0], lon_deg or 0)
    for day in days:
        nights.add(day)
    return drawn(activity_chart, nights, days[-1], drawing)


def cells(figure):
    """Each value, by the label of its column and the local time at which its cell starts."""
    axes = figure.axes[0]
    dates = {tick.get_position()[0]: tick.get_text() for tick in axes.get_xticklabels()}
    values, (*_, first_h, last_h) = axes.images[0].get_array(), axes.images[0].get_extent()
    starts_h = np.linspace(first_h, last_h, len(values) + 1)
    filled = zip(*np.nonzero(~np.ma.getmaskarray(values)), strict=True)
    return {(dates[column], round(starts_h[row] % 24, 2)): values[row, column] for row, column in filled}


def test_a_night_stays_in_one_column_across_midnight():
    figure = chart_of(
        {
            0: [("roti", "23:00", "G01", 0.5), ("roti", "23:00", "G02", 0.1)],
            1: [("roti", "04:00", "G01", 1.5), ("roti", "15:00", "G01", 0.03)],
            4: [("roti", "14:55", "G01", 0.1)],
        }
    )
    assert cells(figure) == {
        ("2024-01-10", 20): 0.5,
        ("2024-01-10", 1): 1.5,
        ("2024-01-11", 12): 0.03,
        ("2024-01-13", 11.92): 0.1,
    }
    assert figure.axes[0].images[0].get_array().shape == (288, 4)
    assert points(figure, "sunset")[0][1] == pytest.approx(18.18, abs=0.02)
    assert points(figure, "sunrise")[0][1] == pytest.approx(30.07, abs=0.02)
    assert "2024-01-10 to 2024-01-14" in words(figure) and "ROTI (TECU/min)" in words(figure)
    assert_tidy(figure)

    low, moderate, strong = figure.axes[0].images[0].to_rgba(np.array([0.049, 0.051, 0.21]))[:, :3]
    assert low[2] > low[0] and moderate[2] < moderate[1] > 0.5 > strong[1]  # blue, yellow, red


def test_hourly_values_keep_their_true_local_time_east_of_greenwich():
    rows = [("fp_station", "00:00", "", 30), ("fp_station", "23:00", "", 300)]
    assert cells(chart_of({0: rows, 1: rows}, lon_deg=160)) == {
        ("2024-01-09", 10.67): 30,
        ("2024-01-10", 9.67): 300,
        ("2024-01-10", 10.67): 30,
        ("2024-01-11", 9.67): 300,
    }


def test_a_minutes_peak_survives_and_years_between_are_left_out():
    rows = [("s4", "22:00", "G01", 0.1), ("s4", "22:03", "G01", 0.9)]
    figure = chart_of({0: rows, 731: [("s4", "22:00", "G01", 0)]}, lon_deg=None, drawing=PORTUGUESE)
    assert cells(figure) == {("10/01/2024", 22): 0.9, ("10/01/2026", 22): pytest.approx(0, abs=1e-9)}
    assert len(marked(figure, "left out")) == 1
    assert "Tempo GPS (h)" in words(figure) and "Hachura" in words(figure)
    assert_tidy(figure)


@pytest.mark.parametrize("limits", ["roti=0/0.001", "roti=10/100"])
def test_the_colours_change_at_any_limits(limits):
    day = day_of(("roti", "23:00", "G01", 0.5), limits=limits)
    nights = Nights(day.indices[0], 0)
    nights.add(day)
    image = drawn(activity_chart, nights, day, ENGLISH).axes[0].images[0]
    moderate, strong = image.to_rgba(day.indices[0].limits[-1] * np.array([0.95, 1.05]))
    assert moderate[1] > 0.5 > strong[1]
