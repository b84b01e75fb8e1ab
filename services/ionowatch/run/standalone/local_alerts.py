"""Alerts in `up`: saved in one file, and told to the hub and the store."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NoReturn, TypeVar

from google.protobuf.message import DecodeError

from ionowatch.config import Config
from ionowatch.errors import InputError
from ionowatch.pipeline.store import Store
from ionowatch.pipeline.store.alerts import active_alerts, insert_alerts
from ionowatch.pipeline.store.writer import Writer
from ionowatch.query.alerts.dispatcher import AlertDispatcher, ForecastPlace
from ionowatch.query.hub import Hub
from ionowatch.support.atomic import atomic_binary_file
from ionowatch.v1 import api_pb2 as api
from ionowatch.v1.alerts_pb2 import AlertsFile, SavedWatch

Result = TypeVar("Result")

FORMAT = 1
_TIMEOUT_S = 5  # for the store, before later alerts go on to the subscribers

_log = logging.getLogger(__name__)


class LocalAlerts:
    """Runs the AlertDispatcher of `up`, with its state in a file."""

    def __init__(self, config: Config, writer: Writer, hub: Hub, forecast: ForecastPlace | None) -> None:
        self.dispatcher = AlertDispatcher(config.alerting, self._save, self._send, forecast)
        self._config, self._writer, self._hub = config, writer, hub
        self._path = config.state / "alerts.binpb"
        self._file, self._disk_failed = self._read(), False
        for key, saved in self._file.watches.items():
            self.dispatcher.restore(key, SavedWatch.FromString(saved.SerializeToString()))

    def expect(self, mountpoints: Mapping[str, str]) -> None:
        """Set the stations that should be sending, from each one's mountpoint.

        One that a sourcetable has dropped is still expected, while the settings want it.
        """
        for station, mountpoint in mountpoints.items():
            self.dispatcher.state_of(station).saved.mountpoint = mountpoint
        followed = set(mountpoints.values())
        expected = set(mountpoints) | {
            station
            for station, state in self.dispatcher.states.items()
            if (mountpoint := state.saved.mountpoint) not in followed
            and any(mountpoint and caster.wants(mountpoint) for caster in self._config.casters)
        }
        self.dispatcher.expected = lambda: expected

    async def run(self) -> NoReturn:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._clear_strays())
                await self.dispatcher.run()
        finally:
            await self.dispatcher.save()

    async def _clear_strays(self) -> None:
        """Settle the store's active alerts whose state was deleted. Other stations' are left alone."""
        while True:
            with suppress(InputError):
                strays = await self._ask_store("active alerts", active_alerts)
                break
            await asyncio.sleep(_TIMEOUT_S)
        while strays:
            strays = [alert for alert in strays if not self.dispatcher.settle_stray(alert)]
            await asyncio.sleep(1)

    async def _send(self, alerts: Sequence[api.Alert]) -> None:
        for alert in alerts:
            self._hub.publish_alert(alert)
        await self._ask_store("alerts", partial(insert_alerts, alerts=alerts))

    async def _ask_store(self, name: str, action: Callable[[Store], Result]) -> Result:
        try:
            async with asyncio.timeout(_TIMEOUT_S):  # wait_for can swallow a cancel, in Python 3.11
                return await asyncio.wrap_future(self._writer.ask(name, action))
        except TimeoutError:
            raise InputError("The store doesn't answer.") from None

    async def _save(self, states: Mapping[str, SavedWatch | None]) -> None:
        for station, saved in states.items():
            if saved:
                self._file.watches[station].CopyFrom(saved)
            elif station in self._file.watches:
                del self._file.watches[station]
        writing = asyncio.create_task(asyncio.to_thread(self._write, self._file.SerializeToString()))
        try:
            await asyncio.shield(writing)
        finally:
            await writing  # or the last save could cross this one

    def _write(self, data: bytes) -> None:
        try:
            with atomic_binary_file(self._path) as file:
                file.write(data)
        except OSError as fault:
            if not self._disk_failed:
                _log.error("%s can't be saved: %s. A restart may repeat alerts.", self._path, fault.strerror)
            self._disk_failed = True

    def _read(self) -> AlertsFile:
        try:
            found = AlertsFile.FromString(self._path.read_bytes())
        except FileNotFoundError:
            return AlertsFile(format=FORMAT)
        except (OSError, DecodeError):
            found = AlertsFile()
        if found.format > FORMAT:
            raise InputError(
                f"{self._path}: it has format {found.format}, from a newer ionowatch, and this one reads "
                f"up to {FORMAT}. Upgrade, or delete the file."
            )
        if not found.format:
            _log.warning("%s is damaged, so the alerts start afresh.", self._path)
            return AlertsFile(format=FORMAT)
        return found
