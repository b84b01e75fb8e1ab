import numpy as np
import pytest

from ionowatch.gnss.time import DAY_MS, HOUR_MS, WEEK_MS
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from tests.pipeline.ingest.rtcm.streams import START_MS, decode, epoch, legacy, msm, seconds, tag_of

ALL = (1077, 1087, 1097, 1127)
ORDERS = [ALL, (1012, 1004), (1004, 1012), (1127, 1084, 1074), (1004,), (1087,)]
WEEK_END_MS = (START_MS // WEEK_MS + 1) * WEEK_MS


def stream_of(times_ms, numbers=ALL):
    return b"".join(epoch(gps_ms, numbers) for gps_ms in times_ms)


def assert_whole(result, times_ms, systems):
    assert result.observations.gps_ms.tolist() == np.repeat(times_ms, systems).tolist()


@pytest.mark.parametrize("numbers", [*ORDERS, (1077, 1107), (1077, 1131)])
@pytest.mark.parametrize("step_s", [1, 30])
def test_after_the_first_an_epoch_is_given_with_its_last_message(numbers, step_s):
    decoder, times_ms = RtcmDecoder(START_MS, live=True), seconds(5, step_s=step_s)
    decoder.feed(epoch(times_ms[0], numbers))
    for gps_ms in times_ms[1:]:
        assert decoder.feed(epoch(gps_ms, numbers)).observations.gps_ms[-1] == decoder.last_ms == gps_ms


def test_an_epoch_whose_last_message_is_lost_ends_at_the_next_or_in_silence():
    decoder = RtcmDecoder(START_MS)
    decoder.feed(stream_of(seconds(2)))
    assert decoder.feed(msm(1077, START_MS + 2000, 1)).observations is None
    assert decoder.feed(msm(1077, START_MS + 3000, 1)).observations.gps_ms.tolist() == [START_MS + 2000]
    assert decoder.finish().observations.gps_ms.tolist() == [START_MS + 3000]
    assert decoder.feed(msm(1087, START_MS + 3000)).observations is None
    assert len(decoder.feed(epoch(START_MS + 4000)).observations) == 4


def test_a_bit_cleared_after_each_system_loses_nothing_and_costs_no_wait():
    decoder, rows = RtcmDecoder(START_MS), []
    for gps_ms in seconds(300):
        rows.append(len(decoder.feed(b"".join(msm(number, gps_ms) for number in ALL)).observations or ()))
    assert rows == [0, 8] + [4] * 298


def test_a_system_that_starts_to_follow_the_cleared_bit_is_lost_once():
    times_ms = seconds(10)
    stream = b"".join(msm(1077, t) + (msm(1097, t) if t >= times_ms[4] else b"") for t in times_ms)
    block = decode(stream).observations
    assert block.gps_ms[block.satellite == 205].tolist() == times_ms[5:]


def test_two_messages_of_one_system_and_repeats_make_one_epoch():
    def parts(gps_ms):
        first = msm(1077, gps_ms, 1, satellites=(9,), signals=(2,))
        return 2 * first + msm(1077, gps_ms, 1, satellites=(9,), signals=(10,)) + 2 * msm(1077, gps_ms)

    block = decode(b"".join(map(parts, seconds(4)))).observations
    assert block.satellite.tolist() == [5, 9] * 4 and block.signal.shape == (8, 2) and block.signal.all()


@pytest.mark.parametrize("numbers", [*ORDERS, (1012,), (1127,)])
def test_the_date_follows_a_run_of_many_days(numbers):
    times_ms = seconds(3300, step_s=240) if len(numbers) == 1 else seconds(40, WEEK_END_MS - 20_000)
    assert_whole(decode(stream_of(times_ms, numbers), times_ms[0]), times_ms, len(numbers))


@pytest.mark.parametrize("numbers", ORDERS)
@pytest.mark.parametrize("gap_ms", [3000, 23_000, HOUR_MS, 15 * HOUR_MS, 2 * DAY_MS + HOUR_MS, 100 * HOUR_MS])
def test_a_gap_loses_nothing(numbers, gap_ms):
    times_ms = seconds(5) + seconds(8, START_MS + 4000 + gap_ms)
    assert_whole(decode(stream_of(times_ms, numbers)), times_ms, len(numbers))


@pytest.mark.parametrize("numbers", [ALL, (1004, 1012), (1012, 1004)])
def test_a_jump_of_exactly_a_day_is_followed(numbers):
    after_ms = seconds(12, START_MS + 5000 + DAY_MS)
    block = decode(stream_of(seconds(5) + after_ms, numbers)).observations
    assert block.gps_ms[block.satellite == 5].tolist() == seconds(5) + after_ms
    assert block.gps_ms[-2:].tolist() == [after_ms[-1]] * 2


@pytest.mark.parametrize("off_ms", [-2 * DAY_MS - 5000, -HOUR_MS, -30_000, 30_000, HOUR_MS, 80 * HOUR_MS])
@pytest.mark.parametrize("bad", [*((number,) for number in ALL), ALL])
@pytest.mark.parametrize("at", [0, 4, 9])
def test_a_bad_tag_costs_only_its_message(off_ms, bad, at):
    if (at, bad) in ((0, ALL), (9, ALL)) or (at == 9 and off_ms == 30_000):
        at = 5  # a whole epoch at either end, or one just after the end, can't be told from a gap
    stream, expected = b"", []
    for place, gps_ms in enumerate(seconds(10)):
        for system, number in enumerate(ALL):
            is_bad = place == at and number in bad
            stream += msm(number, gps_ms + off_ms * is_bad, number != ALL[-1])
            expected += [] if is_bad else [(gps_ms, 100 * system + 5)]
    result = decode(stream)
    assert list(zip(result.observations.gps_ms, result.observations.satellite, strict=True)) == expected
    assert result.decoder.counts.bad_time_tags == len(bad)


def test_a_tag_one_step_ahead_costs_only_the_rest_of_its_epoch():
    times_ms = seconds(6)
    early = msm(1077, times_ms[3], 1) + msm(1087, times_ms[4], 1, rough=71) + msm(1097, times_ms[3], 1)
    block = decode(stream_of(times_ms[:3]) + early + stream_of(times_ms[4:])).observations
    assert np.unique(block.gps_ms, return_counts=True)[1].tolist() == [4, 4, 4, 1, 4, 4]
    assert np.ptp(block.code_m[:, 0]) == 0


def test_impossible_tags_are_counted():
    bad = msm(1077, 0, tag=WEEK_MS) + msm(1087, 0, tag=DAY_MS + 5000) + msm(1127, 0, tag=WEEK_MS + 5)
    result = decode(stream_of(seconds(2)) + bad + epoch(START_MS + 2000))
    assert_whole(result, seconds(3), 4)
    assert result.decoder.counts.bad_time_tags == 3


@pytest.mark.parametrize("live", [False, True])
def test_epochs_sent_again_are_left_out(live):
    assert_whole(decode(stream_of(seconds(20) + seconds(20, START_MS + 5000)), live=live), seconds(25), 4)


@pytest.mark.parametrize("tag", [lambda ms: ms % WEEK_MS, lambda ms: (ms % WEEK_MS - 14_000) % 2**30])
def test_beidou_in_gps_time_or_wrapped(tag):
    times_ms = seconds(40, WEEK_END_MS - 10_000)
    stream = b"".join(msm(1077, t, 1) + msm(1127, t, tag=tag(t)) for t in times_ms)
    assert_whole(decode(stream, WEEK_END_MS), times_ms, 2)
    first = decode(b"".join(msm(1127, t, 1, tag=tag(t)) + msm(1077, t) for t in times_ms), WEEK_END_MS)
    assert first.epochs_ms == times_ms and len(first.observations) >= 79


@pytest.mark.parametrize("day", [7, 1])
def test_glonass_with_an_unknown_or_wrong_day(day):
    times_ms = seconds(30, START_MS + 11 * HOUR_MS)  # over midnight in Moscow
    stream = b"".join(msm(1087, t, 1, tag=tag_of(1087, t, day)) + msm(1077, t) for t in times_ms)
    assert_whole(decode(stream), times_ms, 2)


def test_tags_a_millisecond_off_are_put_on_the_second():
    stream = b"".join(legacy(1004, t - 1, 1) + legacy(1012, t + 1) for t in seconds(4))
    assert_whole(decode(stream), seconds(4), 2)


def test_reconnecting_takes_the_new_date_and_drops_the_cut_frame():
    decoder, later_ms = RtcmDecoder(START_MS, live=True), START_MS + 20 * DAY_MS
    decoder.feed(stream_of(seconds(3)) + epoch(START_MS + 3000)[:20])
    decoder.reconnect(later_ms)
    block = decoder.feed(stream_of(seconds(2, later_ms))).observations
    assert np.unique(block.gps_ms).tolist() == seconds(2, later_ms)
    assert block.lock[:, 0].tolist() == [1] * 4 + [0] * 4
    assert (decoder.counts.noise_bytes, decoder.counts.bad_crc) == (20, 0)
