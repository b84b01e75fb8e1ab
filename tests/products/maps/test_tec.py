"""Maps of TEC, and their NetCDF and IONEX files."""

import h5netcdf
import numpy as np
import pytest

from ionowatch.gnss.time import MINUTE_MS
from ionowatch.model.tables import Tec
from ionowatch.pipeline.ingest.biases import read_biases
from ionowatch.products.maps.grid import Grid
from ionowatch.products.maps.ionex import ionex_grid
from ionowatch.products.period import Period
from tests.products.csv.days import DAY
from tests.products.figures.rows import tec_rows
from tests.products.maps.rig import MadeResults, colour_at, haversine_km, words_of


def network(**stations):
    """Each station is its place, the minutes of its pass overhead, its vertical TEC and its calibration."""
    results = MadeResults(
        **{name: (each[0], [("vtec", "", 0, 99, np.nan, np.nan)]) for name, each in stations.items()}
    )
    tables = {
        name: tec_rows(*minutes, tecu=(tecu, tecu), calibration=calibration, lat_deg=lat, lon_deg=(lon, lon))
        for name, ((lat, lon), minutes, tecu, calibration) in stations.items()
    }
    results.table = lambda key, kind: tables[key.station] if kind is Tec else None
    return results


@pytest.fixture(scope="module")
def brazil(draw):
    results = network(
        AAAA=((-5, -50), (0, 10), 20, "self"),
        BBBB=((-15, -42), (0, 20), 41.3, "ionex"),
        CCCC=((-15, -55), (0, 20), 70, "none"),
    )
    return draw(results, "vtec")


def test_only_calibrated_rows_are_mapped(brazil):
    assert brazil.said == ["CCCC: 40 rows of TEC are not calibrated, and are left off the maps."]
    [sheet], first = brazil.sheets, brazil.folder / "vtec/vtec_2024-01-10_0000.png"
    assert sheet.scale.limits == tuple(range(5, 45, 5))
    assert colour_at(sheet, brazil.region, first, -16.3, -43.7) == sheet.scale.colours[-1]
    assert colour_at(sheet, brazil.region, first, -14.3, -53.7) not in sheet.scale.colours
    assert any("Calibration: self, ionex." in text and "mask 20°" in text for text in words_of(sheet))
    with h5netcdf.File(brazil.folder / "vtec_2024-01-10.nc") as cube:
        tecu = cube["vtec"][:]
        assert np.unique(tecu[np.isfinite(tecu)].round(3)) == pytest.approx([20, 41.3])
        assert (cube.attrs["calibration"], cube.attrs["stations"]) == ("self ionex", "AAAA BBBB")


def test_ionex_is_blank_wherever_nothing_was_measured(brazil):
    path = brazil.folder / "vtec_2024-01-10.24i"
    assert max(map(len, path.read_text("ascii").splitlines())) == 80
    maps = read_biases([path]).files[0].maps
    assert ((maps.gps_ms - DAY) // MINUTE_MS).tolist() == [0, 10, 20]
    lat_deg, lon_deg = np.meshgrid(maps.lat_deg, maps.lon_deg, indexing="ij")
    near_a, near_b = (haversine_km(lat_deg, lon_deg, *place) <= 400 for place in ((-5, -50), (-15, -42)))
    later = np.where(near_b, 41.3, np.nan)
    assert maps.tecu == pytest.approx(np.array([np.where(near_a, 20, later)] * 2 + [later]), nan_ok=True)


@pytest.mark.parametrize(
    "edges",
    [(30, 70, -10, 40), (25, 50, -130, -60), (-30, -10, 170, 190), (-40, 10, -80, -30), (-90, 90, -180, 180)],
)
def test_each_ionex_axis_holds_the_region_and_ends_on_the_side_of_zero_that_it_runs_to(edges):
    """RTKLIB reads no map otherwise."""
    grid, (south, north, west, east) = ionex_grid(Grid(*edges, 0.5)), edges
    assert -90 <= grid.lat_deg[0] <= min(south, 0) and north <= grid.lat_deg[-1] <= 90
    assert grid.lon_deg[0] == west and grid.lon_deg[-1] == max(east, 0)


def test_a_range_chooses_the_steps_and_maps_come_as_vectors(draw):
    results = network(AAAA=((-5, -50), (0, 60), 20, "self"), BBBB=((-15, -42), (0, 60), 40, "self"))
    period = Period("range", DAY + 20 * MINUTE_MS, DAY + 30 * MINUTE_MS)
    drawn = draw(results, "vtec", period=period, formats=("svg",))
    whole = "vtec_2024-01-10_0020_2024-01-10_0030"
    assert sorted(path.name for path in drawn.paths) == sorted(
        [
            "vtec_2024-01-10_0020.svg",
            "vtec_2024-01-10_0025.svg",
            *(f"{whole}.{end}" for end in ("gif", "nc", "24i")),
        ]
    )
    svg = (drawn.folder / "vtec/vtec_2024-01-10_0025.svg").read_text()
    assert "00:25–00:30 GPS time" in svg and "AAAA" in svg and "No data in this step" not in svg
