"""The figures of an event, from rows whose right picture is known."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_hex

from ionowatch.gnss.time import HOUR_MS
from ionowatch.model.results import StationSite
from ionowatch.model.tables import Tec
from ionowatch.products.figures.keogram import keogram
from ionowatch.products.figures.points import Scene, points_of
from ionowatch.products.figures.satellite import satellite_figure
from ionowatch.products.figures.sky import sky_plot
from ionowatch.products.figures.stack import stack_figure
from ionowatch.products.figures.tracks import track_map
from ionowatch.products.period import TimeSpan
from ionowatch.products.style import LOST_COLOUR, NO_DATA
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
from tests.products.csv.days import DAY
from tests.products.figures.rows import tec_rows

TWO_HOURS = TimeSpan(DAY, DAY + 2 * HOUR_MS, "range", DAY)


def data_of(*rows, **how):
    return replace(day_of(*rows or [("roti", "00:30", "G14", 1.5)], **how), span=TWO_HOURS)


def scenes(data, tec, drawing=ENGLISH):
    return {each.name: Scene(data, [data.site], each, found) for each, found in points_of(data, tec, drawing)}


def pieces(figure, gid):
    """The first and last minute of each unbroken piece of a line."""
    [line] = marked(figure, gid)
    hours, values = line.get_xydata().T
    ends = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False)).reshape(-1, 2)
    return [(round(60 * hours[first], 1), round(60 * hours[after - 1], 1)) for first, after in ends]


def colour_at(axes, x, y):
    column, row = axes.transData.transform((x, y)).astype(int)
    return to_hex(np.asarray(axes.figure.canvas.buffer_rgba())[-row, column] / 255)


def test_a_satellites_lines_break_at_gaps_and_arcs_and_no_data_is_grey():
    tec = Tec.join(
        [
            tec_rows(0, 20),
            tec_rows(20, 40, arc=2),
            tec_rows(60, 90, arc=2),
            tec_rows(90, 100, calibration="none"),
        ]
    )
    data = data_of(("roti", "00:30", "G14", 1.5), ("slips", "00:35", "G14", 1))
    figure = drawn(satellite_figure, data, tec, ENGLISH)
    assert pieces(figure, "slant") == pieces(figure, "vertical") == [(0, 19.5), (20, 39.5), (60, 89.5)]
    assert pieces(figure, "uncalibrated") == [(90, 99.5)]
    assert 60 * boxes(figure.axes[0], "no data")[:, :2] == pytest.approx(np.array([[40, 60], [100, 120]]))
    assert bars(figure) == {0.542: 1.5} and len(boxes(figure, "signal lost")) == 1
    assert {axes.get_xlim() for axes in figure.axes} == {(0, 2)}
    assert "Calibration: none, self." in words(figure) and "mask 20° · shell at 450 km" in words(figure)
    assert_tidy(figure)


def test_data_of_a_minute_gives_an_unbroken_line_and_a_missing_index_is_grey():
    data = data_of(("fp_station", "00:00", "", 10))
    figure = drawn(satellite_figure, data, tec_rows(0, 60)[::2], PORTUGUESE)
    assert pieces(figure, "slant") == [(0, 59)] and "TEC inclinado" in words(figure)
    assert boxes(figure.axes[2], "no data")[:, :2].tolist() == [[0, 2]]
    assert_tidy(figure)


def test_a_stack_has_one_scale_and_never_mixes_slant_with_vertical_tec():
    tec = Tec.join([tec_rows(0, 60, tecu=(20, 60)), tec_rows(30, 90, "G20", tecu=(30, 50))])
    figure = drawn(stack_figure, data_of(), tec, ENGLISH)
    assert "Vertical TEC\none row = 50 TECU" in words(figure)
    for satellite, heights in (("G14", [1.1, 1.9]), ("G20", [0.3, 0.7])):
        assert marked(figure.axes[0], f"line {satellite}")[0].get_ydata()[[1, -1]] == pytest.approx(heights)
    assert_tidy(figure)
    assert [colour_at(figure.axes[1], hour, 0.2) for hour in (0.2, 1, 1.8)] == [NO_DATA, "#ffffff", NO_DATA]
    mixed = Tec.join([tec, tec_rows(0, 120, "G30", calibration="none")])
    assert "TEC inclinado" in words(drawn(stack_figure, data_of(), mixed, PORTUGUESE))


def test_a_keogram_puts_a_value_at_its_time_and_place_and_tells_lost_from_blank():
    data = data_of(
        ("roti", "00:30", "G14", 1.5),
        ("roti", "00:30", "G15", 0.01),
        ("roti", "01:00", "G15", 0.01),
        ("slips", "01:00", "G14", 1),
    )
    scene = scenes(data, Tec.empty())["roti"]
    figure = drawn(keogram, scene, ENGLISH)
    assert_tidy(figure)
    strong = scene.scale().colours[-2]
    for gid, place_deg in (("lat", -0.9), ("lon", -45.9)):
        [axes] = marked(figure, gid)
        assert [colour_at(axes, hour, place_deg) for hour in (0.54, 0.8, 1.04)] == [
            strong,
            NO_DATA,
            LOST_COLOUR,
        ]
        assert colour_at(axes, 0.54, place_deg - 0.2) == NO_DATA


def test_a_keogram_is_not_cut_by_the_date_line():
    data = data_of(site=StationSite("FIJI", "", (-17, 179)))
    figure = drawn(keogram, scenes(data, tec_rows(0, 120, lon_deg=(176, 184)))["vtec"], ENGLISH)
    assert_tidy(figure)
    assert np.ptp(marked(figure, "lon")[0].get_ylim()) < 10 and "178°W" in words(figure)


def test_uncalibrated_rows_give_only_detrended_tec():
    assert list(scenes(data_of(), tec_rows(0, 60, calibration="none"))) == ["roti", "dtec"]


def test_a_sky_plot_has_east_on_the_right():
    data = data_of(("roti", "00:30", "G14", 1.5), ("slips", "01:00", "G20", 1))
    figure = drawn(sky_plot, scenes(data, Tec.empty(), PORTUGUESE)["roti"], PORTUGUESE)
    assert_tidy(figure)
    [axes] = marked(figure, "sky")
    assert points(figure, "dots") == [(1.571, 50)] and points(figure, "lost") == [(1.571, 49)]
    (x, y), box = axes.transData.transform((np.pi / 2, 45)), axes.bbox
    assert (x, y) == pytest.approx((box.x0 + 0.75 * box.width, box.y0 + box.height / 2))
    assert "Mapa do céu: ROTI" in words(figure) and "G14" in words(figure)


def test_tracks_lie_at_the_pierce_points():
    figure = drawn(track_map, scenes(data_of(), tec_rows(0, 60, lon_deg=(-52, -44)))["dtec"], ENGLISH)
    assert_tidy(figure)
    places = points(figure, "dots")
    assert len(places) == 120 and (places[0], places[-1]) == ((-52, -3), (-44, -3))
    assert all(name in words(figure) for name in ("BELE\n", "G14", "magnetic equator"))
