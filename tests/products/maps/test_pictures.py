"""Made-up values at known places, looked for in the files."""

import numpy as np
import pytest
import xarray as xr
from PIL import Image, ImageSequence

from ionowatch.products.maps.backdrop import EQUATOR, LAND, SEA
from ionowatch.products.maps.colours import to_bytes
from ionowatch.products.style import INK
from tests.products.maps.rig import MadeResults, colour_at, pixels_at, words_of

CALM, STRONG, SLIPPED = (-12.3, -41.8), (-3.6, -52.6), (-7.4, -33.2)
SAVO, BELE = (-12.9, -38.4), (-1.4, -48.5)


@pytest.fixture(scope="module")
def night(draw):
    """23:45 has both stations, 23:50 has none, and the last two have BELE alone."""
    strong = [("roti", "G02", minute, 3.0, *STRONG) for minute in (1425, 1435, 1440)]
    results = MadeResults(
        SAVO=(SAVO, [("roti", "G01", 1425, 0.01, *CALM), ("slips", "G03", 1425, 4, *SLIPPED)]),
        BELE=(BELE, strong),
        labels=dict.fromkeys(("SAVO", "BELE"), "v1 mask=32.5 simulated"),
    )
    return draw(results, "roti", language="pt")


def colour(drawn, frame, lat_deg, lon_deg):
    return colour_at(drawn.sheets[0], drawn.region, drawn.paths[frame], lat_deg, lon_deg)


def test_names(night):
    assert night.said == []
    assert [path.relative_to(night.folder).as_posix() for path in night.paths] == [
        "roti/roti_2024-01-10_2345.png",
        "roti/roti_2024-01-10_2350.png",
        "roti/roti_2024-01-10_2355.png",
        "roti/roti_2024-01-11_0000.png",
        "roti_2024-01-10_2024-01-11.gif",
        "roti_2024-01-10_2024-01-11.nc",
    ]
    with Image.open(night.paths[0]) as picture:
        assert (picture.width, round(picture.info["dpi"][0]), picture.height % 2) == (1650, 300, 0)


def test_values_show_where_they_were_measured_and_nowhere_else(night):
    lowest, *_, highest = night.sheets[0].scale.colours
    assert colour(night, 0, CALM[0] + 0.6, CALM[1]) == lowest
    assert colour(night, 0, STRONG[0] - 0.6, STRONG[1]) == highest
    assert colour(night, 0, STRONG[0] - 1.7, STRONG[1]) == LAND
    assert colour(night, 0, -2.2, -36.2) == SEA
    assert colour(night, 0, *SLIPPED) == INK


def test_nothing_lingers_into_a_step_with_no_data(night):
    assert [colour(night, 1, *place) for place in (CALM, STRONG, SLIPPED)] == [LAND, LAND, SEA]
    # The notice is a white box with words, in the middle of the map.
    middle = np.mean(night.region.box[2:]), np.mean(night.region.box[:2])
    near = middle[0] + np.linspace(-0.2, 0.2, 50), middle[1] + np.linspace(-1, 1, 50)
    boxed = [
        (pixels_at(night.sheets[0], night.region, Image.open(path), *near) == 255).all(axis=1).sum() > 10
        for path in night.paths[:3]
    ]
    assert boxed == [False, True, False]


def test_a_station_with_no_value_is_hollow(night):
    found = [[colour(night, frame, *place) for place in (SAVO, BELE)] for frame in range(3)]
    assert found == [[INK, INK], [SEA, SEA], [SEA, INK]]


def test_the_magnetic_equator_passes_north_of_belem(night):
    lat_deg = np.arange(-8, night.region.box[3] - 0.1, 0.01)
    with Image.open(night.paths[1]) as picture:
        green = [
            lat_deg[(pixels == to_bytes([EQUATOR["color"]])[0, :3]).all(axis=1)]
            for lon_deg in (-54.2, -54.0, -53.8)  # it is dashed
            for pixels in [pixels_at(night.sheets[0], night.region, picture, lat_deg, lat_deg * 0 + lon_deg)]
        ]
    assert np.concatenate(green).mean() == pytest.approx(-2.3, abs=0.5)


def test_words_in_portuguese(night):
    assert set(words_of(night.sheets[0])) >= {
        "Índice da taxa de variação do TEC, ROTI",
        "11/01/2024 (dia 011), 00:00–00:05 tempo GPS · 21:00 hora local em 45°O",
        *("ROTI (TECU/min)", "0,05", "0,2", "baixo", "moderado", "forte", "50°O", "10°S", "BELE", "SAVO"),
        *("Sem dados", "Sem valor: perda de ciclo", "Equador magnético (IGRF, 2024)", "DADOS SIMULADOS"),
    }
    assert "Máscara de elevação 32,5°" in words_of(night.sheets[0])[0]
    assert "v1 mask=32.5" in words_of(night.sheets[0])[0]


def test_no_words_overlap_or_leave_the_page(night):
    page = night.sheets[0].page
    parts = [*page.figure.texts, *page.figure.legends, page.map, page.bar]
    boxes = [part.get_tightbbox() for part in parts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert all(page.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_the_animation_shows_the_same_steps(night):
    with Image.open(night.paths[-2]) as gif:
        assert (gif.n_frames, gif.info["loop"], gif.info["duration"]) == (4, 0, 120)
        for frame, path in zip(ImageSequence.Iterator(gif), night.paths, strict=False):
            with Image.open(path) as still:
                halved = np.asarray(still.convert("RGB").reduce(2), int)
            assert np.abs(np.asarray(frame.convert("RGB"), int) - halved).max() < 64


def test_xarray_reads_the_gridded_values(night):
    with xr.open_dataset(night.paths[-1]) as cube:
        assert cube.roti.dims == ("time", "lat", "lon")
        assert cube.time_bnds[-1].values.astype("M8[m]").astype(str).tolist() == [
            "2024-01-11T00:00",
            "2024-01-11T00:05",
        ]
        at = [cube.sel(lat=lat, lon=lon, method="nearest") for lat, lon in (CALM, STRONG, SLIPPED)]
        expected = [[0.01, np.nan, np.nan, np.nan], [3, np.nan, 3, 3], [np.nan] * 4]
        np.testing.assert_allclose([cell.roti for cell in at], expected)
        np.testing.assert_allclose([cell.roti_max for cell in at], expected)
        np.testing.assert_array_equal([cell["count"] for cell in at], np.isfinite(expected))
        assert (cube.roti.units, cube.roti.units_label) == ("1e16 m-2 min-1", "TECU/min")
        assert (cube.roti.levels, cube.roti.level_limits.tolist()) == ("low moderate strong", [0.05, 0.2])
        assert (cube.lat.units, cube.lon.units) == ("degrees_north", "degrees_east")
        assert (cube.Conventions, cube.settings) == ("CF-1.12", "v1 mask=32.5 simulated")
        assert (cube.stations, cube.time.time_scale) == ("BELE SAVO", "GPS")


@pytest.mark.parametrize(
    ("one", "other", "land", "sea", "words"),
    [
        ((-19.3, 179.8), (-13.3, -174.4), (-17.9, 177.65), (-15.6, -178.3), {"180°", "176°W"}),
        ((78.3, 2), (73.3, -66), (76, -40), (84, -3), {"80°N", "30°W"}),
        ((-89.8, 20), (-73.2, 178.5), (-81, 140), (-76, 176), {"80°S", "180°"}),
    ],
    ids=["date line", "Arctic", "South Pole"],
)
def test_awkward_places(draw, one, other, land, sea, words):
    results = MadeResults(
        AAAA=((one[0] + 3, one[1] - 3), [("sigma_phi", "G01", 0, 0.7, *one)]),
        BBBB=((other[0] - 3, other[1]), [("sigma_phi", "G01", 3, 0.25, *other)]),
    )
    drawn = draw(results, "sigma_phi")
    colours = drawn.sheets[0].scale.colours
    for side_deg in (-0.7, 0.7):
        assert colour(drawn, 0, one[0] + 0.5, one[1] + side_deg) == colours[4]
        assert colour(drawn, 0, other[0] + 0.5, other[1] + side_deg) == colours[2]
    assert (colour(drawn, 0, *land), colour(drawn, 0, *sea)) == (LAND, SEA)
    assert set(words_of(drawn.sheets[0])) >= {*words, "σφ (rad)", "very weak"}
    assert "The magnetic equator is off the map." in words_of(drawn.sheets[0])[0]
    with xr.open_dataset(drawn.paths[-1]) as cube:
        assert cube.indexes["lon"].is_monotonic_increasing
