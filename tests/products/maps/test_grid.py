import numpy as np
import pytest

from ionowatch.products.maps.grid import Grid
from ionowatch.products.maps.region import Footprint
from tests.products.maps.rig import haversine_km


@pytest.mark.parametrize(
    "grid", [Grid(-10, 0, -55, -45, 0.25), Grid(-20, -10, 175, 185, 0.25), Grid(80, 90, -180, 180, 1)]
)
def test_the_kernel_is_the_plain_formula(grid):
    chance = np.random.default_rng(1)
    lat_deg, values = chance.uniform(grid.south_deg, grid.north_deg, 30), chance.lognormal(size=30)
    lon_deg = (chance.uniform(grid.west_deg, grid.east_deg, 30) + 180) % 360 - 180
    field = grid.spread(lat_deg, lon_deg, values, 150)

    km = haversine_km(grid.lat_deg[:, None, None], grid.lon_deg[:, None], lat_deg, lon_deg)
    weights, near = np.exp(-0.5 * (km / 50) ** 2) * (km <= 150), (km <= 150).any(axis=2)
    assert 0.1 < near.mean() < 0.95
    np.testing.assert_array_equal(field.values, (km <= 150).sum(axis=2))
    np.testing.assert_allclose(field.mean[near], (weights @ values)[near] / weights.sum(axis=2)[near])
    np.testing.assert_array_equal(field.highest[near], (values * (km <= 150)).max(axis=2)[near])
    assert np.isnan(field.mean[~near]).all()
    assert np.isnan(field.highest[~near]).all()


def test_values_on_a_limit_stay_in_their_level():
    places_deg = np.random.default_rng(1).uniform(0, 4, (2, 50))
    assert np.nanmax(Grid(0, 4, 0, 4, 0.25).spread(*places_deg, np.full(50, 0.2), 150).mean) == 0.2


@pytest.mark.parametrize(
    ("places_deg", "pole", "widest_deg"),
    [
        ([(-1.4, -48.5), (-30, -51), (-10, -68)], 0, 30),
        ([(-17.5, 178), (-13.8, -172), (-15, 180), (-15, -180)], 0, 20),
        ([(51, -0.1), (48, 2)], 0, 15),
        ([(78.9, 11.9), (69.6, 19), (76.5, -68.8)], 1, 120),
        ([(-90, 0), (-77.8, 166.7)], -1, 360),
        ([(90, 0), (-90, 0), (0, 0)], 0, 360),
        ([(0, lon_deg) for lon_deg in range(-180, 180, 40)], 0, 360),
    ],
)
def test_a_region_holds_each_place_with_its_reach(places_deg, pole, widest_deg):
    lat_deg, lon_deg = np.array(places_deg, float).T
    footprint = Footprint()
    footprint.add(lat_deg, lon_deg, 150)
    region = footprint.region()
    grid = region.grid
    assert region.pole == pole
    assert grid.east_deg - grid.west_deg <= widest_deg
    assert len(grid.lat_deg) * len(grid.lon_deg) <= 70_000

    world = Grid(-90, 90, -180, 180, 0.5)
    rows, columns = world.spread(lat_deg, lon_deg, lat_deg, 150).values.nonzero()
    reached = world.lat_deg[rows], world.lon_deg[columns]
    assert (grid.cells(*reached) >= 0).all()
    assert region.holds(*region.project(*reached)).all()
    assert haversine_km(*region.unproject(*region.project(*reached)), *reached).max() < 0.001
