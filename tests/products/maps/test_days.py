"""From observations to maps."""

import csv
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from ionowatch.cli.main import main
from ionowatch.gnss.time import from_datetimes
from ionowatch.products.csv.folder import FolderResults
from ionowatch.products.maps.colours import to_bytes
from ionowatch.simulate import Scenario, write
from ionowatch.simulate.ionosphere import depletion
from tests.products.maps.rig import haversine_km, pixels_at, watching


def process(source, out, *flags):
    assert main(["process", str(source), "--out", str(out), "--jobs", "1", *flags]) == 0
    return FolderResults(out)


def assert_shows(drawn, sheet, path, cells):
    """Lines, marks and names cover some cells. The rest have their value's colour, or none."""
    lon_deg, lat_deg = (each.ravel() for each in np.meshgrid(cells.lon, cells.lat))
    with Image.open(path) as picture:
        pixels = pixels_at(sheet, drawn.region, picture, lat_deg, lon_deg)
    matches = (pixels[:, None] == to_bytes(sheet.scale.colours)[:, :3]).all(axis=2)
    shown, values = np.where(matches.any(axis=1), matches.argmax(axis=1), -1), cells.values.ravel()
    known = np.isfinite(values)
    expected = (values[known, None] > sheet.scale.limits).sum(axis=1)
    assert (shown[known] == expected).mean() > 0.8
    assert (shown[~known] == -1).all()


def test_iberia(data, tmp_path, capsys):
    with watching(tmp_path) as drawn:
        process(data / "iberia_2008-148", tmp_path, "--index", "fp,fp_station", "--maps")
    assert "120 maps, 2 animations, 2 NetCDF files in" in capsys.readouterr().out
    for name, count, sheet in zip(("fp", "fp_station"), (96, 24), drawn.sheets, strict=True):
        paths = sorted((drawn.folder / name).iterdir())
        with Image.open(drawn.folder / f"{name}_2008-05-27.gif") as gif:
            assert len(paths) == gif.n_frames == count
        with xr.open_dataset(drawn.folder / f"{name}_2008-05-27.nc") as cube:
            assert cube.sizes["time"] == count
            assert_shows(drawn, sheet, paths[count // 2], cube[name][count // 2])

    rows = [
        (float(row["ipp_lat_deg"]), float(row["ipp_lon_deg"]), float(row["value"]))
        for path in tmp_path.glob("*/*.csv")
        for row in csv.DictReader(path.read_text().splitlines())
        if (row["index"], row["start_gps"]) == ("fp", "2008-05-27T23:45:00")
    ]
    lat_deg, lon_deg, values = np.array(rows).T
    marked = np.concatenate([line.get_xydata() for line in drawn.sheets[0].marks.points])
    np.testing.assert_allclose(sorted(marked.tolist()), sorted(zip(lon_deg, lat_deg, strict=True)), atol=1e-4)
    with xr.open_dataset(drawn.folder / "fp_2008-05-27.nc") as cube:
        km = haversine_km(cube.lat.values[:, None, None], cube.lon.values[:, None], lat_deg, lon_deg)
        weights = np.ma.masked_where(km > 150, np.exp(-0.5 * (km / 50) ** 2))
        plain = ((weights * values).sum(axis=2) / weights.sum(axis=2)).filled(np.nan)
        np.testing.assert_allclose(cube.fp.sel(time="2008-05-27T23:45"), plain, rtol=1e-4)


@pytest.fixture
def brazil(tmp_path):
    scenario = Scenario(start=datetime(2024, 3, 16, 1), hours=0.25, interval_s=30, stations=30)
    write(scenario, tmp_path / "night")
    return process(tmp_path / "night", tmp_path / "results", "--index", "roti,slips")


def test_bubbles_over_brazil_are_strong_and_the_sky_beside_them_is_not(brazil, draw):
    drawn = draw(brazil, "roti")
    with xr.open_dataset(drawn.paths[-1]) as cube:
        roti = cube.roti[1].load()
    assert_shows(drawn, drawn.sheets[0], drawn.paths[1], roti)

    lon_deg, lat_deg = np.meshgrid(roti.lon, roti.lat)
    middle_ms = np.full(lat_deg.shape, from_datetimes(roti.time.values) + 150_000)

    def truth(north_deg=0, east_deg=0):
        return depletion(lat_deg + north_deg, lon_deg + east_deg, middle_ms, seed=0)

    known = np.isfinite(roti.values)
    inside = known & (truth() > 0.2)
    around = [truth(north, east) for north in (-1, 0, 1) for east in (-1, 0, 1)]
    clear = known & ~np.any(around, axis=0)
    assert min(inside.sum(), clear.sum()) > 1000
    assert (roti.values[inside] > 0.2).mean() > 0.9
    assert (roti.values[clear] <= 0.05).mean() > 0.9
