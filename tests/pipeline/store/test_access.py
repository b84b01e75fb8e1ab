"""Accounts are the server's own. TLS ends at a front, behind which the server still checks the login."""

import ssl
from dataclasses import replace

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from ionowatch.errors import InputError
from ionowatch.pipeline.store import StoreAccess, open_store, set_up_store
from tests.clickhouse_server import own_server
from tests.products.csv.days import hours, made_up_day
from tests.tls_front import tls_front

PASSWORD = "hunter2 /?#%:@'<ç"
ACCOUNTS = [
    ("owner", PASSWORD, "SELECT, INSERT, CREATE, ALTER ON iono.*", "TABLE ENGINE ON ReplacingMergeTree"),
    ("writer", PASSWORD, "SELECT, INSERT ON iono.*", "SELECT, INSERT ON absent.*"),
    ("reader", PASSWORD, "SELECT ON iono.*"),
    ("stranger", PASSWORD, "SELECT ON other.*"),
]
LOGIN = StoreAccess(PASSWORD)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with own_server(tmp_path_factory.mktemp("accounts"), ACCOUNTS) as url:
        port = int(url.rpartition(":")[2])
        set_up_store(f"http://owner@127.0.0.1:{port}/iono", LOGIN, keep_days=18_000)
        yield port


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def files(authority, tmp_path):
    access = StoreAccess(PASSWORD, tmp_path / "ca.pem", tmp_path / "cert.pem", tmp_path / "key.pem")
    ours = authority.issue_cert("writer.example")
    authority.cert_pem.write_to_path(access.ca_file)
    ours.cert_chain_pems[0].write_to_path(access.cert_file)
    ours.private_key_pem.write_to_path(access.key_file)
    return access


def front(authority, port, name="127.0.0.1", asks_for_certificate=False):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(context)
    if asks_for_certificate:
        authority.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
    return tls_front(context, port)


def refusal(action, *arguments, **named):
    with pytest.raises(InputError) as raised:
        action(*arguments, **named)
    assert "hunter2" not in str(raised.value)
    return str(raised.value)


def stores_a_day(dsn, access, station):
    day = made_up_day(hours(0, 1), station=station)
    with open_store(dsn, access, migrating=False) as store:
        store.write_day(day)
        assert "hunter2" not in f"{store.address} {store.address!r} {access!r}"
        count = store.client.command("SELECT count() FROM indices WHERE station = {s:String}", {"s": station})
        return count == len(day.values) > 0


def test_select_and_insert_are_enough_and_the_password_overrides_that_of_the_url(port):
    dsn = f"http://writer:stale@127.0.0.1:{port}/iono"
    assert stores_a_day(dsn, LOGIN, "BELE")
    assert "refused the login" in refusal(open_store, dsn)
    assert "store_password_file" in refusal(open_store, dsn, StoreAccess("hunter2"))


def test_a_missing_right_is_named(port):
    place = f"127.0.0.1:{port}"
    with open_store(f"http://reader@{place}/iono", LOGIN, migrating=False) as store:
        assert "grant INSERT" in refusal(store.write_day, made_up_day(hours(0, 1), station="BOAV"))
    assert "lacks a right" in refusal(set_up_store, f"http://writer@{place}/absent", LOGIN)
    assert "grant ALTER" in refusal(set_up_store, f"http://writer@{place}/iono", LOGIN, keep_days=1)
    assert "system.clusters" in refusal(set_up_store, f"http://owner@{place}/iono", LOGIN, cluster="pair")
    assert "no rights on it" in refusal(open_store, f"http://stranger@{place}/iono", LOGIN, migrating=False)


def test_a_second_setup_needs_no_right_but_to_read(port):
    lines = set_up_store(f"http://reader@127.0.0.1:{port}/iono", LOGIN, keep_days=18_000)
    assert "indices_raw keeps its rows for 18000 days." in lines


def test_a_private_authority(port, authority, files):
    trusting = StoreAccess(PASSWORD, files.ca_file)
    with front(authority, port) as (secure, _):
        dsn = f"https://writer@127.0.0.1:{secure}/iono"
        assert stores_a_day(dsn, trusting, "TLS1")
        assert "store_ca_file" in refusal(open_store, dsn, LOGIN)
        assert "refused the login" in refusal(open_store, dsn, replace(trusting, password="hunter2"))
    for impostor in (front(trustme.CA(), port), front(authority, port, "other.example")):
        with impostor as (secure, heard):
            assert "not trusted" in refusal(open_store, f"https://writer@127.0.0.1:{secure}", trusting)
            assert not heard


def test_a_server_that_asks_for_our_certificate(port, authority, files, tmp_path):
    both, foreign = tmp_path / "both.pem", tmp_path / "foreign.pem"
    both.write_bytes(files.key_file.read_bytes() + files.cert_file.read_bytes())
    trustme.CA().issue_cert("writer.example").private_key_and_cert_chain_pem.write_to_path(foreign)
    with front(authority, port, asks_for_certificate=True) as (secure, _):
        dsn = f"https://writer@127.0.0.1:{secure}/iono"
        assert stores_a_day(dsn, files, "TLS2")
        assert stores_a_day(dsn, replace(files, cert_file=both, key_file=None), "TLS3")
        for wrong in (None, foreign):
            said = refusal(open_store, dsn, replace(files, cert_file=wrong, key_file=None))
            assert "Check store_cert_file" in said


def test_with_no_password_the_certificate_is_offered_as_the_login(port, authority, files):
    with front(authority, port, asks_for_certificate=True) as (secure, heard):
        # The certificate ends at the front, so the server can only refuse.
        refusal(open_store, f"https://writer@127.0.0.1:{secure}/iono", replace(files, password=""))
    assert b"X-ClickHouse-SSL-Certificate-Auth: on" in heard
    assert b"X-ClickHouse-User: writer" in heard
    assert b"Authorization" not in heard


def test_a_fault_in_a_file_names_it(port, authority, files, tmp_path):
    other, locked = tmp_path / "other.pem", tmp_path / "locked.pem"
    authority.issue_cert("other.example").private_key_pem.write_to_path(other)
    key = serialization.load_pem_private_key(files.key_file.read_bytes(), None)
    form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8)
    locked.write_bytes(key.private_bytes(*form, serialization.BestAvailableEncryption(b"phrase")))
    for change, complaint in [
        ({"ca_file": tmp_path / "gone.pem"}, "gone.pem: this can't be read"),
        ({"key_file": tmp_path}, "Check store_key_file"),
        ({"ca_file": other}, "other.pem: this holds no certificate"),
        ({"cert_file": None}, "Set store_cert_file too"),
        ({"key_file": None}, "its key in the same file"),
        ({"key_file": other}, "other.pem. Set store_cert_file and store_key_file to a matching pair"),
        ({"key_file": locked}, "no passphrase"),
    ]:
        assert complaint in refusal(open_store, f"https://127.0.0.1:{port}", replace(files, **change))
    assert "has no TLS" in refusal(open_store, f"http://127.0.0.1:{port}", files)
