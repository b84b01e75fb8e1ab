"""Joins a Monitor to the alerts, and to the Hub from which the API and the page take live values."""

import asyncio
from typing import NoReturn

from ionowatch.config import Config
from ionowatch.errors import InputError
from ionowatch.model.blocks import Values
from ionowatch.model.day import Results, ResultSource
from ionowatch.pipeline.store import Store
from ionowatch.query.alerts.dispatcher import ForecastPlace
from ionowatch.query.hub import Hub
from ionowatch.query.live_values import LiveValues
from ionowatch.run.standalone.durable_pipeline import DurablePipeline
from ionowatch.run.standalone.local_alerts import LocalAlerts
from ionowatch.run.standalone.monitor import Monitor


class Publisher:
    """Runs a Monitor, and passes its live values to the hub and the alert rules."""

    def __init__(self, config: Config, store: Store, hub: Hub, forecast: ForecastPlace | None = None) -> None:
        self.monitor = Monitor(config, store, self._publish)
        self._settings, self._indices, self._hub = config.settings, config.indices, hub
        self.alerts = LocalAlerts(config, self.monitor.writer, hub, forecast)
        self._live = LiveValues(hub, self.alerts.dispatcher)

    async def run(self) -> NoReturn:
        """Runs the monitor until it is cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._list_stations())
                tasks.create_task(self.alerts.run())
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
        """Tell the hub and the alerts each second which stations to expect, and how their streams do.

        A sourcetable can bring new ones at any time, and one that never sends must be seen too.
        """
        while True:
            self.alerts.expect({name: each.stream.mountpoint for name, each in self.monitor.stations.items()})
            for name, station in self.monitor.stations.items():
                position_m = station.sink.position_m or station.stream.position_m
                self._hub.expect(name, station.caster.network, position_m, is_known=station.sink.last_ms > 0)
                self._live.take_report(name, station.report())
            await asyncio.sleep(1)

    def _publish(self, name: str, values: Values) -> None:
        station = self.monitor.stations[name]
        assert isinstance(station.sink, DurablePipeline) and station.sink.position_m
        source = ResultSource(name, self._settings, station.sink.simulated, station.sink.position_m)
        is_replay = station.caster.date is not None
        self._live.publish(source, values, station.caster.network, is_replay, self._indices)
        self._live.judge(source, Results(values, station.sink.latest_tables))
