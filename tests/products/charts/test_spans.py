"""Charts of a night or a range, which join GPS days."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from ionowatch.cli.pictures import read_period
from ionowatch.errors import InputError
from ionowatch.gnss.time import DAY_MS, format_time
from ionowatch.model.blocks import Values
from ionowatch.products.charts.chart import day_chart
from ionowatch.products.charts.summary import summary_page
from ionowatch.products.period import Period
from ionowatch.products.style import LEVEL_COLOURS, save_drawn
from tests.products.charts.pictures import (
    ENGLISH,
    PORTUGUESE,
    assert_tidy,
    bars,
    boxes,
    day_of,
    drawn,
    marked,
    words,
)
from tests.products.csv.days import DAY


def across_midnight(period):
    evening = day_of(("roti", "23:30", "G01", 1.0), day_ms=DAY - DAY_MS)
    morning = day_of(("roti", "00:30", "G02", 0.1), ("slips", "01:00", "G02", 2))
    span = period.spans([DAY - DAY_MS, DAY], morning.site.place_deg[1])[0]
    return replace(morning, span=span, values=Values.join([evening.values, morning.values]))


def labels(axes):
    return [label.get_text() for label in axes.get_xticklabels()]


def test_a_night_runs_from_local_noon_to_noon_across_gps_midnight():
    data = across_midnight(read_period("2024-01-09", "2024-01-09", by_night=True))
    assert [format_time(ms)[:16] for ms in data.span[:2]] == ["2024-01-09T15:13", "2024-01-10T15:13"]
    figure = drawn(day_chart, data, data.indices[0], ENGLISH)
    assert bars(figure) == {23.542: 1.0, 24.542: 0.1}
    assert boxes(figure, "signal lost")[:, :2] == pytest.approx(np.array([[25, 25 + 5 / 60]]))
    assert labels(figure.axes[0]) == ["18", "21", "10 Jan", "03", "06", "09", "12", "15"]
    assert labels(marked(figure, "local time")[0]) == ["12", "15", "18", "21", "00", "03", "06", "09", "12"]
    assert boxes(figure, "night")[0, :2] == pytest.approx([21.45, 33.27], abs=0.1)  # 18:27 and 06:16 in Belém
    assert "night of 2024-01-09" in words(figure)
    assert_tidy(figure)


@pytest.mark.parametrize(
    ("lon_deg", "starts"), [(180, ["10T00"]), (-180, ["10T00"]), (100, ["09T05", "10T05"])]
)
def test_the_nights_of_a_day_cover_it_at_any_longitude(lon_deg, starts):
    spans = [span for span in Period("night").spans([DAY], lon_deg) if DAY in span.days_ms]
    assert [format_time(span.start_ms)[8:13] for span in spans] == starts


def test_a_range_counts_only_its_own_hours():
    data = across_midnight(read_period("2024-01-09T23:32", "2024-010 1:30", by_night=False))
    figure = drawn(summary_page, data, PORTUGUESE)
    hours = {bar.get_gid(): bar.get_width() for bar in marked(figure, "roti ")}
    assert hours == pytest.approx(
        {
            "roti strong": 3 / 60,
            "roti moderate": 5 / 60,
            "roti low": 0,
            "roti signal lost": 5 / 60,
            "roti no data": 1.75,
        }
    )
    assert labels(marked(figure, "slips")[0])[:2] == ["23:45", "00:00"]
    assert "09/01/2024 23:32 a 10/01/2024 01:30" in words(figure)
    assert_tidy(figure)


def test_a_date_at_the_end_of_the_axis_stays_on_the_page():
    data = across_midnight(read_period("2024-01-08T12:00", "2024-01-12", by_night=False))
    figure = drawn(day_chart, data, data.indices[0], ENGLISH)
    last = figure.axes[0].get_xticklabels()[-1]
    assert last.get_text() == "13 Jan" and last.get_window_extent().x1 < figure.bbox.x1


def test_in_a_month_one_window_still_shows():
    data = across_midnight(read_period("2024-01-01T00:00", "2024-01-31", by_night=False))
    figure = drawn(day_chart, data, data.indices[0], ENGLISH)
    assert_tidy(figure)
    x, y = figure.axes[0].transData.transform((8 * 24 + 23.54, 0.6)).astype(int)
    around = np.asarray(figure.canvas.buffer_rgba())[-y, x - 2 : x + 3, :3]
    assert LEVEL_COLOURS["strong"] in [f"#{bytes(pixel).hex()}" for pixel in around]


@pytest.mark.parametrize(
    ("first", "last", "by_night", "cause"),
    [
        ("2024-01-10T01:00", None, False, "needs both ends"),
        ("2024-01-10T01:00", "2024-01-10T01:00", False, "is not after"),
        ("2024-01-10T01:00Z", "2024-01-11", False, "GPS time with no zone"),
        ("2024-01-10T01:00-03:00", "2024-01-11", False, "GPS time with no zone"),
        ("2024-01-10T01:00:30", "2024-01-11", False, "whole minutes"),
        ("2024-01-10T24:05", "2024-01-11", False, "can't be"),
        ("2024-02-30T01:00", "2024-03-11", False, "no such day"),
        ("2024-01-10T01:00", "2024-03-11", False, "up to 31 days"),
        ("2024-01-10T01:00", "2024-01-11", True, "dates of the evenings"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(first, last, by_night, cause):
    with pytest.raises(InputError, match=cause):
        read_period(first, last, by_night)


def test_pdf_and_svg_are_vectors_of_the_same_size_and_always_the_same_bytes(tmp_path):
    data, drawing = day_of(("roti", "00:30", "G02", 0.1)), replace(ENGLISH, formats=("pdf", "svg"))
    one, other = (
        [
            path.read_bytes()
            for path in save_drawn(lambda: day_chart(data, data.indices[0], drawing), stem, drawing)
        ]
        for stem in (tmp_path / "v1.0", tmp_path / "other")
    )
    pdf, svg = one
    assert one == other and (tmp_path / "v1.0.pdf").exists()
    assert re.search(rb"/MediaBox \[ 0 0 511.2 ", pdf) and b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert ElementTree.fromstring(svg).get("width") == "511.2pt" and b"<image" not in svg
