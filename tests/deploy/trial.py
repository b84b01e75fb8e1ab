"""The trial's pods as local processes. Its Kafka starts by its own command, from the tests' jars."""

import subprocess
from contextlib import ExitStack, contextmanager

from tests.clickhouse_server import OwnServer, free_port
from tests.deploy.chart import ROLES, ROOT
from tests.deploy.local import Machine


@contextmanager
def running_trial(containers, folder):
    """Gives the machine. All start at once, as at an install."""
    subprocess.run(["bash", ROOT / ".ci/jars", "kafka"], check=True)
    caster_port, clickhouse = free_port(), OwnServer(folder / "clickhouse")
    addresses = {
        "ionowatch-clickhouse:8123": f"127.0.0.1:{clickhouse.port}",
        "/opt/kafka/libs": str(ROOT / ".tools/kafka/lib"),
        "--port=2101": f"--port={caster_port}",
        "127.0.0.1:2101": f"127.0.0.1:{caster_port}",
    }
    with ExitStack() as ends:
        ends.enter_context(clickhouse)
        machine = ends.enter_context(Machine(folder, list(containers), addresses))
        for name in ("kafka", "caster", *ROLES):
            machine.start(name)
        machine.complete("setup")
        machine.until(lambda: all(each.is_healthy() for each in roles_of(machine).values()))
        yield machine


def roles_of(machine):
    return {each.container.name: each for each in machine.started if each.container.name in ROLES}
