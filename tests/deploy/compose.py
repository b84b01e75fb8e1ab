"""Brings up docker/compose.yaml as local processes, in the order and with the checks that it declares."""

import json
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ionowatch.client import Client
from tests.clickhouse_server import OwnServer, free_port
from tests.deploy.local import Container, Machine, Running, count_present
from tests.paths import ROOT

FILE = ROOT / "docker/compose.yaml"
STATIONS = {f"SIM{number}" for number in range(1, 9)}

# Kafka's image runs these two classes. The first makes the settings from the variables, and formats the disk.
_KAFKA = """
java="{java} -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Djava.net.preferIPv4Stack=true $KAFKA_HEAP_OPTS"
export CLASSPATH="/opt/kafka/libs/*"
$java kafka.docker.KafkaDockerWrapper setup -D none -M none -F . && exec $java kafka.Kafka server.properties
"""


def load(file=FILE, **variables):
    """The services, as Compose's own library resolves them. It raises ValueError for an invalid file."""
    line = ["go", "run", ".", file, *(f"{name}={value}" for name, value in variables.items())]
    done = subprocess.run(line, cwd=Path(__file__).with_name("loader"), capture_output=True, text=True)
    if done.returncode:
        raise ValueError(done.stderr)
    return json.loads(done.stdout)["services"]


def health_check(service):
    form, *command = service["healthcheck"]["test"]
    assert form == "CMD"
    return command


def container_of(name, service):
    assert not service.get("entrypoint")
    kafka = ["bash", "-c", _KAFKA.format(java=shutil.which("java"))]
    mounts = service.get("volumes", [])
    return Container(
        name,
        kafka if name == "kafka" else ["ionowatch", *service["command"]],
        service.get("environment", {}),
        files={it["target"]: Path(it["source"]).read_text() for it in mounts if it["type"] == "bind"},
        folders=tuple(it["target"] for it in mounts if it["type"] == "volume"),
        probes=(health_check(service),) if "healthcheck" in service else (),
    )


class Stack:
    """`kind` starts the containers of our own image. ClickHouse is the server that chdb ships."""

    def __init__(self, folder, services, kind):
        self.services, self.running, self._kind = services, {}, kind
        account = services["clickhouse"]["environment"]
        self.clickhouse = OwnServer(
            folder / "clickhouse",
            [(account["CLICKHOUSE_USER"], account["CLICKHOUSE_PASSWORD"], "ALL ON *.*")],
        )
        self._containers = {
            name: container_of(name, service) for name, service in services.items() if name != "clickhouse"
        }
        self.machine = Machine(folder, self._containers.values(), {})
        caster = free_port()  # it takes no address but 127.0.0.1
        self._addresses = {
            "kafka:": f"{self.machine.ips['kafka']}:",
            "/opt/kafka/libs": str(ROOT / ".tools/kafka/lib"),
            "clickhouse:8123": f"127.0.0.1:{self.clickhouse.port}",
            "--port=2101": f"--port={caster}",
            "127.0.0.1/2101": f"127.0.0.1/{caster}",
        }
        self._beside_caster = {"127.0.0.1:2101": f"127.0.0.1:{caster}"}

    def start(self, name):
        if name == "clickhouse":
            self.clickhouse.start()
            self.running[name] = self.clickhouse
            return
        kind, root = Running if name == "kafka" else self._kind, f"{name}-{len(self.machine.started)}"
        shares = self.services[name].get("network_mode") == "service:caster"
        addresses = self._addresses | (self._beside_caster if shares else {})
        ip = self.machine.ips[name]
        self.running[name] = kind(self._containers[name], self.machine.folder / root, ip, addresses)
        self.machine.started.append(self.running[name])

    def meets(self, name, condition):
        if name not in self.running:
            return False
        if condition == "service_completed_successfully":
            status = self.running[name].process.poll()
            assert not status, self.machine.logs()
            return status == 0
        assert condition == "service_healthy"
        if name != "clickhouse":
            return self.running[name].is_healthy()
        check = [
            word.replace(":8123", f":{self.clickhouse.port}") for word in health_check(self.services[name])
        ]
        return subprocess.run(check, capture_output=True).returncode == 0

    def bring_up(self):
        while waiting := [name for name in self.services if name not in self.running]:
            for name in self.machine.until(lambda: [*filter(self._can_start, waiting)]):
                self.start(name)
        for name in self.services:
            if "healthcheck" in self.services[name]:
                self.until_healthy(name)

    def until_healthy(self, name):
        self.machine.until(lambda: self.meets(name, "service_healthy"))

    def published(self, port):
        """The port inside `query` to which that of the host leads."""
        return next(it["target"] for it in self.services["query"]["ports"] if it["published"] == str(port))

    def client(self):
        return Client(f"{self.running['query'].ip}:{self.published(50051)}")

    def page(self, path):
        status, body = self.running["query"].get(self.published(8080), path)
        assert status == 200, body
        return body

    def live_map(self):
        """Waits until the map has present points of every station."""
        with self.client() as client:
            self.machine.until(lambda: count_present(client) == len(STATIONS))

        def full():
            shown = json.loads(self.page("/data/map?index=roti"))
            return {point[0] for point in shown["points"]} == STATIONS and shown

        return self.machine.until(full)

    def _can_start(self, name):
        needs = self.services[name].get("depends_on", {})
        return all(self.meets(other, need["condition"]) for other, need in needs.items())


@contextmanager
def up(folder, kind=Running, **variables):
    subprocess.run(["bash", ROOT / ".ci/jars", "kafka"], check=True)
    stack = Stack(folder, load(**variables), kind)
    with ExitStack() as ends:
        ends.callback(stack.clickhouse.kill)
        ends.enter_context(stack.machine)
        stack.bring_up()
        yield stack
