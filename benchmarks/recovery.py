"""A cluster on 130 stations with full windows: its cost, a backfill beside it, and kill -9 of each role."""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.rig.meters import usage
from benchmarks.rig.report import Report, progress, run
from ionowatch.gnss.time import GPS_EPOCH_UNIX_S, MINUTE_MS, SECOND_MS, from_unix_s
from ionowatch.model.day import Results
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.pipeline.store import Store, open_store
from ionowatch.run.cluster.brokers.kafka import KafkaBroker
from ionowatch.run.cluster.wire.batches import read_batch
from ionowatch.run.cluster.wire.envelopes import Envelope
from ionowatch.run.standalone.demo import local_caster
from ionowatch.simulate import Scenario, write
from tests import waiting
from tests.clickhouse_server import own_server
from tests.run.cluster.kafka_server import KafkaServer
from tests.run.cluster.processes import ROLES, Cluster

MAX_RECOVERY_S, MAX_DELAY_S = 60, 2
CASTER = '[[casters]]\nurl = "{address}"\nmountpoints = ["S*"]\nmost_bytes_per_s = 1e9'

_FRESH_S = 5
_FULL_SAMPLES = 400  # of AATR, which an hour of four systems has about 900 of


class Watcher:
    """Follows the sliding values, as a query replica does."""

    def __init__(self) -> None:
        self.last_ms: dict[str, int] = {}  # of each station's values with full windows
        self.delays_s: list[float] = []  # from ingest to here
        self.p99_s = 0.0

    async def follow(self, cluster: Any) -> None:
        broker = KafkaBroker(cluster.topics.settings)
        try:
            async for messages in broker.read(await broker.end_offsets(cluster.topics.places("values"))):
                for part in (part for each in messages for part in read_batch(each.value, Results).parts):
                    assert isinstance(part, Envelope)
                    assert isinstance(part.content, Results)
                    values = part.content.values
                    self.delays_s.append((time.time_ns() - part.version_ns) / 1e9)
                    if values.samples[values.index == INDEX_NUMBERS["aatr"]].max(initial=0) > _FULL_SAMPLES:
                        self.last_ms[part.origin.station] = int(values.gps_ms[-1])
        finally:
            await broker.close()

    def fresh(self, after_ms: int = 0) -> int:
        since_ms = max(after_ms, from_unix_s(time.time()) - _FRESH_S * SECOND_MS)
        return sum(last_ms > since_ms for last_ms in self.last_ms.values())

    def take_delays(self) -> str:
        (median_s, self.p99_s), self.delays_s = np.percentile(self.delays_s, [50, 99]), []
        return f"median {median_s:.2f} s, p99 {self.p99_s:.2f} s"


async def seconds_until(condition: Callable[[], object], cluster: Any, timeout_s: float = 300) -> float:
    started_s = time.monotonic()
    await waiting.until(condition, timeout_s, cluster.logs)
    return time.monotonic() - started_s


def stations_with_minute(store: Store, end_ms: int) -> int:
    start_s = (end_ms - MINUTE_MS) // SECOND_MS + GPS_EPOCH_UNIX_S
    query = "SELECT uniqExact(station) FROM rot WHERE start_gps = toDateTime64({start_s:UInt32}, 0, 'UTC')"
    return int(store.client.query(query, {"start_s": start_s}).result_rows[0][0])


async def measure(
    report: Report, cluster: Any, store: Store, args: argparse.Namespace, kafka_pid: int
) -> None:
    watcher, folder = Watcher(), cluster.folder / "archive"
    following = asyncio.create_task(watcher.follow(cluster))
    filled_s = await seconds_until(lambda: watcher.fresh() == args.stations, cluster, 900)
    progress("The windows are full.")
    report.say("90 minutes of backlog", f"{filled_s:.0f} s")
    await asyncio.sleep(cluster.topics.settings.checkpoint_s)

    pids = {each.role: each.process.pid for each in cluster.replicas} | {"Kafka": kafka_pid}
    before, watcher.delays_s = {name: usage(pid) for name, pid in pids.items()}, []
    await asyncio.sleep(args.seconds)
    for name, pid in pids.items():
        cpu_s, resident_mb = usage(pid)
        report.say(name, f"{(cpu_s - before[name][0]) / args.seconds:.2f} cores, {resident_mb:.0f} MB")
    report.say("from ingest to live value", watcher.take_delays())

    backfill = cluster.command("backfill", folder, "--jobs", 1)
    took_s = await seconds_until(lambda: backfill.poll() is not None, cluster, 900)
    report.check(
        "the same beside a backfill", watcher.take_delays(), f"{MAX_DELAY_S}", watcher.p99_s <= MAX_DELAY_S
    )
    report.check("its 24 station-days", f"{took_s:.0f} s", "to succeed", backfill.returncode == 0)

    for role in ROLES:
        await asyncio.sleep(args.seconds)  # so that there is as much to replay as there usually is
        if role == "store":  # rows come at whole minutes, so it dies just before one
            await seconds_until(lambda: 58 < from_unix_s(time.time()) % MINUTE_MS / SECOND_MS < 59, cluster)
        cluster.kill(*cluster.of(role))
        killed_ms = from_unix_s(time.time())
        cluster.start(role)

        def is_back(role: str = role, killed_ms: int = killed_ms) -> bool:
            if role == "store":
                return bool(
                    stations_with_minute(store, (killed_ms // MINUTE_MS + 1) * MINUTE_MS) == args.stations
                )
            return bool(watcher.fresh(killed_ms + SECOND_MS) == args.stations)

        report.at_most(
            f"back after kill -9 of {role}", await seconds_until(is_back, cluster), MAX_RECOVERY_S, "s"
        )
    following.cancel()
    await asyncio.wait([following])


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=130)
    parser.add_argument("--seconds", type=float, default=120, help="measured, and waited before each kill")
    args = parser.parse_args()

    flags = ("--stations", args.stations, "--distinct", 8, "--systems", "GREC", "--backlog", 5400)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kafka = KafkaServer(folder)
        stack.callback(kafka.kill)
        kafka.start()
        (folder / "clickhouse").mkdir()
        dsn = stack.enter_context(own_server(folder / "clickhouse")) + "/ionowatch_benchmark"
        write(Scenario(datetime(2024, 3, 16), 72, 30, stations=8, systems="GREC"), folder / "archive")
        caster = stack.enter_context(local_caster(*flags))
        cluster = stack.enter_context(
            Cluster(folder, kafka.address, dsn, CASTER.format(address=caster.address))
        )
        cluster.run("setup")
        cluster.start(*ROLES)
        asyncio.run(measure(report, cluster, stack.enter_context(open_store(dsn)), args, kafka.process.pid))


if __name__ == "__main__":
    run(main)
