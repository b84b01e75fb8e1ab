"""The forecast for a place, and the drift from several stations, on made-up rows."""

from datetime import date, datetime

import numpy as np
import pytest

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.gnss.satellites import STATION
from ionowatch.gnss.time import HOUR_MS, MINUTE_MS, date_ms
from ionowatch.model.forecast import WINDOW_MS, StationRows, forecast_grid, forecast_place
from ionowatch.model.magnetic import field_direction
from ionowatch.model.network_drift import StationDrifts, drift_at, with_neighbours
from ionowatch.model.settings import Settings
from ionowatch.model.tables import Drift, Sightlines

NIGHT_MS = date_ms(date(2024, 3, 16)) + 2 * HOUR_MS
NOON_MS = NIGHT_MS + 13 * HOUR_MS
KM_PER_DEG = 117.3
PLACE = (0.0, -48.0)


def station(strip_km=None, speed=100.0, seen_km=(-400, 400), drift=True, now_ms=NIGHT_MS):
    """Pierce points every 20 km along the equator, under a bubble 100 km wide that is at `strip_km` now."""
    age_min, east_km = (
        each.ravel() for each in np.meshgrid(np.arange(25, -1, -5), np.arange(*seen_km, 20), indexing="ij")
    )
    inside = strip_km is not None and abs(east_km - strip_km + 0.06 * speed * (age_min + 2.5)) < 50
    zeros = np.zeros(len(east_km))
    sky_deg = np.column_stack([zeros + 89, zeros, zeros, PLACE[1] + east_km / KM_PER_DEG])
    rows = Sightlines(
        now_ms - MINUTE_MS * age_min,
        1 + east_km % 31,
        sky_deg,
        zeros,
        zeros,
        zeros + np.where(inside, 2, 0.03),
        zeros + 1,
    )
    measured = Drift(*(np.array([cell]) for cell in (now_ms, STATION, speed, 8.0, 0.0, 12, 7200)))
    return StationRows("ONE", from_geodetic(*PLACE), rows, measured if drift else Drift.empty())


def forecast(now_ms=NIGHT_MS, **made):
    return forecast_place([station(now_ms=now_ms, **made)], *PLACE, now_ms, Settings())


@pytest.mark.parametrize("speed", [100.0, -100.0])
def test_a_bubble_upstream_is_expected_when_its_wall_arrives_and_one_downstream_is_not(speed):
    coming = forecast(strip_km=-2 * speed, speed=speed)
    assert (coming.state, coming.east_m_per_s, coming.stations) == ("expected", speed, ("ONE",))
    assert (coming.arrival_ms - NIGHT_MS) / MINUTE_MS == pytest.approx(150 / 6, abs=6)
    assert coming.roti[0] < 0.1 < coming.roti[-1]
    assert forecast(strip_km=2 * speed, speed=speed).state == "clear"


def test_a_bubble_overhead_has_arrived():
    assert (forecast(strip_km=0).state, forecast(strip_km=0).arrival_ms) == ("overhead", NIGHT_MS)


@pytest.mark.parametrize("drift", [True, False])
def test_a_quiet_sky_is_clear_only_if_it_is_measured_upstream(drift):
    assert forecast(drift=drift).state == "clear"
    blind = forecast(seen_km=(80, 400), drift=drift)
    assert blind.state == "nothing_upstream" and np.isnan(blind.roti[-1])
    assert forecast_place([], *PLACE, NIGHT_MS, Settings()).state == "nothing_upstream"


def test_lost_signals_upstream_never_read_as_clear():
    rows = station(strip_km=-120)
    rows.sightlines.roti[rows.sightlines.roti > 1] = np.nan
    assert forecast_place([rows], *PLACE, NIGHT_MS, Settings()).state == "nothing_upstream"


def test_with_no_drift_the_usual_one_warns_at_night_and_nothing_nearby_reads_as_clear():
    coming = forecast(strip_km=-200, drift=False)
    assert coming.state == "expected" and np.isnan(coming.east_m_per_s)
    assert forecast(strip_km=300, drift=False).state == "no_drift"
    assert forecast(strip_km=-200, drift=False, now_ms=NOON_MS).state == "no_drift"


def test_the_map_carries_a_bubble_along_and_leaves_the_unmeasured_blank():
    lon_deg = PLACE[1] + np.arange(-9, 9, 0.25)
    roti = forecast_grid([station(strip_km=-200)], np.array([0.0, 20.0]), lon_deg, NIGHT_MS, Settings())
    peaks_km = KM_PER_DEG * (lon_deg[np.nanargmax(roti[:, 0], axis=1)] - PLACE[1])
    np.testing.assert_allclose(peaks_km, -200 + 6 * WINDOW_MS / MINUTE_MS * (np.arange(6) + 0.5), atol=35)
    assert np.isnan(roti[:, 1]).all() and np.isnan(roti[:, 0, 0]).all()


def drifts(*speeds, end_ms=NIGHT_MS):
    ones, number = np.ones(len(speeds), int), np.arange(len(speeds))
    times = (end_ms - 2 * HOUR_MS) * ones, end_ms * ones
    return StationDrifts(
        number, *times, 0.0 * ones, -48.0 + number, np.array(speeds, float), 10.0 * ones, -20.0 * ones
    )


def test_neighbours_narrow_a_drift_and_outvote_a_wild_one():
    better, stations = with_neighbours(drifts(110, 90, 100, -150, 100))
    assert (
        abs(better.east_m_per_s - 100).max() < 8
        and better.uncertainty_m_per_s.max() < 8
        and (stations == 5).all()
    )


def test_a_drift_says_nothing_of_a_far_place_or_of_another_time():
    for lon_deg, gps_ms in ((-70.0, NIGHT_MS), (-48.0, NIGHT_MS - 1), (-48.0, NIGHT_MS + 2 * HOUR_MS)):
        found = drift_at(drifts(100), np.array([0.0]), np.array([lon_deg]), gps_ms)
        assert found.stations[0] == 0 and np.isnan(found.east_m_per_s[0])


def test_the_field_is_that_of_the_reference_library():
    import ppigrf

    lat_deg, lon_deg = np.array([-1.4, -22.7, 78.9, 13.7]), np.array([-48.5, -45.0, 11.9, 100.5])
    east, north, up = (each[0] for each in ppigrf.igrf(lon_deg, lat_deg, 350, datetime(2024, 7, 2)))
    found = field_direction(lat_deg, lon_deg, 350, 2024)
    np.testing.assert_allclose(found.declination_deg, np.degrees(np.arctan2(east, north)), atol=0.02)
    np.testing.assert_allclose(
        found.dip_lat_deg, np.degrees(np.arctan2(-up, 2 * np.hypot(east, north))), atol=0.02
    )
