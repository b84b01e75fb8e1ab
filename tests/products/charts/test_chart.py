import csv
from datetime import date

import numpy as np
import pytest
from matplotlib.colors import to_hex

from ionowatch.gnss.time import DAY_MS, date_ms
from ionowatch.model.results import StationSite
from ionowatch.model.settings import Settings
from ionowatch.products.charts.chart import day_chart
from ionowatch.products.charts.data import ChartData
from ionowatch.products.charts.nights import night_h
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import LEVEL_COLOURS
from tests.products.charts.pictures import (
    ENGLISH,
    PORTUGUESE,
    assert_tidy,
    bars,
    boxes,
    day_of,
    drawn,
    marked,
    points,
    words,
)
from tests.runs import real_day, run


def chart_of(*rows, drawing=ENGLISH, **how):
    day = day_of(*rows, **how)
    return drawn(day_chart, day, day.indices[0], drawing)


def lines_of(figure):
    return [line.get_ydata()[0] for name in ("green", "red") for line in marked(figure, f"{name} line")]


def test_a_bar_is_the_highest_satellite_in_the_colour_of_its_level():
    figure = chart_of(
        ("fp", "00:00", "G01", 0.01),
        ("fp", "00:00", "G02", 0.05),
        ("fp", "00:15", "G01", 0.2),
        ("fp", "23:45", "G01", 0.9),
        ("fp", "23:45", "R05", 0.1),
    )
    found = {level: bars(figure, level) for level in ("low", "moderate", "strong")}
    assert found == {"low": {0.125: 0.05}, "moderate": {0.375: 0.2}, "strong": {23.875: 0.9}}
    assert lines_of(figure) == [0.05, 0.2]
    assert not marked(figure, "dots")
    assert boxes(figure, "no data")[:, :2].tolist() == [[0.5, 23.75]]

    assert_tidy(figure)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    for place, level in [((0.375, 0.12), "moderate"), ((23.875, 0.6), "strong")]:
        x, y = figure.axes[0].transData.transform(place).astype(int)
        assert to_hex(pixels[y, x] / 255) == LEVEL_COLOURS[level]


def test_scintillation_is_a_dot_for_each_satellite():
    figure = chart_of(
        ("sigma_phi", "03:00", "G01", 0.25), ("sigma_phi", "03:00", "G02", 0.7), drawing=PORTUGUESE
    )
    assert points(figure, "dots weak") == [(3.008, 0.25)]
    assert points(figure, "dots strong") == [(3.008, 0.7)]
    assert lines_of(figure) == [0.3, 0.6]
    assert not marked(figure, "bars")
    assert_tidy(figure)
    text = words(figure)
    for phrase in ("BELE (RBMC) · 10/01/2024 (dia 010)", "48,46° O", "σφ (rad)", "Tempo GPS", "forte > 0,6"):
        assert phrase in text
    assert [tick.get_text() for tick in figure.axes[0].get_yticklabels()][:2] == ["0,0", "0,2"]
    assert not {"night", "strong", "Data", "mask", "time"} & set(text.split())


def test_changed_settings_move_the_lines_and_the_bars_and_are_printed():
    figure = chart_of(("roti", "01:00", "G01", 0.3), limits="roti=0.25/0.5", window_s="roti=600", mask=20)
    assert bars(figure, "moderate") == {1.083: 0.3}
    assert lines_of(figure) == [0.25, 0.5]
    for phrase in ("ROTI (TECU/min)", "in each 10 min", "Elevation mask 20°", "limits=roti=0.25/0.5 mask=20"):
        assert phrase in words(figure)


def test_slips_add_up_and_have_no_level_lines():
    figure = chart_of(("slips", "01:00", "G01", 2), ("slips", "01:00", "G02", 1), site=StationSite("NONE"))
    assert bars(figure) == {1.042: 3}
    assert not lines_of(figure) and not marked(figure, "local time")


def test_an_outlier_is_marked_and_leaves_the_rest_readable():
    rows = [("sigma_phi", f"01:{minute:02d}", "G01", 0.8) for minute in range(40)]
    figure = chart_of(*rows, ("sigma_phi", "02:00", "R23", 171))
    assert points(figure, "off the scale") == [(2.008, 2.5)]
    assert len(points(figure, "dots")) == 40 and figure.axes[0].get_ylim()[1] < 3
    assert "off the scale, up to 171" in words(figure)


def test_a_day_that_is_high_throughout_is_not_cut():
    figure = chart_of(*[("fp_station", f"{hour:02d}:00", "", 5000 + hour) for hour in range(24)])
    assert list(bars(figure).values()) == list(range(5000, 5024))
    assert not marked(figure, "off the scale") and "no data" not in words(figure)


def test_long_names_and_settings_stay_text_and_on_the_page():
    name = r"$\frac{$ <b>%s{0} " + "W" * 40
    changes = {
        "limits": "roti=0.123456/0.654321,fp=0.1/0.3,irot=1/3",
        "shell_height_km": 450,
        "systems": "GR",
    }
    changes |= {"wide_lane_slip_floor_cycles": 2, "tec_slip_floor_tecu": 0.3, "wide_lane_slip_sigmas": 6}
    changes |= {"slow_sigma_phi_divisor": 5, "trend_least_samples": 6, "longest_gap_s": 90}
    site = StationSite(name, "gnss-sp", (-22, -51))
    figure = chart_of(("sigma_chain", "01:00", "G01", 0), site=site, simulated=True, **changes)
    assert name in words(figure) and "SIMULATED DATA" in words(figure)
    assert_tidy(figure)


def test_local_time_and_night_follow_the_longitude():
    figure = chart_of(("roti", "01:00", "G01", 0.3), site=StationSite("EAST", "", (0, 90)))
    (strip,) = marked(figure, "local time")
    assert {tick.get_text(): tick.get_position()[0] for tick in strip.get_xticklabels()}["12"] == 6
    # On the equator the day lasts 12 h 7 min, and on 10 January the Sun is 7 minutes late.
    np.testing.assert_allclose(boxes(strip, "night")[:, :2], [(0, 0.06), (12.18, 24)], atol=0.02)


def test_polar_day_and_night():
    for month, length_h in [(6, 0), (12, 24)]:
        dusk_h, dawn_h = night_h((78.9, 11.9), date_ms(date(2024, month, 21)))
        assert dawn_h - dusk_h == pytest.approx(length_h)


@pytest.mark.parametrize(
    ("station", "stormy_h", "quiet_h"), [("BELE", (0, 3), (10, 21)), ("SAVO", (2, 3), (8, 19))]
)
def test_real_bubbles_are_plain_to_see(data, station, stormy_h, quiet_h):
    values = run(real_day(data, station), ("roti",))
    day = ChartData(
        StationSite(station),
        TimeSpan.of_day(int(values.start_ms[0]) // DAY_MS * DAY_MS),
        Settings(),
        False,
        values,
    )
    figure = drawn(day_chart, day, day.indices[0], ENGLISH)
    heights, top = bars(figure), figure.axes[0].get_ylim()[1]

    def between(first_h, last_h):
        return [height for hour, height in heights.items() if first_h < hour < last_h]

    assert min(between(*stormy_h)) > 0.2 > max(between(*quiet_h))
    assert np.median(between(*stormy_h)) > 0.15 * top > 10 * np.median(between(*quiet_h))

    with (data / "expected" / f"{station}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["index"] == "roti" and float(row["value"]) > 0.2]
    starts = {row["start_gps"][11:16] for row in rows}
    strong = {round(int(start[:2]) + (int(start[3:]) + 2.5) / 60, 3) for start in starts}
    assert len(strong & set(bars(figure, "strong"))) >= 0.9 * len(strong) > 10


def test_a_quiet_station_looks_quiet(data):
    values = run(real_day(data, "DGAR"), ("fp_station",))
    day = ChartData(
        StationSite("DGAR"), TimeSpan.of_day(date_ms(date(2024, 1, 10))), Settings(), False, values
    )
    figure = drawn(day_chart, day, day.indices[0], ENGLISH)
    assert len(bars(figure, "low")) == 24
    assert max(bars(figure).values()) < figure.axes[0].get_ylim()[1] / 5
