import asyncio
import os
import secrets

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from ionowatch.config.cluster import ClusterSettings
from ionowatch.run.cluster.brokers.kafka import KafkaBroker
from ionowatch.run.cluster.topics import Topics
from tests.run.cluster.kafka_server import KafkaServer, delete_topics
from tests.run.cluster.memory_broker import MemoryBroker
from tests.run.cluster.rig import opened


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    """A folder with ca.pem, and server.pem for 127.0.0.1."""
    folder, ca = tmp_path_factory.mktemp("tls"), trustme.CA()
    issued = ca.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(key + issued.cert_chain_pems[0].bytes())
    ca.cert_pem.write_to_path(folder / "ca.pem")
    return folder


@pytest.fixture(scope="session")
def own_kafka(tmp_path_factory, authority):
    """One that a test may kill, if it starts it again. IONOWATCH_TEST_BROKERS is its count of brokers."""
    brokers = int(os.environ.get("IONOWATCH_TEST_BROKERS") or 1)
    server = KafkaServer(tmp_path_factory.mktemp("kafka"), authority / "server.pem", brokers=brokers)
    server.start()
    yield server
    server.kill()


@pytest.fixture(scope="session")
def kafka(request):
    """The address of IONOWATCH_TEST_KAFKA, or else of one that is started."""
    return os.environ.get("IONOWATCH_TEST_KAFKA") or request.getfixturevalue("own_kafka").address


@pytest.fixture
def three_brokers(own_kafka, tmp_path_factory):
    """As own_kafka, which it is if that has three."""
    is_own = len(own_kafka.nodes) == 3
    server = own_kafka if is_own else KafkaServer(tmp_path_factory.mktemp("kafka"), brokers=3)
    server.start()
    yield server
    server.start() if is_own else server.kill()


def _runner(address):
    def run(test, **settings):
        """Runs the coroutine function `test` on a Bus with new topics."""
        settings = {"partitions": 2, "session_s": 6, "checkpoint_s": 0.2} | settings
        prefix = f"ionowatch-test-{secrets.token_hex(4)}"
        topics = Topics(ClusterSettings(kafka=address or "127.0.0.1", prefix=prefix, **settings))

        async def main():
            memory = MemoryBroker()
            try:
                async with opened(topics, lambda: KafkaBroker(topics.settings) if address else memory) as bus:
                    return await test(bus)
            finally:
                if address:
                    await delete_topics(topics.settings, prefix)

        return asyncio.run(main())

    return run


@pytest.fixture
def in_memory():
    return _runner(None)


@pytest.fixture
def on_kafka(kafka):
    return _runner(kafka)


@pytest.fixture(params=["memory", pytest.param("kafka", marks=pytest.mark.cluster)])
def on_bus(request):
    return _runner(request.getfixturevalue("kafka") if request.param == "kafka" else None)
