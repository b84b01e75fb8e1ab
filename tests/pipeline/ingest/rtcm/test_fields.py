"""The kernels against pyrtcm."""

import random
from collections import defaultdict

import numpy as np
import pytest
from pyrtcm import RTCMMessage, RTCMReader

from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.gnss.signals import NO_CHANNEL, SIGNAL_NUMBERS
from ionowatch.pipeline.ingest.rtcm.messages import KINDS, UNREAD, ObservationMessage, read_headers
from ionowatch.pipeline.ingest.rtcm.timeline import Epoch
from ionowatch.pipeline.ingest.rtcm.tracking import read_cells, table_of
from tests.pipeline.ingest.rtcm.streams import (
    CAPTURES,
    START_MS,
    decode,
    legacy,
    msm,
    number_of,
    payloads,
    read,
)

LIGHT_M_PER_MS = 299_792.458
COLUMNS = (
    "station",
    "satellite",
    "signal",
    "channel",
    "code_m",
    "phase_m",
    "cn0_dbhz",
    "lock_ms",
    "half_cycle",
)
TIME_FIELDS = ("DF004", "DF034", "DF248", "DF427", "DF428")


def header_of(payload):
    (row,) = read_headers(np.frombuffer(payload, np.uint8), np.array([[0, len(payload)]])).tolist()
    return ObservationMessage(*row[2:8], payload)


def legacy_lock_s(indicator):
    steps = ((24, 1, 0), (48, 2, 24), (72, 4, 120), (96, 8, 408), (120, 16, 1176), (127, 32, 3096))
    return next((indicator * scale - less for limit, scale, less in steps if indicator < limit), 937)


def extended_lock_ms(indicator):
    lock_ms, step_ms = 0, 1
    for _ in range(indicator if indicator <= 704 else 0):
        lock_ms += step_ms
        step_ms *= 2 if lock_ms == 64 * step_ms else 1
    return lock_ms


EXTENDED_LOCK_MS = [extended_lock_ms(indicator) for indicator in range(1024)]


def valid(value, marker):
    return np.nan if value == marker else value


def msm_cells(message, system, layout):
    def get(name, place):
        return getattr(message, f"{name}_{place:02d}")

    numbers = [bit for bit in range(1, 65) if message.DF394 >> 64 - bit & 1]
    rows = [at // message.NSig for at in range(message.NSat * message.NSig)]
    rows = [row for at, row in enumerate(rows) if message.DF396 >> len(rows) - 1 - at & 1]
    code, phase, cn0 = ("DF405", "DF406", "DF408") if layout >= 6 else ("DF400", "DF401", "DF403")
    for place, row in enumerate(rows, 1):
        assert get("CELLPRN", place) == get("PRN", row + 1)
        rough_ms = valid(get("DF397", row + 1), 255) + get("DF398", row + 1)
        info = getattr(message, f"DF419_{row + 1:02d}", 15)
        lock = get("DF407" if layout >= 6 else "DF402", place)
        yield (
            *(message.DF003, 100 * system + numbers[row]),
            SIGNAL_NUMBERS.get((SYSTEMS[system], get("CELLSIG", place)), 0),
            info - 7 if info < 14 else NO_CHANNEL,
            (rough_ms + valid(get(code, place), -(2.0**-10))) * LIGHT_M_PER_MS,
            (rough_ms + valid(get(phase, place), -(2.0**-8))) * LIGHT_M_PER_MS,
            valid(get(cn0, place), 0),
            EXTENDED_LOCK_MS[lock] if layout >= 6 else lock and 2 ** (lock + 4),
            get("DF420", place),
        )


def legacy_cells(message, system):
    names = (38, 39, *range(41, 51)) if system else range(9, 21)
    for row in range(1, 1 + (message.DF035 if system else message.DF006)):
        values = [getattr(message, f"DF{name:03d}_{row:02d}") for name in names]
        number, kind_1, code_m, phase_1, lock_1, whole, cn0_1, kind_2, code_2, phase_2, lock_2, cn0_2 = values
        code_m += whole * LIGHT_M_PER_MS * (1 + system)
        second = ("2C", "2P")[kind_2 > 0] if system else ("2X", "2P", "2D", "2W")[kind_2]
        for name, code, phase, cn0, lock in (
            (("1C", "1P")[kind_1], 0, phase_1, cn0_1, lock_1),
            (second, code_2, phase_2, cn0_2, lock_2),
        ):
            yield (
                *(message.DF003, 100 * system + number),
                SIGNAL_NUMBERS[SYSTEMS[system], name] if 0 < number <= 32 else 0,
                getattr(message, f"DF040_{row:02d}") - 7 if system else NO_CHANNEL,
                *(code_m + valid(code, -8192 * 0.02), code_m + valid(phase, -524288 * 0.0005)),
                *(valid(cn0, 0), 1000 * legacy_lock_s(lock), 0),
            )


def assert_equal_to_pyrtcm(some):
    headers, expected = [], []
    for payload in some:
        header, message = header_of(payload), RTCMMessage(payload)
        (time_ms,) = (getattr(message, name) for name in TIME_FIELDS if hasattr(message, name))
        assert header.tag == time_ms + ((getattr(message, "DF416", 7) << 27) if header.system == 1 else 0)
        assert header.more == (message.DF393 if message.ismsm else message.DF005)
        headers.append(header)
        system = header.system
        expected += (
            msm_cells(message, system, header.layout) if message.ismsm else legacy_cells(message, system)
        )
    cells = read_cells(*table_of([Epoch(START_MS, headers)]))
    assert len(cells) == len(expected) > 0
    for name, column in zip(COLUMNS, np.array(expected).T, strict=True):
        np.testing.assert_allclose(cells[name], column, rtol=0, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("name", CAPTURES)
def test_every_field_of_a_capture_equals_pyrtcm(data, name):
    stream, by_number = read(data, name), defaultdict(list)
    for payload in payloads(stream):
        if KINDS.get(number_of(payload), (0, UNREAD))[1] != UNREAD:
            by_number[number_of(payload)].append(payload)
    for some in by_number.values():
        if any(header_of(payload).cells for payload in some):
            assert_equal_to_pyrtcm(some)


@pytest.mark.parametrize("name", ["testglo.rtcm3", "trimble.rtcm", "sept.rtcm"])
def test_frames_are_those_that_pyrtcm_finds(data, name):
    with (data / "rtcm" / name).open("rb") as file:
        expected = [raw[3:-3] for raw, _ in RTCMReader(file, parsed=False, quitonerror=0)]
    assert payloads(read(data, name)) == expected


@pytest.mark.parametrize("layout", [4, 5, 6, 7])
def test_random_fields_of_every_system_and_signal_equal_pyrtcm(layout):
    rng, stream = random.Random(layout), b""
    for first in (1070, 1080, 1090, 1110, 1120):
        for signal in range(1, 32):
            widths = zip(
                ("code", "phase", "lock", "half", "cn0", "info"), (20, 24, 10, 1, 10, 4), strict=True
            )
            values = {name: rng.getrandbits(width) for name, width in widths}
            stream += msm(first + layout, START_MS, satellites=(1, 7), signals=(signal, signal + 1), **values)
    assert_equal_to_pyrtcm(payloads(stream))


def test_every_lock_indicator_has_the_time_of_the_standard():
    assert EXTENDED_LOCK_MS[63:66] == [63, 64, 66] and EXTENDED_LOCK_MS[704] == 67_108_864
    assert_equal_to_pyrtcm(payloads(b"".join(msm(1076, START_MS, lock=lock) for lock in range(706))))
    assert_equal_to_pyrtcm(payloads(b"".join(msm(1074, START_MS, lock=lock) for lock in range(16))))
    assert_equal_to_pyrtcm(payloads(b"".join(legacy(1012, START_MS, lock=lock) for lock in range(128))))


@pytest.mark.parametrize(
    ("stream", "has_code", "has_phase"),
    [
        *((msm(number, START_MS, code=-16384), [0, 0], [1, 1]) for number in (1074, 1075)),
        *((msm(number, START_MS, phase=-2097152), [1, 1], [0, 0]) for number in (1074, 1075)),
        *((msm(number, START_MS, code=-524288), [0, 0], [1, 1]) for number in (1076, 1077)),
        *((msm(number, START_MS, phase=-8388608), [1, 1], [0, 0]) for number in (1076, 1077)),
        (msm(1077, START_MS, code=-16384, phase=-2097152), [1, 1], [1, 1]),
        (legacy(1004, START_MS, phase=0x80000), [1, 1], [0, 1]),
        (legacy(1012, START_MS, phase_2=0x80000), [1, 1], [1, 0]),
        (legacy(1004, START_MS, code_2=-8192), [1, 0], [1, 1]),
    ],
    ids=lambda value: "",
)
def test_an_invalid_marker_is_no_value(stream, has_code, has_phase):
    block = decode(stream).observations
    assert np.isfinite(block.code_m).tolist() == [has_code]
    assert np.isfinite(block.phase_cycles).tolist() == [has_phase]


def test_no_row_for_a_satellite_with_no_range_or_of_sbas():
    stream = msm(1077, START_MS, 1, rough=255) + legacy(1004, START_MS, 1, satellite=42) + msm(1107, START_MS)
    assert decode(stream).observations is None
