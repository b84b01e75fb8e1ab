import numpy as np
import pytest

from ionowatch.gnss.geometry import from_geodetic, is_on_earth, sky_deg, slant_factor, to_geodetic

SHELL_RATIO = 6371 / (6371 + 350)


def look(lat_deg, lon_deg, elevation_deg, azimuth_deg):
    """The sky of a satellite that is placed in a known direction."""
    lat, lon, elevation, azimuth = np.radians([lat_deg, lon_deg, elevation_deg, azimuth_deg])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    level = np.sin(azimuth) * east + np.cos(azimuth) * np.cross(up, east)
    station_m = from_geodetic(lat_deg, lon_deg)
    satellite_m = station_m + 2.2e7 * (np.cos(elevation) * level + np.sin(elevation) * up)
    return sky_deg(station_m, satellite_m[None], 350.0)[0]


def central_angle_deg(elevation_deg):
    return 90 - elevation_deg - np.degrees(np.arcsin(SHELL_RATIO * np.cos(np.radians(elevation_deg))))


def test_axes_of_wgs84():
    assert from_geodetic(0, 90, 100) == pytest.approx((0, 6_378_237, 0), abs=1e-3)
    assert from_geodetic(-90, 0) == pytest.approx((0, 0, -6_356_752.3142), abs=1e-3)


def test_geodetic_round_trip():
    places = np.random.default_rng(1).uniform((-90, -180, -400), (90, 180, 9000), (500, 3))
    for lat_deg, lon_deg, height_m in [*places, (90, 0, 0), (-90, 0, 2800), (0, 0, 0)]:
        position_m = from_geodetic(lat_deg, lon_deg, height_m)
        assert is_on_earth(position_m)
        assert to_geodetic(position_m) == pytest.approx((lat_deg, lon_deg), abs=1e-9)


@pytest.mark.parametrize("position_m", [(0, 0, 0), (4228.1, -4772.7, -155.7), (np.nan, 0, 0), (2.6e7, 0, 0)])
def test_places_off_the_earth(position_m):
    assert not is_on_earth(position_m)


def test_sky_agrees_with_the_textbook_pierce_point():
    for case in np.random.default_rng(2).uniform((-65, -150, 1, 0), (65, 150, 89, 360), (300, 4)):
        lat, lon, _, azimuth = np.radians(case)
        psi = np.radians(central_angle_deg(case[2]))
        ipp_lat = np.arcsin(np.sin(lat) * np.cos(psi) + np.cos(lat) * np.sin(psi) * np.cos(azimuth))
        ipp_lon = lon + np.arcsin(np.sin(psi) * np.sin(azimuth) / np.cos(ipp_lat))
        assert look(*case) == pytest.approx([*case[2:], *np.degrees([ipp_lat, ipp_lon])], abs=1e-7)


@pytest.mark.parametrize(("side", "azimuth_deg"), [(1, 0), (-1, 180)])
def test_pierce_point_beyond_a_pole(side, azimuth_deg):
    expected = (side * (92 - central_angle_deg(10)), -168)
    assert look(side * 88, 12, 10, azimuth_deg)[2:] == pytest.approx(expected)


@pytest.mark.parametrize(("side", "azimuth_deg"), [(1, 90), (-1, 270)])
def test_pierce_point_across_the_date_line(side, azimuth_deg):
    expected = (0, side * (central_angle_deg(20) - 181))
    assert look(0, side * 179, 20, azimuth_deg)[2:] == pytest.approx(expected, abs=1e-9)


def test_zenith_and_unknown_position():
    satellites_m = np.array([(2.6e7, 0, 0), (np.nan,) * 3])
    overhead, unknown = sky_deg(from_geodetic(0, 0), satellites_m, 350.0)
    assert overhead[[0, 2, 3]] == pytest.approx((90, 0, 0), abs=1e-9)
    assert np.isnan(unknown).all()


def test_slant_factor_is_the_path_through_a_thin_layer():
    elevation_deg = np.array([0.0, 10, 35, 90])
    across_km = 6371 * np.cos(np.radians(elevation_deg))
    inner_km, outer_km = (np.sqrt((6721 + side) ** 2 - across_km**2) for side in (-0.5, 0.5))
    assert slant_factor(elevation_deg, 350) == pytest.approx(outer_km - inner_km, rel=1e-5)
