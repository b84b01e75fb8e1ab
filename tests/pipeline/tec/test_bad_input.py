"""Swapped receivers, short days, wrong files, bad codes and unfit data."""

from dataclasses import replace

import numpy as np
import pytest

from ionowatch.gnss.signals import ROLE, SECOND
from ionowatch.gnss.time import DAY_MS, HOUR_MS
from ionowatch.model.tables import NO_CALIBRATION
from ionowatch.pipeline.tec.levelling import level_in_hindsight
from tests.pipeline.tec.rig import (
    against_map,
    between,
    calibrated,
    calibrations,
    final,
    listed,
    observed,
    rms,
    sampled,
    samples_of,
)

MAP = "tec_2020-303/codg*"


def hours(rows):
    return rows.gps_ms % DAY_MS / HOUR_MS


def restarted(samples, at_h, outage_h, step_tecu):
    """The samples of a receiver that is off for a while, and comes back with new arcs and other biases."""
    samples = samples[(hours(samples) < at_h) | (hours(samples) >= at_h + outage_h)]
    is_later = hours(samples) >= at_h
    own_tecu = np.where(samples.satellite // 100 == 1, samples.satellite % 7 - 3, 0) * bool(step_tecu)
    return replace(
        samples,
        code_tecu=samples.code_tecu + is_later * (step_tecu + own_tecu),
        arc_ms=np.maximum(samples.arc_ms, is_later * samples.gps_ms[is_later][0]),
    )


@pytest.mark.parametrize("station", ["BRUX", "BOAV"])
@pytest.mark.parametrize(("at_h", "outage_h", "step_tecu"), [(12, 0, 25), (3, 0.25, -12), (9, 2, 40)])
def test_a_swapped_receiver_is_calibrated_anew_from_that_moment(data, station, at_h, outage_h, step_tecu):
    samples, source = sampled(data, station, "2020-303")
    rows, _, (finding,) = calibrated(restarted(samples, at_h, outage_h, step_tecu), source)
    assert f"change at 2020-10-29 {int(at_h + outage_h):02d}:{int(outage_h % 1 * 60):02d}:00" in finding.text
    for part in (hours(rows) <= at_h, hours(rows) > at_h):
        assert between(rows[part], final(data, station, "2020-303").rows) < 3


def test_new_biases_with_no_loss_of_lock_are_found_in_the_codes(data):
    block, _ = observed(data, "AREQ", "2020-303")
    is_stepped = (hours(block) >= 15)[:, None] & (ROLE[block.signal] == SECOND)
    samples = samples_of(replace(block, code_m=block.code_m + 2.0 * is_stepped))
    for biases in ((), (MAP,)):
        rows, _, (finding,) = calibrated(samples, sampled(data, "AREQ", "2020-303")[1], listed(data, *biases))
        assert "change at 2020-10-29 15:00:00" in finding.text
        assert between(rows, final(data, "AREQ", "2020-303", *biases).rows) < 1.5


@pytest.mark.parametrize("outage_h", [0, 0.25, 2])
def test_a_restart_with_the_same_biases_changes_little(data, outage_h):
    samples, source = sampled(data, "CHPG", "2020-303")
    day = calibrated(restarted(samples, 12, outage_h, 0), source)
    assert not day.findings and between(day.rows, final(data, "CHPG", "2020-303").rows) < 1


def test_a_listed_receiver_bias_is_not_believed_across_a_swap(data):
    samples, source = sampled(data, "BELE", "2024-010")
    rows = calibrated(restarted(samples, 12, 0.1, 40), source, listed(data, "biases_2024-010/CAS*")).rows
    assert calibrations(rows) == {"biases"} and between(rows, final(data, "BELE", "2024-010").rows) < 3


def test_a_few_minutes_after_a_swap_are_left_uncalibrated(data):
    samples, source = sampled(data, "BRUX", "2020-303")
    rows, _, findings = calibrated(restarted(samples, 23.5, 0.1, 30), source)
    np.testing.assert_array_equal(rows.calibration == NO_CALIBRATION, rows.start_ms % DAY_MS > 23.5 * HOUR_MS)
    assert [each.kind for each in findings] == ["swap", "uncalibrated"]


@pytest.mark.parametrize("span_h", [0.001, 0.25, 5.5])
def test_short_data_is_not_calibrated_except_by_a_map(data, span_h):
    samples, source = sampled(data, "BRUX", "2020-303")
    samples = samples[(hours(samples) >= 10) & (hours(samples) < 10 + span_h)]
    for biases in ((), ("tec_2020-303/*.DCB.Z",)):
        rows, values, findings = calibrated(samples[samples.satellite < 100], source, listed(data, *biases))
        assert calibrations(rows) == {"none"} and "too short" in findings[-1].text and not len(values)
        assert np.isnan(rows.vtec_tecu).all() and np.isfinite(rows.stec_tecu).all()
    assert calibrations(calibrated(samples, source, listed(data, MAP)).rows) == {"ionex"}


@pytest.mark.parametrize("first_h", [0, 6, 12, 18])
def test_six_hours_of_gps_alone_give_sound_values_or_none(data, first_h):
    samples, source = sampled(data, "CHPG", "2020-303")
    is_taken = (hours(samples) >= first_h) & (hours(samples) < first_h + 6) & (samples.satellite < 100)
    rows, _, findings = calibrated(samples[is_taken], source)
    is_calibrated = rows.calibration != NO_CALIBRATION
    assert against_map(data, rows[is_calibrated]) < 7 and bool(findings) == (is_calibrated.mean() < 0.99)


def test_a_file_of_another_day_is_not_used(data):
    rows, _, (finding,) = final(data, "BRUX", "2016-001", MAP)
    assert "no bias file is for 2016-01-01" in finding.text
    np.testing.assert_array_equal(rows.vtec_tecu, final(data, "BRUX", "2016-001").rows.vtec_tecu)


def test_a_file_for_other_signals_is_named_and_not_used(data):
    rows, _, (finding,) = final(data, "BRAZ", "2020-303", "tec_2020-303/P1P2*")
    assert finding.is_fault and "P1P22010_ALL.DCB" in finding.text and "GPS 1C-2W" in finding.text
    assert calibrations(rows) == {"self"}


def test_biases_that_keep_changing_are_not_guessed(data):
    samples, source = sampled(data, "BRUX", "2020-303")
    steps_tecu = 30 * (samples.gps_ms // 600_000 % 2)
    rows, _, (finding,) = calibrated(replace(samples, code_tecu=samples.code_tecu + steps_tecu), source)
    assert calibrations(rows) == {"none"} and finding.is_fault and "keep changing" in finding.text


def test_wild_codes_do_no_harm(data):
    samples, source = sampled(data, "BRUX", "2020-303")
    generator = np.random.default_rng(2)
    wild_tecu = (generator.random(len(samples)) < 0.01) * generator.choice([-3e6, 200, 2e3], len(samples))
    day = calibrated(replace(samples, code_tecu=samples.code_tecu + wild_tecu), source)
    assert not day.findings and between(day.rows, final(data, "BRUX", "2020-303").rows) < 0.3


def test_arcs_of_three_minutes_are_levelled_by_their_neighbours(data):
    samples, _ = sampled(data, "BRAZ", "2020-303")
    piece = (samples.gps_ms + 30_000 * samples.satellite) // 180_000
    broken = replace(
        samples,
        arc_ms=np.maximum(samples.arc_ms, piece * 180_000 - 30_000 * samples.satellite),
        phase_tecu=samples.phase_tecu + piece % 17 * 31.0,
    )
    whole_tecu, linked_tecu = (each.phase_tecu + level_in_hindsight(each)[0] for each in (samples, broken))
    arc = np.unique(piece * 1000 + samples.satellite, return_inverse=True)[1]
    alone_tecu = (np.bincount(arc, samples.code_tecu - whole_tecu) / np.bincount(arc))[arc]
    is_high = samples.elevation_deg >= 35
    assert rms((linked_tecu - whole_tecu)[is_high]) < min(rms(alone_tecu[is_high]) / 2, 1.5)


def test_unfit_hours_give_no_rows_and_spoil_no_others(data):
    samples, source = sampled(data, "BRUX", "2020-303")
    is_unfit = (hours(samples) >= 8) & (hours(samples) < 10)
    rows = calibrated(replace(samples, is_unfit=is_unfit), source).rows
    assert not np.any((hours(rows) > 7.8) & (hours(rows) <= 10))
    assert between(rows, final(data, "BRUX", "2020-303").rows) < 0.5
