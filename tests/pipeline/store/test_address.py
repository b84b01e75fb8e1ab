import pytest

from ionowatch.errors import InputError
from ionowatch.pipeline.store.address import FolderAddress, ServerAddress, parse_dsn


@pytest.mark.parametrize(
    ("dsn", "expected"),
    [
        ("http://db", ServerAddress(False, "db", 8123, "default", "", "ionowatch")),
        ("HTTPS://ana:hunter%2F2@db/iono/", ServerAddress(True, "db", 8443, "ana", "hunter/2", "iono")),
        ("clickhouse://ana:hunter@2@db:81/a%20b", ServerAddress(False, "db", 81, "ana", "hunter@2", "a b")),
        ("clickhouse://[::1]:8443", ServerAddress(True, "[::1]", 8443, "default", "", "ionowatch")),
    ],
)
def test_a_url_is_a_server(dsn, expected):
    server = parse_dsn(dsn)
    assert server == expected
    assert "hunter" not in f"{server} {server!r}"


def test_anything_else_is_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert parse_dsn("~/store") == FolderAddress(tmp_path / "home" / "store")
    for name in ("store", "./a:80", "a~b", ":memory:", "file:x", "ana@lab"):
        assert parse_dsn(name) == FolderAddress(tmp_path / name)


@pytest.mark.parametrize(
    ("dsn", "complaint"),
    [
        (" ", "no name"),
        ("postgres://ana:hunter2@db/iono", "must begin with"),
        ("http:/ana:hunter2@db", "must begin with"),
        ("ana:hunter2@db:8123/iono", "must begin with"),
        ("localhost:8123", "must begin with"),
        ("http://", "can't be read"),
        ("http://ana:hunter2", "can't be read"),
        ("http://ana:hunter/2@db", "%2F"),
        ("http://ana:12/hunter@db", "%2F"),
        ("http://ana:12#hunter@db", "%23"),
        ("http://ana:[hunter@db", "%5B"),
        ("http://db:99999", "can't be read"),
        ("http://db/iono?password=hunter2", "nothing after the database"),
        ("http://db/a`b", "quote"),
    ],
)
def test_a_bad_url_is_explained_and_not_repeated(dsn, complaint):
    with pytest.raises(InputError, match=complaint) as raised:
        parse_dsn(dsn)
    assert "hunter" not in str(raised.value)
