"""Kafka, ClickHouse and one replica of each role, as processes on the same two cores."""

import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.rig.meters import Meter
from ionowatch.cli.serve import ROLES
from ionowatch.pipeline.store import Store, open_store
from ionowatch.run.precompile import precompile
from tests.clickhouse_server import OwnServer, free_port
from tests.run.cluster.kafka_server import KafkaServer
from tests.run.cluster.processes import Cluster

CORES = 2


@dataclass(frozen=True)
class Stack:
    cluster: Any
    store: Store
    grpc: str
    kafka_data: Path
    server_pids: dict[str, int]

    @property
    def names(self) -> list[str]:
        return [*ROLES, *self.server_pids]

    def meter(self, **more_pids: int) -> Meter:
        pids = {role: self.cluster.of(role)[0].process.pid for role in ROLES} | self.server_pids | more_pids
        return Meter(pids, self.kafka_data, self.cluster.topics.settings.prefix)

    def lag(self) -> int:
        """The messages that wait for all roles, by their own metrics."""
        return round(sum(replica.metric("lag_messages") for replica in self.cluster.replicas))

    def wait_s(self, condition: Callable[[], object], timeout_s: float) -> float:
        """How long it took, or infinity if it didn't happen."""
        started_s = time.monotonic()
        while not condition():
            if any(replica.process.poll() is not None for replica in self.cluster.replicas):
                sys.exit(f"a role has died:\n{self.cluster.logs()}")
            if time.monotonic() > started_s + timeout_s:
                return math.inf
            time.sleep(0.2)
        return time.monotonic() - started_s


def keep_to_two_cores() -> None:
    """This process, and all that it starts."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


@contextmanager
def set_up(casters: str) -> Iterator[Stack]:
    """With the topics and the tables made, and no role started. `casters` goes into the settings file."""
    precompile()  # or each role would compile the kernels for itself
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kafka, clickhouse = KafkaServer(folder, lasting=True), OwnServer(folder / "clickhouse")
        for server in (kafka, clickhouse):
            stack.callback(server.kill)
            server.start()
        dsn, grpc = f"{clickhouse.url}/ionowatch_benchmark", f"127.0.0.1:{free_port()}"
        addresses = {"IONOWATCH_GRPC": grpc, "IONOWATCH_HTTP": "127.0.0.1:0"}
        cluster = stack.enter_context(Cluster(folder, kafka.address, dsn, casters, addresses))
        cluster.run("setup")
        pids = {"Kafka": kafka.process.pid, "ClickHouse": clickhouse.process.pid}
        yield Stack(
            cluster, stack.enter_context(open_store(dsn)), grpc, kafka.nodes[0].config.parent / "data", pids
        )
