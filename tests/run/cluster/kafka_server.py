"""A real Apache Kafka broker in KRaft mode on loopback."""

import base64
import subprocess
import time
import uuid

from aiokafka.admin import AIOKafkaAdminClient

from ionowatch.run.cluster.brokers.access import client_options
from tests.clickhouse_server import free_port, listens
from tests.paths import ROOT

USER, PASSWORD = "iono", "s3cret-for-tests"

_CONFIG = """
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:{controller}
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAIN
listeners=PLAIN://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}{secure}
listener.security.protocol.map=PLAIN:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL
log.dirs={folder}/data
offsets.topic.replication.factor=1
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


async def delete_topics(settings, prefix):
    admin = AIOKafkaAdminClient(**client_options(settings))
    await admin.start()
    await admin.delete_topics([name for name in await admin.list_topics() if name.startswith(prefix)])
    await admin.close()


class KafkaServer:
    """With `keystore`, a PEM file of a key and its certificate, `secure_address` takes SCRAM over TLS.

    One that is `lasting` starts more slowly, and then has all of Java's compilers, as in production. It also
    spreads its compacting over time, as docs/operator/sizing.md advises.
    """

    def __init__(self, folder, keystore=None, lasting=False):
        self._lasting = lasting
        subprocess.run(["bash", ROOT / ".ci/jars", "kafka"], check=True)
        self.port, secure_port = free_port(), free_port()
        self.address, self.secure_address = f"127.0.0.1:{self.port}", f"127.0.0.1:{secure_port}"
        self.process, self._config, self._log = None, folder / "server.properties", folder / "server.log"
        secure = f",SECURE://{self.secure_address}" if keystore else ""
        text = _CONFIG.format(port=self.port, controller=free_port(), folder=folder, secure=secure)
        text += _LASTING if lasting else ""
        self._config.write_text(text + (_SECURE.format(keystore=keystore) if keystore else ""))
        cluster = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        account = f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"
        formatting = self._java(
            "kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._config, "-S", account
        )
        assert formatting.wait() == 0, self._log.read_text()

    def start(self):
        """One that runs is left running."""
        if self.process:
            return
        started_before = self._starts()
        self.process, deadline = self._java("kafka.Kafka", self._config), time.monotonic() + 180
        while not (self._starts() > started_before and listens(self.port)):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"Kafka didn't start:\n{self._log.read_text()[-3000:]}")
            time.sleep(0.1)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _starts(self):
        return self._log.read_text().count("Kafka Server started")

    def _java(self, *arguments):
        options = [
            "-Xmx768m",
            "-XX:+UseSerialGC",
            f"-XX:TieredStopAtLevel={4 if self._lasting else 1}",
            "-Djava.net.preferIPv4Stack=true",
        ]
        options += [
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
        ]
        with self._log.open("a") as log:
            command = ["java", *options, "-cp", f"{ROOT}/.tools/kafka/lib/*", *arguments]
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
