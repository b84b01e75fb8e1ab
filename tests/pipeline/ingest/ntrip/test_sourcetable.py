import asyncio

import pytest

from ionowatch.gnss.geometry import to_geodetic
from ionowatch.pipeline.ingest.ntrip import (
    ConnectionLimiter,
    NtripAccount,
    NtripError,
    fetch_sourcetable,
    parse_sourcetable,
)
from tests.pipeline.ingest.ntrip.mock import (
    CHUNKED,
    REFUSAL,
    TABLE,
    MockCaster,
    answering,
    chunk,
    following,
    record,
    table,
)
from tests.waiting import until


async def fetch(script, **changes):
    async with MockCaster(script) as server:
        return await fetch_sourcetable(server.caster(**changes), None)


async def test_rbmc(data):
    raw = (data / "ntrip/rbmc_ip.transcribed.sourcetable").read_bytes()
    chunks = b"".join(chunk(raw[at : at + 777]) for at in range(0, len(raw), 777))
    found = {mountpoint.name: mountpoint for mountpoint in await fetch(answering(CHUNKED + chunks))}
    assert (len(found), sum(each.gives_indices for each in found.values())) == (145, 141)
    assert [name for name, each in found.items() if each.is_relay] == ["BCEP00BKG0"]
    assert (found["BRAZ0"].systems, found["BRAZ0"].has_msm, found["BRAZ1"].has_msm) == ("GREC", True, False)
    assert to_geodetic(found["BRAZ0"].position_m) == pytest.approx((-15.95, -47.88))


async def test_a_caster_of_products(data):
    found = await fetch(answering((data / "ntrip/sourcetable-products.igs-ip.net.txt").read_bytes()))
    assert {each.why_no_indices for each in found} == {"it has no observations"}
    assert {each.name for each in found if each.has_ephemerides} == {"RTCM3EPH", "RTCM3EPH01"}


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"messages": ""}, ""),
        ({"messages": "1074", "form": "RTCM3", "carrier": 0}, ""),
        ({"messages": "1005(1004)"}, "no observations"),
        ({"messages": "1002,1010,1107"}, "none of 1004"),
        ({"form": "RTCM 2.3"}, "not RTCM 3"),
        ({"carrier": 1}, "one frequency"),
        ({"nmea": 1, "solution": 1}, "user's position"),
        ({"nmea": 1}, ""),
        ({"messages": "1006,1073,1083"}, "only MSM3"),
    ],
)
def test_why_a_mountpoint_gives_no_indices(changes, why):
    (found,) = parse_sourcetable(table(record("A", **changes)))
    assert why in found.why_no_indices
    assert found.gives_indices == (not why)


def test_untidy_records():
    raw = table(record("A", lat=0, lon=0), record("B", lat="nan"), record("C", lon=308.59), record("\x1b[2J"))
    a, b, c, d, e = parse_sourcetable(raw + b"STR;D;S\xe3o\x07\nSTR;E\nSTR;A;again\nSTR;\n")
    assert (a.position_m, b.position_m, c.lon_deg, d.place, e.format) == (None, None, -51.41, "São?", "")


async def test_the_table_is_whole_without_the_caster_closing():
    async def script(client):
        for byte in TABLE:
            await client.send(bytes([byte]))
        await client.stall()

    assert len(await fetch(script)) == 3


async def test_a_caster_that_hangs_up_on_version_2_is_asked_in_version_1():
    assert await fetch(lambda client: client.send(TABLE if b"HTTP/1.0" in client.request else b""))


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (TABLE[:-20], "cut short"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", "web page"),
        (REFUSAL, "asks for a login"),
        (TABLE[:22] + b"x" * 9 * 2**20, "past 8 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_bad_table(reply, words):
    with pytest.raises(NtripError, match=words):
        await fetch(answering(reply))


async def test_a_table_that_drips_for_ever_is_given_up():
    with pytest.raises(NtripError, match="did not come whole"):
        await fetch(lambda client: client.stream(TABLE[:22], b"x"), silence_s=0.3)


async def test_a_full_account_is_left_out_of_the_request():
    account, limiter = NtripAccount("ana", "pw", 1), ConnectionLimiter()
    async with MockCaster(
        lambda client: client.stream() if client.mountpoint else client.send(TABLE)
    ) as server:
        await fetch_sourcetable(server.caster(), account, limiter)
        async with following(server.caster(), "PPTE0", account=account, limiter=limiter) as (sink,):
            await until(lambda: sink.chunks)
            assert await asyncio.wait_for(fetch_sourcetable(server.caster(), account, limiter), 30)
    assert [b"Authorization" in client.request for client in server.clients] == [True, True, False]
