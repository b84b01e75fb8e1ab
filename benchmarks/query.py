"""The API over gRPC, on up to 180 million rows, beside a heavy partner, and with 100 subscribers."""

import argparse
import asyncio
import multiprocessing
import random
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import cycle, product
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import grpc
import numpy as np

from benchmarks.query_rows import POSITIONS_M, SCENARIO, fill, fill_outlooks, live_epoch, stored_rows
from benchmarks.rig.meters import usage
from benchmarks.rig.report import MAX_GROWTH, Report, run
from ionowatch.gnss.geometry import to_geodetic
from ionowatch.gnss.time import DAY_MS, SECOND_MS, format_time, from_unix_s
from ionowatch.model.blocks import Values
from ionowatch.model.indices import INDEX_NUMBERS
from ionowatch.model.settings import Settings
from ionowatch.pipeline.store import open_store
from ionowatch.pipeline.store.reader import ClickHouseReader
from ionowatch.query.hub import Hub
from ionowatch.query.server import serving
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.support.memory import keep_freed_memory
from ionowatch.v1 import api_pb2 as api
from tests.clickhouse_server import OwnServer, own_server

DAY_P95_MS, MAP_P95_MS, MAX_DELAY_S = 100, 200, 2
STATIONS = 1500  # live, for an outlook, and for one stored day
OUTLOOK_DAYS, OUTLOOK_P95_MS = 10, 100
SUBSCRIBERS = 100
HEAVY_CALLS, MAX_LIGHT_S = 8, 1  # at once, which is twice the places for queries
HEAVY, LIGHT = (Partner(name, f"the-token-of-the-{name}-partner", 100_000) for name in ("heavy", "light"))
PARTS = ("outlook", "network", "growth")
DAYS = 10  # beside one day
MEASURED = ("roti", "sigma_phi")  # the most used, and one of those with the most rows

_SERVICE = "/ionowatch.v1.QueryService"
_DATABASE = "ionowatch_benchmark"
_WARM_UP_CALLS = 5
_STRAGGLERS_S = 10
_LIGHT_PAUSE_S = 0.2


def serve(dsn: str, partners: Sequence[Partner], pipe: Connection) -> None:
    """The API's process. It sends its address, publishes the seconds that it is sent, and sends its CPU."""

    async def work() -> None:
        hub, method, epoch = Hub(), Settings(), live_epoch(STATIONS)
        settings = QuerySettings(grpc="127.0.0.1:0", rate_per_s=100_000)
        reader = ClickHouseReader(partial(open_store, dsn, migrating=False))
        async with serving(settings, partners, hub, reader, method) as backend:
            pipe.send(backend.grpc_address)
            seconds: range = await asyncio.to_thread(pipe.recv)
            await asyncio.sleep(seconds[0] - time.time())
            before_s = time.process_time()
            for unix_s in seconds:
                gps_ms = from_unix_s(unix_s)
                for (code, values), position_m in zip(epoch.items(), cycle(POSITIONS_M.values())):
                    now = replace(values, gps_ms=values.gps_ms + gps_ms)
                    hub.publish(code, now, position_m=position_m, settings=method, simulated=False)
                    await asyncio.sleep(0)  # as between a cluster's messages
                await asyncio.sleep(unix_s + 1 - time.time())
            pipe.send((time.process_time() - before_s) / len(seconds))
            await asyncio.to_thread(pipe.recv)

    keep_freed_memory()  # as the role does
    asyncio.run(work())


@contextmanager
def api_process(dsn: str, partners: Sequence[Partner] = ()) -> Iterator[tuple[Connection, int]]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=serve, args=(dsn, partners, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        yield ours, process.pid or 0
    finally:
        process.kill()
        process.join()


def connect(address: str) -> "grpc.aio.Channel":
    """With a connection of its own, as each partner has."""
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
    return grpc.aio.insecure_channel(address, options)


async def timed(
    report: Report, name: str, call: Callable[[], Awaitable[int]], calls: int, target_ms: int
) -> float:
    """Gives the median, in ms."""
    times_ms, rows = [], []
    for _ in range(_WARM_UP_CALLS + calls):
        started_s = time.perf_counter()
        rows.append(await call())
        times_ms.append(1000 * (time.perf_counter() - started_s))
    median_ms, p95_ms = np.percentile(times_ms[_WARM_UP_CALLS:], [50, 95])
    figure = f"{min(rows):,} to {max(rows):,} rows, median {median_ms:.0f} ms, p95 {p95_ms:.0f} ms"
    report.check(name, figure, str(target_ms), p95_ms <= target_ms and min(rows) > 0)
    return float(median_ms)


def login(partner: Partner | None) -> list[tuple[str, str]]:
    return [("authorization", f"Bearer {partner.token}")] if partner else []


async def one_day(channel: Any, days: int, index: str, partner: Partner | None = None) -> int:
    """Ask for some station's day of an index, and count the rows."""
    day_ms = SCENARIO.start_ms + random.randrange(days) * DAY_MS
    request = api.StreamSeriesRequest(
        filter=api.Filter(indices=[index], stations=[random.choice(list(POSITIONS_M))]),
        from_gps=format_time(day_ms),
        to_gps=format_time(day_ms + DAY_MS),
    )
    series = channel.unary_stream(f"{_SERVICE}/StreamSeries")
    messages = series(request.SerializeToString(), metadata=login(partner))
    return sum([len(api.StreamSeriesResponse.FromString(each).values) async for each in messages])


async def measure_queries(
    report: Report, address: str, days: int, calls: int, grid_deg: float
) -> dict[str, float]:
    async with connect(address) as channel:
        get_map: Any = channel.unary_unary(f"{_SERVICE}/GetMap")

        async def one_map(index: str) -> int:
            moment = format_time(SCENARIO.start_ms + random.randrange(0, days * DAY_MS, SECOND_MS))
            request = api.GetMapRequest(
                filter=api.Filter(indices=[index]), time_gps=moment, grid_deg=grid_deg
            )
            found = api.GetMapResponse.FromString(await get_map(request.SerializeToString()))
            return len(found.points) + len(found.cells)

        kinds: tuple[tuple[str, Callable[[str], Awaitable[int]], int], ...] = (
            ("a station's day", partial(one_day, channel, days), DAY_P95_MS),
            ("a network map", one_map, MAP_P95_MS),
        )
        medians_ms = {}
        for (kind, call, target_ms), index in product(kinds, MEASURED):
            name = f"{kind} of {index}"
            medians_ms[name] = await timed(report, name, partial(call, index), calls, target_ms)
    return medians_ms


async def measure_fairness(report: Report, address: str, days: int, seconds: int) -> None:
    """Time one partner's light queries, while another keeps asking for summaries of the whole store."""
    request = api.GetSeriesRequest(
        from_gps=format_time(SCENARIO.start_ms),
        to_gps=format_time(SCENARIO.start_ms + days * DAY_MS),
        period=api.PERIOD_DAY,
    ).SerializeToString()
    outcomes, light_s, rows = Counter[str](), list[float](), list[int]()

    async def press(channel: Any) -> None:
        while True:
            try:
                await channel.unary_unary(f"{_SERVICE}/GetSeries")(request, metadata=login(HEAVY))
                outcomes["answered"] += 1
            except grpc.aio.AioRpcError as fault:
                outcomes[fault.code().name] += 1

    async with connect(address) as heavy, connect(address) as light:
        await one_day(light, days, "roti", LIGHT)
        pressing = [asyncio.create_task(press(heavy)) for _ in range(HEAVY_CALLS)]
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            await asyncio.sleep(_LIGHT_PAUSE_S)
            started_s = time.perf_counter()
            rows.append(await one_day(light, days, "roti", LIGHT))
            light_s.append(time.perf_counter() - started_s)
        for task in pressing:
            task.cancel()
        await asyncio.wait(pressing)

    ended = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()) or "none ended"
    # A refusal comes at once, and would put no load on the store.
    is_heavy = outcomes.keys() <= {"answered", "DEADLINE_EXCEEDED", "UNAVAILABLE"}
    report.check(f"a partner with {HEAVY_CALLS} heavy calls at once", ended, "no refusal", is_heavy)
    report.say("  another's day of roti, median", f"{np.median(light_s):.2f} s in {len(light_s)} calls")
    report.at_most("  the slowest", max(light_s) if min(rows) else np.inf, MAX_LIGHT_S, "s")


@dataclass
class Subscriber:
    wanted: api.Filter
    due: int  # values
    received: int = 0
    fault: str = ""
    delays_s: list[float] = field(default_factory=list)  # of the oldest value of each message
    ready: asyncio.Event = field(default_factory=asyncio.Event)

    async def listen(self, address: str) -> None:
        request = api.SubscribeValuesRequest(filter=self.wanted).SerializeToString()
        async with connect(address) as channel:
            subscribe: Any = channel.unary_stream(f"{_SERVICE}/SubscribeValues")
            try:
                async for message in subscribe(request):
                    self.ready.set()
                    if values := api.SubscribeValuesResponse.FromString(message).values:
                        self.received += len(values)
                        self.delays_s.append(_age_s(values[0]))
                self.fault = "the stream ended"
            except grpc.aio.AioRpcError as fault:
                self.fault = f"{fault.code().name}: {fault.details()}"
            self.ready.set()


def _age_s(value: api.Value) -> float:
    start_s = (datetime.fromisoformat(value.start_gps) - datetime(1980, 1, 6)).total_seconds()
    return from_unix_s(time.time()) / SECOND_MS - start_s - value.window_s


def subscriber(number: int, epoch: dict[str, Values], seconds: int) -> Subscriber:
    """Two take everything. Of the rest, half take one index of 125 stations, and half all of five."""
    codes, index = list(epoch), ""
    if number >= 2:
        index = random.choice(MEASURED) if number % 2 else ""
        codes = random.sample(codes, 125 if index else 5)  # so that no two filters are equal
    indices = np.concatenate([epoch[code].index for code in codes])
    each_s = int((indices == INDEX_NUMBERS[index]).sum()) if index else len(indices)
    return Subscriber(
        api.Filter(indices=[index] if index else [], stations=codes * (number >= 2)), each_s * seconds
    )


async def measure_subscribers(report: Report, address: str, pipe: Connection, seconds: int) -> None:
    epoch = live_epoch(STATIONS)
    subscribers = [subscriber(number, epoch, seconds) for number in range(SUBSCRIBERS)]
    listening = [asyncio.create_task(each.listen(address)) for each in subscribers]
    await asyncio.gather(*(each.ready.wait() for each in subscribers))
    first_s = int(time.time()) + 2
    pipe.send(range(first_s, first_s + seconds))
    cores = await asyncio.to_thread(pipe.recv)
    until_s = time.monotonic() + _STRAGGLERS_S
    while time.monotonic() < until_s and any(each.received < each.due for each in subscribers):
        await asyncio.sleep(0.1)
    for task in listening:
        task.cancel()
    await asyncio.wait(listening)

    faults = [each.fault for each in subscribers if each.fault]
    wrong = sum(abs(each.due - each.received) for each in subscribers)
    delays_s = [delay_s for each in subscribers for delay_s in each.delays_s] or [np.inf]
    median_s, p99_s = np.percentile(delays_s, [50, 99])
    made, sent = sum(map(len, epoch.values())), sum(each.received for each in subscribers) // seconds
    report.say(f"{SUBSCRIBERS} subscribers, values a second", f"{made:,} made, {sent:,} received")
    report.check("  cut off", " ".join([str(len(faults)), *set(faults)]), "0", not faults)
    report.at_most("  values missed or repeated", wrong, 0)
    report.say("  delay, median", f"{median_s:.2f} s")
    report.at_most("  delay, p99", p99_s, MAX_DELAY_S, "s")
    report.say("  CPU of the API", f"{cores:.2f} cores")


def measure(
    report: Report, folder: Path, stations: int, days: int, calls: int, seconds: int
) -> dict[str, float]:
    """On a server of its own. Gives the costs that must not grow with the rows."""
    with own_server(folder) as url, open_store(f"{url}/{_DATABASE}") as store:
        fill(store, stations, days)
        report.say("stored", f"{stored_rows(store):,} rows of {stations} stations and {days} days")
    # The server starts anew, so that its memory is not that of the filling.
    with OwnServer(folder) as server, api_process(f"{server.url}/{_DATABASE}") as (pipe, pid):
        address = pipe.recv()
        grid_deg = float(stations > len(POSITIONS_M))  # a large network's points don't fit in an answer
        costs = asyncio.run(measure_queries(report, address, days, calls, grid_deg))
        for name, each in (("the API", pid), ("ClickHouse", server.pid)):
            costs[f"memory of {name}"] = resident_mb = usage(each).resident_mb
            report.say(f"memory of {name}", f"{resident_mb:.0f} MB")
        if seconds:
            asyncio.run(measure_subscribers(report, address, pipe, seconds))
            with api_process(f"{server.url}/{_DATABASE}", (HEAVY, LIGHT)) as (guarded, _):
                asyncio.run(measure_fairness(report, guarded.recv(), days, seconds))
    return costs


def measure_outlooks(report: Report, folder: Path, calls: int) -> None:
    """Time the outlook near a station, with its satellites and seven nights, and with no forecast."""
    with own_server(folder) as url, open_store(dsn := f"{url}/{_DATABASE}") as store:
        homes_deg = list(map(to_geodetic, fill_outlooks(store, STATIONS, OUTLOOK_DAYS).values()))

        async def ask(address: str) -> None:
            async with connect(address) as channel:
                method: Any = channel.unary_unary(f"{_SERVICE}/GetOutlook")

                async def call() -> int:
                    lat_deg, lon_deg = (deg + random.uniform(-1, 1) for deg in random.choice(homes_deg))
                    moment_ms = SCENARIO.start_ms + OUTLOOK_DAYS * DAY_MS - SECOND_MS * random.randrange(7200)
                    request = api.GetOutlookRequest(
                        lat_deg=lat_deg, lon_deg=lon_deg, time_gps=format_time(moment_ms), skip_forecast=True
                    )
                    answer = api.GetOutlookResponse.FromString(await method(request.SerializeToString()))
                    return len(answer.satellites) * (len(answer.nights) == 7)

                started_s = time.perf_counter()
                await call()
                report.say("the first outlook after a start", f"{time.perf_counter() - started_s:.1f} s")
                await timed(report, f"an outlook among {STATIONS} stations", call, calls, OUTLOOK_P95_MS)

        with api_process(dsn) as (pipe, _):
            asyncio.run(ask(pipe.recv()))


def main(report: Report) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the databases here, and reuse what they hold")
    parser.add_argument("--calls", type=int, default=150, help="of each kind")
    parser.add_argument("--seconds", type=int, default=20, help="of live values, and of heavy calls")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        folder, few = args.folder or Path(scratch), len(POSITIONS_M)
        if "outlook" in args.only:
            measure_outlooks(report, Path(scratch, "outlook"), args.calls)
        if "network" in args.only:
            measure(report, folder / "network", STATIONS, 1, args.calls, args.seconds)
        if "growth" in args.only:
            small = measure(report, folder / "small", few, 1, args.calls, 0)
            large = measure(report, folder / "large", few, DAYS, args.calls, 0)
            for name in small:
                report.at_most(f"growth, {name}", large[name] / small[name], MAX_GROWTH, "×")


if __name__ == "__main__":
    run(main)
