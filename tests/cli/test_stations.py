import argparse
import asyncio
import json

import pytest

from ionowatch.cli import stations
from ionowatch.errors import InputError
from ionowatch.pipeline.ingest.ntrip import NtripAccount
from tests.pipeline.ingest.ntrip.mock import REFUSAL, TABLE, MockCaster, record, table

REPLY = TABLE[:22] + table(record("PPTE1", "1004,1019"), record("EPH", "1019,1020"), record("L1", carrier=1))


@pytest.fixture
def run(capsys):
    async def call(script, *flags):
        parser = argparse.ArgumentParser()
        stations.add_arguments(parser)
        async with MockCaster(script) as server:
            args = parser.parse_args([f"ntrip://127.0.0.1:{server.port}", *flags])
            return await asyncio.to_thread(stations.run, args), *capsys.readouterr()

    return lambda *arguments: asyncio.run(call(*arguments))


def test_the_listing(run):
    status, out, _ = run(lambda client: client.send(REPLY))
    assert status == 0
    assert out.splitlines() == [
        "mountpoint  place     lat     lon  systems  ephemerides  indices",
        "EPH         Town   -22.12  -51.41  GR       relay        no: it has no observations",
        "L1          Town   -22.12  -51.41  GR       no           no: it has only one frequency",
        "PPTE1       Town   -22.12  -51.41  GR       yes          yes, legacy",
        "",
        "1 of 3 can give indices. Relays of ephemerides: EPH.",
    ]


def test_json(run):
    listed = json.loads(run(lambda client: client.send(REPLY), "--json")[1])["mountpoints"]
    verdicts = [(each["name"], each["gives_indices"], each["is_relay"]) for each in listed]
    assert verdicts == [("EPH", False, True), ("L1", False, False), ("PPTE1", True, False)]


def test_an_empty_table(run):
    assert "lists no mountpoints" in run(lambda client: client.send(TABLE[:22] + table()))[1]


def test_the_password_comes_from_the_environment(run, monkeypatch):
    def script(client):
        return client.send(
            REPLY if NtripAccount("ana", "s3cret").token().encode() in client.request else REFUSAL
        )

    monkeypatch.delenv("IONOWATCH_NTRIP_PASSWORD", raising=False)
    with pytest.raises(InputError, match="Set IONOWATCH_NTRIP_PASSWORD"):
        run(script, "--user", "ana")
    monkeypatch.setenv("IONOWATCH_NTRIP_PASSWORD", "s3cret")
    assert run(script, "--user", "ana")[0] == 0
    status, out, err = run(script, "--user", "bia")
    assert (status, out) == (1, "")
    assert "refused the password of bia" in err
    assert "s3cret" not in err
