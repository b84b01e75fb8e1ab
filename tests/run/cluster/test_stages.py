"""The rarer turns of a stage's life, on the broker in memory."""

import asyncio
import time
from dataclasses import replace
from pathlib import Path

import pytest

from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Arcs
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.run.cluster.stages import checkpoints, inbox, partition
from ionowatch.run.cluster.stages.checkpoints import BOOKMARK
from ionowatch.run.cluster.wire.batches import batch_of
from ionowatch.run.cluster.wire.envelopes import write_part
from ionowatch.v1.state_pb2 import SavedState
from tests import made
from tests.run.cluster.rig import STAGES, directly, expected, part_of, parts_of, station
from tests.run.cluster.test_bus import chaos

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.mark.parametrize("seed", range(2, 6))
def test_more_crashes_change_no_row(in_memory, seed):
    in_memory(lambda bus: chaos(bus, seed))


async def send_and_stop(bus, parts):
    bus.start_stages()
    for part in parts:
        await bus.send(part)
    await bus.drain_and_stop()


def test_what_the_agent_skips_or_has_no_room_for_is_read_from_the_broker(in_memory, monkeypatch):
    offer, parts = inbox.Inbox.offer, parts_of("SIM1")

    async def careless(self, message, waiting):
        if message.offset % 3 == 1 and message.offset < 20:
            await offer(self, message, waiting)
            await offer(self, message, waiting)

    monkeypatch.setattr(inbox.Inbox, "offer", careless)

    async def test(bus):
        bus.start_stages()
        for part in parts:
            await bus.send(part)
        await bus.gives(expected("SIM1"))

    in_memory(test)


def test_a_stage_takes_no_more_than_it_can_hold_while_its_output_is_stuck(in_memory, monkeypatch):
    monkeypatch.setattr(inbox, "_LEAST_BYTES", 100_000)

    async def test(bus):
        send, gate = bus.broker.send, asyncio.Event()

        async def stuck(place, value, key=""):
            if place.topic.endswith("arcs"):
                await gate.wait()
            await send(place, value, key)

        monkeypatch.setattr(bus.broker, "send", stuck)
        edit, parts, place = bus.start_stages()["edit"], parts_of("SIM1"), bus.topics.place("located")
        for part in parts:
            await bus.send(part)
        await bus.until(lambda: (edit.metric("lag_messages", topic=place.topic, partition="0") or 0) > 25)
        assert (await bus.broker.committed(bus.topics.name("edit"), [place]))[place] < 8
        gate.set()
        await bus.gives(expected("SIM1"))

    in_memory(test, partitions=1)


def test_partitions_take_turns_at_a_backlog_and_leave_the_loop_free_between(in_memory, monkeypatch):
    work, names, events = partition.Partition._work, ["SIM1", "SIM2"], []

    def watched(self, messages):
        own = events if self._context.role == "edit" and messages else []
        own.append("starts")
        yield from work(self, messages)
        own.append("ends")
        asyncio.get_running_loop().call_soon(own.append, "is free")

    monkeypatch.setattr(partition, "_BRIEF_BYTES", 0)
    monkeypatch.setattr(partition.Partition, "_work", watched)

    async def test(bus):
        assert len(set(map(bus.topics.partition_of, names))) > 1
        for name in names:
            for part in parts_of(name):
                await bus.send(part)
        bus.start_stages()
        await bus.gives(expected(*names))

    in_memory(test, partitions=4)
    assert len(events) >= 6 and events == ["starts", "ends", "is free"] * (len(events) // 3)


def test_an_old_owner_that_overwrites_a_state_loses_nothing(in_memory):
    async def test(bus):
        parts = parts_of("SIM1")
        await send_and_stop(bus, parts[:8])
        old = {role: (await bus.saved(role, "SIM1"))["SIM1"] for role in STAGES}
        await send_and_stop(bus, parts[8:20])
        for role in STAGES:
            await bus.broker.send(bus.topics.place(f"{role}-state"), old[role], "SIM1")
        await send_and_stop(bus, parts[20:])
        assert await bus.rows() == expected("SIM1")

    in_memory(test, partitions=1)


def test_epochs_from_an_ingest_whose_clock_is_behind_are_taken_once(in_memory):
    async def test(bus):
        parts, (origin, rows) = parts_of("SIM1"), station("SIM1")
        overlap = rows[
            (rows.gps_ms > parts[8].content.gps_ms[9]) & (rows.gps_ms <= parts[10].content.gps_ms[-1])
        ]
        late = [
            replace(part, version_ns=part.version_ns - 10**10)
            for part in (part_of(origin, overlap), *parts[11:-1])
        ]
        await send_and_stop(bus, [*parts[:10], *late, parts[-1]])
        assert await bus.rows() == expected("SIM1")
        versions = [part.version_ns for part in await bus.parts("arcs", Arcs)]
        assert versions == sorted(set(versions))

    in_memory(test)


@pytest.mark.parametrize("cause", ["settings", "asked", "time went back"])
def test_all_stages_start_afresh_together(in_memory, cause):
    origin, rows = station("SIM1")
    early, late = (
        rows[: rows.gps_ms.searchsorted(rows.gps_ms[5000])],
        rows[rows.gps_ms.searchsorted(rows.gps_ms[5000]) :],
    )
    settings = Settings(mask=20) if cause == "settings" else Settings()
    early = replace(early, gps_ms=early.gps_ms + DAY_MS * (cause == "time went back"))
    after = (
        part_of(origin, early),
        part_of(replace(origin, settings=settings), late, reset=cause == "asked", silent=True),
    )

    async def test(bus):
        await send_and_stop(bus, after)
        rows, fresh = await bus.rows(), directly("SIM1", late, settings)
        assert rows.items() >= fresh.items() and not fresh.items() <= expected("SIM1").items()

    in_memory(test)


@pytest.mark.parametrize("damage", ["noise", "an array is missing", "an array has another type"])
def test_a_damaged_state_is_not_misread(in_memory, caplog, damage):
    async def test(bus):
        parts = parts_of("SIM1")
        await send_and_stop(bus, parts[:8])
        saved = SavedState.FromString((await bus.saved("edit", "SIM1"))["SIM1"])
        if damage == "an array is missing":
            del saved.stream.arrays[3]
        saved.stream.arrays[-1].type = "<f8" if damage == "an array has another type" else "<i8"
        value = b"\xff" if damage == "noise" else saved.SerializeToString()
        await bus.broker.send(bus.topics.place("edit-state"), value, "SIM1")
        await send_and_stop(bus, parts[8:])
        rest = station("SIM1")[1]
        assert (await bus.rows()).items() >= directly(
            "SIM1", rest[rest.gps_ms >= parts[8].content.gps_ms[0]]
        ).items()

    in_memory(test, partitions=1)
    assert "the state of SIM1 in" in caplog.text and "is damaged" in caplog.text


def test_a_state_too_big_to_save_costs_only_its_own_windows(in_memory, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints, "MAX_BYTES", 25_000)

    async def test(bus):
        await send_and_stop(bus, parts_of("SIM1")[:3])
        assert not SavedState.FromString((await bus.saved("index", "SIM1"))["SIM1"]).stream.arrays
        assert SavedState.FromString((await bus.saved("detrend", "SIM1"))["SIM1"]).stream.arrays

    in_memory(test)
    assert "too big to save" in caplog.text


def test_a_station_that_is_gone_is_forgotten(in_memory, monkeypatch):
    async def test(bus):
        await send_and_stop(bus, parts_of("SIM1")[:2])
        assert set(await bus.saved("index", "SIM1")) == {"SIM1", BOOKMARK}
        monkeypatch.setattr(checkpoints, "_FORGOTTEN_MS", -1000)
        await send_and_stop(bus, [])
        assert set(await bus.saved("index", "SIM1")) == {BOOKMARK}

    in_memory(test)


def test_parts_in_the_wrong_place_or_time_are_set_aside(in_memory):
    async def test(bus):
        origin, rows = station("SIM1")
        await bus.send(replace(part_of(origin, rows[:9]), version_ns=time.time_ns() + 10**13))
        await bus.send(part_of(replace(origin, job="abc"), rows[:9]), part_of(origin, last=True))
        await bus.send(part_of(origin, rows[:9]), kind="arcs")
        elsewhere = bus.topics.place("located", 1 - bus.topics.partition_of("SIM1"))
        await bus.broker.send(elsewhere, batch_of([write_part(part_of(origin, rows[:9]))]))
        await send_and_stop(bus, parts_of("SIM1"))
        reasons = " ".join(each.reason for each in await bus.letters())
        for words in (
            "hour ahead",
            "must have a job",
            "can't end",
            "holds located, where arcs",
            "belongs in partition",
        ):
            assert words in reasons
        assert await bus.rows() == expected("SIM1")

    in_memory(test)


def made_rows():
    times_s = range(1, 421)
    return made.together(
        *(
            made.satellite(times_s, [20 + 0.1 * n * (t % 7) ** 0.5 / 9 for t in times_s], f"G0{n}")
            for n in range(1, 6)
        )
    )


def test_messages_and_states_of_format_1_carry_on(in_memory):
    """The files hold each stage's state after 200 s of made_rows, and one message of the next 10 s."""

    async def test(bus):
        for role in STAGES:
            await bus.broker.send(
                bus.topics.place(f"{role}-state"), (FORMAT_1 / f"{role}.binpb").read_bytes(), "MADE"
            )
        await bus.broker.send(bus.topics.place("located"), (FORMAT_1 / "located.binpb").read_bytes())
        rows, origin = made_rows(), replace(station("SIM1")[0], station="MADE")
        await send_and_stop(bus, [part_of(origin, rows[rows.gps_ms > made.START_MS + 210_000], silent=True)])
        later = {key: row for key, row in directly("MADE", rows).items() if key[1] > made.START_MS + 200_000}
        found = await bus.rows()
        # Format 1 has no minutes of ROT for impact, whose first window is then too short.
        later = {key: row for key, row in later.items() if key[3:] != (INDEX_NUMBERS["impact"],)}
        assert len(later) > 100 and found.keys() == later.keys()
        # Format 1 has no filter for the phase that TEC gives, so the phase indices differ while that settles.
        of_phase = {(INDEX_NUMBERS[name],) for name in ("sigma_phi", "s_phi", "sigma_chain")}
        assert [key for key in later if found[key] != later[key] and key[3:] not in of_phase] == []

    in_memory(test, partitions=1)


def test_windows_that_were_open_under_other_settings_are_stored_with_their_label(in_memory, caplog):
    origin, rows = station("SIM1")
    cut = rows.gps_ms.searchsorted(rows.gps_ms[0] + 410_000)  # 4 minutes 50 s into a window of ROTI

    async def test(bus):
        other = replace(origin, settings=Settings(mask=20))
        await send_and_stop(bus, [part_of(origin, rows[:cut]), part_of(other, rows[cut:][:1])])
        assert await bus.rows() == directly("SIM1", rows[:cut])
        assert {part.origin.recipe[0] for part in await bus.parts("results")} == {"v1"}

    in_memory(test)
    assert "Its earlier rows have the label 'v1'" in caplog.text
