"""The ways in which a stream goes wrong. Each rewrites the payloads of an MSM7 stream."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ionowatch.gnss.crc import crc24q
from ionowatch.gnss.time import DAY_MS, HOUR_MS, MINUTE_MS, WEEK_MS
from tests.pipeline.ingest.rtcm.streams import number_of, payloads, with_field

GPS, GLONASS, GALILEO = OBSERVATIONS = (1077, 1087, 1097)
POSITIONS, GPS_EPHEMERIS = (1005, 1006), 1019


def rewritten(stream, change):
    """Apply `change` to each payload. None leaves one out."""
    changed = filter(None, map(change, payloads(stream)))
    bodies = (bytearray(b"\xd3" + len(payload).to_bytes(2) + payload) for payload in changed)
    return b"".join(body + crc24q(np.frombuffer(body, np.uint8)).to_bytes(3) for body in bodies)


def ahead(by_ms, numbers=OBSERVATIONS):
    def change(payload):
        number, tag = number_of(payload), int.from_bytes(payload[3:7]) >> 2
        if number not in numbers:
            return payload
        if number != GLONASS:
            return with_field(payload, 24, 30, (tag + by_ms) % WEEK_MS)
        days, of_day_ms = divmod((tag >> 27) * DAY_MS + tag % 2**27 + by_ms, DAY_MS)
        return with_field(payload, 24, 30, days % 7 << 27 | of_day_ms)

    return change


def next_week(payload):
    week = int.from_bytes(payload[2:4]) >> 4 & 1023
    return with_field(payload, 18, 10, (week + 1) % 1024) if number_of(payload) == GPS_EPHEMERIS else payload


def turned(payload):
    """Turn a GPS orbit about the pole: Ω0 starts at bit 320."""
    is_gps = number_of(payload) == GPS_EPHEMERIS
    return with_field(payload, 320, 8, payload[40] + 40 & 255) if is_gps else payload


def moved(payload):
    """State a position 280 km away. Z is in units of 0.1 mm, from bit 114."""
    if number_of(payload) not in POSITIONS:
        return payload
    z = int.from_bytes(payload[:19]) % 2**38
    return with_field(payload, 114, 38, (z + 2_800_000_000) % 2**38)


def as_msm3(payload):
    return with_field(payload, 0, 12, GALILEO - 4) if number_of(payload) == GALILEO else payload


def one_frequency(payload):
    """Call GLONASS's two signals 1C and 1P."""
    return with_field(payload, 137, 32, 0b011 << 29) if number_of(payload) == GLONASS else payload


def without(*numbers):
    return lambda payload: None if number_of(payload) in numbers else payload


class Lie(NamedTuple):
    change: Callable
    reasons: tuple = ()  # that its silence may have. With none it must not silence anything.
    systems: str = "GRE"  # that it silences
    epochs: int = 0  # for which it lasts, or else until its silence has been told
    logged: str = ""  # of its station
    hangs_up: bool = False
    lingers_s: int = 0  # until the stream itself has sent what takes it back


MISTIMED = ("wrong time",)
LIES = {
    "a day ahead for 6 epochs": Lie(ahead(DAY_MS), epochs=6),
    "two days ahead for 12 epochs": Lie(ahead(2 * DAY_MS), epochs=12),
    "30 minutes ahead for 12 epochs": Lie(ahead(30 * MINUTE_MS), epochs=12, logged="its time tags"),
    "30 minutes ahead": Lie(ahead(30 * MINUTE_MS), MISTIMED),
    "a day ahead": Lie(ahead(DAY_MS), MISTIMED),
    "two hours behind": Lie(ahead(-2 * HOUR_MS), MISTIMED),
    "Galileo alone ahead": Lie(ahead(30 * MINUTE_MS, [GALILEO]), MISTIMED, "E"),
    "next week's ephemerides": Lie(next_week, epochs=60, lingers_s=70),
    "wrong ephemerides": Lie(turned, epochs=120, logged="its ephemerides of G"),
    "a position 280 km off": Lie(moved, epochs=200, logged="its stated position is 280 km"),
    "MSM3": Lie(as_msm3, ("unread messages",), "E"),
    "one frequency": Lie(one_frequency, ("no signal pair",), "R"),
    "no observations": Lie(without(*OBSERVATIONS), ("no epochs",)),
    "a closed connection": Lie(lambda payload: None, ("not connected",), hangs_up=True),
}
