import numpy as np
import pytest

from ionowatch.gnss.signals import NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK
from tests.pipeline.ingest.rtcm.streams import START_MS, STR24, decode, decoded, legacy, msm, seconds

LIGHT_M_PER_S = 299_792_458


def locks(stream):
    return decode(stream).observations.lock[:, 0].tolist()


@pytest.mark.parametrize(
    ("number", "before", "gap_s", "after", "lost"),
    [
        (1074, 15, 1, 15, False),
        (1074, 15, 1, 14, True),
        (1074, 15, 500, 15, False),
        (1074, 15, 600, 15, True),  # saturated, and so no proof
        (1074, 7, 40, 10, True),  # risen, but by less than the gap
        (1074, 7, 30, 11, False),
        (1074, 0, 1, 0, True),
        (1077, 704, 600, 704, False),
        (1077, 500, 1, 499, True),
        (1004, 127, 900, 127, False),
        (1004, 127, 1000, 127, True),
        (1004, 5, 1, 6, False),
        (1004, 5, 20, 10, True),
    ],
)
def test_lock_time_is_compared_with_the_last_and_with_the_gap(number, before, gap_s, after, lost):
    make = legacy if number == 1004 else msm
    times_ms = seconds(2) + seconds(2, START_MS + 1000 + 1000 * gap_s)
    stream = b"".join(make(number, t, lock=before if t <= times_ms[1] else after) for t in times_ms)
    assert locks(stream)[2] == LOST_LOCK * lost


def test_lock_belongs_to_each_signal():
    def both(gps_ms, lock):
        return msm(1074, gps_ms, 1, signals=(2,)) + msm(1074, gps_ms, signals=(10,), lock=lock)

    block = decode(b"".join(map(both, seconds(4), (15, 15, 7, 7)))).observations
    assert block.lock.tolist() == [[0, 0], [0, 0], [0, LOST_LOCK], [0, 0]]


def test_a_loss_while_there_is_no_phase_is_told_with_the_next_phase():
    values = ({}, {"lock": 0, "phase": -(2**21)}, {"lock": 6})
    assert locks(b"".join(msm(1074, t, **v) for t, v in zip(seconds(3), values, strict=True))) == [0, 0, 1]


def test_the_half_cycle_flag_is_passed_on():
    assert locks(b"".join(msm(1077, t, half=1) for t in seconds(3))) == [HALF_CYCLE] * 3


def test_another_station_is_a_loss_of_lock():
    assert locks(b"".join(msm(1077, t, station=t > START_MS) for t in seconds(3))) == [0, LOST_LOCK, 0]


@pytest.mark.parametrize(
    ("number", "carriers_hz"), [(1004, (1575.42e6, 1227.6e6)), (1012, (1603.125e6, 1246.875e6))]
)
@pytest.mark.parametrize("rate", [-130, 130])
def test_the_legacy_rollover_is_undone(number, carriers_hz, rate):
    cycles = rate * np.arange(40)
    sent = np.rint(np.outer((cycles + 750) % 1500 - 750, LIGHT_M_PER_S / np.array(carriers_hz)) / 0.0005)
    rows = zip(seconds(40), sent.astype(int).tolist(), strict=True)
    stream = b"".join(legacy(number, t, phase=one, phase_2=two, code_2=-8192) for t, (one, two) in rows)
    block = decode(stream).observations
    np.testing.assert_allclose(block.phase_cycles - block.phase_cycles[0], np.c_[cycles, cycles], atol=0.003)
    assert not block.lock.any()


@pytest.mark.parametrize("more", [0, 1])
@pytest.mark.parametrize("msm_first", [False, True])
def test_msm_is_kept_to_where_both_families_are_sent(more, msm_first):
    stream, times_ms = b"", seconds(30)
    for place, gps_ms in enumerate(times_ms):
        new = msm(1077, gps_ms, more and msm_first) if place != 5 and place < 10 else b""
        old = legacy(1004, gps_ms, more and not msm_first)
        stream += new + old if msm_first else old + new
    block = decode(stream).observations
    is_legacy = block.signal[:, 1] == SIGNAL_NUMBERS["G", "2W"]
    assert block.gps_ms[~is_legacy].tolist() == times_ms[:5] + times_ms[6:10]
    assert block.gps_ms[is_legacy].tolist() == times_ms[20:]
    assert block.gps_ms[block.lock[:, 0] > 0].tolist() == [times_ms[20]]


def test_a_switch_of_family_loses_no_epoch():
    makers = [(legacy, 1004)] * 2 + [(msm, 1074)] * 2 + [(legacy, 1004)] * 2
    stream = b"".join(make(number, t) for (make, number), t in zip(makers, seconds(6), strict=True))
    assert locks(stream) == [0, 0, LOST_LOCK, 0, LOST_LOCK, 0]


@pytest.mark.parametrize("teacher", [lambda t: msm(1087, t), lambda t: legacy(1012, t, 1) + msm(1086, t)])
def test_a_channel_that_becomes_known_changes_the_scale(teacher):
    times_ms = seconds(4)
    stream = msm(1086, times_ms[0]) + msm(1086, times_ms[1]) + teacher(times_ms[2]) + msm(1086, times_ms[3])
    block = decode(stream).observations
    assert block.channel.tolist() == [NO_CHANNEL, NO_CHANNEL, 2, 2]
    assert block.lock[:, 0].tolist() == [0, 0, LOST_LOCK, 0]
    carriers_mhz = block.phase_cycles[:, 0] / block.code_m[:, 0] * LIGHT_M_PER_S / 1e6
    np.testing.assert_allclose(carriers_mhz, [1602, 1602, 1603.125, 1603.125], atol=1e-3)


def test_an_ephemeris_gives_the_channel_from_when_it_is_heard(data):
    block, orbits, _ = decoded(data, STR24)
    block = block[block.satellite // 100 == 1]
    assert (block.channel[-5:] != NO_CHANNEL).all() and (block.channel == NO_CHANNEL).any()
    np.testing.assert_array_equal(block.channel, orbits.channels(block.satellite, block.gps_ms))


def test_legacy_at_one_second_is_used_beside_msm_at_ten():
    def sent(second):
        gps_ms, has_msm = START_MS + 1000 * second, second % 10 == 0
        return [legacy(1004, gps_ms, has_msm)] * (second < 60) + [msm(1077, gps_ms)] * has_msm

    rows = decode(b"".join(each for second in range(100) for each in sent(second))).observations
    assert ((rows.gps_ms - START_MS) // 1000).tolist() == [0, 10, *range(20, 60), 70, 80, 90]
    assert not (rows.lock[3:-3] & LOST_LOCK).any()
