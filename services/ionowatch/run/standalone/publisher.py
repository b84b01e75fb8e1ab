"""Joins a Monitor to the alerts, and to the Hub from which the API and the page take live values."""

import asyncio
from typing import NoReturn

from ionowatch.config import Config
from ionowatch.errors import InputError
from ionowatch.model.blocks import Values
from ionowatch.model.day import ResultSource
from ionowatch.pipeline.store import Store
from ionowatch.query.hub import Hub
from ionowatch.query.live_values import LiveValues
from ionowatch.run.standalone.local_alerts import LocalAlerts
from ionowatch.run.standalone.monitor import Monitor


class Publisher:
    """Runs a Monitor, and passes its live values to the hub and the alert rules."""

    def __init__(self, config: Config, store: Store, hub: Hub) -> None:
        self.monitor = Monitor(config, store, self._publish)
        self._settings, self._hub = config.settings, hub
        self._alerts = LocalAlerts(config, self.monitor.writer, hub)
        self._live = LiveValues(hub, self._alerts.dispatcher)

    async def run(self) -> NoReturn:
        """Runs the monitor until it is cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._list_stations())
                tasks.create_task(self._alerts.run())
                await self.monitor.run()
        except* InputError as faults:
            raise faults.exceptions[0] from None
        raise AssertionError("its tasks never end")

    def has_reached(self, gps_ms: int) -> bool:
        """Whether every simulated station has come through its backlog, up to that time."""
        sinks = [
            station.sink
            for station in self.monitor.stations.values()
            if station.caster.network == "SIMULATED"
        ]
        return bool(sinks) and all(sink.last_ms >= gps_ms for sink in sinks)

    async def _list_stations(self) -> NoReturn:
        """Tell the hub and the alerts each second which stations to expect.

        A sourcetable can bring new ones at any time, and one that never sends must be seen too.
        """
        while True:
            for station in self.monitor.stations.values():
                position_m = station.sink.position_m or station.stream.position_m
                self._hub.expect(station.stream.station, station.caster.network, position_m)
            self._alerts.expect(
                {each.stream.station: each.stream.mountpoint for each in self.monitor.stations.values()}
            )
            await asyncio.sleep(1)

    def _publish(self, name: str, values: Values) -> None:
        station = self.monitor.stations[name]
        assert station.sink.position_m
        source = ResultSource(name, self._settings, station.sink.simulated, station.sink.position_m)
        self._live.take(source, values, station.caster.network, station.caster.date is not None)
