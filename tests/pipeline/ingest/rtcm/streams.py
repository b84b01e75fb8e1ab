"""Made-up messages, the real captures, and a short way to decode either."""

from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyrtcm import calc_crc24q

from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import DAY_MS, HOUR_MS, WEEK_MS, date_ms
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.rtcm.frames import find_frames

# The first epoch with a GPS message, and how many have one.
CAPTURES = {
    "1012_first.rtcm": ("2018-03-06T10:39:58", 148),
    "ROMAMSG.rtcm3": ("2026-02-06T20:00:45", 2698),
    "glo_day_rollover.rtcm": ("2017-07-28T21:43:11", 7),
    "mixed-msm-legacy.rtcm": ("2018-05-17T09:03:57", 34),
    "sept.rtcm": ("2018-01-02T19:58:05", 56),
    "switch-legacy-msm-legacy-msm.rtcm": ("2018-05-23T13:47:00", 419),
    "testglo.rtcm3": ("2009-12-18T23:07:00", 186),
    "trimble.rtcm": ("2017-12-29T20:11:12", 153),
    "week-rollover-STR17.rtcm3": ("2018-07-14T23:50:18", 1126),
    "week-rollover-STR24.rtcm3": ("2018-07-14T23:50:10", 1133),
}
STR17, STR24 = "week-rollover-STR17.rtcm3", "week-rollover-STR24.rtcm3"

START_MS = date_ms(date(2024, 1, 10)) + 10 * HOUR_MS  # a Wednesday


class Result(NamedTuple):
    observations: Observations | None
    orbits: Orbits
    decoder: RtcmDecoder

    @property
    def epochs_ms(self):
        return np.unique(self.observations.gps_ms).tolist()


def decode(stream, near_ms=START_MS, cuts=(), live=False):
    decoder = RtcmDecoder(near_ms, live)
    parts = [decoder.feed(stream[start:stop]) for start, stop in pairwise([0, *cuts, len(stream)])]
    parts.append(decoder.finish())
    blocks = [part.observations for part in parts if part.observations is not None]
    tables = [table for part in parts if part.orbits for table in part.orbits.tables]
    assert sum(part.frames for part in parts) == decoder.counts.frames
    assert all(before.gps_ms[-1] < after.gps_ms[0] for before, after in pairwise(blocks))
    block = Observations.join(blocks) if blocks else None
    if block:
        assert (np.diff(block.gps_ms * 512 + block.satellite) > 0).all()
        assert ((block.satellite % 100 > 0) & (block.satellite < 500)).all()
        assert decoder.last_ms == block.gps_ms[-1]
    return Result(block, Orbits.of(*tables), decoder)


def noon_ms(name):
    return date_ms(date.fromisoformat(CAPTURES[name][0][:10])) + 12 * HOUR_MS


def read(data, name):
    return (data / "rtcm" / name).read_bytes()


@cache
def decoded(data, name):
    return decode(read(data, name), noon_ms(name))


def payloads(stream):
    return [stream[start:stop] for start, stop in find_frames(np.frombuffer(stream, np.uint8), True)[0]]


def number_of(payload):
    return int.from_bytes(payload[:2]) >> 4


def frame(payload):
    body = b"\xd3" + len(payload).to_bytes(2) + payload
    return body + calc_crc24q(body).to_bytes(3)


def pack(*fields):
    """A payload of (width, value) pairs."""
    bits = "".join(format(value % (1 << width), f"0{width}b") for width, value in fields if width)
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8)


def with_field(payload, at, width, value):
    shift = 8 * len(payload) - at - width
    return (int.from_bytes(payload) & ~((1 << width) - 1 << shift) | value << shift).to_bytes(len(payload))


def tag_of(number, gps_ms, day=None):
    if number == 1012 or number // 10 == 108:
        moscow_days, of_day_ms = divmod(gps_ms - 18_000 + 3 * HOUR_MS, DAY_MS)
        return of_day_ms if number == 1012 else (moscow_days % 7 if day is None else day) << 27 | of_day_ms
    return (gps_ms - 14_000 * (number // 10 == 112)) % WEEK_MS


def msm(number, gps_ms, more=0, *, tag=None, satellites=(5,), signals=(2, 8), station=1, **values):
    """A frame in which every cell has the same raw values."""
    fine, rates = number % 10 >= 6, number % 10 in (5, 7)
    value = {"rough": 70, "info": 9, "code": 100, "phase": 200, "half": 0, "cn0": 45} | values
    count, cells = len(satellites), len(satellites) * len(signals)
    fields = [(12, number), (12, station), (30, tag_of(number, gps_ms) if tag is None else tag), (1, more)]
    fields += [(18, 0), (64, sum(1 << 64 - bit for bit in satellites))]
    fields += [(32, sum(1 << 32 - bit for bit in signals)), (cells, -1)]
    for field in ((8, value["rough"]), (4 * rates, value["info"]), (10, 512), (14 * rates, -7)):
        fields += [field] * count
    raw = (value["code"], value["phase"], value.get("lock", 704 if fine else 15), value["half"], value["cn0"])
    for field in (
        *zip((20, 24, 10, 1, 10) if fine else (15, 22, 4, 1, 6), raw, strict=True),
        (15 * rates, 3),
    ):
        fields += [field] * cells
    return frame(pack(*fields))


def legacy(number, gps_ms, more=0, *, satellite=5, phase=0, phase_2=0, code_2=50, lock=127):
    glonass = number == 1012
    return frame(
        pack(
            *((12, number), (12, 1), (30 - 3 * glonass, tag_of(number, gps_ms)), (1, more), (5, 1), (4, 0)),
            *((6, satellite), (1, 0), (5 * glonass, 9), (24 + glonass, 1_000_000), (20, phase), (7, lock)),
            *((8 - glonass, 35 if glonass else 70), (8, 180)),
            *((2, 1 if glonass else 3), (14, code_2), (20, phase_2), (7, lock), (8, 160)),
        )
    )


def epoch(gps_ms, numbers=(1077, 1087, 1097, 1127)):
    return b"".join(
        (legacy if number < 1070 else msm)(number, gps_ms, number != numbers[-1]) for number in numbers
    )


def seconds(count, start_ms=START_MS, step_s=1):
    return [start_ms + 1000 * step_s * step for step in range(count)]
