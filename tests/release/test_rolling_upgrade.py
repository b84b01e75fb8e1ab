"""A cluster of the last release becomes one of this code, a replica at a time, with data in flight."""

import pytest

from ionowatch.run.cluster.brokers.contract import latest
from ionowatch.run.cluster.wire.batches import APART, STACKED
from ionowatch.v1.bus_pb2 import Batch
from ionowatch.v1.state_pb2 import SavedState
from tests.run.cluster.processes import Cluster
from tests.run.cluster.taps import Tap, serving
from tests.run.cluster.test_faults import CAPTURE, CASTER, QUICK, Run, process_commands, tables
from tests.waiting import wait_for

pytestmark = [pytest.mark.release, pytest.mark.timeout(900)]

DOCUMENTED = ("store", "index", "detrend", "edit", "ingest")
_BIG_LETTER = """
import asyncio, sys
from ionowatch.cluster.brokers.contract import Place
from ionowatch.cluster.brokers.kafka import KafkaBroker
from ionowatch.cluster_settings import ClusterSettings
from ionowatch.v1.bus_pb2 import DeadLetter

async def main():
    broker = KafkaBroker(ClusterSettings(kafka=sys.argv[1]))
    await broker.send(Place(sys.argv[2], 0), DeadLetter(content=b"large" * 2**20).SerializeToString())
    await broker.close()

asyncio.run(main())
"""


def values_in(dsn):
    found = tables(dsn)
    indices, rot = found["indices"], found["rot"]
    keys = zip(indices.station, indices.start_gps, indices.satellite, indices["index"], strict=True)
    minutes = zip(rot.station, rot.start_gps, rot.satellite, ["rot"] * len(rot), strict=True)
    return dict(zip(keys, indices.value, strict=True)) | dict(zip(minutes, rot.rot_tecu_per_min, strict=True))


@pytest.fixture(scope="module")
def of_both(released, current, data, tmp_path_factory):
    """The rows that `process` gives in both versions, with their value where the two agree on it."""
    found = []
    for version in (released, current):
        out = tmp_path_factory.mktemp("process")
        for command in process_commands(data, out):
            version.ionowatch(*command)
        found.append(values_in(str(out / "store")))
    then, now = found
    assert len(then.keys() & now.keys()) > 0.9 * len(then)
    return {key: value if value == now[key] else None for key, value in then.items() if key in now}


def is_other(value, agreed):
    """The versions round differently, which shows in a value that both have had a hand in."""
    return agreed is not None and abs(value - agreed) > 1e-9


def states(cluster, role):
    place = cluster.topics.place(f"{role}-state", cluster.topics.partition_of("STR"))
    return cluster.on_broker(lambda broker: latest(broker, place))


async def formats_in(broker, place):
    read = broker.read({place: 0}, (await broker.end_offsets([place]))[place])
    return {Batch.FromString(each.value).format async for messages in read for each in messages}


def replace_replica(run, role):
    """As Kubernetes does: the old one stops once its successor is ready."""
    cluster = run.cluster
    (old,), (new,) = cluster.of(role), cluster.start(role)
    cluster.until(lambda: new.is_ready() and new.metric("partitions"))
    run.nudge_backfill()
    cluster.stop(old)
    cluster.until(lambda: new.metric("partitions") == 3 and new.is_ready())


def meet_new_state(run, role, released, current):
    """Bring a replica of the release back to the partitions whose states this code has saved."""
    cluster = run.cluster
    cluster.stop(*cluster.of(role))
    cluster.environ = released.env
    (old,) = cluster.start(role)
    cluster.environ = current.env
    return old


def replace_ingest(run, released, current, is_going_back):
    """The caster pauses for it, since what is sent while a stream moves reaches nobody."""
    cluster, tap, (first,) = run.cluster, run.tap, run.cluster.of("ingest")
    tap.pause_s = 0
    cluster.until(lambda: tap.has_run and first.metric("stream_state", state="no epochs"))
    replace_replica(run, "ingest")
    if is_going_back:
        cluster.until(lambda: cluster.of("ingest")[0].samples("stream_state"))
        old = meet_new_state(run, "ingest", released, current)
        cluster.until(lambda: old.samples("stream_state"))
        replace_replica(run, "ingest")
    cluster.until(lambda: tap.open == 1 and cluster.of("ingest")[0].samples("stream_state"))


@pytest.mark.parametrize("order", [DOCUMENTED, DOCUMENTED[::-1]], ids=["readers first", "writers first"])
def test_no_row_is_lost(released, current, of_both, kafka, server_dsn, data, tmp_path, order):
    tap = Tap("STR", (data / CAPTURE).read_bytes())
    with (
        serving([tap]) as caster,
        Cluster(
            tmp_path, kafka, server_dsn, CASTER.format(port=caster.port), released.env, **QUICK
        ) as cluster,
    ):
        run = Run(cluster, tap, data, server_dsn)
        run.begin()
        tap.flow(0.3, per_s=8)
        released.python(_BIG_LETTER, kafka, cluster.topics.name("dead-letters"))
        cluster.environ = current.env
        assert "created" in cluster.run("setup")

        for number, role in enumerate(order):
            if role == "ingest":
                replace_ingest(run, released, current, is_going_back=order != DOCUMENTED)
                continue
            tap.flow(0.45 + 0.1 * number, per_s=6)
            replace_replica(run, role)
            if role == "index" and order == DOCUMENTED:
                cluster.until(lambda: SavedState.FromString(states(cluster, "index")["STR"]).format == 2)
                old = meet_new_state(run, role, released, current)
                assert old.process.wait(120) == 2 and "saved in format 2" in old.entries()[-1]["message"]
                cluster.kill(old), cluster.start(role)
        tap.flow(0.95, per_s=6)
        run.let_run_out()

        def faults():
            found = values_in(server_dsn)
            return [
                (key, found.get(key), value)
                for key, value in of_both.items()
                if key not in found or (key[3] in ("roti", "rot") and is_other(found[key], value))
            ]

        wait_for(lambda: not faults(), 60, lambda: f"{len(faults())}: {faults()[:20]}\n{cluster.logs()}")
        arcs = cluster.topics.place("arcs", cluster.topics.partition_of("STR"))
        assert cluster.on_broker(lambda broker: formats_in(broker, arcs)) == {APART, STACKED}
        assert "\n1 dead letter." in cluster.run("dead-letters", "--save", tmp_path / "letters")
        assert (tmp_path / "letters/0.binpb").read_bytes() == b"large" * 2**20
        assert "is damaged" not in "".join(log.read_text() for log in tmp_path.glob("*.log"))
