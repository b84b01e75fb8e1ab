"""A cluster that follows a network of taped stations, with full windows and a subscriber."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.rig.caster import Mount, Playing, gps_now_s, playing
from benchmarks.rig.meters import Costs, Meter
from benchmarks.rig.report import progress
from benchmarks.rig.stack import Stack, keep_to_two_cores, set_up
from benchmarks.rig.stored import Stored
from benchmarks.rig.subscriber import Subscriber
from benchmarks.rig.tapes import DAY, RecordedStation, named, record
from benchmarks.rig.windows import fill_windows
from ionowatch.cli.serve import ROLES
from ionowatch.gnss.time import SECOND_MS
from ionowatch.support.arrays import Floats

_CASTER = f"""
[[casters]]
url = "127.0.0.1:{{}}"
mountpoints = ["*"]
date = {DAY}
most_bytes_per_s = 1e9
silence_s = 3600
"""
_SPARE_MINUTES = 15  # of tape, for the start and for all that follows the measured time
_SETTLING_S = 10


class Stretch(NamedTuple):
    costs: Costs
    value_delays_s: tuple[Floats, Floats, Floats]  # in each third
    row_delays_s: Floats
    has_slips: bool  # the one index that has values only now and then


@dataclass(frozen=True)
class Network:
    stations: int
    sources: list[RecordedStation]
    caster: Playing
    stack: Stack
    subscriber: Subscriber
    stored: Stored

    @property
    def start_s(self) -> int:
        return self.sources[0].tape.start_ms // SECOND_MS

    def meter(self) -> Meter:
        return self.stack.meter(caster=self.caster.pid, subscriber=os.getpid())

    def until_live_s(self, timeout_s: float = 120) -> float:
        """Waits until every station has prompt values of an epoch that is yet to come."""
        now_s = gps_now_s()
        return self.stack.wait_s(lambda: self.subscriber.live_since(now_s) >= self.stations, timeout_s)

    def measure(self, seconds: int, asks_meanwhile: bool = True) -> Stretch:
        """Asking for rows adds to ClickHouse's CPU, so it can be left for the minute that follows."""
        first_s, meter, row_delays_s = math.ceil(gps_now_s()), self.meter(), []
        first_bytes = self.subscriber.received_bytes
        for second in range(first_s, first_s + seconds):
            time.sleep(max(second - gps_now_s(), 0))
            if second % 60 == 0 and asks_meanwhile:
                row_delays_s += self.stored.delays_s(second)
            elif second % 2:
                time.sleep(max(second + 0.8 - gps_now_s(), 0))  # when the epoch's work is over
                meter.sample()
        costs = meter.costs()
        costs.bytes_per_s["gRPC"] = (self.subscriber.received_bytes - first_bytes) / seconds
        if not asks_meanwhile:
            time.sleep(-gps_now_s() % 60)
            row_delays_s += self.stored.delays_s(round(gps_now_s() / 60) * 60)
        time.sleep(_SETTLING_S / 2)
        a, b, c, d = np.linspace(first_s, first_s + seconds, 4)
        delays_s = self.subscriber.delays_s
        thirds = delays_s(a, b), delays_s(b, c), delays_s(c, d)
        return Stretch(costs, thirds, np.array(row_delays_s), "slips" in self.stored.indices(a, d))


def sources_for(seconds: int) -> list[RecordedStation]:
    """Tapes that are long enough to measure for that time."""
    keep_to_two_cores()
    return record(seconds // 60 + _SPARE_MINUTES)


@contextmanager
def live_network(sources: list[RecordedStation], stations: int, held: int = 0) -> Iterator[Network]:
    """Gives it once all stations are live. `held` more are connected, and silent until a surge."""
    mounts = [
        Mount(name, sources[number].tape, at >= stations)
        for at, (name, number) in enumerate(named(stations + held))
    ]
    with ExitStack() as exits:
        caster = exits.enter_context(playing(mounts))
        stack = exits.enter_context(set_up("".join(map(_CASTER.format, caster.ports))))
        progress("Filling the windows.")
        states = {name: sources[number].states for name, number in named(len(mounts))}
        stack.cluster.on_broker(lambda broker: fill_windows(broker, stack.cluster.topics, states))
        progress(f"Starting the roles, for {len(mounts)} stations.")
        caster.start(sources[0].tape.start_ms)
        stack.cluster.start(*ROLES)
        subscriber = exits.enter_context(Subscriber(stack.grpc))
        network = Network(
            stations, sources, caster, stack, subscriber, Stored(stack.store, sources, stations)
        )
        is_live = network.until_live_s(120 + held / 10) < math.inf
        progress("All stations are live." if is_live else "Not all stations are prompt, but it goes on.")
        time.sleep(_SETTLING_S)
        yield network
