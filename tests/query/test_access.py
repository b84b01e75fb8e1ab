import re
import socket
import ssl
from dataclasses import fields
from pathlib import Path

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc

from ionowatch.config import load_query
from ionowatch.errors import ApiError, InputError
from ionowatch.query import server
from ionowatch.query.access import AccessControl
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.v1 import api_pb2 as api
from tests.paths import ROOT
from tests.query.rig import SERVICE, TIMEOUT_S, Stub, refusal, running

AIRPORT, RTK = Partner("airport", "a" * 32, 1000), Partner("rtk", "r" * 32, 1000)
LIVE_MAP = api.GetMapRequest(filter={"indices": ["roti"]})
DOCS = ROOT / "docs/operator"


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def status_of(stub, metadata=()):
    return stub.GetMap.future(LIVE_MAP, metadata=metadata, timeout=TIMEOUT_S).code().name


@pytest.fixture
def no_store(tmp_path):
    return tmp_path / "no store"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def tls(authority, tmp_path):
    """The settings for TLS with client certificates."""
    files = {f"tls_{name}_file": str(tmp_path / f"{name}.pem") for name in ("cert", "key", "client_ca")}
    ours = authority.issue_cert("127.0.0.1")
    blobs = ours.cert_chain_pems[0], ours.private_key_pem, authority.cert_pem
    for blob, path in zip(blobs, files.values(), strict=True):
        blob.write_to_path(path)
    return files


def secure(rig, authority, own=None):
    proof = (own.private_key_pem.bytes(), own.cert_chain_pems[0].bytes()) if own else ()
    return Stub(rig.connect(grpc.ssl_channel_credentials(authority.cert_pem.bytes(), *proof)))


@pytest.mark.parametrize("public_page", [False, True])
def test_every_data_call_needs_a_valid_token(no_store, public_page):
    wrong = [bearer(token) for token in ("", "b" * 32, AIRPORT.token[:-1], AIRPORT.token + "a", "airport")]
    wrong += [[], [("authorization", AIRPORT.token)], [("authorization", f"Basic {AIRPORT.token}")]]
    assert len(SERVICE.methods) >= 9
    with running(no_store, [AIRPORT, RTK], public_page=public_page) as rig:
        for method in SERVICE.methods:
            call, request = getattr(rig.stub, method.name), getattr(api, method.input_type.name)()
            for metadata in wrong:
                status, message = refusal(call, request, metadata=metadata)
                assert status == "UNAUTHENTICATED" and message.startswith("authorization: "), method.name
        assert status_of(rig.stub, bearer(AIRPORT.token)) == "OK"
        assert status_of(rig.stub, [("authorization", f"bearer  {RTK.token}")]) == "OK"
        assert health_pb2_grpc.HealthStub(rig.channel).Check(health_pb2.HealthCheckRequest()).status == 1

        assert rig.backend.needs_token != public_page
        assert rig.call(rig.backend.admit, RTK.token, "127.0.0.1") == "rtk"
        if public_page:
            assert rig.call(rig.backend.admit, "", "127.0.0.1") == ""
        else:
            with pytest.raises(ApiError, match="UNAUTHENTICATED"):
                rig.call(rig.backend.admit, "", "127.0.0.1")


def test_a_partner_has_one_rate_over_all_its_tokens_and_slows_no_other(no_store):
    slow = [Partner("slow", letter * 32, 0.001) for letter in "xy"]
    with running(no_store, [*slow, RTK]) as rig:
        assert status_of(rig.stub, bearer(slow[0].token)) == "OK"
        refused = rig.stub.GetMap.future(LIVE_MAP, metadata=bearer(slow[1].token)).exception()
        assert refused.code().name == "RESOURCE_EXHAUSTED" and "0.001 calls a second" in refused.details()
        assert 0 < int(dict(refused.trailing_metadata())["grpc-retry-pushback-ms"]) <= 1_000_000
        assert {status_of(rig.stub, bearer(RTK.token)) for _ in range(20)} == {"OK"}


def test_with_no_tokens_an_address_has_one_rate_over_all_its_connections(no_store):
    with running(no_store, rate_per_s=0.001) as rig:
        assert [status_of(Stub(rig.connect())) for _ in range(2)] == ["OK", "RESOURCE_EXHAUSTED"]


def test_a_rate_allows_a_burst_and_comes_back_with_time():
    now_s = 0.0
    access = AccessControl(QuerySettings(), [Partner("rtk", RTK.token, 2)], lambda: now_s)

    def calls_until_refused():
        for count in range(100):
            try:
                access.admit(RTK.token, "", True)
            except ApiError as refused:
                return count, refused.retry_after_s

    assert calls_until_refused() == (8, 0.5)
    now_s += 1.25
    assert calls_until_refused() == (2, 0.25)
    now_s += 3600
    assert calls_until_refused() == (8, 0.5)


def test_each_partner_has_its_own_share_of_streams(no_store):
    request = api.SubscribeAlertsRequest()
    with running(no_store, [AIRPORT, RTK], partner_streams=1) as rig:
        streams = [rig.stub.SubscribeAlerts(request, metadata=bearer(each.token)) for each in (AIRPORT, RTK)]
        assert [next(stream) for stream in streams] == [api.SubscribeAlertsResponse()] * 2
        status, message = refusal(rig.stub.SubscribeAlerts, request, metadata=bearer(RTK.token))
        assert status == "RESOURCE_EXHAUSTED" and "may have 1 streams open" in message


@pytest.mark.parametrize("one_file", [False, True])
def test_tls(no_store, authority, tls, tmp_path, one_file):
    del tls["tls_client_ca_file"]
    if one_file:
        (tmp_path / "both.pem").write_bytes(b"".join(Path(path).read_bytes() for path in tls.values()))
        tls = {"tls_cert_file": str(tmp_path / "both.pem")}
    with running(no_store, [RTK], **tls) as rig:
        assert status_of(secure(rig, authority), bearer(RTK.token)) == "OK"
        assert status_of(secure(rig, authority)) == "UNAUTHENTICATED"
        assert status_of(secure(rig, trustme.CA()), bearer(RTK.token)) == "UNAVAILABLE"
        assert status_of(rig.stub, bearer(RTK.token)) == "UNAVAILABLE"
        assert rig.backend.tls.verify_mode == ssl.CERT_NONE


@pytest.mark.parametrize("public_page", [False, True])
def test_client_certificates_each_with_its_own_rate(no_store, authority, tls, public_page):
    with running(no_store, rate_per_s=0.001, public_page=public_page, **tls) as rig:
        assert status_of(secure(rig, authority)) == "UNAVAILABLE"
        assert status_of(secure(rig, authority, trustme.CA().issue_cert("rtk.example"))) == "UNAVAILABLE"
        names = ["rtk.example", "airport.example", "rtk.example"]
        statuses = [status_of(secure(rig, authority, authority.issue_cert(name))) for name in names]
        assert statuses == ["OK", "OK", "RESOURCE_EXHAUSTED"]
        assert rig.backend.tls.verify_mode == (ssl.CERT_NONE if public_page else ssl.CERT_REQUIRED)


def test_a_certificate_does_not_stand_in_for_a_token(no_store, authority, tls):
    with running(no_store, [RTK], **tls) as rig:
        stub = secure(rig, authority, authority.issue_cert("rtk"))
        assert (status_of(stub), status_of(stub, bearer(RTK.token))) == ("UNAUTHENTICATED", "OK")


def test_tls_files_that_are_wrong_are_named(tls, tmp_path):
    trustme.CA().private_key_pem.write_to_path(other := str(tmp_path / "other.pem"))
    for changes, said in [
        ({"tls_key_file": other}, "to a matching pair"),
        ({"tls_key_file": ""}, "its key in the same file"),
        ({"tls_cert_file": str(tmp_path)}, "this can't be read"),
        ({"tls_cert_file": __file__}, "this is no certificate"),
        ({"tls_client_ca_file": other}, "other.pem: this holds no certificate"),
        ({"tls_cert_file": ""}, "tls_cert_file is not"),
        ({"tls_cert_file": "absent.pem"}, "no such file"),
    ]:
        with pytest.raises(InputError, match=said):
            AccessControl(QuerySettings(**(tls | changes)), [])


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "localhost.example"])
@pytest.mark.parametrize("name", ["grpc", "http"])
def test_beyond_loopback_something_must_check_who_calls(name, host, tls):
    """A Gate opens no socket."""
    beyond = {name: f"{host}:1"}
    encrypted = {key: path for key, path in tls.items() if key != "tls_client_ca_file"}
    for settings in ({}, encrypted, *([{"public_page": True}] if name == "grpc" else [])):
        with pytest.raises(InputError, match=f"^{name} is .* beyond loopback"):
            AccessControl(QuerySettings(**beyond, **settings), [])
    assert AccessControl(QuerySettings(**beyond), [RTK]).page_needs_token
    assert AccessControl(QuerySettings(**beyond, **tls), []).page_tls.verify_mode == ssl.CERT_REQUIRED
    assert not AccessControl(QuerySettings(**beyond, allow_unauthenticated=True), []).needs_token
    assert not AccessControl(QuerySettings(http=f"{host}:1", public_page=True), [RTK]).page_needs_token


def test_the_server_refuses_before_it_listens(no_store, monkeypatch):
    monkeypatch.setattr(server, "_listen", lambda *_: pytest.fail("it went on to listen"))
    with pytest.raises(InputError, match="allow_unauthenticated"), running(no_store, grpc="0.0.0.0:0"):
        pass


def test_tokens_with_no_tls_bring_a_warning_only_beyond_loopback(caplog):
    AccessControl(QuerySettings(grpc="localhost:1", http="[::1]:1"), [RTK])
    assert not caplog.text
    AccessControl(QuerySettings(grpc="0.0.0.0:1"), [RTK])
    assert "Tokens reach grpc unencrypted" in caplog.text


def test_a_port_that_is_taken(no_store):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=f"can't listen on {address}: Address"),
            running(no_store, grpc=address),
        ):
            pass


def test_the_docs_have_every_setting_and_an_example_that_loads(tls, tmp_path):
    page = (DOCS / "access.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)` \|", page.partition("## Settings")[2], re.MULTILINE) == [
        each.name for each in fields(QuerySettings)
    ]
    (tmp_path / "partners.txt").write_text(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1])
    (tmp_path / "up.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    settings, partners = load_query(tmp_path / "up.toml", {}, {})
    assert [(each.name, each.rate_per_s) for each in partners] == [
        ("airport", 50),
        ("rtk", 200),
        ("rtk", 200),
    ]
    assert AccessControl(settings, partners).page_tls
