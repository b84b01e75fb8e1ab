"""Real Apache Kafka brokers in KRaft mode on loopback, with the default limit of size."""

import base64
import subprocess
import time
import uuid
from contextlib import asynccontextmanager
from functools import partial

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from ionowatch.run.cluster.brokers.access import client_options
from tests.clickhouse_server import free_port, listens
from tests.paths import ROOT

USER, PASSWORD = "iono", "s3cret-for-tests"

_CONFIG = """
process.roles=broker,controller
node.id={number}
controller.quorum.voters={voters}
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAIN
listeners=PLAIN://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}{secure}
listener.security.protocol.map=PLAIN:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL
log.dirs={folder}/data
offsets.topic.replication.factor={copies}
offsets.topic.num.partitions=2
transaction.state.log.replication.factor=1
group.initial.rebalance.delay.ms=0
log.index.size.max.bytes=262144
log.cleaner.dedupe.buffer.size=8000000
log.cleaner.backoff.ms=2000
"""
_LASTING = "log.cleaner.io.max.bytes.per.second=50000000\n"
_SECURE = """
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.secure.scram-sha-512.sasl.jaas.config=\
org.apache.kafka.common.security.scram.ScramLoginModule required;
ssl.keystore.type=PEM
ssl.keystore.location={keystore}
"""


@asynccontextmanager
async def admin_of(settings):
    admin = AIOKafkaAdminClient(**client_options(settings))
    await admin.start()
    try:
        yield admin
    finally:
        await admin.close()


async def delete_topics(settings, prefix):
    async with admin_of(settings) as admin:
        await admin.delete_topics([name for name in await admin.list_topics() if name.startswith(prefix)])


class KafkaOperator:
    """Does to Kafka's topics what an operator or their retention would. MemoryBroker has the same calls."""

    def __init__(self, settings):
        self._admin = partial(admin_of, settings)

    async def delete(self, topic):
        async with self._admin() as admin:
            await admin.delete_topics([topic])

    async def expire(self, place, before_offset):
        async with self._admin() as admin:
            await admin.delete_records({TopicPartition(*place): RecordsToDelete(before_offset)})


class KafkaServer:
    """With `keystore`, a PEM file of a key and its certificate, `secure_address` takes SCRAM over TLS.

    One that is `lasting` starts more slowly, and then has all of Java's compilers, as in production. It also
    spreads its compacting over time, as docs/operator/sizing.md advises. Each broker is a controller too.
    """

    def __init__(self, folder, keystore=None, lasting=False, brokers=1):
        subprocess.run(["bash", ROOT / ".ci/jars", "kafka"], check=True)
        options = [f"-Xmx{768 if brokers == 1 else 400}m", f"-XX:TieredStopAtLevel={4 if lasting else 1}"]
        self.nodes = [_Node(folder / f"broker-{number}", options) for number in range(brokers)]
        self.address = ",".join(f"127.0.0.1:{node.port}" for node in self.nodes)
        self.secure_address = ",".join(f"127.0.0.1:{node.secure_port}" for node in self.nodes)
        voters = ",".join(f"{number}@127.0.0.1:{node.controller}" for number, node in enumerate(self.nodes))
        more = _LASTING * lasting + (_SECURE.format(keystore=keystore) if keystore else "")
        cluster = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        account, formatting = f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]", []
        for number, node in enumerate(self.nodes):
            secure = f",SECURE://127.0.0.1:{node.secure_port}" if keystore else ""
            own = {"port": node.port, "controller": node.controller, "folder": node.config.parent}
            node.config.write_text(
                _CONFIG.format(number=number, voters=voters, copies=brokers, secure=secure, **own) + more
            )
            formatting.append(
                node.java(
                    "kafka.tools.StorageTool", "format", "-t", cluster, "-c", node.config, "-S", account
                )
            )
        for node, process in zip(self.nodes, formatting, strict=True):
            assert process.wait() == 0, node.log.read_text()

    @property
    def process(self):
        """That of the first broker."""
        return self.nodes[0].process

    def start(self):
        """Those that run are left running."""
        due, deadline = (
            {node: node.starts() for node in self.nodes if not node.process},
            time.monotonic() + 180,
        )
        for node in due:
            node.process = node.java("kafka.Kafka", node.config)
        for node, started_before in due.items():
            while not (node.starts() > started_before and listens(node.port)):
                if node.process.poll() is not None or time.monotonic() > deadline:
                    self.kill()
                    raise RuntimeError(f"Kafka didn't start:\n{node.log.read_text()[-3000:]}")
                time.sleep(0.1)

    def kill(self):
        for node in self.nodes:
            node.kill()


class _Node:
    def __init__(self, folder, options):
        folder.mkdir()
        self.port, self.secure_port, self.controller = free_port(), free_port(), free_port()
        self.process, self.config, self.log = None, folder / "server.properties", folder / "server.log"
        self._options = options

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def starts(self):
        return self.log.read_text().count("Kafka Server started")

    def java(self, *arguments):
        options = [
            "-XX:+UseSerialGC",
            "-Djava.net.preferIPv4Stack=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
        ]
        with self.log.open("a") as log:
            command = ["java", *self._options, *options, "-cp", f"{ROOT}/.tools/kafka/lib/*", *arguments]
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
