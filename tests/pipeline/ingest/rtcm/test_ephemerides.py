import io
import math
from datetime import date

import numpy as np
import pytest
from pyrtcm import RTCMMessage

from ionowatch.gnss.constants import EARTH_RATE_RAD_PER_S, LIGHT_M_PER_S
from ionowatch.gnss.satellites import systems_of
from ionowatch.gnss.time import DAY_MS, HOUR_MS, WEEK_MS, date_ms
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder, is_rtcm, parsing
from tests.pipeline.ingest.rtcm.streams import (
    STR24,
    decode,
    decoded,
    epoch,
    frame,
    noon_ms,
    number_of,
    payloads,
    read,
    seconds,
    with_field,
)

WEEK_FIELD, TB_FIELD, DAY_FIELD = (18, 10), (41, 7), (264, 11)  # first bit and width, in 1019 and in 1020
RELAY_MS = date_ms(date(2019, 2, 6)) + 17 * HOUR_MS


@pytest.fixture(scope="module")
def relay(data):
    file, body = io.BytesIO((data / "ntrip/RTCM3EPH01.dat").read_bytes().split(b"\r\n\r\n", 1)[1]), b""
    while size := int(file.readline().strip() or b"0", 16):
        body += file.read(size)
        file.readline()
    return body


def only(stream, number):
    return [payload for payload in payloads(stream) if number_of(payload) == number]


def started(gps_ms):
    return b"".join(map(epoch, seconds(3, gps_ms)))


def satellite_clocks_s(stream, gps_ms):
    """The decoder has no use for clocks, so they come straight from pyrtcm."""
    fields = {1019: (0, 9, 84, 83, 81), 1045: (2, 252, 296, 295, 293), 1042: (3, 488, 496, 495, 493)}
    fields[1044] = (4, 429, 433, 432, 430)
    clocks_s = np.full(500, np.nan)
    for message in map(RTCMMessage, only(stream, 1020)):
        clocks_s[100 + message.DF038] = -message.DF124 * 2.0**-30
    for number, (system, *names) in fields.items():
        for message in map(RTCMMessage, only(stream, number)):
            prn, bias_s, drift, toc_s = (getattr(message, f"DF{name:03d}") for name in names)
            clocks_s[100 * system + prn] = bias_s + drift * (
                (gps_ms / 1000 - toc_s + 302400) % 604800 - 302400
            )
    return clocks_s


def test_ranges_match_the_pseudoranges_of_all_five_systems(data):
    block, orbits, decoder = decoded(data, STR24)
    block = block[block.gps_ms == decoder.last_ms]
    ranges_m = (
        block.code_m[:, 0]
        + LIGHT_M_PER_S * satellite_clocks_s(read(data, STR24), decoder.last_ms)[block.satellite]
    )
    known = np.isfinite(ranges_m)
    assert systems_of(block.satellite[known]) == "GRECJ" and known.mean() > 0.85
    misses_m = []
    for row in np.flatnonzero(known):
        travel_s = ranges_m[row] / LIGHT_M_PER_S
        ((x, y, z),) = orbits.positions_m(block.satellite[[row]], block.gps_ms[[row]], -travel_s)
        turn = EARTH_RATE_RAD_PER_S * travel_s
        misses_m.append(ranges_m[row] - math.dist((x + turn * y, y - turn * x, z), decoder.position_m))
    # What is left, but for the receiver's clock, is the atmosphere, relativity and the receiver's biases.
    assert abs(misses_m - np.median(misses_m)).max() < 100


def test_a_record_is_heard_at_the_last_complete_epoch(relay):
    first, second = map(frame, only(relay, 1019)[:2])
    orbits = decode(first + started(RELAY_MS) + epoch(RELAY_MS + 3000)[:-60] + second, RELAY_MS).orbits
    assert sorted(orbits.kepler["heard_ms"]) == [0, RELAY_MS + 2000]


@pytest.mark.parametrize("off_ms", [0, -16 * HOUR_MS, 2 * DAY_MS])
def test_a_relay_is_dated_by_the_hint_and_itself(relay, off_ms):
    observations, orbits, decoder = decode(relay, RELAY_MS + off_ms)
    assert observations is None and decoder.counts.frames == 470 and decoder.weeks_off == 0
    assert systems_of(orbits.column("satellite")) == "GRECJ" and not orbits.kepler["heard_ms"].any()
    assert len(orbits.glonass) >= 20 and abs(orbits.glonass["gps_ms"] - RELAY_MS).max() < HOUR_MS
    assert abs(np.median(orbits.kepler["gps_ms"]) - RELAY_MS) < 2 * HOUR_MS


def test_a_chunked_reply_is_recognised(data):
    assert is_rtcm((data / "ntrip/RTCM3EPH01.dat").read_bytes())


@pytest.mark.parametrize("name", ["testglo.rtcm3", "sept.rtcm", STR24])
@pytest.mark.parametrize("weeks", [-1, 1, 30])
def test_a_date_in_the_wrong_week_is_exposed_and_the_records_still_serve(data, name, weeks):
    right, wrong = decoded(data, name), decode(read(data, name), noon_ms(name) - weeks * WEEK_MS)
    assert wrong.decoder.weeks_off == weeks
    found, expected = (
        each.orbits.positions_m(each.observations.satellite[-20:], each.observations.gps_ms[-20:])
        for each in (wrong, right)
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize(("live", "place"), [(False, 5), (True, 0)])
def test_a_record_of_last_week_is_dropped(relay, live, place):
    some = list({payload[:2] + bytes([payload[2] >> 6]): payload for payload in only(relay, 1019)}.values())
    some[place] = with_field(some[place], *WEEK_FIELD, (RELAY_MS // WEEK_MS - 1) % 1024)
    result = decode(started(RELAY_MS) + b"".join(map(frame, some[:10])), RELAY_MS, live=live)
    assert len(result.orbits.kepler) == 9 and result.decoder.weeks_off == 0


def test_a_glonass_record_of_yesterday_is_dropped(relay):
    record = frame(only(relay, 1020)[0])
    assert len(decode(started(RELAY_MS) + record, RELAY_MS).orbits.glonass) == 1
    assert len(decode(started(RELAY_MS + DAY_MS) + record, RELAY_MS).orbits.glonass) == 0


@pytest.mark.parametrize("has_day", [False, True])
@pytest.mark.parametrize("observed", [False, True])
def test_the_date_of_1020_moves_on_through_many_days(relay, has_day, observed):
    payload, stream = only(relay, 1020)[0], b""
    times_ms = seconds(9 * 48, RELAY_MS + 15 * 60_000 + 18_000, 1800)
    for gps_ms in times_ms:
        day, of_day_ms = divmod(gps_ms + 3 * HOUR_MS - date_ms(date(2016, 1, 1)), DAY_MS)
        payload = with_field(payload, *TB_FIELD, of_day_ms // 900_000)
        stream += b"".join(epoch(t, (1077,)) for t in seconds(6 * observed, gps_ms - 1_800_000, 300))
        stream += frame(with_field(payload, *DAY_FIELD, (day + 1) * has_day))
    assert decode(stream, RELAY_MS).orbits.glonass["gps_ms"].tolist() == times_ms


def test_a_repeat_is_not_given_again_and_decoders_share_the_parsing(relay, monkeypatch):
    decoder = RtcmDecoder(RELAY_MS)
    orbits = decoder.feed(relay).orbits
    monkeypatch.setattr(parsing, "_parse", None)
    later_tk = frame(with_field(only(relay, 1020)[0], 27, 12, 5))
    assert decoder.feed(relay + later_tk).orbits is None
    assert all(map(np.array_equal, RtcmDecoder(RELAY_MS).feed(relay).orbits.tables, orbits.tables))


@pytest.mark.parametrize("number", [1019, 1020, 1042, 1044, 1045, 1046, 1005])
def test_a_short_or_empty_record_is_malformed(number):
    result = decode(b"".join(frame((number << 4).to_bytes(2) + bytes(size)) for size in (0, 10, 70)))
    assert result.decoder.counts.malformed == 3 and result.decoder.position_m is None
    assert not len(result.orbits.column("satellite"))
