"""The event loop of `up`. It serves first, so that the page can tell of the compiling."""

import asyncio
import os
from dataclasses import dataclass
from functools import partial

from ionowatch.cli.board import Board
from ionowatch.config import Config
from ionowatch.config.partners import read_partners
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import Store, StoreAccess, open_store
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.query.backend import Backend
from ionowatch.query.hub import Hub
from ionowatch.query.server import serving
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.query.web import Situation, serving_page
from ionowatch.run.precompile import precompile_in_background
from ionowatch.run.standalone.demo import Demo
from ionowatch.run.standalone.metrics import exposition
from ionowatch.run.standalone.publisher import Publisher


@dataclass
class Standalone:
    """The API, the page and the monitor of `up`, in one event loop."""

    query: QuerySettings
    partners: tuple[Partner, ...]
    dsn: str
    access: StoreAccess
    store: Store
    board: Board
    settings: Settings  # of a request that names no label
    config: Config | None  # None only shows the store
    demo: Demo | None
    publisher: Publisher | None = None  # once the kernels are compiled

    async def run(self) -> None:
        """Serve and monitor until cancelled. A default port that is taken gives way to a free one."""
        query, hub = self.query, Hub(self.query.stale_s)
        reader = ClickHouseReader(partial(open_store, self.dsn, self.access, migrating=False))
        async with (
            serving(
                query,
                self.partners,
                hub,
                reader,
                self.settings,
                True,
                partial(read_partners, query, os.environ),
            ) as backend,
            serving_page(
                backend,
                query.http_address,
                any_port=not query.http,
                situation=self._situation,
                metrics=lambda: exposition(self.publisher),
            ) as url,
        ):
            self.board.announce(f"Map:  {url}", f"gRPC: {backend.grpc_address}")
            await (self._monitor(self.config, hub, backend) if self.config else asyncio.Event().wait())

    async def _monitor(self, config: Config, hub: Hub, backend: Backend) -> None:
        await precompile_in_background()
        if self.demo:
            config = await self.demo.with_caster(config)
        self.publisher = Publisher(config, self.store, hub, backend.get_place_forecast)
        showing = asyncio.create_task(self.board.show(self.publisher.monitor))
        try:
            await self.publisher.run()
        finally:
            showing.cancel()

    def _situation(self) -> Situation:
        is_behind = self.demo and self.publisher and not self.publisher.has_reached(self.demo.start_ms)
        return Situation(
            warming_up=bool(is_behind or (self.config and not self.publisher)),
            follows_streams=self.config is not None,
            plays_last_evening=bool(self.demo and self.demo.is_replay),
        )
