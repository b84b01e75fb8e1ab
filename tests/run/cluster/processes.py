"""A cluster whose services are real processes, as an operator would start them."""

import asyncio
import json
import os
import secrets
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import AbstractContextManager

from prometheus_client.parser import text_string_to_metric_families

from ionowatch.config import load_cluster
from ionowatch.run.cluster.brokers.kafka import KafkaBroker
from ionowatch.run.cluster.topics import Topics
from tests.run.cluster.kafka_server import delete_topics
from tests.waiting import wait_for

ROLES = ("ingest", "edit", "detrend", "index", "store")

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(port, path):
    try:
        with _DIRECT.open(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as reply:
        return reply.code, reply.read().decode()


class Replica:
    def __init__(self, role, process, log):
        self.role, self.process, self.log = role, process, log

    def entries(self):
        """Fails unless every line of its log is JSON."""
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def get(self, path):
        assert self.process.poll() is None, self.log.read_text()
        port = wait_for(self.entries)[0]["probes_port"]
        return fetch(port, path)

    def is_ready(self):
        return self.get("/readyz")[0] == 200

    def samples(self, *names):
        wanted = {f"ionowatch_{name}" for name in names}
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [each for family in families for each in family.samples if each.name in wanted]

    def metric(self, name, **labels):
        return sum(each.value for each in self.samples(name) if each.labels.items() >= labels.items())


class Cluster(AbstractContextManager):
    """`more` is the rest of the settings file, and `settings` go under [cluster]."""

    def __init__(self, folder, kafka, dsn, more="", environ=None, **settings):
        self.folder, self.replicas, self._started = folder, [], []
        self.config, self.environ = folder / "cluster.toml", os.environ | (environ or {})
        self._head = f"store = {json.dumps(dsn)}\n{more}\n[orbits]\nultra_rapid = false\n[cluster]\n"
        self._settings, self._prefix = {}, f"ionowatch-test-{secrets.token_hex(4)}"
        self.configure(kafka=kafka, prefix=self._prefix, **settings)

    def configure(self, **settings):
        self._settings |= settings
        self.config.write_text(
            self._head + "".join(f"{k} = {json.dumps(v)}\n" for k, v in self._settings.items())
        )
        self.topics = Topics(load_cluster(self.config, {}, {})[0])

    def __exit__(self, *fault):
        for process in self._started:
            process.kill()
            process.wait()
        asyncio.run(delete_topics(self.topics.settings, self._prefix))

    def command(self, *arguments, **options):
        line = [sys.executable, "-m", "ionowatch", *map(str, arguments), "--config", self.config]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": self.environ} | options
        self._started.append(subprocess.Popen(line, stdin=subprocess.DEVNULL, text=True, **options))
        return self._started[-1]

    def run(self, *arguments, status=0, **options):
        return self.output_of(self.command(*arguments, **options), status)

    def output_of(self, process, status=0):
        said = process.communicate(timeout=200)[0]
        assert process.returncode == status, f"{said}\n{self.logs()}"
        return said

    def start(self, *roles):
        for role in roles:
            log = self.folder / f"{role}-{len(self._started)}.log"
            with log.open("w") as stream:
                self.replicas.append(
                    Replica(role, self.command("serve", role, "--probes=127.0.0.1:0", stdout=stream), log)
                )
        return self.replicas[-len(roles) :]

    def of(self, role):
        return [each for each in self.replicas if each.role == role]

    def kill(self, replica):
        self.replicas.remove(replica)
        replica.process.kill()
        replica.process.wait()

    def stop(self, *replicas):
        for each in replicas:
            self.replicas.remove(each)
            each.process.terminate()
        for each in replicas:
            assert each.process.wait(60) == 0, each.log.read_text()
            assert each.entries()[-1]["message"] == "Stopped."

    def until(self, condition, timeout_s=120):
        return wait_for(condition, timeout_s, self.logs)

    def until_ready(self):
        self.until(lambda: all(each.is_ready() for each in self.replicas))

    def logs(self):
        return "\n".join(
            f"{log.name}:\n{log.read_text()[-3000:]}" for log in sorted(self.folder.glob("*.log"))
        )

    def on_broker(self, action):
        async def main():
            broker = KafkaBroker(self.topics.settings)
            try:
                return await action(broker)
            finally:
                await broker.close()

        return asyncio.run(main())

    def count(self, kind):
        """The messages that a topic has had."""
        return sum(self.on_broker(lambda broker: broker.end_offsets(self.topics.places(kind))).values())
