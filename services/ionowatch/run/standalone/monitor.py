"""Runs every stream of a settings file in one event loop, and reports each one's status."""

import asyncio
import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import count
from typing import NoReturn

import numpy as np

from ionowatch.config import CasterConfig, Config
from ionowatch.config.streams import ChosenStream
from ionowatch.errors import InputError
from ionowatch.gnss.geometry import parse_xyz
from ionowatch.gnss.glonass import STATE_VECTOR
from ionowatch.gnss.kepler import KEPLER
from ionowatch.gnss.orbits import Orbits
from ionowatch.gnss.time import format_time
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.model.silence import Reason
from ionowatch.pipeline.ingest.names import safe_station_name
from ionowatch.pipeline.ingest.ntrip import ConnectionLimiter
from ionowatch.pipeline.ingest.ntrip.caster import check_mountpoint
from ionowatch.pipeline.ingest.ntrip.read_budget import ReadBudget
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.run.standalone.snapshots import read_snapshot, write_snapshot
from ionowatch.sources.streams.follower import Follower
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.orbits import LiveOrbits, read_orbit_files, refresh_ultra_rapid
from ionowatch.sources.streams.planner import PlanEntry, Planner
from ionowatch.sources.streams.rtcm_stream import RtcmStream, StreamContext
from ionowatch.support.arrays import conform
from ionowatch.support.atomic import atomic_text_file
from ionowatch.support.memory import keep_trimming

SHOWN = ("roti", "fp_station", "sigma_phi")

_STATUS_EVERY_S = 4
_READ_BYTES = 64 * 1024  # so a backlog waits as bytes, which take a sixth of the memory of its epochs

_log = logging.getLogger(__name__)


@dataclass
class Status:
    """One stream's state and counts. The fields are its keys in status.json."""

    station: str
    mountpoint: str
    state: str
    detail: str
    frames: int
    bad_crc: int
    noise_bytes: int
    unknown_messages: int
    malformed_messages: int
    bad_time_tags: int  # messages left out for their time
    future_time_tags: int  # those of them whose time had not come yet
    simulated: bool = False
    last_gps: str | None = None
    age_s: float | None = None  # since the last epoch came
    satellites: int = 0  # above the mask
    worst: dict[str, tuple[float, str]] = field(default_factory=dict)  # value and level, by index


def status_of(stream: RtcmStream, settings: Settings) -> Status:
    counts = stream.decoder.counts
    tallies = counts.frames, counts.bad_crc, counts.noise_bytes, counts.unknown, counts.malformed
    status = Status(
        stream.stream.station,
        stream.stream.mountpoint,
        *stream.condition(),
        *tallies,
        counts.bad_time_tags,
        counts.future_time_tags,
    )
    if status.state == Reason.WRONG_DATE or not isinstance(stream, ObservationStream):
        return status

    pipeline = stream.sink
    assert isinstance(pipeline, DurablePipeline)
    status.simulated = pipeline.simulated
    status.last_gps = format_time(pipeline.last_ms) if pipeline.last_ms else None
    status.age_s = round(time.monotonic() - stream.diagnosis.heard_s, 1) if stream.decoder.last_ms else None
    if status.state == "live":
        status.satellites = int(np.count_nonzero(stream.elevation_deg >= settings.mask))
        latest, now = pipeline.latest, pipeline.latest.gps_ms == pipeline.last_ms
        for name in SHOWN:
            if len(found := latest.value[now & (latest.index == INDEX_NUMBERS[name])]):
                status.worst[name] = float(found.max()), str(settings.indices[name].levels_of(found.max()))
        status.state = "live" if now.any() else "warming up"
    return status


class Monitor:
    """Follows the casters, and runs and stores every station.

    `on_values` gets each station's sliding values at each of its epochs. It must not block.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        on_values: Callable[[str, Values], None] = lambda station, values: None,
    ) -> None:
        self._config, self._limiter = config, ConnectionLimiter(ReadBudget(read_bytes=_READ_BYTES))
        self._orbits = LiveOrbits(read_orbit_files(config.orbits.files, _log.warning))
        if state := read_snapshot(config.state / "ephemerides.npz"):
            self._orbits.hear(
                Orbits.of(
                    conform(state["kepler"], KEPLER, np.nan), conform(state["glonass"], STATE_VECTOR, np.nan)
                )
            )
        self._saved_orbits = self._orbits.heard
        self.writer = Writer(store)
        # A station keeps its stages when another stream takes its place.
        self.follower = Follower(StreamContext(config, self._orbits, cache(self._recovered)), self._limiter)
        self.stations: dict[str, ObservationStream] = {}
        self._on_values, self._pipelines = on_values, list[DurablePipeline]()

    async def run(self) -> NoReturn:
        """Runs until it is cancelled, and then stores the open windows and the state."""
        try:
            async with asyncio.TaskGroup() as tasks:
                follow = partial(self._follow, tasks)
                tasks.create_task(
                    Planner(
                        self._config, follow, self._read_plan(), self._limiter, self._lacks_position
                    ).run()
                )
                if template := self._config.orbits.ultra_rapid:
                    every_minutes, folder = self._config.orbits.refresh_minutes, self._config.state / "orbits"
                    tasks.create_task(refresh_ultra_rapid(self._orbits, template, every_minutes, folder))
                tasks.create_task(self._keep_house())
                tasks.create_task(keep_trimming())
        except* InputError as faults:
            raise faults.exceptions[0] from None
        finally:
            for stream in self.follower.streams:
                stream.close()
            self._save_orbits()
            self.writer.close()
            self._write_status()
        raise AssertionError("its tasks never end")

    def statuses(self) -> list[Status]:
        streams = sorted(self.follower.streams, key=lambda each: each.stream.station)
        return [status_of(each, self._config.settings) for each in streams]

    def _recovered(self, station: str) -> DurablePipeline:
        config, folder = self._config, self._config.state / "stations" / station
        pipeline = DurablePipeline(
            station, config.settings, config.indices, folder, self.writer, self._on_values
        )
        self._pipelines.append(pipeline)
        try:
            pipeline.recover()
        except (ValueError, KeyError, IndexError, OSError):
            _log.exception("%s: its saved state can't be used, so it starts afresh.", station)
            pipeline.position_m = None
        return pipeline

    async def _follow(self, tasks: asyncio.TaskGroup, plan: list[PlanEntry]) -> None:
        self.follower.keep_only(plan)
        self.follower.open(plan, tasks)
        self.stations = {each.stream.station: each for each in self.follower.stations}
        known = [
            [_caster_key(caster), each.mountpoint, each.station, each.position_m]
            for caster, each in plan
            if not each.is_relay
        ]
        with suppress(OSError), atomic_text_file(self._config.state / "plan.json") as file:
            json.dump(known, file)

    def _read_plan(self) -> list[PlanEntry]:
        """The stations of the last run, which are still expected while no sourcetable can be had."""
        try:
            return [
                PlanEntry(
                    caster,
                    ChosenStream(station, check_mountpoint(mountpoint), False, parse_xyz(position_m or "")),
                )
                for key, mountpoint, station, position_m in json.loads(
                    (self._config.state / "plan.json").read_bytes()
                )
                for caster in self._config.casters
                if key == _caster_key(caster) and station == safe_station_name(station)
            ]
        except (OSError, ValueError, TypeError, InputError):
            return []

    def _lacks_position(self, caster: CasterConfig) -> bool:
        return any(each.lacks_position and each.caster is caster for each in self.stations.values())

    async def _keep_house(self) -> None:
        store_failed = False
        for second in count():
            self.follower.tick()
            if (fault := self.writer.fault) and not store_failed:
                _log.error("%s Rows are kept meanwhile.", fault)
            elif store_failed and not fault:
                _log.info("The store takes rows again.")
            store_failed = bool(fault)
            self._save_orbits()
            if second % _STATUS_EVERY_S == 0:
                self._write_status()
            await asyncio.sleep(1)

    def _save_orbits(self) -> None:
        if (heard := self._orbits.heard) is not self._saved_orbits:
            self._saved_orbits, path = heard, self._config.state / "ephemerides.npz"
            state = {"kepler": heard.kepler, "glonass": heard.glonass}
            self.writer.save(str(path), partial(write_snapshot, path, state), needs_store=False)

    def _write_status(self) -> None:
        """Write status.json.

        This is not done in the writer's thread, since it must tell when that one is stuck.
        """
        writer, streams = self.writer, list(map(vars, self.statuses()))
        rows = {"stored": writer.stored_rows, "waiting": writer.waiting_rows, "dropped": writer.dropped_rows}
        rows["unsaved_epochs"] = sum(each.unsaved_epochs for each in self._pipelines)
        with suppress(OSError), atomic_text_file(self._config.state / "status.json", durable=False) as file:
            file.write(json.dumps({"rows": rows, "store_fault": writer.fault, "streams": streams}))


def _caster_key(caster: CasterConfig) -> str:
    return f"{caster.caster.address} {caster.account.name if caster.account else ''}"
