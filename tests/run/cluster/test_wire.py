import random
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.signals import SIGNALS
from ionowatch.model.blocks import Arcs, Detrended, ObservationsWithGeometry
from ionowatch.model.day import Results
from ionowatch.model.indices import INDEX_NAMES
from ionowatch.model.settings import Settings
from ionowatch.model.tables import TABLES
from ionowatch.pipeline.ingest.rtcm import RtcmDecoder
from ionowatch.run.cluster.metrics import Metrics
from ionowatch.run.cluster.stages.workers import ROLES
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.envelopes import PART_ROWS, BadEnvelope, in_parts, read_part, write_part
from ionowatch.run.cluster.wire.ephemerides import read_ephemeris, write_ephemerides
from ionowatch.run.cluster.wire.saved import read_arrays, write_arrays
from ionowatch.v1 import bus_pb2
from tests.paths import ROOT
from tests.run.cluster.rig import part_of, station
from tests.runs import assert_same_rows


def through_stages(job=""):
    """The part that each role takes, with its worker after that, and then the last part."""
    origin, rows = station("SIM1")
    part, steps = part_of(replace(origin, job=job), rows[: rows.gps_ms.searchsorted(rows.gps_ms[6000])]), []
    for _, make, _ in ROLES.values():
        steps.append((part, worker := make(part.origin, Metrics())))
        *_, (_, part) = worker.take(part)
    return steps, part


def test_signals_that_the_first_release_lacks_are_empty_cells_to_it():
    origin, rows = station("SIM1")
    rows = replace(rows[:50], signal=rows[:50].signal.copy())
    rows.signal[7, :2] = 80, len(SIGNALS) - 1
    data = write_part(part_of(origin, rows))
    shown = np.frombuffer(bus_pb2.Part.FromString(data).located.signal, "u1").reshape(rows.signal.shape)
    assert shown[7, :2].tolist() == [80, 0] and np.count_nonzero(shown != rows.signal) == 1
    assert_same_rows(read_part(data, ObservationsWithGeometry).content, rows)


def test_every_block_comes_back_the_same_to_the_bit_and_type():
    steps, last = through_stages()
    for part in (*(part for part, _ in steps), last):
        back = read_part(write_part(part), type(part.content))
        assert replace(back, content=None) == replace(part, content=None)
        blocks = [
            [each.content.values, *each.content.tables]
            if isinstance(each.content, Results)
            else [each.content]
            for each in (back, part)
        ]
        for found, sent in zip(*blocks, strict=True):
            assert len(sent)
            assert_same_rows(found, sent)
            assert [column.dtype for column in found.columns()] == [column.dtype for column in sent.columns()]


@pytest.mark.parametrize("job", ["", "abc"])
def test_a_state_comes_back_the_same_and_the_proto_names_all_its_arrays(job):
    words = set(re.findall(r"\w+", "".join(file.read_text() for file in (ROOT / "proto").rglob("*.proto"))))
    words |= {word for name, kind in TABLES.items() for word in (name, *kind.header())}
    for (part, worker), (_, make, _) in zip(through_stages(job)[0], ROLES.values(), strict=True):
        state, successor = worker.save(), make(part.origin, Metrics())
        successor.restore(read_arrays(write_arrays(state), successor.save()))
        assert list(write_arrays(successor.save())) == list(write_arrays(state))
        assert {word for name in state for word in name.split(".") if not word.isdecimal()} <= words


def test_any_settings_travel_as_their_label():
    settings = Settings(
        mask=12.5, systems="GE", rot_trend="none", window_s="roti=60,fp=600", limits="roti=0.1/0.25"
    )
    origin = replace(station("SIM1")[0], settings=settings, indices=("roti", "s4"), simulated=True)
    assert read_part(write_part(part_of(origin)), ObservationsWithGeometry).origin == origin


def test_numbers_that_stored_messages_rely_on_stay():
    assert INDEX_NAMES[:11] == (
        *(
            "roti",
            "fp",
            "irot",
            "fp_station",
            "sigma_phi",
            "s_phi",
            "sigma_chain",
            "roti_30s",
            "aatr",
            "slips",
            "s4",
        ),
    )
    assert [SIGNALS[number][:2] for number in (1, 10, 24, 30, 44, 79)] == [
        ("G", "1C"),
        ("G", "2W"),
        ("R", "1C"),
        ("E", "1C"),
        ("C", "2I"),
        ("J", "5D"),
    ]
    assert [Topics(ClusterSettings()).partition_of(name) for name in ("BELE", "PPTE", "SAVO")] == [11, 5, 8]


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("origin.station", "a'; DROP", "its station can't be"),
        ("origin.job", "../x", "its job can't be"),
        ("origin.settings", "v2", "its method is 'v2'"),
        ("origin.settings", "v1 mask=200", "mask can't be '200'"),
        ("origin.settings", "v1 " + "x" * 5000, "over 4 KiB"),
        ("origin.position.x_m", float("nan"), "its position"),
        ("located.code_m", b"1234", "its column code_m doesn't fit"),
        ("located.signals", 2**32 - 1, "doesn't fit"),
        ("located.gps_ms", bytes(16), "a time outside"),
        ("located.signal", b"\xff" * 4, "a signal numbered 255"),
        ("located.satellite", b"\1\0\1\0", "not in order"),
    ],
)
def test_a_bad_part_is_refused_with_its_reason(field, value, reason):
    origin, rows = station("SIM1")
    target = message = bus_pb2.Part.FromString(write_part(part_of(origin, rows[:2])))
    *path, name = field.split(".")
    for step in path:
        target = getattr(target, step)
    setattr(target, name, value)
    with pytest.raises(BadEnvelope, match=reason):
        read_part(message.SerializeToString(), ObservationsWithGeometry)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_bytes_are_refused_or_harmless_to_the_kernels():
    chance, refused = random.Random(4), 0
    for (part, worker), kind in zip(
        through_stages()[0], (ObservationsWithGeometry, Arcs, Detrended), strict=True
    ):
        rows = part.content[-40:]
        data = write_part(replace(part, content=replace(rows, gps_ms=rows.gps_ms + 3000)))
        state = worker.save()
        for _ in range(150):
            damaged = bytearray(data)
            for _ in range(chance.choice([1, 3, 30])):
                damaged[chance.randrange(len(data))] = chance.randrange(256)
            try:
                found = read_part(bytes(damaged), kind)
            except BadEnvelope:
                refused += 1
                continue
            worker.restore(state)
            assert list(worker.take(found))
    assert 50 < refused < 400


def test_a_long_block_is_cut_between_epochs():
    rows = station("SIM1")[1]
    pieces = list(in_parts(rows))
    assert len(pieces) > 3 and max(map(len, pieces)) < PART_ROWS + 40
    assert all(one.gps_ms[-1] < other.gps_ms[0] for one, other in pairwise(pieces))
    assert_same_rows(ObservationsWithGeometry.join(pieces), rows)
    assert not list(in_parts(rows[:0]))


def test_real_ephemerides_come_back_the_same(data):
    orbits = (
        RtcmDecoder(1_215_648_000_000).feed((data / "rtcm/week-rollover-STR24.rtcm3").read_bytes()).orbits
    )
    everything = set(zip(orbits.column("satellite").tolist(), orbits.column("gps_ms").tolist(), strict=True))
    messages = dict(write_ephemerides(orbits, everything))
    back = Orbits.of(*map(read_ephemeris, messages.values()))
    assert len(orbits.kepler) and len(orbits.glonass)
    for found, sent in zip(back.tables, orbits.tables, strict=True):
        np.testing.assert_array_equal(found, sent)
    with pytest.raises(InputError, match="no navigation satellite has such an orbit"):
        read_ephemeris(bus_pb2.Ephemeris(satellite=1, kepler={"sqrt_a": 1}).SerializeToString())
