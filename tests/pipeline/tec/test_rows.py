"""The columns of TEC, and the index vtec, against their plain definitions."""

import numpy as np
import pandas as pd

from ionowatch.gnss.geometry import from_geodetic, pierce_sky_deg, sky_deg
from ionowatch.model.day import ResultSource
from ionowatch.pipeline.tec.rows import TecTrend
from tests.made import satellite
from tests.pipeline.tec.rig import SETTINGS, calibrated, final, high, samples_of

SOURCE = ResultSource("TEST", SETTINGS, False, from_geodetic(-10, -50))


def test_tec_is_given_every_30_s_whatever_the_rate_and_is_levelled_to_the_code():
    for step_s, first_s, times_s in ((1, 0, [0, 30]), (30, 10, [40, 70]), (20, 0, [0, 20]), (60, 0, [0, 60])):
        block = satellite(epochs_s := np.arange(first_s, 900, step_s), 40 + epochs_s / 600)
        rows = calibrated(samples_of(block), SOURCE).rows
        since_s = (rows.start_ms - block.gps_ms[0]) / 1000 + first_s
        assert since_s[:2].tolist() == times_s
        np.testing.assert_allclose(rows.stec_tecu, 40 + since_s / 600, atol=1e-3)
        np.testing.assert_allclose(rows.rot_tecu_per_min[3:], 0.1, atol=1e-3)


def test_a_phase_that_borrows_a_code_is_named_by_that_code():
    block = satellite(np.arange(0, 300, 30), 20, codes=("1C", "2W", "2L"))
    block.code_m[:, 1] = block.phase_cycles[:, 2] = np.nan
    assert set(calibrated(samples_of(block), SOURCE).rows.cells()["signals"]) == {"C1C-C2L"}


def test_the_trend_is_a_parabola_with_fading_weights():
    times_s = np.arange(0, 7200, 30)
    wave_tecu = 0.5 * np.sin(2 * np.pi * times_s / 900)
    samples = samples_of(satellite(times_s, 30 + times_s / 400 - (times_s / 3000) ** 2 + wave_tecu))
    found = TecTrend().push(samples)
    assert np.isnan(found[:20]).all()
    for row in (20, 100, 239):
        age = (times_s[row] - times_s[: row + 1]) / 900
        trend = np.polyfit(age, samples.phase_tecu[: row + 1], 2, w=np.exp(-age / 2))[-1]
        assert abs(found[row] - (samples.phase_tecu[row] - trend)) < 1e-6
    assert 0.85 < found[120:].std() / wave_tecu.std() < 1.05


def test_pierce_points_from_directions_equal_those_from_positions():
    generator = np.random.default_rng(3)
    for place in ((-10, -50), (88, 170), (0, 179.9)):
        station_m = from_geodetic(*place)
        sky = sky_deg(station_m, 4 * np.array(station_m) + generator.normal(0, 1e7, (50, 3)), 450)
        np.testing.assert_allclose(pierce_sky_deg(station_m, *sky[:, :2].T, 450), sky, atol=1e-7)


def test_vtec_is_the_mean_of_the_satellites_means_in_five_minutes(data):
    rows, values, _ = final(data, "BRAZ", "2020-303")
    rows = high(rows)
    table = pd.DataFrame(
        {"start": rows.start_ms // 300_000 * 300_000, "of": rows.satellite, "tec": rows.vtec_tecu}
    )
    expected = table.groupby(["start", "of"]).tec.mean().groupby("start").mean()
    assert len(values) == 288 and values.start_ms.tolist() == expected.index.tolist()
    np.testing.assert_allclose(values.value, expected, rtol=1e-5)
    assert values.samples.tolist() == table.groupby("start").tec.count().tolist()
    assert set(values.levels(SETTINGS)) == {""}
