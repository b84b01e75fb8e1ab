import numpy as np

from ionowatch.model.indices import INDEX_NAMES, INDICES
from ionowatch.model.results import StationSite
from ionowatch.products.charts.summary import summary_page
from tests.products.charts.pictures import (
    ENGLISH,
    PORTUGUESE,
    assert_tidy,
    bars,
    day_of,
    drawn,
    marked,
    points,
    words,
)


def test_each_part_shows_the_days_values():
    day = day_of(
        ("roti", "00:00", "G01", 0.01),
        ("roti", "00:00", "G02", 0.3),
        ("roti", "01:35", "R07", 2.5),
        ("roti", "12:00", "G01", 0.02),
        ("fp_station", "01:00", "", 120),
        ("sigma_phi", "01:36", "R07", 0.4),
        ("slips", "01:35", "R07", 3),
    )
    figure = drawn(summary_page, day, ENGLISH)
    panels = {axes.get_gid(): axes for axes in figure.axes}
    assert list(panels) == ["roti", "fp_station", "sigma_phi", "slips", "hours", "sky"]
    assert bars(panels["roti"]) == {0.042: 0.3, 1.625: 2.5, 12.042: 0.02}
    assert bars(panels["fp_station"]) == {1.5: 120}
    assert points(panels["sigma_phi"], "dots") == [(1.608, 0.4)]
    assert [text.get_text() for text in marked(figure, "extreme")] == [
        *("peak 2.50 at 01:35, R07", "peak 120 at 01:00", "peak 0.400 at 01:36, R07", "total 3")
    ]

    minutes = {bar.get_gid(): round(60 * bar.get_width()) for bar in panels["hours"].patches}
    assert {gid: length for gid, length in minutes.items() if length} == {
        **{"roti strong": 10, "roti low": 5, "roti no data": 1425},
        **{"fp_station moderate": 60, "fp_station no data": 1380},
        **{"sigma_phi moderate": 1, "sigma_phi signal lost": 4, "sigma_phi no data": 1435},
    }

    # The second and third rows lie due east, at 41° and 42°.
    sky = panels["sky"]
    assert points(sky, "strong") == [(1.571, 48), (1.571, 49)]
    right, up = sky.transData.transform((np.pi / 2, 48)) - sky.transData.transform((0, 0))
    assert right > 100 and abs(up) < 1


def test_every_index_fits_on_one_page():
    rows = [(index.name, "01:00", "" if index.per_station else "G01", 1) for index in INDICES]
    figure = drawn(summary_page, day_of(*rows, simulated=True), PORTUGUESE)
    assert set(INDEX_NAMES) < {axes.get_gid() for axes in figure.axes}
    assert (25.4 * figure.get_size_inches() < (181, 250)).all()
    assert "Resumo do dia" in words(figure) and "DADOS SIMULADOS" in words(figure)
    assert_tidy(figure)


def test_an_index_without_levels_at_an_unknown_place_stands_alone():
    figure = drawn(summary_page, day_of(("aatr", "01:00", "", 0.5), site=StationSite("NONE")), ENGLISH)
    assert [axes.get_gid() for axes in figure.axes] == ["aatr"]
    assert bars(figure) == {1.5: 0.5}
