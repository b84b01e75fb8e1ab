"""Starts described containers as local processes, and changes only their addresses and folders.

Each container has a loopback address of its own in place of 0.0.0.0, so it keeps its ports, as in a pod. It
has a folder of its own in place of the root, and no variable of the tests' environment.
"""

import os
import re
import secrets
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from ionowatch.gnss.time import SECOND_MS, format_time, from_unix_s
from tests.waiting import wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass(frozen=True)
class HttpProbe:
    port: int
    path: str


@dataclass(frozen=True)
class Container:
    name: str
    argv: list[str]  # with the entry point
    env: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # the text at each absolute path
    folders: tuple[str, ...] = ()  # where volumes are mounted
    probes: tuple[HttpProbe | list[str], ...] = ()  # a list is a command, run inside the container
    hosts: tuple[str, ...] = ()  # the names by which others reach it, which are changed before ":PORT"


def some_network():
    """The first three numbers of a loopback address."""
    return f"127.{1 + secrets.randbelow(254)}.{secrets.randbelow(256)}"


def count_present(client):
    """The stations whose backlog is done, and whose last epoch is therefore of the last seconds."""
    since_gps = format_time(from_unix_s(time.time()) - 5 * SECOND_MS)
    return sum(row["last_epoch_gps"] > since_gps for row in client.stations())


class Machine(AbstractContextManager):
    """`addresses` has what stands in for each server, like {"kafka:9092": "127.0.0.1:40123"}."""

    def __init__(self, folder, containers, addresses, network=None):
        self.folder, self.started = folder, []
        self._containers = {each.name: each for each in containers}
        network = network or some_network()
        self.ips = {name: f"{network}.{number}" for number, name in enumerate(self._containers, 1)}
        hosts = {f"{host}:": f"{self.ips[each.name]}:" for each in containers for host in each.hosts}
        self._addresses = hosts | addresses

    def __exit__(self, *fault):
        for each in self.started:
            each.process.kill()
            each.process.wait()

    def start(self, name):
        root = self.folder / f"{name}-{len(self.started)}"
        self.started.append(Running(self._containers[name], root, self.ips[name], self._addresses))
        return self.started[-1]

    def complete(self, name, status=0):
        """Runs a job to its end, and returns what it said."""
        job = self.start(name)
        self.until(lambda: job.process.poll() is not None, timeout_s=200)
        assert job.process.returncode == status, self.logs()
        return job.said()

    def until(self, condition, timeout_s=200):
        return wait_for(condition, timeout_s, self.logs)

    def logs(self):
        return "\n".join(f"{each.container.name}:\n{each.said()[-3000:]}" for each in self.started)


class Running:
    def __init__(self, container, root, ip, addresses):
        self.container, self.root, self.ip = container, root, ip
        inside = {path: f"{root}{path}" for path in ("/tmp", *container.folders, *container.files)}
        self._changes = addresses | inside | {"0.0.0.0": ip, "127.0.0.1": ip, "localhost": ip}
        for path in ("/tmp", *container.folders):
            Path(inside[path]).mkdir(parents=True, exist_ok=True)
        for path, text in container.files.items():
            Path(inside[path]).parent.mkdir(parents=True, exist_ok=True)
            Path(inside[path]).write_text(self.changed(text), encoding="utf-8")
        image = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "TMPDIR": inside["/tmp"]}
        self._env = image | {"HOME": inside["/tmp"]} | {k: self.changed(v) for k, v in container.env.items()}
        self._log = root / "log"
        with self._log.open("w") as log:
            self.process = self._spawn(container.argv, log)

    def changed(self, text):
        def whole(old):
            start = r"(?<![\w./-])" if old.startswith("/") else r"(?<![\w.-])"
            return start + re.escape(old) + (r"(?=\d)" if old.endswith(":") else r"(?![\w.-])")

        olds = "|".join(map(whole, sorted(self._changes, key=len, reverse=True)))
        return re.sub(olds, lambda found: self._changes[found[0]], text)

    def execute(self, argv):
        """The exit status and the output of a command inside the container."""
        with self._spawn(argv, subprocess.PIPE) as process:
            said = process.communicate()[0]
        return process.returncode, said

    def get(self, port, path, headers=None):
        """The status and the body. The status is 0 while nothing listens."""
        assert self.process.poll() is None, f"{self.container.name} has ended:\n{self.said()}"
        request = urllib.request.Request(f"http://{self.ip}:{port}{path}", headers=headers or {})
        try:
            with _DIRECT.open(request, timeout=30) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as reply:
            return reply.code, reply.read().decode()
        except OSError as fault:
            return 0, str(fault)

    def passes(self, probe):
        if isinstance(probe, HttpProbe):
            return self.get(probe.port, probe.path)[0] == 200
        return self.execute(probe)[0] == 0

    def is_healthy(self):
        assert self.process.poll() is None, f"{self.container.name} has ended:\n{self.said()}"
        return all(map(self.passes, self.container.probes))

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(120)

    def said(self):
        return self._log.read_text(encoding="utf-8")

    def _spawn(self, argv, output):
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.STDOUT}
        return subprocess.Popen(map(self.changed, argv), cwd=self.root, env=self._env, text=True, **streams)
