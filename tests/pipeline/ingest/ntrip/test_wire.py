import http.client
import io
import random
from types import SimpleNamespace

import pytest
from pyrtcm import RTCMReader

from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.ntrip import NtripAccount, NtripCaster, NtripError, check_mountpoint, parse_url
from ionowatch.pipeline.ingest.ntrip.wire import ReplyParser, request
from tests.pipeline.ingest.ntrip.mock import CHUNKED, FRAME, ICY, chunk


def body_of(raw, sizes):
    reply, parts, at = ReplyParser(None), [], 0
    while at < len(raw):
        parts.append(reply.feed(raw[at : (at := at + sizes())]))
    return b"".join(parts), reply


@pytest.mark.parametrize("longest", [1, 3, 40, 5000])
def test_a_real_chunked_reply_is_the_same_wherever_it_is_cut(data, longest):
    raw, chance = (data / "ntrip/RTCM3EPH01.dat").read_bytes(), random.Random(longest)
    reference = http.client.HTTPResponse(SimpleNamespace(makefile=lambda _: io.BytesIO(raw)))
    reference.begin()
    body, reply = body_of(raw, lambda: chance.randint(1, longest))
    assert body == reference.read()
    assert reply.ended
    assert sum(1 for _ in RTCMReader(io.BytesIO(body), parsed=False, quitonerror=0)) >= 470


@pytest.mark.parametrize("size", [1, 2, 1000])
@pytest.mark.parametrize(
    "raw",
    [
        ICY + FRAME,
        ICY + b"\r\n" + FRAME,
        b"ICY 200 OK\n\n" + FRAME,
        ICY + b"Server: NTRIP x/1.0\r\nDate: today\r\n\r\n" + FRAME,
        b"HTTP/1.0 200 OK\r\n\r\n" + FRAME,
        b"HTTP/1.1 200 OK\ntransfer-encoding:Chunked\n\n19;note=1\n" + FRAME + b"\n",
        CHUNKED + chunk(FRAME[:5]) + chunk(FRAME[5:]) + b"0\r\nTrailer: x\r\n\r\n",
    ],
)
def test_every_form_of_reply_gives_the_same_body(raw, size):
    assert body_of(raw, lambda: size)[0] == FRAME


def test_a_stream_that_starts_in_mid_frame_with_letters_loses_nothing():
    assert body_of(ICY + b"ab:c" + FRAME, lambda: 1)[0] == b"ab:c" + FRAME


@pytest.mark.parametrize("garbage", [b"-5\r\n", b"0x10\r\n", b"f" * 300])
def test_broken_chunking_keeps_what_came_before(garbage):
    body, reply = body_of(CHUNKED + chunk(FRAME) + garbage, lambda: 1000)
    assert (body, reply.broken) == (FRAME, True)


def test_the_requests_of_both_versions():
    account = NtripAccount("Aladdin", "open sesame")
    new, old = (request(NtripCaster("c", "::1", version=v), account, "A#1").split(b"\r\n") for v in (2, 1))
    assert new[:3] == [b"GET /A%231 HTTP/1.1", b"Host: [::1]:2101", b"Ntrip-Version: Ntrip/2.0"]
    assert old[0] == b"GET /A%231 HTTP/1.0"
    assert old[2].startswith(b"User-Agent: NTRIP ")
    assert b"Authorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==" in {*new} & {*old}  # RFC 7617's example


@pytest.mark.parametrize(
    "make", [check_mountpoint, lambda t: NtripAccount(t, "p"), lambda t: NtripCaster("c", t)]
)
@pytest.mark.parametrize("text", ["A\r\nX-Evil 1", "A\n", ""])
def test_no_name_can_add_a_header(make, text):
    with pytest.raises(InputError):
        make(text)


def test_a_server_that_repeats_the_login_is_quoted_without_it():
    account = NtripAccount("ana", "s3cret")
    with pytest.raises(NtripError, match=r'"\?\[2J \*\*\* \*\*\*" is not Ntrip'):
        ReplyParser(account).feed(f"\x1b[2J {account.token()} s3cret\n".encode())
    assert "s3cret" not in repr(account)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("caster.example", ("caster.example", 2101, False)),
        ("Caster.example:443", ("caster.example", 443, True)),
        ("http://caster.example:80/", ("caster.example", 80, False)),
        ("https://caster.example", ("caster.example", 443, True)),
        ("ntrip://[::1]:2102", ("::1", 2102, False)),
    ],
)
def test_addresses(url, expected):
    caster = parse_url(url)
    assert (caster.host, caster.port, caster.tls) == expected


@pytest.mark.parametrize(
    "url", ["ana:s3cret@h", "ana:s3cret", "ftp://h", "h/s3cret", "h:0", "a..b", "", "[h"]
)
def test_a_bad_address_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as raised:
        parse_url(url)
    assert "s3cret" not in str(raised.value)
