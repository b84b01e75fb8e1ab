import os
import socket
import ssl

import pytest
import trustme

from ionowatch.sources.archives import hosts
from tests.cli.conftest import cli  # noqa: F401, a fixture
from tests.sources.archives.servers import (
    GPS_NAV,
    broadcast_path,
    ftp_site,
    http_site,
    packed_excerpt,
    rbmc_path,
)


@pytest.fixture(autouse=True)
def on_loopback(monkeypatch, tmp_path):
    """No pauses, no proxy, none of the user's files, and no real host even by mistake."""
    look_up = socket.getaddrinfo

    def only_loopback(host, *more, **options):
        assert host == "127.0.0.1"
        return look_up(host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(hosts, "FIRST_PAUSE_S", 0)
    monkeypatch.setattr(hosts, "LONGEST_PAUSE_S", 0)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "usual"))
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name in ("IONOWATCH_CONFIG", "IONOWATCH_CACHE"):
            monkeypatch.delenv(name)


@pytest.fixture
def web(tmp_path):
    with http_site(tmp_path / "web") as site:
        yield site


@pytest.fixture
def secure(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with http_site(tmp_path / "secure", tls=context) as site:
        yield site


@pytest.fixture(params=[http_site, ftp_site], ids=["http", "ftp"])
def serving(request):
    return request.param


@pytest.fixture
def site(serving, tmp_path):
    with serving(tmp_path / "site") as site:
        yield site


@pytest.fixture
def rbmc(web, data):
    """Twenty minutes of two stations, and their orbits."""
    for station in ("BELE", "SAVO"):
        web.put(rbmc_path(station), packed_excerpt(data))
    web.put(broadcast_path(), (data / GPS_NAV).read_bytes())
    return web


@pytest.fixture
def run(cli, tmp_path, web):  # noqa: F811
    """A command whose archives are at `web`, with `more` in its settings. It works in tmp_path."""

    def call(*arguments, more="", layouts=None, command="process", jobs=1):
        (tmp_path / "settings.toml").write_text(f"{layouts or web.layouts()}\n{more}")
        flags = ["--config", tmp_path / "settings.toml", "--cache", tmp_path / "cache", "--jobs", jobs]
        flags += ["--out", tmp_path / "out"] if command == "process" else []
        return cli(command, *flags, "--systems", "G", *arguments)

    return call
