"""Runs every stream of a settings file in one event loop."""

import asyncio
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import NoReturn

from ionowatch.config import CasterConfig, Config, choose_streams, stream_choice_warnings
from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.blocks import Values
from ionowatch.pipeline.ingest.ntrip import (
    ConnectionLimiter,
    Mountpoint,
    NtripError,
    fetch_sourcetable,
    follow_stream,
)
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.writer import Writer
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.run.standalone.snapshots import read_snapshot, write_snapshot
from ionowatch.run.standalone.status import Status, status_of
from ionowatch.sources.streams.observation_stream import ObservationStream
from ionowatch.sources.streams.orbits import LiveOrbits, read_orbit_files
from ionowatch.sources.streams.rtcm_stream import RtcmStream, StreamContext
from ionowatch.sources.streams.ultra_rapid import refresh_ultra_rapid
from ionowatch.support.atomic import atomic_text_file

_SOURCETABLE_LASTS_S = 3600
_STATUS_EVERY_S = 4

_log = logging.getLogger(__name__)


class Monitor:
    """`on_values` gets each station's sliding values at each of its epochs. It must not block."""

    def __init__(
        self,
        config: Config,
        store: Store,
        on_values: Callable[[str, Values], None] = lambda station, values: None,
    ) -> None:
        self.sinks: dict[str, RtcmStream] = {}  # by station. Relays of two casters may share a name.
        self._config, self._slots = config, ConnectionLimiter()
        self._orbits = LiveOrbits(read_orbit_files(config.orbits.files, _log.warning))
        if state := read_snapshot(config.state / "ephemerides.npz"):
            self._orbits.hear(Orbits.of(*state.values()))
        self._saved_orbits = self._orbits.heard
        self.writer = Writer(store)
        self._shared = StreamContext(config, self._orbits, self._recovered)
        self._on_values = on_values

    async def run(self) -> NoReturn:
        """Runs until it is cancelled, and then stores the open windows and the state."""
        try:
            async with asyncio.TaskGroup() as tasks:
                for caster in self._config.casters:
                    self._start_streams(caster, None, tasks)
                    tasks.create_task(self._watch_sourcetable(caster, tasks))
                if template := self._config.orbits.ultra_rapid:
                    every_minutes, folder = self._config.orbits.refresh_minutes, self._config.state / "orbits"
                    tasks.create_task(refresh_ultra_rapid(self._orbits, template, every_minutes, folder))
                tasks.create_task(self._keep_house())
        except* InputError as faults:
            raise faults.exceptions[0] from None
        finally:
            for sink in self.sinks.values():
                sink.close()
            self._save_orbits()
            self.writer.close()
            self._write_status()
        raise AssertionError("its tasks never end")

    def statuses(self) -> list[Status]:
        return [status_of(sink, self._config.settings) for _, sink in sorted(self.sinks.items())]

    def _recovered(self, station: str) -> DurablePipeline:
        config, folder = self._config, self._config.state / "stations" / station
        pipeline = DurablePipeline(
            station, config.settings, config.indices, folder, self.writer, self._on_values
        )
        try:
            pipeline.recover()
        except (ValueError, KeyError, IndexError, OSError):
            _log.exception("%s: its saved state can't be used, so it starts afresh.", station)
            pipeline.position_m = None
        return pipeline

    def _start_streams(
        self, caster: CasterConfig, table: list[Mountpoint] | None, tasks: asyncio.TaskGroup
    ) -> None:
        own = {sink.stream.mountpoint: sink for sink in self.sinks.values() if sink.caster is caster}
        taken = [sink.stream.station for sink in self.sinks.values() if sink.caster is not caster]
        streams = choose_streams(self._config, caster, table, taken)
        if table is not None or not caster.patterns:
            for warning in stream_choice_warnings(caster, table, streams):
                _log.warning("%s: %s", caster.caster.name, warning)
        if left := sorted(
            {each.station for each in choose_streams(self._config, caster, table)}
            - {s.station for s in streams}
        ):
            _log.warning("%s: another caster already gives %s.", caster.caster.name, ", ".join(left))
        for stream in streams:
            key = f"{stream.station} {caster.caster.address}" if stream.is_relay else stream.station
            if sink := own.get(stream.mountpoint):
                sink.stream = stream if stream.station == sink.stream.station else sink.stream
            elif key not in self.sinks:
                sink = self.sinks[key] = (RtcmStream if stream.is_relay else ObservationStream)(
                    stream, caster, self._shared
                )
                tasks.create_task(
                    follow_stream(caster.caster, caster.account, stream.mountpoint, self._slots, sink)
                )

    async def _watch_sourcetable(self, caster: CasterConfig, tasks: asyncio.TaskGroup) -> NoReturn:
        """It is fetched only for patterns, or for a position that nothing else gives."""
        wait_s = 0.0
        while True:
            stations = (
                sink
                for sink in self.sinks.values()
                if isinstance(sink, ObservationStream) and sink.caster is caster
            )
            if not caster.patterns and not any(station.lacks_position for station in stations):
                await asyncio.sleep(1)
                continue
            try:
                table = await fetch_sourcetable(caster.caster, caster.account, self._slots)
            except NtripError as fault:
                wait_s = caster.caster.wait_after_s(wait_s)
                _log.warning(
                    "%s: no sourcetable: %s The next try is in %g s.", caster.caster.name, fault, wait_s
                )
                await asyncio.sleep(wait_s)
            else:
                wait_s = 0.0
                self._start_streams(caster, table, tasks)
                await asyncio.sleep(_SOURCETABLE_LASTS_S)

    async def _keep_house(self) -> None:
        store_failed = False
        for second in count():
            for sink in self.sinks.values():
                sink.tick()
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
        """Not in the writer's thread, since it must tell when that one is stuck."""
        writer, streams = self.writer, list(map(vars, self.statuses()))
        rows = {"stored": writer.stored_rows, "waiting": writer.waiting_rows, "dropped": writer.dropped_rows}
        with suppress(OSError), atomic_text_file(self._config.state / "status.json", durable=False) as file:
            file.write(json.dumps({"rows": rows, "store_fault": writer.fault, "streams": streams}))
