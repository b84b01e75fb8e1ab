"""A store with two stations and two alerts, served openly and behind TLS, certificates and a token."""

import os
import shutil
import threading
from itertools import count

import pytest
import trustme

from ionowatch.client import Client
from ionowatch.gnss.time import HOUR_MS, SECOND_MS
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.alerts import insert_alerts
from ionowatch.query.settings import Partner
from tests.client.served import BELE, CLEARED, DGAR, RAISED, TOKEN, alert
from tests.paths import ROOT
from tests.products.csv.days import DAY
from tests.query.rig import epoch, running


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in ("SERVER", "TOKEN", "TOKEN_FILE", "TLS", "CA_FILE", "CERT_FILE", "KEY_FILE", "TIMEOUT_S"):
        monkeypatch.delenv(f"IONOWATCH_{name}", raising=False)


@pytest.fixture(scope="session")
def stored(server):
    with open_store(dsn := f"{server}/ionowatch_test_client_{os.getpid()}") as store:
        store.write_day(BELE)
        store.write_day(DGAR)
        insert_alerts(store, [CLEARED, RAISED])
        yield dsn
        store.client.command(f"DROP DATABASE {store.address.database}")


@pytest.fixture
def rig(stored):
    with running(stored) as rig:
        yield rig


@pytest.fixture
def client(rig):
    with Client(rig.address) as client:
        yield client


@pytest.fixture
def live(rig):
    """The same server, with a strong ROTI and an alert of BELE ten times a second."""
    stopped = threading.Event()

    def publish():
        for number in count():
            rig.publish("BELE", epoch(gps_ms=DAY + HOUR_MS + number * SECOND_MS))
            rig.publish_alert(alert(id=f"live-{number}"))
            if stopped.wait(0.1):
                return

    rig.publish("BELE", epoch())
    thread = threading.Thread(target=publish)
    thread.start()
    yield rig
    stopped.set()
    thread.join()


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    partner = authority.issue_cert("partner.example.org")
    partner.cert_chain_pems[0].write_to_path(folder / "partner.pem")
    partner.private_key_pem.write_to_path(folder / "partner.key")
    partner.private_key_and_cert_chain_pem.write_to_path(folder / "both.pem")
    (folder / "token").write_text(f"{TOKEN}\n")
    return folder


@pytest.fixture
def guarded(stored, keys):
    files = {"tls_cert_file": str(keys / "server.pem"), "tls_client_ca_file": str(keys / "ca.pem")}
    with running(stored, [Partner("airport", TOKEN, 1000)], **files) as rig:
        yield rig


@pytest.fixture(scope="session")
def grpcurl():
    built = ROOT / ".tools" / "bin"
    if not (found := shutil.which("grpcurl") or shutil.which("grpcurl", path=built)):
        pytest.skip("grpcurl is not installed. Install Go, and run .ci/grpcurl.")
    return found
