"""Twenty stations through seeded rounds of lies and kills, in `up` and in a cluster.

IONOWATCH_SOAK_ROUNDS and IONOWATCH_SOAK_SEED make it longer, or another. Each round tells every lie once.
"""

import math
import os
import random
import time
from itertools import cycle

import pandas as pd
import pytest

import ionowatch
from ionowatch.gnss.time import MINUTE_MS, SECOND_MS, format_time
from ionowatch.pipeline.store import open_store
from tests.run.cluster.soak.deployments import OnKafka, Up
from tests.run.cluster.soak.lies import LIES
from tests.run.cluster.soak.network import START, Network
from tests.run.cluster.soak.observer import INDICES, SILENT_AFTER_S, SYSTEMS, Observer
from tests.run.cluster.taps import serving
from tests.run.standalone.rig import assert_same_table, in_order, stored
from tests.waiting import wait_for

ROUNDS, SEED = (int(os.environ.get(f"IONOWATCH_SOAK_{name}", 1)) for name in ("ROUNDS", "SEED"))
STATIONS = 20
SETTINGS = f"""
index = {list(INDICES)}
[query]
grpc = "127.0.0.1:0"
http = "127.0.0.1:0"
[alerts]
silent_after_s = {SILENT_AFTER_S}
[[casters]]
url = "127.0.0.1:{{port}}"
mountpoints = ["SI*"]
date = {START.date()}
silence_s = 6
most_bytes_per_s = 1e9
"""

pytestmark = [pytest.mark.cluster, pytest.mark.timeout(400 + 300 * ROUNDS)]


class Soak:
    def __init__(self, network, deployment, store):
        self.network, self.deployment, self.store = network, deployment, store
        self._random, self._victims = random.Random(SEED), cycle(deployment.victims)
        self._liars = self._random.sample(sorted(network.feeds), len(LIES))
        self.untouched = sorted(network.feeds.keys() - set(self._liars))
        self.told = []  # each lie, its station, the times of its epochs, and the reasons given by system
        self._observer = Observer(deployment, network.feeds)

    def run(self):
        self.deployment.start()
        self._observer.restart()
        self.network.now_ms += 90 * SECOND_MS
        self.network.is_running = True
        self._until_all_give_values(self.network.now_ms)
        for _ in range(ROUNDS):
            self._round()
        self.network.is_running = False

    def _round(self):
        self._random.shuffle(self._liars)
        lies = [
            (title, name, self.network.feeds[name]) for title, name in zip(LIES, self._liars, strict=True)
        ]
        for title, _, feed in lies:
            feed.tell(LIES[title], self.network.now_ms + SECOND_MS * self._random.randrange(10, 60))
        begun_ms = self.network.now_ms + MINUTE_MS
        self._until(lambda: self.network.now_ms > begun_ms)
        self._kill()
        self._until(lambda: all(self._is_named(LIES[title], name) for title, name, _ in lies))
        reasons = dict(self._observer.told)
        for _, _, feed in lies:
            feed.mend()
        self._kill()
        # Only whole minutes of the clock are stored, so one of those must pass before the network stops.
        self._until_all_give_values(self.network.now_ms + -self.network.now_ms % MINUTE_MS)
        for title, name, feed in lies:
            self.told.append(
                (title, name, feed.lie_ms, {each: reasons.get((name, each)) for each in SYSTEMS})
            )

    def _is_named(self, lie, name):
        """Whether a lasting lie's systems are silent for its reason, and the station's others are not."""
        told = {system: self._observer.told.get((name, system)) for system in SYSTEMS}
        return all(
            reason in (lie.reasons if lie.reasons and system in lie.systems else [None])
            for system, reason in told.items()
        )

    def _kill(self):
        if (victim := next(self._victims)) == "ingest":
            self.network.is_running = False
            time.sleep(2)  # so that what it has saved is not ahead of what it has sent
        self.deployment.kill(victim)
        self.network.is_running = True
        self.deployment.start(victim)
        self._observer.restart()

    def _until_all_give_values(self, from_ms):
        """Wait for σφ of a minute that begins after then, from every system, and for all alerts to clear."""
        from_gps, observer = format_time(from_ms), self._observer
        keys = [(name, system) for name in self.network.feeds for system in SYSTEMS]
        self._until(lambda: observer.is_quiet and all(observer.newest_gps[key] > from_gps for key in keys))

    def _until(self, condition):
        deadline_s = time.monotonic() + 120
        while self._observer.look() or not condition():
            assert time.monotonic() < deadline_s, f"{self._observer.told}\n{self.deployment.log()[-6000:]}"
            time.sleep(1)


@pytest.fixture(scope="module", params=["up", "cluster"])
def soak(request, tmp_path_factory, server):
    folder, dsn = tmp_path_factory.mktemp(request.param), f"{server}/soak_{request.param}"
    network = Network(folder, STATIONS, 2 + ROUNDS, SEED)
    with serving(list(network.feeds.values())) as caster:
        given = folder, dsn, SETTINGS.format(port=caster.port)
        deployment = (
            Up(*given) if request.param == "up" else OnKafka(*given, request.getfixturevalue("kafka"))
        )
        with deployment, open_store(dsn) as store:
            (soak := Soak(network, deployment, store)).run()
            yield soak


def test_the_untouched_stations_rows_are_those_of_process(soak):
    feeds = [soak.network.feeds[name] for name in soak.untouched]

    def differences():
        found = stored(soak.store)
        try:
            assert_same_table(found[found["station"].isin(soak.untouched)], expected)
        except AssertionError as difference:
            keys = ["station", "index", "start_gps"]
            counts = [in_order(each).value_counts(keys) for each in (found, expected)]
            extra = counts[0].sub(counts[1], fill_value=0).loc[soak.untouched]
            return f"{difference}\n{extra[extra != 0]}"
        return ""

    wait_for(lambda: all(feed.sent_ms == soak.network.now_ms for feed in feeds))
    expected = pd.DataFrame(ionowatch.process([feed.capture for feed in feeds], index=INDICES))
    assert set(expected["station"]) == set(soak.untouched) and set(expected["index"]) == set(INDICES)
    wait_for(lambda: not differences(), 60, differences)


@pytest.mark.parametrize("title", LIES)
def test_a_lie_is_named_and_every_system_is_back_within_three_minutes(soak, title):
    lie, log = LIES[title], soak.deployment.log()
    for _, name, lie_ms, reasons in (each for each in soak.told if each[0] == title):
        silent = {system for system, reason in reasons.items() if reason}
        assert silent == set(lie.systems if lie.reasons else "")
        assert f"{name}: {lie.logged}" in log
        ended_ms = lie_ms.stop + SECOND_MS * lie.lingers_s
        since, until = (format_time(ended_ms + ms).replace("T", " ") for ms in (0, 2 * MINUTE_MS))
        query = (
            "SELECT DISTINCT left(satellite, 1) FROM indices WHERE index = 'sigma_phi' "
            f"AND station = '{name}' AND start_gps BETWEEN '{since}' AND '{until}'"
        )
        wait_for(lambda query=query: len(soak.store.client.query(query).result_rows) == len(SYSTEMS), 30)


def test_no_wrong_time_or_position_is_stored(soak):
    first, last = (
        format_time(ms).replace("T", " ")
        for ms in (soak.network.simulation.scenario.start_ms - 5 * MINUTE_MS, soak.network.now_ms)
    )
    for view in ("indices", "rot", "quality"):
        query = f"SELECT count(), countIf(start_gps NOT BETWEEN '{first}' AND '{last}') FROM {view}"
        count, strays = soak.store.client.query(query).first_row
        assert count and not strays, view
    for name, *position_m in soak.store.client.query(
        "SELECT station, x_m, y_m, z_m FROM stations"
    ).result_rows:
        assert math.dist(position_m, soak.network.simulation.stations[name].position_m) < 100
