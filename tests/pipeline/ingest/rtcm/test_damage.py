import os
import random
import subprocess
import sys
import tracemalloc

import pytest

from ionowatch.pipeline.ingest.rtcm import RtcmDecoder, is_rtcm
from tests.pipeline.ingest.rtcm.streams import (
    START_MS,
    decode,
    decoded,
    epoch,
    frame,
    msm,
    noon_ms,
    pack,
    payloads,
    read,
    seconds,
)
from tests.runs import assert_same_rows

GOOD = msm(1097, START_MS)


@pytest.mark.parametrize(
    ("junk", "counted"),
    [
        (GOOD[:-1] + bytes([GOOD[-1] ^ 1]), "bad_crc"),
        (b"$GPGGA,123519,4807.038,N*47\r\n", "noise_bytes"),
        (b"\xd3" * 7, "noise_bytes"),
        (GOOD[:20], "bad_crc"),
        (b"\xd3\x03\xff\x43", "noise_bytes"),  # swallows all that follows
        (frame(pack((12, 4001), (60, 5))), "unknown"),
        (frame(GOOD[3:-5]), "malformed"),
        (frame(b"\x43"), "malformed"),
        (msm(1077, START_MS, satellites=range(1, 34)), "malformed"),  # 66 cells
        (frame(b""), "frames"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("in_bytes", [False, True])
def test_damage_costs_only_its_own_bytes(junk, counted, in_bytes):
    frames = [frame(payload) for payload in payloads(b"".join(map(epoch, seconds(4))))]
    clean, stream = decode(b"".join(frames)), junk + junk.join(frames) + junk
    result = decode(stream, cuts=range(len(stream) * in_bytes))
    assert_same_rows(result.observations, clean.observations)
    assert getattr(result.decoder.counts, counted) >= getattr(clean.decoder.counts, counted) + len(frames)


def test_a_capture_survives_noise_and_cut_frames(data):
    rng, stream = random.Random(2), b""
    for whole in map(frame, payloads(read(data, "sept.rtcm"))):
        stream += rng.randbytes(rng.randrange(50)) + whole[: rng.randrange(len(whole) - 3)] + whole
    result = decode(stream, noon_ms("sept.rtcm"))
    assert_same_rows(result.observations, decoded(data, "sept.rtcm").observations)


def fuzz(seed):
    """Frames with good CRCs and mangled payloads, cut in two ways."""
    rng, stream = random.Random(seed), b""
    numbers = (1004, 1012, 1074, 1085, 1096, 1117, 1127)
    for payload in map(bytearray, payloads(b"".join(epoch(t, numbers) for t in seconds(150)))):
        for _ in range(rng.choice((0, 0, 1, 3, 20))):
            payload[rng.randrange(len(payload))] ^= 1 << rng.randrange(8)
        size = rng.choice((len(payload), len(payload), rng.randrange(300)))
        stream += frame(bytes(payload + rng.randbytes(300))[:size])
        number = rng.choice((1005, 1019, 1020, 1042, 1044, 1045, 1046, *numbers))
        stream += frame(pack((12, number), (4, 1)) + rng.randbytes(rng.randrange(90))) * (rng.random() < 0.3)
    whole, cut = decode(stream), decode(stream, cuts=sorted(rng.sample(range(len(stream)), 500)))
    assert_same_rows(cut.observations, whole.observations)
    assert cut.decoder.counts == whole.decoder.counts
    assert len(set(whole.epochs_ms) & set(seconds(150))) > 130


@pytest.mark.parametrize("seed", range(5))
def test_mangled_messages_raise_nothing_and_keep_the_contract(seed):
    fuzz(seed)


def test_no_kernel_reads_out_of_bounds(tmp_path, pytestconfig):
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(tmp_path)}
    code = "from tests.pipeline.ingest.rtcm.test_damage import fuzz; fuzz(10); fuzz(11)"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, cwd=pytestconfig.rootpath, check=True
    )


def test_memory_is_bounded():
    rng, decoder = random.Random(3), RtcmDecoder(START_MS)
    decoder.feed(b"".join(map(epoch, seconds(3))))
    endless = [msm(1077, START_MS + 3000, 1, code=code) for code in range(1000)]
    wild = [msm(1077, 0, tag=rng.randrange(600_000_000)) + rng.randbytes(200) for _ in range(1000)]
    decoder.feed(endless[0])
    tracemalloc.start()
    for piece in endless + wild:
        decoder.feed(piece)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < 100_000


def test_a_capture_is_recognised_after_a_header_or_noise():
    rng = random.Random(4)
    assert is_rtcm(b"ICY 200 OK\r\n\r\n" + epoch(START_MS))
    assert is_rtcm(rng.randbytes(300_000) + epoch(START_MS)[5:])
    assert not any(map(is_rtcm, (b"", GOOD, frame(b"") * 9, rng.randbytes(600_000), b"\xd3\x00" * 9999)))


def test_no_other_file_is_taken_for_a_capture(data):
    for path in data.rglob("*"):
        if path.is_file() and path.parent.name not in ("rtcm", "ntrip") and path.suffix != ".rtcm3":
            with path.open("rb") as file:
                assert not is_rtcm(file.read(512 * 1024)), path
