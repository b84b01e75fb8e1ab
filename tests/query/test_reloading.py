"""Tokens and certificates that change while the server runs, and the fair share of the store."""

import asyncio
import socket
import ssl

import pytest
import trustme

from ionowatch.client import ApiError, Client
from ionowatch.config.partners import read_partners
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.query_pool import FairPlaces
from ionowatch.query import limits, reloading
from ionowatch.query.settings import QuerySettings
from tests.query.rig import running
from tests.query.web.rig import Site
from tests.waiting import wait_for

OLD, NEW = "a" * 20, "b" * 20


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(reloading, "LOOK_EVERY_S", 0.02)
    monkeypatch.setattr(limits, "HEARTBEAT_S", 0.05)


@pytest.fixture
def dsn(server_dsn):
    open_store(server_dsn).close()
    return server_dsn


def works(address, **options):
    try:
        with Client(address, **options) as client:
            return bool(client.indices())
    except ApiError:
        return False


def test_a_new_token_works_and_a_revoked_one_loses_its_subscription(dsn, tmp_path, caplog):
    (file := tmp_path / "tokens").write_text(f"one {OLD}")
    partners = read_partners(QuerySettings(tokens_file=str(file)), {})
    with (
        running(dsn, partners, tokens_file=str(file)) as rig,
        Client(address := rig.backend.grpc_address, token=OLD) as client,
    ):
        values = client.subscribe_values("roti")
        file.write_text("one short")
        wait_for(lambda: "stays in force" in caplog.text)
        assert works(address, token=OLD)
        file.write_text(f"one {NEW}")
        with pytest.raises(ApiError, match="revoked"):
            next(values)
        assert works(address, token=NEW) and not works(address, token=OLD)


def test_a_new_certificate_serves_the_api_and_the_page_and_a_bad_one_neither(dsn, tmp_path, caplog):
    def issue(name):
        (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / name)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(file)
        return tmp_path / name

    def page_trusts(authority):
        context = ssl.create_default_context(cafile=authority)
        try:
            with socket.create_connection(
                ("127.0.0.1", int(site.url.rstrip("/").rpartition(":")[2]))
            ) as plain:
                context.wrap_socket(plain, server_hostname="127.0.0.1").close()
        except ssl.SSLError:
            return False
        return True

    file = tmp_path / "server.pem"
    old = issue("old")
    with running(dsn, tls_cert_file=str(file)) as rig:
        (site := Site(dsn, tls_cert_file=str(file))).start()
        try:
            address = rig.backend.grpc_address
            file.write_text("cut short")
            wait_for(lambda: caplog.text.count("stays in force") >= 2)
            assert works(address, ca_file=old) and page_trusts(old)
            new = issue("new")
            wait_for(lambda: works(address, ca_file=new) and page_trusts(new))
            assert not page_trusts(old)
        finally:
            site.stop()


def test_a_caller_with_no_query_never_waits_behind_another_ones_many():
    async def main():
        places, served = FairPlaces(4), []

        async def ask(caller):
            await places.acquire(caller)
            served.append(caller)

        tasks = [asyncio.create_task(ask(caller)) for caller in [*"aaaaaaaa", "b", "c", "d"]]
        await asyncio.sleep(0)
        assert served == [*"aaab"]
        tasks[-1].cancel()
        for caller in "aab":
            places.release(caller)
            await asyncio.sleep(0)
        assert served[4:] == [*"ca"]

    asyncio.run(main())
