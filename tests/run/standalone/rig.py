"""Runs the monitor in this process against casters on loopback."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ionowatch
from ionowatch.config import CasterConfig, Config, OrbitsConfig
from ionowatch.gnss.time import format_time
from ionowatch.pipeline.ingest.ntrip import NtripCaster
from ionowatch.products.csv.columns import COLUMNS
from ionowatch.run.standalone.monitor import Monitor
from ionowatch.simulate import Scenario, Simulation, encode
from ionowatch.simulate.caster import replay_feed

DAY = date(2024, 3, 16)
QUICK = {"first_wait_s": 0.02, "longest_wait_s": 0.2, "spacing_s": 0, "most_bytes_per_s": 1e10}


def caster_at(port, *mountpoints, silence_s=30, date=DAY, **options):
    caster = NtripCaster("test", "127.0.0.1", port, silence_s=silence_s, **QUICK)
    return CasterConfig(caster, mountpoints=mountpoints, date=date, **options)


def config_of(folder, *casters, **options):
    options.setdefault("orbits", OrbitsConfig(ultra_rapid=None))
    return Config(Path(folder), "", casters=casters, **options)


class Scripted:
    """A feed whose connections each get the next of `parts`, and then silence. None closes at once."""

    def __init__(self, name, *parts, position_m=None):
        self.listing = replace(replay_feed(name, next(filter(None, parts))).listing, position_m=position_m)
        self.parts, self.connections = list(parts), 0

    async def stream(self):
        self.connections += 1
        if (part := self.parts.pop(0) if self.parts else b"") is None:
            raise ConnectionResetError
        for start in range(0, len(part), 4000):
            yield part[start : start + 4000]


@cache
def simulation(start=datetime(2024, 3, 16, 23, 48), hours=0.4):
    """Bubbles at 1 Hz, through the end of a GPS week."""
    return Simulation(Scenario(start, hours, 1, stations=2, systems="GE", code_jumps=False, gaps=False))


@cache
def sent(first_minute, last_minute, station="SIM1"):
    start_ms = simulation().scenario.start_ms
    return encode(
        simulation(), station, start_ms + round(60_000 * first_minute), start_ms + round(60_000 * last_minute)
    )


def last_gps(minute):
    return format_time(simulation().scenario.start_ms + round(60_000 * minute) - 1000)


def processed(folder, station, *parts):
    path = folder / f"{station}_{DAY}.rtcm3"
    path.write_bytes(b"".join(parts))
    return ionowatch.process(path)


@asynccontextmanager
async def running(config, store, **options):
    monitor = Monitor(config, store, **options)
    task = asyncio.create_task(monitor.run())
    try:
        yield monitor
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def status(monitor, station):
    return next((each for each in monitor.statuses() if each.station == station), None)


def has(monitor, station, **expected):
    found = status(monitor, station)
    return found is not None and vars(found).items() >= expected.items()


def in_order(table):
    table = pd.DataFrame(table)[list(COLUMNS)]
    table["start_gps"] = table["start_gps"].astype("datetime64[s]")
    return table.sort_values(["station", "start_gps", "index", "satellite"], ignore_index=True)


def stored(store):
    shown = ", ".join("toInt64(start_gps)" if name == "start_gps" else name for name in COLUMNS)
    table = pd.DataFrame(store.client.query(f"SELECT {shown} FROM indices").result_rows, columns=COLUMNS)
    return in_order(table.fillna(np.nan))


def assert_same_table(found, expected):
    pd.testing.assert_frame_equal(in_order(found), in_order(expected), check_dtype=False, check_exact=True)
