"""Scans a capture for a replay: when each part was sent, and what it holds."""

from collections import Counter
from dataclasses import dataclass, field

from ionowatch.gnss.geometry import Position, is_on_earth
from ionowatch.gnss.time import DAY_MS, MINUTE_MS
from ionowatch.simulate.rtcm.frames import payloads

# A longer step between the tags of one message number is a bad tag or an outage, and isn't waited for.
_LONGEST_STEP_MS = 5 * MINUTE_MS

_MSM_SYSTEMS = dict(zip(range(107, 114), "GRESJCI", strict=True))  # by all but the number's last digit
_LEGACY_SYSTEMS = dict.fromkeys(range(1001, 1005), "G") | dict.fromkeys(range(1009, 1013), "R")
_TWO_BAND_LEGACY = (1003, 1004, 1011, 1012)
_LOWER_BANDS = 0x03FFFFF8  # signals 7 to 29 of an MSM's mask


@dataclass
class Capture:
    """The timing, messages and position found in a capture."""

    # Where each part begins, and how long after the first it was sent.
    offsets: list[int] = field(default_factory=lambda: [0])
    elapsed_ms: list[int] = field(default_factory=lambda: [0])
    counts: Counter[int] = field(default_factory=Counter)
    systems: set[str] = field(default_factory=set)
    carriers: int = 0
    position_m: Position | None = None


def scan_capture(data: bytes) -> Capture:
    """Scan a capture's frames for their times, systems and position."""
    capture = Capture()
    # Each message number keeps its own time, so the offsets between time scales needn't be known.
    latest: dict[int, tuple[int, int]] = {}  # its tag, and the time elapsed at that tag
    for offset, payload in payloads(data):
        if len(payload) < 2:
            continue
        number = _bits(payload, 0, 12)
        capture.counts[number] += 1
        if number in (1005, 1006):
            capture.position_m = capture.position_m or _position_m(payload)
        if not (system := _observed_system(number)):
            continue
        capture.systems.add(system)
        capture.carriers = max(capture.carriers, _carriers(number, payload))
        tag_ms, elapsed_ms = _tag_ms(number, system, payload), capture.elapsed_ms[-1]
        if number in latest:
            step_ms = (tag_ms - latest[number][0] + DAY_MS // 2) % DAY_MS - DAY_MS // 2
            if abs(step_ms) <= _LONGEST_STEP_MS:
                elapsed_ms = latest[number][1] + step_ms
        latest[number] = tag_ms, elapsed_ms
        if elapsed_ms > capture.elapsed_ms[-1]:
            capture.offsets.append(offset)
            capture.elapsed_ms.append(elapsed_ms)
    return capture


def _observed_system(number: int) -> str | None:
    return _LEGACY_SYSTEMS.get(number) or (_MSM_SYSTEMS.get(number // 10) if 1 <= number % 10 <= 7 else None)


def _tag_ms(number: int, system: str, payload: bytes) -> int:
    if system != "R":
        return _bits(payload, 24, 30)
    return _bits(payload, 24 if number in _LEGACY_SYSTEMS else 27, 27)


def _carriers(number: int, payload: bytes) -> int:
    if number in _LEGACY_SYSTEMS:
        return 1 + (number in _TWO_BAND_LEGACY)
    return 0 if number % 10 == 1 else 1 + bool(_bits(payload, 137, 32) & _LOWER_BANDS)


def _position_m(payload: bytes) -> Position | None:
    x, y, z = (((_bits(payload, first, 38) ^ 1 << 37) - (1 << 37)) / 10_000 for first in (34, 74, 114))
    return (x, y, z) if is_on_earth((x, y, z)) else None


def _bits(payload: bytes, first: int, count: int) -> int:
    """Read `count` bits from bit `first`. Bits beyond the end of a short payload read as 0."""
    size = (first + count + 7) // 8
    return int.from_bytes(payload[:size].ljust(size, b"\0")) >> (8 * size - first - count) & (1 << count) - 1
