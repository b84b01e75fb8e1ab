import shutil
import subprocess

import numpy as np
import pytest

from ionowatch.gnss.satellites import systems_of
from ionowatch.gnss.signals import NO_CHANNEL, SIGNALS
from ionowatch.gnss.time import DAY_MS, format_time
from ionowatch.pipeline.ingest.rtcm import is_rtcm
from tests.pipeline.ingest.rtcm.streams import CAPTURES, STR17, STR24, decode, decoded, noon_ms, read
from tests.runs import assert_same_rows, read_observations

# The manifest counts epochs by their GPS message. These have only other systems, or an empty GPS message.
WITHOUT_GPS = {
    "ROMAMSG.rtcm3": ["20:00:44", "20:14:31"],
    "switch-legacy-msm-legacy-msm.rtcm": ["13:46:59", "13:49:27", "13:51:36"],
    STR24: ["23:50:09"],
}


@pytest.mark.parametrize("name", CAPTURES)
def test_span_and_epochs_are_those_of_the_manifest(data, name):
    result = decoded(data, name)
    times = [format_time(gps_ms) for gps_ms in result.epochs_ms]
    counted = [time for time in times if time[11:] not in WITHOUT_GPS.get(name, [])]
    assert (counted[0], len(counted)) == CAPTURES[name]
    counts = result.decoder.counts
    assert counts.bad_crc == counts.malformed == counts.bad_time_tags == result.decoder.weeks_off == 0
    assert counts.messages.total() == counts.frames
    assert is_rtcm(read(data, name))


@pytest.mark.parametrize("name", CAPTURES)
def test_any_cut_gives_the_same(data, name):
    stream, whole, rng = read(data, name), decoded(data, name), np.random.default_rng(1)
    cuts = np.union1d(np.arange(3000), rng.integers(0, len(stream), 1500))
    pieces = decode(stream, noon_ms(name), cuts[cuts < len(stream)])
    assert_same_rows(pieces.observations, whole.observations)
    assert all(map(np.array_equal, pieces.orbits.tables, whole.orbits.tables))
    assert pieces.decoder.counts == whole.decoder.counts


@pytest.mark.parametrize("name", ["1012_first.rtcm", "glo_day_rollover.rtcm", "ROMAMSG.rtcm3"])
@pytest.mark.parametrize("days", [-2, 1])
def test_a_date_that_is_days_off_does_no_harm(data, name, days):
    result = decode(read(data, name), noon_ms(name) + days * DAY_MS)
    assert_same_rows(result.observations, decoded(data, name).observations)


def test_every_system_crosses_the_week_despite_the_beidou_wrap_and_glonass_day_7(data):
    result = decoded(data, STR17)
    assert set(np.diff(result.epochs_ms)) == {1000}
    assert {systems_of(block.satellite) for block in result.observations.split(1000)} == {"GRECJ"}


def test_columns_have_the_types_of_a_block(data):
    columns = decoded(data, "sept.rtcm").observations.columns()
    assert [column.dtype.str[1:] for column in columns] == ["i8", "i8", "i1", "u1", "f8", "f8", "f8", "u1"]
    assert all(column.flags.c_contiguous for column in columns)


def test_glonass_is_kept_with_no_source_of_channels(data):
    block = decoded(data, "trimble.rtcm").observations
    assert "R" in systems_of(block.satellite) and (block.channel == NO_CHANNEL).all()


def test_positions(data):
    assert decoded(data, "ROMAMSG.rtcm3").decoder.position_m is None
    x, y, _ = decoded(data, "testglo.rtcm3").decoder.position_m
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(138.39, abs=0.01)
    spliced = decoded(data, "switch-legacy-msm-legacy-msm.rtcm").decoder
    assert spliced.first_position_m != spliced.position_m


def phases(block):
    """By time, satellite and signal."""
    rows, columns = np.nonzero(np.isfinite(block.phase_cycles))
    keys = (block.gps_ms[rows] * 512 + block.satellite[rows]) * len(SIGNALS) + block.signal[rows, columns]
    return keys, block.phase_cycles[rows, columns]


@pytest.mark.parametrize("name", [STR24, "sept.rtcm", "testglo.rtcm3", "1012_first.rtcm"])
def test_phases_equal_those_of_convbin(data, name, tmp_path):
    if not shutil.which("convbin"):
        pytest.skip("RTKLIB's convbin is not on PATH. Debian has it in the package rtklib.")
    start = CAPTURES[name][0].replace("-", "/").split("T")
    command = ["convbin", "-r", "rtcm3", "-tr", *start, "-o", tmp_path / "out.obs", data / "rtcm" / name]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    block = decoded(data, name).observations
    keys, ours = phases(block[(block.satellite // 100 != 1) | (block.channel != NO_CHANNEL)])
    their_keys, theirs = phases(read_observations(tmp_path / "out.obs")[1])
    _, here, there = np.intersect1d(keys, their_keys, return_indices=True)
    assert len(here) > 0.97 * len(keys)
    np.testing.assert_allclose(ours[here], theirs[there], rtol=0, atol=0.00051)
