"""Batches in both formats, and the change from one to the other."""

import asyncio
import random
from dataclasses import replace

import numpy as np
import pytest

from ionowatch.errors import InputError
from ionowatch.model.blocks import Arcs, ObservationsWithGeometry
from ionowatch.model.day import Results
from ionowatch.run.cluster.ingest import readers
from ionowatch.run.cluster.service import RoleContext
from ionowatch.run.cluster.wire import packing
from ionowatch.run.cluster.wire.batches import APART, STACKED, batch_of, read_batch, write_batches
from ionowatch.run.cluster.wire.envelopes import BadEnvelope, write_part
from ionowatch.run.cluster.wire.saved import read_arrays, write_arrays, write_saved
from ionowatch.v1 import bus_pb2
from ionowatch.v1.state_pb2 import Bookmark
from tests.run.cluster.rig import STAGES, part_of, parts_of, station
from tests.run.cluster.test_wire import through_stages
from tests.runs import assert_same_rows


def epochs_of_stations(count=6):
    origin, rows = station("SIM1")
    epochs = list(rows[:400].split(1000))[:count]
    return [part_of(replace(origin, station=f"S{at}"), each) for at, each in enumerate(epochs[::-1])]


def rows_in(part):
    return part.content.values if isinstance(part.content, Results) else part.content


def through(parts, kind=ObservationsWithGeometry):
    batches = [read_batch(each, kind) for each in write_batches(parts, STACKED)]
    return [batch.format for batch in batches], [part for batch in batches for part in batch.parts]


def test_a_stack_gives_back_every_kind_of_rows_to_the_bit_in_far_fewer_bytes():
    steps, last = through_stages()
    for whole in (*(part for part, _ in steps), last.holding(Results(last.content.values))):
        rows, kind = rows_in(whole), type(whole.content)
        blocks = rows[len(rows) // 2 :], rows[:0], rows[: len(rows) // 2]
        sent = [
            replace(whole, content=Results(each) if kind is Results else each, run_ns=at, reset=at == 1)
            for at, each in enumerate(blocks)
        ]
        formats, found = through(sent, kind)
        assert formats == [STACKED]
        for back, part in zip(found, sent, strict=True):
            assert back.holding(None) == part.holding(None)
            assert_same_rows(rows_in(back), rows_in(part))
            assert [c.dtype for c in rows_in(back).columns()] == [c.dtype for c in rows_in(part).columns()]
        assert len(next(write_batches(sent, STACKED))) < len(next(write_batches(sent, APART))) * 0.6


def test_stations_with_fewer_signals_get_empty_cells():
    wide, narrow = epochs_of_stations(2)
    columns = ("signal", "phase_cycles", "code_m", "cn0_dbhz", "lock")
    rows = replace(narrow.content, **{name: getattr(narrow.content, name)[:, :1] for name in columns})
    back = through([wide, narrow.holding(rows)])[1][1].content
    assert np.array_equal(back.phase_cycles[:, :1], rows.phase_cycles)
    assert np.isnan(back.phase_cycles[:, 1:]).all() and not back.signal[:, 1:].any()


def test_a_part_that_is_more_than_rows_keeps_its_place_between_the_stacks():
    parts = epochs_of_stations()
    parts[2] = part_of(parts[1].origin, silent=True)
    formats, found = through(parts)
    assert formats == [STACKED, APART, STACKED]
    assert [each.holding(None) for each in found] == [each.holding(None) for each in parts]


@pytest.mark.parametrize("reason", ["not in order", "satellite numbered", "station can't be"])
def test_one_bad_part_costs_the_others_of_its_stack_nothing(reason):
    parts = epochs_of_stations()
    rows = parts[3].content
    parts[3] = {
        "not in order": parts[3].holding(rows[::-1]),
        "satellite numbered": parts[3].holding(replace(rows, satellite=rows.satellite + 900)),
        "station can't be": replace(parts[3], origin=replace(parts[3].origin, station="../x")),
    }[reason]
    found = through(parts)[1]
    assert isinstance(bad := found.pop(3), BadEnvelope) and reason in str(bad)
    for back, part in zip(found, parts[:3] + parts[4:], strict=True):
        assert_same_rows(back.content, part.content)


def test_a_stack_that_is_damaged_or_of_another_kind_or_huge_is_refused(monkeypatch):
    (message,), chance, refused = write_batches(epochs_of_stations(), STACKED), random.Random(2), 0
    with pytest.raises(InputError, match="it holds located, where arcs belongs"):
        read_batch(message, Arcs)
    plain = packing.decompress(bus_pb2.Batch.FromString(message).stack)
    for turn in range(300):
        damaged = bytearray(message if turn % 2 else plain)
        damaged[chance.randrange(1500)] = chance.randrange(256)
        if not turn % 2:
            damaged = bus_pb2.Batch(format=STACKED, stack=packing.compress(damaged)).SerializeToString()
        try:
            parts = read_batch(bytes(damaged), ObservationsWithGeometry).parts
            refused += any(isinstance(each, BadEnvelope) for each in parts)
        except InputError:
            refused += 1
    assert refused > 100
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", len(plain) - 1)
    with pytest.raises(InputError, match="it unpacks to over"):
        read_batch(message, ObservationsWithGeometry)


def test_a_batch_of_a_newer_format_is_not_guessed_at():
    with pytest.raises(InputError, match="format 3, and this release reads up to 2"):
        read_batch(bus_pb2.Batch(format=3, parts=[b""]).SerializeToString(), Results)


def test_big_arrays_of_a_state_are_packed_with_no_loss():
    chance = np.random.default_rng(1)
    ring = np.where(chance.random((90, 8, 2)) < 0.3, np.nan, chance.normal(size=(90, 8, 2)))
    state = {"f8": ring, "f4": ring.astype("f4"), "i8": -np.arange(900), "b1": ring > 0}
    arrays = list(write_arrays(state))
    assert all(each.packed and not each.cells for each in arrays)
    for name, array in read_arrays(arrays, state).items():
        assert array.tobytes() == state[name].tobytes() and array.shape == state[name].shape
    arrays[0].shape[0] += 1
    with pytest.raises(ValueError, match="reshape"):
        read_arrays(arrays, state)


def test_stacks_begin_only_once_no_stage_of_the_first_release_can_get_the_partition(on_bus, monkeypatch):
    monkeypatch.setattr(readers, "_LOOK_S", 0.01)

    async def test(bus):
        formats = readers.ReaderFormats(RoleContext("ingest", bus.broker, bus.topics))
        following = asyncio.create_task(formats.follow(lambda: [0]))
        for role in STAGES:
            await bus.broker.send(
                bus.topics.place(f"{role}-state"), write_saved(bookmark=Bookmark()), "bookmark"
            )
        for role in STAGES:
            await asyncio.sleep(0.3)
            assert formats.of(0) == APART
            stage = bus.start(role)
            await bus.until(lambda stage=stage: not stage.service.not_ready_reason())
        await bus.until(lambda: formats.of(0) == STACKED)
        following.cancel()
        await asyncio.wait([following])

    on_bus(test, partitions=1)


@pytest.mark.parametrize("given", [APART, STACKED])
def test_the_stages_hand_on_the_format_that_they_get_and_results_stay_in_the_first(in_memory, given):
    async def test(bus):
        bus.start_stages()
        for part in parts_of("SIM1")[:6]:
            message = batch_of([write_part(part)]) if given == APART else next(write_batches([part], given))
            await bus.broker.send(bus.topics.place("located"), message)
            await bus.until(lambda: bus.messages("values"))
        await bus.until(lambda: bus.messages("results"))
        for kind, wanted in (("arcs", given), ("detrended", given), ("values", given), ("results", APART)):
            assert bus_pb2.Batch.FromString((await bus.messages(kind))[0].value).format == wanted

    in_memory(test, partitions=1)


@pytest.mark.parametrize("digits", [6, 17])
def test_values_of_any_size_and_precision_come_back_to_the_bit(digits):
    last = through_stages()[1]
    generator, values = np.random.default_rng(2), last.content.values
    numbers = generator.random(len(values)) * 10.0 ** generator.integers(-8, 6, len(values))
    values = replace(values, value=np.array([float(f"{each:.{digits}g}") for each in numbers]))
    _, (found,) = through([last.holding(Results(values))], Results)
    assert_same_rows(found.content.values, values)
