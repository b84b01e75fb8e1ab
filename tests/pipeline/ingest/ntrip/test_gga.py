"""A caster that waits for a position."""

import pytest
from pynmeagps import NMEAReader

from ionowatch.gnss.geometry import from_geodetic
from ionowatch.pipeline.ingest.ntrip import connection, wire
from tests.pipeline.ingest.ntrip.mock import FRAME, ICY, MockCaster, following, watch
from tests.waiting import until


@pytest.mark.parametrize("place", [(-22.12, -51.41), (0.5, 179.9999999), (59.9999999, -0.001)])
def test_another_library_reads_the_sentence(place):
    fix = NMEAReader.parse(wire.gga(from_geodetic(*place)) + "\r\n")
    assert (fix.msgID, fix.quality) == ("GGA", 1) and (fix.lat, fix.lon) == pytest.approx(place, abs=1e-5)


@pytest.mark.parametrize("version", [1, 2])
async def test_the_position_is_sent_again_and_again(monkeypatch, version):
    monkeypatch.setattr(connection, "GGA_EVERY_S", 0.01)

    async def script(client):
        await client.send(ICY)
        while b"2207.2000,S,05124.6000,W" in await client.line():
            await client.send(FRAME)

    async with (
        MockCaster(script) as server,
        following(server.caster(version=version), "A", gga_m=from_geodetic(-22.12, -51.41)) as (sink,),
    ):
        await until(lambda: sink.body.count(FRAME) > 2)
    assert sink.connections == 1 and (b"Ntrip-GGA: $GPGGA" in server.clients[0].request) == (version == 2)


async def test_with_no_setting_nothing_is_sent_and_the_silence_names_it():
    heard = []

    async def script(client):
        await client.send(ICY)
        heard.append(await client.line())

    sink, server = await watch(script, silence_s=0.3)
    assert "set gga = true" in sink.faults[0] and not any(heard) and b"GGA" not in server.clients[0].request
