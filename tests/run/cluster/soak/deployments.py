"""`up` and a cluster as real processes, behind the same few methods."""

import json
import re
import subprocess
import sys
from contextlib import AbstractContextManager

from prometheus_client.parser import text_string_to_metric_families

from tests.run.cluster.processes import ROLES, Cluster, fetch
from tests.waiting import wait_for


class Up(AbstractContextManager):
    victims = ("up",)

    def __init__(self, folder, dsn, settings):
        self._config, self._log, self._process = folder / "up.toml", folder / "up.log", None
        self._config.write_text(f"store = {json.dumps(dsn)}\n{settings}\n[orbits]\nultra_rapid = false\n")

    def __exit__(self, *fault):
        if self._process:
            self.kill("up")

    def start(self, role="up"):
        with self._log.open("a") as log:
            known = log.tell()
            line = [sys.executable, "-m", "ionowatch", "up", "--config", self._config]
            self._process = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        addresses = rb"Map: +http://[\d.]+:(\d+)/\ngRPC: (\S+)\n"
        found = wait_for(lambda: re.search(addresses, self._log.read_bytes()[known:]), 60, self.log)
        self._port, self.grpc = int(found[1]), found[2].decode()
        wait_for(lambda: "stream_state{" in fetch(self._port, "/metrics")[1], 200, self.log)

    def kill(self, role):
        self._process.kill()
        self._process.wait()

    def silences(self):
        families = text_string_to_metric_families(fetch(self._port, "/metrics")[1])
        return [each for family in families for each in family.samples if family.name.endswith("_silent")]

    def log(self):
        return self._log.read_text()


class OnKafka(AbstractContextManager):
    victims = ("ingest", "index", "query", "edit", "detrend", "store")

    def __init__(self, folder, dsn, settings, kafka):
        self._cluster = Cluster(folder, kafka, dsn, settings, partitions=2, session_s=6, checkpoint_s=3)

    def __exit__(self, *fault):
        self._cluster.__exit__(*fault)

    def start(self, role=None):
        if not role:
            self._cluster.run("setup")
        started = self._cluster.start(*([role] if role else [*ROLES, "query"]))
        self._cluster.until(
            lambda: all(each.is_ready() and each.metric("partitions") for each in started), 200
        )
        self.grpc = self._cluster.of("query")[0].entries()[0]["grpc"]

    def kill(self, role):
        self._cluster.kill(*self._cluster.of(role))

    def silences(self):
        return self._cluster.of("query")[0].samples("station_silent")

    def log(self):
        return "\n".join(log.read_text() for log in sorted(self._cluster.folder.glob("*.log")))
