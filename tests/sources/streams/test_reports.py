"""What a stream reports of its own faults, a second at a time, and what it lets through to its sink."""

import time

import numpy as np
import pytest

from ionowatch.config import ChosenStream
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import DAY_MS, GPS_EPOCH_UNIX_S, HOUR_MS, MINUTE_MS
from ionowatch.model.settings import Settings
from ionowatch.pipeline.ingest.ntrip import StreamState
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.pipeline.ingest.rtcm.parsing import EPHEMERIDES
from ionowatch.simulate import Scenario, Simulation
from ionowatch.simulate.rtcm.streams import StationStream
from ionowatch.sources.streams import epoch_buffer
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.orbits import LiveOrbits
from ionowatch.sources.streams.rtcm_stream import StreamContext
from tests.run.cluster.soak import lies
from tests.run.cluster.soak.network import START
from tests.run.standalone.rig import caster_at, config_of

SOUND = dict.fromkeys("GRE", "")


class Sink:
    last_ms, position_m, simulated, channels = 0, None, False, None

    def __init__(self):
        self.epochs_ms, self.starts = [], 0

    def start(self, position_m, simulated):
        self.position_m, self.last_ms, self.starts = position_m, 0, self.starts + 1

    def push(self, block):
        self.epochs_ms += np.unique(block.gps_ms).tolist()
        self.last_ms = self.epochs_ms[-1]

    def flush(self):
        pass

    def move(self, position_m):
        self.position_m = position_m

    def keep_channels(self, channels):
        pass


@pytest.fixture(scope="module")
def sent():
    simulation = Simulation(Scenario(START, 0.2, 1, 1, systems="GRE", code_jumps=False, gaps=False))
    stream = StationStream(simulation, "SIM1")
    return stream, stream.between(simulation.scenario.start_ms, simulation.scenario.stop_ms)


class Followed:
    """An open stream under a clock that follows its epochs, `late_s` after them."""

    def __init__(self, sent, monkeypatch):
        (self._stream, self._epochs), self.second, self.late_s, self.sink = sent, 0, 0, Sink()
        self.start_ms, self.orbits = self._epochs[0][0], LiveOrbits(Orbits())
        monkeypatch.setattr(epoch_buffer, "_GATHERED_ROWS", 0)
        monkeypatch.setattr(time, "monotonic", lambda: 1e6 + self.second)
        unix_s = GPS_EPOCH_UNIX_S + self.start_ms / 1000 - 18
        monkeypatch.setattr(time, "time", lambda: unix_s + self.second + self.late_s)

    def connect(self, date=None, change=None, **options):
        """Begin as a new process would, which has only the sink's memory."""
        config = config_of("unused", caster_at(1, "SIM1", date=date), **options)
        context, self.orbits = (
            StreamContext(config, self.orbits, lambda station: self.sink),
            LiveOrbits(Orbits()),
        )
        self.stream = ObservationStream(ChosenStream("SIM1", "SIM1", False, None), config.casters[0], context)
        self.stream.connected()
        self.stream.state(StreamState.STREAMING, "")
        self.stream.data(lies.rewritten(self._stream.opening(self.start_ms), change or bytes))
        return self

    def run(self, seconds, change=None):
        for _, data in self._epochs[self.second : self.second + seconds]:
            self.stream.data(lies.rewritten(data, change) if change else data)
            self.stream.tick()
            self.second += 1
        return self.stream.report()[:2]

    @property
    def taken_s(self):
        return [(gps_ms - self.start_ms) // 1000 for gps_ms in self.sink.epochs_ms]


@pytest.fixture
def followed(sent, monkeypatch):
    return Followed(sent, monkeypatch)


@pytest.mark.parametrize(
    ("change", "report"),
    [
        (lies.without(*EPHEMERIDES), ("no orbits", dict.fromkeys("GRE", "no orbits"))),
        (lies.without(1046), ("", SOUND | {"E": "no orbits"})),
        (lies.turned, ("", SOUND | {"G": "wrong orbits"})),
        (lies.without(*lies.POSITIONS), ("no position", SOUND)),
        (lies.without(*lies.OBSERVATIONS), ("no epochs", {})),
        (lies.as_msm3, ("", SOUND | {"E": "unread messages"})),
        (lies.one_frequency, ("", SOUND | {"R": "no signal pair"})),
        (lies.ahead(HOUR_MS, [lies.GPS]), ("", SOUND | {"G": "wrong time"})),
    ],
)
def test_a_fault_is_reported_until_the_stream_itself_mends_it(followed, change, report):
    assert followed.connect(change=change).run(70, change) == report
    assert followed.run(400) == ("", SOUND) and followed.sink.starts == 1


def test_settings_that_the_stream_cannot_serve_are_reported(followed):
    assert followed.connect(settings=Settings(systems="G")).run(5) == ("", {"G": ""})
    assert followed.connect(settings=Settings(systems="C")).run(5) == ("other systems", {})
    assert followed.connect(settings=Settings(mask=89)).run(5) == ("", {})
    followed.connect(indices=("s4",))
    for _ in range(12):
        followed.run(1)
        followed.second += 14
    assert followed.run(1)[0] == "too slow"


@pytest.mark.parametrize("by_ms", [30 * MINUTE_MS, 2 * DAY_MS, -2 * HOUR_MS])
@pytest.mark.parametrize("is_killed", [False, True])
@pytest.mark.parametrize("kind", ["live", "late", "replay"])
def test_no_wrong_time_reaches_the_sink(followed, kind, is_killed, by_ms):
    followed.late_s, date = 3600 * (kind == "late"), START.date() if kind == "replay" else None
    followed.connect(date).run(20)
    followed.run(8, lies.ahead(by_ms))
    if is_killed:
        followed.connect(date)
    reason, systems = followed.run(70, lies.ahead(by_ms))
    assert "wrong time" in (reason, systems.get("G"))
    assert followed.run(20) == ("", SOUND) and followed.sink.starts == 1
    assert followed.taken_s == sorted(followed.taken_s) and followed.taken_s[0] == 0
    assert followed.taken_s[-15:] == list(range(103, 118))
    assert followed.stream.decoder.counts.bad_time_tags >= 100


@pytest.mark.parametrize("by_ms", [30 * MINUTE_MS, DAY_MS])
def test_a_new_station_whose_first_tags_run_ahead_begins_when_they_are_sound(followed, by_ms):
    assert followed.connect().run(12, lies.ahead(by_ms))[0] == "wrong time"
    assert followed.run(150) == ("", SOUND) and 12 <= followed.taken_s[0] <= 14


def test_a_clock_that_lags_loses_no_epoch_even_after_a_restart(followed):
    followed.late_s = -600
    followed.connect().run(20)
    followed.second += 100
    assert followed.connect().run(20) == ("", SOUND)
    assert followed.taken_s == [*range(20), *range(120, 140)] and followed.sink.starts == 1


def test_one_system_with_wrong_tags_costs_the_others_no_epoch(followed):
    followed.connect(START.date()).run(10)
    assert followed.run(120, lies.ahead(HOUR_MS, [lies.GALILEO])) == ("", SOUND | {"E": "wrong time"})
    assert followed.taken_s[:125] == list(range(125))


@pytest.mark.parametrize("by_ms", [30 * MINUTE_MS, 2 * DAY_MS])
def test_a_lie_in_a_backlog_costs_only_its_own_epochs(followed, sent, by_ms):
    """GLONASS's ephemerides come with it, and fit its codes on the wrong day too."""
    stream, epochs = sent
    followed.connect(START.date()).run(10)
    parts = [data for _, data in epochs[10:60]]
    parts[10:22] = [lies.rewritten(each, lies.ahead(by_ms)) for each in parts[10:22]]
    parts[17] += stream.opening(followed.start_ms)
    followed.stream.data(b"".join(parts))
    assert set(range(20)) | set(range(34, 60)) <= set(followed.taken_s) <= set(range(60))


def test_a_true_gap_in_a_replay_loses_no_epoch(followed):
    followed.connect(START.date()).run(20)
    followed.second += 400
    followed.stream.tick()
    followed.run(20)
    assert followed.taken_s == [*range(20), *range(420, 440)]


@pytest.mark.parametrize("date", [None, START.date()])
def test_a_wrong_date_ends_with_the_next_sound_ephemerides(followed, date):
    only_gps = lies.without(*set(EPHEMERIDES) - {lies.GPS_EPHEMERIS})

    def change(payload):
        return only_gps(lies.next_week(payload))

    assert followed.connect(date, change).run(240, change)[0] == "wrong date" and not followed.taken_s
    assert followed.run(8)[0] != "wrong date" and followed.taken_s
    assert followed.run(130) == ("", SOUND)


@pytest.mark.parametrize("systems", ["G", "GE"])
def test_orbits_that_are_all_turned_alike_move_no_sound_station(followed, sent, systems):
    """They fit GPS's codes at a place 6,000 km away."""
    stream, _ = sent
    turned = RtcmDecoder(followed.start_ms).feed(
        lies.rewritten(stream.opening(followed.start_ms), lies.turned)
    )
    followed.orbits.offer(turned.orbits, "LIAR")
    assert followed.connect(settings=Settings(systems=systems)).run(5) == ("", dict.fromkeys(systems, ""))
    assert followed.sink.starts == 1 and followed.sink.position_m == followed.stream.decoder.position_m


@pytest.mark.parametrize("after_s", [0, 5])
def test_epochs_that_come_in_one_read_with_a_move_keep_their_own_position(followed, caplog, after_s):
    simulation = Simulation(Scenario(START, 0.2, 1, 2, systems="GRE", code_jumps=False, gaps=False))
    here, there = (StationStream(simulation, name) for name in ("SIM1", "SIM2"))

    def between(stream, first_s, stop_s):
        timed = stream.between(followed.start_ms + 1000 * first_s, followed.start_ms + 1000 * stop_s)
        return b"".join(data for _, data in timed)

    followed.late_s = 60
    followed.connect().stream.data(between(here, 0, 10))
    moved = there.opening(followed.start_ms) + between(there, 15, 15 + after_s)
    followed.stream.data(between(here, 10, 15) + moved)
    followed.stream.data(between(there, 15 + after_s, 30))
    assert "so it starts afresh" in caplog.text and "from where its codes put it" not in caplog.text
    assert followed.taken_s == list(range(30))
    assert followed.sink.position_m == pytest.approx(simulation.stations["SIM2"].position_m, abs=1)


def test_msm3_is_named_with_its_remedy(followed):
    followed.connect(change=lies.as_msm3).run(70, lies.as_msm3)
    diagnosis = followed.stream.diagnosis
    assert (
        "It has Galileo only as MSM3" in (words := diagnosis.in_words(diagnosis.report())) and "MSM4" in words
    )
